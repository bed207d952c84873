"""One step along the path: a Newton direction, its correctors, and its refinement."""

from typing import NamedTuple

import numpy as np

from roaflow.solvers.path.factored import FactoredPoint
from roaflow.solvers.path.iterate import PathPoint
from roaflow.support.arrays import Array

_TO_BOUNDARY = 0.75
_CORRECTORS = 3
_REFINEMENTS = 4
_ACCURATE = 1e-3


class Goal(NamedTuple):
    """Head for the point with this duality `gap`, for an objective with this `gradient`, to be minimised.

    Only the `free` unknowns follow the equations. The others move by `shift`.
    """

    gap: float
    gradient: Array
    free: np.ndarray
    shift: Array


class Direction(NamedTuple):
    """`grams` and `hankels` are in the scaled frame. `error` is the relative size of the first refinement."""

    unknowns: Array
    moments: Array
    grams: Array
    hankels: Array
    length: float
    error: float = 0.0

    def taken(self, factored: FactoredPoint, length: float) -> PathPoint:
        steps = self.unknowns, factored.scaling.to_grams(self.grams), self.moments
        return PathPoint(
            *(start + length * step for start, step in zip(factored.iterate, steps, strict=True))
        )


class PathStepper:
    """It leaves out the second derivatives of the Lagrangian, which gain no steps and can stall the path."""

    def __init__(self, factored: FactoredPoint, goal: Goal, damping: Array) -> None:
        self._factored, self._scaling, self._identities = factored, factored.scaling, factored.identities
        self._goal, self._damping, self._u = goal, damping, factored.iterate.unknowns
        self._dual = goal.gradient - self._identities.adjoint(self._u, factored.iterate.moments)
        self._solve = factored.newton.solver(goal.free, damping)

    def direction(self) -> Direction:
        centring = self._scaling.centring(self._goal.gap)
        residual = self._factored.residual + self._identities.slope(self._u, self._goal.shift)
        best, primal = self._solved(centring, residual), residual
        for _ in range(_CORRECTORS):  # for the products dX dZ, and those of unknowns
            ahead = min(1.0, 1.3 * best.length + 0.1)
            corrected = residual + ahead * self._identities.curvature(best.unknowns)
            trial = self._solved(
                centring - ahead * self._scaling.second_order(best.grams, best.hankels), corrected
            )
            if trial.length < 0.95 * best.length:
                break
            was_whole, best, primal = best.length == 1, trial, corrected
            if was_whole:
                break
        best = self._refined(best, primal)
        return best._replace(unknowns=best.unknowns + self._goal.shift)

    def _solved(self, wanted: Array, primal: Array) -> Direction:
        """With ``dX + dZ = wanted`` in the scaled frame, and ``𝒜(dX) - J du = primal``."""
        du, dy = self._solve(self._polynomial(wanted) - primal, self._dual)
        dZ = self._scaling.of_moments(dy)
        return Direction(du, dy, wanted - dZ, dZ, self._length(wanted - dZ, dZ))

    def _refined(self, found: Direction, primal: Array) -> Direction:
        """The residuals come from the blocks and not from ``H``, so each pass wins back what ``H`` lost."""
        (du, dy, dX, dZ), errors = found[:4], [np.inf]
        for _ in range(_REFINEMENTS):
            missed = self._polynomial(dX) - self._identities.slope(self._u, du) - primal
            dual = self._dual - self._identities.adjoint(self._u, dy) + self._damping @ du @ self._damping
            more_u, more_y = self._solve(missed, dual)
            more_Z = self._scaling.of_moments(more_y)
            errors.append(float(np.linalg.norm(more_Z) / np.linalg.norm(dZ)))
            if not errors[-1] < errors[-2]:
                break
            du, dy, dX, dZ = du + more_u, dy + more_y, dX - more_Z, dZ + more_Z
            if errors[-1] < _ACCURATE:
                break
        return Direction(
            du, dy, dX, dZ, found.length if errors[1] < 1e-6 else self._length(dX, dZ), errors[1]
        )

    def _polynomial(self, scaled: Array) -> Array:
        return self._factored.cones.polynomial(self._scaling.to_grams(scaled))

    def _length(self, dX: Array, dZ: Array) -> float:
        return min(
            1.0, _TO_BOUNDARY * self._scaling.reach(dZ, self._scaling.reach(dX, 1.0001 / _TO_BOUNDARY))
        )
