"""One matrix in a text file: a table of numbers, or MatrixMarket.

`csv.Sniffer` would guess a separator, and a table with two readings must be refused.
"""

import csv
import io
import re
from typing import Any

import numpy as np

from roaflow.support.data.entries import unless_too_large
from roaflow.support.errors import InputError
from roaflow.support.text import canonical

# What a spreadsheet leaves in a cell, in any language: #DIV/0!, #NAME?, #N/A, or a column too narrow.
_ERROR_CELL = re.compile(r"#[¡¿]?[^\W\da-z][^\sa-z,;]*[!?]|#N/?[ABDV]|#GETTING_DATA|#+(?=[,;\t] *[-+.\d])")
# A mark between thousands is told for that by another mark before the decimals.
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:(?P<mark>[,. '’])[0-9]{3})+(?!(?P=mark))[,.][0-9]+")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[,.][0-9]{3}")


def read_matrix_market(text: str, name: str) -> Any:
    from scipy.io import mminfo, mmread

    data = text.lstrip().encode() + b"\n"
    rows, columns, entries, layout = mminfo(io.BytesIO(data))[:4]
    if layout == "coordinate" and entries > len(data):
        raise ValueError(f"it announces {entries} entries")
    return unless_too_large(name, (rows, columns)) or mmread(io.BytesIO(data))


def read_table(text: str, name: str) -> np.ndarray:
    """Numbers between commas, semicolons, tabs or spaces. Beside another of these, a comma is decimal."""
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if _holds_cells(line)}
    separator = next((each for each in ";\t," if any(each in line.strip() for line in lines.values())), None)
    if lines and (declared := re.match(r'\s*"?sep=(.)', lines[min(lines)], re.IGNORECASE)):
        separator = declared[1].strip(" ")
        del lines[min(lines)]
    rows = [
        next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if separator else line.split()
        for line in lines.values()
    ]
    while rows and all(row and not row[-1].strip() for row in rows):
        rows = [row[:-1] for row in rows]
    table = []
    for number, row in zip(lines, rows, strict=True):
        table.append([_number(cell, name, number, column) for column, cell in enumerate(row, 1)])
        if len(row) != len(rows[0]):
            raise InputError(
                f"in {name}, row {number} has {len(row)} entries, and row {min(lines)} has {len(rows[0])}"
            )
    _require_one_decimal_mark([cell.strip() for row in rows for cell in row], name)
    return np.array(table)


def _require_one_decimal_mark(cells: list[str], name: str) -> None:
    """A mark before three digits may set thousands apart, unless another cell shows that it is decimal."""
    with_comma, with_point = ([each for each in cells if mark in each] for mark in ",.")
    doubtful = [each for each in (*with_comma, *with_point) if _THOUSANDS.fullmatch(canonical(each))]
    is_settled = not with_point and len(doubtful) < len(with_comma)
    if with_comma and doubtful and not is_settled:
        raise InputError(
            f"in {name}, {doubtful[0]!r} could be {re.sub('[,.]', '', doubtful[0])} or "
            f"{doubtful[0].replace(',', '.')}; write each decimal with a point, and no mark between thousands"
        )


def _holds_cells(line: str) -> bool:
    is_comment = line.lstrip().startswith(("#", "%")) and not _ERROR_CELL.match(line.lstrip())
    return bool(line.strip(" \t,;")) and not is_comment


def _number(cell: str, name: str, row: int, column: int) -> float:
    text = canonical(cell)
    try:
        if "_" in text:
            raise ValueError
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped["mark"], "")
        return float(text if "." in text else text.replace(",", "."))
    except ValueError:
        is_error = text.startswith(("#", "Err:"))
        cause = (
            "it is a spreadsheet's error"
            if is_error
            else "the file must hold only the matrix, with no header"
        )
        raise InputError(
            f"in {name}, row {row}, {cell!r} is not a number (cell {_letters(column)}{row}); {cause}"
        ) from None


def _letters(column: int) -> str:
    """As a spreadsheet heads it: A for 1, and AA for 27."""
    rest, last = divmod(column - 1, 26)
    return (_letters(rest) if rest else "") + chr(ord("A") + last)
