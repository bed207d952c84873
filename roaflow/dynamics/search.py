"""Runs the searches for each kind of evidence, within one time budget."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from roaflow.dynamics.evidence import EDGE_TIME, confirm_edge, confirm_escape, confirm_transition
from roaflow.dynamics.fate import ESCAPE_TIME, escape_of
from roaflow.dynamics.flow import Flow, OutOfTime
from roaflow.dynamics.probes import Amplitude, Lifetime, Probe
from roaflow.dynamics.seeds import SeedSearch, plain_scan
from roaflow.systems.system import Array

# Lifetimes to reach, in slowest decay times, and the number of descents for each. A short one has
# a smooth landscape and guides the next; only a long one is near enough to the boundary to confirm.
_STAGES = {4.0: 10, 6.0: 5, 9.0: 3, 14.0: 3, 40.0: 3}
_CONFIRMABLE = 9.0
_CONFIRMED_STATES = 3
_NEAR = 1.05
_STAGE_WORK = 3e8  # for the first scan, and for each stage that only refines a bound in hand
_OVERTIME = 0.7  # of the budget, for confirming


class Finding(NamedTuple):
    kind: Literal["escape", "edge", "transition"]
    state: Array
    message: str

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.state))


class Search:
    """`started` is when the budget began. `saw_slow_state` says that a long-lived state was no bound."""

    def __init__(self, flow: Flow, directions: Array, started: float, max_seconds: float) -> None:
        self._flow, self._directions = flow, directions
        self._deadline = started + max_seconds
        self._last_deadline = self._deadline + _OVERTIME * max_seconds
        self.timed_out = self.saw_slow_state = False

    @contextlib.contextmanager
    def _limited(self, deadline: float, tolerance: float, work: float = np.inf) -> Iterator[None]:
        flow = self._flow
        flow.deadline, flow.tolerance, flow.work_limit = deadline, tolerance, flow.work + work
        with contextlib.suppress(OutOfTime):
            yield
        self.timed_out = time.perf_counter() > self._deadline

    def _searching(self, work: float = np.inf) -> contextlib.AbstractContextManager[None]:
        return self._limited(self._deadline, 1e-6, work)

    def _confirming(self, work: float = np.inf) -> contextlib.AbstractContextManager[None]:
        return self._limited(self._last_deadline, 1e-9, work)

    def _smallest(self, probe: Probe, hints: list[Array], descents: int, work: float = np.inf) -> list[Array]:
        with self._searching(work):
            states = SeedSearch(probe).run(self._directions, hints, descents)
        return states[:descents]

    def non_returning(self) -> Finding | None:
        """A cheap bound first, so that a short budget has an answer, and then a better one."""
        rough = self._scan()
        found, unfinished = self._refine(rough)
        if rough is not None and (found is None or np.linalg.norm(rough) < found.size):
            found = self._confirm([rough], max(_STAGES)) or found
        if unfinished:
            salvaged = self._salvage(unfinished)
            found = min(filter(None, [found, salvaged]), key=lambda each: each.size, default=None)
        return found

    def _scan(self) -> Array | None:
        """A state on one of the rays that escapes, as far as one integrator can tell."""
        with self._searching(_STAGE_WORK):
            state = plain_scan(Lifetime(self._flow, max(_STAGES)), self._directions)
        with self._confirming(2 * _STAGE_WORK):
            return state if state is not None and escape_of(self._flow, state) else None
        return None

    def _refine(self, rough: Array | None) -> tuple[Finding | None, list[Array]]:
        """The best finding, and the states that were in hand if time ran out before any was confirmed."""
        states: list[Array] = [] if rough is None else [rough]
        found = None
        for lifetime, descents in _STAGES.items():
            probe, hints = Lifetime(self._flow, lifetime), states
            states = self._smallest(probe, hints, descents, np.inf if rough is None else _STAGE_WORK)
            if self.timed_out:
                return found, [] if found else states or hints
            if not states:
                break
            if lifetime >= _CONFIRMABLE and (confirmed := self._confirm(states, lifetime)):
                if found and confirmed.size > _NEAR * found.size:
                    break
                found = confirmed
                if found.kind == "escape" or not self._stays_away(_NEAR * found.state):
                    break
        return found, []

    def _stays_away(self, state: Array) -> bool:
        """Past a slow saddle an escape may lie a little further on, and a later stage will reach it."""
        with self._confirming():
            return self._flow.lifetime(state, ESCAPE_TIME) == np.inf
        return False

    def _salvage(self, states: list[Array]) -> Finding | None:
        """The states of an early stage lie well inside the boundary, so follow their rays out to it."""
        with self._limited(self._last_deadline, 1e-6):
            states = SeedSearch(Lifetime(self._flow, _CONFIRMABLE)).beyond(states[:_CONFIRMED_STATES])
        return self._confirm(states, _CONFIRMABLE)

    def _confirm(self, states: list[Array], lifetime: float) -> Finding | None:
        random = np.random.default_rng(0)
        with self._confirming():
            for state in states[:_CONFIRMED_STATES]:
                if escape := confirm_escape(self._flow, state):
                    return Finding("escape", escape[0], f"its trajectory {escape[1]}")
                if (edge := confirm_edge(self._flow, state, lifetime, random)) is not None:
                    tracked = f"the edge was tracked from it for {EDGE_TIME:g} slowest decay times"
                    return Finding("edge", edge, tracked)
                self.saw_slow_state = True
        return None

    def transition(self, amplitude: float) -> Array | None:
        # A trajectory ends once it is in the certified set, so use a level set well below the amplitude.
        P = self._flow.P
        self._flow.P = P * max(1.0, 4 / amplitude**2 / np.linalg.eigvalsh(P)[0])
        states = self._smallest(Amplitude(self._flow, amplitude), [], 10)
        with self._confirming():
            confirmed = (
                confirm_transition(self._flow, each, amplitude, Amplitude.HORIZON) for each in states
            )
            return next((state for state in confirmed if state is not None), None)
        return None
