"""The results at one point of a grid."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from roaflow.api.result import Result
from roaflow.core.parts.upper_bound import UpperBound
from roaflow.study.section import Section
from roaflow.support.ending import Ending, How
from roaflow.support.formatting import describe_length
from roaflow.support.warning import warn

_SIMULATION_ERROR = 1e-5  # of a radius


class PowerLaw(NamedTuple):
    """The radius of a `method`, or for None the upper bound, goes as `parameter` to the `exponent`.

    It is fitted at these `values`: the longest run that follows a power law, and of two the later.
    `held` has the other parameters that the study varies.
    """

    method: str | None
    parameter: str
    exponent: float
    values: tuple[float, ...]
    held: dict[str, float]


class Quotation(NamedTuple):
    """A `radius` as it was printed, with the other fields of its `Published` row."""

    label: str
    radius: str
    source: str
    role: str
    method: str | None


@dataclass(eq=False)
class Point:
    """The swept `parameters` here, each method's result by name, and the `upper` bound if one was sought.

    `is_unstable` says that the equilibrium is not linearly stable here, so that no method was run.
    Then `has_system` is false, as it is wherever the model could not be built.
    `files` has the path of each method's certificate within a study folder.
    `section` is of the minimal seed's flow, if the model offers that.
    `laws` has the `PowerLaw` of each `method` on this point's line of the grid, which may leave it out.
    The `goal` is what the methods were to make large.
    `published` has any radii that a suite quotes here, by their labels.
    """

    parameters: dict[str, float]
    results: dict[str, Result] = field(default_factory=dict)
    upper: UpperBound | None = None
    is_unstable: bool = False
    files: dict[str, str] = field(default_factory=dict)
    section: Section | None = None
    laws: dict[str | None, PowerLaw] = field(default_factory=dict)
    has_system: bool = True
    goal: str = "radius"
    published: dict[str, Quotation] = field(default_factory=dict)
    is_featured: bool = False

    @property
    def label(self) -> str:
        return ", ".join(f"{name}={describe_value(value)}" for name, value in self.parameters.items())

    def label_in(self, names: Iterable[str]) -> str:
        return Point({name: self.parameters[name] for name in names}).label

    def radius(self, method: str | None) -> float | None:
        """Return what a method proved, or for None the upper bound. A transition threshold is no bound."""
        if method is not None:
            return self.results[method].radius
        return self.upper.radius if self.upper and self.upper.is_bound else None

    def size(self, method: str | None, measure: str) -> float | None:
        """Return the radius or the volume that a method proved; or for None, what a simulation allows."""
        if measure == "radius":
            return self.radius(method)
        if method is not None:
            return self.results[method].volume
        return max(filter(None, (each.basin_volume for each in self.results.values())), default=None)

    def withdraw_contradictions(self) -> None:
        """If a simulated state inside a proved ball does not return, make both an error, with no figure."""
        bound = self.radius(None) or math.inf
        for method, result in self.results.items():
            proved = result.radius or result.finite_radius or math.inf
            if self.upper and result.proved and bound < (1 - _SIMULATION_ERROR) * proved:
                cause = (
                    f"a simulated state inside the ball that {method} proved does not return, so the proof "
                    "or the simulation is wrong; please report this"
                )
                warn(cause)
                self.upper = replace(
                    self.upper,
                    kind="failed",
                    radius=None,
                    state=None,
                    trajectory=None,
                    field=None,
                    message=cause,
                    errored=True,
                )
                self.results[method] = replace(
                    result,
                    status="failed",
                    certificate=None,
                    claimed_radius=None,
                    finite_radius=None,
                    message=cause,
                    ending=Ending(How.BROKEN, cause),
                )
                self.files.pop(method, None)
                self.section = None

    def ratio(self, method: str) -> float | None:
        """Return the proved radius over the upper bound."""
        radius, bound = self.radius(method), self.radius(None)
        return radius / bound if radius and bound else None


def describe_value(value: float, digits: int = 10) -> str:
    """Spell a short multiple of π as that, and any other number with so many `digits`."""
    return text if value and (text := describe_length(float(value))).endswith("π") else f"{value:.{digits}g}"


def varying_in(points: Sequence[Point]) -> dict[str, list[float]]:
    """Return the values of each parameter that has several; that with the most comes first, and a switch
    last.
    """
    values = {name: sorted({each.parameters[name] for each in points}) for name in points[0].parameters}
    names = sorted(values, key=lambda name: (-len(values[name]), set(values[name]) == {0, 1}))
    return {name: values[name] for name in names if len(values[name]) > 1}


def _across(points: Sequence[Point]) -> list[str]:
    """Return the parameters that vary. If none does, Re or the first that is no switch, as ``nagata`` is."""
    given = points[0].parameters
    return [*varying_in(points)] or [
        *(name for name in ("Re", *given) if given.get(name, 0) not in (0, 1)),
        "",
    ][:1]


def held_in(points: Sequence[Point]) -> dict[str, float]:
    """Return the parameters of the grid that are on no axis."""
    return {name: value for name, value in points[0].parameters.items() if name not in _across(points)}


def lines_of(points: Sequence[Point]) -> tuple[str, list[tuple[dict[str, float], list[Point]]]]:
    """Return the parameter with the most values, and the points along it for each setting of the others."""
    across, *others = _across(points)
    lines: dict[tuple[float, ...], list[Point]] = {}
    for point in sorted(points, key=lambda each: each.parameters.get(across, 0)):
        lines.setdefault(tuple(point.parameters[name] for name in others), []).append(point)
    return across, [(dict(zip(others, held, strict=True)), line) for held, line in lines.items()]


class TwoWayGrid(NamedTuple):
    """Points in `rows`, one for each value of the parameter `down`, each in the order of `across`."""

    down: str
    across: str
    rows: list[list[Point]]


def two_way_grid(points: Sequence[Point]) -> TwoWayGrid | None:
    """Return the points as a grid, if just two parameters vary. The one with more values runs down."""
    if len(values := varying_in(points)) != 2:
        return None
    down, across = values
    at = {(each.parameters[down], each.parameters[across]): each for each in points}
    return TwoWayGrid(down, across, [[at[y, x] for x in values[across]] for y in values[down]])
