"""A polynomial Lyapunov function that counts only inside a box."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.core.model.lyapunov import LyapunovFunction, PolynomialFunction
from roaflow.support.arrays import Array


class BoxedFunction(LyapunovFunction):
    """``V`` is the polynomial function `inside` where each ``|y_i| ≤ 1``, and is infinite elsewhere.

    So any other piece of the polynomial's own set ``V ≤ 1`` is no part of a claim.
    """

    P = None

    def __init__(self, inside: PolynomialFunction) -> None:
        self.inside, self.T, self.degree = inside, inside.T, inside.degree

    def __repr__(self) -> str:
        return f"{self.inside.named(self.states)!r}, within a box"

    @property
    def summary(self) -> str:
        return f"{self.inside.summary}, within a box"

    @property
    def expanded(self) -> Polynomial:
        return self.inside.expanded

    @property
    def quadratic_part(self) -> Array:
        return self.inside.quadratic_part

    def to_dict(self) -> dict[str, Any]:
        return self.inside.to_dict() | {"boxed": True}

    def _box_level(self, x: ArrayLike) -> Any:
        return np.abs(np.asarray(x) @ np.linalg.inv(self.T).T).max(axis=-1)

    def __call__(self, x: ArrayLike) -> Any:
        return np.where(self._box_level(x) <= 1, self.inside(x), np.inf)[()]

    def gradient(self, x: ArrayLike) -> Array:
        return self.inside.gradient(x)

    def exactly(self, x: Sequence[Fraction]) -> tuple[Fraction, list[Fraction]]:
        return self.inside.exactly(x)

    def contains(self, x: Sequence[Fraction]) -> bool:
        return max(abs(self.inside.exact_inverse @ np.array(x))) <= 1 and self.inside.contains(x)

    def reach(self, directions: Array) -> Array:
        return np.minimum(self.inside.reach(directions), 1 / self._box_level(directions))
