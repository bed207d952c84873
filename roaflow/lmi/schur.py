"""The compiled inner loop of `MomentCone`."""

import numpy as np

from roaflow.support.compilation import compiled
from roaflow.systems.system import Array


@compiled
def add_sparse_schur(
    R: Array, owners: np.ndarray, rows: np.ndarray, columns: np.ndarray, values: Array, total: Array
) -> None:
    """Add ``trace(C_a R C_b R)`` to ``total[a, b]``, for ``b ≤ a``.

    Entry ``e`` adds ``values[e] (E_ij + E_ji)`` to the coefficient ``owners[e]``, and `owners` rises.
    """
    size = len(R)
    sandwich = np.zeros(size * (size + 1) // 2)  # the lower triangle of R C_a R, row by row
    packed = np.empty(len(rows), np.uint32)
    for entry in range(len(rows)):
        packed[entry] = rows[entry] * (rows[entry] + 1) // 2 + columns[entry]
    for entry in range(len(rows)):
        first, second = R[rows[entry]], R[columns[entry]]
        for row in range(size):
            line = sandwich[row * (row + 1) // 2 :]
            along_second, along_first = 2 * values[entry] * first[row], 2 * values[entry] * second[row]
            for column in range(row + 1):
                line[column] += along_second * second[column] + along_first * first[column]
        if entry + 1 == len(rows) or owners[entry + 1] != owners[entry]:
            target = total[owners[entry]]
            for other in range(entry + 1):
                target[owners[other]] += values[other] * sandwich[packed[other]]
            for place in range(len(sandwich)):
                sandwich[place] = 0.0
