"""`threshold`: the value of a parameter below which, or above which, a model is proved globally stable."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import html
import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from roaflow.api.certification import run_method
from roaflow.api.loading import Source, load, load_unlimited, require_parameters, resolve_model
from roaflow.api.result import Result
from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.simulate.stability import linear_limit
from roaflow.core.check.proof import Certificate
from roaflow.core.model.subject import Subject
from roaflow.core.parts.interfaces import Method, Model
from roaflow.core.parts.run import Progress
from roaflow.core.read.parameters import as_range
from roaflow.ode.model.family import Range
from roaflow.ode.model.limits import THRESHOLD
from roaflow.ode.read.holding_totals import with_totals_held
from roaflow.ode.simulate.landmarks import DIGITS, REACH, Landmarks, landmarks
from roaflow.solvers.program import Backend
from roaflow.support.errors import InputError, UnstableSystemError
from roaflow.support.formatting import aligned, round_down
from roaflow.support.notebook import notebook_line

Side = Literal["below", "above"]
Prove = Callable[[Subject, Result | None], Result]  # of a range, and of any result to go on from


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
    search = _search_for(source, parameter, others)
    chosen = search.method if method is None else method
    with notebook_line(source.name) as line:
        way = search.run(functools.partial(_global_only, method=chosen, solver=solver), progress or line)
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


def _global_only(
    subject: Subject, start: Result | None, method: str | Method, solver: str | Backend | None = None
) -> Result:
    return run_method(subject, method, solver, progress=lambda *_: None, start=start, only_global=True)


@dataclass
class _Way:
    """The ranges from one `end` of the parameter, where the model is stable, to a value on trial."""

    side: Side
    end: float
    tried: dict[float, Result] = dataclasses.field(default_factory=dict)
    remarks: list[str] = dataclasses.field(default_factory=list)

    def range_to(self, value: float) -> Range:
        return Range(*sorted([self.end, value]))

    def best(self) -> tuple[float | None, Result]:
        proved = [value for value, result in self.tried.items() if result.proved]
        value = (max if self.side == "below" else min)(proved, default=None)
        return value, list(self.tried.values())[-1] if value is None else self.tried[value]


class _Search:
    method = "polynomial"

    def __init__(self, model: Model, parameter: str, others: Mapping[str, Any]) -> None:
        self._model, self._parameter, self._others = model, parameter, others
        default = model.parameters[parameter]
        self.first = float(round_down(default)) if 0 < default < math.inf else 1.0

    def run(self, prove: Prove, report: Progress | None) -> _Way:
        """Return the first way that proves anything, or else the first from a stable end."""
        refusals: list[InputError] = []
        fruitless = []
        for way in self._ways(refusals):
            try:
                self._follow(way, prove, report)
            except KeyboardInterrupt:
                if not way.tried:
                    raise
                way.remarks.append("the search was interrupted")
                return way
            if way.tried and way.best()[0] is not None:
                return way
            fruitless += [way] * bool(way.tried and way.end in (0, math.inf))
        if not fruitless:
            raise type(refusals[0])(
                f"{refusals[0]}; nor was the model proved global for large {self._parameter}"
            )
        return fruitless[0]

    def landmarks(self, way: _Way) -> Landmarks:
        return landmarks(self._model, self._parameter, self._others, self.first, way.side == "below")

    def _start(self, way: _Way) -> Result | None:
        return None

    def _ways(self, refusals: list[InputError]) -> Iterator[_Way]:
        """Yield the ways from 0 and from infinity. A large value stands in if only some states are damped."""
        least, most = self.first / REACH, float(round_down(self.first * REACH))
        for way, inner in ((_Way("below", 0), least), (_Way("above", math.inf), most)):
            try:
                self._stable_family(way.range_to(inner))
            except InputError as error:
                if way.side == "below" and not isinstance(error, UnstableSystemError):
                    raise
                refusals.append(error)
            else:
                yield way
                if way.side == "above":
                    return
        reason = f"the proof ends at {self._parameter} = {most:g}, as none holds in the limit"
        yield _Way("above", most, remarks=[reason])

    def _stable_family(self, whole: Range) -> Any:
        family = load_unlimited(self._model, THRESHOLD, **{**self._others, self._parameter: whole})
        with_totals_held(family).require_stable()
        return family

    def _follow(self, way: _Way, prove: Prove, report: Progress | None) -> None:
        def is_proved(value: float) -> bool:
            if way.side == "above" and value >= way.end:
                return True  # which sends the search back
            if report:
                so_far = f"{way.best()[0]:g} is proved, " if way.tried and way.best()[0] else ""
                direction = "up to" if way.side == "below" else "from"
                report(f"{so_far}trying {self._parameter} {direction} {value:g}", None)
            with contextlib.suppress(UnstableSystemError):
                way.tried[value] = result = prove(self._stable_family(way.range_to(value)), self._start(way))
                if result.interrupted:
                    raise KeyboardInterrupt
                return result.proved
            return False

        is_below = way.side == "below"
        if _bisect(lambda value: is_proved(value) == is_below, self.first) == (math.inf if is_below else 0):
            way.remarks.append(
                f"the search ended there, and a {'larger' if is_below else 'smaller'} value may be proved too"
            )


class _ChannelSearch(_Search):
    """A global proof at one Reynolds number covers every smaller one, so no range is needed."""

    method = "channel"

    def landmarks(self, way: _Way) -> Landmarks:
        by_energy = self.run(functools.partial(_global_only, method="energy"), None)
        linear, highest = linear_limit(self._stable_family(Range(0, self.first)))
        remark = "" if linear else f"no growing wave was found up to Re = {highest:.3g}"
        return Landmarks(by_energy.best()[0], linear and float(f"{linear:.{DIGITS}g}"), remark=remark)

    def _start(self, way: _Way) -> Result | None:
        """Each attempt goes on from the best proof so far, if a search went into that."""
        best = way.best()[1] if way.tried else None
        return best if best and best.proved and getattr(best.V, "Q", None) is not None else None

    def _ways(self, refusals: list[InputError]) -> Iterator[_Way]:
        yield _Way("below", 0)

    def _stable_family(self, whole: Range) -> Any:
        flow, other = (
            load(self._model, **{**self._others, self._parameter: whole.high / each}) for each in (1, 3)
        )
        if flow.Re != whole.high or flow.fingerprint != other.replace(Re=flow.Re).fingerprint:
            raise InputError("the threshold of a channel flow is sought only in Re, with U and the box held")
        return flow


def _search_for(model: Model, parameter: str, others: Mapping[str, Any]) -> _Search:
    values, system = {name: each for name, each in others.items() if not as_range(name, each)}, None
    with contextlib.suppress(InputError):  # the parameter's default need not give a system
        system = load_unlimited(model, THRESHOLD, **values)
    if isinstance(system, ChannelFlow):
        return _ChannelSearch(model, parameter, others)
    if system and system.has_functions:
        raise InputError(
            f"a threshold takes only polynomials, and {system.label} has functions of its states"
        )
    return _Search(model, parameter, others)


def _bisect(is_low: Callable[[float], bool], first: float) -> float:
    """Return the largest value of `DIGITS` digits that `is_low`; 0 or infinity if none is found."""
    low, high, value = 0.0, math.inf, first
    while low < value < high:
        low, high = (value, high) if is_low(value) else (low, value)
        if low >= first * REACH / 1.01 or high <= first / REACH * 1.01:
            return math.inf if low else 0.0
        middle = 4 * low if high == math.inf else (low + high) / 2 if low else high / 4
        value = float(f"{middle:.{DIGITS}g}")
    return low
