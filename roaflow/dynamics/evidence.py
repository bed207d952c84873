"""Decides what kind of evidence a long-lived state is. Times are in units of the slowest linear decay."""

from __future__ import annotations

import numpy as np

from roaflow.dynamics.probes import Flow
from roaflow.dynamics.simulation import simulate
from roaflow.system import Array

ESCAPE_TIME = 200.0
EDGE_TIME = 50.0
EDGE_NUDGE = 1e-5
_LEAD = 8.0
_START_REACHES = (3e-4, 3e-3, 3e-2)
_OVERSHOOTS = (0.0, *np.geomspace(1e-5, 4e-3, 14))


def _reference_path(flow: Flow, x: Array, duration: float) -> tuple[Array, Array]:
    """SciPy's trajectory, as times and values of ``V``, until it enters the certified set."""
    times, states = simulate(flow.system, x, duration, stop=lambda state: bool(state @ flow.P @ state <= 1))
    return times, np.sum(states @ flow.P * states, axis=1)


def confirm_escape(flow: Flow, x: Array) -> tuple[Array, str] | None:
    """A state at or just beyond `x` that returns under neither integrator, and what it does instead."""
    for overshoot in _OVERSHOOTS:
        state = x * (1 + overshoot)
        # Its neighbours must fail to return too, or this is a chance long burst and no open set.
        if any(flow.lifetime(state * (1 + nudge), ESCAPE_TIME) < np.inf for nudge in (0, 1e-7, 1e-6)):
            continue
        times, levels = _reference_path(flow, state, ESCAPE_TIME)
        if times[-1] < ESCAPE_TIME:
            if levels[-1] > 1e12 * levels[0] and levels[-1] == levels.max():
                return state, "blows up"
        elif levels[-1] > max(1.0, 1e-12 * levels[times > ESCAPE_TIME / 2].max()):  # not just a slow decay
            return state, f"has not returned after {ESCAPE_TIME:g} slowest decay times"
    return None


def confirm_edge(flow: Flow, x: Array, lifetime: float, random: np.random.Generator) -> Array | None:
    """A state near `x`, which has this `lifetime`, from which the edge can be tracked for `EDGE_TIME`.

    This is the stagger-and-step method: flow for a while, then try tiny nudges until the lifetime is
    restored. It needs no threshold for "turbulent". A mere smooth peak of the lifetime fails it,
    as no tiny nudge prolongs that.
    """
    goal, start = lifetime + _LEAD, x
    for reach in _START_REACHES:
        start, reached = _stagger(flow, start, goal, reach, 200, random)
        if reached >= lifetime + _LEAD / 2 and _tracks(flow, start, min(reached, goal), random):
            return start if _reference_path(flow, start, lifetime)[1][-1] > 1 else None
    return None


def _tracks(flow: Flow, x: Array, goal: float, random: np.random.Generator) -> bool:
    for _ in range(round(EDGE_TIME)):
        flow.lifetime(x, 1.0)
        x, reached = _stagger(flow, flow.path[-1].copy(), goal, EDGE_NUDGE, 40, random)
        if reached < goal / 2:
            return False
    return True


def _stagger(
    flow: Flow, x: Array, goal: float, reach: float, tries: int, random: np.random.Generator
) -> tuple[Array, float]:
    """The longest-lived state found within the relative distance `reach` of `x`, and its lifetime."""
    best, longest = x, flow.lifetime(x, goal)
    radius, scale = reach * np.linalg.norm(x), 0.1
    for attempt in range(tries):
        if longest >= goal:
            break
        # Spikes nest, so sizes are drawn over decades: by turns near the last that paid, and anywhere.
        size = min(
            1.0, 10 ** random.uniform(-6, 0) if attempt % 3 == 2 else scale * 10 ** random.uniform(-1.5, 1)
        )
        direction = random.standard_normal(len(x))
        trial = best + radius * size * direction / np.linalg.norm(direction)
        if np.linalg.norm(trial - x) <= radius and (found := flow.lifetime(trial, goal)) > longest:
            best, longest, scale = trial, found, size
    return best, longest


def confirm_transition(flow: Flow, x: Array, amplitude: float, horizon: float) -> Array | None:
    """`x` or a state just beyond it whose norm reaches `amplitude` under SciPy's integrator."""
    for overshoot in _OVERSHOOTS:
        state = x * (1 + overshoot)
        states = simulate(
            flow.system, state, horizon, stop=lambda each: bool(np.linalg.norm(each) >= amplitude)
        )[1]
        if np.linalg.norm(states[-1]) >= amplitude:
            return state
    return None
