"""The results of a sweep, and the ways to look at them."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roaflow.analysis.result import Result
from roaflow.analysis.upper import UpperBound
from roaflow.study import tables
from roaflow.study.cases import Outcome
from roaflow.study.point import Point
from roaflow.study.store import Store
from roaflow.support.errors import InputError, unknown_name
from roaflow.support.files import PathLike, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Study:
    """What `compare` returns. Iterating gives its results, point by point.

    Attributes
    ----------
    model, methods : their names.
    fixed : the model's parameters that are the same at every point.
    points : one `Point` for each point of the grid.
    versions : of the libraries that computed it.
    reused : how many cases came from the study folder.
    """

    def __init__(
        self,
        plan: Mapping[str, Any],
        outcomes: Mapping[str, Outcome | None],
        reused: int = 0,
        interrupted: bool = False,
    ) -> None:
        self._unfinished = (
            "interrupted"
            if interrupted
            else "the case was not finished, or its files do not pass their check"
        )
        self.fixed: dict[str, float] = plan.get("fixed", {})
        self.model: str = plan["model"]
        self.methods: list[str] = plan["methods"]
        self.versions: dict[str, str] = plan["versions"]
        self.reused = reused
        self.points = [self._point(entry, outcomes) for entry in plan["points"]]

    def _point(self, entry: Mapping[str, Any], outcomes: Mapping[str, Outcome | None]) -> Point:
        upper = outcomes.get(entry.get("upper", ""))
        point = Point(entry["parameters"], upper=upper if isinstance(upper, UpperBound) else None)
        point.is_unstable = bool(re.search("is (linearly un|not linearly )stable", entry.get("error", "")))
        for method in self.methods:
            result = outcomes.get(entry.get("cases", {}).get(method))
            if not isinstance(result, Result):
                reason = entry.get("error", self._unfinished)
                result = Result(self.model, point.parameters, method, "failed", reason)
            point.results[method] = result
            if result.proved:
                point.files[method] = f"certificates/{Path(entry['cases'][method]).name}.json"
        return point

    @classmethod
    def open(cls, folder: PathLike) -> Study:
        """Read a study folder, checking each certificate again. Nothing is computed or written."""
        store = Store(folder)
        plan = store.read_plan()
        try:
            outcomes = {
                stem: store.read(stem, entry["fingerprint"])
                for entry in plan["points"]
                for stem in [*entry.get("cases", {}).values(), entry.get("upper")]
                if stem
            }
            return cls(plan, outcomes, reused=sum(map(bool, outcomes.values())))
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"the plan of the study in {folder} is damaged: {error!r}") from None

    @property
    def results(self) -> list[Result]:
        return [result for point in self.points for result in point.results.values()]

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def to_dicts(self) -> list[dict[str, Any]]:
        """Each result's `Result.to_dict`, with ``upper_bound``, ``upper_kind`` and ``ratio``."""
        return [
            result.to_dict() | tables.upper_fields(point, name)
            for point in self.points
            for name, result in point.results.items()
        ]

    def to_csv(self) -> str:
        return tables.as_csv(self.points)

    def to_latex(self) -> str:
        return tables.as_latex(self.points)

    def to_html(self) -> str:
        """The whole report, as one self-contained page."""
        from roaflow.study.figures import FIGURES, render
        from roaflow.study.report import report_page

        return report_page(
            self.model, self.points, self.versions, {kind: render(self.plot(kind), "png") for kind in FIGURES}
        )

    def plot(self, kind: str = "radius", point: int | None = None) -> Figure:
        """Draw ``"radius"`` against the parameter, ``"convergence"``, or a ``"slice"`` of the certified sets.

        The last two show the grid point of index `point`; by default the first that has a proved radius.
        """
        from roaflow.study.figures import FIGURES, draw

        if kind not in FIGURES:
            raise InputError(unknown_name("figure", kind, FIGURES))
        if point is not None and not -len(self.points) <= point < len(self.points):
            raise InputError(f"there is no point {point}; the study has {len(self.points)}")
        return draw(kind, self.model, self.points, point)

    def export(self, folder: PathLike) -> None:
        """Write results.csv, results.json, table.tex, the figures as PDF and PNG, and report.html."""
        from roaflow.study.figures import FIGURES, render
        from roaflow.study.report import report_page

        write_atomically(Path(folder, "results.csv"), self.to_csv())
        write_atomically(Path(folder, "results.json"), json.dumps(self.to_dicts(), allow_nan=False) + "\n")
        write_atomically(Path(folder, "table.tex"), self.to_latex())
        pictures = {}
        for kind in FIGURES:
            figure = self.plot(kind)
            pictures[kind] = render(figure, "png")
            write_atomically(Path(folder, f"{kind}.png"), pictures[kind])
            write_atomically(Path(folder, f"{kind}.pdf"), render(figure, "pdf"))
        write_atomically(
            Path(folder, "report.html"), report_page(self.model, self.points, self.versions, pictures)
        )

    def __repr__(self) -> str:
        return tables.as_text(self.model, self.points)

    def _repr_html_(self) -> str:
        from roaflow.study.report import summary_table

        return summary_table(self.points)
