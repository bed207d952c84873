"""Lays a study out as the paper does: a column for each point, and a group of rows for each quantity."""

from collections.abc import Sequence
from typing import Any

from roaflow.study import quotations, ranking
from roaflow.study.footnotes import ROUNDED
from roaflow.study.point import Point, TwoWayGrid, two_way_grid, varying_in
from roaflow.study.typesetting import Table
from roaflow.support.formatting import round_down, round_up

_COLUMNS = 5
_COSTS = "SDPs / seconds"


def layout(points: Sequence[Point], columns: int = _COLUMNS) -> list[Table]:
    """Return the table, in pieces of so many columns."""
    grid, shown = two_way_grid(points), list(varying_in(points) or points[0].parameters)
    names = [each for each in points[0].parameters if each in shown]
    count = len(grid.rows[0] if grid else points)
    pieces = [
        _two_way_table(grid._replace(rows=[row[piece] for row in grid.rows]))
        if grid
        else _table(points[piece], names)
        for piece in (slice(start, start + columns) for start in range(0, count, columns))
    ]
    return pieces + _summaries(points)


def _summaries(points: Sequence[Point]) -> list[Table]:
    ranked = ranking.standings(points, "volume") if ranking.is_shown(points) else []
    return ranking.table_of(ranked, with_times=False) + quotations.gains(points)


def for_print(points: Sequence[Point]) -> list[Table]:
    """Return pieces that fit a journal's column. They leave out the costs, which no rerun would repeat."""
    for columns in range(_COLUMNS, 0, -1):
        pieces = [
            Table(each.header, {key: rows for key, rows in each.groups.items() if not key.startswith(_COSTS)})
            for each in layout(points, columns)
        ]
        if all(each.fits_a_column for each in pieces[: len(pieces) - len(_summaries(points))]):
            break
    return pieces


def _two_way_table(grid: TwoWayGrid) -> Table:
    """Each row of the one-way table becomes a group, with one parameter each way."""
    width = len(grid.rows[0])
    groups = {
        f"{title}: {name}": [
            [row[0].label_in([grid.down]), *cells[width * number : width * (number + 1)]]
            for number, row in enumerate(grid.rows)
        ]
        for title, lines in _table([point for row in grid.rows for point in row], []).groups.items()
        for name, *cells in lines
    }
    return Table(["", *(point.label_in([grid.across]) for point in grid.rows[0])], groups)


def _table(points: Sequence[Point], names: Sequence[str]) -> Table:
    def rows(cell: Any) -> list[list[str]]:
        return [[method, *(cell(point, method) for point in points)] for method in points[0].results]

    def radius(point: Point, method: str) -> str:
        result = point.results[method]
        if result.finite_radius is not None:
            return ROUNDED
        return result.status if result.radius is None else round_down(result.radius)

    def ratio(point: Point, method: str) -> str:
        value = point.ratio(method)
        return "-" if value is None else round_down(value, 2)

    def cost(point: Point, method: str) -> str:
        return f"{point.results[method].sdp_solves} / {point.results[method].seconds:.1f}"

    def volume(point: Point, method: str | None) -> str:
        if size := point.size(method, "volume"):
            return f"{size:.4g}"
        return "-" if method is None or point.results[method].radius else radius(point, method)

    groups = {}
    if points[0].goal == "volume":
        groups["Proved volume, an estimate"] = rows(volume)
        groups["Simulated basin"] = [["volume", *(volume(point, None) for point in points)]]
    groups["Proved radius"] = rows(radius)
    if published := quotations.rows_of(points):
        groups["Published radius"] = published
    uppers = [point.upper for point in points]
    if any(uppers):
        groups["Numerical evidence"] = [
            ["upper bound", *(round_up(bound) if (bound := each.radius(None)) else "-" for each in points)],
            ["kind", *(each.kind if each else "-" for each in uppers)],
        ]
        thresholds = [
            round_up(each.radius) if each and each.radius and not each.is_bound else "-" for each in uppers
        ]
        if set(thresholds) != {"-"}:
            groups["Numerical evidence"].insert(1, ["transition threshold", *thresholds])
        groups["Radius / upper bound"] = rows(ratio)
    if laws := [law for point in points for law in point.laws.values()]:
        groups[f"Exponent in {laws[0].parameter}, at the points fitted"] = [
            ["upper bound" if method is None else method, *(_exponent(point, method) for point in points)]
            for method in [*points[0].results, None]
            if any(method in point.laws for point in points)
        ]
    groups[_COSTS] = rows(cost)
    return Table(["", *(point.label_in(names) or "default" for point in points)], groups)


def _exponent(point: Point, method: str | None) -> str:
    law = point.laws.get(method)
    return f"{law.exponent:.2f}" if law and point.parameters[law.parameter] in law.values else "-"
