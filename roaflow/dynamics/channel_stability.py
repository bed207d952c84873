"""Looks for a growing wave of a channel flow, by the Orr-Sommerfeld equation. It proves nothing.

A wave that it misses does no harm to a theorem: no certificate of an unstable flow passes the check.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial, legendre

from roaflow.support.errors import UnstableSystemError
from roaflow.systems.channel import ChannelFlow

_MOST_WORK = 4e7  # the sum of the cubes of the matrices' orders, which is a second or two
_MOST_WAVES = 2000
_AGREEMENT = 0.05  # between the growth rates at two resolutions


class GrowingWave(NamedTuple):
    kx: float
    kz: float
    growth: float


def require_stable(flow: ChannelFlow) -> None:
    if wave := first_unstable_wave(flow.U, flow.Re, 2 * math.pi / flow.Lx, 2 * math.pi / flow.Lz):
        raise UnstableSystemError(
            f"{flow.label} is linearly unstable, so no radius exists: a wave with the wavenumbers "
            f"k_x = {wave.kx:.6g} and k_z = {wave.kz:.6g} grows at the rate {wave.growth:.3g}"
        )


def first_unstable_wave(U: Sequence[float], Re: float, alpha: float, gamma: float) -> GrowingWave | None:
    """The longest waves are tried first, as many as a fixed amount of work allows."""
    base, work = Polynomial([0, *U[1:]]), 0.0  # a constant only moves the frame, and would swamp the rest
    shear = np.abs(base.deriv()(np.linspace(-1, 1, 401))).max()
    for kx, kz in _longest_first(alpha, gamma):
        k = math.hypot(kx, kz)
        damping = (k**2 + math.pi**2 / 4) / Re
        order = int(12 + len(U) + k + 3 * (kx * shear * Re) ** (1 / 3))
        if damping > shear / 2 or work + order**3 > _MOST_WORK:
            break
        if damping > shear * kx / (2 * k):  # the wave's energy falls
            continue
        work += order**3
        if (rough := _growth(base, Re, kx, k, order)) > 0:
            work += 4 * order**3
            if abs((growth := _growth(base, Re, kx, k, 3 * order // 2)) - rough) < _AGREEMENT * rough:
                return GrowingWave(kx, kz, growth)
    return None


def _longest_first(alpha: float, gamma: float) -> Iterator[tuple[float, float]]:
    """A wave with ``k_x = 0`` never grows, and neither sign matters."""
    queue = [(alpha, 1, 0)]
    for _ in range(_MOST_WAVES):
        _, j, k = heapq.heappop(queue)
        yield j * alpha, k * gamma
        for step in [(j, k + 1)] + [(j + 1, 0)] * (k == 0):
            heapq.heappush(queue, (math.hypot(step[0] * alpha, step[1] * gamma), *step))


def _growth(base: Polynomial, Re: float, kx: float, k: float, order: int) -> float:
    """Return the least stable wave's rate, by Galerkin's method with ψ'' in Legendre polynomials."""
    y, weights = legendre.leggauss(order + 5 + len(base))
    series = np.diag(np.sqrt(2 * np.arange(order + 2) + 1.0))[:, 2:]
    curve, slope, psi = (legendre.legval(y, legendre.legint(series, each, lbnd=-1)).T for each in range(3))
    laplacian, tests = curve - k**2 * psi, psi.T * weights
    advection = tests @ (base(y)[:, None] * laplacian - base.deriv(2)(y)[:, None] * psi)
    mass = slope.T * weights @ slope + k**2 * tests @ psi
    rates = np.linalg.solve(mass, 1j * kx * advection - laplacian.T * weights @ laplacian / Re)
    return float(np.linalg.eigvals(rates).real.max())
