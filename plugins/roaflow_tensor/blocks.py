"""Stores matrices and cubic tensors by symmetry class, so that their zeros cost nothing."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from roaflow import Array

_BLOCK_OVERHEAD = 2000  # the cost of handling one block, in multiplications
_ENTRY_OVERHEAD = 60  # and of one entry, outside the matrix products


def _cost(classes: Sequence[int], count: int) -> int:
    size = max(Counter(classes).values())
    return count**2 * (size**3 * (size + _ENTRY_OVERHEAD) + _BLOCK_OVERHEAD)


def _useful_classes(labels: Sequence[int]) -> tuple[list[int], int]:
    """Take symmetries one at a time for as long as they lower the cost of a step."""
    generators = max(labels).bit_length()
    masks = range(1, 2**generators) if generators <= 8 else [1 << bit for bit in range(generators)]
    classes, count = [0] * len(labels), 1
    while masks:
        splits = [
            [
                each + count * ((label & mask).bit_count() % 2)
                for each, label in zip(classes, labels, strict=True)
            ]
            for mask in masks
        ]
        best = min(splits, key=lambda split: _cost(split, 2 * count))
        if _cost(best, 2 * count) >= _cost(classes, count):
            break
        classes, count = best, 2 * count
    return classes, count


class Blocks:
    """States in `count` classes, each padded to `size`.

    An invariant matrix has shape ``(count, size, size)``. An invariant cubic tensor has shape
    ``(count, size, count, size, size)``: its indices are the class and place of the first state,
    the class and place of the second, and the place of the third, whose class is the XOR of theirs.
    """

    def __init__(self, labels: Sequence[int]) -> None:
        classes, self.count = _useful_classes(labels)
        self.members = [np.flatnonzero(np.array(classes) == each) for each in range(self.count)]
        self.size = max(map(len, self.members))
        self.n = len(labels)
        # Padding points at the extra state n, whose coefficients are zero.
        self._states = np.array(
            [np.r_[each, np.full(self.size - len(each), self.n)] for each in self.members]
        )
        self.real = self._states < self.n
        self.third = np.arange(self.count)[:, None] ^ np.arange(self.count)
        self._swap = np.arange(self.count**2 * self.size**3, dtype=np.intp).reshape(self.shape)
        first = np.arange(self.count)[:, None]
        self._swap = self._swap.transpose(0, 2, 1, 3, 4)[first, self.third].transpose(0, 2, 1, 4, 3).copy()
        # Tensors that each step reuses. Fresh ones would cost more in page faults than in arithmetic.
        self.workspace = np.empty((7, *self.shape))

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.count, self.size, self.count, self.size, self.size)

    def split_matrix(self, matrix: Array, padding: float) -> Array:
        blocks = np.pad(matrix, (0, 1))[self._states[:, :, None], self._states[:, None, :]]
        return blocks + padding * np.eye(self.size) * ~self.real[:, None, :]

    def join_matrix(self, blocks: Array) -> Array:
        matrix = np.zeros((self.n + 1, self.n + 1))
        matrix[self._states[:, :, None], self._states[:, None, :]] = blocks
        return matrix[:-1, :-1]

    def split_tensor(self, tensor: Array) -> Array:
        return np.pad(tensor, (0, 1))[self.along_each_index(self._states)]

    def along_each_index(self, values: np.ndarray) -> tuple[np.ndarray, ...]:
        """One value for each state, shaped to broadcast along a tensor's first, second and third state."""
        return values[:, :, None, None, None], values[:, :, None], values[self.third][:, None, :, None, :]

    def swap_first(self, tensor: Array, out: Array) -> Array:
        """Exchange the first and second states."""
        np.copyto(out, tensor.transpose(2, 3, 0, 1, 4))
        return out

    def swap_last(self, tensor: Array, out: Array) -> Array:
        """Exchange the second and third states."""
        if self.count == 1:
            np.copyto(out, tensor.mT)
            return out
        return np.take(tensor, self._swap, mode="clip", out=out)

    def apply(self, matrix: Array, tensor: Array, out: Array) -> Array:
        """Multiply along the first state."""
        flat = (self.count, self.size, -1)
        np.matmul(matrix, tensor.reshape(flat), out=out.reshape(flat))
        return out

    def congruence(self, T: Array, tensor: Array, scratch: Array) -> None:
        """Multiply by ``Tᵀ`` along the second and third states, in place."""
        np.matmul(np.ascontiguousarray(T.mT), tensor, out=scratch)
        np.matmul(scratch, T[self.third][:, None], out=tensor)

    def contract(self, left: Array, right: Array) -> Array:
        """The matrix ``Σ_jk left[a, j, k] right[b, j, k]``."""
        flat = (self.count, self.size, -1)
        return left.reshape(flat) @ right.reshape(flat).mT
