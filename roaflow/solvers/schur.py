"""The compiled inner loops that fill a Schur complement."""

import numpy as np

from roaflow.support.arrays import Array
from roaflow.support.compilation import compiled


@compiled
def add_sparse_schur(
    R: Array,
    owners: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    values: Array,
    total: Array,
    share: int,
    shares: int,
) -> None:
    """Add ``trace(C_a R C_b R)`` to ``total[a, b]``, for ``b ≤ a``, where ``a`` is `share` modulo `shares`.

    Entry ``e`` adds ``values[e] (E_ij + E_ji)`` to the coefficient ``owners[e]``, and `owners` rises.
    """
    size, start = len(R), 0
    sandwich = np.zeros(size * (size + 1) // 2, R.dtype)  # the lower triangle of R C_a R, row by row
    packed = np.empty(len(rows), np.uint32)
    lowest = size  # no entry so far lies above this row or left of this column
    for last in range(len(rows)):
        packed[last] = rows[last] * (rows[last] + 1) // 2 + columns[last]
        lowest = min(lowest, int(columns[last]))
        if last + 1 < len(rows) and owners[last + 1] == owners[last]:
            continue
        if owners[last] % shares == share:
            for entry in range(start, last + 1):
                twice = values[entry] + values[entry]
                first, second = R[rows[entry], lowest:], R[columns[entry], lowest:]
                for row in range(size - lowest):
                    line = sandwich[(row + lowest) * (row + lowest + 1) // 2 + lowest :]
                    along_second, along_first = twice * first[row], twice * second[row]
                    if entry == start:
                        for column in range(row + 1):
                            line[column] = along_second * second[column] + along_first * first[column]
                    else:
                        for column in range(row + 1):
                            line[column] += along_second * second[column] + along_first * first[column]
            target = total[owners[last]]
            for other in range(last + 1):
                target[owners[other]] += values[other] * sandwich[packed[other]]
        start = last + 1


@compiled
def add_at_places(part: Array, places: np.ndarray, total: Array) -> None:
    """Add the lower triangle of `part` to that of `total`, with row ``k`` at ``places[k]``."""
    for row in range(len(part)):
        for column in range(row + 1):
            total[max(places[row], places[column]), min(places[row], places[column])] += part[row, column]
