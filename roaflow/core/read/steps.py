"""Reads the marks of a map in discrete time, as in ``x[k+1] = x[k]/2``."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from roaflow.core.read.tokens import subscripted, without_comment
from roaflow.support.errors import InputError
from roaflow.support.text import canonical

_NEXT_STEP = [
    r"(?P<state>.+?)\s*(?:[(\[]|_\{)\s*(?P<counter>[^\W\d])\s*\+\s*1\s*[)\]}]",
    r"(?P<state>.+?)\^(?:\+|\{\+\})(?P<counter>)",
]


def next_step_in(key: str) -> tuple[str, str] | None:
    """Return the state whose next value the key names, and the letter that counts the steps, if any."""
    for found in filter(None, (re.fullmatch(each, canonical(key)) for each in _NEXT_STEP)):
        return re.sub(r"^\((.*)\)$", r"\1", found["state"]).strip(), found["counter"]
    return None


def without_counters(
    table: Mapping[str, Any], counters: Collection[str], states: Collection[str], others: Collection[str]
) -> dict[str, Any]:
    """Spell ``x[k]``, ``x(k)``, ``x_{k}`` and ``x_k`` as ``x``, for the `states` and the `others` names."""
    defined = {*states, *others}

    def plain(text: str, counter: str) -> str:
        # If the counter is a name too, then ``a(k)`` could be meant as a product.
        names = "|".join(map(re.escape, states if counter in defined else defined))
        another_step = rf"(?<!\w)(?:{names})\s*(?:[(\[]|_\{{)\s*{counter}\s*[-+]\s*\d+\s*[)\]}}]"
        if other := re.search(another_step, without_comment(text)):
            raise InputError(
                f"{other[0]!r} is at another step, and the right side takes only the present one; make an "
                "earlier value a state of its own, and a later one a term under [parameters]"
            )
        step = rf"\(\s*{counter}\s*\)|\[\s*{counter}\s*\]|_\{{\s*{counter}\s*\}}|_{counter}(?!\w)"
        marked, text = rf"(?<!\w)({names})(?:{step})", subscripted(text, defined)
        return re.sub(marked, lambda found: found[0] if found[0] in defined else found[1], text)

    for counter in counters:
        table = {
            key: plain(canonical(value), counter) if isinstance(value, str) else value
            for key, value in table.items()
        }
    return dict(table)
