"""Reads limits on the states, such as ``x <= 1``, ``-2 <= y <= 2`` or ``abs(x - y) <= 0.5``."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from roaflow.io.equations.coefficients import polynomial_of
from roaflow.io.equations.expressions import read_polynomial
from roaflow.io.formats.text import canonical
from roaflow.support.errors import InputError, TooLargeError
from roaflow.systems.limits import MAX_LIMITS, Limit
from roaflow.systems.subject import Subject
from roaflow.systems.system import System, finite_only

Limits = str | Sequence[str] | Mapping[str, str]

_SIGN = re.compile(r"(<=?|>=?|≤|≥|⩽|⩾)")
_ABSOLUTE = re.compile(r"\s*(?:abs\s*(?P<bracket>\(.*\))|\|(?P<bars>[^|]*)\|)\s*")


def with_limits(subject: Subject, limits: Limits | None) -> Any:
    """With these beside any that it has. They may use its states and its parameters."""
    if not limits:
        return subject
    system = finite_only(subject, "a limit on the states")
    if isinstance(limits, Mapping):
        named: list[Any] = [("" if name == text else name, text) for name, text in limits.items()]
    else:
        named = [("", each) for each in (limits if isinstance(limits, list | tuple) else [limits])]
    found = {each.data: each for each in system.limits}
    for name, text in named:
        try:
            found = found | {each.data: each for each in _read(str(name), text, system)} | found
        except InputError as error:
            raise type(error)(f"the limit {name or repr(text)}: {error}") from None
    if len(found) > MAX_LIMITS:
        raise TooLargeError(f"there are {len(found)} limits, and a proof takes {MAX_LIMITS} at most")
    return system.replace(reading=replace(system.reading, limits=tuple(found.values())))


def _read(name: str, text: Any, system: System) -> Iterator[Limit]:
    parts = _SIGN.split(canonical(text)) if isinstance(text, str) else []
    if len(parts) < 3:
        raise InputError('it must be an inequality, as in "x <= 1" or "-2 <= y <= 2"')
    if len(rises := {each[0] in "<≤⩽" for each in parts[1::2]}) > 1:
        raise InputError("the signs of a chain must all point one way")
    states = {state: index for index, state in enumerate(system.model_states)}
    for low, high in itertools.pairwise(parts[:: 2 if True in rises else -2]):
        for side in _both_signs(low):
            try:
                lesser, greater = (
                    polynomial_of(read_polynomial(each, states, system.parameters), len(states))
                    for each in (side, high)
                )
            except InputError as error:
                if any(re.search(rf"\b{re.escape(each)}\b", text) for each in system.ranges or ()):
                    raise InputError("it cannot use a parameter that is a range") from None
                raise error
            if not (lesser - greater).degree:
                raise InputError(f"{low.strip()} ≤ {high.strip()} does not depend on the states")
            yield Limit(lesser - greater, name)


def _both_signs(side: str) -> list[str]:
    """An absolute value is below a bound if its argument and the opposite are."""
    if not (found := _ABSOLUTE.fullmatch(side)):
        return [side]
    inner = found["bracket"] or f"({found['bars']})"
    depths = itertools.accumulate((each == "(") - (each == ")") for each in inner[:-1])
    return [inner, f"-{inner}"] if all(depths) else [side]
