"""Scores a search by how far it goes, from where every search starts towards the best known radius."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from roaflow.api.certification import certify
from roaflow.api.loading import load
from roaflow.core.parts.bounds import Bound
from roaflow.core.parts.interfaces import QuadraticConstraint, SearchStrategy
from roaflow.ode.model.system import QuadraticSystem
from roaflow.ode.prove.sprocedure.method import QCMethod

_CONTAINMENTS = {"ellipsoid": "fixed-ellipsoid", "multipliers": "axis-aligned"}
_BEST = {"ellipsoid": "shape-iteration", "multipliers": "convex-concave"}
_LONG = 1.2  # the best radius over that of the start
_NOISE = 1e-3  # of the start's radius, which solving again may gain

_ways: dict[tuple[str, str], tuple[float, float]] = {}  # by what moves, and the system's fingerprint


class Share(NamedTuple):
    """The `median` and the `least` share of the way that a search went, on so many `systems`."""

    median: float
    least: float
    systems: int

    @classmethod
    def of(cls, shares: Sequence[float]) -> Share:
        return cls(float(np.median(shares)), min(shares), len(shares))

    def __str__(self) -> str:
        return (
            f"it went {self.median:.0%} of the way from the common start to the best known radius, and "
            f"at worst {self.least:.0%}, on {self.systems} system{'s' * (self.systems > 1)}"
        )


class _SquareBounds(QuadraticConstraint):
    """Enough to make every system's S-procedure feasible."""

    def bounds(self, system: QuadraticSystem) -> list[Bound]:
        return [
            Bound.on_product(unit, unit, [S_i]) for unit, S_i in zip(np.eye(system.n), system.S, strict=True)
        ]


class _FirstCaps(SearchStrategy):
    moves = "multipliers"

    def search(self, problem: Any) -> None:
        problem.first_capped()


def method_with(search: Any, moves: str | None = None) -> QCMethod:
    return QCMethod(["lossless", _SquareBounds()], _CONTAINMENTS[moves or search.moves], search)


@functools.cache
def long_ways() -> list[QuadraticSystem]:
    """Return shear flows on which either kind of search has far to go."""

    def shear(lift: list[float], exchanges: dict[tuple[int, int, int], int]) -> QuadraticSystem:
        A, S = np.diag([-0.05, -0.1, -0.15]), np.zeros((3, 3, 3))
        A[np.triu_indices(3, 1)] = lift
        for (i, j, k), rate in exchanges.items():
            S[i, j, k], S[j, i, k] = rate, -rate
        return QuadraticSystem(A, S)

    dense = {
        (0, 1, 1): -2,
        (0, 1, 2): 1,
        (0, 2, 1): -4,
        (0, 2, 2): -3,
        (1, 2, 0): -5,
        (1, 2, 1): -2,
        (1, 2, 2): -1,
    }
    return [
        shear([1, -1, -1], {(0, 1, 0): -1, (0, 1, 1): 4, (1, 2, 0): 1}),
        load("wkh", Re=25),
        shear([0.5, 0.5, -0.5], dense),
    ]


def shares(moves: str, radii: Iterable[tuple[QuadraticSystem, float]]) -> list[float]:
    """Return one for each system on which the way is long. A radius past the best known is the new best."""
    found = []
    for system, radius in radii:
        start, best = _way(moves, system)
        if (best := max(best, radius)) > _LONG * start > 0:
            found.append((radius - start) / (best - start) if radius > (1 + _NOISE) * start else 0.0)
    return found


def _way(moves: str, system: QuadraticSystem) -> tuple[float, float]:
    """The common start is the best ball, or the first solve with caps."""
    if (key := (moves, system.fingerprint)) not in _ways:
        searches = ("radius" if moves == "ellipsoid" else _FirstCaps()), _BEST[moves]
        start, best = (certify(system, method_with(each, moves)).radius or 0.0 for each in searches)
        _ways[key] = start, best
    return _ways[key]
