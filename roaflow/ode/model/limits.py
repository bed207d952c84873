"""Limits on the states, which every solution from the ball must obey."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roaflow.arithmetic.expressions import Formulas
from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.printing import exact_formula, measured_from
from roaflow.support.formatting import every_digit

MAX_LIMITS = 64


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
        return f"{terms} {'≥' if sign < 0 else '≤'} {every_digit(-sign * constant)}"

    def describe(self, names: Sequence[str]) -> str:
        return self.formula(names) + (f" ({self.name})" if self.name else "")
