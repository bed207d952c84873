"""Runs the searches for each kind of evidence, within one time budget."""

from __future__ import annotations

import contextlib
import time
from typing import Literal

import numpy as np

from roaflow.dynamics.evidence import EDGE_TIME, ESCAPE_TIME, confirm_edge, confirm_escape, confirm_transition
from roaflow.dynamics.probes import Amplitude, Flow, Lifetime, OutOfTime, Probe
from roaflow.dynamics.seeds import SeedSearch
from roaflow.system import Array

Finding = tuple[Literal["escape", "edge", "transition"], Array, str]

# Lifetimes to reach, in slowest decay times, and the number of descents for each. A short one has
# a smooth landscape and guides the next; only a long one is near enough to the boundary to confirm.
_STAGES = {4.0: 10, 6.0: 5, 9.0: 3, 14.0: 3, 40.0: 3}
_CONFIRMABLE = 9.0
_CONFIRMED_STATES = 3
_NEAR = 1.05


class Search:
    def __init__(self, flow: Flow, directions: Array, max_seconds: float) -> None:
        self._flow, self._directions, self._max_seconds = flow, directions, max_seconds
        self._deadline = time.perf_counter() + max_seconds
        self.timed_out = False

    def _smallest(self, probe: Probe, hints: list[Array], descents: int) -> list[Array]:
        """Search at a loose tolerance, and leave the flow at the tight one that confirmation needs."""
        self._flow.deadline, self._flow.tolerance = self._deadline, 1e-6
        states = SeedSearch(probe).run(self._directions, hints, descents)[:descents]
        self.timed_out = time.perf_counter() > self._deadline
        self._flow.deadline, self._flow.tolerance = self._deadline + self._max_seconds, 1e-9
        return states

    def non_returning(self) -> Finding | None:
        states: list[Array] = []
        found = None
        for lifetime, descents in _STAGES.items():
            hints, states = states, self._smallest(Lifetime(self._flow, lifetime), states, descents)
            if self.timed_out:
                return found or self._confirm(states or hints, max(lifetime, _CONFIRMABLE))
            if not states:
                break
            if lifetime >= _CONFIRMABLE and (confirmed := self._confirm(states, lifetime)):
                if found and np.linalg.norm(confirmed[1]) > _NEAR * np.linalg.norm(found[1]):
                    break
                found = confirmed
                # Past a slow saddle an escape may lie a little further on, and a later stage will reach it.
                self._flow.deadline = np.inf
                if found[0] == "escape" or self._flow.lifetime(_NEAR * found[1], ESCAPE_TIME) < np.inf:
                    break
        return found

    def _confirm(self, states: list[Array], lifetime: float) -> Finding | None:
        random = np.random.default_rng(0)
        with contextlib.suppress(OutOfTime):
            for state in states[:_CONFIRMED_STATES]:
                if escape := confirm_escape(self._flow, state):
                    return "escape", escape[0], f"its trajectory {escape[1]}"
                if (edge := confirm_edge(self._flow, state, lifetime, random)) is not None:
                    return "edge", edge, f"the edge was tracked from it for {EDGE_TIME:g} slowest decay times"
        return None

    def transition(self, amplitude: float) -> Array | None:
        # A trajectory ends once it is in the certified set, so use a level set well below the amplitude.
        P = self._flow.P
        self._flow.P = P * max(1.0, 4 / amplitude**2 / np.linalg.eigvalsh(P)[0])
        states = self._smallest(Amplitude(self._flow, amplitude), [], 10)
        confirmed = (confirm_transition(self._flow, each, amplitude, Amplitude.HORIZON) for each in states)
        return next((state for state in confirmed if state is not None), None)
