"""Grows the ball inside ``V ≤ 1``, by fitting V on samples and hunting for worse samples.

At each sample, either V falls by a margin or ``V ≥ 1``. Fischer and Burmeister's function makes that one
smooth inequality. A round minimises the squares of what is violated, less the log of the radius, by Gauss and
Newton's method. The weight on the violations rises from round to round, and the steps shorten.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from roaflow import Array
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.ode.prove.boxes.framing import climbed
from roaflow.solvers.geometry import lyapunov_solution, whitening
from roaflow_boxes.shape import Equations, FittedShape, directions, unit


@dataclass(frozen=True)
class _Settings:
    margin: float = 0.03  # on -dV/dt, in units of the slowest decay rate times |y|²
    last_margin: float = 1e-4  # the same, once the fit is over
    worth_stretching: float = 1.015  # the gain from that, below which the wider margin stays
    growth: float = 1.3  # of the set in any direction, in one round
    brisk: float = 1.15  # the gain of a round, from which the search is still finding its size
    samples: int = 1200  # for each state
    hunted: int = 60  # for each state, in each round
    remembered: int = 24  # hunts, for which those are kept
    # In the first round of a degree and in its last: the weights on the violations, and on the change in V.
    weights: tuple[float, float] = (0.5, 50)
    stiffness: tuple[float, float] = (0.1, 2.0)
    rise_stiffness: float = 0.03  # on the relative change in dV/dt, beside that in V
    tightness: float = 0.03  # the worth of V on the old edge, which keeps the set from growing for nothing
    blurs: tuple[float, float] = (0.05, 3e-3)  # of the corner of a violation, in the first step and the last
    passes: int = 3  # of a fit and a hunt, in each round
    steps: int = 22  # of Gauss and Newton, in each pass
    mending: tuple[int, float] = (4, 0.6)  # rounds after a proof has failed, and how far on they begin
    least_level: float = 0.03  # of such a proof, below which a fit also begins from the proved set
    spread: float = 0.15  # of the samples about that failure, over its size
    thinnest: float = 4  # times the first set's ratio of peak to radius


SETTINGS = _Settings()


class SampledLevel(NamedTuple):
    """No sample shows V to rise up to the `level`, and that set seems to hold the `radius`."""

    radius: float
    level: float
    shape: FittedShape


class _Fit(NamedTuple):
    """Rows that take the coefficients to V and its rise at the samples, and to V outside and on the ball."""

    values: Array
    rises: Array
    outside: Array
    ball: Array


class Growth:
    """`pause` is called between steps, and may raise."""

    def __init__(self, system: GraphSystem, pause: Callable[[], None]) -> None:
        self._equations, self._pause, self._n = Equations(system, system.equilibrium), pause, system.n
        self._random, self._rate = np.random.default_rng(0), min(each.decay_rate for each in system.corners)
        self._hard: list[Array] = []  # states
        self._missed: list[Array] = []  # states that only a proof found, which are never forgotten
        self._to_ball = whitening(system.energy)
        self._linear_parts = np.array([each.A for each in system.corners])
        A = self._linear_parts.mean(axis=0)
        if system.is_map:  # by Cayley's transform, to the flow that has the same quadratic V
            A = np.linalg.solve(np.eye(self._n) + A / 2, A)
        shift = min(self._rate, -np.linalg.eigvals(A).real.max()) / 8
        T = whitening(lyapunov_solution(A + shift * np.eye(self._n), system.energy))
        sides = np.linalg.svd(np.linalg.solve(self._to_ball, T), compute_uv=False)
        self._thinnest = SETTINGS.thinnest * sides[0] / sides[-1]
        self._first_axes = T * self._first_size(T / sides[-1]) / sides[-1]

    def first(self) -> SampledLevel:
        """Try the V of the linear equations, on ever smaller sets until it falls on a fair part of one."""
        for shrinking in 30.0 ** np.arange(6):
            if (trial := self.trial(FittedShape.round(self._first_axes / shrinking))).radius:
                break
        return trial

    def _first_size(self, T: Array) -> float:
        """Return the size at which the equations leave their linear part, or at which a limit is met."""
        rays = self._rays(200) @ T.T
        sizes, inverse = np.geomspace(1e-9, 1e9, 55), np.linalg.inv(T)
        slopes = [self._equations.rates(size * rays) @ inverse.T / size for size in sizes]
        changes = np.array([np.abs(b - a).max() / np.abs(a).max() for a, b in itertools.pairwise(slopes)])
        # Rounding spoils the smallest sizes, far from the origin.
        linear = int(np.argmax(changes < 1e-3))
        bends = np.nan_to_num([np.abs(each - slopes[linear]).max() for each in slopes[linear:]], nan=np.inf)
        # A bounded term may bend them a little less than that, and only at its own size.
        enough = self._rate if bends.max() >= self._rate else max(bends.max() / 2, 1e-2 * self._rate)
        return float(sizes[linear + np.argmax(bends >= enough)] / 2) if bends.max() >= enough else 1e3

    def _rays(self, count: int) -> Array:
        return directions(self._random, count, self._n)

    def _badness(self, shape: FittedShape, y: Array) -> tuple[Array, Array, Array]:
        """Return V, by how much it fails to fall, and the rates. Where those are undefined it fails badly."""
        V, rise, rates = shape.rise(y, self._equations)
        return V, np.nan_to_num(rise / self._scale(y), nan=1e3, posinf=1e3) + SETTINGS.margin, rates

    def _scale(self, y: Array) -> Array:
        return np.asarray(self._rate * np.sum(y * y, axis=1))

    def _around(self, shape: FittedShape, count: int, farthest: float) -> Array:
        """Return samples up to so many times the set, and more of them towards its edge."""
        rays = self._rays(count)
        return np.asarray(rays * (shape.reach(rays) * farthest * self._random.random(count) ** 0.45)[:, None])

    def _hunted(self, points: Array, score: Callable[[Array], Array], count: int) -> Array:
        scores = np.nan_to_num(score(points), nan=-np.inf)
        return climbed(points[np.argsort(-scores)[:count]], score, self._random)

    def _on_the_ball(self, shape: FittedShape, level: float = 1.0) -> tuple[Array, float]:
        """Return rays of the norm 1, with those along which the set is nearest; and how near that is."""
        to_y = np.linalg.solve(shape.T, self._to_ball).T

        def nearness(rays: Array) -> Array:
            y = unit(rays) @ to_y
            return -shape.reach(unit(y), level) / np.linalg.norm(y, axis=1)

        rays = self._rays(SETTINGS.samples * self._n // 4)
        nearest = unit(self._hunted(rays, nearness, SETTINGS.hunted))
        return np.vstack([nearest, rays]) @ to_y, -float(nearness(nearest).max())

    def stretched(self, best: SampledLevel) -> SampledLevel:
        """Take the same V out to where it barely falls. The fit keeps more margin than a proof needs."""
        wider = SETTINGS.growth**2
        shape = replace(best.shape, coefficients=best.shape.coefficients / wider)
        trial = self.trial(shape, SETTINGS.last_margin)
        return trial if trial.radius > SETTINGS.worth_stretching * best.radius else best

    def trial(self, shape: FittedShape, margin: float = SETTINGS.margin) -> SampledLevel:
        def lowness(y: Array) -> Array:
            V, badness, _ = self._badness(shape, y)
            is_near = np.linalg.norm(y, axis=1) < 1.2 * shape.reach(unit(y))
            return -np.where(
                is_near, V + 3 * np.maximum(0.7 - (badness - SETTINGS.margin + margin) / margin, 0), np.inf
            )

        randoms = self._around(shape, 2 * SETTINGS.samples * self._n, 1.1)
        samples = np.vstack([randoms, self._least_damped(shape), *self._recalled(shape)])
        lowest = self._hunted(samples, lowness, SETTINGS.hunted * self._n)
        self._hard.append(lowest @ shape.T.T)
        level = min(-float(lowness(lowest).max()), 1.0)
        return SampledLevel(self._on_the_ball(shape, level)[1] if level > 1e-3 else 0.0, level, shape)

    def _least_damped(self, shape: FittedShape) -> Array:
        """Return small points at which the quadratic part of V falls least. Random ones can miss those."""
        P = shape.function().polynomial.quadratic_form
        J = np.linalg.inv(shape.T) @ self._linear_parts @ shape.T
        halves = P @ J + self._equations.is_map * J.swapaxes(1, 2) @ P @ J / 2
        worst = 0.01 * np.linalg.eigh(halves + halves.swapaxes(1, 2))[1][:, :, -1]
        return np.vstack([worst, -worst])

    def _recalled(self, shape: FittedShape) -> list[Array]:
        del self._hard[: -SETTINGS.remembered]
        return [each @ np.linalg.inv(shape.T).T for each in self._hard + self._missed]

    def mended(self, shape: FittedShape, state: Array, level: float) -> list[SampledLevel]:
        """Fit again, with samples about a `state` at which V rises. It falls up to the `level`."""
        starts = [shape]
        if level < SETTINGS.least_level:  # a few rounds may not shrink the set that far
            proved = replace(shape, coefficients=shape.coefficients / level)
            starts.append(proved.moved(level**0.5 * np.eye(self._n)))
        return [self._fitted_about(state, start) for start in starts]

    def _fitted_about(self, state: Array, shape: FittedShape) -> SampledLevel:
        y, count = np.linalg.solve(shape.T, state), SETTINGS.hunted * self._n
        offsets = self._rays(count) * np.linspace(0, SETTINGS.spread * np.linalg.norm(y), count)[:, None]
        self._missed.append((y + offsets) @ shape.T.T)
        return max(self.rounds(shape, *SETTINGS.mending), key=lambda each: each.radius)

    def rounds(self, shape: FittedShape, count: int, first_share: float = 0.0) -> Iterator[SampledLevel]:
        """A round does not count while the radius still grows nearly as fast as the set may."""
        shares, spare, radius = list(np.linspace(first_share, 1, count)), count * (shape.degree == 2), 0.0
        while shares:
            share, before = shares.pop(0), shape
            self._pause()
            weight, stiffness = (
                low * (high / low) ** share for low, high in (SETTINGS.weights, SETTINGS.stiffness)
            )
            with contextlib.suppress(np.linalg.LinAlgError):
                shape = self._stepped(shape, weight, stiffness)
                edge = (rays := self._rays(500 * self._n)) * shape.reach(rays)[:, None]
                shape = shape.moved(np.linalg.cholesky(edge.T @ edge * self._n / len(edge)))
            yield (trial := self.trial(shape))
            if trial.level < 0:  # V has gone negative between its samples, and may never recover
                shape = before
            if spare and trial.radius > SETTINGS.brisk * radius:
                shares.insert(0, share)
                spare -= 1
            radius = max(radius, trial.radius)

    def _stepped(self, start: FittedShape, weight: float, stiffness: float) -> FittedShape:
        """Fit V, add its worst samples, and fit again, so that no step rests on a gap between samples."""
        samples = self._around(start, SETTINGS.samples * self._n, SETTINGS.growth)
        samples[::8] *= 0.05  # these stand for the quadratic part
        ball, radius = self._on_the_ball(start)
        fit = self._fit(
            start, np.vstack([samples, *self._recalled(start)]), self._outside(start, radius), radius * ball
        )
        rays = self._rays(SETTINGS.samples)
        gain = np.r_[1, SETTINGS.tightness * start.rows(rays * start.reach(rays)[:, None]).mean(axis=0)]
        step, shape = np.zeros(1 + len(start.coefficients)), start
        for number in range(SETTINGS.passes):
            if number:
                worst, lowest = self._worst(shape, start, samples), self._lowest_outside(shape, start)
                nearest = self._on_the_ball(shape)[0][: SETTINGS.hunted]
                fit = _Fit(
                    *map(np.vstack, zip(fit, self._fit(start, worst, lowest, radius * nearest), strict=True))
                )
            step = _improved(start, fit, gain, step, weight, stiffness)
            shape = replace(start, coefficients=start.coefficients + step[1:])
        return shape

    def _worst(self, shape: FittedShape, start: FittedShape, samples: Array) -> Array:
        def violation(y: Array) -> Array:
            V, badness, _ = self._badness(shape, y)
            is_near = np.linalg.norm(y, axis=1) < SETTINGS.growth * start.reach(unit(y))
            return np.where(is_near, _both(badness, 1 - V), -np.inf)

        worst = self._hunted(samples, violation, SETTINGS.hunted * self._n)
        self._hard.append(worst @ shape.T.T)
        return worst

    def _fit(self, shape: FittedShape, y: Array, outside: Array, ball: Array) -> _Fit:
        rates = self._badness(shape, y)[2]
        is_defined = np.isfinite(rates).all(axis=1)
        inside = y[is_defined]
        rises = (
            shape.rows_of_rise(inside, rates[is_defined], self._equations.is_map)
            / self._scale(inside)[:, None]
        )
        forbidden = np.vstack([shape.rows(y[~is_defined]) / 1.005, shape.rows(outside) / 1.05])
        return _Fit(shape.rows(inside), rises, forbidden, shape.rows(ball))

    def _outside(self, shape: FittedShape, radius: float) -> Array:
        """Return points just beyond the set, which it must not reach in one round."""
        rays = self._rays(SETTINGS.samples * self._n // 3)
        farthest = self._thinnest * radius / self._equations.norm(rays @ shape.T.T)
        near = rays * np.minimum(SETTINGS.growth * shape.reach(rays), farthest)[:, None]
        return np.vstack([near, self._far(shape)[0]])

    def _far(self, shape: FittedShape) -> tuple[Array, float]:
        """Return points from beyond the set to as far as the corners of its box, and how far that is."""
        rays = self._rays(SETTINGS.samples * self._n // 3)
        reach = shape.reach(rays)
        near, corner = (
            SETTINGS.growth * reach,
            1.25 * np.linalg.norm(np.abs(rays * reach[:, None]).max(axis=0)),
        )
        return rays * (near + self._random.random(len(rays)) * np.maximum(corner - near, 0))[:, None], float(
            corner
        )

    def _lowest_outside(self, shape: FittedShape, start: FittedShape) -> Array:
        """A second piece of ``V ≤ 1`` in the box could never be proved."""
        far, corner = self._far(start)

        def lowness(y: Array) -> Array:
            length = np.linalg.norm(y, axis=1)
            is_far = (SETTINGS.growth * start.reach(unit(y)) < length) & (length < corner)
            return np.where(is_far, -shape(y), -np.inf)

        lowest = self._hunted(far, lowness, SETTINGS.hunted)
        return lowest[np.isfinite(lowness(lowest))]


def _length(a: Array, b: Array | float) -> Array:
    """NumPy's `hypot` takes many times as long."""
    return np.asarray(np.sqrt(a * a + b * b))


def _both(a: Array, b: Array) -> Array:
    """This is positive just where both are."""
    return np.asarray(a + b - _length(a, b))


def _positive(values: Array, blur: float) -> Array:
    """Round the corner of the positive part, so that a step feels the samples that it nearly violates."""
    return np.asarray((values + _length(values, 2 * blur)) / 2)


def _improved(shape: FittedShape, fit: _Fit, gain: Array, z: Array, weight: float, stiffness: float) -> Array:
    """Improve the unknowns `z`: the log of the ball's growth, and the change in the coefficients."""
    degrees, count = shape.degrees, len(fit.values)
    metric = np.eye(1 + len(degrees))
    relative = fit.rises / (1 + np.abs(fit.rises @ shape.coefficients))[:, None]
    metric[1:, 1:] *= 1e-9
    metric[1:, 1:] += (fit.values.T @ fit.values + SETTINGS.rise_stiffness * relative.T @ relative) / count
    rows = np.vstack([fit.rises, fit.values, fit.outside])

    def violations(z: Array, linear: Array) -> Array:
        """The `linear` parts are the `rows` times the coefficients."""
        rises, values, outside = linear[:count], linear[count : 2 * count], linear[2 * count :]
        on_ball = fit.ball @ ((shape.coefficients + z[1:]) * np.exp(z[0] * degrees))
        return np.concatenate([_both(rises + SETTINGS.margin, 1 - values), 1 - outside, on_ball - 1])

    def loss(z: Array, residuals: Array, blur: float) -> float:
        positive = _positive(residuals, blur)
        return float(weight * (positive @ positive) - gain @ z + stiffness * z @ metric @ z)

    residuals = violations(z, linear := rows @ (shape.coefficients + z[1:]))
    for blur in np.geomspace(*SETTINGS.blurs, SETTINGS.steps) / np.sqrt(weight):
        is_near = residuals > -8 * blur
        bad, low, high = map(np.flatnonzero, np.split(is_near, [count, count + len(fit.outside)]))
        a, b = linear[bad] + SETTINGS.margin, 1 - linear[count + bad]
        by_rise, by_value = 1 - np.array([a, b])[:, :, None] / _length(a, b)[:, None]
        by_samples = by_rise * rows[bad] - by_value * rows[count + bad]
        grown = fit.ball[high] * np.exp(z[0] * degrees)
        by_growth = np.r_[np.zeros(len(bad) + len(low)), grown @ ((shape.coefficients + z[1:]) * degrees)]
        slopes = np.column_stack([by_growth, np.vstack([by_samples, -fit.outside[low], grown])])
        positive, root = _positive(residuals[is_near], blur), _length(residuals[is_near], 2 * blur)
        bent = slopes * np.sqrt((positive / root) ** 2 + 2 * blur**2 * positive / root**3)[:, None]
        downhill = gain / 2 - weight * (positive**2 / root) @ slopes - stiffness * metric @ z
        step = np.linalg.solve(weight * (bent.T @ bent) + stiffness * metric, downhill)
        before, change = loss(z, residuals, blur), rows @ step[1:]
        for length in 0.4 ** np.arange(8):
            trial = z + length * step, linear + length * change
            if loss(trial[0], after := violations(*trial), blur) < before:
                (z, linear), residuals = trial, after
                break
    return z
