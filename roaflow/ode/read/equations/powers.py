"""Reads from expressions how they depend on the parameters that are to be ranges. No value is sampled."""

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence

from roaflow.arithmetic.expressions import Tree, dependents, names_of, quoted
from roaflow.arithmetic.rationals import rounded
from roaflow.core.read.expansion import Expansion
from roaflow.core.read.file_model import FileModel
from roaflow.support.errors import InputError

_TANGLED = 99  # the power of a parameter that is inside a function or a divisor, or is raised too far

Powers = dict[int, Tree]  # each power of one parameter, and the term that it comes from


class NoCorners(InputError):
    """A few corners cannot stand for this range. In a file of a few equations, a graph can."""


class WrittenModel(FileModel):
    """A model of finitely many states, in which nothing about a range need be declared or sampled.

    Each system that it builds with parameters has a `derivation`.
    """


class Dependence:
    """How expressions in these `variables` depend on the parameters `names`. Nothing is taken to cancel."""

    def __init__(
        self, names: Sequence[str], definitions: Mapping[str, Tree], variables: Collection[str]
    ) -> None:
        self._with_variables = dependents(definitions, variables)
        numbers = {name: each for name, each in definitions.items() if name not in self._with_variables}
        self._numbers = Expansion((), numbers)
        self._fixed = numbers.keys() - dependents(definitions, names)
        self._seen: dict[str, dict[int, str]] = {name: {} for name in names}
        self._defined: dict[str, dict[str, Powers]] = {name: {name: {1: None}} for name in names}
        for name, known in self._defined.items():
            for other, tree in definitions.items():
                if other not in names:
                    known[other] = self._powers(tree, name)

    def _powers(self, tree: Tree, name: str) -> Powers:
        if not isinstance(tree, tuple):
            return self._defined[name].get(tree, {0: None}) if isinstance(tree, str) else {0: None}
        operation, parts = tree[0], [self._powers(each, name) for each in tree[1:]]
        if not any(power for part in parts for power in part):
            return {0: None}
        if operation in ("+", "-"):
            return {power: term or tree for part in reversed(parts) for power, term in part.items()}
        if operation == "*":
            powers = {0}
            for part in parts:
                powers = {_capped(a + b) for a, b in itertools.product(powers, part)}
            return dict.fromkeys(sorted(powers), tree)
        if operation == "/":
            return dict.fromkeys(self._raised(tree[1], parts[0], -1), tree)
        if operation == "^" and self._fixed.issuperset(names_of(tree[2])):
            return dict.fromkeys(
                self._raised(tree[1], parts[0], rounded(self._numbers.number(tree[2]))), tree
            )
        return {_TANGLED: tree}

    def _is_constant(self, tree: Tree) -> bool:
        return self._with_variables.isdisjoint(names_of(tree))

    def _raised(self, base: Tree, powers: Powers, exponent: float) -> list[int]:
        is_divisor = exponent < 0 and (len(powers) > 1 or not self._is_constant(base))
        if exponent != int(exponent) or is_divisor or _TANGLED in powers:
            return [_TANGLED]
        return [_capped(each * int(exponent)) for each in powers]

    def _found_in(self, tree: Tree) -> Iterator[tuple[str, int, str]]:
        for name in self._seen:
            for power, term in self._powers(tree, name).items():
                if power:
                    yield name, power, quoted(term or tree)

    def require_affine(self, place: str, tree: Tree) -> None:
        for name, power, term in self._found_in(tree):
            (seen := self._seen[name]).setdefault(power, f"the term {term} of {place}")
            if abs(power) > 1:
                raise NoCorners(
                    f"{name} cannot be a range, as {seen[power]} is not affine in it or in its reciprocal"
                )
            if len(seen) > 1:
                raise NoCorners(
                    f"{name} cannot be a range, as it multiplies {seen[1]}, and divides {seen[-1]}"
                )

    def require_fixed(self, place: str, tree: Tree) -> None:
        for name, _, term in self._found_in(tree):
            raise InputError(f"{name} cannot be a range, as {place} moves with it, by the term {term}")

    @property
    def powers(self) -> dict[str, int]:
        """The power of each parameter, once every expression has passed."""
        return {name: next(iter(seen), 1) for name, seen in self._seen.items()}


def _capped(power: int) -> int:
    return power if abs(power) < 9 else _TANGLED
