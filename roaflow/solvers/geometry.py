"""Floating-point geometry of ellipsoids ``xᵀ P x ≤ 1``, shared by methods and provers."""

from collections.abc import Sequence

import numpy as np

from roaflow.support.arrays import Array


def symmetrize(matrix: Array) -> Array:
    return (matrix + matrix.swapaxes(-1, -2)) / 2


def symmetrize_cubic(tensor: Array) -> Array:
    """Return the fully symmetric part of a tensor that is symmetric in its last two indices."""
    return (tensor + tensor.transpose(1, 0, 2) + tensor.transpose(1, 2, 0)) / 3


def whitening(P: Array) -> Array:
    """Return a matrix ``T`` with ``Tᵀ P T = I``. Raises `LinAlgError` unless ``P`` is positive definite."""
    scale = np.sqrt(np.abs(np.diag(P))) + np.finfo(float).tiny
    factor = np.linalg.cholesky(P / scale / scale[:, None])
    return np.triu(np.linalg.inv(factor.T)) / scale[:, None]


def flatness(P: Array) -> float:
    """Say how much ``P`` magnifies rounding: its condition number once scaled to a unit diagonal."""
    if not (np.isfinite(P).all() and np.diag(P).min() > 0):
        return np.inf
    scale = np.sqrt(np.diag(P))
    sizes = np.linalg.eigvalsh(P / scale / scale[:, None])
    return float(sizes[-1] / sizes[0]) if sizes[0] > 0 else np.inf


def largest_ratio(M: Array, N: Array) -> float:
    """Return the maximum of ``xᵀ M x / xᵀ N x``."""
    T = whitening(N)
    return float(np.linalg.eigvalsh(T.T @ M @ T)[-1])


def inner_radius(energy: Array, P: Array) -> float:
    """Return the radius of the largest ball of the `energy` inside ``xᵀ P x ≤ 1``."""
    return float(largest_ratio(P, energy) ** -0.5)


def lyapunov_solution(A: Array, D: Array) -> Array:
    """Return the ``P`` with ``Aᵀ P + P A = -D``."""
    from scipy.linalg import matrix_balance, solve_continuous_lyapunov

    balanced, (scale, _) = matrix_balance(A, permute=False, separate=True)
    outer, size = np.outer(scale, scale), np.abs(balanced).max()
    return symmetrize(solve_continuous_lyapunov(balanced.T / size, -D * outer)) / outer / size


def principal_axes(A: Array, P: Array, labels: Sequence[int] | None = None) -> tuple[Array, Array]:
    """Return ``T`` and ``rates`` with ``Tᵀ P T = I`` and ``-Tᵀ (Aᵀ P + P A) T = diag(rates)``.

    States with different symmetry `labels` are not mixed.
    """
    classes = np.zeros(len(A), int) if labels is None else np.array(labels)
    T, rates = np.zeros_like(A), np.zeros(len(A))
    for label in set(classes.tolist()):
        members = classes == label
        block = np.ix_(members, members)
        unit = whitening(P[block])
        rates[members], axes = np.linalg.eigh(-2 * symmetrize(unit.T @ P[block] @ A[block] @ unit))
        T[block] = unit @ axes
    return T, rates


def transform_quadratic(S: Array, T: Array, inverse: Array) -> Array:
    """Return the coefficients of ``inverse @ φ(T y)``."""
    return symmetrize(T.T @ np.tensordot(inverse, S, 1) @ T)


def cubic_form(S: Array, P: Array, T: Array) -> Array:
    """Return the symmetric tensor of ``2 xᵀ P φ(x)`` in the coordinates ``x = T y``."""
    return symmetrize_cubic(transform_quadratic(S, T, 2 * T.T @ P))
