"""Sets tables as text and as LaTeX. Names from users stay text in each."""

import io
import re
from collections.abc import Iterable
from dataclasses import dataclass

from roaflow.support.formatting import printable
from roaflow.support.latex import latex_text

# In points: a column of a two-column article, the space about a cell, and the longest label beside cells.
_COLUMN, _PADDING, _LABEL = 225, 6, 90


@dataclass(frozen=True)
class Table:
    """It has titled groups of rows, and each row begins with a label."""

    header: list[str]
    groups: dict[str, list[list[str]]]

    @property
    def fits_a_column(self) -> bool:
        rows = [row for each in self.groups.values() for row in each]
        labels = [width for row in rows if (width := _width(row[0])) <= _LABEL]
        columns = zip(self.header[1:], *(row[1:] for row in rows), strict=True)
        widths = [max(_width(line) for cell in each for line in cell.split(", ")) for each in columns]
        return max(labels, default=0) + sum(widths) + _PADDING * len(self.header) <= _COLUMN


def _width(text: str) -> float:
    """Estimate the points that a text takes in LaTeX's small type."""
    return sum(2.6 if each in ".,-: " else 4.3 if re.match("[0-9a-ln-vx-z]", each) else 6.8 for each in text)


def as_text(corner: str, pieces: Iterable[Table], notes: Iterable[str]) -> str:
    import rich.box
    import rich.console
    import rich.table
    from rich.text import Text

    # Wide enough that no digit is ever cut off.
    console = rich.console.Console(
        file=(output := io.StringIO()), width=2000, color_system=None, force_jupyter=False
    )
    for piece in pieces:
        table = rich.table.Table(box=rich.box.HORIZONTALS, show_edge=False)
        table.add_column(Text(printable(corner)))
        for label in piece.header[1:]:
            table.add_column(Text(printable(label).replace(", ", "\n")), justify="right")
        for title, rows in piece.groups.items():
            table.add_row(Text(printable(title)))
            for label, *cells in rows:
                table.add_row(Text(f"  {printable(label)}"), *cells)
            table.add_section()
        console.print(table, "")
    lines = [*output.getvalue().splitlines(), *map(printable, notes)]
    return "\n".join(line.rstrip() for line in lines).rstrip()


def as_latex(pieces: Iterable[Table], notes: Iterable[str]) -> str:
    """Return plain `tabular`s, which need no package."""
    lines = []
    for piece in pieces:
        count = len(piece.header)
        lines += [
            rf"{{\footnotesize\setlength{{\tabcolsep}}{{{_PADDING // 2}pt}}\noindent",
            rf"\begin{{tabular}}{{l{'r' * (count - 1)}}}",
            r"\hline",
            " & ".join(map(_stacked, piece.header)) + r" \\",
        ]
        for title, rows in piece.groups.items():
            lines += [r"\hline", _across(count, title, r"\emph")]
            for label, *cells in rows:
                is_long = _width(label) > _LABEL
                lines += [_across(count, label)] * is_long
                lines.append(" & ".join(map(latex_text, ["" if is_long else label, *cells])) + r" \\")
        lines += [r"\hline", r"\end{tabular}\par\medskip}", ""]
    return "\n".join(
        lines + [rf"{{\footnotesize\raggedright {_breakable(each)}\par}}" + "\n" for each in notes]
    )


def _stacked(label: str) -> str:
    lines = list(map(latex_text, label.split(", ")))
    return lines[0] if len(lines) == 1 else r"\shortstack[r]{" + r" \\ ".join(lines) + "}"


def _across(count: int, text: str, style: str = "") -> str:
    """Return a row with one cell, whose text is wrapped if it would not fit."""
    if _width(text) + _PADDING <= 0.9 * _COLUMN:
        return rf"\multicolumn{{{count}}}{{l}}{{{style}{{{latex_text(text)}}}}} \\"
    box = rf"\parbox[t]{{{_COLUMN - _PADDING}pt}}{{\raggedright{style}{{{_breakable(text)}}}\strut}}"
    return rf"\multicolumn{{{count}}}{{l}}{{{box}}} \\"


def _breakable(text: str) -> str:
    """Let a line end after any part or option of a method."""
    return r"\allowbreak{}".join(map(latex_text, re.split(r"(?<=\w[+/:])(?=[^\W\d]{2})", text)))
