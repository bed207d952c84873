"""The fields of each wavenumber, and the linear part of ``dV/dt`` in them, in floating point.

A function of y is a column of coefficients in the Legendre polynomials of mean square 1. Fields have the axes
(wave, component, degree, field).
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre

from roaflow import Array, ChannelFlow
from roaflow_channel.proof.resolution import Resolution


def adjoint(blocks: Array) -> Array:
    return blocks.conj().mT


def _dot(f: Array, g: Array) -> Array:
    return adjoint(f.reshape(len(f), -1, f.shape[-1])) @ g.reshape(len(g), -1, g.shape[-1])


class WaveBasis:
    """The solenoidal fields of some `waves` of a resolution, and the linear equations in them.

    Each field is a certificate's, times 1 or i. That makes every block real if U is odd. If U is even, and
    there is no rotation, the blocks fall apart by the parity of the degree. A constant in U is left out.
    In two dimensions each wave has one kind of field, and a field has no component in z.
    """

    def __init__(self, flow: ChannelFlow, resolution: Resolution, waves: Array) -> None:
        self.waves, self._resolution, self._nu = waves, resolution, 1 / flow.Re
        self._kx, self._kz = (waves * 2 * np.pi / [flow.Lx, flow.Lz]).T.reshape(2, -1, 1, 1)
        self._k2 = self._kx**2 + self._kz**2
        self._largest_wavenumber = np.hypot(
            *(np.array(resolution.head.waves) * 2 * np.pi / [flow.Lx, flow.Lz]).T
        ).max()
        self.is_odd, self.is_even = not any(flow.U[2::2]), not any([*flow.U[1::2], flow.Ro])
        # A fixed flux leaves out the one field that has a mean, and those after it move up.
        self._Ro, self._left_out = flow.Ro, flow.flux * (self._k2 == 0)
        base, self.N = len(flow.U) - 1, resolution.head.degree
        self._m, self._size = self.N + base - 1, self.N + 2 * base + 5
        U = Polynomial([0, *flow.U[1:]]).convert(kind=Legendre)
        self._times_U = self._operator(lambda series: legendre.legmul(U.coef, series))
        self._times_shear = self._operator(lambda series: legendre.legmul(U.deriv().coef, series))
        self._d_dy = self._operator(legendre.legder)
        count, top = self._m + 1, self.N - base
        self._of_Q = np.r_[: top - 1, count : count + top - 3]
        self.dimensions = flow.dimensions
        if flow.dimensions == 2:
            self._of_Q = np.r_[: top - 3]
        self._kinds, places = np.divmod(np.arange((flow.dimensions - 1) * count), count)
        self._places = places + self._left_out[:, 0] * (self._kinds == 0)
        self._phases = np.where(self._places % 2 == 1, 1j, 1)
        self._F = self._coordinates() * self._phases[:, None, None]

    def _operator(self, action: Callable[[Array], Array]) -> Array:
        scale = np.sqrt(2 * np.arange(self._size) + 1)
        columns = [np.r_[action(each), np.zeros(self._size)][: self._size] for each in np.diag(scale)]
        return np.transpose(columns) / scale[:, None]

    def _coordinates(self) -> Array:
        integral = self._operator(lambda series: legendre.legint(series, lbnd=-1))
        once = integral / np.sqrt(2 * np.arange(self._size) + 1)
        phi, slope = once[:, 1 : self._m + 2], once[:, 2 : self._m + 3]
        is_mean, kx, kz = self._k2 == 0, self._kx, self._kz
        first = np.stack([(kz + is_mean) * np.where(self._left_out, slope, phi), 0 * kx * phi, -kx * phi], 1)
        second = np.stack(
            [1j * kx * slope, self._k2 * (integral @ slope), 1j * kz * slope + is_mean * phi], 1
        )
        if self.dimensions == 2:
            return np.where(is_mean[..., None], first, second)
        return np.concatenate([first, second], -1)

    def symmetric(self, blocks: Array) -> Array:
        """Return what the flow's symmetries leave of blocks over the coordinates, or over the fields of Q."""
        real, imaginary = self._patterns[blocks.shape[-1]]
        return blocks.real * real if self.is_odd else blocks.real * real + 1j * (blocks.imag * imaginary)

    @cached_property
    def _patterns(self) -> dict[int, tuple[Array, Array]]:
        classes = self._kinds, self._places % 2, (self._places + self._kinds) % 2
        same_kind, same_phase, same_parity = (each[..., :, None] == each[..., None, :] for each in classes)
        off_z_axis, off_x_axis = (self.waves > 0).T[..., None, None]
        allowed = (same_kind | off_x_axis) & (same_parity | (not self.is_even))
        whole = allowed & (off_z_axis | same_phase), allowed & (off_z_axis | ~same_phase)
        real, imaginary = (each[:, self._of_Q[:, None], self._of_Q] for each in whole)
        return {len(self._kinds): whole, len(self._of_Q): (real, imaginary)}

    def _form(self, f: Array, g: Array) -> Array:
        return _dot(f, g).real.copy() if self.is_odd else _dot(f, g)

    def _degrees(self, fields: Array, low: int, high: int | Array) -> Array:
        degree = np.arange(self._size)[:, None]
        return fields * ((low <= degree) & (degree <= high))

    def _production(self, f: Array) -> Array:
        half = self._form(f[:, :1], self._times_shear @ f[:, 1:2])
        return half + adjoint(half)

    @cached_property
    def energy_form(self) -> Array:
        """This form lies below the rate at which the energy falls, less τ times that of the tail."""
        m, nu, b = self._m, self._nu, self._resolution.shear + self._resolution.tau
        g = self._degrees(self._d_dy @ self._F, 0, np.reshape([m + 2, m + 1, m + 2], (3, 1, 1)))
        low, rim, shared = self._degrees(self._F, 0, m), self._degrees(self._F, self.N + 1, m), g[:, :, m:]
        toll = np.maximum(b - 2 * nu * self._k2, 0) * 4 / ((2 * m + 1) * (2 * m + 3))
        viscous = 2 * nu * (self._form(g, g) + self._k2 * self._form(low, low)) - toll * self._form(
            shared, shared
        )
        return viscous + self._production(low) - self._production(rim) - b * self._form(rim, rim)

    @cached_property
    def _orthonormal(self) -> Array:
        """Turns the fields of Q into orthonormal ones, each made of itself and those before it."""
        fields = self._F[..., self._of_Q]
        return adjoint(np.linalg.inv(np.linalg.cholesky(self.symmetric(self._form(fields, fields)))))

    @cached_property
    def _E(self) -> Array:
        return self._F[..., self._of_Q] @ self._orthonormal[:, None]

    def linear_parts(self) -> tuple[Array, Array, Array, Array]:
        """Return the moments against Q's fields and their rates; and then L and -2νΔ on those fields."""
        E, slope = self._E, self._d_dy @ self._E
        backwards = self._nu * (self._d_dy @ slope - self._k2[:, None] * E) + 1j * self._kx[:, None] * (
            self._times_U @ E
        )
        backwards[:, 1] -= self._times_shear @ E[:, 0] - self._Ro * E[:, 0]
        backwards[:, 0] -= self._Ro * E[:, 1]
        stokes = 2 * self._nu * (self._form(slope, slope) + self._k2 * self._form(E, E))
        return (
            self._form(E, self._F),
            self._form(backwards, self._F),
            self._form(backwards, E),
            self.symmetric(stokes),
        )

    def viscous_form(self, Q: Array) -> Array:
        """Return a form below the part of ``-dV/dt`` that ν multiplies."""
        E, slope, m = self._E, self._d_dy @ self._F, self._m
        g, low = (
            self._degrees(slope, 0, np.reshape([m + 2, m + 1, m + 2], (3, 1, 1))),
            self._degrees(self._F, 0, m),
        )
        moments = self._form(E, self._F)
        half = adjoint(moments) @ Q @ (self._form(self._d_dy @ E, slope) + self._k2 * moments)
        return 2 * (self._form(g, g) + self._k2 * self._form(low, low)) + half + adjoint(half)

    def viscous_rates(self) -> Array:
        """Return the part of the moments' rates that ν multiplies."""
        return -self._form(self._d_dy @ self._E, self._d_dy @ self._F) - self._k2 * self._form(
            self._E, self._F
        )

    def mass(self) -> Array:
        """Return a form that stands for ``‖u‖²``, of which viscosity pays for the highest degrees."""
        m = self._m
        low, g = self._degrees(self._F, 0, m), self._degrees(self._d_dy @ self._F, m, m + 2)
        return self._form(low, low) + self._form(g, g) * 4 / ((2 * m + 1) * (2 * m + 3))

    def mean_flows(self) -> Array:
        """Return columns of moments at ``k = 0``, for the real flows along x that have the symmetry of U."""
        places, kinds = self._places[0, self._of_Q], self._kinds[self._of_Q]
        has_symmetry = places % 2 == self.is_odd if self.is_odd or self.is_even else True
        return np.diag(self._phases[0, self._of_Q].conj())[:, (kinds == 0) & has_symmetry]

    def stored_centre(self, moments: Array) -> Array:
        """Return the coefficients of a mean flow along x, in the fields of a certificate."""
        return (self._to_certificate(len(moments))[0] @ moments).real[self._kinds[self._of_Q] == 0]

    def restored_centre(self, centre: Array) -> Array:
        order = len(self._of_Q)
        return np.linalg.solve(self._to_certificate(order)[0], np.pad(centre, (0, order - len(centre))))

    def head(self) -> Array:
        return self._F[:, : self.dimensions, : self.N + 1]

    def fields_of_Q(self) -> Array:
        return self._E[:, : self.dimensions, : self.N + 1]

    def core(self, share: float) -> Array:
        """Say which entries of a block like Q lie within this `share` of the disc and of the degrees."""
        sizes = np.sqrt(self._k2[:, 0])
        degrees = (self._places + 2 + 2 * (self._kinds | (self.dimensions == 2)))[:, self._of_Q]
        inside = (sizes <= share * self._largest_wavenumber) & (degrees <= share * self.N + 1)
        return np.asarray(inside[:, :, None] & inside[:, None, :])

    def strain(self) -> Array:
        """Return the strains of Q's fields, in the components xx, yy, xy, xz and yz; or xx and xy."""
        u, v, w = self._E.swapaxes(0, 1)
        ikx, d_dy, ikz = 1j * self._kx, self._d_dy, 1j * self._kz
        components = [
            ikx * u,
            d_dy @ v,
            (d_dy @ u + ikx * v) / 2,
            (ikz * u + ikx * w) / 2,
            (ikz * v + d_dy @ w) / 2,
        ]
        return np.stack(components if self.dimensions == 3 else components[:3:2], 1)[:, :, : self.N + 1]

    def _to_certificate(self, order: int) -> Array:
        if order == len(self._of_Q):
            return self._phases[:, self._of_Q, None] * self._orthonormal
        return self._phases[:, :, None] * np.eye(order)

    def stored(self, blocks: Array) -> Array:
        """Take a block such as Q or H to the fields of a certificate."""
        change = self._to_certificate(blocks.shape[-1])
        return change @ self.symmetric(blocks) @ adjoint(change)

    def restored(self, blocks: Array) -> Array:
        change = np.linalg.inv(self._to_certificate(blocks.shape[-1]))
        return self.symmetric(change @ blocks @ adjoint(change))

    def stored_ellipsoid(self, Sigma: Array) -> Array:
        """Take Σ, which changes as the inverse of P does, to the fields of a certificate."""
        change = np.linalg.inv(self._to_certificate(Sigma.shape[-1]))
        return adjoint(change) @ self.symmetric(Sigma) @ change
