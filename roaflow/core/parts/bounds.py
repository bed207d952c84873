"""A quadratic bound on φ, as plain arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roaflow.solvers.geometry import symmetrize
from roaflow.support.arrays import Array, real_array
from roaflow.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Bound:
    """The statement ``ηᵀ F η + Σ_r xᵀ G_r Q G_rᵀ x ≥ 0``, where ``η = (x, φ(x))``.

    It must hold for every ``Q ≻ 0`` and every ``x`` with ``xᵀ Q⁻¹ x ≤ 1``.

    Parameters
    ----------
    F : (2n, 2n) array
    factors : the (n, n) matrices ``G_r``
    equality : the statement is ``ηᵀ F η = 0`` for every ``x``; there are no factors
    label : names the bound in messages
    """

    F: Array
    factors: Sequence[Array] = ()
    equality: bool = False
    label: str = ""

    def __post_init__(self) -> None:
        F = real_array("a bound's F", self.F)
        if F.ndim != 2 or F.shape[0] != F.shape[1] or len(F) % 2:
            raise InputError(f"a bound's F must be 2n by 2n, but has shape {F.shape}")
        n = len(F) // 2
        factors = tuple(real_array("a bound's factor", G, (n, n)) for G in self.factors)
        if self.equality and factors:
            raise InputError("an equality has no factors")
        object.__setattr__(self, "F", symmetrize(F))
        object.__setattr__(self, "factors", factors)

    @classmethod
    def on_product(cls, u: Array, v: Array, factors: Sequence[Array], label: str = "") -> Bound:
        """Return the bound ``(uᵀφ)(vᵀφ) ≤ Σ_r xᵀ G_r Q G_rᵀ x``."""
        n = len(u)
        F = np.zeros((2 * n, 2 * n))
        F[n:, n:] = -np.outer(u, v)
        return cls(F, factors, label=label)

    def value(self, system: Any, x: Array, Q: Array) -> float:
        """Return the left-hand side at the state `x`, for the ellipsoid `Q`."""
        eta = np.concatenate([x, system.phi(x)])
        return float(eta @ self.F @ eta + sum(x @ G @ Q @ G.T @ x for G in self.factors))
