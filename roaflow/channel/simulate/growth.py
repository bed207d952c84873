"""Which wave of a channel flow gains energy first, and which gains most. Neither is proved."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.simulate.waves import WaveEquations, fields_needed, greatest_shear
from roaflow.support.threads import single_blas_thread

_MOST_FIELDS = 70  # of each kind, past which a wave takes too long
_FIRST_TRIED = list(itertools.product((0, 0.5, 1.2), (0, 1.5, 3)))  # k_x and k_z


class EnergyLimit(NamedTuple):
    """Above this `Re`, the energy of some wave with these wavenumbers can grow."""

    Re: float
    kx: float
    kz: float


class TransientGrowth(NamedTuple):
    """The linear equations can multiply the energy of this wave by the `gain`, at this `time`."""

    gain: float
    time: float
    kx: float
    kz: float


def energy_limit(flow: ChannelFlow) -> EnergyLimit:
    equations = WaveEquations(flow, 24 + 2 * len(flow.U))

    def one_over_Re(kx: float, kz: float) -> tuple[float]:
        unit, half = (
            np.linalg.inv(np.linalg.cholesky(equations.stiffness(kx, kz))),
            equations.inviscid(kx, kz),
        )
        return (float(np.linalg.eigvalsh(unit @ (half + half.conj().T) @ unit.T)[-1] / 2),)

    most, kx, kz = _greatest(flow, one_over_Re)
    return EnergyLimit(1 / most, kx, kz)


def transient_growth(flow: ChannelFlow) -> TransientGrowth | None:
    """Return the greatest gain of a linearly stable flow, or None if its Re is too high to resolve a wave."""
    if fields_needed(flow, 1.2, 3) > 2 * _MOST_FIELDS:
        return None
    # The most amplified waves are smoother than the least stable ones.
    equations = functools.cache(lambda count: WaveEquations(flow, min(count // 2 + 6, _MOST_FIELDS)))

    def peak(kx: float, kz: float) -> tuple[float, float]:
        return _peak(
            equations(fields_needed(flow, kx, kz)).rates(kx, kz, flow.Re), 0.1 / greatest_shear(flow)
        )

    return TransientGrowth(*_greatest(flow, peak))


def _peak(rates: np.ndarray, time: float) -> tuple[float, float]:
    """Double the `time` until the gain has fallen below 1, which it then never makes up. Refine the best."""
    from scipy.linalg import expm
    from scipy.optimize import minimize_scalar

    best, step = (1.0, 0.0), expm(time * rates)
    while 1 < (gain := float(np.linalg.norm(step, 2) ** 2)) < 1e100:
        best, step, time = max(best, (gain, time)), step @ step, 2 * time
    if not (time := best[1]):
        return best
    found = minimize_scalar(
        lambda t: -(np.linalg.norm(expm(t * rates), 2) ** 2),
        bounds=(time / 2, 2 * time),
        options={"xatol": time / 1000},
    )
    return max(best, (float(-found.fun), float(found.x)))


def _greatest(flow: ChannelFlow, value: Callable[[float, float], tuple[float, ...]]) -> tuple[float, ...]:
    """Climb over the box's harmonics in ever shorter strides. Return the best `value`, with its k."""
    units = 2 * math.pi / np.array([flow.Lx, flow.Lz])

    @functools.cache
    def at(harmonic: tuple[int, int]) -> tuple[float, ...]:
        kx, kz = (units * harmonic).tolist()
        return (*value(kx, kz), kx, kz)

    def best_of(places: np.ndarray) -> tuple[int, int]:
        allowed = np.abs(places).astype(int) * [1, flow.dimensions == 3]
        return max({(j, k) for j, k in allowed.tolist() if j or k}, key=at)

    moves = np.array(list(itertools.product((-1, 0, 1), repeat=2)))
    with single_blas_thread():
        best = best_of(np.ceil(_FIRST_TRIED / units))
        for stride in (np.ceil(each / units) for each in (0.4, 0.2, 0.1, 0.05, 0.02)):
            while (better := best_of(best + moves * stride)) != best and at(better)[0] > at(best)[0]:
                best = better
    return at(best)
