"""The value of a parameter below which, or above which, a model is proved globally stable."""

import dataclasses
import html
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from roaflow.api.certification import run_method
from roaflow.api.driver import Driver
from roaflow.api.kinds import kind_of
from roaflow.api.loading import load_unlimited
from roaflow.api.methods import resolve_method
from roaflow.api.result import Result
from roaflow.api.verifying import Certificate
from roaflow.core.model.subject import THRESHOLD, Subject
from roaflow.core.parts.interfaces import Method, Model
from roaflow.core.read.parameters import as_range
from roaflow.core.thresholds import Effort, Side, ThresholdSearch
from roaflow.ode.simulate.thresholds import SystemThreshold
from roaflow.solvers.program import Backend
from roaflow.support.ending import Ending, How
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


def find_threshold(
    model: Model,
    parameter: str,
    others: Mapping[str, Any],
    method: str | Method | None,
    solver: str | Backend | None,
    effort: Effort,
) -> Threshold:
    """Seek one threshold, with the model's `others` parameters held."""
    started = time.perf_counter()

    def load(**values: Any) -> Subject:
        return cast(Subject, load_unlimited(model, THRESHOLD, **{**others, **values}))

    def prove(subject: Subject, method: Method, max_seconds: float | None = None) -> Result:
        driver = Driver(method, solver, max_seconds=max_seconds, progress=lambda *_: None)
        return run_method(driver, subject, only_global=True)

    search = search_for(model, others)(model, parameter, others, load, prove)
    with notebook_line(model.name) as line:
        chosen = resolve_method(search.method if method is None else method)
        way = search.run(chosen, effort._replace(report=effort.report or line))
    value, result = way.best()
    marks = search.landmarks(way)
    faults = [each.ending.cause for each in way.tried.values() if each.errored and each is not result]
    remarks = dict.fromkeys([result.message, *way.remarks, *faults, marks.remark])
    result = dataclasses.replace(
        result,
        method=chosen.name,
        seconds=time.perf_counter() - started,
        message="; ".join(filter(None, remarks)),
        ending=result.ending if way.how is How.SOLVED else Ending(way.how, "; ".join(way.remarks)),
    )
    return Threshold(
        parameter, value, result, marks.energy, marks.linear, way.side, marks.energy_always_decays
    )


def search_for(model: Model, others: Mapping[str, Any]) -> type[ThresholdSearch]:
    values = {name: each for name, each in others.items() if not as_range(name, each)}
    try:
        subject = load_unlimited(model, THRESHOLD, **values)
    except InputError:  # the parameter's default need not give a subject
        return SystemThreshold
    return kind_of(subject).threshold_search(subject)
