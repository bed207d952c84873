"""The fields of one wavenumber, and the finite form that lies below the linear part of ``-dV/dt``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb

from roaflow.arithmetic.balls import Balls
from roaflow.channel.check import legendre
from roaflow.channel.check.setting import Setting
from roaflow.core.check.witness import require
from roaflow.support.arrays import Array


class Profiles:
    """What all wavenumbers share. Column ``l`` of ``integrals[i]`` is ``P_l``, integrated ``i`` times."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.size = setting, setting.m + len(setting.U) + 5
        once, P = legendre.integral(self.size), legendre.standard(self.size)
        self.integrals = [P, once @ P, once @ (once @ P)]
        self.U = legendre.multiplication(setting.U, self.size)
        self.shear = legendre.multiplication([i * each for i, each in enumerate(setting.U)][1:], self.size)


def _dot(f: Balls, g: Balls) -> Balls:
    """Return the mean of ``conj(f) · g`` for each pair of fields."""
    return f.reshape(-1, f.mid.shape[-1]).H @ g.reshape(-1, g.mid.shape[-1])


class Wave:
    """One wavenumber. Fields have the axes (component, degree, field).

    `F` are the coordinates, and `g` their derivatives in y. The fields of Q are some of them.
    A fixed flux leaves out ``φ_1 e_x`` at ``k = 0``, which alone has a mean, and the next fields move up.
    In two dimensions there is one kind of field: the first at ``k = 0``, and elsewhere the second.
    """

    def __init__(self, profiles: Profiles, j: int, k: int) -> None:
        self._profiles, self._setting, self._is_mean = profiles, profiles.setting, j == k == 0
        kx, kz = self._setting.wavenumbers(j, k)
        self._k2 = kx * kx + kz * kz
        self._kx, self._kz = Balls.enclosing(kx), Balls.enclosing(kz)
        self._left_out = int(self._is_mean and self._setting.flux)
        self.F, self._g = self._coordinates(0), self._coordinates(1)
        count, top = self._setting.m + 1, self._setting.field_degree
        self._of_Q = np.r_[: max(top - 1, 0), count : count + max(top - 3, 0)]
        self.is_planar = self._setting.is_planar
        if self.is_planar:
            self._of_Q = np.r_[: max(top - 3, 0)]

    def _coordinates(self, derivatives: int) -> Balls:
        count, integrals = self._setting.m + 1, self._profiles.integrals
        phi = integrals[1 - derivatives][:, 1 : count + 1]
        slope, psi = (integrals[each - derivatives][:, 2 : count + 2] for each in (1, 2))
        zero, kx, kz = np.zeros(phi.mid.shape), self._kx, self._kz
        streamwise = integrals[1 - derivatives][:, 1 + self._left_out :][:, :count]
        kinds: list[list[Any]] = [[streamwise, zero, zero], [zero, zero, phi]]
        if not self._is_mean:
            kinds = [
                [kz * phi, zero, -kx * phi],
                [1j * kx * slope, Balls.enclosing(self._k2) * psi, 1j * kz * slope],
            ]
        if self._setting.is_planar:
            kinds = [kinds[0 if self._is_mean else 1]]
        return Balls.arranged(np.dstack, [Balls.arranged(np.stack, each) for each in kinds])

    def _degrees(self, fields: Balls, low: int, high: Any) -> Balls:
        degree = np.arange(self._profiles.size)[:, None]
        return fields.moved(lambda each: each * ((low <= degree) & (degree <= high)))

    def _production(self, f: Balls) -> Balls:
        half = f[0].H @ (self._profiles.shear @ f[1])
        return half + half.H

    def energy_form(self) -> Balls:
        """Return a form that is at most ``2ν‖∇u‖² + p(u) - τ‖t‖²``, for these coordinates."""
        setting, m = self._setting, self._setting.m
        low, rim = self._degrees(self.F, 0, m), self._degrees(self.F, setting.N + 1, m)
        g = self._fixed_slopes()
        shared = g[:, m:]
        toll = setting.delta * arb(0).max(setting.b - 2 * setting.nu * self._k2)
        return (
            Balls.enclosing(2 * setting.nu) * _dot(g, g)
            - Balls.enclosing(toll) * _dot(shared, shared)
            + Balls.enclosing(2 * setting.nu * self._k2) * _dot(low, low)
            + self._production(low)
            - self._production(rim)
            - Balls.enclosing(setting.b) * _dot(rim, rim)
        )

    def linear_form(self, Q: Balls) -> Balls:
        """Return the `energy_form`, less ``2 Re⟨L†w, u⟩``. The viscous term is integrated by parts."""
        E = self.F[..., self._of_Q]
        rates = (
            _dot(1j * self._kx * (self._profiles.U @ E), self.F)
            - (self._profiles.shear @ E[0]).H @ self.F[1]
            - Balls.enclosing(self._setting.nu) * self._viscous_rates()
            + Balls.enclosing(self._setting.Ro) * (E[0].H @ self.F[1] - E[1].H @ self.F[0])
        )
        half = self.moments().H @ Q @ rates
        return self.energy_form() - half - half.H

    def _viscous_rates(self) -> Balls:
        return _dot(self._g[..., self._of_Q], self._g) + Balls.enclosing(self._k2) * self.moments()

    def viscous_form(self, Q: Balls, kappa: float = 0.0) -> Balls:
        """Return a form that is at most ``2‖∇u‖² - 2 Re⟨Δw, u⟩ - κ‖t‖²``."""
        setting, m = self._setting, self._setting.m
        g, low, rim = (
            self._fixed_slopes(),
            self._degrees(self.F, 0, m),
            self._degrees(self.F, setting.N + 1, m),
        )
        toll = Balls.enclosing(setting.delta * arb(0).max(kappa - 2 * self._k2))
        half = self.moments().H @ Q @ self._viscous_rates()
        of_tail = toll * _dot(g[:, m:], g[:, m:]) + kappa * _dot(rim, rim)
        return 2 * (_dot(g, g) + Balls.enclosing(self._k2) * _dot(low, low)) + half + half.H - of_tail

    def V_form(self, Q: Balls) -> Balls:
        """Return the form ``‖h‖² + cᴴQc``."""
        return self.head_form() + self.moments().H @ Q @ self.moments()

    def pull(self, kappa: float) -> Balls:
        """Return the matrix that takes the coordinates to ``⟨Δe + κe, u⟩``, for each field ``e`` of Q."""
        return kappa * self.moments() - self._viscous_rates()

    def _fixed_slopes(self) -> Balls:
        """Return those of the ``g_l`` that the coordinates fix."""
        return self._degrees(self._g, 0, self._setting.m + np.reshape([2, 1, 2], (3, 1, 1)))

    def head_form(self) -> Balls:
        """Return the form ``‖h‖²``."""
        return _dot(self.head(), self.head())

    def fields_of_Q(self) -> Balls:
        return self.head()[..., self._of_Q]

    def mean_flow(self, centre: Sequence[float]) -> Array:
        """Return the coordinates of ``Σ centre[l] φ_(l+1) e_x``, which must be among them, at ``k = 0``."""
        require(
            not any(centre[: self._left_out]), "at a fixed flux, the centre of the ball must have no mean"
        )
        kept = np.array(centre[self._left_out :], float)
        return np.pad(kept, (0, self.F.mid.shape[-1] - len(kept)))[:, None]

    def slope_form(self) -> Balls:
        """Return the form ``‖∂u/∂y‖²``, for a field that the coordinates make up."""
        return _dot(self._g, self._g)

    def moments(self) -> Balls:
        """Return the matrix that takes the coordinates to ``c``."""
        return _dot(self.F[..., self._of_Q], self.F)

    def gram(self) -> Balls:
        """Return Γ, the Gram matrix of the fields of Q."""
        return self.moments()[:, self._of_Q]

    def head(self) -> Balls:
        return self.F[:, : self._setting.N + 1]

    def strain(self) -> Balls:
        """Return the strains of the fields of Q, with the axes (component, component, degree, field)."""
        E, slope = (each[:, : self._setting.N + 1][..., self._of_Q] for each in (self.F, self._g))
        gradient = Balls.arranged(np.stack, [1j * self._kx * E, slope, 1j * self._kz * E])
        return 0.5 * (gradient + gradient.moved(lambda each: each.swapaxes(0, 1)))
