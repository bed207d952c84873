"""Lyapunov functions. The set that one certifies is always ``V ≤ 1``."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roaflow.systems.system import Array


class LyapunovFunction(ABC):
    """A function ``V`` of the perturbation ``x``, with ``V(0) = 0``. `P` is None unless it is ``xᵀ P x``."""

    P: Array | None

    @abstractmethod
    def __call__(self, x: ArrayLike) -> Any:
        """``V`` at one state, or at each row."""

    @abstractmethod
    def gradient(self, x: ArrayLike) -> Array:
        """``∇V`` at one state, or at each row."""

    @abstractmethod
    def exactly(self, x: Sequence[Fraction]) -> tuple[Fraction, list[Fraction]]:
        """``V`` and its gradient at one state, with no rounding."""

    @property
    @abstractmethod
    def quadratic_part(self) -> Array:
        """The matrix of the terms of degree 2."""

    @abstractmethod
    def reach(self, directions: Array) -> Array:
        """For each row, the multiple of it at which the ray from the origin first meets ``V = 1``."""

    def contains(self, x: Sequence[Fraction]) -> bool:
        """Whether ``V(x) ≤ 1``, decided exactly."""
        return self.exactly(x)[0] <= 1


@dataclass(frozen=True, eq=False)
class QuadraticFunction(LyapunovFunction):
    """``V = xᵀ P x``, for a symmetric `P`."""

    P: Array

    def __call__(self, x: ArrayLike) -> Any:
        return np.sum(np.asarray(x) @ self.P * x, axis=-1)

    def gradient(self, x: ArrayLike) -> Array:
        return 2 * np.asarray(x) @ self.P

    def exactly(self, x: Sequence[Fraction]) -> tuple[Fraction, list[Fraction]]:
        half = as_fractions(self.P) @ np.array(x)
        return half @ np.array(x), list(2 * half)

    @property
    def quadratic_part(self) -> Array:
        return self.P

    def reach(self, directions: Array) -> Array:
        return self(directions) ** -0.5


def as_function(value: LyapunovFunction | Any) -> LyapunovFunction:
    """A matrix stands for its quadratic form."""
    return value if isinstance(value, LyapunovFunction) else QuadraticFunction(value)


def as_fractions(array: ArrayLike) -> Any:
    """Floats as the rationals that they are."""
    return np.frompyfunc(Fraction, 1, 1)(np.asarray(array, float))
