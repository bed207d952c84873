"""`threshold`: at one setting of a model's other parameters, or at each point of a grid of them."""

import functools
from collections.abc import Callable
from typing import Any

from roaflow.api.continuing import checked_start
from roaflow.api.loading import Source, require_parameters, resolve_model
from roaflow.api.methods import resolve_method
from roaflow.api.thresholds import Threshold, find_threshold
from roaflow.api.verifying import Certificate
from roaflow.core.parts.interfaces import Method, Model
from roaflow.core.parts.run import Progress
from roaflow.core.thresholds import Effort
from roaflow.solvers.program import Backend
from roaflow.study.grids import listed, points_of
from roaflow.study.point import Point
from roaflow.study.sweep import SweepInterrupted
from roaflow.study.thresholds.folder import Case, ThresholdFolder
from roaflow.study.thresholds.study import ThresholdStudy
from roaflow.support.errors import InputError
from roaflow.support.files import PathLike
from roaflow.support.validation import require_positive


def threshold(
    model: Source,
    parameter: str,
    /,
    method: str | Method | None = None,
    *,
    parameters: dict[str, Any] | None = None,
    solver: str | Backend | None = None,
    progress: Progress | None = None,
    max_seconds: float | None = None,
    start: Certificate | Threshold | PathLike | None = None,
    on_proof: Callable[[Certificate], None] | None = None,
    out: PathLike | None = None,
    **others: Any,
) -> Any:
    """Find the largest value, to four digits, up to which one certificate proves global stability.

    For a parameter that stabilises as it grows, it is the least value above which one does.
    The answer is a `Threshold`. If another parameter has a list of values, it is a `ThresholdStudy`.
    Ctrl-C keeps the best so far.

    Parameters
    ----------
    method : by default ``polynomial``, or for a channel flow ``channel``.
    others, parameters : the model's other parameters, each as a value, a range or a list.
    max_seconds : the budget for each threshold, after which the best so far is proved.
    start : for a channel flow, a certificate, its path or its `Threshold`, to go on from.
    on_proof : called with each better certificate, which has passed the check.
    out : the folder of a study, which it resumes from.
    """
    source, others = resolve_model(model), (parameters or {}) | others
    require_parameters(source, {parameter: None} | others)
    require_positive(max_seconds=max_seconds)
    if parameter in others:
        raise InputError(f"{parameter} is what the threshold is sought in, so give it no value")
    others = {name: each if isinstance(each, tuple) else listed(each) for name, each in others.items()}
    grid = {name: each for name, each in others.items() if isinstance(each, list)}
    if out is not None and not grid:
        raise InputError("out is for a study, so a parameter needs a list of values; or save the certificate")
    begun = None if start is None else checked_start(getattr(start, "result", start))
    effort = Effort(progress, max_seconds, begun, on_proof)
    if not grid:
        return find_threshold(source, parameter, others, method, solver, effort)
    chosen = None if method is None else resolve_method(method)
    cases = [Case(point, others | point) for point in points_of(grid)]
    return _study(source, parameter, cases, chosen, solver, effort, out)


def _study(
    model: Model,
    parameter: str,
    cases: list[Case],
    method: Method | None,
    solver: str | Backend | None,
    effort: Effort,
    out: PathLike | None,
) -> ThresholdStudy:
    """Take the points in turn, as each search has threads of its own."""
    folder = (
        None if out is None else ThresholdFolder(out, model, parameter, [method, solver, effort.max_seconds])
    )
    study = ThresholdStudy(model.name, parameter, [each.point for each in cases])
    seek = functools.partial(find_threshold, model, parameter, method=method, solver=solver)
    if folder:
        folder.begin(cases)
    for index, case in enumerate(cases):
        own = effort._replace(report=_numbered(effort.report, Point(case.point).label, index, len(cases)))
        try:
            found = folder.finished(case) if folder else None
            study.reused += found is not None
            found = found or (folder.seek(case, seek, own) if folder else seek(case.values, effort=own))
            study.outcomes[index] = found
            if found.result.interrupted:
                raise KeyboardInterrupt
        except InputError as error:
            study.outcomes[index] = str(error)
            if folder:
                folder.refuse(case, str(error))
            if all(isinstance(each, str) for each in study.outcomes):
                raise
        except KeyboardInterrupt:
            raise SweepInterrupted(study) from None
    if out is not None:
        study.export(out)
    return study


def _numbered(report: Progress | None, label: str, index: int, count: int) -> Progress | None:
    return report and (lambda text, _: report(f"{label}, {index + 1} of {count}: {text}", index / count))
