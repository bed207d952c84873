"""Boxes, and the tree of halvings by which they cover a set."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from roaflow.arithmetic.taylor import Taylor
from roaflow.core.check.witness import require
from roaflow.support.arrays import Array

LEAF = 255
MAX_BOXES = 2**25
NARROWEST = 2.0**-40  # half of a side, so that every centre is a float exactly
_BATCH = 2048  # boxes, whose models stay in the cache


class Boxes(NamedTuple):
    """Each array has a row for each coordinate, and a column for each box."""

    centre: Array
    half: Array

    @classmethod
    def whole(cls, d: int) -> Boxes:
        return cls(np.zeros((d, 1)), np.ones((d, 1)))

    @classmethod
    def faces(cls, n: int, d: int) -> Boxes:
        """Return the faces of the whole box, across its first `n` coordinates."""
        centre = np.hstack([np.eye(d, n), -np.eye(d, n)])
        return cls(centre, 1 - np.abs(centre))

    @property
    def number(self) -> int:
        return int(self.centre.shape[1])

    def at(self, which: Array | slice) -> Boxes:
        return Boxes(self.centre[:, which], self.half[:, which])

    def batches(self) -> Iterator[Boxes]:
        return (self.at(slice(first, first + _BATCH)) for first in range(0, self.number, _BATCH))

    def halved(self, axes: Array) -> Boxes:
        """Halve each box across its own axis. All the lower halves come first."""
        step = self.half / 2 * np.equal.outer(range(len(self.half)), axes)
        return Boxes(np.hstack([self.centre - step, self.centre + step]), np.tile(self.half - step, 2))

    def coordinates(self) -> list[Taylor]:
        d, zero = len(self.centre), np.zeros(1)
        return [
            Taylor(d, np.vstack([centre, np.outer(unit, half)]), zero)
            for centre, half, unit in zip(self.centre, self.half, np.eye(d), strict=True)
        ]


def leaves(roots: Boxes, tree: bytes) -> Iterator[Boxes]:
    """Yield boxes that together cover the `roots`.

    The `tree` has a byte for each box, generation by generation: `LEAF`, or the axis that is halved.
    """
    codes, boxes = np.frombuffer(tree, np.uint8), roots
    for _ in range(len(tree) + 1):  # each generation takes a byte or more
        if not boxes.number:
            break
        own, codes = codes[: boxes.number], codes[boxes.number :]
        require(len(own) == boxes.number, "a tree of boxes ends too soon")
        yield from boxes.at(own == LEAF).batches()
        boxes, axes = boxes.at(own != LEAF), own[own != LEAF]
        require(
            bool(np.all(axes < len(boxes.half)) and np.all(boxes.half[axes, range(len(axes))] > NARROWEST)),
            "a box is halved across an axis that it has not, or that is too narrow",
        )
        boxes = boxes.halved(axes)
    require(not len(codes), "a tree of boxes goes on past its last leaf")
