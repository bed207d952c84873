"""A bound on the cubic term by matrix norms, for a quadratic ``V`` and many states."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from flint import fmpq, fmpq_mat

from roaflow.arithmetic.matrices import (
    from_flint,
    integers,
    is_positive_definite,
    rational,
    to_flint,
)
from roaflow.core.check.claims import Claim
from roaflow.core.check.encoding import field, square_array
from roaflow.core.check.witness import Witness, require
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.ode.check.cubic import cubic_blocks, linked_groups
from roaflow.ode.check.quadratic import QuadraticSetting
from roaflow.ode.model.lossless import over_monomials
from roaflow.ode.model.system import System
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError

GRID_BITS = 56  # integers below 2**56 can be summed 18 at a time in int64 without overflow


@dataclass(frozen=True, eq=False)
class TensorWitness(Witness):
    """The cubic part of ``dV/dt`` at ``x = T y`` is about ``2 Σ y_k yᵀ M[k] y``, and ``D = diag(weights)``.

    The checker works on the grid of multiples of ``2**grid``. Without `M` it takes the split of
    least weighted norm, so the witness has only ``O(n²)`` numbers.
    """

    kind = "tensor"
    T: Array
    weights: Array
    grid: int
    M: Array | None = None

    @classmethod
    def from_dict(cls, document: dict[str, Any], n: int) -> Self:
        grid = field(document, "grid", int)
        if abs(grid) > 1000:
            raise InputError("the field 'grid' must lie between -1000 and 1000")
        M = None if field(document, "M") is None else square_array(document, "M", n, 3)
        return cls(square_array(document, "T", n, 2), square_array(document, "weights", n, 1), grid, M)

    def check(self, system: System, V: LyapunovFunction, claim: Claim) -> None:
        setting = QuadraticSetting(system, V)
        setting.require_balls(claim)
        decay = setting.in_coordinates(self.T)[1]
        require(
            is_positive_definite(decay - self.bound(setting.S, setting.P)),
            "the tensor bound on the cubic term exceeds the linear decay",
        )

    def bound(self, S: Array, P: Array) -> Any:
        """The rational ``K = D + Σ M_kᵀ D⁻¹ M_k + ε I``. The cubic term is at most ``|y| · yᵀ K y``.

        For ``|y| = 1`` that is ``2 (y_k y)ᵀ (M_k y) ≤ y_k² yᵀ D y + yᵀ M_kᵀ D⁻¹ M_k y``, summed over ``k``.
        The term ``ε`` bounds the Frobenius norm of whatever ``2 M`` leaves of the cubic form.
        """
        n = len(P)
        require(bool(np.all(self.weights > 0)), "the weights are not all positive")
        C = np.zeros((n, n, n), np.int64)  # in units of 2**grid, each entry rounded down by less than 1
        for places, exact, exponent in cubic_blocks(S, P, self.T):
            shift = exponent - self.grid
            floored = exact << shift if shift >= 0 else exact >> -shift
            require(
                np.abs(floored).max() < 2**GRID_BITS, "the cubic term is too large for the witness's grid"
            )
            C[places] = floored
        M = _choose_split(C, self)

        residual = C - 2 * M
        six_residuals = over_monomials(residual + residual.swapaxes(1, 2))
        largest = int(np.abs(six_residuals).max()) // 6 + 2  # one for the division, one for the rounding of C
        unit = fmpq(2) ** self.grid
        epsilon = largest * (math.isqrt(n**3) + 1) * unit

        reciprocals, exponent = reciprocals_above(self.weights)
        total = to_flint(_weighted_squares(M, reciprocals))
        bound = fmpq_mat(total) * (unit**2 * fmpq(2) ** exponent)
        return bound + rational(np.diag(self.weights)) + rational(np.eye(n)) * epsilon


def _weighted_squares(M: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """``Σ_k M_kᵀ diag(weights) M_k`` in long integers. Columns that never share a row are taken apart."""
    n = len(M)
    rows, total = M.reshape(n * n, n), np.zeros((n, n), object)
    pattern = (rows != 0).astype(np.float32)
    for group in linked_groups(pattern.T @ pattern > 0):
        used = np.flatnonzero(rows[:, group].any(axis=1))
        for batch in np.array_split(used, len(used) // 4096 + 1) if len(used) else ():
            part = rows[np.ix_(batch, group)]
            weighted = weights[batch % n, None] * part.astype(object)
            total[np.ix_(group, group)] += from_flint(to_flint(part.T) * to_flint(weighted))
    return total


def reciprocals_above(weights: Array) -> tuple[np.ndarray, int]:
    """Integers and an exponent, with ``integers * 2**exponent ≥ 1 / weights``.

    No false certificate shows the rounding up. Rounding down would lower the bound by 2**-60 of a
    cubic form below ``2**57 n^1.5`` grid units, and ``ε`` has a sixth of ``n^1.5`` units to spare.
    """
    whole, exponent = integers(weights)
    bits = int(whole.max()).bit_length() + 60
    return (1 << bits) // whole + 1, -bits - exponent


def _choose_split(C: np.ndarray, witness: TensorWitness) -> np.ndarray:
    """Integer matrices ``M_k``. Any would be sound, as the caller bounds their residual exactly."""
    with np.errstate(all="ignore"):
        if witness.M is not None:
            M = np.ldexp(witness.M, -witness.grid)
        else:
            u = 1 / witness.weights
            share = u[:, None, None] / (u[:, None, None] + u[:, None] + u)
            M = over_monomials(C) * share / 2
    require(bool(np.all(np.abs(M) < 2.0**GRID_BITS)), "the split M is too large for the witness's grid")
    return M.astype(np.int64)
