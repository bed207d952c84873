"""The cubic part of ``dV/dt`` in a witness's coordinates, exactly, and with no work on blocks of zeros."""

from collections.abc import Iterator

import numpy as np
from flint import fmpz_mat

from roaflow.arithmetic.matrices import from_flint, integers, to_flint
from roaflow.support.arrays import Array

_SMALLEST_GROUP = 6
_ENTRIES_AT_ONCE = 2**20


def cubic_blocks(S: Array, P: Array, T: Array) -> Iterator[tuple[tuple[np.ndarray, ...], np.ndarray, int]]:
    """Indices, integers ``C`` and ``e``, with ``2 xᵀ P φ(x) = Σ 2**e C_ijk y_i y_j y_k`` at ``x = T y``.

    The blocks do not overlap, and entries in none are 0. They come one at a time, so that the whole
    tensor of long integers is never in memory.
    """
    groups = linked_groups((P != 0) | (T != 0))
    factors = []
    for group in groups:
        (P_int, P_exponent), (T_int, T_exponent) = (integers(each[np.ix_(group, group)]) for each in (P, T))
        left = to_flint(T_int.T)
        factors.append((from_flint(left * to_flint(P_int)), P_exponent + T_exponent, left, T_exponent))
    for first, second, third in np.argwhere(_occupied(S != 0, groups)):
        equations, exponent = integers(S[np.ix_(groups[first], groups[second], groups[third])])
        flat, (_, rows, columns) = to_flint(equations.reshape(len(equations), -1)), equations.shape
        exponent += 1 + factors[first][1] + factors[second][3] + factors[third][3]
        left, right = factors[second][2], factors[third][2].transpose()
        batch = max(1, _ENTRIES_AT_ONCE // (rows * columns))
        for start in range(0, len(equations), batch):
            mixed = (to_flint(factors[first][0][start : start + batch]) * flat).tolist()
            slices = [from_flint(left * fmpz_mat(rows, columns, each) * right) for each in mixed]
            yield (
                np.ix_(groups[first][start : start + batch], groups[second], groups[third]),
                np.array(slices),
                exponent,
            )


def cubic_terms(S: Array, P: Array, T: Array) -> tuple[np.ndarray, np.ndarray, int]:
    """The same as a table of index triples, an integer for each, and one exponent."""
    blocks = list(cubic_blocks(S, P, T))
    lowest = min((exponent for _, _, exponent in blocks), default=0)
    places = [np.stack(np.broadcast_arrays(*where), axis=-1).reshape(-1, 3) for where, _, _ in blocks]
    values = [block.ravel() << (exponent - lowest) for _, block, exponent in blocks]
    return np.vstack([np.zeros((0, 3), int), *places]), np.concatenate([np.zeros(0, object), *values]), lowest


def linked_groups(links: np.ndarray) -> list[np.ndarray]:
    """A partition of the states such that `links` joins no two of different groups."""
    reach = links | links.T | np.eye(len(links), dtype=bool)
    for _ in range(len(links).bit_length()):
        reach = reach.astype(float) @ reach > 0
    groups: list[np.ndarray] = []
    for members in sorted(map(np.flatnonzero, np.unique(reach, axis=0)), key=len):
        is_tiny = (
            groups and len(groups[-1]) < _SMALLEST_GROUP
        )  # many tiny groups would cost more than they save
        groups.append(np.r_[groups.pop(), members] if is_tiny else members)
    return groups


def _occupied(pattern: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """For each triple of groups, whether the tensor has an entry there."""
    for axis in range(3):
        pattern = np.stack([pattern.take(group, axis).any(axis) for group in groups], axis)
    return pattern
