"""Spells polynomials, as an equation file would have them."""

from collections.abc import Sequence

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial, exponents_of
from roaflow.support.formatting import LISTED, every_digit


def measured_from(names: Sequence[str], origin: np.ndarray) -> list[str]:
    """Spell each state less its entry of `origin`, with every digit."""
    return [
        f"({name} {'-' if start > 0 else '+'} {every_digit(abs(start))})" if start else name
        for name, start in zip(names, origin, strict=True)
    ]


def exact_formula(polynomial: Polynomial, names: Sequence[str]) -> str:
    """Spell a polynomial with every digit of each coefficient."""
    text = ""
    for powers, value in zip(polynomial.exponents.tolist(), polynomial.coefficients, strict=True):
        factors = [
            name if each == 1 else f"{name}^{each}" for name, each in zip(names, powers, strict=True) if each
        ]
        size = [] if factors and abs(value) == 1 else [every_digit(abs(value))]
        text += f" {'-' if value < 0 else '+'} {'*'.join(size + factors)}"
    return (text[3:] if text.startswith(" +") else text[1:2] + text[3:]) or "0"


def formula_names(states: Sequence[str], n: int) -> Sequence[str]:
    """Return the names of the `states`, unless one could pass for part of a formula."""
    is_plain = len(states) == n and all(map(str.isidentifier, states))
    return states if is_plain else [f"x{i + 1}" for i in range(n)]


def describe_polynomial(polynomial: Polynomial, names: Sequence[str], most: int = LISTED) -> str:
    """Spell a polynomial as an equation file would have it, with at most so many terms."""
    monomials = describe_monomials(exponents_of(polynomial.keys[:most], polynomial.n), names)
    terms = list(zip(polynomial.coefficients, monomials, strict=False))
    rest = f" + ... ({len(polynomial.keys):,} terms)" if len(polynomial.keys) > most else ""
    return (signed_sum(terms, "*") or "0") + rest


def describe_monomials(exponents: np.ndarray, names: Sequence[str]) -> list[str]:
    return [
        "*".join(names[i] if row[i] == 1 else f"{names[i]}^{row[i]}" for i in np.flatnonzero(row).tolist())
        for row in exponents
    ]


def signed_sum(terms: Sequence[tuple[float, str]], times: str) -> str:
    text = ""
    for value, name in terms:
        size = f"{abs(value):.6g}"
        text += f" {'-' if value < 0 else '+'} " + (
            name if name and size == "1" else times.join(filter(None, [size, name]))
        )
    return text[3:] if text.startswith(" +") else text[1:2] + text[3:]
