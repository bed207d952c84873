"""Follows thousands of orbits at once, each with a step of its own, to see which of them return.

Inside this file a state is a column. The steps are Bogacki and Shampine's, until most of the orbits that are
left are stiff. From then on they are Rosenbrock's, with the coefficients of Shampine and Reichelt.
A map takes its own steps, unless those are so short that a flow follows it closely.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from roaflow.ode.model.system import System
from roaflow.ode.prove.search_limits import search_limits_of
from roaflow.support.arrays import Array

_TOLERANCE, _SMALL = 5e-4, 0.02  # of each state, which counts as at least this share of its own largest
_STRETCHES = (32, 32, 64, 128, 256, 512, 1024, 2048)  # of steps, after each of which the orbits are judged
_NOTED_STEPS = (4, 8, 14, 22, 32, 48, 72, 110)
_PATIENCE = 10  # slowest decay times, before which no orbit is given up for not shrinking
_FAR = 1e9  # times its first norm, at which an orbit has run away
_STIFF = 1.5  # a step times the fastest rate, from which stability holds the steps back
_SHORT = 0.03  # the fastest rate of a map, below which a flow stands for it
_GAMMA = 1 / (2 + 2**0.5)

Rates = Callable[[Array], Array]


class Fates(NamedTuple):
    """Each start has one of the `costs`: the integral of a square along its orbit, or infinity if it is lost.

    One that `is_undecided` was still on its way when the steps ran out, and counts as lost.
    The `visited` states lie along the orbits that return.
    """

    costs: Array
    is_undecided: Array
    visited: Array

    @property
    def returns(self) -> Array:
        return np.isfinite(self.costs)


@dataclass(frozen=True)
class Orbits:
    """An orbit returns if it comes `near` the equilibrium, within the limits, at each end of any range.

    With a `frame`, each entry of ``frame @ x`` must also stay between -1 and 1.
    The square in its cost is that of ``weights @ x``.
    """

    system: System
    near: float = 0.0
    frame: Array | None = None
    weights: Array | None = None
    pause: Callable[[], None] = field(default=lambda: None)

    def are_allowed(self, states: Array) -> Array:
        allowed = np.isfinite(states.sum(axis=1))
        if self.frame is not None:
            allowed &= np.abs(self.frame @ states.T).max(axis=0) < 1
        for limit in self._limits:
            allowed &= limit(states) < 0
        return np.asarray(allowed)

    @functools.cached_property
    def _limits(self) -> tuple[Any, ...]:
        return *search_limits_of(self.system), *self.system.search_limits

    @np.errstate(all="ignore")
    def follow(self, starts: Array, shrinking: float = 0.0) -> Fates:
        """The `starts` are rows. An orbit also returns once its norm has fallen by the factor `shrinking`."""
        costs = np.where(self.are_allowed(starts), 0.0, np.inf)
        is_undecided, visited, owners = np.zeros(len(starts), bool), [starts[:0]], [np.zeros(0, int)]
        for member in getattr(self.system, "members", [self.system]):
            places = np.flatnonzero(np.isfinite(costs))
            is_flow = not member.is_map or member.fastest_rate < _SHORT
            swarm = (_Swarm if is_flow else _Iterates)(self, member, starts[places], shrinking)
            costs[places] = np.maximum(costs[places], swarm.costs)
            is_undecided[places[swarm.places]] = True
            visited += swarm.visited
            owners += [places[each] for each in swarm.owners]
        return Fates(costs, is_undecided, np.vstack(visited)[np.isfinite(costs[np.concatenate(owners)])])


class _Swarm:
    """The orbits of one `member` of the ranges. Those still on their way began at these `places`."""

    _OWN = "places _x _slope _step _time _cost _goal _far _largest _peak _longest"  # an entry for each orbit
    _stretches: tuple[int, ...] = _STRETCHES

    def __init__(self, orbits: Orbits, member: System, starts: Array, shrinking: float) -> None:
        self._orbits, self._member = orbits, member
        self.costs, self.places = np.full(len(starts), np.inf), np.arange(len(starts))
        self.visited, self.owners = list[Array](), list[Array]()
        self._x = np.ascontiguousarray(starts.T)
        self._slope, self._largest, size = self._rates(self._x), np.abs(self._x), self._norm(self._x)
        self._goal, self._far = np.maximum(orbits.near, shrinking * size), _FAR * size
        self._step = np.nan_to_num(0.02 * size / self._norm(self._slope), posinf=1.0)
        self._time, self._cost, self._peak, self._longest = np.zeros((4, len(starts)))
        self._advance = _explicit_step
        self._run()

    def _rates(self, x: Array) -> Array:
        """The flow with the rates of half a step before follows a map to the second order.

        Across a jump, those rates would hold an orbit that the map lets go.
        """
        rates = self._member.rhs(x.T)
        if self._member.is_map and not self._member.has_jumps:
            rates = self._member.rhs(x.T - rates / 2)
        return np.ascontiguousarray(rates.T)

    def _norm(self, x: Array) -> Array:
        return np.asarray(np.sqrt(np.sum(self._member.energy @ x * x, axis=0)))

    def _run(self) -> None:
        rate, taken = abs(self._member.decay_rate), 0
        patience = _PATIENCE / rate if rate > 1e-9 * self._member.fastest_rate else 0.0
        for steps in self._stretches:
            earlier_peaks = np.zeros(len(self.costs))
            earlier_peaks[self.places], self._peak = self._peak, 0 * self._peak
            for _ in range(steps):
                if not len(self.places):
                    return
                self._orbits.pause()
                self._take_a_step()
                if (taken := taken + 1) in _NOTED_STEPS:
                    self.visited.append(self._x.T)
                    self.owners.append(self.places)
                if taken % 16 == 0 and self._advance is _explicit_step and self._are_most_stiff():
                    self._advance = _implicit_step
            has_shrunk = self._peak < 0.98 * earlier_peaks[self.places]
            self._keep(has_shrunk | (self._time < patience) | (taken < 128))

    def _are_most_stiff(self) -> bool:
        """Estimate the fastest rate of a few orbits, by three steps of the power method."""
        x, slope, step = (
            each[..., :: 1 + len(self.places) // 64] for each in (self._x, self._slope, self._step)
        )
        way, nudge = np.random.default_rng(0).normal(size=x.shape), 1e-7 * self._norm(x)
        for _ in range(3):
            way = (self._rates(x + nudge * way / self._norm(way)) - slope) / nudge
        return bool(2 * np.sum(self._norm(way) * step > _STIFF) > len(step))

    def _move(self) -> tuple[Array, Array]:
        """Try a step of each orbit, and choose its next. Return the time taken, and the states on the way."""
        x, step = self._x, self._step
        sizes = np.maximum(np.abs(x), _SMALL * self._largest)
        new, slope, miss = self._advance(self._rates, x, self._slope, step, sizes)
        error = np.max(np.abs(miss) / (np.maximum(sizes, np.abs(new)) + 1e-300), axis=0) / _TOLERANCE
        # An orbit that slides along a jump would otherwise take ever shorter steps.
        shortest = 0.01 * self._longest * self._member.has_jumps
        is_taken = (error <= 1) | (np.isfinite(error) & (step <= shortest))
        self._x, self._slope = np.where(is_taken, new, x), np.where(is_taken, slope, self._slope)
        growth = np.nan_to_num(np.clip(0.85 * error ** (-1 / 3), 0.2, 4), nan=0.2)
        self._step = np.maximum(step * growth, shortest * np.isfinite(error))
        return np.where(is_taken, step, 0.0), (x + self._x) / 2

    def _take_a_step(self) -> None:
        (taken, on_the_way), size = self._move(), self._norm(self._x)
        if (weights := self._orbits.weights) is not None:
            self._cost += taken * np.sum((weights @ on_the_way) ** 2, axis=0)
        self._time += taken
        self._largest, self._peak = np.maximum(self._largest, np.abs(self._x)), np.maximum(self._peak, size)
        self._longest = np.maximum(self._longest, taken)
        is_allowed = self._orbits.are_allowed(self._x.T)
        has_returned = is_allowed & (size <= self._goal)
        self.costs[self.places[has_returned]] = self._cost[has_returned]
        # The steps shrink without end at a blow-up or at the edge of a domain, and grow without end at rest.
        is_moving = (self._step > 1e-9 * self._time) & (self._step < 1e60)
        self._keep(is_allowed & ~has_returned & (size < self._far) & is_moving)

    def _keep(self, is_kept: Array) -> None:
        if not is_kept.all():
            for name in self._OWN.split():
                setattr(self, name, getattr(self, name).compress(is_kept, axis=-1))


class _Iterates(_Swarm):
    """The orbits of a map, step by step."""

    _stretches = (*_STRETCHES, 4096, 8192, 16384)

    def _are_most_stiff(self) -> bool:
        return False

    def _move(self) -> tuple[Array, Array]:
        x, self._step = self._x, np.ones(len(self.places))
        self._x = x + self._member.rhs(x.T).T
        return self._step, x


def _explicit_step(rates: Rates, x: Array, slope: Array, step: Array, sizes: Array) -> tuple[Array, ...]:
    """Return the next state, its slope, and the error of the step."""
    second = rates(x + step / 2 * slope)
    third = rates(x + 0.75 * step * second)
    last = rates(new := x + step / 9 * (2 * slope + 3 * second + 4 * third))
    return new, last, step / 72 * (6 * second - 5 * slope + 8 * third - 9 * last)


def _implicit_step(rates: Rates, x: Array, slope: Array, step: Array, sizes: Array) -> tuple[Array, ...]:
    """Return the same as the explicit step. The Jacobian is taken by differences, so a kink does no harm."""
    units, nudges = np.eye(len(x)), 1e-7 * (sizes + 1e-6 * sizes.max(axis=0))
    columns = [
        (rates(x + np.outer(unit, each)) - slope) / each for unit, each in zip(units, nudges, strict=True)
    ]
    matrices = units - _GAMMA * step[:, None, None] * np.transpose(columns, (2, 1, 0))
    is_usable = np.abs(np.linalg.det(matrices)) > 0
    inverses = np.linalg.inv(np.where(is_usable[:, None, None], matrices, units))

    def solved(right: Array) -> Array:
        return np.asarray(np.einsum("kij,jk->ik", inverses, right))

    first = solved(slope)
    middle = rates(x + step / 2 * first)
    second = solved(middle - first) + first
    last = rates(new := x + step * second)
    third = solved(last - (6 + 2**0.5) * (second - middle) - 2 * (first - slope))
    return new, last, step / 6 * (first - 2 * second + third)
