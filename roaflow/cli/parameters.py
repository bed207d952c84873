"""Reads ``-p NAME=VALUES``."""

import os
import re
from decimal import Decimal
from typing import Any

from roaflow.core.model.ranges import Range
from roaflow.core.read.parameters import as_range, number_in
from roaflow.support.errors import InputError, TooLargeError
from roaflow.support.files import read_limited
from roaflow.support.text import canonical, decoded
from roaflow.support.warning import warn

_MAX_VALUES = 10_000


def read_grid(options: list[str] | None, flag: str = "-p") -> dict[str, Any]:
    """Values are ``5``, ``5,10`` ``5:25:5`` with its end, or ``log:1:100:3``. ``2*pi`` is a number.

    Each name gets a list, or a `Range` for ``100..200`` or ``..200``.
    """
    grid: dict[str, Any] = {}
    for option in options or []:
        name, equals, values = option.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{flag} takes NAME=VALUE, not {option!r}")
        try:
            if isinstance(grid.get(canonical(name)), Range) or (
                ".." in values and (canonical(name) in grid or "," in values)
            ):
                raise InputError(f"a range is all that {name} may be given")
            if whole := as_range(name, values):
                grid[canonical(name)] = whole
                continue
            grid.setdefault(canonical(name), []).extend(
                each for item in values.split(",") for each in _values(item)
            )
        except InputError as error:
            raise InputError(f"{flag} {option}: {error}") from None
    return grid


def read_point(options: list[str] | None, flag: str = "-p") -> dict[str, float | Range]:
    grid = read_grid(options, flag)
    for name, values in grid.items():
        if isinstance(values, list) and len(values) > 1:
            raise InputError(
                f"{name} has {len(values)} values, and this command takes one; use 'roaflow compare'"
            )
    return {name: values if isinstance(values, Range) else values[0] for name, values in grid.items()}


def _values(item: str) -> list[float]:
    is_logarithmic = item.strip().lower().startswith("log:")
    texts = item.split(":")[is_logarithmic:]
    if len(texts) == 1 and not is_logarithmic:
        return [number_in("", item)]
    # In decimal, 0.1:0.3:0.1 ends on 0.3 exactly.
    numbers = [Decimal(repr(number_in("", text))) for text in texts]
    if len(numbers) != 3:
        raise InputError("a range is START:END:STEP, or log:START:END:COUNT")
    if is_logarithmic:
        return _log_range(*map(float, numbers))
    start, end, step = numbers
    reordered = f"the order is START:END:STEP, so MATLAB's {item} is {texts[0]}:{texts[2]}:{texts[1]}"
    if not step or (end - start) / step < 0:
        raise InputError(f"the step never reaches the end; {reordered}")
    count = _limited(int((end - start) / step + Decimal("1e-9")) + 1)
    if count == 1:
        warn(f"the step of {item} overshoots its end, which leaves one value; {reordered}")
    return [float(start + index * step) for index in range(count)]


def _log_range(start: float, end: float, count: float) -> list[float]:
    if start * end <= 0 or count < 2 or count != int(count):
        raise InputError("log:START:END:COUNT needs two ends of one sign, and a whole count of 2 or more")
    inner = [start * (end / start) ** (index / (count - 1)) for index in range(1, _limited(int(count)) - 1)]
    return [start, *(float(f"{each:.12g}") for each in inner), end]


def _limited(count: int) -> int:
    if count > _MAX_VALUES:
        raise TooLargeError(f"the range has more than the limit of {_MAX_VALUES} values")
    return count


def read_state(text: str) -> list[float] | dict[str, float]:
    """Numbers, or NAME=VALUE pairs, set apart by commas or spaces; or the file that holds them."""
    if os.path.isfile(text):
        text = decoded(read_limited(text, 2**20))[0]
    entries = [
        each.rpartition("=")
        for each in re.split(r"[\s,;]+", re.sub(r"\s*=\s*", "=", text).strip("[]() \r\n"))
    ]
    try:
        values = [float(value) for _, _, value in entries]
    except ValueError:
        raise InputError(
            f"--state takes numbers, NAME=VALUE pairs or a file of them, not {text[:60]!r}"
        ) from None
    names = [name for name, _, _ in entries if name]
    if names and len(set(names)) != len(values):
        raise InputError("--state must name each of its values, and each state once; or name none")
    return dict(zip(names, values, strict=True)) if names else values
