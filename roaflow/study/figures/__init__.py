"""A study's figures. Each kind draws on a `Sheet`, and writes the caption that fits what it drew."""

from __future__ import annotations

from collections.abc import Sequence

from roaflow.study.exponents import fitted_exponent
from roaflow.study.figures.convergence import draw_convergence, has_convergence
from roaflow.study.figures.flow import draw_flow, has_flow
from roaflow.study.figures.plane import draw_slice, has_states
from roaflow.study.figures.radius import draw_radius
from roaflow.study.figures.radius_map import draw_map
from roaflow.study.figures.trajectory import draw_trajectory, has_trajectory
from roaflow.study.point import Point, held_in, two_way_grid
from roaflow.support.formatting import printable
from roaflow.support.sheet import Sheet, render
from roaflow.support.widths import Width

__all__ = ["FIGURES", "draw", "figures_of", "fitted_exponent", "render"]

FIGURES = ("radius", "map", "convergence", "slice", "trajectory", "flow")
_OF_A_POINT = {"convergence": draw_convergence, "trajectory": draw_trajectory, "flow": draw_flow}
_NEEDS = {"convergence": has_convergence, "trajectory": has_trajectory, "flow": has_flow}


def figures_of(points: Sequence[Point]) -> list[str]:
    """The kinds that belong in a report."""
    applies = {"map": two_way_grid(points) is not None, "slice": all(map(has_states, points))} | {
        kind: any(map(has, points)) for kind, has in _NEEDS.items()
    }
    return [kind for kind in FIGURES if applies.get(kind, True)]


def draw(
    kind: str,
    model: str,
    points: Sequence[Point],
    index: int | None,
    plane: Sequence[str] | None = None,
    width: Width = None,
) -> Sheet:
    sheet = Sheet.of((9.0, 5.0) if kind == "slice" else (8.0, 4.4), width, 0.55 if kind == "flow" else 0.72)
    point = points[index] if index is not None else max(points, key=lambda each: _interest(kind, each))
    axes, place = None, point.label
    if kind == "map":
        draw_map(sheet, points)
    elif kind == "radius":
        sheet.caption = draw_radius(axes := sheet.subplots(), points)
    elif kind == "slice":
        sheet.caption = draw_slice(axes := sheet.subplots(), point, plane)
    else:
        sheet.caption = _OF_A_POINT[kind](axes := sheet.subplots(), point)
    if kind in ("map", "radius"):
        place = Point(held_in(points)).label
    if len(norms := {each.norm for point in points for each in point.results.values() if each.norm}) == 1:
        sheet.caption += f" The norm is {printable(norms.pop())}."
    sheet.finish(axes, ", ".join(filter(None, [model, place])))
    return sheet


def _interest(kind: str, point: Point) -> tuple[bool, ...]:
    """A finite radius says most beside an upper bound, and least where the flow is globally stable."""
    has_radius = any(each.radius for each in point.results.values())
    is_global = any(each.status == "global" for each in point.results.values())
    return kind not in _NEEDS or _NEEDS[kind](point), has_radius, bool(point.radius(None)), not is_global
