"""The polynomial corners between which equations with functions lie, built exactly from those equations.

Each function is ``f(z₀) + p(z) + e z``. If it is raised to a power, each factor has its own ``e``. So the
right-hand side is affine in each ``e``, and at any state it is a mixture of its values at ``e = ±ε``.
Denominators are multiplied out, which changes only the time scale where they are positive.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from flint import arb, fmpq

from roaflow.arithmetic.matrices import fraction
from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.core.check.witness import require
from roaflow.ode.check.algebra import Frame
from roaflow.ode.check.limits.enclosure import BITS, Enclosure, taylor
from roaflow.ode.model.smooth import smooth_corners
from roaflow.ode.model.system import System

_AT_REST = fmpq(1, 2**36)  # of an equation's own terms
REST_IN_WORDS = "1e-10"


def powers_of_calls(system: System) -> list[int]:
    """Return the highest power of each call, in any equation of any corner."""
    exponents = np.vstack(
        [each.exponents for corner in smooth_corners(system) for each in corner.written.field]
    )
    return exponents[:, system.n :].max(axis=0, initial=0).tolist()


def uncertain_terms(system: System) -> int:
    calls = smooth_corners(system)[0].written.calls
    return sum(
        power for call, power in zip(calls, powers_of_calls(system), strict=True) if not call.is_denominator
    )


def corner_degree(system: System, p_degree: int) -> int:
    """Return the highest degree that a corner can have, if each function has a polynomial of this degree."""
    calls, powers = smooth_corners(system)[0].written.calls, powers_of_calls(system)
    # A denominator lowers the degree of its own terms, once all are multiplied by it.
    each = [call.argument.degree * (-1 if call.is_denominator else max(p_degree, 1)) for call in calls]
    common = -sum(min(degree, 0) * power for degree, power in zip(each, powers, strict=True))
    exponents = np.vstack(
        [row.exponents for corner in smooth_corners(system) for row in corner.written.field]
    )
    return int(common + (exponents @ np.r_[np.ones(system.n), each]).max(initial=0))


def at(polynomial: Polynomial, values: Sequence[Any]) -> Any:
    """Evaluate a polynomial exactly, at rationals, balls or polynomials."""
    terms = zip(polynomial.exponents.tolist(), polynomial.coefficients, strict=True)
    return (
        sum(
            math.prod((x**k for x, k in zip(values, powers, strict=True) if k), start=fraction(each))
            for powers, each in terms
        )
        + 0 * values[0]
    )


def _as_rational(exact: Any) -> Any:
    mantissa, exponent = exact.man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


class Corners:
    """The corners of a system with functions, or of a family of those, in a `frame`'s variables.

    There is an enclosure for each call that is no denominator. `starts` are the arguments at the equilibrium.
    """

    def __init__(self, system: System, enclosures: Sequence[Enclosure], frame: Frame) -> None:
        self._system, self._calls, self._powers = (
            system,
            smooth_corners(system)[0].written.calls,
            powers_of_calls(system),
        )
        origin = smooth_corners(system)[0].written.start
        self._point = [
            fraction(each) - fraction(start) for each, start in zip(system.equilibrium, origin, strict=True)
        ]
        self._states = [each + start for each, start in zip(frame.x, self._point, strict=True)]
        functions = [j for j, each in enumerate(self._calls) if not each.is_denominator]
        require(len(enclosures) == len(functions), "each function must have one enclosure")
        self.enclosures = dict(zip(functions, enclosures, strict=True))
        self.starts = [at(each.argument, self._point) for each in self._calls]
        require(all(self.starts[j] != 0 for j in self._denominators), "a denominator is 0 at the equilibrium")
        self._moves = [
            at(each.argument, self._states) - start
            for each, start in zip(self._calls, self.starts, strict=True)
        ]
        with ball_arithmetic(BITS):
            self._series = {j: taylor(self._calls[j], arb(self.starts[j])) for j in functions}
        require(
            all(each[k].is_finite() for each in self._series.values() for k in (0, 1)),
            "a function is not smooth at the equilibrium",
        )
        self._factors = [(j, copy) for j in functions for copy in range(self._powers[j])]

    @property
    def _denominators(self) -> list[int]:
        return [j for j, each in enumerate(self._calls) if each.is_denominator]

    def limits(self) -> list[Any]:
        """Return what must be negative on the set: two for each interval, then one for each denominator."""
        ends = [
            limit
            for j, each in self.enclosures.items()
            for limit in (self._moves[j] - fraction(each.high), fraction(each.low) - self._moves[j])
        ]
        return ends + [-1 - self._moves[j] / self.starts[j] for j in self._denominators]

    def each(self) -> Iterator[list[list[Any]]]:
        """Yield each corner's right-hand sides. They differ only as far as an ``f(z₀)`` is not rational."""
        for corner, signs in itertools.product(
            smooth_corners(self._system), itertools.product((-1, 1), repeat=len(self._factors))
        ):
            fields: list[list[Any]] = []
            for values in itertools.product(*(self._ends(j) for j, _ in self._factors)):
                field = self._field(
                    corner.written.field,
                    dict(zip(self._factors, zip(values, signs, strict=True), strict=True)),
                )
                fields += [field] * (field not in fields)
            yield fields

    def _ends(self, j: int) -> list[Any]:
        """Return rationals between which ``f(z₀)`` lies."""
        value = self._series[j][0]
        middle, radius = _as_rational(value.mid()), _as_rational(value.rad())
        return [middle - radius, middle + radius] if radius else [middle]

    def _field(
        self, equations: Sequence[Polynomial], choice: dict[tuple[int, int], tuple[Any, int]]
    ) -> list[Any]:
        """Return the equations less their value at rest, times each denominator over its value there."""
        n, factors = len(equations), {}
        for (j, copy), (value, sign) in choice.items():
            z, enclosure = self._moves[j], self.enclosures[j]
            factors[j, copy] = (
                value
                + sign * fraction(enclosure.epsilon) * z
                + sum(fraction(each) * z**k for k, each in enumerate(enclosure.p, 1))
            )
        shares = {j: 1 + self._moves[j] / self.starts[j] for j in self._denominators}
        field = []
        for equation in equations:
            total = 0 * self._states[0]
            for powers, coefficient in zip(equation.exponents.tolist(), equation.coefficients, strict=True):
                parts = [x**k for x, k in zip(self._states, powers, strict=False)]
                parts += [each for (j, copy), each in factors.items() if copy < powers[n + j]]
                parts += [
                    each ** (self._powers[j] - powers[n + j]) / self.starts[j] ** powers[n + j]
                    for j, each in shares.items()
                ]
                total += math.prod(parts, start=fraction(coefficient))
            scale = math.prod(each ** self._powers[j] for j, each in shares.items())
            field.append(total - total(*[fmpq(0)] * n) * scale)
        return field

    def require_at_rest(self) -> None:
        """No float is the equilibrium itself, so what the equations leave there must be only rounding."""
        with ball_arithmetic(BITS):
            point = list(map(arb, self._point))
            values, sizes = [*point], [abs(each) for each in point]
            for j, call in enumerate(self._calls):
                value, slope = self._series[j][:2] if j in self._series else (1 / arb(self.starts[j]), 0)
                values.append(value)
                sizes.append(abs(value) + abs(slope) * at(_positive(call.argument), sizes[: len(point)]))
            for equation in (
                each for corner in smooth_corners(self._system) for each in corner.written.field
            ):
                is_at_rest = abs(at(equation, values)) <= at(_positive(equation), sizes) * _AT_REST
                require(is_at_rest, "the equations are not at rest at the stated equilibrium")


def _positive(polynomial: Polynomial) -> Polynomial:
    return Polynomial(polynomial.n, polynomial.keys, np.abs(polynomial.coefficients))
