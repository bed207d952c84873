"""The bound on the cubic term, and its adjoint.

T is a pointwise product of two kernels, ``g Σ gᴴ`` and ``f H fᴴ``, which are functions of ``x - x'``,
``z - z'``, ``y`` and ``y'``. Symmetry spares half of the offsets in x, half of those in z and, if U is odd or
even, half of the pairs of nodes. Each `Slab` takes some nodes y, so that several run at once.

Fields are Legendre series, with the axes (wave, degree, component, field). Each part returns a kernel applied
to the fields, which is called *pulled*. Both a form and the slope in the fields follow from that.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from roaflow import Array
from roaflow_channel.proof.products import Products
from roaflow_channel.proof.table import CubicTable, Group

EXACT = 1.5  # the density of nodes at which the mean of a product of three kernels has no error


def values_at(y: Array, degree: int) -> Array:
    return legendre.legvander(y, degree) * np.sqrt(2 * np.arange(degree + 1) + 1)


def gauss(count: int, degree: int) -> tuple[Array, Array]:
    """Return the Legendre polynomials and the mean's weights, at `count` nodes or the next even number."""
    y, weights = legendre.leggauss(count + count % 2)
    return values_at(y, degree), weights / 2


def at_nodes(matrix: Array, fields: Array) -> Array:
    """Apply a real matrix along the axis of the degrees or the nodes."""
    flat = np.ascontiguousarray(fields).reshape(*fields.shape[:2], -1)
    return (matrix @ flat.view(matrix.dtype)).view(fields.dtype).reshape(len(fields), -1, *fields.shape[2:])


class WaveLayout(NamedTuple):
    """The `waves`, which of them are in the `core`, the head's degree `N`, and the symmetry of U."""

    waves: Array
    core: Array
    N: int
    is_odd: bool
    is_even: bool
    table: CubicTable

    @property
    def is_mirrored(self) -> bool:
        return self.is_odd or self.is_even

    @property
    def copies(self) -> Array:
        """How many wavenumbers each stands for."""
        return (1.0 + (self.waves > 0)).prod(axis=1)[:, None, None]

    def pair_counts(self, nodes: int) -> Array:
        """Count the pairs that each (y, y') stands for. Its image is (-y', -y) if U is odd, or (-y, -y')."""
        y = np.arange(nodes) - (nodes - 1) / 2
        return 1 - np.sign(y[:, None] * self.is_mirrored + y * self.is_odd)


class _Grid:
    """Sums over `some` of the waves, at offsets in x and z: `density` of them for each harmonic."""

    def __init__(self, waves: Array, some: Array, density: float, real: Any) -> None:
        (J, K), k = waves.max(axis=0), some[:, 1]
        self._count, self._rows = (
            len(some),
            [slice(*np.searchsorted(k, [i, i + 1])) for i in range(k.max() + 1)],
        )

        def phases(top: int) -> Array:
            count, harmonics = int(density * top + 1), np.arange(top + 1)
            return np.exp(1j * np.pi * np.outer(np.arange(count) + 0.5, harmonics) / count) * (
                1 + (harmonics > 0)
            )

        self._in_x = [np.ascontiguousarray((each * phases(J)).conj().view(float).T, real) for each in (1, 1j)]
        self._in_z = [
            np.ascontiguousarray(each[:, : len(self._rows)], real)
            for each in (phases(K).real, phases(K).imag)
        ]
        self.nx, self.nz = self._in_x[0].shape[1], len(self._in_z[0])

    def values(self, blocks: Array, is_odd: int) -> Array:
        """Take (wave, real or imaginary part, entry) to (z, entry and x)."""
        in_x, entries = self._in_x[is_odd], blocks[0].size // 2
        by_x = np.empty((len(self._rows), entries, self.nx), blocks.dtype)
        for k, row in enumerate(self._rows):
            np.matmul(blocks[row].reshape(-1, entries).T, in_x[: 2 * (row.stop - row.start)], out=by_x[k])
        return self._in_z[is_odd] @ by_x.reshape(len(by_x), -1)

    def adjoint(self, values: Array, is_odd: int) -> Array:
        by_x = (self._in_z[is_odd].T @ values.reshape(self.nz, -1)).reshape(len(self._rows), -1, self.nx)
        blocks = np.empty((self._count, 2, entries := by_x.shape[1]), values.dtype)
        for k, row in enumerate(self._rows):
            in_x = self._in_x[is_odd][: 2 * (row.stop - row.start)]
            np.matmul(in_x, by_x[k].T, out=blocks[row].reshape(-1, entries))
        return blocks


class _Kernel:
    """The map from blocks X to ``Σ f X fᴴ`` on the grid, for some `fields` ``f``.

    There is an array for each pair of groups, with the axes (z and y, pair of components, y' and x). Complex
    rows are viewed as real ones, so that one real product gives both parts of ``f X fᴴ``.
    """

    def __init__(self, slab: Slab, groups: list[Group], fields: Array) -> None:
        self._slab, self._groups, self._shape = slab, groups, fields.shape
        self._left, self._right = {}, {}
        for i, group in enumerate(groups):
            series = fields[slab.waves[group.is_core]][:, :, group.places]
            left, right = at_nodes(slab.at_rows, series), at_nodes(slab.at_columns, series).swapaxes(1, 2)
            flat = [
                np.ascontiguousarray(each).reshape(len(each), -1, fields.shape[-1]) for each in (left, right)
            ]
            self._left[i], self._right[i, group.is_core] = flat[0], flat[1].view(slab.real)
            if not group.is_core and groups[-1].is_core:
                self._right[i, True] = self._right[i, False][slab.waves[True]]

    def values(self, X: Array) -> list[Array]:
        slab, found = self._slab, []
        for i, group in enumerate(self._groups):
            half = self._left[i] @ X[slab.waves[group.is_core]]
            halves = {group.is_core: np.concatenate([half, -1j * half], axis=1).view(slab.real)}
            for j, other in enumerate(self._groups):
                if (is_core := group.is_core or other.is_core) not in halves:
                    halves[True] = halves[False][slab.waves[True]]
                values = slab.grids[is_core].values(
                    halves[is_core] @ self._right[j, is_core].mT, group.is_odd ^ other.is_odd
                )
                found.append(values.reshape(slab.outer, len(group.places) * len(other.places), -1))
        return found

    def pulled(self, values: list[Array]) -> Array:
        """Apply the Hermitian part of the adjoint's blocks to the fields, and return Legendre series.

        Where the fields are fixed, only a form is made of this, and one side of the blocks is enough.
        """
        slab, each, order = self._slab, iter(values), self._shape[-1]
        series, both = np.zeros(self._shape, self._left[0].dtype), self._groups[-1].is_core
        others = [np.zeros_like(self._right[j, other.is_core]) for j, other in enumerate(self._groups)]
        for i, group in enumerate(self._groups):
            count, entries, _ = (left := self._left[i]).shape
            halves = np.zeros((count, 2 * entries, 2 * order), slab.real)
            lefts = _with_core(np.concatenate([left, -1j * left], axis=1).view(slab.real), group, slab)
            for j, other in enumerate(self._groups):
                is_core = group.is_core or other.is_core
                blocks = slab.grids[is_core].adjoint(next(each), group.is_odd ^ other.is_odd)
                blocks = blocks.reshape(len(blocks), 2 * entries, -1)
                halves[slab.waves[is_core != group.is_core]] += blocks @ self._right[j, is_core]
                if both:
                    others[j][slab.waves[is_core != other.is_core]] += blocks.mT @ lefts[is_core]
            parts = halves.view(series.dtype).reshape(count, 2, -1, len(group.places), order)
            self._add(series, group, at_nodes(slab.at_rows.T, parts[:, 0] + 1j * parts[:, 1]))
        if not both:
            return series
        for group, other in zip(self._groups, others, strict=True):
            parts = other.view(series.dtype).reshape(len(other), len(group.places), -1, order)
            self._add(series, group, at_nodes(slab.at_columns.T, parts.swapaxes(1, 2)))
        return series / 2

    def _add(self, series: Array, group: Group, more: Array) -> None:
        for place, component in enumerate(group.places):
            series[self._slab.waves[group.is_core], :, component] += more[:, :, place]


def _with_core(blocks: Array, group: Group, slab: Slab) -> dict[bool, Array]:
    """Return the blocks of this group, for all of its waves and for those of the core."""
    return {False: blocks, True: blocks if group.is_core else blocks[slab.waves[True]]}


class Slab:
    """One `part` of the sum over nodes, for the term of T that is a product of kernels.

    It has `density` nodes for each degree, and as many offsets for each harmonic.
    """

    def __init__(self, layout: WaveLayout, part: int, parts: int, real: Any, density: float = EXACT) -> None:
        values, weights = gauss(int(density * layout.N + 0.5), layout.N)
        counts, self._table, self.real = layout.pair_counts(len(weights)), layout.table, real
        rows = np.array_split(np.flatnonzero(counts.any(axis=1)), parts)[part]
        columns = np.flatnonzero(counts[rows].any(axis=0))
        self.at_rows, self.at_columns = values[rows].astype(real), values[columns].astype(real)
        self.waves: dict[bool, Any] = {False: slice(None), True: np.flatnonzero(layout.core)}
        self.grids = {
            key: _Grid(layout.waves, layout.waves[some], density, real) for key, some in self.waves.items()
        }
        grid = self.grids[False]
        self.outer, self._products = grid.nz * len(rows), Products(layout.table)
        pair_weights = (counts * np.outer(weights, weights))[np.ix_(rows, columns)] / (grid.nx * grid.nz)
        self._weights = np.tile(np.repeat(pair_weights, grid.nx, axis=1), (grid.nz, 1)).astype(real)
        projection = np.zeros((len(layout.waves), 2, len(rows), len(columns)), real)
        projection[:, 0] = values[rows] @ values[columns].T
        self._projection = grid.values(projection, 0).reshape(self.outer, -1)

    def forward(self, g: Array, Sigma: Array, f: Array, H: Array, spill: float) -> Array:
        """Return this part of T's kernel, applied to ``f``."""
        self._of_g, self._of_f = _Kernel(self, self._table.of_g, g), _Kernel(self, self._table.of_f, f)
        self._K, self._H = self._of_g.values(Sigma), self._of_f.values(H)
        for array, pair, factor in self._products.of_tail:
            self._H[array][:, pair] -= self.real(spill * factor) * self._projection
        return self._of_f.pulled(self._products.for_T(self._K, self._H, self._weights))

    def backward(self, T_slope: Array) -> tuple[Array, Array, float]:
        """Return the slopes in the two kernels, applied to ``g`` and to ``f``; and the slope in the spill."""
        K, H, of_g, of_f = self._K, self._H, self._of_g, self._of_f
        self.forget()
        self._products.to_slopes(K, H, of_f.values(T_slope), self._weights)
        spill = -sum(
            factor * float(np.vdot(H[array][:, pair], self._projection))
            for array, pair, factor in self._products.of_tail
        )
        return of_g.pulled(K), of_f.pulled(H), spill

    def forget(self) -> None:
        """Free what `forward` kept for `backward`."""
        del self._K, self._H, self._of_g, self._of_f


class Pointwise:
    """One `part` of the nodes, for the terms that are local in y: the whole spill, and the strain."""

    def __init__(self, layout: WaveLayout, part: int, parts: int, real: Any) -> None:
        N, table, self._copies = layout.N, layout.table, layout.copies.astype(real)
        values, weights = gauss(2 * N + 1, N)
        rows = np.array_split(np.arange(len(weights) // (1 + layout.is_mirrored)), parts)[part]
        self._real, self._values = real, values[rows].astype(real)
        self._weights = weights[rows] * (1 + layout.is_mirrored)
        # The squared strain is a polynomial of degree up to 2N, and is even if the channel is mirrored.
        series = values_at(legendre.leggauss(len(weights))[0][rows], 2 * N).T * self._weights
        self._to_series = series * ((np.arange(2 * N + 1) % 2 == 0) | (not layout.is_mirrored))[:, None]
        is_odd = np.isin(
            range(len(table.entries)), [each for group in table.of_g if group.is_odd for each in group.places]
        )
        onto_tail, is_even = table.entries @ table.tail, np.equal.outer(is_odd, is_odd)
        self._squares = np.einsum("mai,nbi,mn->mnab", onto_tail, onto_tail, is_even)
        self._strain = table.squared_strain

    def _products(self, fields: Array, X: Array) -> Array:
        """Return ``Σ Re(f X fᴴ)`` over the disc, at each node and for each pair of components."""
        halves = (fields.reshape(len(X), -1, X.shape[-1]) @ (X * self._copies)).reshape(fields.shape)
        return (halves.view(self._real) @ fields.view(self._real).mT).sum(axis=0, dtype=float)

    def _pulled(self, middle: Array, fields: Array) -> Array:
        mixed = (middle.astype(self._real) @ fields.view(self._real)).view(fields.dtype)
        return at_nodes(self._values.T, mixed) * self._copies[..., None]

    def forward(self, g: Array, Sigma: Array, f: Array, spill: float) -> tuple[Array, Array]:
        """Return this part of T's kernel applied to ``f``, and of the series of the squared stretch."""
        self._g, self._f, self.spill = at_nodes(self._values, g), at_nodes(self._values, f), spill
        local = self._products(self._g, Sigma)
        self._middle = np.tensordot(local, self._squares, 2) * self._weights[:, None, None]
        return self._pulled(spill * self._middle, self._f), self._to_series @ np.tensordot(
            local, self._strain, 2
        )

    def backward(self, T_slope: Array) -> tuple[Array, float]:
        """Return the slope in the kernel of Σ, applied to ``g``; and the slope in the spill."""
        Z = self._products(self._f, T_slope)
        local = self.spill * np.tensordot(Z * self._weights[:, None, None], self._squares, ((1, 2), (2, 3)))
        return self._pulled(local, self._g), float(np.vdot(Z, self._middle))

    def stretch_backward(self, slope: Array) -> Array:
        """Return what a slope in the series of the squared stretch adds to that in the kernel of Σ."""
        return self._pulled((slope @ self._to_series)[:, None, None] * self._strain, self._g)
