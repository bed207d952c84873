"""A model's equations with exact coefficients. They are moved exactly, and rounded as the last step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.rationals import ZERO, Rational, floats, rounded
from roaflow.core.read import terms as algebra
from roaflow.core.read import wide
from roaflow.core.read.expansion import ExactCall
from roaflow.core.read.terms import DENSE, Point, Terms, polynomial_of
from roaflow.core.read.wide import Wide
from roaflow.ode.model.polynomial_system import system_of
from roaflow.ode.model.smooth import Call, Written
from roaflow.ode.model.system import QuadraticSystem, System
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError


@dataclass(frozen=True, eq=False)
class ExactEquations:
    """``x_i' = rows[i]``, where each row is a polynomial in the states, and then in the `calls`."""

    rows: Sequence[Terms]
    calls: Sequence[ExactCall] = ()

    @property
    def n(self) -> int:
        return len(self.rows)

    @property
    def is_dense(self) -> bool:
        return any(DENSE in each for each in self.rows)

    def _mapped(self, change: Any) -> ExactEquations:
        """Apply a `change` of a list of polynomials to the rows and the arguments together."""
        changed = change([*self.rows, *(each.argument for each in self.calls)])
        pairs = zip(self.calls, changed[self.n :], strict=True)
        return ExactEquations(changed[: self.n], [call._replace(argument=each) for call, each in pairs])

    def about(self, point: Point) -> ExactEquations:
        """Return the equations for the states less `point`."""
        return self._mapped(lambda each: algebra.shifted(each, [*point, *[ZERO] * len(self.calls)]))

    def cleaned(self, doubt: Array) -> ExactEquations:
        """Drop each coefficient that could be 0, if the origin may be off by `doubt` in each state."""
        padded = [*doubt.tolist(), *[0.0] * len(self.calls)]
        return self._mapped(lambda parts: [algebra.cleaned(each, padded) for each in parts])

    def among(self, kept: Sequence[int], states: Sequence[Terms]) -> ExactEquations:
        """Return the equations of the `kept` states, where each of the `states` is a polynomial in those."""
        calls: list[Terms] = [{(len(kept) + j,): 1} for j in range(len(self.calls))]
        values = [*states, *calls]
        own = ExactEquations([algebra.listed(self.rows[each]) for each in kept], self.calls)
        return own._mapped(lambda parts: algebra.substituted(parts, values))

    def at(self, point: Point) -> list[Rational]:
        """Return the right-hand side. Raises `ArithmeticError` where a function is not defined."""
        if not (any(point) or self.calls):
            return [each.get((), ZERO) for each in self.rows]
        arguments = algebra.values_at((each.argument for each in self.calls), point)
        return algebra.values_at(self.rows, [*point, *map(ExactCall.applied, self.calls, arguments)])

    @property
    def field(self) -> list[Polynomial]:
        return [polynomial_of(each, self.n + len(self.calls)) for each in self.rows]

    def written(self, origin: Array | None = None) -> Written:
        """Round equations that have calls. They are already about any `origin`."""
        calls = (
            Call(each.function, polynomial_of(each.argument, self.n), rounded(ZERO + each.exponent))
            for each in self.calls
        )
        return Written(tuple(self.field), tuple(calls), origin)

    def jacobian(self) -> Array:
        """Return the Jacobian at the origin."""
        if self.calls:
            return self.written().jacobian(np.zeros(self.n))
        matrix = np.zeros((self.n, self.n))
        for row, terms in zip(matrix, self.rows, strict=True):
            linear = {key[0]: each for key, each in terms.items() if len(key) == 1}
            row[list(linear)] = floats(linear.values())
        return matrix

    @property
    def constant(self) -> Array:
        return floats(each.get((), ZERO) for each in self.rows)

    def unforced(self, **labels: Any) -> System:
        """Round equations that have no calls, all but for their `constant`."""
        n = self.n
        A, S, higher = np.zeros((n, n)), np.zeros((n, n, n)), []
        for i, terms in enumerate(self.rows):
            for degree, array in ((1, A[i]), (2, S[i])):
                if part := {key: each for key, each in terms.items() if len(key) == degree and key != DENSE}:
                    array[tuple(zip(*part, strict=True))] = algebra.finite_floats(part.values())
            if DENSE in terms:
                S[i] = _folded(terms)
            higher.append({key: each for key, each in terms.items() if len(key) > 2 and each})
        if not np.isfinite(self.constant).all():
            raise InputError("a coefficient overflows")
        quadratic = QuadraticSystem(A, S, **labels)
        if not any(higher):
            return quadratic
        pairs = zip(quadratic.field, higher, strict=True)
        return system_of([lower + polynomial_of(upper, n) for lower, upper in pairs], **labels)


def _folded(terms: Terms) -> Array:
    """Round the symmetric matrix of the terms of degree 2, in a row that has a `DENSE` part."""
    form = terms[DENSE]
    if others := {key: each for key, each in terms.items() if len(key) == 2 and key != DENSE}:
        high, low = np.zeros((2, *form.high.shape))
        places = tuple(zip(*others, strict=True))
        (high[places],), (low[places],) = Wide.of(list(others.values()), (1, len(others)))
        form = wide.total([form, Wide(high, low)])
    if not np.ndim(form.low):
        return np.asarray(form.high / 2 + form.high.T / 2)
    return np.asarray((form.high + form.high.T + (form.low + form.low.T)) / 2)
