"""Where the states that return lie, and their volume, by simulation. It is evidence, and proves nothing.

Orbits along a few rays give the basin's scale. A box about the states that have returned then grows, until
it holds them all with room to spare. If it would grow without end, a window is taken.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from roaflow.core.parts.extent import evenly_spread, sample_directions
from roaflow.core.parts.volume import of_the_unit_ball
from roaflow.ode.model.system import System
from roaflow.ode.simulate.orbits import Fates, Orbits
from roaflow.solvers.geometry import whitening
from roaflow.support.arrays import Array
from roaflow.support.errors import NoCandidate

MOST_STATES = 8  # with more, too few samples of a box fall in the basin

_SAMPLES = {1: 2**11, 2: 2**14, 3: 2**15}  # for so many states; or else twice the last
_OCTAVES = ((-30, 1), (1, 11), (11, 21), (21, 31))  # of the sizes along the rays, in batches
_RAYS, _GROWTHS = 16, 9
_ENDLESS, _WINDOW = 100, 5  # times the scale of a state
_THIN = 0.15  # of a ball's share of its box. A basin that fills less of its own goes on in thin tails.
_ABOUT_THE_ORBITS = 1.4  # the box for a ball, over the one that just holds its orbits
_NEAR = 0.05  # of the distance to the nearest state that is lost

_latest: dict[str, Basin] = {}  # so that a method and its result share one simulation


class Box(NamedTuple):
    """The states ``centre + axes @ z``, for each ``z`` from -1 to 1."""

    centre: Array
    axes: Array

    @classmethod
    def about(cls, states: Array, is_centred: bool = False) -> Box:
        """Return the smaller of the boxes along the states' own axes, and along their principal ones."""
        spread = states.std(axis=0)
        principal = spread[:, None] * np.linalg.eigh(np.atleast_2d(np.cov((states / spread).T)))[1]
        boxes = []
        for axes in (np.diag(spread), principal):
            z = np.linalg.solve(axes, states.T)
            low, high = (
                (-np.abs(z).max(axis=1), np.abs(z).max(axis=1)) if is_centred else (z.min(1), z.max(1))
            )
            boxes.append(cls(axes @ (high + low) / 2, axes * (high - low) / 2))
        return min(boxes, key=lambda each: each.volume)

    @property
    def volume(self) -> float:
        return float(abs(np.linalg.det(2 * self.axes)))

    def widened(self, factor: float) -> Box:
        return Box(self.centre, factor * self.axes)

    def samples(self, count: int) -> Array:
        return np.asarray(self.centre + (2 * evenly_spread(count, len(self.axes)) - 1) @ self.axes.T)


@dataclass(frozen=True)
class Basin:
    """The `states` fill the `box` evenly, and have these `fates` among the `orbits`.

    The `radius` is about that of the largest ball in it, whatever the window.
    """

    orbits: Orbits
    box: Box
    states: Array
    fates: Fates
    radius: float

    @property
    def volume(self) -> float:
        return self.box.volume * float(self.fates.returns.mean())


def basin_of(system: System, pause: Callable[[], None] = lambda: None) -> Basin:
    """It calls `pause`, which may raise. Raises `NoCandidate` if no states are seen to return."""
    if system.fingerprint not in _latest:
        found = _whole_basin(Orbits(system, pause=pause))
        _latest.clear()
        _latest[system.fingerprint] = replace(found, orbits=replace(found.orbits, pause=lambda: None))
    return _latest[system.fingerprint]


@np.errstate(all="ignore")
def _whole_basin(orbits: Orbits) -> Basin:
    system, (radius, scales) = orbits.system, _scales(orbits)
    least, sides = min(radius, scales.min()), scales / np.sqrt(system.energy.diagonal())
    orbits, core = replace(orbits, near=_NEAR * least), least / 2 * _rays(system, 100)
    if (box := _grown(orbits, core, sides)) is None:
        orbits = replace(orbits, frame=np.diag([1 / float(f"{each:.2g}") for each in _WINDOW * sides]))
        box = cast(Box, _grown(orbits, core, sides, must_end=True))
    return _sampled(orbits, box, radius, _count(system))


@np.errstate(all="ignore")
def basin_about_a_ball(
    system: System, pause: Callable[[], None], reach: float = 0.0, most: float = np.inf
) -> Basin:
    """Simulate only as much of the basin as the orbits from its largest ball need, up to the radius `most`.

    An orbit returns once it is within the `reach` of the equilibrium.
    """
    orbits = Orbits(system, reach, pause=pause)
    radius, scales = _scales(orbits)
    radius = min(radius, max(_WINDOW * scales.min(), _WINDOW * reach), most)
    orbits = replace(orbits, near=max(reach, _NEAR * radius))
    count = 512 * system.n
    fates = orbits.follow(states := radius * _rays(system, count) * np.linspace(0.5, 1, count)[:, None])
    radius = system.norm(states[~fates.returns]).min(initial=radius)
    path = np.vstack(
        [radius * _rays(system, count), orbits.follow(0.98 * radius * _rays(system, count)).visited]
    )
    box = Box.about(path, is_centred=True).widened(_ABOUT_THE_ORBITS)
    found = _sampled(replace(orbits, frame=np.linalg.inv(box.axes)), box, radius, _count(system) // 2)
    return replace(found, radius=system.norm(found.states[~found.fates.returns]).min(initial=radius))


def _count(system: System) -> int:
    return _SAMPLES.get(system.n, 2 * _SAMPLES[3])


def _rays(system: System, count: int) -> Array:
    return np.asarray(sample_directions(system.n, count) @ whitening(system.energy).T)


def _sampled(orbits: Orbits, box: Box, radius: float, count: int) -> Basin:
    orbits, states = replace(orbits, weights=np.linalg.inv(box.axes)), box.samples(count)
    if not (fates := orbits.follow(states)).returns.any():
        raise NoCandidate("no simulated solution returned")
    return Basin(orbits, box, states, fates, radius)


def _scales(orbits: Orbits) -> tuple[float, Array]:
    """Return the least norm at which a ray loses its states, and such a norm for the axis of each state."""
    system, n = orbits.system, orbits.system.n
    axes = np.diag(system.energy.diagonal() ** -0.5)
    rays = np.vstack([axes, -axes, _rays(system, _RAYS)])
    edges, has_begun = np.full(len(rays), np.inf), False
    for octaves in _OCTAVES:
        sizes = 2.0 ** np.arange(*octaves, 0.5)
        if sizes[0] > 10 * _ENDLESS * edges.min() or np.isfinite(edges[: 2 * n]).all():
            break
        is_open = np.isinf(edges)
        fates = orbits.follow(np.multiply.outer(sizes, rays[is_open]).reshape(-1, n), shrinking=1e-3)
        is_lost = ~(fates.returns | fates.is_undecided).reshape(len(sizes), -1)
        # Rounding may spoil the smallest sizes, so only those count that come after a whole octave returns.
        is_whole = np.asarray(fates.returns.reshape(len(sizes), -1).all(axis=1))
        counts = has_begun | np.maximum.accumulate(np.r_[False, is_whole[1:] & is_whole[:-1]])
        edges[is_open] = np.where(is_lost & counts[:, None], sizes[:, None], np.inf).min(axis=0)
        if (has_begun := counts[-1]) and fates.is_undecided.any():
            break
    if not has_begun:
        raise NoCandidate("in a simulation, not even the solutions that start near the equilibrium returned")
    scales = np.minimum(edges[:n], edges[n : 2 * n])
    known = scales[np.isfinite(scales)].max(initial=0) or edges.min()
    otherwise = known if known < np.inf else 2 * _bending_size(system, rays)
    return float(edges.min()), np.where(np.isfinite(scales), scales, otherwise)


def _bending_size(system: System, rays: Array) -> float:
    """Return the least norm, from 1 up, at which the equations are far from linear; or else 1."""
    rates = getattr(system, "members", [system])[0].rhs
    for size in 2.0 ** np.arange(30):
        linear = 1e3 * rates(1e-3 * size * rays)
        if np.any(system.norm(rates(size * rays) - linear) > system.norm(linear) / 2):
            return float(size)
    return 1.0


def _grown(orbits: Orbits, returned: Array, sides: Array, must_end: bool = False) -> Box | None:
    """Return a box that holds the basin, or None if that has no end, or ends only in long thin tails."""
    n = len(sides)
    far = 1e6 * sides * np.vstack([sample_directions(n), np.eye(n), -np.eye(n)])
    must_end = must_end or not orbits.are_allowed(far).any()
    of_a_ball, box = of_the_unit_ball(n) / 2**n, Box.about(returned)
    for growth in range(_GROWTHS):
        trial = box.widened(4 if growth < 2 else 1.8)
        fates = orbits.follow(states := trial.samples(1024 * n))
        returned = np.vstack([returned, states[fates.returns], fates.visited])
        before, box = box, Box.about(returned)
        is_thin = growth > 1 and trial.volume * fates.returns.mean() < _THIN * of_a_ball * box.volume
        if growth > 1 and box.volume < 1.1 * before.volume:
            return box.widened(1.08)
        if not must_end and (is_thin or np.any(np.abs(returned) > _ENDLESS * sides)):
            return None
    return box if must_end else None
