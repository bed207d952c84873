"""Shows that a polynomial ``g`` is negative all over ``V ≤ 1``. Solutions stay in that set."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq_mat

from roaflow.arithmetic.matrices import fraction, is_positive_definite, rational
from roaflow.arithmetic.squares import Squares
from roaflow.core.check.encoding import encode_array, field, square_array
from roaflow.core.check.witness import require
from roaflow.core.model.lyapunov import LyapunovFunction, PolynomialFunction
from roaflow.ode.check.algebra import Frame
from roaflow.ode.check.squares import decode_squares, encode_squares, require_in_basis
from roaflow.ode.model.system import System
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError
from roaflow.support.validation import real_number

InFrame = Callable[[Frame], Any]  # gives g in a frame's variables, exactly


def model_states(system: System, frame: Frame) -> list[Any]:
    """The model's own states, as polynomials in the frame's variables."""
    x, leaf = frame.x, system.reading.leaf
    if leaf:
        x = [sum(fraction(weight) * each for weight, each in zip(row, x, strict=True)) for row in leaf.basis]
    return [each + fraction(start) for each, start in zip(x, system.model_equilibrium, strict=True)]


@dataclass(frozen=True, eq=False)
class WeightedLimit:
    """For a quadratic ``V``, and a ``g`` of degree up to 2: ``V - 1 - weight · g`` is positive."""

    weight: float

    def to_dict(self, n: int) -> dict[str, Any]:
        return {"weight": self.weight}

    def check(self, name: str, V: LyapunovFunction, limit: InFrame) -> None:
        require(V.P is not None and self.weight > 0, f"{name} needs a quadratic V and a positive weight")
        n = len(P := np.asarray(V.P))
        matrix: Any = fmpq_mat(rational(np.block([[P, np.zeros((n, 1))], [np.zeros(n), -1.0]])))
        for powers, value in limit(Frame(np.eye(n))).terms():
            places = [i for i, each in enumerate(powers) for _ in range(each)]
            require(len(places) <= 2, f"{name} has too high a degree for its witness")
            i, j = [*places, n, n][:2]
            matrix[i, j] -= fraction(self.weight) * value / 2
            matrix[j, i] -= fraction(self.weight) * value / 2
        require(is_positive_definite(matrix), f"the set V ≤ 1 does not keep within {name}")


@dataclass(frozen=True, eq=False)
class SquaredLimit:
    """``of_V · (V - 1) - of_limit · g`` is `squares`, with 1 in its basis. All three are sums of squares.

    So ``of_limit · g`` is negative where ``V ≤ 1``. Only a quadratic ``V`` needs the coordinates `T`.
    """

    of_V: Squares
    of_limit: Squares
    squares: Squares
    T: Array | None = None

    def to_dict(self, n: int) -> dict[str, Any]:
        sums = {key: encode_squares(getattr(self, key), n) for key in ("of_V", "of_limit", "squares")}
        return sums | ({} if self.T is None else {"T": encode_array(self.T)})

    def check(self, name: str, V: LyapunovFunction, limit: InFrame) -> None:
        if isinstance(V, PolynomialFunction):
            require(self.T is None, f"{name} must be in the coordinates of V")
            level = (frame := Frame(V.T)).exact(V.polynomial)
        else:
            require(self.T is not None, f"{name} has no coordinates")
            level = (frame := Frame(np.asarray(self.T))).form(rational(V.quadratic_part))
        of_V, of_limit = (
            frame.multiplier(f"a multiplier of {name}", each) for each in (self.of_V, self.of_limit)
        )
        require_in_basis(name, self.squares, np.zeros(1, int), "the constant")
        frame.require_squares(name, of_V * (level - 1) - of_limit * limit(frame), self.squares)


LimitProof = WeightedLimit | SquaredLimit


def decode_limit_proof(stored: Any, n: int) -> LimitProof:
    if not isinstance(stored, dict):
        raise InputError("the witness of a limit must be an object")
    if "weight" in stored:
        return WeightedLimit(real_number("weight", field(stored, "weight")))
    of_V, of_limit, squares = (decode_squares(stored, key, n) for key in ("of_V", "of_limit", "squares"))
    return SquaredLimit(of_V, of_limit, squares, square_array(stored, "T", n, 2) if "T" in stored else None)
