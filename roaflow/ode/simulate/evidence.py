"""Decides what kind of evidence a long-lived state is. Times are in units of the slowest linear decay."""

import numpy as np

from roaflow.ode.simulate.fate import ESCAPE_TIME, LONGEST_TIME, blew_up, escape_of
from roaflow.ode.simulate.flow import Flow
from roaflow.ode.simulate.probes import Amplitude
from roaflow.ode.simulate.simulation import Stop
from roaflow.support.arrays import Array

EDGE_TIME = 50.0
EDGE_NUDGE = 1e-5
_LEAD = 8.0
_START_REACHES = (3e-4, 3e-3, 3e-2)
_OVERSHOOTS = (0.0, *np.geomspace(1e-5, 4e-3, 14))


def _reference_stays_away(flow: Flow, x: Array, duration: float) -> bool:
    """Whether SciPy's trajectory blows up, or is followed for all of `duration` and does not return."""
    flow.lifetime(x, duration, reference=True)
    return flow.stop == Stop.HORIZON or blew_up(flow)


def confirm_escape(flow: Flow, x: Array, most: float = np.inf) -> tuple[Array, str] | None:
    """A state at or just beyond `x` that returns under neither integrator, and what it does instead.

    It lies beyond `x` by no more than the share `most`.
    """
    for overshoot in (each for each in _OVERSHOOTS if each <= most):
        state = x * (1 + overshoot)
        # Its neighbours must fail to return too, or this is a chance long burst and no open set.
        if any(flow.lifetime(state * (1 + nudge), ESCAPE_TIME) < np.inf for nudge in (1e-7, 1e-6)):
            continue
        escape = escape_of(flow, state)
        if escape and _reference_stays_away(flow, state, escape.reference_time):
            return state, escape.description
    return None


def confirm_edge(flow: Flow, x: Array, lifetime: float, random: np.random.Generator) -> Array | None:
    """A state near `x`, which has this `lifetime`, from which the edge can be tracked for `EDGE_TIME`.

    This is the stagger-and-step method: flow for a while, then try tiny nudges until the lifetime is
    restored. It needs no threshold for "turbulent". A smooth peak of the lifetime or a slow
    transient fails it, as no tiny nudge prolongs those.
    """
    goal, start = lifetime + _LEAD, x
    for reach in _START_REACHES:
        start, reached = _stagger(flow, start, goal, reach, 200, random)
        if reached >= lifetime + _LEAD / 2 and _tracks(flow, start, min(reached, goal), random):
            return start if _reference_stays_away(flow, start, lifetime) else None
    return None


def _tracks(flow: Flow, x: Array, goal: float, random: np.random.Generator) -> bool:
    """Whether nudges keep the lifetime near `goal` for `EDGE_TIME`, beyond what `x` has of its own."""
    own = flow.lifetime(x, LONGEST_TIME)
    if own == np.inf:  # it lingers for ever, or its integration failed, and it was no escape
        return False
    for wait in [max(own - goal, 0.0) + 1] + [1.0] * round(EDGE_TIME - 1):
        flow.lifetime(x, wait)
        x, reached = _stagger(flow, flow.path[-1].copy(), goal, EDGE_NUDGE, 40, random)
        if reached < goal / 2 or flow.stop not in (Stop.HORIZON, Stop.RETURNED):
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


def confirm_reach(probe: Amplitude, x: Array) -> Array | None:
    """`x` or a state just beyond it that reaches the probe's goal under SciPy's integrator."""
    for overshoot in _OVERSHOOTS:
        state = x * (1 + overshoot)
        probe.flow.lifetime(state, probe.HORIZON, reference=True)
        if probe.sizes(probe.flow.path).max() >= probe.goal:
            return state
    return None
