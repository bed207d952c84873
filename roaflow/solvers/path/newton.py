"""The linear system of one step::

    H dy + J du = b,      Jᵀ dy - Dᵀ D du = g,      where H = 𝒜 (W ⊗ W) 𝒜* and W = R Rᵀ

``D`` damps the step. ``H`` has a block for each cone. Those are factored once, and leave a small
system for ``du``.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

import numpy as np
from scipy.linalg.blas import dtrsv, strsv

from roaflow.solvers.path.factors import Factoring, forward_on_stairs
from roaflow.solvers.path.identities import Identities
from roaflow.solvers.path.iterate import NesterovTodd
from roaflow.support.arrays import Array
from roaflow.support.threads import blas_threads, spare_threads

_THREADED_ROWS = 1000

Solve = Callable[[Array, Array], tuple[Array, Array]]


class Newton:
    def __init__(self, identities: Identities, scaling: NesterovTodd, u: Array, way: type[Factoring]) -> None:
        cones, self._factoring = identities.cones, way(identities.size)
        self._rows, self._factors, self._halves = cones.rows, [], []
        for cone, blocks, jacobian in zip(cones.each, cones.blocks, identities.jacobians, strict=True):
            with _threads_for(cone.size) as threads:
                upper = self._factoring.of_cone(cone, scaling.factors[blocks], threads)
                half = forward_on_stairs(upper, jacobian.at(u), jacobian.first_rows)
                self._factoring.couple(jacobian.columns, half)
            self._factors.append(upper)
            self._halves.append((jacobian.columns, half))

    @property
    def precision(self) -> float:
        return max(float(np.finfo(each.dtype).eps) for each in self._factors)

    def solver(self, free: np.ndarray, damping: Array) -> Solve:
        """From ``b`` and ``g`` to ``du`` and ``dy``, for this ``D``, where only the `free` unknowns move."""
        with _threads_for(damping.shape[1]):
            reduced = self._factoring.of_coupling(free, damping)

        def solve(b: Array, g: Array) -> tuple[Array, Array]:
            forward, right, du = self._forward(b), -g, np.zeros(len(g))
            for part, (columns, half) in zip(forward, self._halves, strict=True):
                right[columns] += part @ half
            du[free] = _solved(reduced, _solved(reduced, right, trans=True))[free]
            moves = (half @ du[columns].astype(half.dtype) for columns, half in self._halves)
            return du, self._backward(list(map(np.subtract, forward, moves)))

        return solve

    def _forward(self, b: Array) -> list[Array]:
        return [
            _solved(upper, b[rows], trans=True) for upper, rows in zip(self._factors, self._rows, strict=True)
        ]

    def _backward(self, parts: list[Array]) -> Array:
        return np.concatenate(
            [_solved(upper, part) for upper, part in zip(self._factors, parts, strict=True)], dtype=float
        )


def _solved(upper: Array, right: Array, trans: bool = False) -> Array:
    return np.asarray((dtrsv if upper.dtype == np.float64 else strsv)(upper, right, trans=trans))


@contextmanager
def _threads_for(rows: int) -> Iterator[int]:
    threads = spare_threads() if rows >= _THREADED_ROWS else 1
    with blas_threads(threads) if threads > 1 else nullcontext():
        yield threads
