"""Reads arithmetic as a polynomial in the states. Nothing is ever executed.

Python's own parser would refuse ``lambda`` as a name and give ``^`` the wrong precedence.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np

from roaflow.io.formats.text import canonical
from roaflow.support.errors import InputError, TooLargeError, unknown_name
from roaflow.systems.polynomial_system import MAX_DEGREE

MAX_LENGTH = 200_000
MAX_DEPTH = 50
MAX_EXPONENT = 100
MAX_PRODUCTS = 500_000

Terms = dict[tuple[int, ...], Any]  # sorted state indices, to the coefficient
DENSE = (-1, -1)  # its value is an upper triangular matrix of all the terms of degree 2
_DENSE_PRODUCTS = 400

_NAMES = "sqrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh"
FUNCTIONS: dict[str, Callable[[float], float]] = {name: getattr(math, name) for name in _NAMES.split()}
FUNCTIONS |= {"abs": abs, "ln": math.log}
# As another function, with its exponent and a divisor.
_SPELLED_OUT = {
    "sqrt": ("pow", 0.5, 1.0),
    "ln": ("log", 1.0, 1.0),
    "log10": ("log", 1.0, math.log(10)),
    "log2": ("log", 1.0, math.log(2)),
}
POWERS = ("pow", "power")
CONSTANTS = {"pi": math.pi, "π": math.pi}

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d]\w*|\*\*|\.[*/^]|\S")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_ENDS_A_TERM = {"+", "-", "", *_CLOSERS.values()}
_SUBSCRIPT = re.compile(r"(?<!\w)([^\W\d]\w*?)(?:\(\s*(\d+)\s*\)|\[\s*(\d+)\s*\]|_\{\s*(\w+)\s*\})")
_COMPLEX_NAMES = ("i", "j", "im", "conj", "conjugate", "real", "imag")
_COMPLEX = "complex amplitudes are not supported, so write the real and imaginary parts as two states"
DISCRETE = "the model is a map in discrete time, and only differential equations are supported"


class NotPolynomial(InputError):
    """The expression has a function of the states, or divides by one."""


class Called(NamedTuple):
    """A function of the states. Among the variables, the calls follow the states."""

    function: str
    argument: Terms
    exponent: float = 1.0


def is_name(text: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d]\w*", text))


def _is_number(token: str) -> bool:
    return bool(re.match(r"\.?[0-9]", token))


def names_in(text: str, known: Collection[str] | None = None) -> set[str]:
    """With subscripts spelled as `subscripted` does."""
    return set(filter(is_name, set(tokens_of(text, known))))


def tokens_of(text: str, known: Collection[str] | None) -> list[str]:
    return _TOKEN.findall(subscripted(without_comment(canonical(text)), known))


def without_comment(text: str) -> str:
    """Less a MATLAB comment and a closing ``;`` or ``,``. A ``%`` that could be percent or modulo stays."""
    if "%" in text:
        text = re.sub(r";\s*%.*|\s%(?!\s*\(?[0-9.]*\)?\s*(?:$|[-+*/^]))[^\n]*", "", text)
    return text.rstrip().removesuffix(";").removesuffix(",").rstrip()


def subscripted(text: str, known: Collection[str] | None = None) -> str:
    """``x(1)`` and ``x[1]`` as ``x1``, and ``x_{2}`` as ``x_2``; or as whichever spelling is `known`."""

    def spell(found: re.Match[str]) -> str:
        stem, index = found[1], found[2] or found[3] or found[4]
        spellings = [f"{stem}_{index}", stem + index] if found[4] else [stem + index, f"{stem}_{index}"]
        if not found[4] and (stem in (*FUNCTIONS, *POWERS) or stem in (known or ())):
            return found[0]
        return (
            spellings[0] if known is None else next((each for each in spellings if each in known), found[0])
        )

    return _SUBSCRIPT.sub(spell, text) if re.search(r"\w[(\[]\s*\d|_\{", text) else text


def read_polynomial(
    text: str,
    states: Mapping[str, int],
    constants: Mapping[str, float | Terms],
    dense: bool = False,
    highest: int = MAX_DEGREE,
    calls: list[Called] | None = None,
) -> Terms:
    """The expression's coefficients, given the index of each state and the value of each constant.

    A constant may also be the terms of a polynomial, which its name then stands for.
    With `dense`, a product of long sums puts all the terms of degree 2 under the key `DENSE`.
    Functions of the states are refused, unless there is a list of `calls` to add them to.
    """
    if len(text) > MAX_LENGTH:
        raise TooLargeError(f"the expression has {len(text)} characters, and the limit is {MAX_LENGTH}")
    with np.errstate(all="ignore"):
        reader = Reader.of(text, states, constants, dense)
        reader.highest, reader.calls = highest, calls
        return reader.read()


def _degree(polynomial: Terms) -> int:
    return max(map(len, polynomial), default=0)


def _sparse(terms: Terms) -> Terms:
    if DENSE not in terms:
        return terms
    listed = {(i, j): float(terms[DENSE][i, j]) for i, j in np.argwhere(terms[DENSE]).tolist()}
    return {monomial: value for monomial, value in terms.items() if monomial != DENSE} | listed


class Reader:
    """Recursive descent: a sum of products of signed powers of atoms."""

    def __init__(
        self, text: str, states: Mapping[str, int], constants: Mapping[str, float | Terms], dense: bool
    ) -> None:
        self._text, self._states, self._constants, self._dense = text, states, constants, dense
        self._tokens: list[str] = [*_TOKEN.findall(text), "", ""]  # an empty token is the end
        self._place = self._depth = self._products = 0
        self.highest = MAX_DEGREE
        self.calls: list[Called] | None = None

    @classmethod
    def of(
        cls, text: str, states: Mapping[str, int], constants: Mapping[str, Any], dense: bool = False
    ) -> Self:
        constants = {**CONSTANTS, **constants}
        plain = subscripted(without_comment(canonical(text)), states.keys() | constants.keys())
        return cls(plain, states, constants, dense)

    def read(self) -> Terms:
        polynomial = self._sum()
        if self._next:
            raise self._unexpected()
        return polynomial

    @property
    def _next(self) -> str:
        return self._tokens[self._place]

    def _take(self, *texts: str) -> str | None:
        if (token := self._tokens[self._place]) not in texts:
            return None
        self._place += 1
        return token

    def _since(self, place: int, extra: int = 0) -> str:
        """The source from a token to the last one read, and `extra` more, for a message."""
        spans = [each.span() for each in _TOKEN.finditer(self._text)] + [(len(self._text),) * 2]
        last = spans[min(max(self._place - 1 + extra, 0), len(spans) - 1)]
        text = self._text[spans[max(place, 0)][0] : last[1]]
        return repr(text if len(text) <= 60 else f"{text[:30]} ... {text[-25:]}")

    def _unexpected(self) -> InputError:
        token, near = self._next, self._since(self._place - 4, extra=1)
        if not token:
            return InputError(f"the expression ends too soon, after {near}" if self._text else "it is empty")
        if token in _CLOSERS.values():
            return InputError(f"unmatched bracket {token!r} in {near}")
        before, after = self._tokens[self._place - 1], self._tokens[self._place + 1]
        if token == "|" or (_is_number(before) and self._is_complex(token)):
            return InputError(f"unexpected {token!r} in {near}; {_COMPLEX}")
        if token in _CLOSERS and before in self._states and after in ("k", "n") and not self._knows(after):
            return InputError(f"in {self._since(self._place - 1, extra=3)}, {after} counts steps: {DISCRETE}")
        if is_name(token) or _is_number(token) or token in _CLOSERS:
            product = f"{before}*{self._as_product(token) or token}"
            hint = "" if _is_number(token) else f"; for a product, write {product}"
            return InputError(f"an operator such as * is missing before {token!r} in {near}{hint}")
        hint = "; write decimals with a point" if token == "," else ""
        return InputError(f"unexpected {token!r} in {near}{hint}")

    def _knows(self, name: str) -> bool:
        return name in self._states or name in self._constants

    def _is_complex(self, name: str) -> bool:
        return name in _COMPLEX_NAMES and not self._knows(name)

    def _as_product(self, name: str) -> str | None:
        """An unknown name as known ones with ``*`` between them, if it splits so."""
        known, splits = self._states.keys() | self._constants.keys(), {0: list[str]()}
        for end in range(1, min(len(name), 40) + 1):
            start = next((start for start in splits if name[start:end] in known), None)
            splits |= {} if start is None else {end: [*splits[start], name[start:end]]}
        return "*".join(splits[len(name)]) if len(name) in splits else None

    def _sum(self) -> Terms:
        first, total = self._place, defaultdict(float, self._product())
        while sign := self._take("+", "-"):
            terms = self._product()
            if DENSE in terms and DENSE not in total:
                total = defaultdict(float, self._densified(total))
            for monomial, coefficient in terms.items():
                signed = coefficient if sign == "+" else -coefficient
                if len(monomial) == 2 and monomial != DENSE and DENSE in total:
                    total[DENSE][monomial] += signed
                else:
                    total[monomial] += signed
        return self._finite(dict(total), first)

    def _densified(self, terms: Terms) -> Terms:
        matrix = np.zeros((len(self._states),) * 2)
        for monomial in (each for each in terms if len(each) == 2):
            matrix[monomial] = terms[monomial]
        return {monomial: value for monomial, value in terms.items() if len(monomial) != 2} | {DENSE: matrix}

    def _product(self) -> Terms:
        tokens, first = self._tokens, self._place
        is_bare_state = tokens[first] in self._states and tokens[first + 1] in _ENDS_A_TERM
        if is_bare_state and self._depth <= MAX_DEPTH:  # most of a long sum
            self._place += 1
            return {(self._states[tokens[first]],): 1.0}
        value = self._signed()
        while operator := self._take("*", "/", ".*", "./"):
            other = self._signed()
            if operator[-1] == "*":
                value = self._multiply(value, other, first)
            elif _degree(other):
                divisor = self._call(Called("pow", other, -1.0), first, "divides by a state")
                value = self._multiply(value, divisor, first)
            elif not other[()]:
                raise InputError(f"the term {self._since(first)} divides by zero")
            else:
                self._count_products(len(value))
                value = self._finite({monomial: each / other[()] for monomial, each in value.items()}, first)
        return value

    def _multiply(self, left: Terms, right: Terms, first: int) -> Terms:
        degrees = _degree(left), _degree(right)
        self._require_degree(sum(degrees), first)
        if min(degrees):
            left, right = _sparse(left), _sparse(right)
        self._count_products(len(left) * len(right))
        if self._dense and degrees == (1, 1) and len(left) * len(right) >= _DENSE_PRODUCTS:
            return self._finite(self._outer(left, right), first)
        product: Terms = defaultdict(float)
        for one, a in left.items():
            for other, b in right.items():
                product[tuple(sorted(one + other))] += a * b
        return self._finite(dict(product), first)

    def _outer(self, left: Terms, right: Terms) -> Terms:
        """The product of two long sums of degree 1, with the same rounding as term by term."""
        vectors = np.zeros((2, len(self._states) + 1))  # the constant comes last
        for vector, terms in zip(vectors, (left, right), strict=True):
            vector[[monomial[0] if monomial else -1 for monomial in terms]] = list(terms.values())
        outer = np.outer(*vectors)
        folded = np.triu(outer) + np.triu(outer.T, 1)
        linear: Terms = {(int(i),): float(folded[i, -1]) for i in np.flatnonzero(folded[:-1, -1])}
        return {(): float(folded[-1, -1]), **linear, DENSE: folded[:-1, :-1]}

    def _count_products(self, count: int) -> None:
        self._products += count
        if self._products > MAX_PRODUCTS:
            raise TooLargeError(
                f"expanding the expression takes more than the limit of {MAX_PRODUCTS} products"
            )

    def _require_degree(self, degree: int, first: int) -> None:
        if degree > self.highest:
            raise TooLargeError(
                f"the term {self._since(first)} is of degree {degree}, and the limit is {self.highest}"
            )

    def _finite(self, polynomial: Terms, first: int) -> Terms:
        if not all(
            np.isfinite(each).all() if key == DENSE else math.isfinite(each)
            for key, each in polynomial.items()
        ):
            raise InputError(f"the term {self._since(first)} overflows")
        return polynomial

    def _signed(self) -> Terms:
        self._depth += 1
        if self._depth > MAX_DEPTH + 1:
            raise TooLargeError(f"the expression is nested deeper than the limit of {MAX_DEPTH}")
        first, sign = self._place, self._take("+", "-")
        if sign:
            value = {monomial: each if sign == "+" else -each for monomial, each in self._signed().items()}
        else:
            value = self._atom()
            if self._take("^", "**", ".^"):
                value = self._power(value, self._signed(), first)
        self._depth -= 1
        return value

    def _power(self, base: Terms, exponent: Terms, first: int) -> Terms:
        if _degree(exponent):
            if _degree(base) or not base[()] > 0:
                raise InputError(f"the term {self._since(first)} has a state in its exponent")
            argument = {monomial: each * math.log(base[()]) for monomial, each in exponent.items()}
            return self._call(Called("exp", argument), first, "has a state in its exponent")
        power = exponent[()]
        if abs(power) > MAX_EXPONENT:
            raise TooLargeError(f"the exponent in {self._since(first)} is past the limit of {MAX_EXPONENT}")
        if not _degree(base):
            return self._apply(lambda value: math.pow(value, power), base, first)
        if power < 0 or power != int(power):
            exponent_left, power = (-1.0, -power) if power == int(power) else (power, 1)
            base = self._call(Called("pow", base, exponent_left), first, "has such a power of a state")
        self._require_degree(_degree(base) * int(power), first)
        return reduce(
            lambda left, right: self._multiply(left, right, first), [base] * int(power) or [{(): 1.0}]
        )

    def _call(self, call: Called, first: int, fault: str) -> Terms:
        """The variable that stands for a function of the states."""
        if self.calls is None:
            raise NotPolynomial(f"the term {self._since(first)} {fault}, so is not a polynomial")
        terms, n = {monomial: each for monomial, each in call.argument.items() if each}, len(self._states)
        if inner := [self.calls[each - n] for monomial in terms for each in monomial if each >= n]:
            (monomial, size), *others = terms.items()
            if others or len(monomial) > 1 or call.exponent != -1 or inner[0].function not in ("exp", "pow"):
                raise InputError(
                    f"in the term {self._since(first)}, an argument or a denominator is not a polynomial in "
                    "the states; a function of a function is not supported"
                )
            return {key: each / size for key, each in self._reciprocal(inner[0], first).items()}
        if not _degree(terms):  # a parameter that is 0 has taken the states out
            raise_to = lambda value: math.pow(value, call.exponent)  # noqa: E731
            return self._apply(FUNCTIONS.get(call.function, raise_to), {(): terms.get((), 0.0)}, first)
        if (call := call._replace(argument=terms)) not in self.calls:
            self.calls.append(call)
        return {(n + self.calls.index(call),): 1.0}

    def _reciprocal(self, call: Called, first: int) -> Terms:
        if call.function == "exp":
            return self._call(Called("exp", {key: -each for key, each in call.argument.items()}), first, "")
        return (
            call.argument
            if call.exponent == -1
            else self._call(call._replace(exponent=-call.exponent), first, "")
        )

    def _function(self, name: str, argument: Terms, first: int) -> Terms:
        if not _degree(argument):
            return self._apply(FUNCTIONS[name], argument, first)
        function, exponent, divisor = _SPELLED_OUT.get(name, (name, 1.0, 1.0))
        called = self._call(Called(function, argument, exponent), first, "applies a function to a state")
        return {monomial: each / divisor for monomial, each in called.items()}

    def _apply(self, function: Callable[[float], float], argument: Terms, first: int) -> Terms:
        try:
            return {(): function(argument[()])}
        except (ValueError, OverflowError):
            raise InputError(f"the term {self._since(first)} has no finite real value") from None

    def _argument(self, closer: str) -> Terms:
        value = self._sum()
        if not self._take(closer):
            near = self._since(self._place - 3, extra=1)
            raise InputError(f"a power takes a base and an exponent, as in pow(x, 2), and not as in {near}")
        return value

    def _atom(self) -> Terms:
        first, token = self._place, self._next
        if opener := self._take(*_CLOSERS):
            value = self._sum()
            if self._take(_CLOSERS[opener]):
                return value
            if not self._next:
                raise InputError(f"the bracket in {self._since(first)} is never closed")
            raise self._unexpected()
        if not (token in self._states or is_name(token) or _is_number(token) or token == "√"):
            raise self._unexpected()
        self._place += 1
        if token == "√":
            if self._next == "√":
                raise self._unexpected()
            return self._function("sqrt", self._atom(), first)
        if _is_number(token):
            return self._finite({(): float(token)}, first)
        if token in FUNCTIONS and self._next in _CLOSERS:
            return self._function(token, self._atom(), first)
        if token in POWERS and self._take("("):
            return self._power(self._argument(","), self._argument(")"), first)
        if token in self._states:
            return {(self._states[token],): 1.0}
        if token in self._constants:
            if not isinstance(terms := self._constants[token], dict):
                return {(): terms}
            self._count_products(len(terms))
            return terms
        if self._is_complex(token):
            raise InputError(f"in {self._since(first - 2, extra=2)}, {token} is not defined; {_COMPLEX}")
        is_numbered = any(re.fullmatch(rf"{token}_?\d+", each) for each in self._states)
        if is_numbered and self._next in _CLOSERS and self._tokens[self._place + 1].isdecimal():
            raise InputError(
                f"{self._since(first, extra=3)} is not a state; number them alike on both sides, "
                f"where the left has {', '.join(list(self._states)[:4])}"
            )
        if self._next in _CLOSERS:
            hint = f" For a product, write {product}*(...)." if (product := self._as_product(token)) else ""
            raise InputError(unknown_name("function", token, FUNCTIONS) + hint)
        known = unknown_name("name", token, [*self._states, *self._constants])
        hint = f" For a product, write {product}." if (product := self._as_product(token)) else ""
        raise InputError(f"in {self._since(first - 2, extra=2)}, {known}{hint}")
