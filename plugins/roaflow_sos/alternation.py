"""The search for an ellipsoid by turns: one SDP raises the level of ``P``, and one changes its shape."""

from dataclasses import dataclass

import numpy as np

from roaflow import Array, Run, System
from roaflow.ode.prove.block_sos import INTERIOR_POINT_ROWS, solve_block_level
from roaflow.ode.prove.gram import gram_unknowns
from roaflow.ode.prove.hardness import hardest_corner
from roaflow.ode.prove.quadratic import with_more_decay
from roaflow.ode.prove.sos import MAX_SOS_UNKNOWNS
from roaflow.ode.prove.symmetry import same_label, sign_labels
from roaflow.solvers.squares.sizes import moment_count, require_memory
from roaflow_sos.block_steps import BlockSteps
from roaflow_sos.forecast import level_cost
from roaflow_sos.guess import DegreeSearch, Effort, Outcome, StartingPoint
from roaflow_sos.steps import Steps


@dataclass(frozen=True)
class _Settings:
    rounds: int = 40  # by default
    round_cost: float = 3  # in level steps
    many_unknowns: int = 900  # past this, moments are quicker than Gram entries
    decay_margin: float = 5e-5  # of the slowest rate, which keeps Aᵀ P + P A clear of singular
    first_order_margin: float = 0.01  # the same for a first-order solver
    first_order_tolerance: float = 3e-3  # it cannot tell a smaller gain from its own error
    trusts: tuple[float, float, float] = (2e-3, 0.3, 3.0)  # the least, first and widest change of shape


SETTINGS = _Settings()


class Alternation:
    """Searches a quadratic system. For a range, it only raises the level of the shape that it is given."""

    def __init__(self, system: System, run: Run) -> None:
        self._system, self._labels, self._run = system, sign_labels(system), run
        most_entries = SETTINGS.many_unknowns if run.backend.takes_equalities else MAX_SOS_UNKNOWNS
        self._by_moments = gram_unknowns(self._labels) > most_entries
        is_large = moment_count(self._labels, 2) > INTERIOR_POINT_ROWS
        self.is_first_order = self._by_moments and run.backend.takes_large and is_large
        self._margin = SETTINGS.first_order_margin if self.is_first_order else SETTINGS.decay_margin

    def require_memory(self) -> None:
        if self._by_moments and any(each.S.any() for each in self._system.quadratic_corners):
            self._run.backend.require_equalities("sos for so many states", "; or use the method 'tensor'")
            task = f"sos for {self._system.n} states"
            require_memory(self._labels, 2, task, "; use the method 'tensor'", self.is_first_order)

    def improve(self, starting_point: StartingPoint, degree: int, effort: Effort) -> Outcome:
        rounds, tolerance = effort.rounds or SETTINGS.rounds, effort.tolerance
        if self.is_first_order:
            affordable = max(effort.cost / level_cost(self._labels) - 1, 0) / SETTINGS.round_cost
            rounds = effort.rounds or int(min(rounds, affordable))
            tolerance = max(tolerance, SETTINGS.first_order_tolerance)
        self.alternate(starting_point.P, rounds, tolerance)
        return Outcome(starting_point)

    def alternate(self, P: Array, rounds: int, tolerance: float = 0.0) -> None:
        system, labels, run, P = self._system, self._labels, self._run, P * same_label(self._labels)
        if self._by_moments:
            P = with_more_decay(hardest_corner(system), P, labels, self._margin)
        if len(system.corners) == 1:
            _by_turns(
                (BlockSteps if self._by_moments else Steps)(
                    system.quadratic_corners[0], labels, self._margin, run
                ),
                P,
                rounds,
                tolerance,
            )
            return
        levels = [
            solve_block_level(each, P, labels, run.solve) for each in system.quadratic_corners if each.S.any()
        ]
        if all(levels):
            run.record(P / min(each.gain for each in levels if each) ** 2)


@dataclass(frozen=True)
class Polished:
    """The path, and then one level step. That takes what the path's last gap left, and is the witness."""

    path: DegreeSearch
    alternation: Alternation
    run: Run

    def improve(self, starting_point: StartingPoint, degree: int, effort: Effort) -> Outcome:
        if (outcome := self.path.improve(starting_point, degree, effort)).is_done:
            self.alternation.alternate(self.run.best().P, rounds=0)
        return outcome


def _by_turns(steps: Steps | BlockSteps, P: Array, rounds: int, tolerance: float) -> None:
    least_trust, trust, widest_trust = SETTINGS.trusts
    if (point := steps.first_level(P)) is None:
        return
    for _ in range(rounds):
        shape = steps.shape(point, trust)
        trial = None if shape is None else steps.level(shape[0])
        predicted = np.inf if shape is None else shape[1] / point.radius - 1
        gained = trial.radius / point.radius - 1 if trial else -1.0
        if trial and gained > 0:
            point = trial
        if predicted < tolerance or trust < least_trust:
            return
        if gained > 0.7 * predicted:
            trust = min(2 * trust, widest_trust)
        elif gained < 0.3 * predicted:
            trust /= 3
