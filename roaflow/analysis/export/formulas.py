"""Numbers, names and expressions as LaTeX, in lines that fit one column of an article."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from roaflow.io.equations.expressions import CONSTANTS, FUNCTIONS, POWERS, tokens_of
from roaflow.support.latex import latex_name, latex_numbers, latex_word

MAX_LINES = 12
_COLUMN = 195  # points of 10-point type, so that a line of 12-point type also fits a column of 3.2 inches
_SUM, _QUOTIENT, _PRODUCT, _POWER, _ATOM = range(5)
_FUNCTIONS = {name: rf"\{name}(%s)" for name in FUNCTIONS} | {
    "sqrt": r"\sqrt{%s}",
    "√": r"\sqrt{%s}",
    "abs": "|%s|",
    "log": r"\ln(%s)",
    "log10": r"\log_{10}(%s)",
    "log2": r"\log_{2}(%s)",
    **{f"a{name}": rf"\arc{name}(%s)" for name in ("sin", "cos", "tan")},
}
_OPENERS = ("(", "[", "{")


def number(value: float) -> str:
    """A short formula whose float it is, such as 8/3 or 2π; or else every digit."""
    digits = repr(float(value) + 0.0).removesuffix(".0")
    if len(digits) > 12:
        for unit, symbol in ((1.0, ""), (math.pi, r"\pi")):
            if symbol and (multiple := float(f"{value / unit:.4g}")) * unit == value:
                return latex_numbers(_times(f"{multiple:g}", symbol))
            top, bottom = Fraction(value / unit).limit_denominator(1000).as_integer_ratio()
            if top * unit / bottom == value and bottom > 1 and abs(top) < 1e4:
                return f"{_times(str(top), symbol)}/{bottom}"
    return latex_numbers(digits)


def _times(digits: str, symbol: str) -> str:
    return digits.removesuffix("1") + symbol if symbol and digits in ("1", "-1") else digits + symbol


def symbols_of(names: Iterable[str], given: Mapping[str, str]) -> dict[str, str]:
    """Names that would look alike, such as ``x1`` and ``x_1``, stay as they are written."""
    symbols = {name: given.get(name) or latex_name(name) for name in names}
    uses = Counter(symbols.values())
    return {name: symbol if uses[symbol] == 1 else latex_word(name) for name, symbol in symbols.items()}


def accented(accent: str, symbol: str) -> str:
    letter = re.fullmatch(r"(\\?[A-Za-z]+)([_^].*)", symbol)
    return rf"\{accent}{{{letter[1]}}}{letter[2]}" if letter else rf"\{accent}{{{symbol}}}"


def typeset(expression: str, symbols: Mapping[str, str]) -> str:
    """An expression that the reader of equation files accepts, with the same terms in the same order."""
    return _Typesetter(expression, symbols).sum().whole


class _Piece(NamedTuple):
    """The `text` leaves out the sign. `binding` says how tightly it holds together."""

    text: str
    binding: int
    is_negative: bool = False

    def within(self, binding: int) -> str:
        """Without the sign, and in brackets if it is looser than this."""
        return f"({self.text})" if self.binding < binding else self.text

    @property
    def whole(self) -> str:
        return f"-{self.within(_QUOTIENT)}" if self.is_negative else self.text


class _Typesetter:
    """It follows the grammar of `roaflow.io.equations.expressions.Reader`, rule for rule."""

    def __init__(self, expression: str, symbols: Mapping[str, str]) -> None:
        self._symbols = dict.fromkeys(CONSTANTS, r"\pi") | dict(symbols)
        self._tokens = ["", *reversed(tokens_of(expression, self._symbols))]

    def _take(self, *texts: str) -> str:
        return self._tokens.pop() if self._tokens[-1] in texts else ""

    def sum(self) -> _Piece:
        first, rest = self._product(), ""
        while sign := self._take("+", "-"):
            term = self._product()
            rest += f" {'-' if term.is_negative != (sign == '-') else '+'} {term.within(_QUOTIENT)}"
        return _Piece("-" * first.is_negative + first.within(_QUOTIENT) + rest, _SUM) if rest else first

    def _product(self) -> _Piece:
        """All divisors go last, as ``a/b c`` could be read in two ways."""
        above, below = [self._signed()], list[_Piece]()
        while operator := self._take("*", "/", ".*", "./"):
            (above if operator[-1] == "*" else below).append(self._signed())
        is_negative = sum(each.is_negative for each in above + below) % 2 == 1
        if not below:
            return _side_by_side(above)._replace(is_negative=is_negative)
        top, bottom = _side_by_side(above).within(_PRODUCT), _side_by_side(below).within(_POWER)
        return _Piece(f"{top}/{bottom}", _QUOTIENT, is_negative)

    def _signed(self) -> _Piece:
        if sign := self._take("+", "-"):
            inner = self._signed()
            return inner._replace(is_negative=inner.is_negative != (sign == "-"))
        base = self._atom()
        return _power(base, self._signed()) if self._take("^", "**", ".^") else base

    def _atom(self) -> _Piece:
        token = self._tokens.pop()
        if token in _OPENERS:
            return self._until_the_next_mark()
        if token == "√" or (token in FUNCTIONS and self._tokens[-1] in _OPENERS):
            inner = self._atom().whole
            is_root = _FUNCTIONS[token].endswith("}")
            return _Piece(
                _FUNCTIONS[token] % (_unbroken(inner) if is_root else inner), _POWER if is_root else _ATOM
            )
        if token in POWERS and self._take("("):
            return _power(self._until_the_next_mark(), self._until_the_next_mark())
        if token in self._symbols:
            return _Piece(self._symbols[token], _POWER if "^" in self._symbols[token] else _ATOM)
        digits = number(float(token))
        return _Piece(digits, _QUOTIENT if "/" in digits else _PRODUCT if "\\" in digits else _ATOM)

    def _until_the_next_mark(self) -> _Piece:
        inner = self.sum()
        self._tokens.pop()
        return inner


def _side_by_side(factors: Sequence[_Piece]) -> _Piece:
    if len(factors) == 1:
        return factors[0]
    first, *others = (each.within(_PRODUCT) for each in factors)
    return _Piece(
        first + "".join((r"\cdot " if each[0].isdigit() else r"\,") + each for each in others), _PRODUCT
    )


def _power(base: _Piece, exponent: _Piece) -> _Piece:
    text = f"({base.whole})" if base.is_negative else base.within(_ATOM)
    return _Piece(f"{text}^{{{_unbroken(exponent.whole)}}}", _POWER)


def _unbroken(formula: str) -> str:
    """Lines break only at a sign with a space on each side."""
    return re.sub(r" ([+-]) ", r"\1", formula)


def display(equations: Sequence[tuple[str, str]]) -> str | None:
    """From the two sides of each. None if they take over a dozen lines, or a term is too wide."""
    room = _COLUMN - max(_width(f"{left} = ") for left, _ in equations)
    rows = []
    for left, right in equations:
        first, *terms = re.split(r"(?= [+-] )", right)
        lines = [first]
        for term in terms:
            if _width(lines[-1] + term) <= room:
                lines[-1] += term
            else:
                lines.append(term)
        if max(map(_width, lines)) > room:
            return None
        rows += [f"{left} &{{}}= {lines[0]}", *(rf"&\quad{{}}{each}" for each in lines[1:])]
        rows[-1] += ","
    if len(rows) > MAX_LINES:
        return None
    return "\\[\\begin{array}{@{}r@{}l@{}}\n" + " \\\\[2pt]\n".join(rows) + "\n\\end{array}\\]"


def _width(formula: str) -> float:
    """In points, and seldom too little."""
    text = re.sub(r"\\(?:mathit|mbox|textit|dot|tilde)\b", "", formula)
    text = re.sub(r"\\(arc\w+|sinh?|cosh?|tanh?|exp|ln|log)", r"\1", text).replace(r"\times", "+")
    text = re.sub(r"\\[A-Za-z]+", "G", text.replace(r"\cdot", "+").replace(r"\,", ","))
    widths = {" {}^_": 0.0, ".,|": 2.5, "()": 4.0, "0123456789/": 5.0, "+-=": 13.0, "mwMW": 10.0}
    usual = (next((size for kind, size in widths.items() if each in kind), None) for each in text)
    return sum(
        (8.0 if each.isupper() else 5.5) if size is None else size
        for each, size in zip(text, usual, strict=True)
    )
