"""Splits an expression into its names, numbers and signs, and sets any comment aside."""

from __future__ import annotations

import re
from collections.abc import Collection

from roaflow.exact.expression import FUNCTIONS, PIECEWISE
from roaflow.io.formats.text import canonical
from roaflow.support.errors import InputError

POWERS = ("pow", "power")
CONSTANTS = ("pi", "π")
TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d]\w*|\*\*|\.[*/^]|\S")
_SUBSCRIPT = re.compile(r"(?<!\w)([^\W\d]\w*?)(?:\(\s*(\d+)\s*\)|\[\s*(\d+)\s*\]|_\{\s*(\w+)\s*\})")
# After a space, a % begins a comment unless a number, a sign or a word of proportion follows it.
_COMMENT = re.compile(r";\s*%.*|\s%(?!\s*\(?[0-9.]*\)?\s*(?:$|[-+*/^])|\s*(?:of|per)\b)([^\n]*)")


def is_name(text: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d]\w*", text))


def is_number(token: str) -> bool:
    return bool(re.match(r"\.?[0-9]", token))


def names_in(text: str, known: Collection[str] | None = None) -> set[str]:
    """Return the names in a text, with subscripts spelled as `subscripted` does."""
    return set(filter(is_name, set(TOKEN.findall(subscripted(without_comment(canonical(text)), known)))))


def without_comment(text: str, known: Collection[str] = ()) -> str:
    """Drop a MATLAB comment and a closing ``;`` or ``,``. A ``%`` that could be percent or modulo stays.

    It is an error if the comment could go on with the expression, as it has only `known` names.
    """
    if "%" in text:
        for comment in filter(None, _COMMENT.findall(text) if known else ()):
            names = set(filter(is_name, TOKEN.findall(subscripted(comment, known)))) - {
                *FUNCTIONS,
                *PIECEWISE,
            }
            if names and all(each in known for each in names):
                raise InputError(
                    f"the % before {comment.strip()!r} could be a percentage, a remainder or a comment; "
                    "write a percentage as a decimal, and begin a comment with ; %"
                )
        text = _COMMENT.sub("", text)
    return text.rstrip().removesuffix(";").removesuffix(",").rstrip()


def could_be_percent(text: str) -> bool:
    """Say whether a comment follows a lone number that could be a percentage, as in ``5 % damping``."""
    found = re.search(r"(?:^|[<>=≤≥])\s*-?([0-9]+\.?[0-9]*)\s+%", text)
    return bool(found and 0 < float(found[1]) <= 100 and "%" not in without_comment(text))


def subscripted(text: str, known: Collection[str] | None = None) -> str:
    """Spell ``x(1)`` and ``x[1]`` as ``x1``, and ``x_{2}`` as ``x_2``; or in whichever way is `known`."""

    def spell(found: re.Match[str]) -> str:
        stem, index = found[1], found[2] or found[3] or found[4]
        spellings = [f"{stem}_{index}", stem + index] if found[4] else [stem + index, f"{stem}_{index}"]
        if not found[4] and (stem in (*FUNCTIONS, *PIECEWISE, *POWERS) or stem in (known or ())):
            return found[0]
        return (
            spellings[0] if known is None else next((each for each in spellings if each in known), found[0])
        )

    return _SUBSCRIPT.sub(spell, text) if re.search(r"\w[(\[]\s*\d|_\{", text) else text
