"""The solenoidal fields in which a perturbation is simulated, and the ways to and from a grid."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from roaflow import Array, ChannelFlow, VelocityField
from roaflow.channel.simulate.waves import WaveEquations
from roaflow_channel.seed.kernels import KIND_OF_PROFILE, Transform

_PHI, _PHI_SLOPE, _PSI, _SLOPE, _CURVE = range(5)


class Truncation(NamedTuple):
    """The harmonics go up to `J` in x and `K` in z, and each has so many `fields` of each kind."""

    J: int
    K: int
    fields: int

    @classmethod
    def of(cls, field: VelocityField) -> Truncation:
        """Return the most that the field's grid holds."""
        nx, ny, nz = field.velocity.shape[1:]
        return cls((nx - 1) // 2, (nz - 1) // 2, max(ny - 4, 1))

    @property
    def grid(self) -> tuple[int, int, int]:
        """A program that takes two thirds of this grid's harmonics loses none. Channelflow needs an odd y."""
        nx, nz = (2 * math.ceil(1.5 * (each + 1)) for each in (self.J, self.K))
        return nx, (self.fields + 4) | 1, nz


class Modes:
    """The fields are orthonormal, and the amplitudes of a wave with ``k_z > 0`` count for its mirror too.

    A mean flow is real. So its spanwise part is kept as the imaginary part of the first kind. Its streamwise
    part is the real part of the first kind, or at a fixed flux of the second, whose ψ' have no mean.
    """

    def __init__(self, flow: ChannelFlow, truncation: Truncation) -> None:
        self.flow, self.truncation = flow, truncation
        self.equations = WaveEquations(flow, truncation.fields)
        k, j = np.mgrid[: truncation.K + 1, -truncation.J : truncation.J + 1].reshape(2, -1)
        self.kx, self.kz = 2 * np.pi * j / flow.Lx, 2 * np.pi * k / flow.Lz
        self.copies = np.where(k > 0, 2.0, 1.0)
        self.shape = len(j), 2, 2 * truncation.fields
        self._scales = np.array([self.equations.scales(each) for each in np.hypot(self.kx, self.kz)])
        self._factors = self._components()

    def _components(self) -> Array:
        """Return u and its curl in terms of the profiles, with the axes (wave, component, profile)."""
        k, mean = np.hypot(self.kx, self.kz), self.truncation.J
        sx, sz = np.array([self.kx, self.kz]) / np.where(k > 0, k, 1)
        factors = np.zeros((6, 5, len(k)), complex)
        factors[[0, 2, 4], _PHI] = sz, -sx, 1j * k
        factors[[3, 5], _PHI_SLOPE] = -sx, -sz
        factors[[1, 3, 5], _PSI] = k, -1j * sz * k**2, 1j * sx * k**2
        factors[[0, 2], _SLOPE] = 1j * sx, 1j * sz
        factors[[3, 5], _CURVE] = 1j * sz, -1j * sx
        factors[[2, 3], [_PHI, _PHI_SLOPE], mean] = -1j
        factors[[0, 5], [_SLOPE, _CURVE] if self.flow.flux else [_PHI, _PHI_SLOPE], mean] = 1, -1
        return factors.transpose(2, 0, 1)

    def transforms(self, real: type) -> tuple[Transform, Transform]:
        """Return those to and from a grid on which a product of two fields has no aliases."""
        (J, K, _), equations = self.truncation, self.equations
        nx, nz = 3 * J + 1, 3 * K + 1
        x = np.exp(2j * np.pi * np.outer(range(nx), range(-J, J + 1)) / nx)
        z = np.exp(-2j * np.pi * np.outer(range(nz), range(K + 1)) / nz)
        along_x, along_z = np.vstack([x.conj().view(float), (1j * x.conj()).view(float)]), z.view(float)
        profiles, copies = equations.profiles(equations.y), np.repeat(self.copies[:: 2 * J + 1], 2)
        out = self._scales, profiles.mT, _in_parts(self._factors), along_x, along_z * copies
        tests = profiles * equations.weights[:, None] / (nx * nz)
        back = self._scales, tests, _in_parts(self._factors.conj()), along_x.T, along_z.T
        return Transform(*_packed(out, real)), Transform(*_packed(back, real))

    def dot(self, a: Array, b: Array) -> float:
        return float(self.copies @ np.einsum("wpf,wpf->w", a, b, dtype=float))

    def norm(self, state: Array) -> float:
        return math.sqrt(self.dot(state, state))

    def _fields(self, y: Array) -> Array:
        """Return the velocity of each field, with the axes (wave, component, point, field)."""
        kinds = np.equal.outer(KIND_OF_PROFILE, range(2))
        fields = np.einsum(
            "wcp,pyf,pk->wcykf", self._factors[:, :3], self.equations.profiles(y), kinds, optimize=True
        )
        return np.asarray(fields.reshape(*fields.shape[:3], -1) * self._scales[:, None, None])

    def field_of(self, state: Array, time: float = 0.0, grid: tuple[int, ...] | None = None) -> VelocityField:
        """Return the field of a state. By this `time`, the frame of the equations has moved along x."""
        (nx, ny, nz), (J, K, _) = grid or self.truncation.grid, self.truncation
        shift = np.exp(-1j * self.kx * math.fmod(self.equations.speed * time, self.flow.Lx)) * self.copies
        amplitudes = (state[:, 0] + 1j * state[:, 1]) * shift[:, None]
        profiles = np.einsum("wcyf,wf->cwy", self._fields(VelocityField.heights(ny)), amplitudes)
        spectrum = np.zeros((3, nx, ny, nz), complex)
        spectrum[:, np.arange(-J, J + 1), :, : K + 1] = profiles.reshape(3, K + 1, -1, ny).transpose(
            0, 2, 3, 1
        )
        return VelocityField(
            np.fft.ifft2(spectrum, axes=(1, 3), norm="forward").real, self.flow.Lx, self.flow.Lz
        )

    def state_of(self, field: VelocityField) -> Array:
        """Return the part of a field that these modes hold."""
        y, weights = np.polynomial.legendre.leggauss(self.truncation.fields + len(field.y))
        spectrum = np.fft.fft2(field.at_heights(y), axes=(1, 3), norm="forward")
        (_, nx, _, nz), (J, K, _) = spectrum.shape, self.truncation
        k, j = np.mgrid[: K + 1, -J : J + 1].reshape(2, -1)
        is_held = (2 * np.abs(j) < nx) & (2 * k < nz)
        profiles = spectrum[:, j % nx, :, k % nz] * is_held[:, None, None] * weights / 2
        amplitudes = np.einsum("wcyf,wcy->wf", self._fields(y).conj(), profiles)
        return np.stack([amplitudes.real, amplitudes.imag], 1)


def _in_parts(values: Array) -> Array:
    return np.stack([values.real, values.imag], -1)


def _packed(arrays: tuple[Array, ...], real: type) -> list[Array]:
    return [np.ascontiguousarray(each, real) for each in arrays]
