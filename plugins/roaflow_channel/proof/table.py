"""The cubic term as a table: ``N(ξ; u)`` is the mean of ``Σ entries[μ, a, b] g_μ f_a f_b``.

With no exchange, ``g`` is a strain and ``f`` the head ``h``. With one, they are ``(D(Qξ), Xξ, D(Yξ))`` and
``(h, Xc, z, D(Yc))``. A strain has the five components xx, yy, xy, xz and yz, or
in two dimensions xx and xy.
"""

import functools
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


_PLANAR_STRAINS = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]]], float)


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
    def dimensions(self) -> int:
        return self.tail.shape[1]

    @property
    def squared_strain(self) -> Array:
        """The form in ``g`` that is at least each squared eigenvalue of its first strain."""
        first = self.entries[:, : self.dimensions, : self.dimensions]
        return np.einsum("aij,cij->ac", first, first) * (1 - 1 / self.dimensions)


def _groups(is_odd: list[bool], is_core: list[bool]) -> list[Group]:
    kinds = list(zip(is_odd, is_core, strict=True))
    places = {each: [i for i, kind in enumerate(kinds) if kind == each] for each in kinds}
    return [Group(places[each], *each) for each in sorted(places, key=lambda each: each[::-1])]


@functools.cache
def table_for(dimensions: int, exchange: bool) -> CubicTable:
    strains = _STRAINS if dimensions == 3 else _PLANAR_STRAINS
    d, s = dimensions, len(strains)
    vector, strain = [False, False, True][:d], [False, False, False, True, True][:s]
    if not exchange:
        return CubicTable(strains, np.eye(d), _groups(strain, [False] * s), _groups(vector, [False] * d))
    entries, tail = np.zeros((2 * s + d, 3 * d + s, 3 * d + s)), np.zeros((3 * d + s, d))
    entries[:s, :d, :d] = strains
    entries[s : s + d, 3 * d :, 2 * d : 3 * d] = strains.swapaxes(0, 1)
    entries[s + d :, d : 2 * d, 2 * d : 3 * d] = -strains
    tail[:d], tail[2 * d : 3 * d] = np.eye(d), 2 * np.eye(d)
    of_g = _groups(strain + vector + strain, [False] * s + [True] * (d + s))
    of_f = _groups(3 * vector + strain, [False] * d + [True] * d + [False] * d + [True] * s)
    return CubicTable((entries + entries.mT) / 2, tail, of_g, of_f)
