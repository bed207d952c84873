"""Multiplies a tree out into a polynomial with exact coefficients."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq_mpoly_ctx

from roaflow.arithmetic.expressions import PIECEWISE, Tree, is_a, quoted
from roaflow.arithmetic.functions import FUNCTIONS, MAX_FUNCTIONS
from roaflow.arithmetic.networks import NetworkOutput
from roaflow.arithmetic.polynomials import MAX_DEGREE
from roaflow.arithmetic.rationals import LONG, ONE, ZERO, Rational, precisely, rounded, shortened
from roaflow.core.read import wide
from roaflow.core.read.terms import DENSE, Terms, degree_of, listed, nonzero, product, scaled, total
from roaflow.core.read.values import network_value
from roaflow.core.read.wide import Wide
from roaflow.support.errors import InputError, TooLargeError

MAX_EXPONENT = 100
MAX_PRODUCTS = 500_000

_DENSE_PRODUCTS = 400
_LEAST_DENSE_STATES = 33
_BASES = {"log10": 10, "log2": 2}


class ExactCall(NamedTuple):
    """A function of a polynomial in the states. Only ``pow`` has an `exponent`."""

    function: str
    argument: Terms
    exponent: Any = 1

    def applied(self, value: Rational) -> Rational:
        """Apply the function to a number. Raises `ArithmeticError` where it is not defined."""
        if self.function == "abs":
            return abs(value)
        if self.function != "pow":
            return precisely(lambda ball: getattr(ball, self.function)(), value)
        if self.exponent == int(self.exponent) or (value == 0 and self.exponent > 0):
            return value ** int(self.exponent) if value or not self.exponent else _zero_to(self.exponent)
        return precisely(pow, value, self.exponent)


def _zero_to(exponent: Rational) -> Rational:
    if exponent < 0:
        raise ZeroDivisionError
    return ZERO


class NoExpansion(InputError):
    """The expression is sound, but is no polynomial in a few functions of polynomials. It needs a graph."""


class TooMuchToExpand(NoExpansion, TooLargeError):
    """Its degree is too high, or it has too many functions."""


class Expansion:
    """Expands trees in these states, given the `definitions` of all other names.

    Functions of the states are refused, unless there is a list of `calls` to add them to. Among the
    variables, the calls follow the states.
    """

    def __init__(
        self,
        states: Iterable[str] = (),
        definitions: Mapping[str, Tree] | None = None,
        calls: list[ExactCall] | None = None,
        highest: int = MAX_DEGREE,
    ) -> None:
        self._places = {name: i for i, name in enumerate(states)}
        self._named: dict[str, Terms] = {name: {(i,): ONE} for name, i in self._places.items()}
        self._n, self.calls, self._highest = len(self._named), calls, highest
        self._products = 0
        for name, tree in (definitions or {}).items():
            self.define(name, tree)

    def define(self, name: str, tree: Tree) -> None:
        self._named[name] = self.of(tree, f"the term {name}" if self._n else f"the parameter {name}")

    def of(self, tree: Tree, place: str = "") -> Terms:
        """Expand one whole expression. Any error begins with the words for its `place`."""
        self._products = 0
        try:
            with np.errstate(all="ignore"):
                return self._expand(tree)
        except InputError as error:
            raise (type(error)(f"{place}: {error}") if place else error) from None

    def number(self, tree: Tree, place: str = "") -> Rational:
        return self.of(tree, place).get((), ZERO)

    def _expand(self, tree: Tree) -> Terms:
        if type(tree) is str:
            if len(terms := self._named[tree]) > 1:
                self._count_products(len(terms))
            return terms
        if type(tree) is not tuple:
            return {(): tree}
        if tree[0] == "*" and (term := self._plain_product(tree[1:])):
            return term
        try:
            terms = self._operate(tree)
        except ArithmeticError:
            raise InputError(f"the term {quoted(tree)} has no finite real value") from None
        try:
            return _in_range(terms)
        except ArithmeticError:
            raise InputError(f"the term {quoted(tree)} overflows") from None

    def _plain_product(self, factors: tuple[Tree, ...]) -> Terms | None:
        """Multiply a few short numbers and states. Most of a long sum is like that."""
        number, monomial = ONE, []
        for each in factors:
            if type(each) is str and each in self._places:
                monomial.append(self._places[each])
            elif type(each) in (str, tuple) or (number := number * each).height_bits() >= LONG:
                return None
        return {tuple(sorted(monomial)): number} if len(monomial) <= self._highest else None

    def _operate(self, tree: Tree) -> Terms:
        operation, *operands = tree
        if operation == "*":
            terms = self._factor(operands[0], tree)
            for each in operands[1:]:
                terms = self._multiply(terms, self._factor(each, tree), tree)
            return terms
        if operation == "+":
            return total(map(self._expand, operands))
        if operation == "-":
            return scaled(self._expand(operands[0]), -ONE)
        if operation == "^":
            return self._power(self._expand(operands[0]), self._expand(operands[1]), tree)
        if operation == "pi":
            return {(): precisely(arb.pi)}
        if isinstance(operation, NetworkOutput):
            if any(map(degree_of, inputs := list(map(self._expand, operands)))):
                raise NoExpansion(f"the term {quoted(tree)} applies a network, so is not a polynomial")
            numbers = (each.get((), ZERO) for each in inputs)
            return {(): precisely(lambda *balls: network_value(operation, balls), *numbers)}
        if operation in PIECEWISE:
            return self._piecewise(operation, list(map(self._expand, operands)), tree)
        return self._function(operation, self._expand(operands[0]), tree)

    def _piecewise(self, name: str, arguments: list[Terms], tree: Tree) -> Terms:
        if any(map(degree_of, arguments)):
            raise NoExpansion(f"the term {quoted(tree)} has pieces, so is not a polynomial")
        first, *others = values = [each.get((), ZERO) for each in arguments]
        if name in ("sat", "clip"):
            low, high = others if name == "clip" else (-[*others, ONE][0], [*others, ONE][0])
            return {(): min(max(first, low), high)}
        return {
            (): ONE * ((first > 0) - (first < 0))
            if name == "sign"
            else (max if name == "max" else min)(values)
        }

    def _factor(self, factor: Tree, tree: Tree) -> Terms:
        if not is_a("/", factor):
            return self._expand(factor)
        if not is_a("^", factor[1]):
            return self._reciprocal(self._expand(factor[1]), tree)
        base, exponent = map(self._expand, factor[1][1:])
        if not degree_of(base) and not any(base.values()):
            raise InputError(f"the term {quoted(tree)} divides by zero")
        return self._power(base, scaled(exponent, -ONE), tree)

    def _multiply(self, left: Terms, right: Terms, tree: Tree) -> Terms:
        degrees = degree_of(left), degree_of(right)
        self._require_degree(sum(degrees), tree)
        if not min(degrees):
            number, terms = (right, left) if degrees[0] else (left, right)
            self._count_products(len(terms))
            return scaled(terms, shortened(number.get((), ZERO)))
        left, right = listed(left), listed(right)
        self._count_products(count := len(left) * len(right))
        is_large = self._n >= _LEAST_DENSE_STATES and count >= _DENSE_PRODUCTS
        if is_large and degrees == (1, 1) and not self.calls:
            return self._outer(left, right)
        return _in_range(product(left, right))

    def _outer(self, left: Terms, right: Terms) -> Terms:
        """Multiply two long sums of degree 1."""
        column, row = ([each.get((i,), ZERO) for i in range(self._n)] for each in (left, right))
        form = wide.product(Wide.of(column, (self._n, 1)), Wide.of(row, (1, self._n)))
        lower = [scaled(terms, other[()]) for terms, other in ((left, right), (right, left)) if () in other]
        return total([*lower, {(): -left.get((), ZERO) * right.get((), ZERO), DENSE: form}])

    def _count_products(self, count: int) -> None:
        self._products += count
        if self._products > MAX_PRODUCTS:
            raise TooLargeError(
                f"expanding the expression takes more than the limit of {MAX_PRODUCTS} products"
            )

    def _require_degree(self, degree: int, tree: Tree) -> None:
        if degree > self._highest:
            raise TooMuchToExpand(
                f"the term {quoted(tree)} is of degree {degree}, and the limit is {self._highest}"
            )

    def _power(self, base: Terms, exponent: Terms, tree: Tree) -> Terms:
        if degree_of(exponent):
            if degree_of(base) or not base[()] > 0:
                raise NoExpansion(f"the term {quoted(tree)} has a state in its exponent")
            argument = scaled(exponent, precisely(arb.log, base[()]))
            return self._call(ExactCall("exp", argument), tree, "has a state in its exponent")
        power = exponent.get((), ZERO)
        if abs(power) > MAX_EXPONENT:
            raise TooLargeError(f"the exponent in {quoted(tree)} is past the limit of {MAX_EXPONENT}")
        if power.q != 1 and rounded(power).is_integer() and degree_of(base):
            raise NoExpansion(f"the exponent in {quoted(tree)} is not whole, but would round to a whole one")
        if not degree_of(base) or power.q != 1:
            return self._call(ExactCall("pow", base, power), tree, "has such a power of a state")
        if power < 0:
            base = self._reciprocal(base, tree)
        self._require_degree(degree_of(base) * abs(int(power)), tree)
        return self._product_of([base] * abs(int(power)), tree)

    def _product_of(self, factors: list[Terms], tree: Tree) -> Terms:
        return functools.reduce(lambda left, right: self._multiply(left, right, tree), factors or [{(): ONE}])

    def _reciprocal(self, divisor: Terms, tree: Tree) -> Terms:
        if not degree_of(divisor := nonzero(listed(divisor))):
            if not divisor:
                raise InputError(f"the term {quoted(tree)} divides by zero")
            return {(): 1 / divisor[()]}
        (monomial, size), *others = divisor.items()
        if self.calls and not others and len(monomial) == 1 and monomial[0] >= self._n:
            return scaled(self._inverse_of(self.calls[monomial[0] - self._n], tree), 1 / size)
        # A square is never negative, so the proof could not see its sign change.
        number, factors = _square_free(divisor)
        calls = [self._call(ExactCall("pow", each, -1), tree, "divides by a state") for each in factors]
        return scaled(self._product_of(calls, tree), 1 / number)

    def _inverse_of(self, call: ExactCall, tree: Tree) -> Terms:
        if call.function == "exp":
            return self._call(ExactCall("exp", scaled(call.argument, -ONE)), tree, "")
        if call.function != "pow":
            raise _nested(tree)
        return (
            call.argument
            if call.exponent == -1
            else self._call(call._replace(exponent=-call.exponent), tree, "")
        )

    def _function(self, name: str, argument: Terms, tree: Tree) -> Terms:
        call = ExactCall("pow", argument, ONE / 2) if name == "sqrt" else ExactCall(name, argument)
        if name in ("ln", *_BASES):
            call = call._replace(function="log")
        terms = self._call(call, tree, "applies a function to a state")
        return scaled(terms, 1 / precisely(arb.log, _BASES[name])) if name in _BASES else terms

    def _call(self, call: ExactCall, tree: Tree, fault: str) -> Terms:
        """Return the function's value, or else the variable that stands for it."""
        if degree_of(call.argument) and self.calls is None:
            raise InputError(f"the term {quoted(tree)} {fault}, so is not a polynomial")
        call = call._replace(argument=nonzero(listed(call.argument)))
        if self.calls is None or not degree_of(call.argument):  # a parameter of 0 may take the states out
            return {(): call.applied(call.argument.get((), ZERO))}
        if any(index >= self._n for monomial in call.argument for index in monomial):
            raise _nested(tree)
        for number, known in enumerate(self.calls):
            if factor := _ratio(call, known):
                return {(self._n + number,): factor}
        if len(self.calls) == MAX_FUNCTIONS:
            raise TooMuchToExpand(f"there are more functions of the states than the limit of {MAX_FUNCTIONS}")
        self.calls.append(call)
        return {(self._n + len(self.calls) - 1,): ONE}


def _nested(tree: Tree) -> NoExpansion:
    return NoExpansion(
        f"in the term {quoted(tree)}, an argument or a denominator is not a polynomial in the states"
    )


def _in_range(terms: Terms) -> Terms:
    """Raises `ArithmeticError` if a coefficient fits no float."""
    if DENSE in terms and not np.isfinite(terms[DENSE].high).all():
        raise ArithmeticError
    long = [key for key, each in terms.items() if key != DENSE and each.height_bits() >= LONG]
    return terms | {key: shortened(terms[key]) for key in long} if long else terms


def _ratio(call: ExactCall, known: ExactCall) -> Rational | None:
    """Return the number that takes a `known` call to this one, as -1 takes ``sin(z)`` to ``sin(-z)``."""
    if (call.function, call.exponent, call.argument.keys()) != (
        known.function,
        known.exponent,
        known.argument.keys(),
    ):
        return None
    ratio, *others = (each / known.argument[monomial] for monomial, each in call.argument.items())
    if any(shortened(each - ratio) for each in others):
        return None
    if ratio == 1 or call.exponent == -1:
        return 1 / ratio
    return ONE * FUNCTIONS[call.function].parity if ratio == -1 and call.function in FUNCTIONS else None


def _square_free(terms: Terms) -> tuple[Rational, list[Terms]]:
    """Write a polynomial as a number times factors, if it has a square among them."""
    used = sorted({index for monomial in terms for index in monomial})
    ring: Any = fmpq_mpoly_ctx.get(("x", len(used)))
    number, factors = ring.from_dict(
        {tuple(map(monomial.count, used)): each for monomial, each in terms.items()}
    ).factor_squarefree()
    if all(power == 1 for _, power in factors):
        return ONE, [terms]
    found = []
    for factor, power in factors:
        lead = factor.leading_coefficient()
        number *= lead**power
        monic = {
            tuple(np.repeat(used, list(map(int, row))).tolist()): each / lead for row, each in factor.terms()
        }
        found += [monic] * power
    return number, found
