"""Makes least a sum of squared misses of linear inequalities, by Mehrotra's interior-point method.

Newton's method on the sum itself would meet one more inequality in each step, and there are thousands.
"""

from collections.abc import Callable

import numpy as np

from roaflow import Array

_STEPS, _SETTLED = 60, 0.01  # the gap, over the sum, at which the steps end
_ROWS_PER_UNKNOWN, _PASSES = 20, 6
_RIDGE = 1e-14
_NEGLIGIBLE = 0.03  # of the sum, for the rows that were left out


def least_misses(
    rows: Array, ceilings: Array, penalty: float, guess: Array, pause: Callable[[], None]
) -> Array:
    """Return the ``c`` that makes least ``|max(rows c - ceilings, 0)|² + penalty |c|²``.

    It begins with a spread of the rows, and those that any `guess` misses or nearly misses. It then adds
    the rows that turn out to matter.
    """
    lengths = np.linalg.norm(rows, axis=1)
    is_usable, count = lengths > 0, _ROWS_PER_UNKNOWN * len(guess)
    is_used, c = is_usable & (np.arange(len(rows)) % (1 + len(rows) // count) == 0), guess
    for _ in range(_PASSES):
        if c.any():
            unused = np.flatnonzero(is_usable & ~is_used)
            excess = (rows @ c - ceilings)[unused] / lengths[unused]
            is_used[unused[np.argsort(-excess)[: count // 2 + np.sum(excess > 0)]]] = True
        c = _along_the_path(rows[is_used], ceilings[is_used], penalty, pause)
        misses = np.maximum(rows @ c - ceilings, 0) ** 2
        if misses[~is_used].sum() < _NEGLIGIBLE * (misses[is_used].sum() + penalty * c @ c):
            break
    return c


def _along_the_path(rows: Array, ceilings: Array, penalty: float, pause: Callable[[], None]) -> Array:
    """Each row has a miss and a slack. Both stay positive, and their products fall to 0 together."""
    lengths = np.linalg.norm(rows, axis=1)
    c, miss, slack = np.zeros(rows.shape[1]), 100 / lengths, lengths
    for _ in range(_STEPS):
        pause()
        gap, residual = miss @ slack, rows @ c - ceilings - miss + slack
        if gap < _SETTLED * (miss @ miss + penalty * c @ c) and np.abs(residual).max() < _SETTLED:
            break
        weights, aims = miss / (miss + slack), -miss * slack
        weighted = rows * np.sqrt(weights)[:, None]
        curvature = weighted.T @ weighted + penalty * np.eye(len(c))
        curvature *= 1 + _RIDGE * np.eye(len(c))  # very long rows would round the penalty away
        for is_corrected in (False, True):
            push = weights * (residual + aims / miss)
            try:
                step = -np.linalg.solve(curvature, penalty * c + (miss + push) @ rows)
            except np.linalg.LinAlgError:  # no digits are left, and the hunt judges this fit like any other
                return c
            more_miss = weights * (rows @ step) + push
            more_slack = (aims - slack * more_miss) / miss
            length = min(1, 0.99 / max(np.max(-more_miss / miss), np.max(-more_slack / slack), 1e-9))
            if not is_corrected:
                share = (miss + length * more_miss) @ (slack + length * more_slack) / gap
                aims += max(share**3, 0.02) * gap / len(miss) - length * more_miss * more_slack
        c, miss, slack = c + length * step, miss + length * more_miss, slack + length * more_slack
    return c
