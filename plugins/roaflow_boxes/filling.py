"""Fits a V whose set fills as much as it can of the simulated basin.

The cost of an orbit falls along it, so the states of low cost form an invariant set. V is linear in its
coefficients. It must fall on that set and be above 1 beyond it, and it should be below 1 within. Later rounds
let V choose its own set: each sample keeps whichever of the two conditions it is nearer to meeting.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from roaflow import Array
from roaflow.ode.prove.boxes.framing import climbed
from roaflow.ode.simulate.basin import Basin
from roaflow_boxes.misses import least_misses
from roaflow_boxes.samples import Samples
from roaflow_boxes.shape import FittedShape, directions

Block = tuple[Array, Any]  # rows, and the ceiling of each


@dataclass(frozen=True)
class _Settings:
    shares: tuple[float, ...] = (0.99, 0.9, 0.7, 0.4, 0.1)  # of what is wanted, that the first set holds
    tries: int = 3  # with each of those
    sound: float = 0.85  # the level up to which V must fall, for a try to have succeeded
    settled: float = 1.0  # the same for the rounds to end, in four states or more, where samples miss more
    closing_in: float = 0.5  # or else the share of the first try's failures that the last may keep
    worthwhile: float = 1.004  # the least gain that counts
    weights: tuple[float, float] = (3, 30)  # on a miss of the fall's margin, and of a level
    levels: tuple[float, float] = (0.92, 1.04)  # that V should stay below within the set, and above beyond it
    far_miss: float = 0.3  # of the first of those, from which a state is slowly given up
    penalty: float = 0.03  # on the squares of Chebyshev's coefficients
    tether: float = 1.0  # the same on their change in a round, once the degree has been raised
    hunted: int = 100  # for each state, in each round
    spread: float = 0.1  # of the samples about a state at which a proof failed, over its size


SETTINGS = _Settings()


class Filled(NamedTuple):
    """No sample shows V to rise from any `inner` level up to the `level`. A higher `score` is better."""

    score: float
    level: float
    shape: FittedShape
    inner: float = 0.0


class Filling:
    """The whole basin is wanted, and a trial's score is the share of it in the set. `pause` may raise."""

    patience = 2  # rounds, which must gain something for another to follow

    def __init__(self, basin: Basin, degree: int, pause: Callable[[], None]) -> None:
        self._samples, self._pause = Samples(basin, degree, pause), pause
        self._wanted = np.flatnonzero(basin.fates.returns)
        self._coefficients, self._is_tethered = np.zeros(self._samples.values.shape[1]), False

    def trials(self, rounds: int) -> Iterator[Filled]:
        """Yield the V of each try, and then of up to so many more `rounds`, for as long as they gain."""
        scores = []
        for trial in self._tries():
            scores.append(trial.score)
            yield trial
        yield from self._rounds(rounds, scores)

    def raised(self, start: Filled, degree: int, rounds: int) -> Iterator[Filled]:
        """Go on with a higher degree. Fitted afresh, such a V would dip between the samples in each round."""
        self._samples.raise_degree(degree)
        self._coefficients, self._is_tethered = self._samples.coefficients_of(start.shape), True
        return self._rounds(rounds, [start.score])

    def _rounds(self, count: int, scores: list[float]) -> Iterator[Filled]:
        for number in range(count):
            yield (trial := self._refitted())
            scores.append(trial.score)
            if (
                number >= self.patience
                and trial.level > (SETTINGS.sound if self._samples.n < 4 else SETTINGS.settled)
                and max(scores) < SETTINGS.worthwhile * max(scores[: -self.patience])
            ):
                return

    def _tries(self) -> Iterator[Filled]:
        for share in SETTINGS.shares:
            highest = np.quantile(self._samples.costs[self._wanted], share)
            failures = []
            for _ in range(SETTINGS.tries):
                is_inside = self._samples.costs <= highest
                yield (trial := self._fitted(is_inside, 1.0 * is_inside[self._wanted]))
                failures.append(self._failures())
                if trial.level > SETTINGS.sound:
                    return
            if failures[-1] < SETTINGS.closing_in * failures[0]:
                return

    def _failures(self) -> int:
        """Count the samples in the set that are lost, or at which V rises."""
        samples = self._samples
        is_bad = np.isinf(samples.costs) | (samples.rises @ self._coefficients > 0)
        return int(np.sum(is_bad & (samples.values @ self._coefficients < 1)))

    def mended(self, trial: Filled, state: Array) -> list[Filled]:
        """Fit again, with samples about a `state` at which the proof of the `trial` failed."""
        samples, count = self._samples, SETTINGS.hunted * self._samples.n
        self._coefficients = samples.coefficients_of(trial.shape)
        y = state @ samples.to_y
        sizes = SETTINGS.spread * np.linalg.norm(y) * np.linspace(0, 1, count)[:, None] ** 2
        near = np.clip(y + sizes * directions(samples.random, count, samples.n), -1, 1)
        samples.simulate(near, samples.shape(self._coefficients))
        return [self._refitted(), self._refitted()]

    def _refitted(self) -> Filled:
        samples, (low, _) = self._samples, SETTINGS.levels
        V, rise = samples.values @ self._coefficients, samples.rises @ self._coefficients
        is_inside = np.isfinite(samples.costs) & ((V < 0.95) | ((rise < -0.5) & (V < 1.6)))
        return self._fitted(is_inside, 1 / (1 + np.maximum(V[self._wanted] - low, 0) / SETTINGS.far_miss))

    def _fitted(self, is_inside: Array, wishes: Array) -> Filled:
        last = self._coefficients
        penalty, anchor = (SETTINGS.tether, last) if self._is_tethered else (SETTINGS.penalty, 0 * last)
        self._coefficients = least_misses(
            *self._inequalities(is_inside, wishes), penalty, anchor, last, self._pause
        )
        return self._judged(self._samples.shape(self._coefficients))

    def _inequalities(self, is_inside: Array, wishes: Array) -> tuple[Array, Array]:
        """Return the rows and their ceilings. The `wishes` weigh the wanted samples."""
        samples, weight, (low, high) = self._samples, SETTINGS.weights[1], SETTINGS.levels
        inside, outside = samples.values[is_inside], samples.values[~is_inside]
        inside *= -weight / np.linalg.norm(inside, axis=1, keepdims=True)
        # Were V only just above 1 in the far corners of its box, it would dip between the samples.
        outside *= -weight / samples.remoteness(samples.y[~is_inside])[:, None]
        blocks = [
            *self._conditions_within(is_inside),
            (inside, 0.0),
            (outside, -weight * high),
            (wishes[:, None] * samples.values[self._wanted], wishes * low),
        ]
        ceilings = [np.broadcast_to(ceiling, len(rows)) for rows, ceiling in blocks]
        return np.vstack([rows for rows, _ in blocks]), np.concatenate(ceilings)

    def _conditions_within(self, is_inside: Array) -> list[Block]:
        return [(SETTINGS.weights[0] * self._samples.rises[is_inside], -SETTINGS.weights[0])]

    def _judged(self, shape: FittedShape) -> Filled:
        level = self._hunt(shape)
        return Filled(
            float(np.mean(self._samples.values[self._wanted] @ self._coefficients < level)), level, shape
        )

    def _hunt(self, shape: FittedShape, exempt: float = -np.inf) -> float:
        """Add the worst samples. Return the least V above the `exempt` level at which it fails."""
        samples, count = self._samples, SETTINGS.hunted * self._samples.n

        def badness(y: Array) -> tuple[Array, Array]:
            V, rise, rates = shape.rise(y, samples.equations)
            rise[samples.equations.is_map & (np.abs(y + rates).max(axis=1) >= 1)] = (
                np.nan
            )  # it leaves the box
            counts = (np.abs(y).max(axis=1) < 1) & (exempt < V)
            return V, np.where(counts, np.nan_to_num(rise / samples.fall_of_cost(y), nan=1.0), -np.inf)

        def failing(y: Array) -> Array:
            """Lead first to where V is below 1 and rises, and then down to its lowest level there."""
            V, bad = badness(y)
            return np.asarray(
                np.where(bad > 0, np.minimum(bad, 0.1) + 0.3 * (1 - V), 4 * bad) - 3 * np.maximum(V - 1, 0)
            )

        def ridge(y: Array) -> Array:
            V, bad = badness(y)
            return np.asarray(np.minimum(bad, 0.01) - 3 * np.maximum(V - 1, 0))

        def lowest_on(edge: Callable[[Array], Array]) -> Array:
            rays = samples.anywhere(20 * count)
            starts = rays[np.argsort(shape(edge(rays)))[: count // 2]]
            return edge(climbed(starts, lambda y: -shape(edge(y)), samples.random))

        known = samples.y[np.isfinite(samples.costs)]
        fresh = np.vstack([samples.anywhere(len(samples.y)), samples.near_the_middle(5 * count), known[::4]])
        fresh = np.vstack([fresh, samples.beside_the_orbits(2 * len(known))])
        fresh = fresh[shape(fresh) < 1.3]
        starts = fresh[np.argsort(-failing(fresh))[: 24 * count]]
        # The first few go to the worst place. The rest only find the nearest ridge, and so spread along it.
        worst = climbed(starts[:count], failing, samples.random)
        along = climbed(starts[::8], ridge, samples.random, 4)
        # Stiff equations can make V rise in a thin cone from the equilibrium, which few samples meet.
        nearby = climbed(samples.near_the_middle(count // 4), lambda y: badness(y)[1], samples.random, 4)
        worst = np.vstack([worst, along, nearby])
        edges = np.vstack([lowest_on(samples.on_faces), lowest_on(samples.on_limits)])
        samples.simulate(worst, shape)
        samples.add(edges, np.inf)
        V, bad = badness(worst)
        return float(min(V[bad >= 0].min(initial=SETTINGS.levels[1]), shape(edges).min()))
