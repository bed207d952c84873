"""The sequence of SDPs: a backend solves each with ``s`` held, and a quasi-Newton search moves ``s``."""

from __future__ import annotations

import contextlib

import numpy as np
from scipy.linalg import block_diag, expm_frechet

from roaflow.parts.run import Run
from roaflow.squares.region.guess import Guess
from roaflow.squares.region.program import multiplier_half
from roaflow.squares.region.zubov import Step, is_first_order, zubov_step
from roaflow.systems.polynomials import basis_change
from roaflow.systems.system import Array

_LONGEST_STEP = 1.5
_ROOM = 1.5  # the unit ball is this much wider than the set, whose far parts would swell the moments
_MARGIN, _FIRST_ORDER_MARGIN = 1e-7, 2e-4
_MARGIN_GROWTH = 100  # at most, where the solver's errors pass it
_ENLARGEMENTS = 6


class Search:
    """BFGS on the log of the radius, over Gram matrices ``H exp(K) H`` of ``s``, which are all definite.

    The matrices of all corners lie along one diagonal. `spread` limits the peak, as a multiple of the radius.
    A `guess` that `is_rough` may be far from the best ``s``, and even infeasible.
    """

    def __init__(self, guess: Guess, degree: int, spread: float, is_rough: bool, run: Run) -> None:
        self._first, self._degree, self._spread, self._is_rough, self._run = (
            guess,
            degree,
            spread,
            is_rough,
            run,
        )
        self._coordinates, half = guess.coordinates, multiplier_half(guess.coordinates)
        self._basis, pattern = guess.coordinates.basis(half)
        self._pattern = block_diag(*[pattern] * len(guess.s))
        self._change = np.eye(guess.coordinates.n)  # from the working coordinates to the first
        self._reach = _LONGEST_STEP if is_rough else _LONGEST_STEP / 5
        is_rounded = is_first_order(guess.coordinates.labels, degree // 2 + half, run)
        self._margin = _FIRST_ORDER_MARGIN if is_rounded else _MARGIN
        self._widest_margin = _MARGIN_GROWTH * self._margin

    def run(self, rounds: int, tolerance: float) -> Guess | None:
        """Solve up to `rounds` SDPs, until twice in a row one promises less than the relative `tolerance`.

        Returns where the next degree should begin, or None if no SDP was solved.
        """
        root, radius = function_of(block_diag(*self._first.s), np.sqrt), self._first.radius
        K = np.zeros(root.shape)
        first = self._evaluate(root, K, radius)
        # The SDP is feasible only if s V outgrows dV/dt.
        for _ in range(_ENLARGEMENTS if self._is_rough else 0):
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
        model = _InverseHessian(gradient)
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
                self._reach = min(2 * max(length, self._reach / 2), _LONGEST_STEP)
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

    def _evaluate(self, root: Array, K: Array, radius: float) -> tuple[Step, Array] | None:
        """A step, and the gradient of its log radius with respect to ``K``."""
        step = zubov_step(self._guess(root, K, radius), self._degree, self._margin, self._spread, self._run)
        if step is None:
            return None
        if step.was_spoiled:
            self._margin = min(3 * self._margin, self._widest_margin)
        lift = self._lift(root)
        return step, self._tidy(
            expm_frechet(K, lift @ block_diag(*step.gradients) @ lift.T, compute_expm=False)
        )

    def _move_to(self, step: Step) -> None:
        """Work on in coordinates where the step's set is round."""
        with contextlib.suppress(np.linalg.LinAlgError):
            self._change = self._change @ self._coordinates.rounded(step.V) * _ROOM
            self._coordinates = self._first.moved(self._change).coordinates

    def _tidy(self, matrix: Array) -> Array:
        return (matrix + matrix.T) / 2 * self._pattern


class _InverseHessian:
    def __init__(self, gradient: Array) -> None:
        self._matrix = np.eye(gradient.size) / max(float(np.linalg.norm(gradient)), 1e-9) * _LONGEST_STEP
        self._is_guess = True

    def step(self, gradient: Array, reach: float) -> Array:
        move = (self._matrix @ gradient.ravel()).reshape(gradient.shape)
        return move * min(1.0, reach / max(float(np.linalg.norm(move)), 1e-300))

    def update(self, move: Array, fall: Array) -> None:
        move, fall = move.ravel(), fall.ravel()
        curvature = float(fall @ move)
        if curvature > 1e-12:
            if self._is_guess:
                self._matrix, self._is_guess = np.eye(len(move)) * (move @ move) / curvature, False
            projector = np.eye(len(move)) - np.outer(move, fall) / curvature
            self._matrix = projector @ self._matrix @ projector.T + np.outer(move, move) / curvature


def function_of(matrix: Array, function: np.ufunc) -> Array:
    sizes, axes = np.linalg.eigh(matrix)
    return (axes * function(sizes)) @ axes.T
