"""`threshold`: the largest value of a parameter up to which a model is proved globally stable."""

from __future__ import annotations

import dataclasses
import html
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from roaflow.analysis.certification import run_method
from roaflow.analysis.result import Result
from roaflow.io.loading import Source, load, require_parameters, resolve_model
from roaflow.lmi.program import Backend
from roaflow.parts.interfaces import Method
from roaflow.parts.run import Progress
from roaflow.proof import Certificate
from roaflow.support.errors import InputError, UnstableSystemError
from roaflow.support.formatting import aligned, round_down, round_up
from roaflow.support.notebook import notebook_line
from roaflow.systems.family import Family, Range
from roaflow.systems.geometry import principal_axes
from roaflow.systems.system import QuadraticSystem
from roaflow.systems.totals import on_leaf

_DIGITS = 4
_REACH = 4.0**7  # how far from the parameter's default the search looks, each way


@dataclass(frozen=True, eq=False, repr=False)
class Threshold:
    """What `threshold` found. Only `threshold` is proved, and the two limits are in floating point.

    Attributes
    ----------
    threshold : every positive value of the `parameter` up to this is globally stable; or None.
    result : the proof for that range, or else the last attempt.
    energy_limit : up to here the energy decays in every state. None if φ is not lossless, or it never does.
    linear_limit : here linear stability is lost. None if it was not, up to 16,000 times the default.
    """

    parameter: str
    threshold: float | None
    result: Result
    energy_limit: float | None
    linear_limit: float | None

    @property
    def certificate(self) -> Certificate | None:
        return self.result.certificate

    def to_dict(self) -> dict[str, Any]:
        own = ("parameter", "threshold", "energy_limit", "linear_limit")
        return self.result.to_dict() | {key: getattr(self, key) for key in own}

    def __repr__(self) -> str:
        def value(number: float | None, otherwise: str) -> str:
            return otherwise if number is None else f"{self.parameter} = {number:.10g}"

        facts = {
            "threshold": value(self.threshold, "none was proved"),
            "energy limit": value(self.energy_limit, "none"),
            "linear limit": value(self.linear_limit, "none was found"),
        }
        return aligned(facts | self.result.facts())

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def threshold(
    model: Source,
    parameter: str,
    /,
    method: str | Method = "polynomial",
    *,
    parameters: dict[str, Any] | None = None,
    solver: str | Backend | None = None,
    progress: Progress | None = None,
    **others: Any,
) -> Threshold:
    """The largest value, to four digits, such that one certificate proves global stability for all up to it.

    `others` and `parameters` set the model's other parameters, and may be ranges.
    Ctrl-C keeps the best so far.
    """
    started, source, others = time.perf_counter(), resolve_model(model), (parameters or {}) | others
    require_parameters(source, {parameter: None})
    if parameter in others:
        raise InputError(f"{parameter} is what the threshold is sought in, so give it no value")
    first = float(round_down(default)) if 0 < (default := source.parameters[parameter]) < np.inf else 1.0

    def up_to(value: float) -> Family:
        family: Family = load(source, **others | {parameter: Range(0, value)})
        return family

    tried: list[tuple[float, Result]] = []

    def is_proved(value: float) -> bool:
        if report:
            proved = [f"{each:g} is proved, " for each, result in tried if result.proved][-1:]
            report(f"{''.join(proved)}trying {parameter} up to {value:g}", None)
        if not _is_stable(family := up_to(value)):
            return False
        tried.append(
            (
                value,
                result := run_method(family, method, solver, None, None, lambda *_: None, only_global=True),
            )
        )
        if result.interrupted:
            raise KeyboardInterrupt
        return result.proved

    remarks = []
    linear = _largest(lambda value: _is_stable(up_to(value)), first)
    if linear is None:
        on_leaf(up_to(first / _REACH)).require_stable()
    with notebook_line(source.name) as line:
        report = progress or line
        try:
            if _largest(is_proved, first) == np.inf:
                remarks.append("the search ended there, and a larger value may be proved too")
        except KeyboardInterrupt:
            if not tried:
                raise
            remarks.append("the search was interrupted")
    value, result = max(
        (each for each in tried if each[1].proved), key=lambda each: each[0], default=(None, tried[-1][1])
    )
    remarks += list(
        dict.fromkeys(each.ending.cause for _, each in tried if each.errored and each is not result)
    )
    result = dataclasses.replace(
        result,
        seconds=time.perf_counter() - started,
        message="; ".join(filter(None, [result.message, *remarks])),
    )
    energy = _largest(lambda value: _loses_energy(up_to(value)), first)
    lost = None if linear in (None, np.inf) else float(round_up(np.nextafter(linear or 0.0, np.inf), _DIGITS))
    return Threshold(parameter, value, result, None if energy == np.inf else energy, lost)


def _largest(holds: Callable[[float], bool], first: float) -> float | None:
    """The largest value of `_DIGITS` digits that `holds`. None or infinity if the search ends without it."""
    low, high, value = 0.0, np.inf, first
    while low < value < high:
        low, high = (value, high) if holds(value) else (low, value)
        if low >= first * _REACH / 1.01 or high <= first / _REACH:
            return np.inf if low else None
        middle = 4 * low if high == np.inf else (low + high) / 2 if low else high / 4
        value = float(f"{middle:.{_DIGITS}g}")
    return low


def _is_stable(family: Family) -> bool:
    try:
        on_leaf(family).require_stable()
    except UnstableSystemError:
        return False
    return True


def _loses_energy(family: Family) -> bool:
    return all(
        isinstance(each, QuadraticSystem)
        and each.is_nearly_lossless
        and principal_axes(each.A, each.energy)[1].min() > 0
        for each in on_leaf(family).corners
    )
