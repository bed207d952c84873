"""Looks for a growing wave of a channel flow. It proves nothing.

A wave that it misses does no harm to a theorem: no certificate of an unstable flow passes the check.
"""

import functools
import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.simulate.waves import WaveEquations, fields_needed, greatest_shear
from roaflow.support.errors import UnstableSystemError
from roaflow.support.threads import single_blas_thread

_MOST_WORK = 4e7  # the sum of the cubes of the matrices' orders, which is a second or two
_MOST_WAVES = 2000
_AGREEMENT = 0.05  # between the growth rates at two resolutions
_ROLLS = np.geomspace(0.3, 30, 60)  # the k_z near which rolls are tried
_SCANNED = np.geomspace(4, 5e4, 37)  # Re times the shear, in the search for the linear limit


class GrowingWave(NamedTuple):
    kx: float
    kz: float
    growth: float


def require_no_growing_wave(flow: ChannelFlow) -> None:
    flow.require_known()
    if wave := first_unstable_wave(flow):
        raise UnstableSystemError(
            f"{flow.label} is linearly unstable, so no radius exists: a wave with the wavenumbers "
            f"k_x = {wave.kx:.6g} and k_z = {wave.kz:.6g} grows at the rate {wave.growth:.3g}"
        )


def linear_limit(flow: ChannelFlow) -> tuple[float | None, float]:
    """Return the least Re at which a wave is found to grow, if any does, and the highest Re that is tried."""

    def is_unstable(Re: float) -> bool:
        return bool(first_unstable_wave(flow.replace(Re=Re, lowest_Re=None), _MOST_WORK / 6))

    values = np.clip(_SCANNED / greatest_shear(flow), 1e-12, 1e12).tolist()
    if (place := next((i for i, each in enumerate(values) if is_unstable(each)), None)) is None:
        return None, values[-1]
    low, high = values[max(place - 1, 0)], values[place]
    while high > low * (1 + 1e-5):
        middle = (low + high) / 2
        low, high = (low, middle) if is_unstable(middle) else (middle, high)
    return high, values[-1]


def first_unstable_wave(flow: ChannelFlow, most_work: float = _MOST_WORK) -> GrowingWave | None:
    """Try the longest waves first, as many as a fixed amount of work allows."""
    shear, work, equations = (
        greatest_shear(flow),
        0.0,
        functools.cache(functools.partial(WaveEquations, flow)),
    )

    def growth(kx: float, kz: float, count: int) -> float:
        first = 0 if flow.Ro else count  # with no rotation, Squire's modes all decay
        with single_blas_thread():
            return float(
                np.linalg.eigvals(equations(count).rates(kx, kz, flow.Re)[first:, first:]).real.max()
            )

    for kx, kz in _longest_first(flow):
        k = math.hypot(kx, kz)
        damping = (k**2 + math.pi**2 / 4) / flow.Re
        if kx and damping > shear / 2:  # its energy falls, as does that of each shorter wave to come
            break
        if damping > shear / 2 * (1 if flow.Ro else kx / k):
            continue
        count = fields_needed(flow, kx, kz)
        cost = (count * (2 if flow.Ro else 1)) ** 3
        if (work := work + cost * (1 if kx else 0.1)) > most_work:
            break
        if (rough := growth(kx, kz, count)) > 0:
            work += 4 * cost
            if abs((fine := growth(kx, kz, 3 * count // 2)) - rough) < _AGREEMENT * rough:
                return GrowingWave(kx, kz, fine)
    return None


def _longest_first(flow: ChannelFlow) -> Iterator[tuple[float, float]]:
    """Neither sign matters. A wave with ``k_x = 0`` is a roll, which can grow only with rotation."""
    alpha, gamma, has_z = 2 * math.pi / flow.Lx, 2 * math.pi / flow.Lz, flow.dimensions == 3
    if flow.Ro and has_z:
        yield from ((0.0, k * gamma) for k in np.unique(np.maximum(np.round(_ROLLS / gamma), 1)).tolist())
    queue = [(alpha, 1, 0)]
    for _ in range(_MOST_WAVES):
        _, j, k = heapq.heappop(queue)
        yield j * alpha, k * gamma
        for step in [(j, k + 1)] * has_z + [(j + 1, 0)] * (k == 0):
            heapq.heappush(queue, (math.hypot(step[0] * alpha, step[1] * gamma), *step))
