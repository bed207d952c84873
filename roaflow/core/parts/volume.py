"""The volume of the set of a ``V``. It is exact for an ellipsoid, and otherwise an estimate."""

import math
from typing import Literal, get_args

import numpy as np

from roaflow.core.model.lyapunov import LyapunovFunction, PolynomialFunction
from roaflow.core.parts.extent import evenly_spread
from roaflow.solvers.geometry import whitening
from roaflow.support.arrays import Array

Goal = Literal["radius", "volume"]
GOALS = get_args(Goal)

_RAYS = 4096


def of_the_unit_ball(n: int) -> float:
    return float(math.pi ** (n / 2) / math.gamma(n / 2 + 1))


@np.errstate(all="ignore")
def volume_of(V: LyapunovFunction) -> float | None:
    """Return None if the set has no volume that a float can hold, as when it is unbounded."""
    inside = getattr(V, "inside", V)
    try:
        if V.P is not None:
            axes, share = whitening(V.P), 1.0
        elif isinstance(inside, PolynomialFunction):
            axes, share = _beside_an_ellipsoid(inside, is_boxed=inside is not V)
        else:
            return None
    except np.linalg.LinAlgError:
        return None
    volume = float(np.exp(np.linalg.slogdet(axes)[1] + np.log(share * of_the_unit_ball(len(axes)))))
    return volume if 0 < volume < math.inf else None


def _beside_an_ellipsoid(V: PolynomialFunction, is_boxed: bool) -> tuple[Array, float]:
    """Return the axes of an ellipsoid like the set, and the set's volume over that of the ellipsoid."""
    from scipy.special import ndtri

    n = len(V.T)
    rays = ndtri(evenly_spread(_RAYS, n))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    axes, few = V.T, rays[: max(_RAYS // 16, 8 * n)]
    for _ in range(2):
        edge = few * _volumes_along(V, few @ axes.T, is_boxed)[:, None] ** (1 / n)
        axes = axes @ np.linalg.cholesky(edge.T @ edge) @ np.linalg.inv(np.linalg.cholesky(few.T @ few))
    return axes, float(_volumes_along(V, rays @ axes.T, is_boxed).mean())


def _volumes_along(V: PolynomialFunction, rays: Array, is_boxed: bool) -> Array:
    """A ray may leave the set and enter it again. So the powers of its crossings count with either sign."""
    crossings = np.pad(
        np.sort(V.crossings(rays), axis=1), ((0, 0), (0, 1 - V.degree % 2)), constant_values=np.inf
    )
    last = np.where(np.isfinite(crossings), crossings, 0).max(axis=1)
    ends = (
        1 / np.abs(np.linalg.solve(V.T, rays.T)).max(axis=0) if is_boxed else np.where(last > 0, last, np.inf)
    )
    return np.asarray(
        np.minimum(crossings, ends[:, None]) ** len(V.T) @ (-1.0) ** np.arange(crossings.shape[1])
    )
