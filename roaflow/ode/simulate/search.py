"""Runs the searches for each kind of evidence, within one time budget."""

import contextlib
import functools
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.ode.prove.equilibria import random_starts
from roaflow.ode.simulate.evidence import EDGE_TIME, confirm_edge, confirm_escape, confirm_reach
from roaflow.ode.simulate.fate import ESCAPE_TIME, escape_of
from roaflow.ode.simulate.flow import Flow, OutOfTime
from roaflow.ode.simulate.probes import Amplitude, Breach, Lifetime, Probe
from roaflow.ode.simulate.saddles import Finding, Saddles, slowest_points
from roaflow.ode.simulate.seeds import RaySearch, plain_scan
from roaflow.ode.simulate.subspaces import promising_flows
from roaflow.support.arrays import Array

# Lifetimes to reach, in slowest decay times, and the number of descents for each. A short one has
# a smooth landscape and guides the next; only a long one is near enough to the boundary to confirm.
_STAGES = {4.0: 10, 6.0: 5, 9.0: 3, 14.0: 3, 40.0: 3}
_CONFIRMABLE = 9.0
_CONFIRMED_STATES = 3
_RETRIES, _WORTH_RETRYING = 4, 1.001
_NEAR, _SAME = 1.05, 1e-4
_WORTH_CONFIRMING, _ABOVE_CEILING = 0.9995, 4  # times the bound from the saddles
_NEWTON_WORK = 3e7
_STAGE_WORK = 3e8  # for the first scan, and for each stage that only refines a bound in hand
_BESIDE_SADDLE_WORK = 8e8  # for each stage, where a saddle gave a bound and no ray escapes
_MANY_STATES = 40  # from which symmetric subspaces are searched first
_SUBSPACE_SHARE = 0.7
_SHOWN_TIME = 25.0
_OVERTIME = 0.7  # of the budget, for confirming


class BoundSearch:
    """`started` is when the budget began, and `name` words an equilibrium for the user.

    `best` is the smallest bound so far, and `stage` says what is being done. `saw_slow_state` says that a
    long-lived state was no bound.
    """

    def __init__(
        self,
        flow: Flow,
        directions: Array,
        started: float,
        max_seconds: float,
        name: Callable[[Array], str] = str,
    ) -> None:
        self._flow, self._directions, self._saddles = flow, directions, Saddles(flow, name)
        self._name = name
        self._deadline = started + max_seconds
        self._last_deadline = self._deadline + _OVERTIME * max_seconds
        self._hints: list[Array] = []
        self._steady: Finding | None = None
        self._moving: Finding | None = None
        self.stage, self.timed_out, self.saw_slow_state, self.cut_subspace_short = "", False, False, False

    @property
    def best(self) -> Finding | None:
        return min(filter(None, [self._moving, self._steady]), key=lambda each: each.size, default=None)

    @property
    def _ceiling(self) -> float:
        return self._steady.size if self._steady else np.inf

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
            states = RaySearch(probe, _ABOVE_CEILING * self._ceiling).run(self._directions, hints, descents)
        return states[:descents]

    def start_from(self, states: Array) -> bool:
        """Try known states, as starts for Newton's method and as rays. True if one led to an equilibrium."""
        self._hints += list(states)
        self._directions = np.vstack(
            [states / np.linalg.norm(states, axis=1, keepdims=True), self._directions]
        )
        self._by_saddles(states)
        return bool(self._saddles.sizes)

    def non_returning(self, seed: int) -> Finding | None:
        """Cheap bounds first, so that a short budget has an answer, and then better ones."""
        system = self._flow.system
        if system.n >= _MANY_STATES and not system.has_functions:
            self._by_subspaces(seed)
        self._by_saddles(random_starts(system, int(np.clip(_NEWTON_WORK / system.n**3, 30, 600)), seed))
        is_escape = self._steady is not None and self._steady.kind == "escape"
        rough = self._steady.state if self._steady and is_escape else self._scan()
        unfinished = self._refine(rough)
        if (
            rough is not None
            and not is_escape
            and (self.best is None or np.linalg.norm(rough) < self.best.size)
        ):
            self._moving = self._confirm([rough], max(_STAGES)) or self._moving
        if unfinished and (salvaged := self._salvage(unfinished)):
            self._moving = min(filter(None, [self._moving, salvaged]), key=lambda each: each.size)
        return self.best

    def _by_subspaces(self, seed: int) -> None:
        """Search the most promising symmetric subspaces, each with a share of the time that is left."""
        self.stage = "choosing symmetric subspaces"
        for flow, basis, rays in promising_flows(self._flow, len(self._directions), seed, self._deadline):
            if (now := time.perf_counter()) > self._deadline:
                return
            self.stage = f"searching a symmetric subspace of {flow.system.n} states"
            seconds = _SUBSPACE_SHARE * (self._deadline - now)
            inner = BoundSearch(flow, rays, now, seconds, functools.partial(self._name_within, basis))
            found = inner.non_returning(seed)
            self.cut_subspace_short |= inner.timed_out
            if found and found.size < self._ceiling:
                message = f"within a symmetric subspace of {flow.system.n} states, {found.message}"
                path = None if found.path is None else found.path @ basis.T
                self._steady = found._replace(state=basis @ found.state, message=message, path=path)
                self._hints.append(self._steady.state)

    def _name_within(self, basis: Array, state: Array) -> str:
        return self._name(basis @ state)

    def _by_saddles(self, starts: Array) -> None:
        """Lower the bound by the equilibria that these states lead to, and by their stable manifolds."""
        self.stage, found = "looking for equilibria", []
        with self._confirming():
            found = self._saddles.new_from(starts)
        for finding in map(self._saddles.itself, found[:1]):
            self._steady = finding if finding.size < self._ceiling else self._steady
        for at in found:
            self.stage, nodes = "following a saddle's stable manifold", None
            with self._searching(), np.errstate(all="ignore"):
                nodes = self._saddles.nodes(at, is_nearest=at is found[0])
            self._hints.append(at.saddle if nodes is None else nodes[0])
            if nodes is not None and np.linalg.norm(nodes[0]) < (1 - _SAME) * self._ceiling:
                with self._confirming(), np.errstate(all="ignore"):
                    self._steady = self._saddles.confirm(at, nodes) or self._steady
        if found and self._steady and self._steady.kind == "edge":
            self._try_just_beyond(self._steady.state)

    def _try_just_beyond(self, edge: Array) -> None:
        """An escape is the plainer evidence, as any simulation shows it."""
        if np.linalg.norm(edge) * (1 + _SAME) < min(self._saddles.sizes):
            with self._confirming(2 * _STAGE_WORK):
                if escape := confirm_escape(self._flow, edge * (1 + _SAME / 10), _SAME / 2):
                    self._steady = Finding("escape", escape[0], f"its trajectory {escape[1]}")

    def _by_lingering(self, states: list[Array]) -> None:
        """Near a saddle that repels far faster than the origin attracts, the lifetime grows so slowly that no
        state in float64 reaches a confirmable one. The saddle itself is then found where they linger.
        """
        points: list[Array] = []
        with self._confirming(_STAGE_WORK):
            points += slowest_points(
                self._flow, sorted(states, key=lambda each: each @ each)[:10], _CONFIRMABLE
            )
        if points:
            self._by_saddles(np.array(points))

    def _scan(self) -> Array | None:
        """Return a state on one of the rays that escapes, as far as one integrator can tell."""
        self.stage = "scanning rays"
        with self._searching(_STAGE_WORK):
            state = plain_scan(Lifetime(self._flow, max(_STAGES)), self._directions, self._ceiling)
        with self._confirming(2 * _STAGE_WORK):
            return state if state is not None and escape_of(self._flow, state) else None
        return None

    def _refine(self, rough: Array | None) -> list[Array]:
        """Returns the states that were in hand if time ran out before any was confirmed."""
        states: list[Array] = [] if rough is None else [rough]
        work = _STAGE_WORK if rough is not None else _BESIDE_SADDLE_WORK if self._steady else np.inf
        for lifetime, descents in _STAGES.items():
            self.stage = f"seeking states that last {lifetime:g} decay times"
            probe, hints, self._hints = Lifetime(self._flow, lifetime), states + self._hints, []
            states = self._smallest(probe, hints, descents, work)
            if self.timed_out:
                return [] if self._moving else self._promising(states or hints)
            self._by_lingering(states + probe.spikes)
            if not (states := self._promising(states)):
                break
            if lifetime >= _CONFIRMABLE and (confirmed := self._confirm(states, lifetime)):
                if self._moving and confirmed.size > _NEAR * self._moving.size:
                    break
                self._moving = confirmed
                if confirmed.kind == "escape" or not self._stays_away(_NEAR * confirmed.state):
                    break
        return []

    def _promising(self, states: list[Array]) -> list[Array]:
        return [each for each in states if np.linalg.norm(each) < _WORTH_CONFIRMING * self._ceiling]

    def _stays_away(self, state: Array) -> bool:
        """Past a slow saddle an escape may lie a little further on, and a later stage will reach it."""
        with self._confirming():
            return self._flow.lifetime(state, ESCAPE_TIME) == np.inf
        return False

    def _salvage(self, states: list[Array]) -> Finding | None:
        """The states of an early stage lie well inside the boundary, so follow their rays out to it."""
        with self._limited(self._last_deadline, 1e-6):
            states = RaySearch(Lifetime(self._flow, _CONFIRMABLE)).beyond(states[:_CONFIRMED_STATES])
        return self._confirm(states, _CONFIRMABLE)

    def _confirm(self, states: list[Array], lifetime: float) -> Finding | None:
        self.stage, random = "confirming", np.random.default_rng(0)
        with self._confirming():
            for state in states[:_CONFIRMED_STATES]:
                if escape := confirm_escape(self._flow, state):
                    return Finding("escape", escape[0], f"its trajectory {escape[1]}")
                if (edge := confirm_edge(self._flow, state, lifetime, random)) is not None:
                    tracked = f"the edge was tracked from it for {EDGE_TIME:g} slowest decay times"
                    return Finding("edge", self._retried(states[0], edge, lifetime, random), tracked)
                self.saw_slow_state = True
        return None

    def _retried(self, smallest: Array, edge: Array, lifetime: float, random: np.random.Generator) -> Array:
        """Random nudges can lose a true edge. So once there is an `edge`, try the `smallest` state again."""
        if np.linalg.norm(edge) <= _WORTH_RETRYING * np.linalg.norm(smallest):
            return edge
        with contextlib.suppress(OutOfTime):
            for _ in range(_RETRIES):
                if (nearer := confirm_edge(self._flow, smallest, lifetime, random)) is not None:
                    return min(nearer, edge, key=np.linalg.norm)
        return edge

    def transition(self, amplitude: float) -> Array | None:
        # A trajectory ends once it is in the certified set, so use a level set well below the amplitude.
        P = self._flow.P
        self._flow.P = P * max(1.0, 4 / amplitude**2 / np.linalg.eigvalsh(P)[0])
        return self._smallest_to_reach(Amplitude(self._flow, amplitude))

    def breach(self, limits: Sequence[Polynomial], names: Sequence[str]) -> Finding | None:
        """Return the smallest state whose trajectory breaks one of these.

        The certified set must obey them.
        """
        self.stage, probe = "looking for a solution that breaks a limit", Breach(self._flow, limits)
        if (state := self._smallest_to_reach(probe)) is not None:
            name = names[probe.nearest(self._flow.path)]
            self._steady = Finding("escape", state, f"its trajectory breaks the limit {name}")
        return self._steady

    def _smallest_to_reach(self, probe: Amplitude) -> Array | None:
        states = self._smallest(probe, [], 10)
        with self._confirming():
            confirmed = (confirm_reach(probe, each) for each in states)
            return next((state for state in confirmed if state is not None), None)
        return None

    def trajectory(self, found: Finding) -> tuple[Array, Array]:
        """Some hundreds of times, and the norm at each."""
        times, path = found.times, found.path
        if times is None or path is None:
            times, path = np.zeros(1), found.state[None]
            with self._limited(np.inf, 1e-9, _STAGE_WORK):
                self._flow.lifetime(found.state, _SHOWN_TIME)
                times, path = self._flow.times, self._flow.path
        kept = slice(None, None, len(times) // 600 + 1)
        return times[kept].copy(), np.linalg.norm(path[kept], axis=1)
