"""The fit to a simulated basin, where only a ball is wanted: for a radius, and for a trap."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from roaflow import Array
from roaflow.ode.prove.boxes.framing import climbed
from roaflow.ode.simulate.basin import Basin
from roaflow.solvers.geometry import whitening
from roaflow_boxes.filling import SETTINGS as FILLING
from roaflow_boxes.filling import Block, Filled, Filling
from roaflow_boxes.shape import FittedShape, directions


@dataclass(frozen=True)
class _Settings:
    rays: int = 400  # for each state
    least_bound: float = 0.004  # of the radius, below which no smaller one is sought
    # For each try: the ball in which V may rise, over the solutions' reach; and the share of the wanted ball.
    tries: tuple[tuple[float, float], ...] = ((1.1, 0.95), (2, 0.8), (4, 0.6), (8, 0.4))
    first_level: float = 0.5  # of V in that ball, over the square of its share of the radius
    step: float = 0.85  # of the inner level and of the bound, in each round
    weight: float = 10  # on a miss of that bound
    least_ratio: float = 1.12  # of the radius to the bound, for a tight trap


SETTINGS = _Settings()


Worth = Callable[[float, float], float]  # of a trap, by its radius and its bound


def worth_of_a_tight_trap(radius: float, bound: float) -> float:
    return (radius > SETTINGS.least_ratio * bound) / bound


def worth_of_a_local_trap(radius: float, bound: float) -> float:
    return float((radius > bound) * radius / bound**0.5)


class BallFilling(Filling):
    """The largest ball of the basin is wanted, and a trial's score is its radius."""

    def __init__(self, basin: Basin, degree: int, pause: Callable[[], None]) -> None:
        super().__init__(basin, degree, pause)
        samples, first = self._samples, len(self._samples.y)
        rays = directions(samples.random, SETTINGS.rays * samples.n, samples.n)
        self._ball = rays @ whitening(basin.orbits.system.energy).T @ samples.to_y
        sizes = basin.radius * samples.random.random((3, len(rays), 1)) ** 0.2  # its edge matters most
        samples.simulate(np.vstack(sizes * self._ball))
        self._wanted = first + np.flatnonzero(np.isfinite(samples.costs[first:]))

    def _reach(self, shape: FittedShape, level: float) -> Array:
        """Return the norm at which V reaches the level, along each ray."""
        return shape.function(level).reach(self._ball @ self._samples.T.T)

    def _judged(self, shape: FittedShape) -> Filled:
        level = self._hunt(shape)
        return Filled(float(self._reach(shape, level).min()) if level > 0 else 0.0, level, shape)


class TrapFilling(BallFilling):
    """Solutions end within the `reach` of the centre. A trial's score is its `worth`.

    At first V need not fall in a ball about that, and from then on below an inner level. Each round asks
    for a lower level, and for a smaller ball about its set.
    """

    patience = 8

    def __init__(
        self, basin: Basin, degree: int, pause: Callable[[], None], reach: float, worth: Worth
    ) -> None:
        super().__init__(basin, degree, pause)
        self._worth = worth
        self._least_bound = max(SETTINGS.least_bound * basin.radius, 1.02 * reach)
        self._first_core, self._radius = max(reach, self._least_bound / 2), basin.radius

    def _norms(self, y: Array) -> Array:
        return self._samples.equations.norm(y @ self._samples.T.T)

    def _about_the_middle(self, low: float, high: float) -> Array:
        return self._ball * self._bound * self._samples.random.uniform(low, high, (len(self._ball), 1))

    def _tries(self) -> Iterator[Filled]:
        samples = self._samples
        for core, share in SETTINGS.tries:
            for _ in range(FILLING.tries - 1):
                self._inner, self._bound = 0.0, min(core * self._first_core, 0.8 * self._radius)
                samples.simulate(self._about_the_middle(1, 3))
                is_inside = samples.costs <= np.quantile(samples.costs[self._wanted], share)
                yield (trial := self._fitted(is_inside, 1.0 * is_inside[self._wanted]))
                if trial.level > max(FILLING.sound, 1.2 * trial.inner):
                    return

    def _conditions_within(self, is_inside: Array) -> list[Block]:
        samples, weight = self._samples, FILLING.weights[1]
        if not self._inner:
            may_rise, level = (
                self._norms(samples.y) < self._bound,
                SETTINGS.first_level * (self._bound / self._radius) ** 2,
            )
            return [
                *super()._conditions_within(is_inside & ~may_rise),
                (weight * samples.values[may_rise] / level, weight),
            ]
        step = SETTINGS.step if self._is_sound else 0.96
        bound = max(step * min(self._bound, self._radius), self._least_bound)
        level = self._inner * max(min(bound / self._bound, 1.0), step)
        V, rise = samples.values @ self._coefficients, samples.rises @ self._coefficients
        may_rise = is_inside & (level > V) & (rise > -1)
        return [
            *super()._conditions_within(is_inside & ~may_rise),
            (weight * samples.values[may_rise] / level, weight),
            (-SETTINGS.weight * samples.rows(bound * self._ball) / level, -SETTINGS.weight),
        ]

    def _judged(self, shape: FittedShape) -> Filled:
        samples = self._samples

        def rising(y: Array) -> Array:
            V, rise, _ = shape.rise(y, samples.equations)
            is_inner = min(1.3 * self._inner, 0.8) > V if self._inner else self._norms(y) < 1.2 * self._bound
            return np.where((rise >= 0) & is_inner, V, -np.inf)

        near = self._about_the_middle(0, 2)
        tried = np.vstack(
            [near, samples.y[np.isfinite(samples.costs) & (samples.rises @ self._coefficients > 0)]]
        )
        worst = climbed(tried[np.argsort(-rising(tried))[: FILLING.hunted]], rising, samples.random)
        self._inner = max(1.02 * rising(worst).max(), shape(self._least_bound * self._ball).min() / 2, 1e-12)
        self._bound = float(np.nan_to_num(self._reach(shape, self._inner).max(), posinf=self._bound))
        samples.simulate(np.vstack([worst, near]), shape)
        level = self._hunt(shape, 1.05 * self._inner)
        self._is_sound = level > FILLING.sound
        radius = float(self._reach(shape, level).min()) if level > 1.2 * self._inner else 0.0
        return Filled(self._worth(radius, self._bound), level, shape, self._inner)
