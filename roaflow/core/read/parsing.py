"""Reads arithmetic into a tree. Nothing is ever executed.

Python's own parser would refuse ``lambda`` as a name and give ``^`` the wrong precedence.
"""

import itertools
import re
from collections.abc import Collection

from roaflow.arithmetic.expressions import PIECEWISE, TYPED_FUNCTIONS, Tree, names_of
from roaflow.arithmetic.networks import NetworkOutput
from roaflow.arithmetic.rationals import from_digits
from roaflow.core.read.tokens import (
    CONSTANTS,
    POWERS,
    RAISES,
    TOKEN,
    expression_in,
    is_name,
    is_number,
    subscripted,
)
from roaflow.support.errors import InputError, TooLargeError, unknown_name
from roaflow.support.text import canonical

MAX_LENGTH = 200_000
MAX_DEPTH = 50

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_AFTER_A_NAME = {*RAISES, *_CLOSERS}
_DECIMAL_COMMA = re.compile(r"(?<![\w.])\d+,\d")
_COMPLEX_NAMES = ("i", "j", "im", "conj", "conjugate", "real", "imag")
_COMPLEX = "complex amplitudes are not supported, so write the real and imaginary parts as two states"


def parse(
    text: str,
    states: Collection[str] = (),
    constants: Collection[str] = (),
    *,
    own: str = "",
    bars: bool = False,
) -> Tree:
    """Read an expression in these names. Any `NetworkOutput` among the `constants` is a function.

    A comment may repeat a parameter's `own` name, which cannot be in its definition.
    With `bars`, ``|x|`` is an absolute value.
    """
    if len(text) > MAX_LENGTH:
        raise TooLargeError(f"the expression has {len(text)} characters, and the limit is {MAX_LENGTH}")
    known = {*states, *constants}
    plain = subscripted(expression_in(canonical(text), known - {own} | {*states}), known)
    _require_no_list(plain)
    return _Parser(plain, states, known, bars).whole()


def _outside_brackets(tokens: list[str]) -> list[str]:
    depths = itertools.accumulate((each in _CLOSERS) - (each in _CLOSERS.values()) for each in tokens)
    return [each for each, depth in zip(tokens, depths, strict=True) if not depth]


def _require_no_list(text: str) -> None:
    """In MATLAB's square brackets, a sign with a space before it and none after begins a new entry."""
    for inside in re.findall(r"\[([^][]*)\]", text):
        if re.search(r"[\w.)]\s+[-+](?=[\w.(])|\d\s+[\d.]", re.sub(r"\([^()]*\)", "()", inside)):
            raise InputError(
                f"'[{inside[:60]}]' could be a list or a sum; write a range as in [-2, -1] or -2..-1, "
                "and a sum in round brackets"
            )


class _Parser:
    """Recursive descent: a sum of products of signed powers of atoms."""

    def __init__(self, text: str, states: Collection[str], known: set[str], bars: bool) -> None:
        self._networks = {str(each): each for each in known if isinstance(each, NetworkOutput)}
        self._text, self._states, self._known = text, states, known - self._networks.keys()
        self._closers = _CLOSERS | ({"|": "|"} if bars else {})
        self._tokens: list[str] = [*TOKEN.findall(text), "", "", ""]  # an empty token is the end
        self._place = self._depth = 0

    def whole(self) -> Tree:
        tree = self._sum()
        if self._next:
            raise self._unexpected()
        return tree

    @property
    def _next(self) -> str:
        return self._tokens[self._place]

    def _take(self, *texts: str) -> str | None:
        if (token := self._tokens[self._place]) not in texts:
            return None
        self._place += 1
        return token

    def _sum(self) -> Tree:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            terms.append(self._product() if sign == "+" else ("-", self._product()))
        return ("+", *terms) if len(terms) > 1 else terms[0]

    def _product(self) -> Tree:
        factors = [self._signed()]
        while operator := self._take("*", "/", ".*", "./"):
            factors.append(self._signed() if operator[-1] == "*" else ("/", self._signed()))
        return ("*", *factors) if len(factors) > 1 else factors[0]

    def _signed(self) -> Tree:
        if self._depth > MAX_DEPTH:
            raise TooLargeError(f"the expression is nested deeper than the limit of {MAX_DEPTH}")
        token, after = self._tokens[self._place : self._place + 2]
        if token in self._known and after not in _AFTER_A_NAME:  # most of a long sum
            self._place += 1
            return token
        self._depth += 1
        if sign := self._take("+", "-"):
            tree = self._signed() if sign == "+" else ("-", self._signed())
        elif token == "e" and after in RAISES and token not in self._known:
            tree = self._exponential()
        else:
            first, tree = self._place, self._atom()
            if self._next in RAISES:
                tree = ("^", tree, self._exponent(first))
        self._depth -= 1
        return tree

    def _exponent(self, first: int) -> Tree:
        """Read a sign of a power and what follows it. Its base begins at the token `first`."""
        sign = self._place
        self._place += 1
        exponent = self._signed()
        if self._tokens[first] == "√" and self._tokens[first + 1] not in _CLOSERS:
            raise InputError(
                f"{self._since(first)} could be a power of a root or the root of a power; "
                "write sqrt(a)^b or sqrt(a^b)"
            )
        signs = {each for each in _outside_brackets(self._tokens[sign + 1 : self._place]) if each in RAISES}
        if signs and signs | {self._tokens[sign]} != {"**"}:  # every language with ** reads that alike
            raise InputError(
                f"{self._since(first)} is read from the left in MATLAB, and from the right in most other "
                "places; write (a^b)^c or a^(b^c)"
            )
        return exponent

    def _exponential(self) -> Tree:
        first = self._place
        self._place += 1
        if not names_of(exponent := self._exponent(first)):
            raise InputError(f"in {self._since(first)}, e is not defined; for Euler's number, write exp(...)")
        return ("exp", exponent)

    def _atom(self) -> Tree:
        first, token = self._place, self._next
        if is_number(token):
            self._place += 1
            return from_digits(token)
        if token in self._closers:
            return ("abs", self._bracketed()) if token == "|" else self._bracketed()
        if not (token in self._known or is_name(token) or token == "√"):
            raise self._unexpected()
        self._place += 1
        if token == "√":
            if self._next == "√":
                raise self._unexpected()
            return ("sqrt", self._atom())
        if token in TYPED_FUNCTIONS and self._next in _CLOSERS:
            return (token, self._bracketed())
        if token in POWERS and self._take("("):
            return ("^", self._argument(","), self._argument(")"))
        if token in PIECEWISE and self._take("("):
            return self._piecewise(token, first)
        if token in self._networks:
            return self._network(self._networks[token], first)
        if token in self._known:
            return token
        if token in TYPED_FUNCTIONS:
            return self._power_of_function(token, first)
        if token in CONSTANTS:
            for own in self._known.intersection(CONSTANTS):
                raise InputError(
                    f"{token} could be the {own} that is declared, or the number 3.14159…; write {own} for "
                    "the first, or give that another name"
                )
            return ("pi",)
        raise self._unknown(token, first)

    def _bracketed(self) -> Tree:
        first, closer = self._place, self._closers[self._next]
        self._place += 1
        tree = self._sum()
        if self._take(closer):
            return tree
        if not self._next:
            raise InputError(f"the bracket in {self._since(first)} is never closed")
        raise self._unexpected()

    def _argument(self, closer: str) -> Tree:
        tree = self._sum()
        if not self._take(closer):
            near = self._since(self._place - 3, extra=1)
            raise InputError(f"a power takes a base and an exponent, as in pow(x, 2), and not as in {near}")
        return tree

    def _network(self, output: NetworkOutput, first: int) -> Tree:
        arguments, count = self._arguments() if self._take("(") else [], output.network.inputs
        if len(arguments) != count:
            raise InputError(
                f"the network {output} takes {count} input{'s' * (count > 1)} in round brackets, and "
                f"{self._since(first)} has {len(arguments)}"
            )
        return (output, *arguments)

    def _arguments(self) -> list[Tree]:
        arguments = [self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        if not self._take(")"):
            raise self._unexpected()
        return arguments

    def _piecewise(self, name: str, first: int) -> Tree:
        arguments, (fewest, most) = self._arguments(), PIECEWISE[name]
        call = self._since(first)
        if not fewest <= len(arguments) <= most:
            count = f"{fewest}" + f" to {most}" * (most > fewest) + " argument" + "s" * (most > 1)
            raise InputError(f"{name} takes {count}, and {call} has {len(arguments)}")
        if len(arguments) > fewest and _DECIMAL_COMMA.search(call):
            raise InputError(f"in {call}, write decimals with a point, and put a space after each comma")
        return (name, *arguments)

    def _power_of_function(self, name: str, first: int) -> Tree:
        """Read ``sin^2(x)``. With any exponent but a whole positive one, that could mean an inverse."""
        if not self._take(*RAISES):
            raise InputError(
                f"in {self._since(first, extra=1)}, the argument needs brackets, as in {name}(x)"
            )
        if not (self._next.isdecimal() and self._tokens[self._place + 1] in _CLOSERS):
            raise InputError(
                f"{self._since(first, extra=3)} could mean a power or an inverse function; "
                f"put the exponent last, as in {name}(x)^2, or name the inverse"
            )
        exponent = self._atom()
        return ("^", (name, self._bracketed()), exponent)

    def _since(self, place: int, extra: int = 0) -> str:
        """Quote the source from a token to the last one read, and `extra` more, for a message."""
        spans = [each.span() for each in TOKEN.finditer(self._text)] + [(len(self._text),) * 2]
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
        if token == "%":
            return InputError(
                f"unexpected '%' in {near}; roaflow has no remainder; write a percentage as a decimal, "
                "and begin a comment with # or with ; %"
            )
        if token == "|" or (is_number(before) and self._is_complex(token)):
            return InputError(
                f"unexpected {token!r} in {near}; {_COMPLEX}" + ", or write abs(x)" * (token == "|")
            )
        if token in _CLOSERS and before in self._states and after in ("k", "n") and after not in self._known:
            return InputError(
                f"in {self._since(self._place - 1, extra=3)}, {after} counts steps; for a map in discrete "
                f'time, write each left side as in "{before}[{after}+1]"'
            )
        if is_name(token) or is_number(token) or token in _CLOSERS:
            product = f"{before}*{self._as_product(token) or token}"
            hint = "" if is_number(token) else f"; for a product, write {product}"
            return InputError(f"an operator such as * is missing before {token!r} in {near}{hint}")
        hint = "; write decimals with a point, and a range as in 1..2" if token == "," else ""
        return InputError(f"unexpected {token!r} in {near}{hint}")

    def _is_complex(self, name: str) -> bool:
        return name in _COMPLEX_NAMES and name not in self._known

    def _as_product(self, name: str) -> str | None:
        """Spell an unknown name as known ones with ``*`` between them, if it splits so."""
        known, splits = {*self._known, *CONSTANTS}, {0: list[str]()}
        for end in range(1, min(len(name), 40) + 1):
            start = next((start for start in splits if name[start:end] in known), None)
            splits |= {} if start is None else {end: [*splits[start], name[start:end]]}
        return "*".join(splits[len(name)]) if len(name) in splits else None

    def _unknown(self, token: str, first: int) -> InputError:
        if self._is_complex(token):
            return InputError(f"in {self._since(first - 2, extra=2)}, {token} is not defined; {_COMPLEX}")
        is_numbered = any(re.fullmatch(rf"{token}_?\d+", each) for each in self._states)
        if is_numbered and self._next in _CLOSERS and self._tokens[self._place + 1].isdecimal():
            return InputError(
                f"{self._since(first, extra=3)} is not a state; number them alike on both sides, "
                f"where the left has {', '.join(list(self._states)[:4])}"
            )
        if self._next in _CLOSERS:
            hint = f" For a product, write {product}*(...)." if (product := self._as_product(token)) else ""
            return InputError(
                unknown_name("function", token, [*TYPED_FUNCTIONS, *PIECEWISE, *self._networks]) + hint
            )
        known = unknown_name("name", token, [*self._known, *CONSTANTS])
        hint = f" For a product, write {product}." if (product := self._as_product(token)) else ""
        return InputError(f"in {self._since(first - 2, extra=2)}, {known}{hint}")
