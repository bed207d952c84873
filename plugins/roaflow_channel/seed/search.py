"""The search for the minimal seed: from coarse modes to fine ones, and from a short horizon to a long one."""

import functools
import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roaflow import Array, ChannelFlow, VelocityField
from roaflow.channel.simulate.growth import transient_growth
from roaflow_channel.seed.descent import LateWaves, shrunk
from roaflow_channel.seed.edge import Edge, Map, find_edge
from roaflow_channel.seed.settings import SETTINGS, mean_shear, resolution_of
from roaflow_channel.seed.simulation import Simulation

_FROM_ABOVE = 2  # starts, which are made to burst if the best from below passes no edge
_LIVELIER = 2 * math.log(SETTINGS.waves_growth)
_MULTIPLES = (1.0, 1.15, 1.3, 1.5, 1.8, 2.2)  # of a coarser stage's seed
_WITHIN_REACH = 8  # of the level, which a few steps of turning make up
_HALVINGS = 3  # of the time step, at most
_CONFIRMING = 2  # from this stage on, the direction is kept as long as it leads to an edge


class Stopped(Exception):
    """The time is up, or the user has interrupted."""


class _StepTooLong(Exception):
    """An edge went away with half the time step."""


class Seed(NamedTuple):
    """An `edge` of the `simulation`, and the `horizon` that its direction was last improved for."""

    simulation: Simulation
    edge: Edge
    horizon: float

    @property
    def state(self) -> Array:
        return np.asarray(self.edge.size * self.edge.direction)

    @property
    def field(self) -> VelocityField:
        return self.simulation.modes.field_of(self.state)

    def just_inside(self, horizon: float) -> tuple[Array, float]:
        """Return a state whose orbit follows the edge for a while, and its level by the `horizon`."""
        state = (1 - SETTINGS.inside) * self.state
        return state, LateWaves(self.simulation, horizon).level(state)


class SeedSearch:
    """Keeps in `seeds` the best of each stage so far. `each` is a ``map`` that may use so many `threads`."""

    def __init__(
        self, flow: ChannelFlow, deadline: float, report: Callable[[str], None], each: Map, threads: int
    ) -> None:
        self._flow, self.deadline, self._report = flow, deadline, report
        self._each, self._threads = each, threads
        self.seeds: dict[int, Seed] = {}
        self._stage, self._halvings, self.is_from_the_given = 0, 0, False

    def checkpoint(self) -> None:
        if time.perf_counter() > self.deadline:
            raise Stopped

    def run(self, starts: int, seed: int, given: VelocityField | None) -> bool:
        """Go on until two stages agree. Return False if one has no edge, whatever those before it had."""
        while self._stage < len(SETTINGS.stages) and not self.has_settled:
            self._say("building the matrices")
            truncation, dt = resolution_of(self._flow, self._stage)
            simulation = Simulation(self._flow, truncation, dt / 2**self._halvings)
            try:
                if self._stage:
                    self._refine(simulation, self.seeds[self._stage - 1])
                else:
                    self._begin(simulation, starts, seed, given)
            except _StepTooLong:
                self.seeds.pop(self._stage, None)
                self._halvings += 1
                if self._halvings <= _HALVINGS:
                    continue
            if self._stage not in self.seeds:
                return False
            self._stage += 1
        return True

    def _begin(self, simulation: Simulation, starts: int, seed: int, given: VelocityField | None) -> None:
        Re, growth = self._flow.Re, transient_growth(self._flow)
        horizon = max(SETTINGS.first_horizon * (growth.time if growth else 0), SETTINGS.horizons[0] * Re)
        lasting, size = SETTINGS.horizons[1] * Re, min(SETTINGS.first_size / Re, self._largest / 2)
        random, count = np.random.default_rng(seed), math.ceil(starts / SETTINGS.rays_per_start)
        randoms = [size * _random_direction(simulation, random) for _ in range(count)]
        if given:
            known = self._edge_along(simulation, state := simulation.modes.state_of(given), lasting)
            target = known.just_inside(lasting)[1] if known else self._first_target
            self._pursue(simulation, state, lasting, target)
        self.is_from_the_given = bool(self.seeds)
        if not self.seeds:
            self._from_below(simulation, randoms, horizon)
        for state in randoms[:_FROM_ABOVE]:
            if not self.seeds:
                self._pursue(simulation, state, lasting, 2 * math.log(SETTINGS.lively_waves / Re))

    def _refine(self, simulation: Simulation, last: Seed) -> None:
        state = simulation.modes.state_of(last.field)
        if self._stage < _CONFIRMING or not self._edge_along(simulation, state, last.horizon):
            waves, target = LateWaves(simulation, last.horizon), last.just_inside(last.horizon)[1]
            self._pursue(simulation, self._livelier(waves, state, target), last.horizon, target)

    def _livelier(self, waves: LateWaves, state: Array, target: float) -> Array:
        """Coarse modes can make a seed far too small. Return the first multiple that nears the `target`."""
        levels = {}
        for factor in _MULTIPLES:
            self.checkpoint()
            levels[factor] = level if (level := waves.level(factor * state)) < math.inf else -math.inf
            if level > target - _WITHIN_REACH:
                break
        return max(levels, key=levels.__getitem__) * state

    def _from_below(self, simulation: Simulation, states: list[Array], horizon: float) -> None:
        """Begin with weak waves and a short horizon, where no orbit is chaotic and few optima are false."""
        self._say(f"turning {len(states)} random starts")
        turn = functools.partial(self._shrunk, LateWaves(simulation, horizon), self._first_target)
        if turned := [each for each in self._each(turn, states) if each is not None]:
            best = min(turned, key=simulation.modes.norm)
            self._pursue(simulation, best, horizon * SETTINGS.horizon_growth**2, self._first_target)

    @property
    def change(self) -> float | None:
        """The relative change in the size from the last stage but one, if there are two."""
        sizes = [each.edge.size for each in self.seeds.values()]
        return sizes[-1] / sizes[-2] - 1 if len(sizes) > 1 else None

    @property
    def has_settled(self) -> bool:
        return len(self.seeds) > _CONFIRMING and abs(self.change or 0) < SETTINGS.agreement

    @property
    def _first_target(self) -> float:
        return 2 * math.log(SETTINGS.first_waves / self._flow.Re)

    @property
    def _largest(self) -> float:
        """The size past which nothing is of interest."""
        sizes = [3 * each.edge.size for each in self.seeds.values()]
        return sizes[-1] if sizes else SETTINGS.largest_size * mean_shear(self._flow)

    def _say(self, doing: str) -> None:
        best = f"; the best bound so far is {[*self.seeds.values()][-1].edge.size:.4g}" if self.seeds else ""
        self._report(f"stage {self._stage + 1}, {doing}{best}")

    def _shrunk(self, waves: LateWaves, target: float, state: Array) -> Array | None:
        return shrunk(waves, state, target, self._largest, self.checkpoint)

    def _pursue(self, simulation: Simulation, state: Array, horizon: float, target: float) -> None:
        """Ask for later and livelier waves, until the direction leads to an edge. Then move along it."""
        found, norm = None, simulation.modes.norm
        for number in range(1, SETTINGS.rounds + 1):
            self._say(
                f"shrinking a perturbation of {norm(state):.4g} whose waves last until t = {horizon:.3g}"
            )
            smaller = self._shrunk(LateWaves(simulation, horizon), target, state)
            if smaller is None or (found and norm(smaller) > (1 - SETTINGS.settled) * norm(state)):
                return
            found, earlier = self._edge_along(simulation, smaller, horizon), found
            if not found and (earlier or number == SETTINGS.misses):
                return
            # A finer stage begins from a direction that was good, so one round will do.
            if found and (self._stage or (earlier and found.edge.size > earlier.edge.size)):
                return
            horizon = min(horizon * SETTINGS.horizon_growth, SETTINGS.horizons[2] * self._flow.Re)
            state, target = found.just_inside(horizon) if found else (smaller, target + _LIVELIER)

    def _edge_along(self, simulation: Simulation, state: Array, horizon: float) -> Seed | None:
        size = simulation.modes.norm(state)
        self._say(f"narrowing the edge near {size:.4g}")
        edge = find_edge(simulation, state / size, size, self.checkpoint, self._each, self._threads)
        if not edge:
            return None
        if not edge.is_also_of(simulation.halved, self.checkpoint):
            raise _StepTooLong
        found, best = Seed(simulation, edge, horizon), self.seeds.get(self._stage)
        if not best or edge.size < best.edge.size:
            self.seeds[self._stage] = found
        return found


def _random_direction(simulation: Simulation, random: np.random.Generator) -> Array:
    modes = simulation.modes
    state = modes.state_of(modes.field_of(simulation.smoothed(random.normal(size=modes.shape))))
    return np.asarray(state / modes.norm(state))
