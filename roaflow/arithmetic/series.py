"""Functions of balls and of Taylor models. Arb gives their values, as the C library bounds no error."""

import contextlib
import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb, arb_mat, arb_series

from roaflow.arithmetic.functions import FUNCTIONS
from roaflow.arithmetic.layers import through
from roaflow.arithmetic.networks import Network
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.arithmetic.slopes import Sloped, SlopedArithmetic
from roaflow.arithmetic.taylor import SLACK, Taylor, chord, in_floats

BITS = 192

_PIECES = 4  # of an interval, on each of which Arb bounds the third derivative


def series(name: str, z: Any, exponent: Any, terms: int) -> list[Any]:
    """Return balls that hold the Taylor coefficients all over `z`. At a singularity none is finite."""
    variable = arb_series([z, 1], prec=terms)
    with contextlib.suppress(ValueError, ZeroDivisionError):
        if exponent is None:
            whole = FUNCTIONS[name].series(variable)
        elif z < 0 and exponent.q == 1:
            whole = ((-variable).log() * exponent).exp() * (1 if (exponent / 2).q == 1 else -1)
        else:
            whole = (variable.log() * exponent).exp()
        # A series that was cut short would read as zeros from there on.
        if whole.prec == terms and z.is_finite():
            return [whole[each] for each in range(terms)]
    return [arb("nan")] * terms


class BallArithmetic(SlopedArithmetic):
    """A kink has every slope between those of its sides. A jump is not finite."""

    def number(self, value: Any) -> Sloped:
        return Sloped(arb.pi() if value is None else arb(value))

    def network(self, network: Network, inputs: Sequence[Sloped]) -> list[Sloped]:
        directions = max(np.size(each.slope) * np.ndim(each.slope) for each in inputs)
        values = list(inputs)
        if not all(each.value.is_finite() for each in inputs):  # which a weight of 0 must not hide
            return [Sloped(arb("nan"))] * network.outputs
        for layer in network.layers:
            columns = arb_mat(
                [[each.value, *np.broadcast_to(each.slope, directions).tolist()] for each in values]
            )
            rows = zip((layer.balls() * columns).tolist(), layer.biases, layer.divisors, strict=True)
            sums = (
                Sloped(
                    (value + arb(bias)) / arb(divisor),
                    np.array(slopes, object) / arb(divisor) if slopes else 0,
                )
                for (value, *slopes), bias, divisor in rows
            )
            values = [layer.activated(each, self) for each in sums]
        return values

    def _value(self, name: str, z: Any, exponent: Any) -> Any:
        if name == "sign":
            return arb(1 if z > 0 else -1 if z < 0 else "nan")
        if name == "root" and z == 0:
            return z
        return abs(z) if name == "abs" else series(name, z, exponent, 1)[0]

    def _slope(self, name: str, z: Any, exponent: Any) -> Any:
        if name == "sign":
            return 0 * self._value(name, z, None)
        if name == "abs":
            return arb(1) if z > 0 else arb(-1) if z < 0 else arb(0, 1)
        if name == "tanh":  # near 0 this is far narrower than the series, and a controller works there
            return 1 - z.tanh() * z.tanh()
        return series(name, z, exponent, 2)[1]


@functools.lru_cache(2**18)
def _about(name: str, exponent: Any, middle: float, reach: float) -> list[float]:
    """Return the midpoints and then the radii of five balls, for a function within `reach` of the `middle`.

    They hold its first three Taylor coefficients at the middle, its fourth anywhere, and its value anywhere.
    """
    with ball_arithmetic(BITS // 2):
        marks = [arb(middle) + arb(reach) * (2 * each - _PIECES) / _PIECES for each in range(_PIECES + 1)]
        fourths = [series(name, low.union(high), exponent, 4)[3] for low, high in itertools.pairwise(marks)]
        balls = [*series(name, arb(middle), exponent, 3), functools.reduce(arb.union, fourths)]
        return list(np.ravel(in_floats([*balls, _values_between(name, exponent, marks[0], marks[-1])])))


def _values_between(name: str, exponent: Any, low: Any, high: Any) -> Any:
    if exponent is None and not FUNCTIONS[name].is_monotonic:
        return getattr(low.union(high), name)()
    if exponent is not None and not (low > 0 or high < 0):
        return series(name, high, exponent, 1)[0].union(0) if name == "root" else arb("nan")
    return series(name, low, exponent, 1)[0].union(series(name, high, exponent, 1)[0])


class TaylorArithmetic:
    """The arithmetic of Taylor models in `d` coordinates."""

    def __init__(self, d: int) -> None:
        self._d = d

    def number(self, value: Any) -> Taylor:
        with ball_arithmetic(BITS):
            return Taylor.constant(self._d, *in_floats(BallArithmetic().number(value).value))

    def function(self, name: str, argument: Taylor, exponent: Any = None) -> Taylor:
        if name == "abs":
            return _kink(argument)
        return _jump(argument) if name == "sign" else _smooth(name, exponent, argument)

    def network(self, network: Network, inputs: Sequence[Taylor]) -> list[Taylor]:
        return through(network, inputs)


def _kink(z: Taylor) -> Taylor:
    slope, gap = chord(z)
    return z * Taylor.constant(z.d, slope) + gap


def _jump(z: Taylor) -> Taylor:
    is_clear = np.abs(z.value) > z.width
    return Taylor.constant(z.d, np.sign(z.value) * is_clear, ~is_clear + 0 * z.size)


def _smooth(name: str, exponent: Any, z: Taylor) -> Taylor:
    """Expand about a round number near each value, so that many boxes share what Arb has computed.

    Where the function's plain range is the narrower, that stands instead.
    """
    is_finite = np.isfinite(z.size)
    fraction, power = np.frexp(1.125 * np.where(is_finite, z.width + 3 * SLACK * z.size, 1.0))
    reach = np.ldexp(np.where(fraction < 0.75, 0.75, 1.0), power)
    middle = np.ldexp(np.round(np.ldexp(np.where(is_finite, z.value, 0.0), 4 - power)), power - 4)
    places, which = np.unique(middle + 1j * reach, return_inverse=True)
    table = np.array([_about(name, exponent, each.real, each.imag) for each in places.tolist()])[which].T
    value, slope, bend, fourth, anywhere = (Taylor.constant(z.d, table[i], table[i + 5]) for i in range(5))
    step = z + Taylor.constant(z.d, -middle)
    far = step.size * (1 + SLACK)
    expanded = ((step * bend + slope) * step + value).widened(fourth.size * far * far * far)
    # This also leaves out whatever is not finite.
    outside = np.where(far <= reach, 0.0, np.nan)
    return expanded.where(expanded.rest < anywhere.rest, anywhere).widened(outside)
