"""The results at one point of a grid."""

from __future__ import annotations

from dataclasses import dataclass, field

from roaflow.analysis.result import Result
from roaflow.analysis.upper import UpperBound


@dataclass(eq=False)
class Point:
    """The swept `parameters` here, each method's result by name, and the `upper` bound if one was sought.

    `is_unstable` says that the equilibrium is not linearly stable here, so that no method was run.
    `files` has the path of each method's certificate within a study folder.
    """

    parameters: dict[str, float]
    results: dict[str, Result] = field(default_factory=dict)
    upper: UpperBound | None = None
    is_unstable: bool = False
    files: dict[str, str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return ", ".join(f"{name}={value:.10g}" for name, value in self.parameters.items())

    def ratio(self, method: str) -> float | None:
        """The proved radius over the upper bound. A transition threshold is no bound, so gives None."""
        radius = self.results[method].radius
        if radius is None or self.upper is None or self.upper.radius is None or not self.upper.is_bound:
            return None
        return radius / self.upper.radius
