"""Reads ``-p NAME=VALUES``."""

from decimal import Decimal

from roaflow.io.expressions import canonical, read_polynomial
from roaflow.support.errors import InputError, TooLargeError

_MAX_VALUES = 10_000


def read_grid(options: list[str] | None) -> dict[str, list[float]]:
    """Values are ``5``, ``5,10`` or ``5:25:5`` with the end included. A number may be ``2*pi``."""
    grid: dict[str, list[float]] = {}
    for option in options or []:
        name, equals, values = option.partition("=")
        if not equals or not name.strip():
            raise InputError(f"-p takes NAME=VALUE, not {option!r}")
        try:
            grid.setdefault(canonical(name), []).extend(
                each for item in values.split(",") for each in _values(item)
            )
        except InputError as error:
            raise InputError(f"-p {option}: {error}") from None
    return grid


def read_point(options: list[str] | None) -> dict[str, float]:
    grid = read_grid(options)
    for name, values in grid.items():
        if len(values) > 1:
            raise InputError(
                f"{name} has {len(values)} values, and this command takes one; use 'roaflow compare'"
            )
    return {name: values[0] for name, values in grid.items()}


def _values(item: str) -> list[float]:
    # In decimal, 0.1:0.3:0.1 ends on 0.3 exactly.
    numbers = [Decimal(repr(read_polynomial(text, {}, {})[()])) for text in item.split(":")]
    if len(numbers) == 1:
        return [float(numbers[0])]
    if len(numbers) != 3:
        raise InputError("a range is START:END:STEP")
    start, end, step = numbers
    if not step or (end - start) / step < 0:
        raise InputError("the step of START:END:STEP never reaches the end")
    count = int((end - start) / step + Decimal("1e-9")) + 1
    if count > _MAX_VALUES:
        raise TooLargeError(f"the range has more than the limit of {_MAX_VALUES} values")
    return [float(start + index * step) for index in range(count)]
