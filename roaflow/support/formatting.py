"""Prints numbers so that rounding never overstates a result."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

from roaflow.support.spelling import for_stdout

LISTED = 12  # entries of a long list


def round_down(value: float, digits: int = 4) -> str:
    """For a radius that has been proved."""
    return _rounded(value, digits, ROUND_FLOOR)


def round_up(value: float, digits: int = 4) -> str:
    """For an upper bound."""
    return _rounded(value, digits, ROUND_CEILING)


def _rounded(value: float, digits: int, direction: str) -> str:
    rounded = Context(prec=digits, rounding=direction).create_decimal_from_float(value)
    return f"{rounded:f}" if -6 < rounded.adjusted() < digits else f"{rounded:e}"


def describe_duration(seconds: float) -> str:
    """To two digits at most, as it is an estimate."""
    for size, unit in ((3600, "hours"), (60, "minutes")):
        if seconds >= 1.5 * size:
            return f"{float(f'{round(seconds / size):.2g}'):.0f} {unit}"
    return f"{max(round(seconds), 1)} s"


def describe_activity(done: int, total: int, activity: dict[str, str]) -> str:
    """A sweep's progress, with a line for each running case."""
    lines = (printable(f"  {case}: {text}") for case, text in activity.items())
    return "\n".join([f"{done} of {total} cases done", *lines])


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that it cannot redraw a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def aligned(facts: dict[str, str]) -> str:
    """One line for each fact, with the values in a column."""
    width = max(map(len, facts))
    return for_stdout("\n".join(f"{key:<{width}}  {printable(value)}" for key, value in facts.items()))


def describe_vector(values: Any) -> str:
    listed = ", ".join(f"{value + 0.0:.6g}" for value in values[:LISTED])
    return listed + (", ..." if len(values) > LISTED else "")


def describe_point(values: Any) -> str:
    return f"({describe_vector(values)})" if any(values) else "the origin"


def describe_equilibrium(equilibrium: Any) -> str:
    return f"{describe_point(equilibrium)}, from which x is measured"


def describe_state(state: Any, names: Sequence[str], digits: int = 4, most: int = 4) -> str:
    """Spell a state by name, with the largest entry first, and at most so many."""
    names = names or [f"x{i + 1}" for i in range(len(state))]
    order = sorted(range(len(state)), key=lambda i: -abs(state[i]))
    entries = [f"{names[i]} = {state[i] + 0.0:.{digits}g}" for i in order]
    return ", ".join(entries[:most] + ["..."] * (len(entries) > most))


def describe_length(length: float) -> str:
    """Spell a length as a multiple of π, if it is a short one to within what a proof allows for rounding."""
    multiple = float(f"{length / math.pi:.6g}")
    if abs(multiple * math.pi - length) > 2.0**-51 * abs(length):
        return every_digit(length)
    return "π" if multiple == 1 else f"{every_digit(multiple)}π"


def every_digit(value: float) -> str:
    """Spell a number so that it reads back exactly."""
    return repr(float(value) + 0.0).removesuffix(".0")
