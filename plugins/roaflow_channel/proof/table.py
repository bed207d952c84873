"""The cubic term as a table: ``N(ξ; u)`` is the mean of ``Σ entries[μ, a, b] g_μ f_a f_b``.

With no exchange, ``g`` is a strain and ``f`` the head ``h``. With one, they are ``(D(Qξ), Xξ, D(Yξ))`` and
``(h, Xc, z, D(Yc))``. A strain has the five components xx, yy, xy, xz and yz.
"""

from typing import NamedTuple

import numpy as np

from roaflow import Array

_STRAINS = np.array(
    [
        [[1, 0, 0], [0, 0, 0], [0, 0, -1]],
        [[0, 0, 0], [0, 1, 0], [0, 0, -1]],
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
    ],
    float,
)


class Group(NamedTuple):
    """Components that are all odd in z or all even, and that are all 0 outside the core or not."""

    places: list[int]
    is_odd: bool
    is_core: bool


class CubicTable(NamedTuple):
    """`tail` gives the components ``f`` of a tail from its velocity."""

    entries: Array
    tail: Array
    of_g: list[Group]
    of_f: list[Group]

    @property
    def squared_strain(self) -> Array:
        """The form in ``g`` that is the squared norm of its first strain."""
        first = self.entries[:, :3, :3]
        return np.einsum("aij,cij->ac", first, first)


def _plain() -> CubicTable:
    of_g, of_f = (
        [Group(even, False, False), Group(odd, True, False)]
        for even, odd in (([0, 1, 2], [3, 4]), ([0, 1], [2]))
    )
    return CubicTable(_STRAINS, np.eye(3), of_g, of_f)


def _exchanged() -> CubicTable:
    entries, tail = np.zeros((13, 14, 14)), np.zeros((14, 3))
    entries[:5, :3, :3], entries[5:8, 9:, 6:9], entries[8:, 3:6, 6:9] = (
        _STRAINS,
        _STRAINS.swapaxes(0, 1),
        -_STRAINS,
    )
    tail[:3], tail[6:9] = np.eye(3), 2 * np.eye(3)
    of_g = [*PLAIN.of_g, Group([5, 6, 8, 9, 10], False, True), Group([7, 11, 12], True, True)]
    whole = [Group([0, 1, 6, 7], False, False), Group([2, 8], True, False)]
    of_f = [*whole, Group([3, 4, 9, 10, 11], False, True), Group([5, 12, 13], True, True)]
    return CubicTable((entries + entries.mT) / 2, tail, of_g, of_f)


PLAIN = _plain()
EXCHANGED = _exchanged()
