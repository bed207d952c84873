"""The bound on the cubic term, and its adjoint.

T is bilinear in W and H. It is a pointwise product of their kernels, which are functions of
``x - x'``, ``z - z'``, ``y`` and ``y'``. Symmetry spares half of the offsets in x, half of those in z and,
if U is odd or even, half of the pairs of nodes. Each `Slab` takes some nodes y, so that several run at once.
"""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from roaflow import Array
from roaflow_channel.basis import adjoint

# Each component of a strain, as the entries (row, column, sign) of the matrix that it multiplies.
_ENTRIES = (
    ((0, 0, 1), (2, 2, -1)),
    ((1, 1, 1), (2, 2, -1)),
    ((0, 1, 1), (1, 0, 1)),
    ((0, 2, 1), (2, 0, 1)),
    ((1, 2, 1), (2, 1, 1)),
)
_IS_ODD = {3: (0, 0, 1), 5: (0, 0, 0, 1, 1)}  # in z: the components of a velocity, and of a strain
_MATRICES = np.zeros((5, 3, 3))
for _component, _entries in enumerate(_ENTRIES):
    for _row, _column, _sign in _entries:
        _MATRICES[_component, _row, _column] = _sign
_SQUARES = np.einsum("aij,cjk->acik", _MATRICES, _MATRICES) * np.equal.outer(_IS_ODD[3], _IS_ODD[3])


def values_at(y: Array, degree: int) -> Array:
    return legendre.legvander(y, degree) * np.sqrt(2 * np.arange(degree + 1) + 1)


def _gauss(count: int, degree: int) -> tuple[Array, Array]:
    """An even number of nodes, at least `count`: the Legendre polynomials there, and weights for the mean."""
    y, weights = legendre.leggauss(count + count % 2)
    return values_at(y, degree), weights / 2


class Fields(NamedTuple):
    """Of every wave, as `Basis` gives them, and the symmetry of U."""

    waves: Array
    head: Array
    strain: Array
    is_odd: bool
    is_even: bool

    @property
    def is_mirrored(self) -> bool:
        return self.is_odd or self.is_even

    @property
    def copies(self) -> Array:
        """How many wavenumbers each stands for."""
        return (1.0 + (self.waves > 0)).prod(axis=1)[:, None, None]

    def pair_counts(self, nodes: int) -> Array:
        """How many pairs each (y, y') stands for. Its image is (-y', -y) for an odd U, or else (-y, -y')."""
        y = np.arange(nodes) - (nodes - 1) / 2
        return 1 - np.sign(y[:, None] * self.is_mirrored + y * self.is_odd)


class _Grid:
    """Sums over the waves, at offsets in x and z that make a product of three kernels exact."""

    def __init__(self, waves: Array, real: Any) -> None:
        (self._j, self._k), (J, K) = waves.T, waves.max(axis=0)
        self._rows = [slice(*np.searchsorted(self._k, [k, k + 1])) for k in range(K + 1)]

        def phases(top: int) -> Array:
            count, harmonics = (3 * top + 2) // 2, np.arange(top + 1)
            return np.exp(1j * np.pi * np.outer(np.arange(count) + 0.5, harmonics) / count) * (
                1 + (harmonics > 0)
            )

        self._in_x = [(each * phases(J)).conj().view(float).astype(real) for each in (1, 1j)]
        self._in_z = [each.astype(real) for each in (phases(K).real, phases(K).imag)]
        self.points = len(self._in_x[0]) * len(self._in_z[0])

    def values(self, blocks: Array, is_odd: int) -> Array:
        """From (wave, real or imaginary part, pair of nodes) to (offset, pair of nodes)."""
        in_x, pairs = self._in_x[is_odd], blocks[0].size // 2
        by_x = np.empty((len(self._rows), len(in_x), pairs), blocks.dtype)
        for k, row in enumerate(self._rows):
            np.matmul(in_x[:, : 2 * (row.stop - row.start)], blocks[row].reshape(-1, pairs), out=by_x[k])
        return (self._in_z[is_odd] @ by_x.reshape(len(by_x), -1)).reshape(self.points, pairs)

    def adjoint(self, values: Array, is_odd: int) -> Array:
        in_x, in_z, pairs = self._in_x[is_odd], self._in_z[is_odd], values.shape[-1]
        by_x = (in_z.T @ values.reshape(len(in_z), -1)).reshape(len(self._rows), len(in_x), pairs)
        blocks = np.empty((len(self._j), 2, pairs), values.dtype)
        for k, row in enumerate(self._rows):
            np.matmul(in_x[:, : 2 * (row.stop - row.start)].T, by_x[k], out=blocks[row].reshape(-1, pairs))
        return blocks


class _Kernel:
    """The map from blocks X to ``Σ f X fᴴ``, for each pair of components of some fields ``f``.

    Complex rows are viewed as real ones. Then one real product gives both parts of ``f X fᴴ``.
    """

    def __init__(self, grid: _Grid, at_nodes: Array, rows: Array, columns: Array, real: Any) -> None:
        self._grid, self._real, self._complex = grid, real, np.result_type(real, 1j)
        self._count, self._is_odd = at_nodes.shape[1], _IS_ODD[at_nodes.shape[1]]
        left = np.concatenate([at_nodes[:, :, rows], -1j * at_nodes[:, :, rows]], axis=2)
        self._left = np.ascontiguousarray(left.swapaxes(0, 1), self._complex)
        self._left_adjoint = np.ascontiguousarray(adjoint(self._left))
        self._right = np.ascontiguousarray(at_nodes[:, :, columns].swapaxes(0, 1), self._complex).view(real)
        self._right_transposed = np.ascontiguousarray(self._right.mT)

    def values(self, X: Array) -> list[list[Array]]:
        halves = (self._left @ X.astype(self._complex)).view(self._real)
        return [
            [
                self._grid.values(half @ right, self._is_odd[a] ^ self._is_odd[c])
                for c, right in enumerate(self._right_transposed)
            ]
            for a, half in enumerate(halves)
        ]

    def adjoint(self, values: Any) -> Array:
        """`values` gives the array of a pair of components, when it is called with them."""
        total, (_, waves, nodes, _) = 0, self._right.shape
        for a in range(self._count):
            half = 0
            for c, right in enumerate(self._right):
                blocks = self._grid.adjoint(values(a, c), self._is_odd[a] ^ self._is_odd[c])
                half += blocks.reshape(waves, -1, nodes) @ right
            total += self._left_adjoint[a] @ half.view(self._complex)  # type: ignore[attr-defined]
        return total  # type: ignore[return-value]


def _sum_of_products(terms: list[tuple[int, Array, Array]]) -> Array:
    total, product = np.zeros_like(terms[0][1]), np.empty_like(terms[0][1])
    for sign, first, second in terms:
        np.multiply(first, second, out=product)
        (np.add if sign > 0 else np.subtract)(total, product, out=total)
    return total


class Slab:
    """One `part` of the sum over nodes, for the term of T that is a product of kernels."""

    def __init__(self, fields: Fields, part: int, parts: int, real: Any) -> None:
        N = fields.head.shape[2] - 1
        values, weights = _gauss((3 * N + 1) // 2, N)
        counts, grid = fields.pair_counts(len(weights)), _Grid(fields.waves, real)
        rows = np.array_split(np.flatnonzero(counts.any(axis=1)), parts)[part]
        columns = np.flatnonzero(counts[rows].any(axis=0))
        self._head, self._strain = (_Kernel(grid, values @ each, rows, columns, real) for each in fields[1:3])
        pair_weights = counts * np.outer(weights, weights) / grid.points
        self._weights = pair_weights[np.ix_(rows, columns)].ravel().astype(real)
        projection = np.zeros((len(fields.waves), 2, len(rows), len(columns)), real)
        projection[:, 0] = values[rows] @ values[columns].T
        self._projection, self._copies = grid.values(projection, 0), fields.copies

    def _sandwich(self, inner: list[list[Array]], i: int, k: int) -> Array:
        """The entry ``[i, k]`` of ``Σ_m G_m · inner · G_mᴴ``."""
        left, right = (
            [(a, j, sign) for a, entries in enumerate(_ENTRIES) for row, j, sign in entries if row == each]
            for each in (i, k)
        )
        pairs = itertools.product(left, right)
        return _sum_of_products([(s * t, self._K[a][c], inner[j][l]) for (a, j, s), (c, l, t) in pairs])  # noqa: E741

    def forward(self, W: Array, H: Array, spill: float) -> Array:
        self._K, self._H = self._strain.values(W), self._head.values(H)
        for j in range(3):
            self._H[j][j] -= float(spill) * self._projection
        return self._head.adjoint(lambda i, k: self._sandwich(self._H, i, k) * self._weights) / self._copies

    def backward(self, T_slope: Array) -> tuple[Array, Array, float]:
        """The slopes in W, H and the spill."""
        Z = [[each * self._weights for each in row] for row in self._head.values(T_slope / self._copies)]

        def K_slope(a: int, c: int) -> Array:
            pairs = itertools.product(_ENTRIES[a], _ENTRIES[c])
            return _sum_of_products([(s * t, Z[i][k], self._H[j][l]) for (i, j, s), (k, l, t) in pairs])  # noqa: E741

        inner = {(j, k): self._sandwich(Z, j, k) for j in range(3) for k in range(3)}
        spill = -sum(float(np.vdot(inner[j, j], self._projection)) for j in range(3))
        return self._strain.adjoint(K_slope), self._head.adjoint(lambda *pair: inner[pair]), spill


class Pointwise:
    """One `part` of the nodes, for ``B(y) = Σ_m G_mᴴ G_m`` and its form on the head."""

    def __init__(self, fields: Fields, part: int, parts: int, real: Any) -> None:
        N, self._copies = fields.head.shape[2] - 1, fields.copies.ravel().astype(real)
        values, weights = _gauss(2 * N + 1, N)
        rows = np.array_split(np.arange(len(weights) // (1 + fields.is_mirrored)), parts)[part]
        self._real, self._complex = real, np.result_type(real, 1j)
        self._head, self._strain = ((values[rows] @ each).astype(self._complex) for each in fields[1:3])
        self._weights = weights[rows] * (1 + fields.is_mirrored)
        # The trace of B is a polynomial of degree up to 2N, and is even if the channel is mirrored.
        series = values_at(legendre.leggauss(len(weights))[0][rows], 2 * N).T * self._weights
        self._to_series = series * ((np.arange(2 * N + 1) % 2 == 0) | (not fields.is_mirrored))[:, None]

    def _products(self, fields: Array, X: Array, weights: Array) -> Array:
        """``Σ weight · Re(f X fᴴ)`` at each node, for each pair of components."""
        halves = (_flat(fields) @ (X * weights[:, None, None]).astype(self._complex)).reshape(fields.shape)
        left, right = (each.view(self._real).swapaxes(1, 2) for each in (halves, fields))
        return (left @ right.mT).sum(axis=0, dtype=float)

    def _form(self, fields: Array, middle: Array) -> Array:
        """The adjoint of `_products`, with weights of 1."""
        mixed = np.empty_like(fields)
        np.matmul(
            middle.astype(self._real),
            fields.view(self._real).swapaxes(1, 2),
            out=mixed.view(self._real).swapaxes(1, 2),
        )
        return adjoint(_flat(fields)) @ _flat(mixed)

    def forward(self, W: Array, spill: float) -> tuple[Array, Array]:
        """This part of T, and of the Legendre series of the trace."""
        self._B = np.einsum("yac,acik->yik", self._products(self._strain, W, self._copies), _SQUARES)
        self._spill = spill
        T = self._form(self._head, spill * self._weights[:, None, None] * self._B)
        return T, self._to_series @ np.trace(self._B, axis1=1, axis2=2)

    def backward(self, T_slope: Array, trace_slope: Array) -> tuple[Array, float]:
        """The slopes in W and the spill."""
        Z = self._weights[:, None, None] * self._products(self._head, T_slope, np.ones_like(self._copies))
        B_slope = self._spill * Z + (trace_slope @ self._to_series)[:, None, None] * np.eye(3)
        W_slope = self._form(self._strain, np.einsum("yik,acik->yac", B_slope, _SQUARES))
        return W_slope * self._copies[:, None, None], float(np.vdot(Z, self._B))


def _flat(fields: Array) -> Array:
    return fields.reshape(len(fields), -1, fields.shape[-1])
