"""`compare`: methods head to head over a grid of parameters."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from roaflow.analysis.preparation import prepared
from roaflow.analysis.result import Result, Status
from roaflow.io.equations.parameters import ranges_in
from roaflow.io.loading import Source, load, require_parameters, resolve_model
from roaflow.lmi import Backend
from roaflow.parts.composition import require_takes, resolve_method, takes
from roaflow.parts.interfaces import Method, Model
from roaflow.parts.registry import lookup, registry
from roaflow.study.cases import Case, Outcome
from roaflow.study.execution import open_executor, run_cases
from roaflow.study.keys import KeyMaker, versions
from roaflow.study.point import Point
from roaflow.study.section import Section
from roaflow.study.store import Store, file_stem
from roaflow.study.study import Study
from roaflow.support.errors import InputError, TooLargeError, describe_exception
from roaflow.support.files import PathLike
from roaflow.support.formatting import describe_activity
from roaflow.support.notebook import notebook_line
from roaflow.support.validation import real_number, require_positive
from roaflow.systems.family import Range
from roaflow.systems.subject import Subject
from roaflow.systems.system import finite_only

MAX_POINTS = 10_000


class SweepInterrupted(KeyboardInterrupt):
    """Ctrl-C ended a sweep. Its `study` holds the cases that had finished."""

    def __init__(self, study: Study) -> None:
        super().__init__()
        self.study = study


def compare(
    model: Source,
    methods: Sequence[str | Method] | str | Method | None = None,
    *,
    parameters: Mapping[str, float | Iterable[float] | Range | str] | None = None,
    upper: bool = True,
    solver: str | Backend | None = None,
    max_solves: int | None = None,
    max_seconds: float | None = None,
    timeout: float | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
    **grid: float | Iterable[float] | Range | str,
) -> Study:
    """Run every method at every point of a grid, each case in a worker process.

    Parameters
    ----------
    methods : names, compositions or `Method` objects. By default, the usual ones for the system's size.
    grid, parameters : a value or a list for each parameter. Use `parameters` for a name like ``out``.
        A `Range`, or text like ``"100..200"``, is held as a range at every point.
        ``limits`` may be inequalities in the states, as for `certify`.
    upper : also search for an upper bound at each point.
    solver, max_solves, max_seconds : as for `certify`.
    timeout : seconds after which a case is killed and becomes a ``failed`` row.
    out : a folder for each finished case, the tables, the figures and the report. A rerun does only
        what is missing.
    jobs, scheduler, executor : one of a number of local processes (every core by default), the
        address of a Dask scheduler, or any `concurrent.futures` executor.
    progress : called with the number of cases done and the total.
        If it has a method ``activity``, that gets what each case on this machine is doing, twice a second.
    """
    require_positive(jobs=jobs, timeout=timeout, max_solves=max_solves, max_seconds=max_seconds)
    if sum(each is not None for each in (jobs, scheduler, executor)) > 1:
        raise InputError("give only one of jobs, scheduler and executor")
    family = resolve_model(model)
    given: dict[str, Any] = {**(parameters or {}), **grid}
    limits = {} if "limits" in family.parameters else {"limits": given.pop("limits", None)}
    require_parameters(family, given)
    ranges = ranges_in({name: each for name, each in given.items() if isinstance(each, str | Range)})
    points = _grid_points({name: each for name, each in given.items() if name not in ranges})
    systems = _build_systems(family, [point | ranges | limits for point in points])
    chosen = _choose_methods(methods, [each for each in systems if isinstance(each, Subject)])
    options = {
        "solver": solver and lookup("backend", solver),
        "max_solves": max_solves,
        "max_seconds": max_seconds,
    }
    backends = [lookup("backend", solver or method.solver) for method in chosen]
    if scheduler is None and executor is None:  # otherwise only the workers need the solver and its licence
        for backend in backends:
            backend.require_available()

    plan, cases = _plan(family, points, systems, chosen, options, upper)
    store = None if out is None else Store(out)
    outcomes: dict[str, Outcome] = {}
    if store:
        store.write_plan(plan)
        stored = {stem: store.read(stem, case.system.fingerprint) for stem, case in cases.items()}
        outcomes = {stem: outcome for stem, outcome in stored.items() if outcome and _is_finished(outcome)}
    missing = {stem: case for stem, case in cases.items() if stem not in outcomes}
    report = progress or (lambda done, total: None)
    report(len(outcomes), len(cases))
    reused = len(outcomes)
    cut_short: dict[str, Status] = {}

    def show(activity: dict[str, str]) -> None:
        if listener := getattr(progress, "activity", None):
            listener(activity)
        elif line:
            line(describe_activity(len(outcomes), len(cases), activity), None)

    try:
        with (
            open_executor(jobs, scheduler, executor) as pool,
            notebook_line(family.name) as line,
            contextlib.closing(run_cases(missing, pool, timeout, cut_short, show)) as finished,
        ):
            for stem, outcome in finished:
                outcomes[stem] = outcome
                if store:
                    store.write(stem, outcome)
                report(len(outcomes), len(cases))
    except KeyboardInterrupt:
        raise SweepInterrupted(Study(plan, outcomes, reused, interrupted=True, statuses=cut_short)) from None
    sections = {stem: _section(family, cases[stem], outcome) for stem, outcome in outcomes.items()}
    for stem, section in sections.items():
        if store and section:
            store.write_section(stem, section)
    study = Study(plan, outcomes, reused, sections=sections)
    if out is not None:
        study.export(out)
    return study


def _section(model: Model, case: Case, outcome: Outcome) -> Section | None:
    if isinstance(outcome, Result):
        return None
    if outcome.state is None:
        return Section.of_field(outcome.field) if outcome.field else None
    return Section.of(
        model, outcome.found_at(finite_only(case.system, "a flow's section")).parameters, outcome.state
    )


def _is_finished(outcome: Outcome) -> bool:
    return not (outcome.errored or (isinstance(outcome, Result) and outcome.interrupted))


def _grid_points(grid: dict[str, Any]) -> list[dict[str, Any]]:
    axes = {}
    for name, given in grid.items():
        listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        axes[name] = list(
            dict.fromkeys(real_number(name, each) for each in itertools.islice(listed, MAX_POINTS + 1))
        )
        if not axes[name]:
            raise InputError(f"the parameter {name} has no values")
    if math.prod(map(len, axes.values())) > MAX_POINTS:
        raise TooLargeError(f"the grid has more than the limit of {MAX_POINTS} points")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _build_systems(model: Model, points: list[dict[str, Any]]) -> list[Subject | Exception]:
    """Each point's system, or why it has none. If no point has one, that is the caller's error."""
    systems: list[Subject | Exception] = []
    for point in points:
        try:
            systems.append(prepared(load(model, **point)))
        except Exception as error:
            systems.append(error)
    errors = [each for each in systems if isinstance(each, Exception)]
    if len(errors) == len(systems):
        raise errors[0]
    return systems


def _choose_methods(methods: Any, systems: list[Subject]) -> list[Method]:
    hardest = max(systems, key=lambda each: each.degree)
    if methods is None:
        states = max(each.dimension for each in systems)
        known = registry().parts("method")
        methods = [each for each in known if each.compared_up_to >= states and takes(each, hardest)]
    listed = [methods] if isinstance(methods, str | Method | type) else methods
    chosen = [resolve_method(method) for method in listed]
    names = [method.name for method in chosen]
    if not chosen:
        raise InputError("there are no methods to compare")
    if len(set(names)) != len(names):
        raise InputError(f"two methods are named {max(names, key=names.count)!r}; give each its own name")
    for method in chosen:
        require_takes(method, hardest)
    return chosen


def _plan(
    model: Model,
    points: list[dict[str, float]],
    systems: list[Subject | Exception],
    methods: list[Method],
    options: dict[str, Any],
    upper: bool,
) -> tuple[dict[str, Any], dict[str, Case]]:
    """Return the study's table of contents, and its cases by the stems of their files."""
    keys, cases, entries = KeyMaker(), {}, []

    def add(point: dict[str, float], case: Case) -> str:
        words = [
            case.method.name if case.method else "upper",
            *(f"{name} {value:g}" for name, value in point.items()),
        ]
        stem = file_stem(" ".join(words), keys.key(case.system, case.method, case.options))
        place = f" at {Point(point).label}" if point else ""
        cases[stem] = dataclasses.replace(case, label=(words[0] if case.method else "upper bound") + place)
        return stem

    for point, system in zip(points, systems, strict=True):
        entry: dict[str, Any] = {"parameters": point}
        if isinstance(system, Exception):
            entry["error"] = describe_exception(system).partition("; to use one")[0]
        else:
            entry["fingerprint"] = system.fingerprint
            entry["cases"] = {method.name: add(point, Case(system, method, options)) for method in methods}
            entry["upper"] = add(point, Case(system, None, {})) if upper else None
        entries.append(entry)
    names = [method.name for method in methods]
    built = [each.parameters for each in systems if isinstance(each, Subject)]
    fixed = {
        name: value
        for name, value in built[0].items()
        if name not in points[0] and all(each.get(name) == value for each in built)
    }
    return {
        "model": model.name,
        "fixed": fixed,
        "methods": names,
        "versions": versions(),
        "points": entries,
    }, cases
