"""Climbs the degrees of ``V``: along the joint path, and by the sequence of SDPs where that will not do."""

from __future__ import annotations

import contextlib
import itertools
import logging
from collections.abc import Iterator, Sequence

import numpy as np

from roaflow.checker.certificate import Certificate
from roaflow.checker.witnesses.corners import parts_of
from roaflow.checker.witnesses.polynomial import PolynomialWitness
from roaflow.parts.run import Run
from roaflow.squares.blocks import scaled
from roaflow.squares.draft import PolynomialDraft
from roaflow.squares.region.drift import drift
from roaflow.squares.region.forecast import Forecast
from roaflow.squares.region.guess import Guess
from roaflow.squares.region.joint import JointPath
from roaflow.squares.region.sequence import Search
from roaflow.systems.extent import farthest_boundary
from roaflow.systems.geometry import inner_radius, largest_ratio
from roaflow.systems.lyapunov import PolynomialFunction
from roaflow.systems.system import Array, System

_log = logging.getLogger("roaflow")

_ROUND = 20  # steps of the path, which count as one SDP, as they cost about as much
_PATH_ROUNDS = 8
_CLOSING_STEPS, _STEPS_TO_FEASIBLE = 12, 45
_GAP_PER_TOLERANCE = 5  # the gap overstates what is left to gain by about this much
_PATH_SPREAD, _QUADRATIC_SPREAD = 3, 10  # how far a later set may stretch past such a one
# Below so many rows: the SDPs up to degree 4, and at each degree above it.
_ROUNDS = ((750, 24, 8), (1501, 14, 3), (3000, 14, 8), (np.inf, 8, 8))
_SHORT_RUNS = 30


class Climb:
    """Records ever better proofs in the `run`, from the set ``xᵀ P x ≤ 1`` times an `enlargement`."""

    def __init__(self, system: System, P: Array, enlargement: float, run: Run) -> None:
        self._system, self._run, self._is_rough = system, run, True
        self._guess = Guess.around(system, P, enlargement)
        self._spread = _QUADRATIC_SPREAD * largest_ratio(system.energy, P) ** 0.5 / inner_radius(system, P)
        self._latest: PolynomialDraft | None = None
        self.forecast = Forecast(system, self._guess.coordinates.labels, run)

    def resume(self, start: Certificate) -> bool:
        """Go on from the ``V`` and ``s`` of a certificate instead, if it has them."""
        parts = [each for each in parts_of(start.witness) if isinstance(each, PolynomialWitness)]
        if not (parts and isinstance(start.V, PolynomialFunction)):
            return False
        pairs = zip(self._system.corners, itertools.cycle(zip(parts, start.system.corners, strict=True)))
        s = [scaled(witness.s, 1 / own.decay_rate) for _, (witness, own) in pairs]
        self._guess = Guess.after(self._system, start.V, s, start.radius or 0.0)
        return True

    def through(self, degrees: Sequence[int], rounds: int | None, tolerance: float) -> None:
        """Each degree in turn, for up to so many `rounds`, until one above 4 gains next to nothing."""
        for number, degree in enumerate(degrees):
            later, before = degrees[number + 1 :], self._run.radius
            self._run.stage = f"degree {degree}" + (f" (then {', '.join(map(str, later))})" if later else "")
            if not self.follow(degree, rounds, tolerance, later):
                self._search(degree, rounds, tolerance, later)
            if degree > 4 and number and self._run.radius < before * (1 + tolerance):
                return

    def follow(self, degree: int, rounds: int | None, tolerance: float, later: Sequence[int] = ()) -> bool:
        """Take the path, if the run may and it fits. True unless that left work for a backend."""
        if not self._run.follows_path or self.forecast.is_first_order(degree):
            return False
        last_gap, spread = _GAP_PER_TOLERANCE * tolerance, self._spread if self._latest else np.inf
        best, gap, broke = None, np.inf, False
        # With odd highest terms, s V only matches dV/dt, and must outgrow it by more at each degree.
        for strength in (1.3, 5, 25) if self._system.degree % 2 else (1,):
            try:
                path = JointPath(self._guess.stronger(strength), degree, spread, last_gap)
                for best, gap in self._proofs(path, degree, rounds or _PATH_ROUNDS, later):  # noqa: B007
                    self._run.record(best.offer)
            except np.linalg.LinAlgError as error:
                _log.debug("the path broke at degree %d: %s", degree, error)
                broke = best is not None
            if best:
                break
        is_done = gap < 10 * last_gap or (best is not None and rounds is not None and not broke)
        if best and (later or not is_done):
            self._keep(best)
        self._run.handovers += not is_done
        return is_done

    def _proofs(
        self, path: JointPath, degree: int, rounds: int, later: Sequence[int]
    ) -> Iterator[tuple[PolynomialDraft, float]]:
        """Each better proof along the path, with its duality gap."""
        run, radius, last, began = self._run, 0.0, rounds * _ROUND, self._run.seconds
        for step in range(last + _STEPS_TO_FEASIBLE):
            if step < last and step % _ROUND == 0:
                run.count_solve()
            run.seconds_left = self.forecast.left(degree, later, step, run.seconds - began, path.station.gap)
            run.checkpoint(run.seconds / (run.seconds + run.seconds_left))
            path.gaps.is_closing = step >= last - _CLOSING_STEPS
            path.advance()
            run.path_steps += 1
            is_met = path.gaps.is_met(path.station) and path.station.room > 1
            if path.radius > radius and (draft := path.draft()):
                radius, best = path.radius, draft
                yield best, path.station.gap
            elif radius and is_met:
                yield best, path.station.gap
            if (radius and (is_met or step >= last - 1)) or (
                step >= _STEPS_TO_FEASIBLE and not path.is_feasible
            ):
                return

    def _keep(self, draft: PolynomialDraft) -> None:
        """Begin the next search from this proof, unless an earlier one was clearly better."""
        if self._latest is None or draft.inner.size > 0.99 * self._latest.inner.size:
            with contextlib.suppress(np.linalg.LinAlgError):  # the set may be too flat to measure
                s = [draft.s, *(each for each, _ in draft.further)]
                self._guess = Guess.after(self._system, draft.V, s, draft.inner.size)
                self._spread = (
                    _PATH_SPREAD * farthest_boundary(draft.V, self._system.energy) / draft.inner.size
                )
                self._latest, self._is_rough = draft, False

    def _search(self, degree: int, rounds: int | None, tolerance: float, later: Sequence[int]) -> None:
        """By default most SDPs go to the lowest degrees, which are cheap, and whose ``s`` suits the next."""
        rows = self.forecast.rows(degree)
        usual = next((first if degree <= 4 else then) for most, first, then in _ROUNDS if rows < most)
        self._run.seconds_left = None
        search = Search(self._guess, degree, self._spread, self._is_rough, self._run)
        is_large = self._run.follows_path and self.forecast.is_first_order(degree)
        guess = (
            drift(self._guess, degree, self._spread, rounds or _SHORT_RUNS, self._run) if is_large else None
        )
        if guess := guess or search.run(rounds or usual, tolerance):
            self._guess, self._is_rough = guess, False
