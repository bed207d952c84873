"""Numbers, names and expressions as LaTeX, in lines that fit one column of an article."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from roaflow.arithmetic.expressions import PIECEWISE, TYPED_FUNCTIONS, Tree, is_a
from roaflow.arithmetic.rationals import rounded
from roaflow.core.read.parsing import parse
from roaflow.core.read.tokens import without_comment
from roaflow.support.latex import latex_name, latex_numbers, latex_word

MAX_LINES = 12
_COLUMN = 195  # points of 10-point type, so that a line of 12-point type also fits a column of 3.2 inches
_SUM, _QUOTIENT, _PRODUCT, _POWER, _ATOM = range(5)
_FUNCTIONS = {name: rf"\{name}(%s)" for name in TYPED_FUNCTIONS} | {
    **{name: rf"\mathrm{{{name}}}(%s)" for name in PIECEWISE},
    "sqrt": r"\sqrt{%s}",
    "abs": "|%s|",
    "log": r"\ln(%s)",
    "log10": r"\log_{10}(%s)",
    "log2": r"\log_{2}(%s)",
    **{f"a{name}": rf"\arc{name}(%s)" for name in ("sin", "cos", "tan")},
}


def number(value: float) -> str:
    """Return a short formula whose float it is, such as 8/3 or 2π; or else every digit."""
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
    """Set an expression that the reader of equation files accepts, with the same terms in the same order."""
    return typeset_tree(parse(without_comment(expression), (), symbols), symbols)


def typeset_tree(tree: Tree, symbols: Mapping[str, str]) -> str:
    return _piece(tree, symbols).whole


class _Piece(NamedTuple):
    """The `text` leaves out the sign. `binding` says how tightly it holds together."""

    text: str
    binding: int
    is_negative: bool = False

    def within(self, binding: int) -> str:
        """Return the text without its sign, and in brackets if it is looser than this."""
        return f"({self.text})" if self.binding < binding else self.text

    @property
    def whole(self) -> str:
        return f"-{self.within(_QUOTIENT)}" if self.is_negative else self.text


def _piece(tree: Tree, symbols: Mapping[str, str]) -> _Piece:
    if isinstance(tree, str) and tree.isdecimal():  # a whole number that no float holds
        return _Piece(tree, _ATOM)
    if isinstance(tree, str):
        return _Piece(symbols[tree], _POWER if "^" in symbols[tree] else _ATOM)
    if not isinstance(tree, tuple):
        digits = number(rounded(tree))
        return _Piece(digits, _QUOTIENT if "/" in digits else _PRODUCT if "\\" in digits else _ATOM)
    operation, *operands = tree
    if operation == "*":
        below = [_piece(each[1], symbols) for each in operands if is_a("/", each)]
        return _quotient([_piece(each, symbols) for each in operands if not is_a("/", each)], below)
    pieces = [_piece(each, symbols) for each in operands]
    if operation == "+":
        text = "".join(f" {'-' if each.is_negative else '+'} {each.within(_QUOTIENT)}" for each in pieces[1:])
        return _Piece("-" * pieces[0].is_negative + pieces[0].within(_QUOTIENT) + text, _SUM)
    if operation == "-":
        return pieces[0]._replace(is_negative=not pieces[0].is_negative)
    if operation in ("^", "pi"):
        return _power(*pieces) if pieces else _Piece(r"\pi", _ATOM)
    if operation == "sqrt":
        return _Piece(_FUNCTIONS[operation] % _unbroken(pieces[0].whole), _POWER)
    form = _FUNCTIONS.get(operation) or f"{latex_word(operation)}(%s)"  # which is then a network
    return _Piece(form % ",\\,".join(each.whole for each in pieces), _ATOM)


def _quotient(above: list[_Piece], below: list[_Piece]) -> _Piece:
    """Put all divisors last, as ``a/b c`` could be read in two ways."""
    is_negative = sum(each.is_negative for each in above + below) % 2 == 1
    if not below:
        return _side_by_side(above)._replace(is_negative=is_negative)
    top, bottom = _side_by_side(above).within(_PRODUCT), _side_by_side(below).within(_POWER)
    return _Piece(f"{top}/{bottom}", _QUOTIENT, is_negative)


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
    """Set equations from their two sides. Return None for over a dozen lines, or too wide a term."""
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
    """Estimate a formula's width in points. It is seldom too little."""
    text = re.sub(r"\\(?:mathit|mbox|textit|dot|tilde)\b", "", formula)
    text = re.sub(rf"\\(arc\w+|{'|'.join(TYPED_FUNCTIONS)})", r"\1", text).replace(r"\times", "+")
    text = re.sub(r"\\[A-Za-z]+", "G", text.replace(r"\cdot", "+").replace(r"\,", ","))
    widths = {" {}^_": 0.0, ".,|": 2.5, "()": 4.0, "0123456789/": 5.0, "+-=": 13.0, "mwMW": 10.0}
    usual = (next((size for kind, size in widths.items() if each in kind), None) for each in text)
    return sum(
        (8.0 if each.isupper() else 5.5) if size is None else size
        for each, size in zip(text, usual, strict=True)
    )
