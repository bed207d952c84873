"""The search for the multiplier ``s`` of the method `polynomial`."""

from __future__ import annotations

import contextlib

import numpy as np

from roaflow import Array, Run
from roaflow.proof import Block, Coordinates, basis_change
from roaflow_sos.zubov import Step, is_first_order, zubov_step

_LONGEST_STEP = 1.5
_ROOM = 1.5  # the unit ball is this much wider than the set, whose far parts would swell the moments
_MARGIN, _FIRST_ORDER_MARGIN = 1e-7, 2e-4
_MARGIN_GROWTH = 100  # at most, where the solver's errors pass it
_ENLARGEMENTS = 6


class Search:
    """BFGS on the log of the radius, over Gram matrices ``H exp(K) H`` of ``s``, which are all definite.

    It starts with ``s = Σ weights_i y_i²`` in these coordinates, and tries this `radius` first. Where
    `half` is above 1, ``s`` also has the squares of monomials up to that degree.
    """

    def __init__(self, coordinates: Coordinates, weights: Array, half: int, radius: float, run: Run) -> None:
        self._start = self._coordinates = coordinates
        self._basis, self._pattern = coordinates.basis(half)
        self._s = np.diag(np.r_[weights, np.full(len(self._basis) - len(weights), weights.mean())])
        self._change = np.eye(coordinates.n)  # from the working coordinates to the first
        self._half, self._radius, self._run = half, radius, run
        self._reach, self._margin = _LONGEST_STEP, _MARGIN
        self._widest_margin = _MARGIN

    def climb(self, degree: int, rounds: int, tolerance: float) -> bool:
        """Solve up to `rounds` SDPs, until twice in a row one promises less than the relative `tolerance`.

        Returns False if the degree gained so little that a higher one is not worth trying.
        """
        root, K = _function_of(self._s, np.sqrt), np.zeros(self._s.shape)
        half = degree // 2 + self._half
        self._margin = _FIRST_ORDER_MARGIN if is_first_order(self._start.labels, half, self._run) else _MARGIN
        self._widest_margin, is_first_degree = _MARGIN_GROWTH * self._margin, self._coordinates is self._start
        first = self._evaluate(degree, root, K, self._radius)
        # The SDP is feasible only if s V outgrows dV/dt. A lower degree has shown that it does.
        for _ in range(_ENLARGEMENTS if is_first_degree else 0):
            if first is None:
                root = 2 * root
                first = self._evaluate(degree, root, K, self._radius)
        if first is None:
            return is_first_degree
        step, gradient = first
        self._move_to(step, root, K)
        if (
            not is_first_degree
            and abs(step.log_radius - np.log(self._radius)) < tolerance
            and not step.was_spoiled
        ):
            return False
        value, floor, idle = step.log_radius, step.least_log_radius, 0
        model = _InverseHessian(gradient)
        for _ in range(rounds - 1):
            move = model.step(gradient, self._reach)
            length, expected = float(np.linalg.norm(move)), float(np.vdot(gradient, move))
            idle = idle + 1 if expected + value - floor < tolerance else 0
            if idle == 2:
                break
            trial = self._evaluate(degree, root, K + move, np.exp(value + min(expected / 4, 0.05)))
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
                self._move_to(step, root, K)
            else:
                self._reach = length / 3
        self._radius, self._reach = np.exp(value), _LONGEST_STEP / 5
        return True

    def _evaluate(self, degree: int, root: Array, K: Array, radius: float) -> tuple[Step, Array] | None:
        """A step, and the gradient of its log radius with respect to ``K``."""
        from scipy.linalg import expm_frechet

        lift = root @ basis_change(self._basis, self._change)
        s = Block(self._basis, self._tidy(lift.T @ _function_of(K, np.exp) @ lift))
        step = zubov_step(self._coordinates, degree, s, radius, self._margin, self._run)
        if step is None:
            return None
        if step.was_spoiled:
            self._margin = min(3 * self._margin, self._widest_margin)
        return step, self._tidy(expm_frechet(K, lift @ step.gradient @ lift.T, compute_expm=False))

    def _move_to(self, step: Step, root: Array, K: Array) -> None:
        """Keep this ``s``, and work on in coordinates where the step's set is round."""
        self._s = self._tidy(root @ _function_of(K, np.exp) @ root)
        with contextlib.suppress(np.linalg.LinAlgError):
            self._change = self._change @ self._coordinates.rounded(step.V) * _ROOM
            self._coordinates = Coordinates(self._start.system, self._start.T @ self._change)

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


def _function_of(matrix: Array, function: np.ufunc) -> Array:
    sizes, axes = np.linalg.eigh(matrix)
    return (axes * function(sizes)) @ axes.T
