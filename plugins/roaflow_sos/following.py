"""The search that follows the joint path, within the budget."""

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from roaflow import Array, Run, System
from roaflow.ode.prove.polynomial_draft import PolynomialDraft
from roaflow_sos.forecast import Forecast
from roaflow_sos.guess import Effort, Guess, Outcome, StartingPoint
from roaflow_sos.joint import JointPath


@dataclass(frozen=True)
class _Settings:
    rounds: int = 8  # at each degree, by default
    steps_per_round: int = 20  # they count as one SDP, as they cost about as much
    closing_steps: int = 12  # the last so many head for the final gap
    steps_to_feasible: int = 45  # a path that has no proof by then is given up
    gap_per_tolerance: float = 5  # the gap overstates what is left to gain by about this much
    stretch: float = 3  # how much thinner than the last degree's a set may be
    strengths: tuple[float, ...] = (1.3, 5, 25)  # for odd highest terms, which s V only just matches


SETTINGS = _Settings()


@dataclass(frozen=True)
class Following:
    system: System
    forecast: Forecast
    run: Run

    def improve(self, starting_point: StartingPoint, degree: int, effort: Effort) -> Outcome:
        last_gap = SETTINGS.gap_per_tolerance * effort.tolerance
        spread = starting_point.spread if starting_point.radius else np.inf
        best, gap, broke = None, np.inf, False
        for strength in SETTINGS.strengths if self.system.degree % 2 else (1,):
            try:
                joint = JointPath(starting_point.guess().stronger(strength), degree, spread, last_gap)
                for best, gap in self._proofs(joint, degree, effort):  # noqa: B007
                    self.run.record(best.offer)
            except np.linalg.LinAlgError as error:
                logging.getLogger("roaflow").debug("the path broke at degree %d: %s", degree, error)
                broke = best is not None
            if best:
                break
        spent_its_rounds = best is not None and effort.rounds is not None and not broke
        is_done = gap < 10 * last_gap or spent_its_rounds
        self.run.tally["handovers"] += not is_done
        is_needed = effort.later or not is_done
        return Outcome(self._after(best, starting_point) if best and is_needed else starting_point, is_done)

    def _proofs(
        self, joint: JointPath, degree: int, effort: Effort
    ) -> Iterator[tuple[PolynomialDraft, float]]:
        """Yield each better proof along the path, with its duality gap."""
        run, radius, began = self.run, 0.0, self.run.seconds
        last = (effort.rounds or SETTINGS.rounds) * SETTINGS.steps_per_round
        for step in range(last + SETTINGS.steps_to_feasible):
            if step < last and step % SETTINGS.steps_per_round == 0:
                run.count_solve()
            run.seconds_left = self.forecast.left(
                degree, effort.later, step, run.seconds - began, joint.path.gap
            )
            run.checkpoint(run.seconds / (run.seconds + run.seconds_left))
            joint.is_closing = step >= last - SETTINGS.closing_steps
            joint.advance()
            run.tally["path_steps"] += 1
            if joint.radius > radius and (draft := joint.draft()):
                radius, best = joint.radius, draft
                yield best, joint.path.gap
            elif radius and joint.has_converged:
                yield best, joint.path.gap
            is_finished = radius and (joint.has_converged or step >= last - 1)
            is_hopeless = step >= SETTINGS.steps_to_feasible and not joint.is_feasible
            if is_finished or is_hopeless:
                return

    def _after(self, proof: PolynomialDraft, starting_point: StartingPoint) -> StartingPoint:
        """Go on from this proof, unless an earlier one was clearly better."""
        if proof.V.degree == 2 and self.system.is_quadratic:
            starting_point = replace(starting_point, multipliers=list(_forms(proof)))
        if (radius := proof.inner.size) > 0.99 * starting_point.radius:
            with contextlib.suppress(np.linalg.LinAlgError):  # the set may be too flat to measure
                guess = Guess.after(self.system, proof.V, proof.multipliers, radius)
                return starting_point.at(guess, spread=SETTINGS.stretch * proof.spread, radius=radius)
        return starting_point


def _forms(proof: PolynomialDraft) -> Iterator[Array]:
    """Yield each corner's ``s``, as a form in ``x``."""
    inverse = np.linalg.inv(proof.V.T)
    for blocks in proof.multipliers:
        yield inverse.T @ sum(each.polynomial(len(inverse)).quadratic_form for each in blocks) @ inverse
