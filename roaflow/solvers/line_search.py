"""A line search for a peak that has a cliff beside it."""

import functools
import math
from collections.abc import Callable

_GOLDEN = (3 - math.sqrt(5)) / 2
_MAX_STRIDES = 20


def peak_of(function: Callable[[float], float], stride: float, tolerance: float) -> float:
    """Return where the `function` is greatest, searching from 0. It rises to its peak, and soon after is 0.

    SciPy's scalar searches interpolate, which such a cliff defeats. This brackets, and takes golden sections.
    """
    value = functools.cache(function)
    uphill = value(0.0) > 0 and value(stride) > value(0.0)
    behind, middle, step = (0.0, stride, stride) if uphill else (stride, 0.0, -stride)
    ahead = middle
    for _ in range(_MAX_STRIDES):
        step = math.copysign(min(abs(step) * 1.6, math.log(10)), step)
        ahead = middle + step
        if value(middle) > 0 and value(ahead) <= value(middle):
            break
        behind, middle = middle, ahead
    low, high = sorted((behind, ahead))
    while value(middle) > 0 and high - low > tolerance:
        low, middle, high = golden_section(value, low, middle, high)
    return middle


def golden_section(
    value: Callable[[float], float], low: float, middle: float, high: float
) -> tuple[float, float, float]:
    """Narrow three places, of which the middle one has the greatest value, by one more."""
    trial = middle + _GOLDEN * (high - middle if high - middle > middle - low else low - middle)
    if value(trial) > value(middle):
        middle, trial = trial, middle
    return (low, middle, trial) if trial > middle else (trial, middle, high)
