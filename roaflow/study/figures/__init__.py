"""A study's figures. Each kind draws on a `Sheet`, and writes the caption that fits what it drew."""

import textwrap
from collections.abc import Sequence

from matplotlib.axes import Axes

from roaflow.api.kinds import kind_of
from roaflow.core.kind import NO_SET_TO_DRAW, Kind
from roaflow.core.parts.volume import GOALS
from roaflow.study.exponents import fitted_exponent
from roaflow.study.figures.convergence import draw_convergence, has_convergence
from roaflow.study.figures.flow import draw_flow, has_flow
from roaflow.study.figures.multipliers import draw_multipliers, has_multipliers, searches_at
from roaflow.study.figures.radius import draw_radius
from roaflow.study.figures.radius_map import draw_map
from roaflow.study.figures.trajectory import draw_trajectory, has_trajectory
from roaflow.study.point import Point, held_in, two_way_grid
from roaflow.support.errors import InputError, unknown_name
from roaflow.support.formatting import printable
from roaflow.support.sheet import Sheet, plain, render
from roaflow.support.widths import Width

__all__ = [
    "FIGURES",
    "draw",
    "figures_of",
    "fitted_exponent",
    "missing_figures",
    "point_for",
    "render",
    "searches_at",
]

FIGURES = ("volume", "radius", "map", "convergence", "multipliers", "slice", "trajectory", "flow")
_OF_A_POINT = {"convergence": draw_convergence, "trajectory": draw_trajectory, "flow": draw_flow}
_NEEDS = {
    "convergence": has_convergence,
    "multipliers": has_multipliers,
    "trajectory": has_trajectory,
    "flow": has_flow,
}


def figures_of(points: Sequence[Point]) -> list[str]:
    """The kinds that belong in a report."""
    applies = {kind: any(map(has, points)) for kind, has in _NEEDS.items()} | {
        "volume": points[0].goal == "volume",
        "map": two_way_grid(points) is not None,
        "slice": all(map(has_states, points)),
    }
    return [kind for kind in FIGURES if applies.get(kind, True)]


def draw(
    kind: str,
    model: str,
    points: Sequence[Point],
    index: int | None,
    plane: Sequence[str] | None = None,
    width: Width = None,
    method: str | None = None,
) -> Sheet:
    sheet = Sheet.of((9.0, 5.0) if kind == "slice" else (8.0, 4.4), width, 0.55 if kind == "flow" else 0.72)
    point = point_for(kind, points, index)
    axes, place = None, point.label
    if kind == "map":
        draw_map(sheet, points)
    elif kind in GOALS:
        sheet.caption = draw_radius(axes := sheet.subplots(), points, kind)
    elif kind == "slice":
        sheet.caption = _draw_slice(axes := sheet.subplots(), point, plane)
    elif kind == "multipliers":
        axes, searches = sheet.subplots(), searches_at(point)
        if method and method not in searches:
            raise InputError(unknown_name("method with caps at this point", method, searches))
        for name in [method] if method else searches[:1]:
            sheet.caption, place = draw_multipliers(axes, point.results[name]), f"{name}, {place}".strip(", ")
    else:
        sheet.caption = _OF_A_POINT[kind](axes := sheet.subplots(), point)
    if why_empty := _why_not(kind, point):
        sheet.caption = why_empty
    if kind in ("map", *GOALS):
        place = Point(held_in(points)).label
    if len(norms := {each.norm for point in points for each in point.results.values() if each.norm}) == 1:
        sheet.caption += f" The norm is {printable(norms.pop())}."
    title = ", ".join(filter(None, [model, place]))
    sheet.finish(axes, title, textwrap.fill(plain(why_empty, 300), 44) or "Nothing to show")
    return sheet


def point_for(kind: str, points: Sequence[Point], index: int | None) -> Point:
    return points[index] if index is not None else max(points, key=lambda each: _interest(kind, each))


def _kinds_at(point: Point) -> list[Kind]:
    return [kind_of(each.certificate.system) for each in point.results.values() if each.certificate]


def has_states(point: Point) -> bool:
    """Say whether the sets at this point, if there are any, can be drawn in a plane."""
    return all(each.has_planes for each in _kinds_at(point))


def _draw_slice(axes: Axes, point: Point, plane: Sequence[str] | None) -> str:
    proofs = {name: each.certificate for name, each in point.results.items()}
    if not (kinds := _kinds_at(point)):
        return NO_SET_TO_DRAW
    finite = {name: each for name, each in proofs.items() if each and each.radius}
    if point.goal == "volume" and finite:
        return kinds[0].draw_sets(axes, finite, plane)
    return kinds[0].draw_slice(axes, proofs, point.upper, plane)


def missing_figures(points: Sequence[Point]) -> list[str]:
    """Say of each figure of a single point that a report leaves out, why it does."""
    drawn = figures_of(points)
    reasons = (_why_not(kind, points[-1]) for kind in FIGURES if kind not in (*drawn, "multipliers"))
    return list(filter(None, reasons))


def _why_not(kind: str, point: Point) -> str:
    """Return why the figure cannot be drawn at this point, or nothing if it can."""
    if kind == "slice" and not has_states(point):
        cause = "this kind of flow has no plane of states"
    elif kind not in _NEEDS or _NEEDS[kind](point):
        return ""
    elif kind == "convergence":
        cause = "no method proved a radius by semidefinite programs"
    elif kind == "multipliers":
        cause = "no method moved the caps on its multipliers"
    elif point.upper is None:
        cause = "no upper bound was sought"
    elif point.upper.radius is None:
        cause = f"no seed was found: {printable(point.upper.message)}"
    else:
        cause = "the model gives no velocity field" if kind == "flow" else "the seed's orbit was not kept"
    return f"There is no {kind} figure, as {cause}."


def _interest(kind: str, point: Point) -> tuple[float, ...]:
    """A finite radius says most beside an upper bound, and least where the flow is globally stable."""
    has_radius = any(each.radius for each in point.results.values())
    is_global = any(each.status == "global" for each in point.results.values())
    volume = point.goal == "volume" and max(each.volume or 0 for each in point.results.values())
    is_drawn = kind not in _NEEDS or _NEEDS[kind](point)
    return is_drawn, point.is_featured, has_radius, volume, bool(point.radius(None)), not is_global
