"""Limits on the states, which every solution from the ball must obey."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial

if TYPE_CHECKING:
    from roaflow.arithmetic.expressions import Formulas

MAX_LIMITS = 64
THRESHOLD = "a threshold"


@dataclass(frozen=True, eq=False)
class Limit:
    """``polynomial ≤ 0``, in the model's own states, less any `origin`.

    The `name` is a label, and may be empty. `source` has the tree that was written, for any absolute values
    in which this is one choice of signs.
    """

    polynomial: Polynomial
    name: str = ""
    origin: np.ndarray | None = None
    source: Formulas | None = None

    @property
    def start(self) -> np.ndarray:
        """The `origin`, or zeros."""
        return np.zeros(self.polynomial.n) if self.origin is None else self.origin + 0.0

    @property
    def data(self) -> bytes:
        """These bytes hold all of it that a proof depends on."""
        return self.polynomial.data + self.start.astype("<f8").tobytes() * bool(self.start.any())

    def formula(self, names: Sequence[str]) -> str:
        """Spell it with every digit, and with its constant on the right."""
        left, constant = self.polynomial.part(1), float(self.polynomial.part(0, 0).coefficients.sum())
        sign = -1.0 if left.coefficients[0] < 0 else 1.0
        terms = exact_formula(left * sign, measured_from(names, self.start))
        return f"{terms} {'≥' if sign < 0 else '≤'} {_digits(-sign * constant)}"

    def describe(self, names: Sequence[str]) -> str:
        return self.formula(names) + (f" ({self.name})" if self.name else "")


def unlimited_note(claim: str) -> str:
    return f"the limits on the states play no part in {claim}"


def measured_from(names: Sequence[str], origin: np.ndarray) -> list[str]:
    """Spell each state less its entry of `origin`, with every digit."""
    return [
        f"({name} {'-' if start > 0 else '+'} {_digits(abs(start))})" if start else name
        for name, start in zip(names, origin, strict=True)
    ]


def _digits(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def exact_formula(polynomial: Polynomial, names: Sequence[str]) -> str:
    """Spell a polynomial with every digit of each coefficient."""
    text = ""
    for powers, value in zip(polynomial.exponents.tolist(), polynomial.coefficients, strict=True):
        factors = [
            name if each == 1 else f"{name}^{each}" for name, each in zip(names, powers, strict=True) if each
        ]
        size = [] if factors and abs(value) == 1 else [_digits(abs(value))]
        text += f" {'-' if value < 0 else '+'} {'*'.join(size + factors)}"
    return (text[3:] if text.startswith(" +") else text[1:2] + text[3:]) or "0"
