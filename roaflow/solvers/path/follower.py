"""`Path`: all that a search needs to follow the path through its own program."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from roaflow.arithmetic.squares import Squares
from roaflow.solvers.path.factored import FactoredPoint
from roaflow.solvers.path.factors import ways_to_factor
from roaflow.solvers.path.identities import Identities
from roaflow.solvers.path.iterate import PathPoint
from roaflow.solvers.path.stepper import Direction, Goal, PathStepper
from roaflow.solvers.squares.conditions import Condition
from roaflow.solvers.squares.expressions import AffinePolynomial
from roaflow.solvers.squares.program import SosProgram
from roaflow.support.arrays import Array

_LONGEST_MOVE = 0.7  # in the relative changes that are damped
_DAMPING_TRIES = 5


class Reached(NamedTuple):
    """A point that meets every condition, with the blocks of each and of its multiplier."""

    unknowns: Array
    squares: dict[Condition, Squares]
    multipliers: dict[Condition, Squares]


class Path:
    """The path through a `program`, whose multipliers are unknowns too. There are `size` unknowns in all.

    Whatever needs the linear system raises `LinAlgError` if the path has broken.
    `error_growth` is the last step's error, over the rounding of its factors.
    """

    def __init__(self, program: SosProgram) -> None:
        self._identities = Identities(program)
        self.size, self.error_growth = self._identities.size, 0.0
        self._ways, self._damping = ways_to_factor(self._identities.cones.each), 0.02
        self._factored: FactoredPoint | None = None

    def multiplier(self, condition: Condition) -> AffinePolynomial:
        return self._identities.multipliers[condition].polynomial

    def start(
        self, unknowns: Array, linear: np.ndarray, gap: float, measures: Sequence[tuple[float, Array]]
    ) -> None:
        """A repair may move the `linear` unknowns, of which no two multiply each other.

        Each condition, and then each multiplier, has a measure: a mass, and the widths of its ellipsoid.
        """
        cones = self._identities.cones
        pairs = zip(cones.each, measures, strict=True)
        moments = np.concatenate([mass * cone.uniform_moments(widths) for cone, (mass, widths) in pairs])
        self._iterate, self._linear = PathPoint.centred(cones, unknowns, moments, gap), linear

    @property
    def factored(self) -> FactoredPoint:
        if self._factored is None:
            self._factored = FactoredPoint(self._identities, self._iterate, self._ways, self._linear)
        return self._factored

    @property
    def unknowns(self) -> Array:
        return self._iterate.unknowns

    @property
    def gap(self) -> float:
        return self.factored.gap

    @property
    def repairs(self) -> float:
        """How many times over the residual could be repaired. Above 1, the point is feasible."""
        return self.factored.repairs

    def relative_change(self, condition: Condition) -> Array:
        """The matrix that takes a step to the change of this condition's multiplier, as in ``‖s⁻¹ ds‖``."""
        (s, cone), cones = self._identities.multipliers[condition], self._identities.cones
        root = np.linalg.cholesky(
            cones.each[cone].schur(cones.matrices(self._iterate.grams)[cones.blocks[cone]], 1)
        )
        rows = np.zeros((len(root), self.size))
        rows[:, s.unknowns] = np.linalg.inv(root)
        return rows

    def step(self, goal: Goal) -> None:
        """For a goal whose free unknowns are all linear."""
        direction = PathStepper(self.factored, goal, np.zeros((0, self.size))).direction()
        self._move(direction.taken(self.factored, direction.length), direction)

    def damped_step(self, goal: Goal, changes: Array, allowed_harm: float) -> None:
        """Restrain ``changes @ step`` while the products of unknowns leave a residual too large to repair."""
        factored = self.factored
        for _ in range(_DAMPING_TRIES):  # each reuses the factors of H
            direction = PathStepper(factored, goal, self._damping**0.5 * changes).direction()
            move = max(float(np.linalg.norm(changes @ direction.unknowns)), 1e-9)
            iterate = direction.taken(factored, length := min(direction.length, _LONGEST_MOVE / move))
            harm = factored.harm(factored.residual_at(iterate) - (1 - length) * factored.residual)
            if harm < allowed_harm * length:
                is_gentle = 3 * harm < allowed_harm * length
                self._damping = max(self._damping / 3, 1e-7) if is_gentle else self._damping
                break
            self._damping *= 4
        self._move(iterate, direction)

    def _move(self, iterate: PathPoint, direction: Direction) -> None:
        self.error_growth = direction.error / self.factored.newton.precision
        self._iterate, self._ways = iterate, self.factored.ways_after(direction.error)
        self._factored = None  # now, as its factors are the bulk of the memory

    def change_coordinates(
        self, program: SosProgram, change: Array, polynomials: Sequence[AffinePolynomial]
    ) -> None:
        """Go on in the same `program`, posed for ``y = change @ new``. It has these `polynomials`."""
        multipliers = [each.polynomial for each in self._identities.multipliers.values()]
        self._identities, self._factored = Identities(program), None
        self._iterate = self._iterate.in_coordinates(self._identities, change, [*polynomials, *multipliers])

    def reached(self) -> Reached | None:
        """The point, repaired, if its blocks are then definite beyond rounding."""
        if (found := self.factored.proof()) is None:
            return None
        (unknowns, blocks), identities = found, self._identities
        return Reached(
            unknowns,
            {condition: blocks[cone] for condition, cone in identities.cone_of.items()},
            {condition: blocks[each.cone] for condition, each in identities.multipliers.items()},
        )
