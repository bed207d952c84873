"""The thresholds over a grid, with their table and their figure."""

from __future__ import annotations

import html
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roaflow.api.result import Result
from roaflow.api.thresholds import Threshold
from roaflow.study.point import Point, describe_value
from roaflow.study.spreadsheet import as_csv
from roaflow.study.store import THRESHOLDS
from roaflow.study.thresholds.folder import Outcome, read_plan, stored_outcomes
from roaflow.study.typesetting import Table, as_latex, as_text
from roaflow.study.writing import write_figure, write_results
from roaflow.support.ending import How
from roaflow.support.errors import InputError
from roaflow.support.files import PathLike
from roaflow.support.saving import write_atomically
from roaflow.support.widths import Width

if TYPE_CHECKING:
    from roaflow.support.sheet import Sheet

_COLUMNS = {"energy_limit": "energy limit", "threshold": "proved", "linear_limit": "linear limit"}
_ROW = ("threshold", "side", "energy_limit", "linear_limit", "method", "status", "seconds", "message")


def _settings_of(result: Result) -> dict[str, str]:
    values = {name: describe_value(value, 6) for name, value in result.parameters.items()}
    return values | {name: str(whole) for name, whole in (result.ranges or {}).items()}


class ThresholdStudy:
    """The threshold of one `parameter` of a `model`, at each of some `points` of the others.

    Iterating gives each `Threshold`. For each point, `outcomes` has that, or the reason why the point was
    refused, or None if it did not finish. `reused` counts those that came from a folder.
    """

    def __init__(self, model: str, parameter: str, points: list[dict[str, float]]) -> None:
        self.model, self.parameter, self.points, self.reused = model, parameter, points, 0
        self.outcomes: list[Outcome] = [None] * len(points)

    @classmethod
    def open(cls, folder: PathLike) -> ThresholdStudy:
        """Read a folder, and check each of its certificates again."""
        plan = read_plan(folder)
        try:
            study = cls(
                plan["model"], plan["parameter"], [dict(each["parameters"]) for each in plan["cases"]]
            )
            study.outcomes = list(stored_outcomes(folder, plan))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{Path(folder, THRESHOLDS)} is damaged: {error!r}") from None
        return study

    def __iter__(self) -> Iterator[Threshold]:
        return (each for each in self.outcomes if isinstance(each, Threshold))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def to_dicts(self) -> list[dict[str, Any]]:
        """Return a record for each point. One that has no `Threshold` has only a few of the keys."""
        return [
            each.to_dict() if isinstance(each, Threshold) else self._without_result(point, each)
            for point, each in zip(self.points, self.outcomes, strict=True)
        ]

    def _without_result(self, point: dict[str, float], reason: str | None) -> dict[str, Any]:
        own = {"model": self.model, "parameters": point, "parameter": self.parameter, "threshold": None}
        return own | {"status": "failed" if reason else "unfinished", "message": reason or ""}

    def to_csv(self) -> str:
        def row(point: dict[str, float], record: dict[str, Any]) -> dict[str, Any]:
            named = {f"parameter {name}" if name in ("model", *_ROW) else name: point[name] for name in point}
            return {"model": self.model} | named | {key: record.get(key) for key in _ROW}

        return as_csv(list(map(row, self.points, self.to_dicts())))

    def _table(self) -> Table:
        def cell(outcome: Outcome, key: str) -> str:
            return "-" if (value := getattr(outcome, key, None)) is None else f"{value:.10g}"

        rows = [
            [Point(point).label, *(cell(each, key) for key in _COLUMNS)]
            for point, each in zip(self.points, self.outcomes, strict=True)
        ]
        return Table(["", *_COLUMNS.values()], {f"the threshold in {self.parameter}": rows})

    @property
    def title(self) -> str:
        """The model, with the values and the ranges that it has at every point."""
        settings = [_settings_of(each.result) for each in self] or [{}]
        return ", ".join(
            [self.model]
            + [
                f"{name}={text}"
                for name, text in settings[0].items()
                if name not in (self.parameter, *self.points[0])
                and all(each.get(name) == text for each in settings)
            ]
        )

    def _notes(self) -> list[str]:
        notes = ["The two limits are computed, and not proved. A dash says that none was found."]
        for point, each in zip(self.points, self.outcomes, strict=True):
            if not isinstance(each, Threshold):
                remarks = [each or "it did not finish"]
            elif each.threshold is None:
                remarks = [each.result.message]
            else:
                remarks = [f"it is global above that {self.parameter}"] * (each.side == "above")
                remarks += ["the proof rests on rounding"] * (each.result.finite_radius is not None)
                remarks += [each.result.ending.cause] * (each.result.ending.how is not How.SOLVED)
            notes += [f"At {Point(point).label}, {'; '.join(remarks)}."] * bool(remarks)
        return notes

    def to_latex(self) -> str:
        return as_latex([self._table()], [f"{self.title}.", *self._notes()])

    def plot(self, width: Width = None) -> Sheet:
        """Draw the proved curve between the two limits. A `width` makes it fit for print."""
        from roaflow.study.figures.thresholds import draw_thresholds  # Matplotlib is slow to load

        return draw_thresholds(self.title, self.parameter, self.points, self.outcomes, width)

    def export(self, folder: PathLike, width: Width = None) -> None:
        """Write the results as CSV and JSON, the table as LaTeX, and the figure with its caption."""
        write_results(folder, self.to_csv(), self.to_dicts())
        write_atomically(Path(folder, "table.tex"), self.to_latex())
        caption, _ = write_figure(folder, "threshold", self.plot(width))
        write_atomically(Path(folder, "captions.txt"), caption + "\n")

    def __repr__(self) -> str:
        return as_text(self.title, [self._table()], self._notes())

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
