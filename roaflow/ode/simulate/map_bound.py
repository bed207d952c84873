"""Searches a map for the smallest state that does not return. It is evidence, and proves nothing.

Rays are scanned for a first state that is lost. Random steps then move the best ones inwards. An unstable
fixed point is sought too, as the states on both sides of it may return.
"""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from roaflow.core.parts.upper_bound import BoundQuestion, UpperBound
from roaflow.ode.model.system import System
from roaflow.ode.prove.equilibria import equilibria_from
from roaflow.ode.simulate.orbits import Orbits
from roaflow.ode.simulate.simulation import map_steps
from roaflow.solvers.geometry import whitening
from roaflow.support.arrays import Array

_SIZES = 2.0 ** np.arange(-24, 24.1, 0.5)
_SETTLED = 1e-3  # of its first norm, at which an orbit has returned
_SPREADS = np.geomspace(0.5, 2e-3, 14)  # of the random steps, over the norm
_TRIES = 100  # of those, for each state
_CONFIRMING = 60  # slowest decay times, for which a state must then stay away
_MOST_STEPS = 100_000
_MARGINS = (1.0, 1.001, 1.01, 1.1)  # times the state, which are tried in turn


def bound_of_a_map(system: System, known: Array, question: BoundQuestion) -> UpperBound:
    random, deadline = np.random.default_rng(question.seed), time.perf_counter() + (question.max_seconds or 0)
    to_state, orbits = whitening(system.energy).T, Orbits(system)

    def are_lost(states: Array) -> Array:
        if question.transition:
            return _grow_to(system, states, question.transition)
        fates = orbits.follow(states, _SETTLED)
        return np.asarray(~(fates.returns | fates.is_undecided))

    rays = np.vstack([random.normal(size=(question.starts, system.n)) @ to_state, known])
    rays /= system.norm(rays)[:, None]
    sizes = _SIZES[1e-9 * system.norm(system.equilibrium) < _SIZES]
    best, is_late = _least(system, np.vstack([*np.multiply.outer(sizes, rays), known]), are_lost), False
    for spread in _SPREADS:
        if best is None or (is_late := time.perf_counter() > deadline):
            break
        if question.progress:
            question.progress(f"the best bound so far is {system.norm(best):.4g}", None)
        size, count = system.norm(best), _TRIES * system.n
        tries = best + spread * size * random.normal(size=(count, system.n)) @ to_state
        tries *= (size * (1 - spread * random.random(count) ** 2) / system.norm(tries))[:, None]
        best = _least(system, np.vstack([best, tries]), are_lost)
    found = None if best is None else _confirmed(system, best, question.transition)
    if not question.transition:
        found = _fixed_point_within(system, found, rays, known) or found
    late = f"; the search stopped at its budget of {question.max_seconds:g} seconds" * is_late
    if found is None:
        return UpperBound("none", None, None, f"no such state was confirmed on {question.starts} rays{late}")
    return replace(found, message=found.message + late)


def _least(system: System, states: Array, are_lost: Callable[[Array], Array]) -> Array | None:
    lost = states[are_lost(states)]
    return lost[system.norm(lost).argmin()] if len(lost) else None


def _horizon(system: System) -> int:
    return int(np.clip(_CONFIRMING / system.decay_rate, 1000, _MOST_STEPS))


@np.errstate(all="ignore")
def _grow_to(system: System, states: Array, amplitude: float) -> Array:
    peaks = np.zeros(len(states))
    for _, moved in map_steps(system.rhs, states, _horizon(system) // 10):
        peaks = np.fmax(peaks, system.norm(moved))
    return np.asarray((peaks >= amplitude) & (system.norm(states) < 0.99 * amplitude))


@np.errstate(all="ignore")
def _confirmed(system: System, state: Array, amplitude: float | None) -> UpperBound | None:
    """Take every step from the state, for far longer than the search did."""
    orbits = Orbits(system)
    for start in np.multiply.outer(_MARGINS, state):
        path, size = [start], float(system.norm(start))
        for _, moved in map_steps(system.rhs, start, _horizon(system)):
            if not (
                _SETTLED * size < system.norm(path[-1]) < 1e9 * size and orbits.are_allowed(path[-1][None])
            ):
                break
            path.append(moved)
        norms = system.norm(path)
        trajectory = np.array([np.arange(len(path)), norms])[:, np.isfinite(norms)]
        if amplitude:
            message = f"its norm grows to {amplitude:.4g}; this is not an upper bound on the radius"
            return UpperBound("transition", size, start, message, trajectory=trajectory)
        if fate := _fate(orbits, path, norms):
            return UpperBound("escape", size, start, fate, trajectory=trajectory)
    return None


def _fate(orbits: Orbits, path: list[Array], norms: Array) -> str:
    """Say how an orbit was lost, or nothing if it returned or may yet."""
    if not np.isfinite(norms[-1]):
        return "its orbit overflows, or leaves the domain of the map"
    if not orbits.are_allowed(path[-1][None]):
        return "its orbit breaks a limit"
    if norms[-1] >= 1e9 * norms[0]:
        return "its orbit blows up"
    *_, earlier, later = (each.max() for each in np.array_split(norms, min(4, len(norms))))
    is_away = norms[-1] > _SETTLED * norms[0] and later > 0.999 * earlier
    return f"its orbit is no nearer after {len(path) - 1:,} steps" * bool(is_away)


@np.errstate(all="ignore")
def _fixed_point_within(
    system: System, found: UpperBound | None, rays: Array, known: Array
) -> UpperBound | None:
    """Begin Newton's method where the step is shortest, for its size, along each ray."""
    sizes = np.linspace(0, found.radius, 400)[1:] if found and found.radius else np.geomspace(1e-6, 1e6, 4000)
    states = np.multiply.outer(sizes, rays[:: 1 + len(rays) // 48])
    steps = np.nan_to_num(system.norm(system.rhs(states)), nan=np.inf) / sizes[:, None]
    is_least = (steps[1:-1] < steps[:-2] * (1 - 1e-9)) & (steps[1:-1] <= steps[2:])
    for point in equilibria_from(system, np.vstack([states[1:-1][is_least][:500], known]))[:1]:
        if (size := float(system.norm(point))) < ((found and found.radius) or np.inf):
            trajectory = np.array([[0.0, 1.0], [size, size]])
            return UpperBound("escape", size, point, "it is another fixed point", trajectory=trajectory)
    return None
