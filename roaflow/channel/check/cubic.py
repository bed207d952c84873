"""The form T, which bounds the cubic part of ``dV/dt`` on the head, and B, which bounds it on the tail."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb, fmpq

from roaflow.arithmetic.balls import Balls
from roaflow.channel.check import legendre
from roaflow.channel.check.terms import Terms
from roaflow.channel.model.function import Head

_BYTES_PER_POINT = 60  # for each pair of components, along one row of nodes
_BYTES_PER_ENTRY = 150  # of the fields of all waves


def memory_needed(head: Head, components: int) -> float:
    nodes, rectangle = 1.5 * head.degree + 1, max(head.rows) * len(head.rows)
    fields = sum(head.rows) * components * 4 * head.degree**2
    return _BYTES_PER_POINT * 4.5 * rectangle * nodes * components**2 + _BYTES_PER_ENTRY * fields


class _Grid:
    """Offsets ``x - x'`` and ``z - z'``, so many that a product of two kernels is exact within the head.

    A kernel is real, and even or odd in z. So one quadrant of wavenumbers fixes it, and half of z is enough.
    """

    def __init__(self, head: Head) -> None:
        self._j, self._k = np.transpose(head.waves)
        self._shape = len(head.rows), 2, max(head.rows)
        self.copies = ((1.0 + (self._j > 0)) * (1 + (self._k > 0)))[:, None, None]
        J, K = max(head.rows) - 1, len(head.rows) - 1
        nx, nz = 3 * J + 1, (3 * K + 2) // 2
        cos, sin = _waves([[fmpq(2 * j * x, nx) for j in range(J + 1)] for x in range(nx)])
        self._in_x = Balls.arranged(np.hstack, [cos, -sin]), Balls.arranged(np.hstack, [-sin, -cos])
        self._in_z = _waves([[fmpq(k * (2 * z + 1), 2 * nz) for k in range(K + 1)] for z in range(nz)])
        self.points, self._share = nx * nz, Balls.enclosing(1 / arb(nx * nz))

    def values(self, blocks: Balls, is_odd: bool) -> Balls:
        """Take complex blocks, as (wave, entry), to real values, as (entry, offset)."""

        def rectangle(parts: list[np.ndarray]) -> np.ndarray:
            whole = np.zeros((*self._shape, parts[0][0].size))
            whole[self._k, :, self._j] = np.stack(parts, 1).reshape(len(self._j), 2, -1)
            return whole.reshape(len(whole), -1)

        counted = blocks * self.copies[:, 0]
        by_z = self._in_z[is_odd] @ Balls.arranged(rectangle, [counted.real, counted.imag])
        values = self._in_x[is_odd] @ by_z.reshape(len(by_z.mid), 2 * self._shape[2], -1)
        return values.reshape(self.points, -1).H

    def blocks(self, values: Balls, is_odd: bool) -> Balls:
        """Take values back to blocks."""
        rows = len(self._in_z[is_odd].mid)
        by_x = (self._in_x[is_odd].H @ values.H.reshape(rows, self.points // rows, -1)).reshape(rows, -1)
        parts = (self._in_z[is_odd].H @ by_x).reshape(*self._shape, -1)[self._k, :, self._j]
        return self._share * (parts[:, 0] + 1j * parts[:, 1])


def _waves(multiples_of_pi: list[list[Any]]) -> tuple[Balls, Balls]:
    cos, sin = (
        Balls.enclosing([list(map(function, row)) for row in multiples_of_pi])
        for function in (arb.cos_pi_fmpq, arb.sin_pi_fmpq)
    )
    return cos, sin


class CubicBound:
    """Bounds the `terms`, where ``ξ`` lies in the ellipsoid of the blocks `Sigma`.

    Arrays have the waves on their first axis.
    """

    def __init__(self, head: Head, terms: Terms, Sigma: Balls) -> None:
        self._N, self._grid, self.terms = head.degree, _Grid(head), terms
        self._weighted = terms.g @ Sigma[:, None]

    def _summed(self, blocks: Balls) -> Balls:
        """Add up the real parts over the whole disc."""
        copies = self._grid.copies.reshape(1, -1)
        return (copies @ blocks.real.reshape(copies.size, -1)).reshape(*blocks.mid.shape[1:])

    def squared_stretch(self) -> Balls:
        """Return a form in Legendre polynomials, which bounds each squared eigenvalue of ``D(Qξ)``."""
        strain, g = self.terms.strain, self.terms.g
        squares = (
            len({*pair}) * self._summed(self._weighted[:, i] @ g[:, i].H) for i, pair in enumerate(strain)
        )
        return Balls.enclosing(self.terms.eigenvalue_share) * sum(squares, Balls.of(0))

    def form(self, H: Balls, spill: Balls) -> Balls:
        """Return T, where `spill` is ``2 / ε``."""
        return self._products(H, spill) + spill * self._whole_spill()

    def _whole_spill(self) -> Balls:
        """Return the form ``Σ_m ‖F(ξ_m; h)‖²``, which is local in y."""
        terms, T = self.terms, Balls.of(0)
        onto_tail = terms.table @ terms.tail
        # The odd pairs cancel between the two signs of k_z.
        squares = np.einsum("mai,nbi->abmn", onto_tail, onto_tail) * np.equal.outer(
            terms.odd_in_g, terms.odd_in_g
        )
        values, weights = legendre.gauss(2 * self._N + 1, self._N + 1)
        weighted, g, f = (values @ each for each in (self._weighted, terms.g, terms.f))
        count = len(terms.tail)
        for node in range(2 * self._N + 1):
            local = self._summed(weighted[:, :, node] @ g[:, :, node].H).reshape(-1, 1)
            middle = (squares.reshape(count**2, -1) @ local).reshape(count, count) * weights[node]
            T = T + f[:, :, node].H @ (middle @ f[:, :, node])
        return T

    def _products(self, H: Balls, spill: Balls) -> Balls:
        """Return the form whose kernel is ``table · table · K · (H - spill · Π)``, node by node."""
        terms, nodes, T = self.terms, 3 * self._N // 2 + 1, Balls.of(0)
        values, weights = legendre.gauss(nodes, self._N + 1)
        weighted, g, f = (values @ each for each in (self._weighted, terms.g, terms.f))
        all_g, all_f, tests = (_flat(each) for each in (g, f, f * weights))
        projection, of_tail = spill * (values @ values.H), (terms.tail @ terms.tail.T)[:, :, None]
        products, count = _products_in(terms.table), len(terms.tail)
        for node in range(nodes):
            inner = f[:, :, node] @ H @ all_f.H - (of_tail * projection[node]).reshape(count, -1)
            K = self._on_grid(weighted[:, :, node] @ all_g.H, terms.odd_in_g)
            kernel = K.mixed_with(self._on_grid(inner, terms.odd_in_f), products, count**2)
            T = T + (f[:, :, node] * weights[node]).H @ (self._off_grid(kernel, terms.odd_in_f) @ tests)
        return T

    def _on_grid(self, blocks: Balls, is_odd: Sequence[bool]) -> Balls:
        """Take (wave, component, component and node) to (pair of components, node, offset)."""
        odd = np.not_equal.outer(is_odd, is_odd).ravel()
        pairs = blocks.reshape(len(blocks.mid), len(odd), -1)
        parts = [
            self._grid.values(pairs[:, odd == each].reshape(len(pairs.mid), -1), each)
            for each in (False, True)
        ]
        nodes = pairs.mid.shape[-1]
        return _interleaved([each.reshape(-1, nodes, self._grid.points) for each in parts], odd)

    def _off_grid(self, kernel: Balls, is_odd: Sequence[bool]) -> Balls:
        odd, (_, nodes, points) = np.not_equal.outer(is_odd, is_odd).ravel(), kernel.mid.shape
        parts = (self._grid.blocks(kernel[odd == each].reshape(-1, points), each) for each in (False, True))
        by_pair = [
            each.reshape(len(each.mid), -1, nodes).moved(lambda array: array.swapaxes(0, 1)) for each in parts
        ]
        blocks = _interleaved(by_pair, odd).moved(lambda array: array.swapaxes(0, 1))
        return blocks.reshape(len(blocks.mid), len(is_odd), -1)


def at_mean_flow(terms: Terms, g: Balls) -> tuple[Balls, Balls]:
    """Return the forms ``C(h)`` and ``‖(1 - Π) F‖²``, for a mean flow that is known. They couple no waves.

    `g` has the Legendre series of that flow's components, with the axes (component, degree, 1).
    """
    count, size = g.mid.shape[1] * 2 - 1, len(terms.tail)  # so many nodes are exact up to degree 4N
    values, weights = legendre.gauss(count, count)
    low, above = values[:, : g.mid.shape[1]], (values * weights)[:, g.mid.shape[1] :].H
    middle = ((low @ g).reshape(-1, count).H @ terms.table.reshape(-1, size**2)).reshape(count, size, size)
    f = (low @ terms.f).moved(lambda each: each.swapaxes(1, 2))
    pulled = middle.real @ f
    spill = above @ (terms.tail.T @ pulled).moved(lambda each: each.swapaxes(1, 2))
    return _flat(f).H @ _flat(pulled * weights[:, None]), _flat(spill).H @ _flat(spill)


def _products_in(table: np.ndarray) -> list[tuple[int, int, int, float]]:
    """List each product of two entries: the pair of components of T, of K and of H, and its factor."""
    entries, (of_g, of_f, _) = [(*place, table[*place]) for place in np.argwhere(table).tolist()], table.shape
    return [
        (a * of_f + other_a, m * of_g + other_m, b * of_f + other_b, factor * other_factor)
        for (m, a, b, factor), (other_m, other_a, other_b, other_factor) in itertools.product(
            entries, repeat=2
        )
    ]


def _interleaved(even_and_odd: Sequence[Balls], odd: np.ndarray) -> Balls:
    places = np.argsort(np.argsort(odd, kind="stable"))
    return Balls.arranged(lambda parts: np.concatenate(parts)[places], even_and_odd)


def _flat(fields: Balls) -> Balls:
    """Join the axes of the component and the node."""
    return fields.reshape(len(fields.mid), -1, fields.mid.shape[-1])
