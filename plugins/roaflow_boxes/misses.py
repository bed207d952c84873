"""Makes least a sum of squared misses of linear inequalities, by Mehrotra's interior-point method.

Newton's method on the sum itself would meet one more inequality in each step, and there are thousands.
"""

from collections.abc import Callable

import numpy as np

from roaflow import Array

_STEPS, _SETTLED = 60, 0.01  # the gap, over the sum, at which the steps end
_ROWS_PER_UNKNOWN, _PASSES = 20, 6
_NEGLIGIBLE = 0.03  # of the sum, for the rows that were left out


def least_misses(
    rows: Array, ceilings: Array, penalty: float, anchor: Array, guess: Array, pause: Callable[[], None]
) -> Array:
    """Return the ``c`` that makes least ``|max(rows c - ceilings, 0)|² + penalty |c - anchor|²``.

    It begins with a spread of the rows, and those that any `guess` misses or nearly misses. It then adds
    the rows that turn out to matter.
    """
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))  # with no copy, as the rows may take a gigabyte
    is_usable, count = lengths > 0, _ROWS_PER_UNKNOWN * len(guess)
    is_used, c = is_usable & (np.arange(len(rows)) % (1 + len(rows) // count) == 0), guess
    for _ in range(_PASSES):
        if c.any():
            unused = np.flatnonzero(is_usable & ~is_used)
            excess = (rows @ c - ceilings)[unused] / lengths[unused]
            is_used[unused[np.argsort(-excess)[: count // 2 + np.sum(excess > 0)]]] = True
        used = rows[is_used]
        c = anchor + (move := _along_the_path(used, ceilings[is_used] - used @ anchor, penalty, pause))
        misses = np.maximum(rows @ c - ceilings, 0) ** 2
        if misses[~is_used].sum() < _NEGLIGIBLE * (misses[is_used].sum() + penalty * move @ move):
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
        for is_corrected in (False, True):
            push = weights * (residual + aims / miss)
            try:
                step = -np.linalg.solve(curvature, penalty * c + (miss + push) @ rows)
            except np.linalg.LinAlgError:  # very long rows have rounded the penalty away
                return c
            more_miss = weights * (rows @ step) + push
            more_slack = (aims - slack * more_miss) / miss
            length = min(1, 0.99 / max(np.max(-more_miss / miss), np.max(-more_slack / slack), 1e-9))
            if not is_corrected:
                share = (miss + length * more_miss) @ (slack + length * more_slack) / gap
                aims += max(share**3, 0.02) * gap / len(miss) - length * more_miss * more_slack
        c, miss, slack = c + length * step, miss + length * more_miss, slack + length * more_slack
    return c
