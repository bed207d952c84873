"""The table of the functions that equations may apply to their states."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_series

MAX_FUNCTIONS = 64  # of the states, in equations that are multiplied out


class Function(NamedTuple):
    """A function has a `value` and a `slope` in floats, and a Taylor `series` in balls.

    Its `parity` is the sign by which it changes with that of its argument, or 0 if there is none.
    """

    value: Callable[[Any], Any]
    slope: Callable[[Any], Any]
    series: Callable[[Any], Any]
    parity: int = 0
    is_monotonic: bool = True


def _absolute(z: Any) -> Any:
    return z if z[0] > 0 else -z if z[0] < 0 else z * arb("nan")


# The compiled integrator knows each by its place. python-flint 0.8 cannot divide a series that is 0.
FUNCTIONS = {
    "sin": Function(np.sin, np.cos, arb_series.sin, -1, False),
    "cos": Function(np.cos, lambda z: -np.sin(z), arb_series.cos, 1, False),
    "tan": Function(np.tan, lambda z: np.cos(z) ** -2, arb_series.tan, -1, False),
    "exp": Function(np.exp, np.exp, arb_series.exp),
    "log": Function(np.log, lambda z: 1 / z, arb_series.log),
    "asin": Function(np.arcsin, lambda z: (1 - z * z) ** -0.5, arb_series.asin, -1),
    "acos": Function(np.arccos, lambda z: -((1 - z * z) ** -0.5), arb_series.acos),
    "atan": Function(np.arctan, lambda z: 1 / (1 + z * z), arb_series.atan, -1),
    "sinh": Function(np.sinh, np.cosh, lambda z: (z.exp() - (-z).exp()) * 0.5, -1),
    "cosh": Function(np.cosh, np.sinh, lambda z: (z.exp() + (-z).exp()) * 0.5, 1, False),
    "tanh": Function(np.tanh, lambda z: np.cosh(z) ** -2, lambda z: 1 - 2 / ((2 * z).exp() + 1), -1),
    "abs": Function(np.abs, np.sign, _absolute, 1, False),
}
