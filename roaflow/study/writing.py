"""Writes the files of a study, even while some of the old ones are open elsewhere."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roaflow.support.errors import InputError
from roaflow.support.files import PathLike, write_atomically
from roaflow.support.warning import warn

if TYPE_CHECKING:
    from roaflow.support.sheet import Sheet


def write_results(folder: PathLike, csv: str, records: list[dict[str, Any]]) -> None:
    write_or_divert(Path(folder, "results.csv"), csv)
    write_or_divert(Path(folder, "results.json"), json.dumps(records, allow_nan=False) + "\n")


def write_figure(folder: PathLike, stem: str, figure: Sheet) -> tuple[str, bytes]:
    """Write it as PNG and as PDF. Return its caption and its PNG data, for a report."""
    from roaflow.support.sheet import render

    write_or_divert(Path(folder, f"{stem}.png"), png := render(figure, "png"))
    write_or_divert(Path(folder, f"{stem}.pdf"), render(figure, "pdf"))
    return figure.caption, png


def write_or_divert(path: Path, content: str | bytes) -> None:
    """Windows will not replace a file that is open in a spreadsheet or a viewer."""
    try:
        write_atomically(path, content)
    except InputError as error:
        if not (isinstance(error.__cause__, PermissionError) and path.is_file()):
            raise
        write_atomically(other := path.with_suffix(f".new{path.suffix}"), content)
        message = f"{path} is out of date, as it is open elsewhere or locked; the new one is {other.name}"
        warn(message)


def remove_stale(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        warn(f"{path} is from an earlier run, and could not be removed")
