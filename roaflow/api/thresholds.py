"""`threshold`: the value of a parameter below which, or above which, a model is proved globally stable."""

import dataclasses
import html
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from roaflow.api.certification import run_method
from roaflow.api.driver import Driver
from roaflow.api.kinds import kind_of
from roaflow.api.loading import Source, load_unlimited, require_parameters, resolve_model
from roaflow.api.result import Result
from roaflow.api.verifying import Certificate
from roaflow.core.model.subject import THRESHOLD, Subject
from roaflow.core.parts.interfaces import Method, Model
from roaflow.core.parts.run import Progress
from roaflow.core.read.parameters import as_range
from roaflow.core.thresholds import Side, ThresholdSearch
from roaflow.ode.simulate.thresholds import SystemThreshold
from roaflow.solvers.program import Backend
from roaflow.support.errors import InputError
from roaflow.support.formatting import aligned
from roaflow.support.notebook import notebook_line


@dataclass(frozen=True, eq=False, repr=False)
class Threshold:
    """What `threshold` found. Only `threshold` is proved, and the two limits are in floating point.

    Attributes
    ----------
    threshold, side
        The model is globally stable at this value of the `parameter`, and at every positive value ``below``
        it, or at those ``above`` it. None if nothing was proved.
    result : the proof, with its exact range; or else the last attempt.
    energy_limit
        As far as here the energy decays in every state. None if φ is not lossless, if it never does,
        or if the `energy_always_decays`.
    linear_limit
        Here linear stability is first lost. None if not within a factor of 16,000 of the default,
        or for a channel flow by the Re that the message gives.
    """

    parameter: str
    threshold: float | None
    result: Result
    energy_limit: float | None
    linear_limit: float | None
    side: Side = "below"
    energy_always_decays: bool = False

    @property
    def certificate(self) -> Certificate | None:
        return self.result.certificate

    def to_dict(self) -> dict[str, Any]:
        own = ("parameter", "threshold", "side", "energy_limit", "energy_always_decays", "linear_limit")
        return self.result.to_dict() | {key: getattr(self, key) for key in own}

    def __repr__(self) -> str:
        def value(number: float | None, otherwise: str) -> str:
            return otherwise if number is None else f"{self.parameter} = {number:.10g}"

        facts = {"threshold": value(self.threshold, "none was proved")}
        if self.threshold is not None and self.result.ranges:
            whole = self.result.ranges[self.parameter].describe(self.parameter)
            facts["side"] = f"{self.side}: global for {whole}"
        elif self.threshold is not None:
            facts["side"] = f"below: global for 0 < {self.parameter} ≤ {self.threshold:.10g}"
        no_limit = "the energy always decays" if self.energy_always_decays else "none"
        facts["energy limit"] = value(self.energy_limit, no_limit)
        facts["linear limit"] = value(self.linear_limit, "none was found")
        return aligned(facts | self.result.facts())

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def threshold(
    model: Source,
    parameter: str,
    /,
    method: str | Method | None = None,
    *,
    parameters: dict[str, Any] | None = None,
    solver: str | Backend | None = None,
    progress: Progress | None = None,
    **others: Any,
) -> Threshold:
    """Return the largest value, to four digits, such that one certificate proves global stability for all up
    to it.

    For a parameter that stabilises as it grows, it is the least value such that one does for all above it.
    The default `method` is ``polynomial``, or for a channel flow ``channel``.
    `others` and `parameters` set the model's other parameters, and may be ranges.
    Ctrl-C keeps the best so far.
    """
    started, source, others = time.perf_counter(), resolve_model(model), (parameters or {}) | others
    require_parameters(source, {parameter: None})
    if parameter in others:
        raise InputError(f"{parameter} is what the threshold is sought in, so give it no value")

    def load(**values: Any) -> Subject:
        return cast(Subject, load_unlimited(source, THRESHOLD, **others | values))

    def prove(subject: Subject, method: str | Method, start: Result | None) -> Result:
        driver = Driver(method, solver, progress=lambda *_: None)
        return run_method(driver, subject, start, only_global=True)

    search = _search_for(source, others)(source, parameter, others, load, prove)
    with notebook_line(source.name) as line:
        way = search.run(search.method if method is None else method, progress or line)
    value, result = way.best()
    marks = search.landmarks(way)
    faults = [each.ending.cause for each in way.tried.values() if each.errored and each is not result]
    remarks = dict.fromkeys([result.message, *way.remarks, *faults, marks.remark])
    result = dataclasses.replace(
        result, seconds=time.perf_counter() - started, message="; ".join(filter(None, remarks))
    )
    return Threshold(
        parameter, value, result, marks.energy, marks.linear, way.side, marks.energy_always_decays
    )


def _search_for(model: Model, others: Mapping[str, Any]) -> type[ThresholdSearch]:
    values = {name: each for name, each in others.items() if not as_range(name, each)}
    try:
        subject = load_unlimited(model, THRESHOLD, **values)
    except InputError:  # the parameter's default need not give a subject
        return SystemThreshold
    return kind_of(subject).threshold_search(subject)
