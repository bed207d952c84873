"""One corner of a quadratic system about a trial centre ``m``, for a trial form ``P``.

Each function gives a value and its `Slopes`. With ``y = x - m`` and ``V = yᵀ P y``,

    dV/dt = 2 yᵀ P d - yᵀ D y + cubic(y)
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.sparse import csr_array

from roaflow import Array, System
from roaflow.solvers.geometry import whitening


class Slopes(NamedTuple):
    m: Array
    P: Array


class Quadratic:
    """``x' = constant + A x + S(x, x)``."""

    def __init__(self, unforced: System, constant: Array) -> None:
        (system,) = unforced.quadratic_corners
        self.system, self.constant, n = system, constant, system.n
        rows = system.S.reshape(n * n, n)
        self.rows = csr_array(rows) if n > 20 and np.count_nonzero(rows) < 0.1 * rows.size else rows


class CentreTrial:
    """The `axes` are orthonormal for P, and D is diagonal on them, with the `rates` from the slowest up."""

    def __init__(self, corner: Quadratic, m: Array, P: Array) -> None:
        self._corner, self.P = corner, P
        A, half, T = corner.system.A, (corner.rows @ m).reshape(P.shape), whitening(P)
        self.J, self.d = A + 2 * half, corner.constant + (A + half) @ m
        drift = T.T @ P @ self.J @ T
        self.rates, axes = np.linalg.eigh(-drift - drift.T)
        self.axes, self.speed = T @ axes, float(np.linalg.norm(drift, 2))

    def rounding_of_d(self, m: Array) -> Array:
        """About how far each entry of `d` may be out, as ``m`` and the sum are both rounded."""
        system = self._corner.system
        sizes = (
            np.abs(self._corner.constant) + system.term_sizes(m) + np.abs(self.J) @ np.abs(system.equilibrium)
        )
        return np.finfo(float).eps * sizes * bool(m.any())

    def _slopes(self, by_D: Array, by_P: Array, by_d: Array | None = None) -> Slopes:
        by_m = -4 * (self.P @ by_D).ravel() @ self._corner.rows
        by_P = by_P - 2 * self.J @ by_D
        return Slopes(by_m if by_d is None else by_m + self.J.T @ by_d, (by_P + by_P.T) / 2)

    def _on_axes(self, weights: Array) -> Array:
        return self.axes * weights @ self.axes.T

    def growth_slopes(self, shares: Array) -> Slopes:
        """Return the slopes of ``-Σ shares · rates``."""
        return self._slopes(-self._on_axes(shares), self._on_axes(shares * self.rates))

    def level(self, noise: Array) -> tuple[float, float, Slopes]:
        """Return ``log R``, where V falls outside ``V ≤ R²`` but for the cubic term; the multiplier; and
        slopes.

        ``R²`` is the least over μ of ``dᵀ P (D - μ P)⁻¹ P d / μ``. Noise of this covariance in ``d`` keeps μ
        below the slowest rate, and so keeps R smooth.
        """
        if self.rates[0] <= 0:
            raise np.linalg.LinAlgError("the centre does not damp every direction")
        spread, duals = np.outer(self.d, self.d) + noise, self.P @ self.axes
        pushes, rates = np.einsum("ia,ia->a", duals, spread @ duals), self.rates / self.rates[0]

        def slope(gap: float) -> float:
            return float(pushes @ ((rates - 2 + 2 * gap) / (rates - 1 + gap) ** 2))

        gap = brentq(slope, 1e-12, 0.75, xtol=1e-15) if slope(1e-12) < 0 else 1e-12
        rate, inverses = self.rates[0] * (1 - gap), 1 / (rates - 1 + gap) / self.rates[0]
        total, lift = pushes @ inverses, duals * inverses @ self.axes.T
        focus = lift.T @ spread @ lift / (2 * total)
        slopes = self._slopes(-focus, rate * focus + spread @ lift / total, lift @ self.P @ self.d / total)
        return np.log(total / rate) / 2, rate, slopes

    def roughness(self) -> tuple[float, Slopes]:
        """Return the log of a Frobenius norm κ, such that the cubic term is at most ``κ √V yᵀ D y``."""
        S, P_inverse, D_inverse = (
            self._corner.system.S,
            self._on_axes(np.ones(1)),
            self._on_axes(1 / self.rates),
        )
        cubic = _symmetric(2 * np.tensordot(self.P, S, 1))
        dual = np.tensordot(P_inverse, D_inverse @ cubic @ D_inverse, 1)
        total = max(float(np.vdot(cubic, dual)), 1e-300)
        first, second = (np.tensordot(cubic, dual, (each, each)) for each in ((1, 2), (0, 2)))
        by_P = 2 * np.tensordot(_symmetric(dual), S, ((1, 2), (1, 2))) - P_inverse @ first / 2
        return np.log(total) / 2, self._slopes(-D_inverse @ second / total, by_P / total)


def _symmetric(tensor: Array) -> Array:
    """Return the symmetric part of a tensor that is symmetric in its last two indices."""
    return (tensor + tensor.transpose(1, 0, 2) + tensor.transpose(1, 2, 0)) / 3
