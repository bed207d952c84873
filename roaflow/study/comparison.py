"""The studies of several models, and the ranking of their methods."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roaflow.api.result import Result
from roaflow.study import footnotes, ranking, spreadsheet, typesetting
from roaflow.study.store import folders_of, read_index
from roaflow.study.study import Study
from roaflow.study.writing import write_figure, write_results
from roaflow.support.ending import How
from roaflow.support.errors import InputError, unknown_name
from roaflow.support.files import PathLike
from roaflow.support.saving import write_atomically
from roaflow.support.spelling import for_stdout
from roaflow.support.widths import Width

if TYPE_CHECKING:
    from roaflow.support.sheet import Sheet


class Comparison:
    """What `compare` returns for several models. Iterating gives all its results, model by model.

    Attributes
    ----------
    studies : a `Study` for each model, by its name.
    ranking : for each `method`, best first, its `score`, and its `shares` and `slowness` on each problem.
    reused : how many cases came from the folder.
    """

    def __init__(self, studies: Mapping[str, Study]) -> None:
        self.studies = dict(studies)
        self._points = [point for each in self.studies.values() for point in each.points]
        self._first = next(iter(self.studies.values()))
        self.ranking = ranking.standings(self._points, self._first.goal)
        self.reused = sum(each.reused for each in self.studies.values())

    @classmethod
    def open(cls, folder: PathLike) -> Comparison:
        """Read the folder, checking each certificate again. Nothing is computed or written."""
        studies = {name: Study.open(Path(folder, own)) for name, own in read_index(folder).items()}
        if any(each.definitions != next(iter(studies.values())).definitions for each in studies.values()):
            raise InputError(f"the studies in {folder} are no longer of the same methods; run compare again")
        return cls(studies)

    @property
    def results(self) -> list[Result]:
        return [result for each in self.studies.values() for result in each]

    @property
    def attempts(self) -> list[Result]:
        """The results, less those of a method on a model that it refuses at every point."""
        rows = (
            [point.results[name] for point in each.points]
            for each in self.studies.values()
            for name in each.methods
        )
        taken = (row for row in rows if any(each.ending.how is not How.REFUSED for each in row))
        return [result for row in taken for result in row]

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def to_dicts(self) -> list[dict[str, Any]]:
        return [row for each in self.studies.values() for row in each.to_dicts()]

    def to_csv(self) -> str:
        return spreadsheet.as_csv([row for each in self.studies.values() for row in each.rows()])

    def _notes(self) -> list[str]:
        return ranking.notes_on(self._points) + footnotes.meanings(self._first.labels)

    def to_latex(self) -> str:
        """Return the ranking. It leaves out the times, which no rerun would repeat."""
        return typesetting.as_latex(ranking.table_of(self.ranking, with_times=False), self._notes())

    def plot(self, kind: str = "radius", width: Width = None) -> Sheet:
        """Draw the performance profile of the ``"radius"``, the ``"volume"`` or the ``"time"``.

        `width` is as for a `Study`.
        """
        from roaflow.study.figures.profile import PROFILES, draw_profile

        if kind not in PROFILES:
            raise InputError(unknown_name("profile", kind, PROFILES))
        ranked = self.ranking if kind == "time" else ranking.standings(self._points, kind)
        as_given = sorted(ranked, key=lambda each: self._first.methods.index(each.method))
        return draw_profile(kind, as_given, width)

    def export(self, folder: PathLike, width: Width = None) -> None:
        """Write the results, the ranking, the profiles and report.html, and each study in its own folder."""
        from roaflow.study.report import comparison_page

        write_results(folder, self.to_csv(), self.to_dicts())
        write_atomically(Path(folder, "ranking.tex"), self.to_latex())
        kinds = dict.fromkeys([self._first.goal, "radius", "time"])
        pictures = [write_figure(folder, f"{kind}-profile", self.plot(kind, width)) for kind in kinds]
        folders = folders_of(list(self.studies))
        for name, each in self.studies.items():
            each.export(Path(folder, folders[name]), width=width)
        pieces, notes = ranking.table_of(self.ranking), ranking.notes_on(self._points)
        write_atomically(
            Path(folder, "report.html"), comparison_page(self._first, pieces, notes, pictures, folders)
        )

    def __repr__(self) -> str:
        whole = typesetting.as_text("all models", ranking.table_of(self.ranking), self._notes())
        return "\n\n".join([*map(repr, self.studies.values()), for_stdout(whole)])

    def _repr_html_(self) -> str:
        from roaflow.study.report import summary_table

        return summary_table(ranking.table_of(self.ranking), self._notes())
