"""Splits an expression into its names, numbers and signs, and sets any comment aside."""

import re
from collections.abc import Collection

from roaflow.arithmetic.expressions import PIECEWISE, TYPED_FUNCTIONS
from roaflow.support.errors import InputError
from roaflow.support.text import canonical

POWERS = ("pow", "power")
CONSTANTS = ("pi", "π")
RAISES = ("^", "**", ".^")
TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d]\w*|\*\*|\.[*/^]|\S")
_SUBSCRIPT = re.compile(r"(?<!\w)([^\W\d]\w*?)(?:\(\s*(\d+)\s*\)|\[\s*(\d+)\s*\]|_\{\s*(\w+)\s*\})")
_COMMENT = re.compile(r";\s*%.*|\s%([^\n]*)")


def is_name(text: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d]\w*", text))


def is_number(token: str) -> bool:
    return bool(re.match(r"\.?[0-9]", token))


def names_in(text: str, known: Collection[str] | None = None) -> set[str]:
    """Return the names in a text, with subscripts spelled as `subscripted` does."""
    return set(filter(is_name, set(TOKEN.findall(subscripted(without_comment(canonical(text)), known)))))


def without_comment(text: str) -> str:
    """Drop whatever could be a MATLAB comment, and a closing ``;`` or ``,``."""
    text = _COMMENT.sub("", text) if "%" in text else text
    return text.rstrip().removesuffix(";").removesuffix(",").rstrip()


def expression_in(text: str, known: Collection[str] = ()) -> str:
    """Drop the comments of an expression in the `known` names. A ``%`` with two readings is refused."""
    for found in _COMMENT.finditer(text) if "%" in text else ():
        if (comment := found[1]) is None:
            continue
        before = text[: found.start()].rpartition("\n")[2].strip()
        shown, as_comment = f"{before[-30:]} %{comment[:30]}".strip(), "begin a comment with # or with ; %"
        if before and _could_be_a_divisor(comment, known):
            raise InputError(
                f"the % in {shown!r} could be a remainder or a comment; roaflow has no remainder, so "
                f"write one period of it by other functions, or {as_comment}"
            )
        if _could_be_a_percentage(before) or (before and re.match(r"\s*(of|per)\b", comment)):
            raise InputError(
                f"the % in {shown!r} could be a percentage or a comment; write a percentage as a decimal "
                f"or with /100, and {as_comment}"
            )
    return without_comment(text)


def _could_be_a_percentage(text: str) -> bool:
    """Say whether the text ends in a list, or in a number that does not raise or divide a name."""
    *others, earlier, before, last = "", "", "", *TOKEN.findall(text[-200:].replace("..", " "))
    if last == "]":
        return bool(re.search(r"\[[^][]*,[^][]*\]$", text[-200:]))
    is_exponent = before in RAISES or (earlier in RAISES and before in "+-")
    divides_a_name = before in ("/", "./") and any(map(is_name, [*others, earlier]))
    return is_number(last) and bool(float(last)) and not (is_exponent or divides_a_name)


def _could_be_a_divisor(comment: str, known: Collection[str]) -> bool:
    """Say whether the comment begins as an expression would."""
    names = {*known, *CONSTANTS, *TYPED_FUNCTIONS, *PIECEWISE}
    words = subscripted(re.split(r"[%#;]", comment)[0], known).lstrip(" \t([{+-")
    first, second, *_ = tokens = [*TOKEN.findall(words), "", ""]
    if is_number(first):
        return second not in ("st", "nd", "rd", "th")
    is_whole = all(each in names for each in tokens if is_name(each))
    return first in CONSTANTS or (first in names and (is_whole or second in ("*", "/", "+", *RAISES)))


def subscripted(text: str, known: Collection[str] | None = None) -> str:
    """Spell ``x(1)`` and ``x[1]`` as ``x1``, and ``x_{2}`` as ``x_2``; or in whichever way is `known`."""

    def spell(found: re.Match[str]) -> str:
        stem, index = found[1], found[2] or found[3] or found[4]
        spellings = [f"{stem}_{index}", stem + index] if found[4] else [stem + index, f"{stem}_{index}"]
        if not found[4] and (stem in (*TYPED_FUNCTIONS, *PIECEWISE, *POWERS) or stem in (known or ())):
            return found[0]
        matches = spellings[:1] if known is None else [each for each in spellings if each in known]
        if len(matches) > 1 and not found[4]:
            raise InputError(f"{found[0]!r} could be {' or '.join(matches)}; write the one that you mean")
        return next(iter(matches), found[0])

    return _SUBSCRIPT.sub(spell, text) if re.search(r"\w[(\[]\s*\d|_\{", text) else text
