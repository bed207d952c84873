"""Puts the set of a V into a box, in coordinates in which few boxes will cover it. This proves nothing."""

from collections.abc import Callable

import numpy as np

from roaflow.core.model.boxed_function import BoxedFunction
from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.core.parts.extent import sample_directions, second_moments
from roaflow.support.arrays import Array
from roaflow.support.errors import NoCandidate

_ROOM = 1.08  # of the box, over the set
_STRIDES = (0.25, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01, 0.005)  # of a point's own size


def climbed(
    points: Array, score: Callable[[Array], Array], random: np.random.Generator, tries: int = 2
) -> Array:
    """Move each row to where its `score` is higher, by random steps that get ever shorter."""
    best, rows = np.nan_to_num(score(points), nan=-np.inf), np.arange(len(points))
    for stride in _STRIDES:
        lengths = stride * np.linalg.norm(points, axis=1, keepdims=True) / np.sqrt(points.shape[1])
        trials = points + lengths * random.normal(size=(tries, *points.shape))
        scores = np.nan_to_num(score(trials.reshape(-1, points.shape[1])), nan=-np.inf).reshape(tries, -1)
        choice = scores.argmax(axis=0)
        points = np.where((scores[choice, rows] > best)[:, None], trials[choice, rows], points)
        best = np.maximum(best, scores[choice, rows])
    return points


def edge_of(V: PolynomialFunction, rays: Array) -> Array:
    """Return the first point of ``V = 1`` along each ray. Both are in the coordinates of V."""
    return np.asarray(rays * V.reach(rays @ V.T.T)[:, None])


def _moved(V: PolynomialFunction, change: Array) -> PolynomialFunction:
    return PolynomialFunction.of(V.polynomial.in_coordinates(change), V.T @ change)


def boxed(V: PolynomialFunction, A: Array | None = None) -> BoxedFunction:
    """Make the set round, and for the linear part `A` make the quadratic part of ``dV/dt`` diagonal."""
    try:
        for _ in range(3):
            V = _moved(V, np.linalg.cholesky(second_moments(V)))
    except np.linalg.LinAlgError:
        raise NoCandidate("the set V ≤ 1 is unbounded, or too flat for float64") from None
    if A is not None:
        half = V.polynomial.quadratic_form @ np.linalg.solve(V.T, A @ V.T)
        V = _moved(V, np.linalg.eigh(half + half.T)[1])
    n, random = len(V.T), np.random.default_rng(0)
    edge, axes = edge_of(V, sample_directions(n)), np.repeat(range(n), 8)

    def sideways(rays: Array) -> Array:
        return np.abs(edge_of(V, rays))[range(len(rays)), np.resize(axes, len(rays))]

    farthest = climbed(edge[np.argsort(-np.abs(edge), axis=0)[:8].T.ravel()], sideways, random, 4)
    if not np.isfinite(sides := sideways(farthest).reshape(n, -1).max(axis=1)).all():
        raise NoCandidate("the set V ≤ 1 is unbounded")
    return BoxedFunction(_moved(V, np.diag(_ROOM * sides)))
