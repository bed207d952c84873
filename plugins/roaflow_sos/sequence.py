"""The sequence of SDPs: a backend solves each with ``s`` held, and a quasi-Newton search moves ``s``."""

import contextlib
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, expm_frechet

from roaflow import Array, Run
from roaflow.arithmetic.polynomials import basis_change
from roaflow_sos.forecast import Forecast, is_first_order
from roaflow_sos.guess import SDP_WIDENING, Effort, Guess, Outcome, StartingPoint
from roaflow_sos.program import multiplier_half
from roaflow_sos.zubov import ZubovStep, zubov_step


@dataclass(frozen=True)
class _Settings:
    longest_step: float = 1.5  # in the log of s
    margin: float = 1e-7  # of each Gram matrix
    first_order_margin: float = 2e-4  # the same for a first-order solver
    margin_growth: float = 100  # at most, where the solver's errors pass it
    enlargements: int = 6  # of a rough s, until s V outgrows dV/dt
    # Below so many rows, the SDPs up to degree 4 and at each degree above. Cheap ones tune s for the rest.
    rounds: tuple[tuple[float, int, int], ...] = ((750, 24, 8), (1501, 14, 3), (3000, 14, 8), (np.inf, 8, 8))


SETTINGS = _Settings()


@dataclass(frozen=True)
class SequenceOfSdps:
    forecast: Forecast
    run: Run

    def improve(self, starting_point: StartingPoint, degree: int, effort: Effort) -> Outcome:
        rows = self.forecast.rows(degree)
        usual = next(low if degree <= 4 else high for most, low, high in SETTINGS.rounds if rows < most)
        ascent = _Ascent(
            starting_point.guess(), degree, starting_point.spread, starting_point.is_rough, self.run
        )
        guess = ascent.run(effort.rounds or usual, effort.tolerance)
        return Outcome(starting_point.at(guess) if guess else starting_point)


class _Ascent:
    """BFGS on the log of the radius, over Gram matrices ``H exp(K) H`` of ``s``, which are all definite.

    The matrices of all corners lie along one diagonal. `spread` limits the peak, as a multiple of the radius.
    A `guess` that `is_rough` may be far from the best ``s``, and even infeasible.
    """

    def __init__(self, guess: Guess, degree: int, spread: float, is_rough: bool, run: Run) -> None:
        self._first, self._degree, self._spread = guess, degree, spread
        self._is_rough, self._run = is_rough, run
        self._coordinates, half = guess.coordinates, multiplier_half(guess.coordinates)
        self._basis, pattern = guess.coordinates.basis(half)
        self._pattern = block_diag(*[pattern] * len(guess.s))
        self._change = np.eye(guess.coordinates.n)  # from the working coordinates to the first
        self._reach = SETTINGS.longest_step / (1 if is_rough else 5)
        is_rounded = is_first_order(guess.coordinates.labels, degree // 2 + half, run)
        self._margin = SETTINGS.first_order_margin if is_rounded else SETTINGS.margin
        self._widest_margin = SETTINGS.margin_growth * self._margin

    def run(self, rounds: int, tolerance: float) -> Guess | None:
        """Solve up to `rounds` SDPs, until twice in a row one promises less than the relative `tolerance`.

        Returns where the next degree should begin, or None if no SDP was solved.
        """
        root, radius = function_of(block_diag(*self._first.s), np.sqrt), self._first.radius
        K = np.zeros(root.shape)
        first = self._evaluate(root, K, radius)
        for _ in range(SETTINGS.enlargements if self._is_rough else 0):
            if first is None:
                root = 2 * root
                first = self._evaluate(root, K, radius)
        if first is None:
            return None
        step, gradient = first
        self._move_to(step)
        if not self._is_rough and abs(step.log_radius - np.log(radius)) < tolerance and not step.was_spoiled:
            return self._guess(root, K, radius)
        value, floor, idle = step.log_radius, step.least_log_radius, 0
        model = _InverseHessian(gradient, self._pattern > 0)
        for _ in range(rounds - 1):
            move = model.step(gradient, self._reach)
            length, expected = float(np.linalg.norm(move)), float(np.vdot(gradient, move))
            idle = idle + 1 if expected + value - floor < tolerance else 0
            if idle == 2:
                break
            trial = self._evaluate(root, K + move, np.exp(value + min(expected / 4, 0.05)))
            if trial is None:
                self._reach = length / 3
                continue
            step, slope = trial
            model.update(move, gradient - slope)
            # An estimate from a distant trial radius can be too high, and would then never be beaten.
            value = max(floor, min(value, step.log_radius - float(np.vdot(slope, move))))
            if step.log_radius > value or step.least_log_radius > floor:
                K, gradient, value, floor = K + move, slope, step.log_radius, step.least_log_radius
                self._reach = min(2 * max(length, self._reach / 2), SETTINGS.longest_step)
                self._move_to(step)
            else:
                self._reach = length / 3
        return self._guess(root, K, float(np.exp(value)))

    def _lift(self, root: Array) -> Array:
        return root @ block_diag(*[basis_change(self._basis, self._change)] * len(self._first.s))

    def _guess(self, root: Array, K: Array, radius: float) -> Guess:
        lift, size = self._lift(root), len(self._basis)
        s = self._tidy(lift.T @ function_of(K, np.exp) @ lift)
        return Guess(
            self._coordinates, [s[i : i + size, i : i + size] for i in range(0, len(s), size)], radius
        )

    def _evaluate(self, root: Array, K: Array, radius: float) -> tuple[ZubovStep, Array] | None:
        """Return a step, and the gradient of its log radius with respect to ``K``."""
        step = zubov_step(self._guess(root, K, radius), self._degree, self._margin, self._spread, self._run)
        if step is None:
            return None
        if step.was_spoiled:
            self._margin = min(3 * self._margin, self._widest_margin)
        lift = self._lift(root)
        return step, self._tidy(
            expm_frechet(K, lift @ block_diag(*step.gradients) @ lift.T, compute_expm=False)
        )

    def _move_to(self, step: ZubovStep) -> None:
        """Work on in coordinates where the step's set is round."""
        with contextlib.suppress(np.linalg.LinAlgError):
            self._change = self._change @ self._coordinates.rounded(step.V) * SDP_WIDENING
            self._coordinates = self._first.moved(self._change).coordinates

    def _tidy(self, matrix: Array) -> Array:
        return (matrix + matrix.T) / 2 * self._pattern


class _InverseHessian:
    """Over the entries that are `free`. With many corners, nearly all others are 0."""

    def __init__(self, gradient: Array, free: Array) -> None:
        self._free, self._is_guess = free, True
        self._matrix = np.eye(free.sum()) / max(float(np.linalg.norm(gradient)), 1e-9) * SETTINGS.longest_step

    def step(self, gradient: Array, reach: float) -> Array:
        move = np.zeros_like(gradient)
        move[self._free] = self._matrix @ gradient[self._free]
        return move * min(1.0, reach / max(float(np.linalg.norm(move)), 1e-300))

    def update(self, move: Array, fall: Array) -> None:
        move, fall = move[self._free], fall[self._free]
        if (curvature := float(fall @ move)) > 1e-12:
            if self._is_guess:
                self._matrix, self._is_guess = np.eye(len(move)) * (move @ move) / curvature, False
            image = self._matrix @ fall / curvature
            half = np.outer(move, move * (1 + fall @ image) / (2 * curvature) - image)
            self._matrix += half + half.T


def function_of(matrix: Array, function: np.ufunc) -> Array:
    sizes, axes = np.linalg.eigh(matrix)
    return (axes * function(sizes)) @ axes.T
