"""The linear equations of a channel flow, one wavenumber at a time, by Galerkin's method."""

import functools
import math

import numpy as np
from numpy.polynomial import Polynomial, legendre

from roaflow.channel.model.flow import ChannelFlow
from roaflow.support.arrays import Array

_HEIGHTS = np.linspace(-1, 1, 401)


class WaveEquations:
    """The equations in `count` solenoidal fields of each of two kinds, which are orthonormal.

    At the wavenumber ``k (s_x, s_z)`` the first kind is ``(s_z φ, 0, -s_x φ)``. The second is
    ``(i s_x ψ', k ψ, i s_z ψ')``, times its `scales`. The frame moves at a `speed` midway in U's span.

    Attributes
    ----------
    y, weights : Gauss's rule for a mean, which is exact for a product of three fields.
    """

    def __init__(self, flow: ChannelFlow, count: int) -> None:
        self.count, self._Ro = count, flow.Ro
        nodes = max(3 * (count + 3) // 2 + 1, count + 4 + len(flow.U) // 2)
        self.y, weights = legendre.leggauss(8 * math.ceil(nodes / 8))  # whole vectors, for compiled loops
        self.weights = weights / 2
        self._first, self._second = (np.eye(count + lowest)[:, lowest:] for lowest in (1, 2))
        phi, _, psi, slope, _ = self.profiles(self.y)
        self._first, self._second = self._first @ self._unit(phi), self._second @ self._unit(slope)
        psi = psi @ self._unit(slope)
        self._masses, axes = np.linalg.eigh(self._mean(psi, psi))
        self._second = self._second @ axes

        phi, phi_slope, psi, slope, curve = self.profiles(self.y)
        base = Polynomial([0, *flow.U[1:]])  # a constant only moves the frame, and would swamp the rest
        U, shear = base(self.y)[:, None], base.deriv()(self.y)[:, None]
        middle = (U.max() + U.min()) / 2
        self.speed, U = flow.U[0] + float(middle), U - middle
        self._slopes, self._curves = self._mean(phi_slope, phi_slope), self._mean(curve, curve)
        self._carried = [self._mean(each, U * each) for each in (phi, slope, psi)]
        self._lifted, self._tilted = self._mean(phi, shear * psi), self._mean(slope, shear * psi)
        self._turned = self._mean(phi, psi)

    def _mean(self, f: Array, g: Array) -> Array:
        return np.asarray(f.T * self.weights @ g)

    def _unit(self, values: Array) -> Array:
        return np.linalg.inv(np.linalg.cholesky(self._mean(values, values))).T

    def profiles(self, y: Array) -> Array:
        """Return φ, φ', ψ, ψ' and ψ'', with the axes (profile, point, field)."""
        integrals = [(self._first, 1), (self._first, 0), *((self._second, times) for times in (2, 1, 0))]
        series = [_integral(len(each), times) @ each for each, times in integrals]
        return np.array([legendre.legvander(y, len(each) - 1) @ each for each in series])

    def scales(self, k: float) -> Array:
        """Return the factor that gives each field the norm 1."""
        return np.r_[np.ones(self.count), (1 + k**2 * self._masses) ** -0.5]

    def stiffness(self, kx: float, kz: float) -> Array:
        """Return the form ``‖∇u‖²``."""
        k2, unit = kx**2 + kz**2, np.eye(self.count)
        second = self._curves + np.diag(2 * k2 + k2**2 * self._masses)
        return self._scaled([[self._slopes + k2 * unit, 0 * unit], [0 * unit, second]], kx, kz)

    def inviscid(self, kx: float, kz: float) -> Array:
        """Return the rates of change that are not due to viscosity."""
        first, of_slope, of_psi = self._carried
        turning = self._Ro * kz * self._turned
        second = -1j * kx * (of_slope + (kx**2 + kz**2) * of_psi - self._tilted)
        return self._scaled([[-1j * kx * first, turning - kz * self._lifted], [-turning.T, second]], kx, kz)

    def rates(self, kx: float, kz: float, Re: float) -> Array:
        return self.inviscid(kx, kz) - self.stiffness(kx, kz) / Re

    def _scaled(self, blocks: list[list[Array]], kx: float, kz: float) -> Array:
        scales = self.scales(math.hypot(kx, kz))
        return np.asarray(np.block(blocks) * np.outer(scales, scales))


@functools.lru_cache(256)
def _integral(size: int, times: int) -> Array:
    """Return the matrix that integrates a Legendre series so many times, from the lower wall."""
    return legendre.legint(np.eye(size), times, lbnd=-1)


def greatest_shear(flow: ChannelFlow) -> float:
    return float(np.abs(np.polyval(np.polyder(flow.U[::-1]), _HEIGHTS)).max())


def fields_needed(flow: ChannelFlow, kx: float, kz: float) -> int:
    """Say how many of each kind resolve a wave's critical layer."""
    return int(12 + len(flow.U) + math.hypot(kx, kz) + 3 * (kx * greatest_shear(flow) * flow.Re) ** (1 / 3))
