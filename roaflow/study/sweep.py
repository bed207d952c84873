"""`compare`: methods head to head over a grid of parameters."""

import contextlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from roaflow.api.certification import require_fitting_goal
from roaflow.api.loading import Source
from roaflow.api.result import Status
from roaflow.core.model.ranges import Range
from roaflow.core.parts.interfaces import Method, Suite
from roaflow.core.parts.registry import lookup
from roaflow.core.parts.volume import Goal
from roaflow.solvers.program import Backend
from roaflow.study.cases import Outcome
from roaflow.study.comparison import Comparison
from roaflow.study.execution import open_executor, run_cases
from roaflow.study.grids import choose_methods, grids_of
from roaflow.study.keys import KeyMaker
from roaflow.study.plan import Plan
from roaflow.study.store import folders_of, write_index
from roaflow.study.study import Study
from roaflow.support.errors import InputError
from roaflow.support.files import PathLike
from roaflow.support.formatting import describe_activity
from roaflow.support.notebook import notebook_line
from roaflow.support.validation import require_positive


class SweepInterrupted(KeyboardInterrupt):
    """Ctrl-C ended a sweep. Its `study` holds the cases that had finished."""

    def __init__(self, study: Any) -> None:
        super().__init__()
        self.study = study


def compare(
    model: Source | Suite | Sequence[Source | Suite],
    methods: Sequence[str | Method] | str | Method | None = None,
    *,
    parameters: Mapping[str, float | Iterable[float] | Range | str] | None = None,
    upper: bool = True,
    solver: str | Backend | None = None,
    max_solves: int | None = None,
    max_seconds: float | None = None,
    goal: Goal = "radius",
    timeout: float | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
    **grid: float | Iterable[float] | Range | str,
) -> Any:
    """Run every method at every point of a grid, each case in a worker process, and return the `Study`.

    Parameters
    ----------
    model : a model. For a list of them, or for a `Suite`, the result is a `Comparison`, which ranks the
        methods. Each model then takes those of the parameters that it has.
    methods : names, compositions or `Method` objects. By default, the usual ones for the system's size.
    grid, parameters : a value or a list for each parameter. Use `parameters` for a name like ``out``.
        A `Range`, or text like ``"100..200"``, is held as a range at every point.
        ``limits`` may be inequalities in the states, as for `certify`.
    upper : also search for an upper bound at each point.
    solver, max_solves, max_seconds, goal : as for `certify`. Methods and points are ranked by the goal.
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
    grids, is_several = grids_of(model, {**(parameters or {}), **grid})
    for each in grids:
        require_fitting_goal(goal, each.built[0])
    chosen = choose_methods(methods, grids)
    options: dict[str, Any] = {
        "solver": solver and lookup("backend", solver),
        "max_solves": max_solves,
        "max_seconds": max_seconds,
    } | ({} if goal == "radius" else {"goal": goal})
    backends = [lookup("backend", solver or method.solver) for method in chosen]
    if scheduler is None and executor is None:  # otherwise only the workers need the solver and its licence
        for backend in backends:
            backend.require_available()

    names, keys = [each.model.name for each in grids], KeyMaker()
    plans = [Plan(each, chosen, options, timeout, upper, is_several, keys) for each in grids]
    if out is not None and is_several:
        write_index(out, names)
    outcomes: dict[str, Outcome] = {}
    if out is not None:
        for plan, folder in zip(plans, folders_of(names).values(), strict=True):
            outcomes |= plan.resume(Path(out, folder) if is_several else out)
    cases = {stem: case for plan in plans for stem, case in plan.cases.items()}
    missing = {stem: case for stem, case in cases.items() if stem not in outcomes}
    report = progress or (lambda done, total: None)
    report(len(outcomes), len(cases))
    cut_short: dict[str, Status] = {}

    def show(activity: dict[str, str]) -> None:
        if listener := getattr(progress, "activity", None):
            listener(activity)
        elif line:
            line(describe_activity(len(outcomes), len(cases), activity), None)

    def result(studies: Iterable[Study]) -> Study | Comparison:
        return Comparison(dict(zip(names, studies, strict=True))) if is_several else next(iter(studies))

    try:
        with (
            open_executor(jobs, scheduler, executor) as pool,
            notebook_line(", ".join(names)) as line,
            contextlib.closing(run_cases(missing, pool, timeout, cut_short, show)) as finished,
        ):
            for stem, outcome in finished:
                outcomes[stem] = outcome
                for plan in plans:
                    plan.keep(stem, outcome)
                report(len(outcomes), len(cases))
    except KeyboardInterrupt:
        raise SweepInterrupted(result(plan.so_far(outcomes, cut_short) for plan in plans)) from None
    whole = result(plan.finished(outcomes) for plan in plans)
    if out is not None:
        whole.export(out)
    return whole
