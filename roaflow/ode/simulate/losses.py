"""Where a matrix that is affine in one number first loses a property. It is found in floating point."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from roaflow.solvers.geometry import principal_axes
from roaflow.support.arrays import Array

LARGEST_BLOCK = 32  # coupled states, past which a pair of eigenvalues is followed by a scan
_SCAN_STEP = 1.02
_TOUCHING = 1e-7  # of the margin on either side


def first_instability(A: Array, slope: Array, start: float, end: float) -> float | None:
    """The first ``t`` on the way from `start` to `end` at which ``A + t slope`` is not Hurwitz.

    Two eigenvalues then add up to 0, so the Lyapunov operator is singular. That operator is affine in ``t``
    too, and every such ``t`` is an eigenvalue of one pencil. So no window of instability is stepped over.
    """
    losses = []
    for block in _coupled_blocks(A, slope):
        pair = A[block], slope[block]
        if len(pair[0]) <= LARGEST_BLOCK:
            suspects = _singular_at(*map(_lyapunov_operator, pair))
        else:
            suspects = np.r_[_singular_at(*pair), _scan(start, end)]
        losses.append(_first_loss(_decay_rate, *pair, suspects, start, end))
    return min((each for each in losses if each is not None), key=lambda t: abs(t - start), default=None)


def is_scanned(A: Array, slope: Array) -> bool:
    """Whether `first_instability` could miss a narrow window of oscillation."""
    return any(len(rows) > LARGEST_BLOCK for rows, _ in _coupled_blocks(A, slope))


def first_growth(A: Array, slope: Array, energy: Array, start: float, end: float) -> float | None:
    """Likewise, the first ``t`` at which the `energy` need not decay."""

    def least_rate(matrix: Array) -> float:
        return float(principal_axes(matrix, energy)[1].min())

    suspects = _singular_at(*(energy @ each + each.T @ energy for each in (A, slope)))
    return _first_loss(least_rate, A, slope, suspects, start, end)


def _first_loss(
    margin_of: Callable[[Array], float],
    A: Array,
    slope: Array,
    suspects: Iterable[float],
    start: float,
    end: float,
) -> float | None:
    """The margin changes sign only at a suspect. Rounding adds false ones, so each is tested."""
    from scipy.optimize import brentq

    def margin(t: float) -> float:
        return margin_of(A + t * slope)

    inside = sorted({t for t in suspects if min(start, end) < t < max(start, end)}, reverse=start > end)
    safe = start
    if margin(start) <= 0:
        return start
    for suspect, following in zip([*inside, end], [*inside, end, end][1:], strict=True):
        beyond = math.sqrt(suspect * following) if suspect * following > 0 else (suspect + following) / 2
        if (at := margin(suspect)) < 0:
            return float(brentq(margin, safe, suspect, xtol=1e-300, rtol=1e-12, disp=False))
        if (after := margin(beyond)) <= 0 or at < _TOUCHING * min(margin(safe), after):
            return (
                suspect
                if after > 0 or not at
                else float(brentq(margin, suspect, beyond, xtol=1e-300, disp=False))
            )
        safe = beyond
    return None


def _decay_rate(A: Array) -> float:
    return float(-np.linalg.eigvals(A).real.max())


def _coupled_blocks(A: Array, slope: Array) -> Iterator[tuple[np.ndarray, ...]]:
    """The matrix is block triangular in these, so their eigenvalues are its own."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components((A != 0) | (slope != 0), connection="strong")
    return (np.ix_(labels == each, labels == each) for each in range(count))


def _lyapunov_operator(A: Array) -> Array:
    """The matrix of ``X ↦ A X + X Aᵀ``, on the upper triangle of a symmetric ``X``."""
    i, j = np.triu_indices(len(A))
    whole = (np.kron(A, np.eye(len(A))) + np.kron(np.eye(len(A)), A))[i * len(A) + j]
    return whole[:, i * len(A) + j] + whole[:, j * len(A) + i] * (i != j)


def _singular_at(constant: Array, slope: Array) -> Array:
    """Each real ``t`` at which ``constant + t slope`` is singular. A double one may come out complex."""
    from scipy.linalg import eigvals, matrix_balance

    units = matrix_balance(np.abs(constant) + np.abs(slope), permute=False, separate=True)[1][0]
    values = eigvals(*(each / units[:, None] * units for each in (constant, -slope)))
    values = values[np.isfinite(values)]
    return np.asarray(values[np.abs(values.imag) <= 1e-4 * np.abs(values)].real)


def _scan(start: float, end: float) -> Array:
    low, high = sorted([start, end])
    if low <= 0:
        return np.linspace(low, high, 100)
    return np.geomspace(low, high, math.ceil(math.log(high / low, _SCAN_STEP)) + 1)
