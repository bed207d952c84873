"""Systems whose right-hand side has terms of degree 3 or more."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roaflow.arithmetic.polynomials import MAX_DEGREE, Polynomial, factors_of
from roaflow.core.model.reading import Reading
from roaflow.ode.model.limits import Limit
from roaflow.ode.model.system import QuadraticSystem, System
from roaflow.support.arrays import Array, real_array
from roaflow.support.errors import InputError, TooLargeError


class PolynomialSystem(System):
    """The system ``x_i' = field[i](x)``, of degree up to 7. The other arguments are as in `System`."""

    _field: tuple[Polynomial, ...]

    def __init__(
        self,
        field: Sequence[Polynomial],
        states: Sequence[str] | None = None,
        energy: ArrayLike | None = None,
        *,
        name: str = "system",
        parameters: Mapping[str, float] | None = None,
        equilibrium: ArrayLike | None = None,
        residual: float = 0.0,
        reading: Reading | None = None,
        limits: Sequence[Limit] = (),
        search_limits: Sequence[Any] = (),
    ) -> None:
        super().__init__(
            _linear_part(field),
            states,
            energy,
            name,
            parameters,
            equilibrium,
            residual,
            reading,
            limits,
            search_limits,
        )
        vars(self)["_field"] = tuple(
            Polynomial(each.n, each.keys.copy(), real_array("a coefficient", each.coefficients))
            for each in field
        )
        if self.degree > MAX_DEGREE:
            raise TooLargeError(f"the system has degree {self.degree}, and the limit is {MAX_DEGREE}")

    def replace(self, **changes: Any) -> PolynomialSystem:
        return self._rebuilt(PolynomialSystem, changes, field=self.field)

    @property
    def field(self) -> tuple[Polynomial, ...]:
        return self._field

    @property
    def degree(self) -> int:
        return max(each.degree for each in self.field)

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256((self.energy + 0.0).astype("<f8").tobytes())
        for each in self.field:
            digest.update(each.data)
        return self._with_limits(digest)

    @cached_property
    def _nonlinear(self) -> Polynomial:
        return Polynomial.stacked([each.part(2) for each in self.field])

    @cached_property
    def _slopes(self) -> Polynomial:
        return Polynomial.stacked([each.derivative(j) for each in self.field for j in range(self.n)])

    def phi(self, x: ArrayLike) -> Array:
        return np.asarray(self._nonlinear(np.asarray(x, dtype=float)))

    def jacobian(self, x: ArrayLike) -> Array:
        return np.reshape(self._slopes(np.asarray(x, dtype=float)), (*np.shape(x), self.n))

    def term_sizes(self, x: Array) -> Array:
        return np.array([each.sizes(x) for each in self.field])

    def about(self, point: Array) -> PolynomialSystem:
        field = [each.shifted(point).part(1) for each in self.field]
        return self.replace(field=field, equilibrium=self.equilibrium + point + 0.0)


def system_of(field: Sequence[Polynomial], **labels: Any) -> System:
    """Return a `QuadraticSystem` if the degree allows, and a `PolynomialSystem` otherwise."""
    if max((each.degree for each in field), default=0) > 2:
        return PolynomialSystem(field, **labels)
    A = _linear_part(field)
    S = np.zeros((len(A),) * 3)
    for form, equation in zip(S, field, strict=True):
        terms = equation.part(2)
        form[*(factors_of(terms.keys, len(A)).reshape(-1, 2).T - 1)] = terms.coefficients
    return QuadraticSystem(A, S, **labels)


def _linear_part(field: Sequence[Polynomial]) -> Array:
    n = len(field)
    if not all(isinstance(each, Polynomial) and each.n == n for each in field):
        raise InputError(f"the field must be {n} polynomials, each in {n} variables")
    if any(len(each.part(0, 0).keys) for each in field):
        raise InputError("the field has a constant term, so the origin is not an equilibrium")
    return np.array([each.on(np.arange(1, n + 1)) for each in field], dtype=float)
