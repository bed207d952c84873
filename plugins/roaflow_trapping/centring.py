"""Moves the centre and the form: until every direction is damped, and then to the least ball."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import logsumexp, softmax

from roaflow import Array, Run
from roaflow.ode.prove.tensor import cubic_bound
from roaflow.solvers.descent import Descent
from roaflow.solvers.geometry import transform_quadratic, whitening
from roaflow_trapping.forms import FormSpan
from roaflow_trapping.quadratic import CentreTrial, Quadratic, Slopes
from roaflow_trapping.settings import SETTINGS

Valued = tuple[float, Slopes]


def _mixed(weights: Any, slopes: Sequence[Slopes]) -> Slopes:
    return Slopes(*(np.tensordot(weights, each, 1) for each in zip(*slopes, strict=True)))


def _largest(logs: Sequence[Valued], p: float) -> Valued:
    """The log of the p-norm."""
    values = p * np.array([value for value, _ in logs])
    return logsumexp(values) / p, _mixed(softmax(values), [slopes for _, slopes in logs])


class Centring:
    """Holds the centre `m` and the form `P`. Each round measures its steps by those that it begins with."""

    def __init__(self, corners: list[Quadratic], forms: FormSpan, run: Run) -> None:
        self._corners, self.forms, self._run = corners, forms, run
        self.m, self.P = np.zeros(len(forms.start)), forms.start

    def trials(self) -> list[CentreTrial]:
        return [CentreTrial(each, self.m, self.P) for each in self._corners]

    def natural_length(self) -> float:
        """The ``√V`` at which φ rivals the linear part."""
        T, trial = whitening(self.P), self.trials()[0]
        rays = np.random.default_rng(0).normal(size=(8, len(T))) @ T.T / np.sqrt(len(T))
        size = np.linalg.norm(self._corners[0].system.phi(rays) @ self.P @ T) / 8**0.5
        push = np.linalg.norm(trial.d @ self.P @ T)
        if size == 0:
            return float(push / trial.speed) if push and trial.speed else 1.0
        return float(trial.speed / size or np.sqrt(push / size) or 1.0)

    def _descend(
        self,
        objective: Callable[[list[CentreTrial]], Valued],
        length: float,
        is_enough: Callable[[], bool] = lambda: False,
    ) -> None:
        m, P, T, span = self.m, self.P, whitening(self.P), self.forms.span
        if len(span):  # an orthonormal basis, as P measures
            flat = (T.T @ span @ T).reshape(len(span), -1)
            span = np.linalg.qr((flat / np.linalg.norm(flat, axis=1, keepdims=True)).T)[0].T.reshape(
                span.shape
            )
            span = P @ T @ span @ T.T @ P

        def move(x: Array) -> None:
            change = np.tensordot(x[len(m) :], span, 1)
            self.m, self.P = m + length * T @ x[: len(m)], P + (change + change.T) / 2

        def function(x: Array) -> tuple[float, Array]:
            move(x)
            value, slopes = objective(self.trials())
            return value, np.r_[length * slopes.m @ T, np.tensordot(span, slopes.P, 2)]

        descent, values = Descent(np.zeros(len(m) + len(span)), SETTINGS.remembered), []
        try:
            for value in itertools.islice(descent.steps(function), SETTINGS.steps):
                self._run.checkpoint()
                values.append(value)
                if is_enough() or (len(values) > 10 and values[-11] - value < SETTINGS.least_gain):
                    break
        finally:
            move(descent.x)

    def is_damped(self) -> bool:
        return all(each.rates[0] > 1e-9 * each.speed for each in self.trials())

    def settle(self) -> None:
        """Begin at the centre with the least Jacobian, which is the same wherever the origin was."""
        system, T = self._corners[0].system, whitening(self.P)
        effects = 2 * transform_quadratic(system.S, T, T.T @ self.P).reshape(-1, len(T))
        pull = -(T.T @ self.P @ system.A @ T).ravel() @ effects
        self.m = T @ np.linalg.lstsq(effects.T @ effects, pull, rcond=1e-6)[0]

    def damp(self) -> bool:
        """Seek a centre about which the linear part drains V, at every corner."""

        def growth(trials: list[CentreTrial], sharpness: float, speeds: Array) -> Valued:
            exponents = np.array([-each.rates for each in trials]) * sharpness / speeds[:, None]
            shares = softmax(exponents) / speeds[:, None]
            slopes = _mixed(
                np.full(len(trials), sharpness), list(map(CentreTrial.growth_slopes, trials, shares))
            )
            return logsumexp(exponents), slopes

        for number in range(SETTINGS.damping_rounds):
            if self.is_damped():
                return True
            m, P, speeds = self.m, self.P, np.array([each.speed or 1.0 for each in self.trials()])
            objective = functools.partial(growth, sharpness=16 * 3.0**number, speeds=speeds)
            self._descend(objective, self.natural_length(), self.is_damped)
            if self.is_damped():
                self._draw_back(m, P)
        return self.is_damped()

    def _draw_back(self, m: Array, P: Array) -> None:
        """A step may go far past the first centre that damps. Take the point on its way with the least R."""
        ends, levels = (self.m - m, self.P - P), {}
        for share in 0.8 ** np.arange(40):
            self.m, self.P = m + share * ends[0], P + share * ends[1]
            if not self.is_damped():
                break
            levels[share] = self._noises(0)[1]
        share = min(levels, key=levels.__getitem__, default=1.0)
        self.m, self.P = m + share * ends[0], P + share * ends[1]

    def _noises(self, share: float) -> tuple[list[Array], float]:
        """A covariance for each corner, and the largest R as it stands."""
        trials, shape = self.trials(), np.linalg.inv(self.P)
        floor = SETTINGS.least_bound * self.natural_length()
        R = max(np.exp(each.level((floor * each.rates[0]) ** 2 * shape)[0]) for each in trials)
        return [(max(share * R, floor) * each.rates[0]) ** 2 * shape / len(shape) for each in trials], float(
            R
        )

    def _stretch(self, p: float) -> Valued:
        """The log of how far ``V ≤ 1`` reaches, in the model's norm."""
        T = whitening(self.P)
        sizes, axes = np.linalg.eigh(T.T @ self._corners[0].system.energy @ T)
        logs, axes = p * np.log(np.maximum(sizes, 1e-300)), T @ axes
        return logsumexp(logs) / (2 * p), Slopes(0 * self.m, -(axes * softmax(logs)) @ axes.T / 2)

    def shrink(self, is_lossless: bool) -> bool:
        """Seek the least ball. False if the cubic term leaves no shell on which V falls."""
        for share, p in SETTINGS.stages:
            noises, R = self._noises(share)
            roughness = None if is_lossless else self._roughness(R)
            if roughness and not self._open_the_shell(noises, roughness, R):
                return False
            self._descend(functools.partial(self._log_bound, noises=noises, roughness=roughness, p=p), R)
        return True

    def _roughness(self, R: float) -> Callable[[int, CentreTrial], Valued]:
        """``log κ`` of a corner: a Frobenius norm, scaled to the sharper bound that the proof uses."""
        trials, nothing = self.trials(), Slopes(0 * self.m, 0 * self.P)
        sharp = [-np.log(reach) for reach, _ in self.cubic_bounds(R)]
        if not len(self.forms.span):
            return lambda index, trial: (sharp[index], nothing)
        offsets = [known - each.roughness()[0] for known, each in zip(sharp, trials, strict=True)]

        def scaled(index: int, trial: CentreTrial) -> Valued:
            if offsets[index] > 0:  # the reach was capped, as this corner has next to no cubic term
                return sharp[index], nothing
            value, slopes = trial.roughness()
            return value + offsets[index], slopes

        return scaled

    def cubic_bounds(self, R: float) -> list[Any]:
        pairs = zip(self._corners, self.trials(), strict=True)
        return [
            cubic_bound(each.system.replace(A=trial.J), self.P, SETTINGS.widest_shell * R)
            for each, trial in pairs
        ]

    def _open_the_shell(self, noises: list[Array], roughness: Any, R: float) -> bool:
        """V falls on a shell only if ``4 κ R < 1``."""

        def crowding(trials: list[CentreTrial]) -> Valued:
            parts = [(trial.level(noises[i])[::2], roughness(i, trial)) for i, trial in enumerate(trials)]
            return _largest([(np.log(4) + a[0] + b[0], _mixed([1, 1], [a[1], b[1]])) for a, b in parts], 64)

        def is_roomy() -> bool:
            return bool(crowding(self.trials())[0] < np.log(SETTINGS.roomy))

        if not is_roomy():
            self._descend(crowding, R, is_roomy)
        return bool(crowding(self.trials())[0] < 0)

    def _log_bound(self, trials: list[CentreTrial], noises: list[Array], roughness: Any, p: float) -> Valued:
        levels: list[Valued] = []
        for index, trial in enumerate(trials):
            value, _, slopes = trial.level(noises[index])
            levels.append(
                _with_cubic((value, slopes), roughness(index, trial)) if roughness else (value, slopes)
            )
        (level, slopes), (stretch, more) = _largest(levels, p), self._stretch(p)
        return level + stretch, _mixed([1, 1], [slopes, more])


def _with_cubic(level: Valued, roughness: Valued) -> Valued:
    """The log of the inner root of ``κ r² - r + R``, with a little reward for a wide shell."""
    crowding = level[0] + roughness[0] + np.log(4)
    if not crowding < 0:
        raise np.linalg.LinAlgError("the cubic term leaves no shell")
    root = np.sqrt(1 - np.exp(crowding))
    slope = (1 - root) / (2 * root) + SETTINGS.radius_weight
    value = level[0] + np.log(2 / (1 + root)) + SETTINGS.radius_weight * crowding
    return value, _mixed([1 + slope, slope], [level[1], roughness[1]])
