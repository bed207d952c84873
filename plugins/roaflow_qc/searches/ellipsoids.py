"""The searches that move a fixed ellipsoid."""

from dataclasses import dataclass

import numpy as np

from roaflow import SearchStrategy
from roaflow.lmi import SProcedure, require_positive


@dataclass(frozen=True)
class _EllipsoidSearch(SearchStrategy):
    moves = "ellipsoid"
    tolerance: float = 0.01

    def __post_init__(self) -> None:
        require_positive(**{key: value for key, value in vars(self).items() if key != "name"})


@dataclass(frozen=True)
class RadiusSearch(_EllipsoidSearch):
    """A line search on the radius of a ball (Liu and Gayme).

    `tolerance` is relative.
    """

    name = "radius"
    tolerance: float = 1e-3

    def search(self, problem: SProcedure) -> None:
        problem.best_ball(self.tolerance)


@dataclass(frozen=True)
class ShapeIteration(_EllipsoidSearch):
    """A line search on the ellipsoid's size; take P as its shape; repeat (Kalur et al., Algorithm A).

    It stops after `rounds`, or when a round gains less than a tenth of the relative `tolerance`.
    """

    name = "shape-iteration"
    rounds: int = 20

    def search(self, problem: SProcedure) -> None:
        current = problem.best_ball(self.tolerance)
        for _ in range(self.rounds):
            found = problem.best_size(np.linalg.inv(current.P), 5 * self.tolerance, self.tolerance)
            if found is None or found.radius < current.radius * (1 + self.tolerance / 10):
                return
            current = found


@dataclass(frozen=True)
class AlgorithmB(_EllipsoidSearch):
    """Take P from the best ball, then maximise its level (Kalur et al., Algorithm B)."""

    name = "algorithm-b"

    def search(self, problem: SProcedure) -> None:
        problem.solve_level(problem.best_ball(self.tolerance).P)
