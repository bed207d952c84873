"""Reads from expressions how they depend on the parameters that are to be ranges. No value is sampled."""

from __future__ import annotations

import functools
import itertools
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from roaflow.io.equations.coefficients import Equations
from roaflow.io.equations.expressions import Called, Reader, Terms, names_in
from roaflow.io.equations.parameters import in_order
from roaflow.parts.interfaces import Model
from roaflow.support.errors import InputError
from roaflow.systems.system import Array

_TANGLED = 99  # the power of a parameter that is inside a function or a divisor, or is raised too far

Product = tuple[int, ...]  # a power of each parameter


class MovingTerms(NamedTuple):
    """The equations that each product of the parameters multiplies, but for the empty one, and any `mass`."""

    by_product: dict[Product, Equations]
    mass: Array | None = None


class WrittenModel(Model):
    """A model whose expressions can be read, so that nothing about a range need be declared or sampled."""

    @abstractmethod
    def moving_terms(self, names: Sequence[str], overrides: Mapping[str, float]) -> MovingTerms:
        """For parameters that `powers_of` accepts."""


class Dependent:
    """A coefficient that is a sum of products of powers of the parameters. Nothing is taken to cancel.

    Each product has its number in `weights`, and in `sources` the text of the term that it came from,
    once the reader has passed that.
    """

    def __init__(self, terms: Iterable[tuple[Iterable[int], float]]) -> None:
        self.weights: dict[Product, float] = defaultdict(float)
        self.sources: dict[Product, Callable[[], str]] = {}
        for powers, weight in terms:
            self.weights[tuple(each if abs(each) < 9 else _TANGLED for each in powers)] += weight

    def _coerced(self, other: Any) -> Dependent:
        none = [0] * len(next(iter(self.weights)))
        return other if isinstance(other, Dependent) else Dependent([(none, other)])

    def __add__(self, other: Any) -> Dependent:
        if other == 0:
            return self
        total = Dependent([*self.weights.items(), *self._coerced(other).weights.items()])
        total.sources = self._coerced(other).sources | self.sources
        return total

    def __mul__(self, other: Any) -> Dependent:
        pairs = itertools.product(self.weights.items(), self._coerced(other).weights.items())
        return Dependent((map(sum, zip(p, q, strict=True)), a * b) for (p, a), (q, b) in pairs)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Dependent:
        opposite = self * -1.0
        opposite.sources = self.sources
        return opposite

    def __truediv__(self, other: Any) -> Dependent:
        return self * self._coerced(other).raised(-1)

    def __rtruediv__(self, other: Any) -> Dependent:
        return self.raised(-1) * other

    def raised(self, power: float) -> Dependent:
        if power != int(power) or (power < 0 and len(self.weights) > 1):
            return self.tangled()
        base = self
        if power < 0:
            base = Dependent(([-each for each in row], 1 / weight) for row, weight in self.weights.items())
        return functools.reduce(Dependent.__mul__, [base] * min(abs(int(power)), 9), self._coerced(1.0))

    def tangled(self) -> Dependent:
        return Dependent([([_TANGLED * any(column) for column in zip(*self.weights, strict=True)], np.nan)])


class _PowerReader(Reader):
    def _finite(self, polynomial: Terms, first: int) -> Terms:
        source = functools.partial(self._between, first, self._place)
        for each in (each for each in polynomial.values() if isinstance(each, Dependent)):
            each.sources = dict.fromkeys(each.weights, source) | each.sources
        return polynomial

    def _between(self, first: int, last: int) -> str:
        self._place = last
        return self._since(first)

    def _power(self, base: Terms, exponent: Terms, first: int) -> Terms:
        number, power = base.get(()) if len(base) == 1 else None, exponent.get(())
        if isinstance(power, Dependent):
            return self._finite({key: (power + each).tangled() for key, each in base.items()}, first)
        if isinstance(number, Dependent) and any(exponent):  # the exponent has a state
            return self._finite({(): number.tangled()}, first)
        if isinstance(number, Dependent):
            return self._finite({(): number.raised(exponent[()])}, first)
        return super()._power(base, exponent, first)

    def _call(self, call: Called, first: int, fault: str) -> Terms:
        if moving := [each for each in call.argument.values() if isinstance(each, Dependent)]:
            return self._finite({(): functools.reduce(Dependent.__add__, moving).tangled()}, first)
        return super()._call(call, first, fault)

    def _apply(self, function: Callable[[float], float], argument: Terms, first: int) -> Terms:
        if isinstance(number := argument.get(()), Dependent):
            return self._finite({(): number.tangled()}, first)
        return super()._apply(function, argument, first)


class Dependence:
    """How expressions in these `variables` depend on the parameters `names`.

    `table` defines parameters and helper terms, but for those in `overrides`. `values` has every parameter's.
    """

    def __init__(
        self,
        names: Sequence[str],
        table: Mapping[str, Any],
        overrides: Mapping[str, float],
        values: Mapping[str, float],
        variables: Mapping[str, int],
    ) -> None:
        self._names, self._variables, self._calls = names, variables, list[Called]()
        self._known: dict[str, Any] = dict(values)
        for name in names:
            self._known[name] = Dependent([([int(each == name) for each in names], 1.0)])
        self._moving, self._seen = set(names), dict[str, dict[int, str]]()
        for name in in_order(
            {name: each for name, each in table.items() if name not in {*overrides, *names}}
        ):
            if self._moves(table[name]):
                self._moving.add(name)
            if name in self._moving or name not in values:
                self._known[name] = self._read(table[name])

    def _moves(self, text: Any) -> bool:
        return isinstance(text, str) and bool(names_in(text, {*self._known, *self._variables}) & self._moving)

    def _read(self, text: str, variables: Mapping[str, int] | None = None) -> Terms:
        reader = _PowerReader.of(text, self._variables if variables is None else variables, self._known)
        reader.calls = self._calls if variables is None else None
        return reader.read()

    def _coefficients(self, text: Any, variables: Mapping[str, int] | None) -> dict[Any, Dependent]:
        terms = self._read(text, variables) if self._moves(text) else {}
        return {monomial: each for monomial, each in terms.items() if isinstance(each, Dependent)}

    def _powers_in(
        self, text: Any, variables: Mapping[str, int] | None
    ) -> Iterable[tuple[str, int, Callable[[], str]]]:
        for each in self._coefficients(text, variables).values():
            for row in each.weights:
                pairs = zip(self._names, row, strict=True)
                yield from ((name, power, each.sources.get(row, str)) for name, power in pairs if power)

    def by_product(self, text: Any, variables: Mapping[str, int] | None = None) -> dict[Product, Terms]:
        """The terms that each product multiplies, but for the empty one."""
        split: dict[Product, Terms] = defaultdict(dict)
        for monomial, each in self._coefficients(text, variables).items():
            for row in filter(any, each.weights):
                split[row][monomial] = each.weights[row]
        return split

    def require_affine(self, place: str, text: Any, variables: Mapping[str, int] | None = None) -> None:
        for name, power, source in self._powers_in(text, variables):
            if power not in (seen := self._seen.setdefault(name, {})):
                seen[power] = f"the term {source()} of {place}"
            if abs(power) > 1:
                raise InputError(
                    f"{name} cannot be a range, as {seen[power]} is not affine in it or in its reciprocal"
                )
            if len(seen) > 1:
                raise InputError(
                    f"{name} cannot be a range, as it multiplies {seen[1]}, and divides {seen[-1]}"
                )

    def require_fixed(self, place: str, text: Any, variables: Mapping[str, int] | None = None) -> None:
        for name, _, source in self._powers_in(text, variables):
            raise InputError(f"{name} cannot be a range, as {place} moves with it, by the term {source()}")

    @property
    def powers(self) -> dict[str, int]:
        """Once every expression has passed."""
        return {name: next(iter(self._seen.get(name, [1]))) for name in self._names}
