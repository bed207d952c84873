"""The plan of one model's study: its table of contents, its cases, and its folder."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from roaflow.api.kinds import kind_of
from roaflow.api.result import Result, Status
from roaflow.core.model.subject import Subject
from roaflow.core.parts.interfaces import Method
from roaflow.study.cases import Case, Outcome
from roaflow.study.definitions import definition_of
from roaflow.study.grids import Grid
from roaflow.study.keys import KeyMaker, versions
from roaflow.study.point import Point
from roaflow.study.section import Section
from roaflow.study.store import Store, file_stem
from roaflow.study.study import Study
from roaflow.support.errors import describe_exception
from roaflow.support.files import PathLike


class Plan:
    """Its `cases` go by the stems of their files. If it `is_one_of_several`, their labels name the model."""

    def __init__(
        self,
        grid: Grid,
        methods: list[Method],
        options: dict[str, Any],
        timeout: float | None,
        upper: bool,
        is_one_of_several: bool,
        keys: KeyMaker,
    ) -> None:
        self._model, self._keys, self._reused = grid.model, keys, 0
        self._of_model = f" of {grid.model.name}" * is_one_of_several
        self._store: Store | None = None
        self.cases: dict[str, Case] = {}
        self._forms: dict[str, list[str]] = {}  # the fingerprints that each system's proofs may have
        built = [each.parameters for each in grid.built]
        solver = options["solver"] and definition_of(options["solver"])
        settings = options | {"solver": solver, "timeout": timeout}
        self._contents = {
            "model": grid.model.name,
            "fixed": {
                name: value
                for name, value in built[0].items()
                if name not in grid.points[0] and all(each.get(name) == value for each in built)
            },
            "methods": [method.name for method in methods],
            "definitions": {method.name: definition_of(method) for method in methods},
            "settings": {name: str(value) for name, value in settings.items() if value},
            "versions": versions(),
            "points": [
                self._entry(point, system, methods, options, upper) | _from_the_suite(grid, point, system)
                for point, system in zip(grid.points, grid.systems, strict=True)
            ],
        }

    def _entry(
        self,
        point: dict[str, float],
        system: Subject | Exception,
        methods: list[Method],
        options: dict[str, Any],
        upper: bool,
    ) -> dict[str, Any]:
        if isinstance(system, Exception):
            return {"parameters": point, "error": describe_exception(system).partition("; to use one")[0]}
        return {
            "parameters": point,
            "fingerprint": system.fingerprint,
            "forms": self._forms.setdefault(system.fingerprint, kind_of(system).fingerprints(system)),
            "cases": {method.name: self._add(point, Case(system, method, options)) for method in methods},
            "upper": self._add(point, Case(system, None, {})) if upper else None,
        }

    def _add(self, point: dict[str, float], case: Case) -> str:
        words = [
            case.method.name if case.method else "upper",
            *(f"{name} {value:g}" for name, value in point.items()),
        ]
        stem = file_stem(" ".join(words), self._keys.key(case.system, case.method, case.options))
        place = self._of_model + f" at {Point(point).label}" * bool(point)
        self.cases[stem] = dataclasses.replace(
            case, label=(words[0] if case.method else "upper bound") + place
        )
        return stem

    def resume(self, folder: PathLike) -> dict[str, Outcome]:
        """Keep the study in this folder from now on, and return the cases that are finished there."""
        self._store = Store(folder)
        self._store.write_plan(self._contents)
        stored = {
            stem: self._store.read(stem, case.system.fingerprint, self._forms[case.system.fingerprint])
            for stem, case in self.cases.items()
        }
        found = {stem: outcome for stem, outcome in stored.items() if outcome and _is_finished(outcome)}
        self._reused = len(found)
        return found

    def keep(self, stem: str, outcome: Outcome) -> None:
        if self._store and stem in self.cases:
            self._store.write(stem, outcome)

    def so_far(self, outcomes: Mapping[str, Outcome], cut_short: Mapping[str, Status]) -> Study:
        return Study(self._contents, outcomes, self._reused, interrupted=True, statuses=cut_short)

    def finished(self, outcomes: Mapping[str, Outcome]) -> Study:
        sections = {stem: self._section(case, outcomes[stem]) for stem, case in self.cases.items()}
        for stem, section in sections.items():
            if self._store and section:
                self._store.write_section(stem, section)
        return Study(self._contents, outcomes, self._reused, sections=sections)

    def _section(self, case: Case, outcome: Outcome) -> Section | None:
        if isinstance(outcome, Result):
            return None
        if outcome.state is None:
            return Section.of_field(outcome.field) if outcome.field else None
        corner = kind_of(case.system).member_with(outcome, case.system)
        return Section.of(self._model, corner.parameters, outcome.state)


def _is_finished(outcome: Outcome) -> bool:
    return not (outcome.errored or (isinstance(outcome, Result) and outcome.interrupted))


def _from_the_suite(grid: Grid, point: dict[str, float], system: Subject | Exception) -> dict[str, Any]:
    quoted = grid.quotations.get(system.fingerprint, []) if isinstance(system, Subject) else []
    is_featured = bool(grid.featured) and grid.featured.items() <= point.items()
    entry = {"published": [each._asdict() for each in quoted], "is_featured": is_featured}
    return {key: value for key, value in entry.items() if value}
