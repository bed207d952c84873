"""Finds the smallest state that reaches a probe's goal: rays from the origin, then adjoint descent."""

import contextlib
from collections.abc import Callable, Iterable

import numpy as np

from roaflow.ode.prove.equilibria import distinct_by_norm
from roaflow.ode.simulate.flow import OutOfTime
from roaflow.ode.simulate.probes import Probe
from roaflow.solvers.line_search import golden_section
from roaflow.support.arrays import Array

_PRECISION = 2e-6
REACH = 1e3  # rays end at this multiple of the certified set's longest axis
_NEARBY = np.array([0.6, 0.8, 0.92, 0.975, 0.995, 1.0, 1.005, 1.025, 1.08, 1.2, 1.5])
_CLOSE = np.linspace(1, 1.001, 100)

Sample = tuple[float, float]  # a position along a line, and the score there


def _climb_spike(
    score: Callable[[float], float], triple: list[Sample], goal: float, width: float
) -> list[Sample]:
    """Narrow three samples, the middle one highest, by golden sections.

    It stops when the middle reaches `goal`, or they span less than `width`, or the peak is flat.
    """
    known = dict(triple)

    def value(position: float) -> float:
        return known[position] if position in known else known.setdefault(position, score(position))

    low, middle, high = (position for position, _ in triple)
    while (
        (peak := value(middle)) < goal
        and high - low > width
        and peak - min(value(low), value(high)) > 1e-3 * peak
    ):
        low, middle, high = golden_section(value, low, middle, high)
    return [(each, value(each)) for each in (low, middle, high)]


def first_crossing(probe: Probe, direction: Array, radii: Iterable[float]) -> tuple[float, float] | None:
    """Two close radii, of which only the larger reaches the goal: the first such pair found among `radii`.

    Where bursts return too, only a thin spike in the score reaches the goal. So each peak between
    the radii is climbed.
    """

    def score(radius: float) -> float:
        return probe.score(radius * direction)

    seen: list[Sample] = [(0.0, 0.0)]
    for radius in radii:
        seen.append((radius, score(radius)))
        below, above = seen[-2:]
        if above[1] < probe.goal and len(seen) > 2 and seen[-3][1] < below[1] > above[1]:
            below, above, beyond = _climb_spike(score, seen[-3:], probe.goal, _PRECISION * radius)
            if above[1] < probe.goal and beyond[0] - below[0] <= _PRECISION * radius:
                probe.spikes.append(above[0] * direction)
        if above[1] >= probe.goal:
            return _bisect(probe, direction, below[0], above[0], _PRECISION)
    return None


def _bisect(probe: Probe, direction: Array, low: float, high: float, precision: float) -> tuple[float, float]:
    while high - low > precision * high:
        middle = (low + high) / 2
        low, high = (low, middle) if probe.score(middle * direction) >= probe.goal else (middle, high)
    return low, high


def plain_scan(probe: Probe, directions: Array, ceiling: float) -> Array | None:
    """The smallest state on these unit rays that reaches the goal, roughly. It ends early if time does."""
    longest, shortest = np.linalg.eigvalsh(probe.flow.P)[[0, -1]] ** -0.5
    best, radius = None, shortest
    with contextlib.suppress(OutOfTime):
        while best is None and radius < min(REACH * longest, ceiling):
            radius *= 2
            for direction in directions:
                if probe.score(radius * direction) >= probe.goal:
                    best = radius * direction
                    low, high = _bisect(probe, direction, shortest, radius, 3e-3)
                    best, radius = high * direction, low
    return best


class RaySearch:
    """Keeps the smallest state found from each start. Its rays end at the `ceiling`."""

    def __init__(self, probe: Probe, ceiling: float = np.inf) -> None:
        self._probe, self._ceiling = probe, ceiling
        self._found: list[Array] = []

    def run(self, directions: Array, hints: list[Array], descents: int) -> list[Array]:
        """States that reach the goal, the smallest first. If time runs out, those found so far.

        It looks just beyond each of `hints` and along the unit `directions`, then descends from the best few.
        """
        with contextlib.suppress(OutOfTime):
            self.beyond(hints)
            self._scan(directions)
            self._found = self._distinct()
            for index in range(min(descents, len(self._found))):
                self._descend(index)
        return self._distinct()

    def beyond(self, hints: list[Array]) -> list[Array]:
        """The first states that reach the goal on the rays through `hints`."""
        for hint in hints:
            self._look(hint, np.r_[0.99, 1, 1 + np.geomspace(1e-4, 0.5, 16)])
        # Past an edge whose bursts are chaotic the spikes are many but thin, so look closely beyond the best.
        for hint in hints[:1]:
            if min(map(np.linalg.norm, self._found), default=np.inf) > _CLOSE[-1] * np.linalg.norm(hint):
                self._look(hint, _CLOSE)
        return self._distinct()

    def _distinct(self) -> list[Array]:
        return distinct_by_norm(self._probe.flow.system, self._found, 1e-4)

    def _look(self, direction: Array, radii: Array) -> bool:
        crossing = first_crossing(self._probe, direction, radii)
        if crossing:
            self._found.append(crossing[1] * direction)
        return crossing is not None

    def _scan(self, directions: Array) -> None:
        """Go outwards shell by shell, since large states are slow to integrate and seldom needed."""
        longest, shortest = np.linalg.eigvalsh(self._probe.flow.P)[[0, -1]] ** -0.5
        radius, remaining = shortest, list(directions)
        while remaining and radius < min(
            [REACH * longest, self._ceiling, *(2 * np.linalg.norm(state) for state in self._found)]
        ):
            shell = radius * np.geomspace(0.8, 3, 8)
            remaining = [direction for direction in remaining if not self._look(direction, shell)]
            radius *= 3

    def _descend(self, index: int) -> None:
        """Minimise the crossing radius over directions. The adjoint gives the boundary's normal."""
        from scipy.optimize import minimize

        def log_radius(point: Array) -> tuple[float, Array]:
            length, best = np.linalg.norm(point), np.linalg.norm(self._found[index])
            direction = point / length
            crossing = first_crossing(self._probe, direction, best * _NEARBY)
            if crossing is None:
                return np.log(2 * best), np.zeros_like(point)
            if crossing[1] < best:
                self._found[index] = crossing[1] * direction
            normal = self._probe.normal(crossing[0] * direction)
            if normal is None:
                return np.log(crossing[1]), np.zeros_like(point)
            outward = max(abs(normal @ direction), 1e-6 * np.linalg.norm(normal), 1e-300)
            slope = ((normal @ direction) * direction - normal) / outward
            return np.log(crossing[1]), slope / length

        # L-BFGS first steps one unit, so a long vector makes that a small turn.
        for length in (5.0, 20.0, 20.0):
            before = np.linalg.norm(self._found[index])
            options = {"maxfun": 60, "maxls": 8, "ftol": 1e-6, "gtol": 1e-5}
            minimize(
                log_radius, self._found[index] * length / before, method="L-BFGS-B", jac=True, options=options
            )
            if np.linalg.norm(self._found[index]) > 0.999 * before and length > 5:
                return
