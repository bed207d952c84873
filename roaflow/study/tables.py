"""A study's table as text and as LaTeX. Names from users stay text in each."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from roaflow.analysis.result import Result
from roaflow.study.point import Point, TwoWayGrid, two_way_grid
from roaflow.support.formatting import printable, round_down, round_up
from roaflow.support.latex import latex_text
from roaflow.verdict.wording.describing import describe_equilibrium

_COLUMNS = 5
_COSTS = "SDPs / seconds"
_EUCLIDEAN = "Euclidean"
_ROUNDED = "global*"
_ROUNDED_CAVEAT = "* For the nearest exactly lossless model; the given one is lossless only to rounding."
_UPPER_CAVEAT = "Upper bounds are numerical evidence, not proofs."
_THRESHOLD_CAVEAT = "A transition threshold is numerical evidence, and is not an upper bound."


@dataclass(frozen=True)
class Table:
    """The paper's layout: a column for each point, and titled groups of rows that each begin with a label."""

    header: list[str]
    groups: dict[str, list[list[str]]]


def layout(points: Sequence[Point]) -> Iterator[Table]:
    """The table, in pieces narrow enough for a page."""
    grid = two_way_grid(points)
    for start in range(0, len(grid.rows[0] if grid else points), _COLUMNS):
        piece = slice(start, start + _COLUMNS)
        yield (
            _two_way_table(grid._replace(rows=[row[piece] for row in grid.rows]))
            if grid
            else _table(points[piece])
        )


def _two_way_table(grid: TwoWayGrid) -> Table:
    """Each row of the one-way table becomes a group, with one parameter each way."""

    def label(point: Point, name: str) -> str:
        return f"{name}={point.parameters[name]:.10g}"

    width = len(grid.rows[0])
    groups = {
        f"{title}: {name}": [
            [label(row[0], grid.down), *cells[width * number : width * (number + 1)]]
            for number, row in enumerate(grid.rows)
        ]
        for title, lines in _table([point for row in grid.rows for point in row]).groups.items()
        for name, *cells in lines
    }
    return Table(["", *(label(point, grid.across) for point in grid.rows[0])], groups)


def _table(points: Sequence[Point]) -> Table:
    def rows(cell: Any) -> list[list[str]]:
        return [[method, *(cell(point, method) for point in points)] for method in points[0].results]

    def radius(point: Point, method: str) -> str:
        result = point.results[method]
        if result.finite_radius is not None:
            return _ROUNDED
        return result.status if result.radius is None else round_down(result.radius)

    def ratio(point: Point, method: str) -> str:
        value = point.ratio(method)
        return "-" if value is None else round_down(value, 2)

    def cost(point: Point, method: str) -> str:
        return f"{point.results[method].sdp_solves} / {point.results[method].seconds:.1f}"

    groups = {"Proved radius": rows(radius)}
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
    return Table(["", *(point.label or "default" for point in points)], groups)


def _exponent(point: Point, method: str | None) -> str:
    law = point.laws.get(method)
    return f"{law.exponent:.2f}" if law and point.parameters[law.parameter] in law.values else "-"


def _conventions(points: Sequence[Point]) -> list[str]:
    """What the table's figures mean: their norm, their equilibrium, and the mark on a rounded proof."""
    norms, centres = {}, {}
    for point in points:
        for result in point.results.values():
            if result.norm or result.equilibrium is not None:
                norms[point.label] = result.norm or _EUCLIDEAN
            if result.equilibrium is not None:
                centres[point.label] = describe_equilibrium(result.equilibrium)
    lines = [] if set(norms.values()) <= {_EUCLIDEAN} else _by_place("norm", norms)
    rounded = any(each.finite_radius is not None for point in points for each in point.results.values())
    scopes = {each.scope for point in points for each in point.results.values()}
    lines += sorted(f"each radius holds for {scope}" for scope in scopes if scope)
    lines += _by_place(
        "limits",
        {
            point.label: "; ".join(each["limit"] for each in result.limits)
            for point in points
            for result in point.results.values()
            if result.limits
        },
    )
    return lines + _by_place("equilibrium", centres) + ([_ROUNDED_CAVEAT] if rounded else [])


def _by_place(subject: str, texts: dict[str, str]) -> list[str]:
    """One line if every point agrees, else one for each."""
    if len(set(texts.values())) == 1:
        return [f"{subject}: {next(iter(texts.values()))}"]
    return [f"{subject} at {place}: {text}" for place, text in texts.items()]


def _remarks(result: Result) -> list[str]:
    """The message, with the notes on how the model was read set apart."""
    read = result.certificate.system.reading.notes if result.certificate else ()
    rest = result.message.removeprefix("; ".join(read)).removeprefix("; ")
    binding = [f"the limit {each['limit']} binds" for each in result.limits if each["binds"]]
    return [*read, *filter(None, [rest]), *binding]


def notes(points: Sequence[Point]) -> list[str]:
    """Every message that a reader of the table should see."""
    places: dict[str, list[str]] = {}  # a remark on the model comes with every result, and is given once
    count = sum(len(point.results) for point in points)
    for point in points:
        place = f" at {point.label}" if point.label else ""
        for name, result in point.results.items():
            for remark in _remarks(result):
                places.setdefault(remark, []).append(f"{name}{place}")
        if point.upper and (point.upper.resolution or not point.upper.is_bound):
            places.setdefault(point.upper.message, []).append(f"upper bound{place}")
    lines = _conventions(points) + [
        remark if len(sources) >= count > 1 else f"{', '.join(sources)}: {remark}"
        for remark, sources in places.items()
    ]
    found = {point.upper.is_bound for point in points if point.upper and point.upper.radius}
    return lines + [
        text for is_bound, text in ((True, _UPPER_CAVEAT), (False, _THRESHOLD_CAVEAT)) if is_bound in found
    ]


def as_text(model: str, points: Sequence[Point]) -> str:
    import rich.box
    import rich.console
    import rich.table
    from rich.text import Text

    # Wide enough that no digit is ever cut off.
    console = rich.console.Console(
        file=(output := io.StringIO()), width=2000, color_system=None, force_jupyter=False
    )
    for piece in layout(points):
        table = rich.table.Table(box=rich.box.HORIZONTALS, show_edge=False)
        table.add_column(Text(printable(model)))
        for label in piece.header[1:]:
            table.add_column(Text(printable(label).replace(", ", "\n")), justify="right")
        for title, rows in piece.groups.items():
            table.add_row(Text(printable(title)))
            for label, *cells in rows:
                table.add_row(Text(f"  {printable(label)}"), *cells)
            table.add_section()
        console.print(table, "")
    lines = [*output.getvalue().splitlines(), *map(printable, notes(points))]
    return "\n".join(line.rstrip() for line in lines).rstrip()


def as_latex(points: Sequence[Point]) -> str:
    """Plain `tabular`s, which need no package. They leave out the costs, which no rerun would repeat."""
    lines = []
    for piece in layout(points):
        width = len(piece.header)
        lines += [rf"\begin{{tabular}}{{l{'r' * (width - 1)}}}", r"\hline", _latex_row(piece.header)]
        for title, rows in piece.groups.items():
            if title.startswith(_COSTS):
                continue
            lines += [
                r"\hline",
                rf"\multicolumn{{{width}}}{{l}}{{\emph{{{latex_text(title)}}}}} \\",
                *map(_latex_row, rows),
            ]
        lines += [r"\hline", r"\end{tabular}", ""]
    proofs = (each.certificate for point in points for each in point.results.values() if each.certificate)
    read = (note for each in proofs for note in each.system.reading.notes)
    lines += [
        rf"{{\footnotesize {latex_text(note)}}}" + "\n"
        for note in [*_conventions(points), *dict.fromkeys(read)]
    ]
    return "\n".join(lines)


def _latex_row(cells: list[str]) -> str:
    return " & ".join(map(latex_text, cells)) + r" \\"
