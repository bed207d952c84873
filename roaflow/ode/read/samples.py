"""Seeded states of the set that a claim is about, and values inside its ranges."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from roaflow.core.check.claims import Claim, Regional, Trapped
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.ode.model.derivation import Blend
from roaflow.ode.model.system import System
from roaflow.support.arrays import Array

_RAYS = 3  # each is taken both ways
_EVERY_SIZE = (1.0, 1e-3, 1e3, 1e6, 1e12)
_SHARES = ((0.31, 0.77, 0.58, 0.13), (0.83, 0.19, 0.37, 0.71))  # of the way along each range


class Samples(NamedTuple):
    """Each of the `shells` has states as rows. They are about equally far from the `centre`."""

    centre: Array
    shells: list[Array]


def samples_of(system: System, claim: Claim, V: LyapunovFunction | None = None) -> Samples:
    """Return states in the system's own coordinates. With a `V`, the first shell is the edge of its set."""
    weights = system.energy.diagonal() if V is None else np.abs(V.quadratic_part.diagonal())
    with np.errstate(all="ignore"):
        rays = np.random.default_rng(0).normal(size=(_RAYS, system.n)) / np.sqrt(weights)
        rays = np.vstack([rays, -rays])
        rays /= system.norm(rays)[:, None]
    if isinstance(claim, Regional):
        edge = rays * (claim.radius if V is None else V.reach(rays)[:, None])
        return Samples(np.zeros(system.n), [edge, edge[::2] / 3])
    if not isinstance(claim, Trapped):
        return Samples(np.zeros(system.n), [size * rays for size in _EVERY_SIZE])
    centre = np.array(claim.centre) - system.equilibrium
    sizes = [claim.radius] if claim.radius else [each * (claim.bound or 1.0) for each in _EVERY_SIZE[2:]]
    return Samples(centre, [centre + size * rays for size in [claim.bound or sizes[0] / 1e3, *sizes]])


def values_inside(blend: Blend) -> Iterator[dict[str, Any]]:
    for shares in _SHARES:
        values = {}
        for (name, whole), share in zip(blend.ranges.items(), shares, strict=False):
            far = whole.anchor * 30.0 ** blend.powers[name] if name in blend.endless else whole.low
            values[name] = whole.anchor + share * (far - whole.anchor)
        yield values
