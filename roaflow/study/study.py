"""The results of a sweep, and the ways to look at them."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roaflow.api.result import Result, Status
from roaflow.core.parts.upper_bound import UpperBound
from roaflow.study import footnotes, ranking, spreadsheet, tables, typesetting
from roaflow.study.cases import Outcome
from roaflow.study.definitions import is_plain
from roaflow.study.exponents import fit_laws
from roaflow.study.point import Point, Quotation
from roaflow.study.ranking import Standing
from roaflow.study.section import Section
from roaflow.study.store import Store, stems_of
from roaflow.study.writing import remove_stale, write_figure, write_results
from roaflow.support.errors import InputError, unknown_name
from roaflow.support.files import PathLike
from roaflow.support.formatting import LISTED
from roaflow.support.saving import write_atomically
from roaflow.support.spelling import for_stdout
from roaflow.support.validation import real_number
from roaflow.support.widths import Width

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from roaflow.support.sheet import Sheet

Place = int | Mapping[str, float] | None

_WHY_NO_OUTCOME = {
    "failed": "the files of the case do not pass their check",
    "interrupted": "the case was running when the sweep was interrupted",
    "not started": "the sweep was interrupted before the case began",
    "unfinished": "the sweep ended before the case did",
}


class Study:
    """What `compare` returns. Iterating gives its results, point by point.

    Attributes
    ----------
    model, methods : their names.
    definitions : each method with all its parts and options, as ``--method`` takes it.
    settings : the solver, the budgets and the timeout, where they were given.
    goal : what the methods were to make large, the ``radius`` or the ``volume``.
    fixed : the model's parameters that are the same at every point.
    points : one `Point` for each point of the grid.
    exponents : a `PowerLaw` for each method, and for the upper bound, wherever one holds.
    versions : of the libraries that computed it.
    reused : how many cases came from the study folder.
    """

    def __init__(
        self,
        plan: Mapping[str, Any],
        outcomes: Mapping[str, Outcome | None],
        reused: int = 0,
        interrupted: bool = False,
        statuses: Mapping[str, Status] | None = None,
        sections: Mapping[str, Section | None] | None = None,
    ) -> None:
        """`statuses` are for the cases that have no outcome, and `sections` for the upper bounds."""
        self._sections = sections or {}
        self._statuses = statuses or {}
        self._otherwise: Status = "interrupted" if interrupted else "failed"
        self.fixed: dict[str, float] = plan.get("fixed", {})
        self.model: str = plan["model"]
        self.methods: list[str] = plan["methods"]
        self.definitions: dict[str, str] = plan.get("definitions", {})
        self.settings: dict[str, Any] = plan.get("settings", {})
        self.goal: str = self.settings.get("goal", "radius")
        self.versions: dict[str, str] = plan["versions"]
        self.reused = reused
        self.points = [self._point(entry, outcomes) for entry in plan["points"]]
        self.exponents = fit_laws(self.points) if self.goal == "radius" else []

    def _point(self, entry: Mapping[str, Any], outcomes: Mapping[str, Outcome | None]) -> Point:
        upper = outcomes.get(entry.get("upper", ""))
        point = Point(entry["parameters"], upper=upper if isinstance(upper, UpperBound) else None)
        point.section = self._sections.get(entry.get("upper", "")) if point.upper else None
        point.is_unstable = bool(re.search("is (linearly un|not linearly )stable", entry.get("error", "")))
        point.has_system, point.goal = "error" not in entry, self.goal
        point.published = {each["label"]: Quotation(**each) for each in entry.get("published", ())}
        point.is_featured = entry.get("is_featured", False)
        for method in self.methods:
            stem = entry.get("cases", {}).get(method)
            if not isinstance(result := outcomes.get(stem), Result):
                status = "failed" if "error" in entry else self._statuses.get(stem, self._otherwise)
                reason = entry.get("error", _WHY_NO_OUTCOME[status])
                result = Result(self.model, point.parameters, method, status, reason)
            point.results[method] = result
            if result.proved:
                point.files[method] = f"certificates/{Path(entry['cases'][method]).name}.json"
        point.withdraw_contradictions()
        return point

    @classmethod
    def open(cls, folder: PathLike) -> Study:
        """Read a study folder, checking each certificate again. Nothing is computed or written."""
        store = Store(folder)
        plan = store.read_plan()
        try:
            outcomes = {
                stem: store.read(stem, entry["fingerprint"], entry.get("forms"))
                for entry in plan["points"]
                for stem in [*entry.get("cases", {}).values(), entry.get("upper")]
                if stem
            }
            sections = {stem: store.read_section(stem) for stem in outcomes}
            absent: dict[str, Status] = {stem: "unfinished" for stem in outcomes if not store.has(stem)}
            return cls(
                plan, outcomes, reused=sum(map(bool, outcomes.values())), statuses=absent, sections=sections
            )
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"the plan of the study in {folder} is damaged: {error!r}") from None

    @property
    def results(self) -> list[Result]:
        return [result for point in self.points for result in point.results.values()]

    @property
    def best(self) -> Result | None:
        """The result that proves most by the goal, over every point and method."""
        found = ranking.best_of(self.points)
        return found[0].results[found[1]] if found else None

    @property
    def ranking(self) -> list[Standing]:
        """The methods by the goal, best first, as in a `Comparison`."""
        return ranking.standings(self.points, self.goal)

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    @property
    def labels(self) -> dict[str, str]:
        """The definitions of the methods whose names do not say what they are."""
        return {name: text for name, text in self.definitions.items() if not is_plain(name, text)}

    def to_dicts(self) -> list[dict[str, Any]]:
        """Return each result's `Result.to_dict`, with its upper bound, its exponents and its definition."""
        return [
            result.to_dict()
            | spreadsheet.upper_fields(point, name)
            | spreadsheet.law_fields(point, name)
            | {"definition": self.definitions.get(name)}
            | (
                {"published": {key: float(each.radius) for key, each in point.published.items()}}
                if point.published
                else {}
            )
            for point in self.points
            for name, result in point.results.items()
        ]

    def rows(self) -> list[dict[str, Any]]:
        """Return the rows of `to_csv`."""
        return [
            spreadsheet.row_of(point, name, self.fixed, self.definitions.get(name))
            for point in self.points
            for name in point.results
        ]

    def to_csv(self) -> str:
        return spreadsheet.as_csv(self.rows())

    def to_latex(self) -> str:
        notes = footnotes.preamble(self.points, self.fixed, self.labels) + footnotes.for_print(self.points)
        return typesetting.as_latex(tables.for_print(self.points), notes)

    def _notes(self) -> list[str]:
        return footnotes.preamble(self.points, self.fixed, self.labels) + footnotes.notes(self.points)

    def to_html(self, plane: Sequence[str] | None = None, point: Place = None) -> str:
        """Return the whole report, as one self-contained page. `plane` and `point` are as in `plot`."""
        from roaflow.study.report import report_page
        from roaflow.support.sheet import render

        pictures = [(each.caption, render(each, "png")) for each in self._figures(plane, point).values()]
        return report_page(self, self._notes(), pictures, linked=False)

    def plot(
        self,
        kind: str = "radius",
        point: Place = None,
        plane: Sequence[str] | None = None,
        width: Width = None,
        method: str | None = None,
    ) -> Figure:
        """Draw ``"radius"`` or ``"volume"`` along a parameter, the goal's ``"map"`` over two,
        ``"convergence"``, the ``"multipliers"`` of a `method`, a ``"slice"``, or the minimal seed's
        ``"trajectory"`` or ``"flow"``.

        The last five show one `point`, given by its index or as in ``{"Re": 300}``; by default the first
        that has both a finite radius and an upper bound, or that of the largest volume if that is the goal.
        A slice is in the `plane` of two named states; by default it goes through the minimal seed.
        A `width`, in inches or as in ``"8.6cm"``, lays it out for print.
        The title is then left to the figure's ``caption``.
        """
        from roaflow.study.figures import FIGURES, draw

        if kind not in FIGURES:
            raise InputError(unknown_name("figure", kind, FIGURES))
        if plane is not None and kind != "slice":
            raise InputError(f"only a slice has a plane, and the figure asked for is {kind!r}")
        if method is not None and kind != "multipliers":
            raise InputError(f"only the multipliers are of one method, and the figure asked for is {kind!r}")
        return draw(kind, self.model, self.points, self._index(point), plane, width, method)

    def _index(self, point: Place) -> int | None:
        if isinstance(point, Mapping):
            asked = {name: real_number(name, value) for name, value in point.items()}
            for index, each in enumerate(self.points):
                # The table shows ten digits of a value.
                if all(f"{each.parameters.get(key, math.nan):.10g}" == f"{asked[key]:.10g}" for key in asked):
                    return index
            known = "; ".join(each.label for each in self.points[:LISTED])
            rest = "; ..." * (len(self.points) > LISTED)
            raise InputError(
                f"there is no point with {Point(asked).label}; the study has {known or 'no grid'}{rest}"
            )
        if point is not None and not -len(self.points) <= point < len(self.points):
            raise InputError(f"there is no point {point}; the study has {len(self.points)}")
        return point

    def _figures(self, plane: Sequence[str] | None, point: Place, width: Width = None) -> dict[str, Sheet]:
        """Return each figure of a report, by the stem of its files."""
        from roaflow.study.figures import draw, figures_of, point_for, searches_at

        index, figures = self._index(point), {}
        for kind in figures_of(self.points):
            stems: dict[str, str | None] = {kind: None}
            if kind == "multipliers":
                searches = searches_at(point_for(kind, self.points, index))
                stems = {stem: name for name, stem in stems_of(searches, kind).items()}
            for stem, method in stems.items():
                figures[stem] = draw(kind, self.model, self.points, index, plane, width, method)
        return figures

    def export(
        self, folder: PathLike, plane: Sequence[str] | None = None, point: Place = None, width: Width = None
    ) -> None:
        """Write results.csv, results.json, table.tex, the figures, the certificates and report.html."""
        from roaflow.study.figures import FIGURES
        from roaflow.study.report import report_page

        write_results(folder, self.to_csv(), self.to_dicts())
        write_atomically(Path(folder, "table.tex"), self.to_latex())
        is_store = Path(folder, "study.json").exists()
        for each in self.points:
            for method, name in each.files.items():
                certificate, path = each.results[method].certificate, Path(folder, name)
                if certificate and not (is_store and path.exists()):
                    certificate.save(path)
        figures = self._figures(plane, point, width)
        pictures = [write_figure(folder, kind, figure) for kind, figure in figures.items()]
        if is_store:  # an earlier run's figure would pass for this one's
            earlier = {*FIGURES, *(each.stem for each in Path(folder).glob("multipliers-*.png"))}
            for kind, suffix in itertools.product(earlier - figures.keys(), ("png", "pdf")):
                remove_stale(Path(folder, f"{kind}.{suffix}"))
        page = report_page(self, self._notes(), pictures, linked=True)
        write_atomically(Path(folder, "report.html"), page)

    def __repr__(self) -> str:
        return for_stdout(typesetting.as_text(self.model, tables.layout(self.points), self._notes()))

    def _repr_html_(self) -> str:
        from roaflow.study.report import summary_table

        return summary_table(tables.layout(self.points), self._notes())
