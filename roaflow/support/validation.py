"""Checks that turn a user's values into arrays and numbers, or say why not."""

import math
import numbers
from typing import Any

from roaflow.support.errors import InputError


def real_number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} must be finite, not {number}")
    return number


def require_positive(**values: float | None) -> None:
    """Refuse any value that is given and is not a positive number."""
    for name, value in values.items():
        if value is not None and real_number(name, value) <= 0:
            raise InputError(f"{name} must be positive, not {value:g}")
