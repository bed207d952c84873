"""The form T, which bounds the cubic part of ``dV/dt`` on the head, and B, which bounds it on the tail."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb, fmpq

from roaflow.checker.channel import legendre
from roaflow.checker.channel.balls import Balls
from roaflow.checker.channel.linear import Wave
from roaflow.systems.channel_function import Head

_PAIRS = list(itertools.combinations_with_replacement(range(3), 2))
_BYTES_PER_POINT = 420  # of the grid: fifteen kernels, and the steps of one transform


def memory_needed(head: Head) -> float:
    return _BYTES_PER_POINT * (3 * max(head.rows)) * (1.5 * len(head.rows)) * (1.5 * head.degree + 1) ** 2


def _is_odd(*components: int) -> bool:
    """Whether a product of these changes its sign with z."""
    return components.count(2) % 2 == 1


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
        self._share = Balls.enclosing(1 / arb(nx * nz))

    def values(self, blocks: Balls, is_odd: bool) -> Balls:
        """From (wave, y, y') to (z, x, y and y')."""

        def rectangle(parts: list[np.ndarray]) -> np.ndarray:
            whole = np.zeros((*self._shape, parts[0][0].size))
            whole[self._k, :, self._j] = np.stack(parts, 1).reshape(len(self._j), 2, -1)
            return whole.reshape(len(whole), -1)

        counted = blocks * self.copies
        by_z = self._in_z[is_odd] @ Balls.arranged(rectangle, [counted.real, counted.imag])
        return self._in_x[is_odd] @ by_z.reshape(len(by_z.mid), 2 * self._shape[2], -1)

    def blocks(self, values: Balls, is_odd: bool, nodes: int) -> Balls:
        """The way back."""
        by_x = (self._in_x[is_odd].H @ values).reshape(len(values.mid), -1)
        parts = (self._in_z[is_odd].H @ by_x).reshape(*self._shape, nodes, nodes)[self._k, :, self._j]
        return self._share * (parts[:, 0] + 1j * parts[:, 1])


def _waves(multiples_of_pi: list[list[Any]]) -> tuple[Balls, Balls]:
    cos, sin = (
        Balls.enclosing([list(map(function, row)) for row in multiples_of_pi])
        for function in (arb.cos_pi_fmpq, arb.sin_pi_fmpq)
    )
    return cos, sin


class CubicBound:
    """For the blocks `W`. Arrays have the waves on their first axis."""

    def __init__(self, head: Head, waves: Sequence[Wave], W: Balls) -> None:
        self._N, self._grid = head.degree, _Grid(head)
        self._head = Balls.arranged(np.stack, [each.head() for each in waves])
        strains = Balls.arranged(np.stack, [each.strain() for each in waves])
        self._strain = {pair: strains[:, pair[0], pair[1]] for pair in _PAIRS}
        self._weighted = {pair: each @ W for pair, each in self._strain.items()}
        self._B = {(i, k): self._entry_of_B(i, k) for i, k in _PAIRS if not _is_odd(i, k)}

    def _entry_of_B(self, i: int, k: int) -> Balls:
        """As a form in the Legendre polynomials. The odd entries cancel between the two signs of k_z."""
        terms = (self._weighted[_pair(i, j)] @ self._strain[_pair(k, j)].H for j in range(3))
        total = sum(terms, Balls.of(0)).real.reshape(len(self._grid.copies), -1)
        return (self._grid.copies.reshape(1, -1) @ total).reshape(self._N + 1, self._N + 1)

    def trace_stays_below(self, bound: Any) -> bool:
        """Whether ``Σ_m ‖G_m‖²``, the trace of B, is below this rational for every y."""
        return legendre.form_stays_below(self._B[0, 0] + self._B[1, 1] + self._B[2, 2], bound)

    def form(self, H: Balls, spill: Balls) -> Balls:
        """T, where `spill` is ``2 / ε``."""
        middles = self._products(H, spill)
        values, weights = legendre.gauss(2 * self._N + 1, self._N + 1)
        for pair, form in self._B.items():
            B = (values @ form * values) @ np.ones((self._N + 1, 1))
            middles[pair] = middles[pair] + spill * (values.H @ (B * weights * values))
        T = Balls.of(0)
        for (i, k), middle in middles.items():
            part = self._head[:, i].H @ middle @ self._head[:, k]
            T = T + (part if i == k else part + part.H)
        return T

    def _products(self, H: Balls, spill: Balls) -> dict[tuple[int, int], Balls]:
        """``Σ_jl K[ij, kl] · (H - spill · Π)[jl]``, as forms in the Legendre polynomials."""
        nodes = 3 * self._N // 2 + 1
        values, weights = legendre.gauss(nodes, self._N + 1)

        def on_grid(blocks: Balls, *components: int) -> Balls:
            return self._grid.values(values @ blocks @ values.H, _is_odd(*components))

        inner, uses = {}, defaultdict(list)
        for j, l in itertools.product(range(3), repeat=2):  # noqa: E741
            blocks = self._head[:, j] @ H @ self._head[:, l].H
            inner[j, l] = on_grid(blocks - spill * np.eye(self._N + 1) if j == l else blocks, j, l)
            for i, k in _PAIRS:
                uses[_pair(i, j), _pair(k, l)].append(((i, k), (j, l)))
        sums = dict.fromkeys(_PAIRS, Balls.of(0))
        for (left, right), places in uses.items():
            K = on_grid(self._weighted[left] @ self._strain[right].H, *left, *right)
            for outer_pair, inner_pair in places:
                sums[outer_pair] = sums[outer_pair] + K * inner[inner_pair]
        tests = values * weights
        return {
            pair: tests.H @ self._grid.blocks(each, _is_odd(*pair), nodes) @ tests
            for pair, each in sums.items()
        }


def _pair(i: int, j: int) -> tuple[int, int]:
    return min(i, j), max(i, j)
