"""Tells a trajectory that stays away from one that is only slow. Times are in slowest linear decay times.

Staying away for a fixed time shows nothing: just before a saddle-node, the ghost of the orbit to
come holds a state for as long as one likes. So the trajectory must be seen to reach something.
"""

from typing import NamedTuple

import numpy as np

from roaflow.ode.prove.equilibria import is_at_equilibrium
from roaflow.ode.simulate.flow import Flow
from roaflow.ode.simulate.simulation import Stop
from roaflow.support.arrays import Array

ESCAPE_TIME = 200.0
LONGEST_TIME = 3200.0
_REFERENCE_TIME = 50.0
_CHAOTIC_REFERENCE_TIME = 25.0  # two integrators soon part on a chaotic set, so a longer run adds nothing
_NEARLY_PERIODIC = 1e-3
_PERIODIC = 1e-7


class Escape(NamedTuple):
    """What a trajectory does, and how long a second integrator must agree that it stays away."""

    description: str
    reference_time: float = _REFERENCE_TIME


def escape_of(flow: Flow, x: Array) -> Escape | None:
    """None if the trajectory returns, or still creeps, or its integration ends for no clear cause."""
    elapsed, gap = 0.0, 0.0
    while elapsed < LONGEST_TIME:
        span = max(elapsed, ESCAPE_TIME)
        flow.lifetime(x, span)
        if flow.stop != Stop.HORIZON:
            return Escape("blows up") if blew_up(flow, elapsed) else None
        x, elapsed = flow.path[-1].copy(), elapsed + span
        if is_at_equilibrium(flow.system, x):
            return Escape("settles on another equilibrium")
        gap = _recurrence_gap(flow)
        if gap < _PERIODIC:
            return Escape("settles on a periodic orbit")
        if gap > _NEARLY_PERIODIC and _is_chaotic(flow, x):
            staying = f"is chaotic, and has not returned after {elapsed:g} slowest decay times"
            return Escape(staying, _CHAOTIC_REFERENCE_TIME)
    if gap < _NEARLY_PERIODIC:
        return None
    return Escape(f"keeps moving, and has not returned after {elapsed:g} slowest decay times")


def blew_up(flow: Flow, earlier: float = 0.0) -> bool:
    """Whether the latest integration ended in growth without bound, `earlier` after the trajectory began.

    Ending early is not enough, as a vast transient does that too. Its growth slows as its drivers decay.
    """
    if flow.stop in (Stop.HORIZON, Stop.RETURNED):
        return False
    times, sizes = flow.times, np.log(np.sum(flow.path @ flow.P * flow.path, axis=1))
    highest = np.maximum.accumulate(sizes)
    rise = highest[-1] - sizes[0]
    if rise < np.log(1e3 if flow.stop == Stop.STALLED else 1e8) or sizes[-1] < highest[-1] - 0.1 * rise:
        return False
    first, second = np.diff(np.interp(highest[-1] - rise * np.array([0.5, 0.25, 0]), highest, times))
    if flow.stop == Stop.STALLED:
        return bool(second < 0.1 * first)
    return bool(earlier + times[-1] > 5 and second < first * (1 + min(0.01 * first, 0.05)))


def _recurrence_gap(flow: Flow) -> float:
    """How near the latest trajectory's end is to its own earlier passes, relative to its norm.

    A state that has hardly moved gets a gap that reads as creeping.
    """
    recent = flow.times > (flow.times[0] + flow.times[-1]) / 2
    times, path = flow.times[recent].copy(), flow.path[recent].copy()
    end, size = path[-1], np.linalg.norm(path[-1])
    if np.linalg.norm(path - end, axis=1).max() < 10 * _NEARLY_PERIODIC * size:
        return _NEARLY_PERIODIC / 2
    normal = flow.rhs(end)
    heights = (path - end) @ normal
    gaps = [np.inf]
    for row in np.flatnonzero((heights[:-2] < 0) & (heights[1:-1] >= 0))[-16:]:
        state, delay = path[row], (times[row + 1] - times[row]) / 2
        for _ in range(4):  # Newton's method on the time of the crossing
            flow.lifetime(path[row], max(delay, 1e-12))
            state = flow.path[-1]
            speed = max(flow.rhs(state) @ normal, 1e-300)
            delay = min(delay - (state - end) @ normal / speed, times[row + 1] - times[row])
        gaps.append(float(np.linalg.norm(state - end) / size))
    return min(gaps)


def _is_chaotic(flow: Flow, x: Array) -> bool:
    """Whether a tiny change grows exponentially in each of two stretches. A ghost lets it grow just once."""
    for _ in range(2):
        ends = []
        for start in (x, x * (1 + 1e-9 * np.cos(np.arange(len(x))))):
            flow.lifetime(start, ESCAPE_TIME / 2)
            if flow.stop != Stop.HORIZON:
                return False
            ends.append(flow.path[-1].copy())
        x = ends[0]
        if np.linalg.norm(ends[1] - x) < 1e-3 * np.linalg.norm(x):
            return False
    return True
