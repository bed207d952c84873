"""A function as a polynomial with one uncertain coefficient, proved in Arb's ball arithmetic."""

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

from flint import arb, arb_poly, arb_series

from roaflow.arithmetic.functions import FUNCTIONS
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.core.check.witness import require
from roaflow.ode.model.smooth import Call

BITS = 192
MAX_PIECES = 8192
MAX_ENCLOSURE_DEGREE = 12
_TERMS = 9  # of a Taylor series, with its remainder


def taylor(call: Call, at: Any) -> list[Any]:
    """Balls that hold the Taylor coefficients all over a ball. A singularity leaves them not finite."""
    z = arb_series([at, 1], prec=_TERMS)
    with contextlib.suppress(ValueError, ZeroDivisionError):
        series = (
            (z.log() * call.exponent).exp() if call.function == "pow" else FUNCTIONS[call.function].series(z)
        )
        if series.prec == _TERMS:  # a series that was cut short would read as zeros from there on
            return [series[each] for each in range(_TERMS)]
    return [arb("nan")] * _TERMS


class Enclosure(NamedTuple):
    """For ``z`` from `low` to `high`, ``f(z₀ + z) = f(z₀) + p(z) + e z`` with ``|e| ≤ epsilon``.

    `p` lists the coefficients of ``z, z², …``, and ``z₀`` is the argument at the equilibrium.
    """

    low: float
    high: float
    p: tuple[float, ...]
    epsilon: float

    def check(self, name: str, call: Call, start: Any) -> None:
        """Halve each piece of the interval until a Taylor series bounds it. `start` is ``z₀``, a rational."""
        require(
            self.low < 0 < self.high and self.epsilon > 0,
            f"the interval of {name} must hold 0, and its ε be positive",
        )
        with ball_arithmetic(BITS):
            origin, pieces = arb(start), [(arb(self.low), arb(0)), (arb(0), arb(self.high))]
            at_rest = taylor(call, origin)[0]
            for _ in range(MAX_PIECES):
                low, high = pieces.pop()
                if not self._holds_on(low, high, lambda z: self._miss(call, origin, at_rest, z)):
                    middle = ((low + high) / 2).mid()
                    is_broken = abs(self._miss(call, origin, at_rest, middle)[0]) > self.epsilon * abs(middle)
                    require(
                        low < middle < high and not is_broken, f"{name} is not within ε of its polynomial"
                    )
                    pieces += [(low, middle), (middle, high)]
                if not pieces:
                    return
        require(False, f"{name} is not shown to be within ε of its polynomial, in {MAX_PIECES} pieces")

    def _miss(self, call: Call, origin: Any, at_rest: Any, z: Any) -> list[Any]:
        """Return the Taylor coefficients of ``f(z₀ + z) - f(z₀) - p(z)``."""
        p = arb_poly([0, *self.p])(arb_poly([z, 1]))
        return [each - p[k] - at_rest * (k == 0) for k, each in enumerate(taylor(call, origin + z))]

    def _holds_on(self, low: Any, high: Any, miss: Callable[[Any], list[Any]]) -> bool:
        middle, half = (low + high) / 2, (high - low) / 2
        whole = miss(low.union(high))
        if not all(each.is_finite() for each in whole):
            return False
        sizes = [each.abs_upper() for each in (*miss(middle)[:-1], whole[-1])]
        if low == 0 or high == 0:  # the miss is 0 there, so its slope bounds it
            return bool(sum(k * each * half ** (k - 1) for k, each in enumerate(sizes) if k) < self.epsilon)
        return bool(sum(each * half**k for k, each in enumerate(sizes)) < self.epsilon * (abs(middle) - half))
