"""The convex-concave search."""

from dataclasses import dataclass

from roaflow import SearchStrategy
from roaflow.lmi import SProcedure, require_positive


@dataclass(frozen=True)
class ConvexConcave(SearchStrategy):
    """Makes the caps unknowns, through the tangent of λ ≤ μ², and repeats.

    The tangent lies below ``μ²``, so every iterate satisfies Theorem 1 and the radius never falls.
    It stops when a step gains less than the relative `tolerance`, or after `max_solves` SDPs in all.
    """

    name = "convex-concave"
    moves = "multipliers"
    tolerance: float = 1e-3
    max_solves: int = 40

    def __post_init__(self) -> None:
        require_positive(tolerance=self.tolerance, max_solves=self.max_solves)

    def search(self, problem: SProcedure) -> None:
        caps, radius = problem.start_for_caps().multipliers, 0.0
        while problem.solves < self.max_solves:
            found = problem.solve_tangent(caps)
            if found is None or found.radius < radius * (1 + self.tolerance):
                return
            caps, radius = found.caps, found.radius
