"""The results at one point of a grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from roaflow.analysis.result import Result
from roaflow.analysis.upper import UpperBound
from roaflow.study.section import Section


@dataclass(eq=False)
class Point:
    """The swept `parameters` here, each method's result by name, and the `upper` bound if one was sought.

    `is_unstable` says that the equilibrium is not linearly stable here, so that no method was run.
    `files` has the path of each method's certificate within a study folder.
    `section` is of the critical state's flow, if the model offers that.
    """

    parameters: dict[str, float]
    results: dict[str, Result] = field(default_factory=dict)
    upper: UpperBound | None = None
    is_unstable: bool = False
    files: dict[str, str] = field(default_factory=dict)
    section: Section | None = None

    @property
    def label(self) -> str:
        return ", ".join(f"{name}={value:.10g}" for name, value in self.parameters.items())

    def ratio(self, method: str) -> float | None:
        """The proved radius over the upper bound. A transition threshold is no bound, so gives None."""
        radius = self.results[method].radius
        if radius is None or self.upper is None or self.upper.radius is None or not self.upper.is_bound:
            return None
        return radius / self.upper.radius


class TwoWayGrid(NamedTuple):
    """Points in `rows`, one for each value of the parameter `down`, each in the order of `across`."""

    down: str
    across: str
    rows: list[list[Point]]


def two_way_grid(points: Sequence[Point]) -> TwoWayGrid | None:
    """The points as a grid, if just two parameters vary. The one with more values runs down."""
    values = {name: sorted({each.parameters[name] for each in points}) for name in points[0].parameters}
    varying = sorted((name for name in values if len(values[name]) > 1), key=lambda name: -len(values[name]))
    if len(varying) != 2:
        return None
    down, across = varying
    at = {(each.parameters[down], each.parameters[across]): each for each in points}
    return TwoWayGrid(down, across, [[at[y, x] for x in values[across]] for y in values[down]])
