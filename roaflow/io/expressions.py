"""Reads arithmetic as a polynomial of degree at most 2. Nothing is ever executed.

Python's own parser would refuse ``lambda`` as a name and give ``^`` the wrong precedence.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from roaflow.support.errors import InputError, TooLargeError, unknown_name

MAX_LENGTH = 200_000
MAX_DEPTH = 50
MAX_EXPONENT = 100
MAX_PRODUCTS = 500_000

Polynomial = dict[tuple[int, ...], float]  # sorted state indices, to the coefficient

_NAMES = "sqrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh"
FUNCTIONS: dict[str, Callable[[float], float]] = {name: getattr(math, name) for name in _NAMES.split()}
FUNCTIONS |= {"abs": abs, "ln": math.log}
CONSTANTS = {"pi": math.pi, "π": math.pi}

_SIGNS = str.maketrans(
    dict.fromkeys("−–‐‑‒—", "-")
    | dict.fromkeys("·×⋅∙•∗・", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\u2062\ufeff", "")
)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|\S)"
)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def canonical(text: str) -> str:
    """Typeset signs as plain ones, and one spelling for look-alike letters such as µ and μ."""
    lowered = str.maketrans(_RAISED, "0123456789+-")
    text = re.sub(f"[{_RAISED}]+", lambda match: f"^{match[0].translate(lowered)} ", text)
    # A vulgar fraction is bracketed, or the normal form of 1/½ would read 1/1/2.
    text = re.sub("[¼-¾⅐-⅞]", lambda match: f"({match[0]})", text)
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()


def is_name(text: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d]\w*", text))


def names_in(text: str) -> set[str]:
    return {match["name"] for match in _TOKEN.finditer(canonical(text)) if match["name"]}


def read_polynomial(text: str, states: Mapping[str, int], constants: Mapping[str, float]) -> Polynomial:
    """The expression's coefficients, given the index of each state and the value of each constant."""
    if len(text) > MAX_LENGTH:
        raise TooLargeError(f"the expression has {len(text)} characters, and the limit is {MAX_LENGTH}")
    return _Reader(canonical(text), states, CONSTANTS | dict(constants)).read()


def _degree(polynomial: Polynomial) -> int:
    return max(map(len, polynomial), default=0)


class _Reader:
    """Recursive descent: a sum of products of signed powers of atoms."""

    def __init__(self, text: str, states: Mapping[str, int], constants: Mapping[str, float]) -> None:
        self._text, self._states, self._constants = text, states, constants
        self._tokens = [_Token(each.lastgroup or "", each[0], *each.span()) for each in _TOKEN.finditer(text)]
        self._tokens.append(_Token("end", "", len(text), len(text)))
        self._place = self._depth = self._products = 0

    def read(self) -> Polynomial:
        polynomial = self._sum()
        if self._next.kind != "end":
            raise self._unexpected()
        return polynomial

    @property
    def _next(self) -> _Token:
        return self._tokens[self._place]

    def _take(self, *texts: str) -> str | None:
        if self._next.text not in texts:
            return None
        self._place += 1
        return self._tokens[self._place - 1].text

    def _since(self, place: int, extra: int = 0) -> str:
        """The source from a token to the last one read, and `extra` more, for a message."""
        last = self._tokens[min(max(self._place - 1 + extra, 0), len(self._tokens) - 1)]
        text = self._text[self._tokens[max(place, 0)].start : last.end]
        return repr(text if len(text) <= 60 else f"{text[:30]} ... {text[-25:]}")

    def _unexpected(self) -> InputError:
        token, near = self._next, self._since(self._place - 4, extra=1)
        if token.kind == "end":
            return InputError(f"the expression ends too soon, after {near}" if self._text else "it is empty")
        if token.text in _CLOSERS.values():
            return InputError(f"unmatched bracket {token.text!r} in {near}")
        if token.kind in ("name", "number") or token.text in _CLOSERS:
            return InputError(f"an operator such as * is missing before {token.text!r} in {near}")
        hint = "; write decimals with a point" if token.text == "," else ""
        return InputError(f"unexpected {token.text!r} in {near}{hint}")

    def _sum(self) -> Polynomial:
        first, total = self._place, defaultdict(float, self._product())
        while sign := self._take("+", "-"):
            for monomial, coefficient in self._product().items():
                total[monomial] += coefficient if sign == "+" else -coefficient
        return self._finite(dict(total), first)

    def _product(self) -> Polynomial:
        first, value = self._place, self._signed()
        while operator := self._take("*", "/"):
            other = self._signed()
            if operator == "*":
                value = self._multiply(value, other, first)
            elif _degree(other):
                raise InputError(f"the term {self._since(first)} divides by a state")
            elif not other[()]:
                raise InputError(f"the term {self._since(first)} divides by zero")
            else:
                self._count_products(len(value))
                value = self._finite({monomial: each / other[()] for monomial, each in value.items()}, first)
        return value

    def _multiply(self, left: Polynomial, right: Polynomial, first: int) -> Polynomial:
        self._require_degree(_degree(left) + _degree(right), first)
        self._count_products(len(left) * len(right))
        product: Polynomial = defaultdict(float)
        for one, a in left.items():
            for other, b in right.items():
                product[tuple(sorted(one + other))] += a * b
        return self._finite(dict(product), first)

    def _count_products(self, count: int) -> None:
        self._products += count
        if self._products > MAX_PRODUCTS:
            raise TooLargeError(
                f"expanding the expression takes more than the limit of {MAX_PRODUCTS} products"
            )

    def _require_degree(self, degree: int, first: int) -> None:
        if degree > 2:
            kind = "cubic" if degree == 3 else f"of degree {degree}"
            raise InputError(f"the term {self._since(first)} is {kind}; only quadratic terms are allowed")

    def _finite(self, polynomial: Polynomial, first: int) -> Polynomial:
        if not all(map(math.isfinite, polynomial.values())):
            raise InputError(f"the term {self._since(first)} overflows")
        return polynomial

    def _signed(self) -> Polynomial:
        self._depth += 1
        if self._depth > MAX_DEPTH + 1:
            raise TooLargeError(f"the expression is nested deeper than the limit of {MAX_DEPTH}")
        first, sign = self._place, self._take("+", "-")
        if sign:
            value = {monomial: each if sign == "+" else -each for monomial, each in self._signed().items()}
        else:
            value = self._atom()
            if self._take("^", "**"):
                value = self._power(value, self._signed(), first)
        self._depth -= 1
        return value

    def _power(self, base: Polynomial, exponent: Polynomial, first: int) -> Polynomial:
        if _degree(exponent):
            raise InputError(f"the term {self._since(first)} has a state in its exponent")
        power = exponent[()]
        if abs(power) > MAX_EXPONENT:
            raise TooLargeError(f"the exponent in {self._since(first)} is past the limit of {MAX_EXPONENT}")
        if not _degree(base):
            return self._apply(lambda value: math.pow(value, power), base, first)
        if power < 0 or power != int(power):
            raise InputError(f"the term {self._since(first)} is not a polynomial in the states")
        self._require_degree(_degree(base) * int(power), first)
        return self._multiply(base, base, first) if power == 2 else base if power else {(): 1.0}

    def _apply(self, function: Callable[[float], float], argument: Polynomial, first: int) -> Polynomial:
        if _degree(argument):
            raise InputError(
                f"the term {self._since(first)} applies a function to a state, so is not quadratic"
            )
        try:
            return {(): function(argument[()])}
        except (ValueError, OverflowError):
            raise InputError(f"the term {self._since(first)} has no finite real value") from None

    def _atom(self) -> Polynomial:
        first, token = self._place, self._next
        if opener := self._take(*_CLOSERS):
            value = self._sum()
            if self._take(_CLOSERS[opener]):
                return value
            if self._next.kind == "end":
                raise InputError(f"the bracket in {self._since(first)} is never closed")
            raise self._unexpected()
        if token.kind not in ("name", "number") and token.text != "√":
            raise self._unexpected()
        self._place += 1
        if token.text == "√":
            if self._next.text == "√":
                raise self._unexpected()
            return self._apply(math.sqrt, self._atom(), first)
        if token.kind == "number":
            return self._finite({(): float(token.text)}, first)
        if token.text in FUNCTIONS and self._next.text in _CLOSERS:
            return self._apply(FUNCTIONS[token.text], self._atom(), first)
        if token.text in self._states:
            return {(self._states[token.text],): 1.0}
        if token.text in self._constants:
            return {(): self._constants[token.text]}
        if self._next.text in _CLOSERS:
            raise InputError(unknown_name("function", token.text, FUNCTIONS))
        known = unknown_name("name", token.text, [*self._states, *self._constants])
        raise InputError(f"in {self._since(first - 2, extra=2)}, {known}")
