"""Systems with functions of the states, such as sines, exponentials and quotients."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn, cast

import numpy as np
from numpy.typing import ArrayLike

from roaflow.arithmetic.functions import FUNCTIONS, MAX_FUNCTIONS
from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.printing import exact_formula, measured_from
from roaflow.core.model.reading import Reading
from roaflow.ode.model.limits import Limit
from roaflow.ode.model.system import System
from roaflow.support.arrays import Array
from roaflow.support.errors import TRY_LOCAL_TRAP, InputError, TooLargeError


@dataclass(frozen=True, eq=False)
class Call:
    """A `function` of a polynomial in the model's states."""

    function: str
    argument: Polynomial
    exponent: float = 1.0

    def __post_init__(self) -> None:
        if self.function not in (*FUNCTIONS, "pow") or (self.function != "pow" and self.exponent != 1):
            raise InputError(f"{self.function!r} is no function that roaflow knows")

    @property
    def is_denominator(self) -> bool:
        return self.exponent == -1

    @property
    def data(self) -> bytes:
        return f"{self.function} {self.exponent!r} ".encode() + self.argument.data

    def value(self, z: Any) -> Any:
        return np.power(z, self.exponent) if self.function == "pow" else FUNCTIONS[self.function].value(z)

    def slope(self, z: Any) -> Any:
        if self.function == "pow":
            return self.exponent * np.power(z, self.exponent - 1)
        return FUNCTIONS[self.function].slope(np.asarray(z))

    def describe(self, names: Sequence[str]) -> str:
        argument = exact_formula(self.argument, names)
        if self.function != "pow" or self.exponent == 0.5:
            return f"{self.function.replace('pow', 'sqrt')}({argument})"
        return (
            f"(({argument})^{self.exponent:g})"
            if self.is_denominator
            else f"(({argument})^{self.exponent!r})"
        )


@dataclass(frozen=True, eq=False)
class Written:
    """Equations in the model's own states, less any `origin`.

    The `field` is a polynomial in those, and then in the `calls`.
    """

    field: tuple[Polynomial, ...]
    calls: tuple[Call, ...]
    origin: Array | None = None

    def __post_init__(self) -> None:
        if len(self.calls) > MAX_FUNCTIONS:
            raise TooLargeError(
                f"there are {len(self.calls)} functions of the states, and the limit is {MAX_FUNCTIONS}"
            )

    @property
    def n(self) -> int:
        return len(self.field)

    @property
    def data(self) -> bytes:
        parts = [each.data for each in self.field] + [each.data for each in self.calls]
        return b"".join(parts + [self.start.astype("<f8").tobytes()] * bool(self.start.any()))

    @property
    def start(self) -> Array:
        """The `origin`, or zeros."""
        return np.zeros(self.n) if self.origin is None else self.origin + 0.0

    def names(self, states: Sequence[str]) -> list[str]:
        """Spell each variable of the `field`, given the names of the states."""
        own = measured_from(states, self.start)
        return own + [each.describe(own) for each in self.calls]

    @cached_property
    def _stacked(self) -> tuple[Polynomial, ...]:
        """The field and the arguments, and then the derivatives of each."""
        arguments = [each.argument for each in self.calls]
        slopes = (
            [each.derivative(j) for each in part for j in range(each.n)] for part in (self.field, arguments)
        )
        return tuple(map(Polynomial.stacked, (self.field, arguments, *slopes)))

    def arguments(self, states: Array) -> Array:
        return np.asarray(self._stacked[1](states))

    def _each(self, what: Any, states: Array) -> Array:
        z = self.arguments(states)
        return np.stack([what(call, z[..., j]) for j, call in enumerate(self.calls)], axis=-1)

    def _extended(self, states: Array) -> Array:
        return np.concatenate([states, self._each(Call.value, states)], axis=-1)

    def rhs(self, states: Array) -> Array:
        return np.asarray(self._stacked[0](self._extended(states)))

    def jacobian(self, states: Array) -> Array:
        outer = self._stacked[2](self._extended(states)).reshape(*states.shape, -1)
        inner = self._stacked[3](states).reshape(*states.shape[:-1], -1, self.n)
        return outer[..., : self.n] + outer[..., self.n :] @ (
            self._each(Call.slope, states)[..., None] * inner
        )

    def term_sizes(self, states: Array) -> Array:
        """A function counts with what the rounding of its argument moves it by, or sin(π) would not be 0."""
        sizes = np.abs(self._extended(states))
        sizes[self.n :] += np.abs(self._each(Call.slope, states)) * self._stacked[1].sizes(states)
        return np.asarray(self._stacked[0].sizes(sizes))

    def require_smooth(self, states: Array, names: Sequence[str], place: str) -> None:
        noises, names = 1e-14 * self._stacked[1].sizes(states), measured_from(names, self.start)
        for call, z, noise in zip(self.calls, self.arguments(states), noises, strict=True):
            has_kink = call.function in ("abs", "pow", "log") and abs(z) <= noise
            if has_kink and call.is_denominator:
                raise InputError(f"the denominator {exact_formula(call.argument, names)} is 0 at {place}")
            with np.errstate(all="ignore"):
                if has_kink or not np.isfinite([call.value(z), call.slope(z)]).all():
                    fault = "smooth" if np.isfinite(call.value(z)) else "defined"
                    advice = f"; {TRY_LOCAL_TRAP}" * (fault == "smooth")
                    raise InputError(f"{call.describe(names)} is not {fault} at {place}{advice}")


class SmoothSystem(System):
    """The `written` equations about the `equilibrium`. The other arguments are as in `System`.

    It has no polynomial `field`, and its `degree` is infinite. `point` is the equilibrium in the variables
    of the `written` equations.
    """

    written: Written
    point: Array
    degree: Any = math.inf
    has_functions = True

    def __init__(
        self,
        written: Written,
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
        equilibrium = np.zeros(written.n) if equilibrium is None else np.asarray(equilibrium, float)
        point = equilibrium - written.start
        written.require_smooth(point, states or [f"x{i + 1}" for i in range(written.n)], "the equilibrium")
        super().__init__(
            written.jacobian(point),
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
        vars(self).update(written=written, point=point, _at_rest=written.rhs(point))

    def replace(self, **changes: Any) -> SmoothSystem:
        return self._rebuilt(SmoothSystem, changes, written=self.written)

    @property
    def field(self) -> NoReturn:
        raise InputError(f"{self.label} has functions of its states, and this needs a polynomial")

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256((np.r_[self.energy.ravel(), self.equilibrium] + 0.0).astype("<f8").tobytes())
        digest.update(self.written.data)
        return self._with_limits(digest)

    def rhs(self, x: ArrayLike) -> Array:
        return self.written.rhs(self.point + x) - vars(self)["_at_rest"]

    def phi(self, x: ArrayLike) -> Array:
        return self.rhs(x) - np.asarray(x) @ self.A.T

    def jacobian(self, x: ArrayLike) -> Array:
        return self.written.jacobian(self.point + x)

    def term_sizes(self, x: Array) -> Array:
        return self.written.term_sizes(self.point + x)

    def about(self, point: Array) -> SmoothSystem:
        return self.replace(equilibrium=self.equilibrium + point + 0.0)

    def in_units(self, T: Array) -> SmoothSystem:
        """Return the system for a simulation: at ``x = T y``, with time in slowest decay times."""
        written, n = self.written, self.n
        wide = np.eye(n + len(written.calls))
        wide[:n, :n], start = T, np.r_[self.point, np.zeros(len(written.calls))]
        moved = [each.shifted(start).in_coordinates(wide) for each in written.field]
        field = tuple(Polynomial.combination(row, moved) for row in np.linalg.inv(T) / self.decay_rate)
        calls = (
            Call(each.function, each.argument.shifted(self.point).in_coordinates(T), each.exponent)
            for each in written.calls
        )
        return SmoothSystem(Written(field, tuple(calls)))


def smooth_corners(system: System) -> tuple[SmoothSystem, ...]:
    """Return the corners of a system that `has_functions`, as what they are."""
    return cast(tuple[SmoothSystem, ...], system.corners)
