"""Exact arithmetic on float64 data."""

import math
import sys
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat

from roaflow.support.arrays import Array

_KEPT_BITS = 80
_HALVINGS = 16


def integers(array: Array) -> tuple[np.ndarray, int]:
    """Python integers and an exponent, with ``array == integers * 2**exponent`` exactly."""
    fractions, exponents = np.frexp(array)
    used = fractions != 0
    mantissas = np.ldexp(fractions[used], 53).astype(np.int64)
    lowest = int(exponents[used].min()) if used.any() else 53
    result = np.zeros(array.shape, dtype=object)
    result[used] = mantissas.astype(object) << (exponents[used] - lowest).astype(object)
    return result, lowest - 53


def to_flint(matrix: np.ndarray) -> Any:
    return fmpz_mat(*matrix.shape, matrix.ravel().tolist())


def from_flint(matrix: Any) -> np.ndarray:
    return np.array(list(map(int, matrix.entries())), dtype=object).reshape(matrix.nrows(), -1)


def rational(matrix: Array) -> Any:
    """The float matrix as the rational matrix that it is."""
    values, exponent = integers(matrix)
    return fmpq_mat(to_flint(values)) * fmpq(2) ** exponent


def fraction(value: float) -> Any:
    return fmpq(*float(value).as_integer_ratio())


def is_positive_definite(matrix: Any) -> bool:
    """True only if the rational matrix is symmetric and positive definite.

    A floating-point Cholesky factor suggests a congruence ``H G Hᵀ``. If that is strictly diagonally
    dominant in exact arithmetic, it is positive definite by Gershgorin's theorem, and so is ``G``.
    A poor suggestion can make the answer False, but never True.
    """
    G = matrix.numer_denom()[0]  # the denominator is positive
    if G.transpose() != G:
        return False
    entries = from_flint(G)
    shifts = np.array([entry.bit_length() // 2 for entry in entries.diagonal()], dtype=object)
    # Scale to a diagonal near 2**_KEPT_BITS. Rounding down moves each entry by less than 1, and so the
    # matrix by less than n in norm. With that taken off the diagonal, `short` is below the scaled matrix.
    short: Any = (entries << _KEPT_BITS >> shifts[:, None] + shifts) - len(entries) * np.eye(
        len(entries), dtype=object
    )
    try:
        hint = np.linalg.inv(np.linalg.cholesky(short.astype(float) * 2.0**-_KEPT_BITS))
        H = to_flint(np.asarray(np.frompyfunc(int, 1, 1)(hint * 2.0**60)))
    except (np.linalg.LinAlgError, OverflowError, ValueError):
        return False
    K = from_flint(H * to_flint(short) * H.transpose())
    return bool(np.all(2 * K.diagonal() > np.abs(K).sum(axis=1)))


def least_ratio(G: Any, H: Any) -> Any:
    """A rational ``μ > 0`` with ``G - μ H ≻ 0``, near the largest such, for positive definite matrices."""
    n = G.nrows()
    ratio = min(G[i, i] / H[i, i] for i in range(n))
    units = [fmpq(2) ** ((G[i, i].q.bit_length() - G[i, i].p.bit_length()) // 2) for i in range(n)]
    near_G, near_H = (
        np.array([[_nearest(each[i, j] * units[i] * units[j]) for j in range(n)] for i in range(n)])
        for each in (G, H * ratio)
    )
    sizes, axes = np.linalg.eigh(near_G)
    unit = axes / np.sqrt(np.maximum(sizes, 1e-18))
    ratio *= fraction((1 - 1e-9) / np.linalg.eigvalsh(unit.T @ near_H @ unit)[-1])
    for halvings in range(_HALVINGS):
        if is_positive_definite(G - H * (ratio / 2**halvings)):
            return ratio / 2**halvings
    # Floats cannot see so flat a G. No eigenvalue of G⁻¹ H is above their sum, and all are positive.
    quotient = G.solve(H)
    return 1 / (2 * sum(quotient[i, i] for i in range(n)))


def _nearest(value: Any) -> float:
    return int(value.p) / int(value.q)


def root_below(value: Any) -> float:
    """A float at or just below the square root of a positive rational, or 0 if no normal float is."""
    shift = 51 - (value.p.bit_length() - value.q.bit_length()) // 2
    mantissa = math.isqrt(int((value * fmpq(4) ** shift).floor()))
    exponent = mantissa.bit_length() - shift
    if exponent < sys.float_info.min_exp:
        return 0.0
    return sys.float_info.max if exponent > sys.float_info.max_exp else math.ldexp(mantissa, -shift)
