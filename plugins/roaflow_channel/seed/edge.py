"""Looks along one direction for the edge: a size from which the flow never returns.

No threshold defines it. Below the edge, a larger start lives longer, and stays near the orbit of a smaller
one. The search narrows the first place where that fails. It is an edge only if the orbits inside it then
linger ever longer, as they do on their way past a saddle.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from roaflow import Array
from roaflow_channel.seed.settings import SETTINGS
from roaflow_channel.seed.simulation import Simulation

Map = Callable[..., Iterable[Any]]

_FIRST_SIZES = (0.3, 0.45, 0.6, 0.8, 0.93, 0.98, 1.0)  # in units of the guess
_FARTHEST = 1.5  # the same
_APART = 0.05  # the relative difference in excess dissipation, at which two orbits have parted
_BEYOND = 1.4  # times the excess dissipation that a smaller start reached about then
_MOVED = (0.005, 0.02, 0.05)  # how far shorter steps may move an edge, as a share of its size
_MOST_ORBITS = 150
_GAPS = np.array([1e3, 1e2, 1e1]) * SETTINGS.narrowest  # inside the edge, at which lifetimes are compared
_STEADY = 0.03  # the relative spread of the excess dissipation, on a state that is at rest or travels


class Orbit:
    """An orbit is followed only as far as a comparison needs. Its `excess` is the dissipation less 1."""

    def __init__(
        self, simulation: Simulation, direction: Array, size: float, checkpoint: Callable[[], None]
    ) -> None:
        self._simulation, self.size, self._checkpoint = simulation, size, checkpoint
        Re, self._state = simulation.modes.flow.Re, size * direction
        self._stride = max(round(SETTINGS.sampled * Re / simulation.dt), 1)
        self.interval = self._stride * simulation.dt
        self._floor = min(SETTINGS.dead_waves / Re, size / 30) ** 2
        self._waves, self.lifetime = math.inf, math.inf
        self.excess, self.norms = [simulation.dissipation(self._state) - 1], [size]

    def has_sample(self, number: int) -> bool:
        """Follow the orbit that far, unless it returns, blows up or outlasts the search."""
        simulation = self._simulation
        while len(self.excess) <= number and self.lifetime == math.inf and self.excess[-1] < math.inf:
            self._checkpoint()
            self._state, before = simulation.advance(self._state, self._stride), self._waves
            self._waves = simulation.waves(self._state) + 1e-60
            excess = simulation.dissipation(self._state) - 1
            is_lost = not excess < math.inf or len(self.excess) > SETTINGS.longest_orbit / SETTINGS.sampled
            self.excess.append(math.inf if is_lost else excess)
            self.norms.append(simulation.modes.norm(self._state))
            if self._waves < min(self._floor, before):
                late = math.log(self._floor / self._waves) / math.log(before / self._waves)
                self.lifetime = (len(self.excess) - 1 - min(late, 1)) * self.interval
        return number < len(self.excess)

    def returns(self) -> bool:
        self.has_sample(round(2 * SETTINGS.longest_orbit / SETTINGS.sampled))
        return self.lifetime < math.inf

    def parting_from(self, inner: Orbit) -> int:
        """Return the first sample at which this is apart from an orbit that returns, after their first."""
        for number, excess in enumerate(inner.excess):
            if not self.has_sample(number) or abs(self.excess[number] - excess) > _APART * abs(excess):
                return number
        return len(inner.excess) - 1

    def goes_beyond(self, inner: Orbit) -> bool:
        """Say whether this parts from an orbit that returns, and gets far livelier than that was by then."""
        first = self.parting_from(inner)
        most = _BEYOND * max(inner.excess[2 * first // 3 :])
        return any(
            self.excess[each] > most for each in itertools.takewhile(self.has_sample, itertools.count(first))
        )


class Edge(NamedTuple):
    """The edge lies between two orbits. The `inner` one lingers `gain` longer for each decade nearer."""

    direction: Array
    inner: Orbit
    outer: Orbit
    gain: float

    @property
    def size(self) -> float:
        return self.outer.size

    def is_also_of(self, other: Simulation, checkpoint: Callable[[], None]) -> bool:
        """Say whether a simulation with shorter steps has this edge too, as long steps make their own."""
        for share in _MOVED:
            inner, outer = (
                Orbit(other, self.direction, self.size * (1 + each), checkpoint) for each in (-share, share)
            )
            if inner.returns() and outer.goes_beyond(inner) and outer.excess[-1] < math.inf:
                return True
        return False

    def lingering(self) -> tuple[float, str]:
        """Return the dissipation where the orbit lingers, and the words for what it lingers near."""
        end = self.outer.parting_from(self.inner)
        late = np.array(self.inner.excess[end // 2 : end + 1])
        calmest = min(np.lib.stride_tricks.sliding_window_view(late, max(len(late) // 2, 1)), key=np.ptp)
        if np.ptp(calmest) < _STEADY * abs(mean := float(calmest.mean())):
            return 1 + mean, f"a steady state or a travelling wave, with the dissipation D = {1 + mean:.4g}"
        words = (
            f"an unsteady state, whose dissipation D goes from {1 + late.min():.3g} to {1 + late.max():.3g}"
        )
        return 1 + float(late.mean()), words


def find_edge(
    simulation: Simulation,
    direction: Array,
    guess: float,
    checkpoint: Callable[[], None],
    each: Map = map,
    threads: int = 1,
) -> Edge | None:
    """Return the first edge along the `direction`, if there is one near the `guess`. `each` is a ``map``."""
    orbits = [Orbit(simulation, direction, guess * share, checkpoint) for share in _FIRST_SIZES]
    while not orbits[0].returns():
        if orbits[0].size < guess / 100:
            return None
        orbits.insert(0, Orbit(simulation, direction, 0.7 * orbits[0].size, checkpoint))
    while len(orbits) < _MOST_ORBITS:
        last = _last_inside(orbits)
        inner, outer = orbits[last], orbits[last + 1] if last + 1 < len(orbits) else None
        if outer and outer.size < inner.size * (1 + SETTINGS.narrowest):
            gain = _lingering_gain(orbits[: last + 1], outer.size)
            return Edge(direction, inner, outer, gain) if gain else None
        if inner.size > _FARTHEST * guess:
            return None
        new = [
            Orbit(simulation, direction, size, checkpoint)
            for size in _next_sizes(orbits, last, guess, threads)
        ]
        list(each(Orbit.goes_beyond, new, [inner] * len(new)))
        orbits = sorted(orbits + new, key=lambda orbit: orbit.size)
    return None


def _last_inside(orbits: list[Orbit]) -> int:
    """Return the place of the first orbit that the next goes beyond, or whose lifetime is a sharp peak."""
    for place, (inner, outer) in enumerate(itertools.pairwise(orbits)):
        if outer.goes_beyond(inner):
            return place
        neighbours = orbits[max(place - 1, 0)].lifetime, outer.lifetime
        if place and max(neighbours) < inner.lifetime > min(neighbours) + 2 * inner.interval:
            return place
    return len(orbits) - 1


def _next_sizes(orbits: list[Orbit], last: int, guess: float, threads: int) -> list[float]:
    inner = orbits[last]
    if last == len(orbits) - 1:
        stride = min(max(inner.size - guess, 0.002 * guess), 0.1 * inner.size)
        return [inner.size + stride * (number + 1) for number in range(threads)]
    if orbits[last + 1].goes_beyond(inner):
        return list(np.linspace(inner.size, orbits[last + 1].size, threads + 2)[1:-1].tolist())
    return [(inner.size + orbits[last + side].size) / 2 for side in (-1, 1)]


def _lingering_gain(inside: list[Orbit], size: float) -> float:
    """Return what a decade nearer the edge adds to the lifetime, or 0 if that dwindles, as at no edge."""
    nearness = [-math.log(1 - each.size / size) for each in inside]
    lifetimes = np.interp(-np.log(_GAPS), nearness, [each.lifetime for each in inside])
    first, second = np.diff(lifetimes)
    return float(first + second) / 2 if second > max(0.3 * first, inside[0].interval) else 0.0
