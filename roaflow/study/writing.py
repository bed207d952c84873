"""Writes the files of a study."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roaflow.support.files import PathLike
from roaflow.support.saving import write_atomically
from roaflow.support.warning import warn

if TYPE_CHECKING:
    from roaflow.support.sheet import Sheet


def write_results(folder: PathLike, csv: str, records: list[dict[str, Any]]) -> None:
    write_atomically(Path(folder, "results.csv"), csv)
    write_atomically(Path(folder, "results.json"), json.dumps(records, allow_nan=False) + "\n")


def write_figure(folder: PathLike, stem: str, figure: Sheet) -> tuple[str, bytes]:
    """Write it as PNG and as PDF. Return its caption and its PNG data, for a report."""
    from roaflow.support.sheet import render

    write_atomically(Path(folder, f"{stem}.png"), png := render(figure, "png"))
    write_atomically(Path(folder, f"{stem}.pdf"), render(figure, "pdf"))
    return figure.caption, png


def remove_stale(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        warn(f"{path} is from an earlier run, and could not be removed")
