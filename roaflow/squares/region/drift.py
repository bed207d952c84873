"""For programs that only a first-order solver fits: ``s`` moves between short runs, each from the last."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from roaflow.parts.run import Run
from roaflow.squares.region.guess import Guess
from roaflow.squares.region.program import multiplier_half
from roaflow.squares.region.sequence import function_of
from roaflow.squares.region.zubov import Step, zubov_step
from roaflow.systems.system import Array

_FIRST_RUN, _SHORT_RUN, _CLOSING_RUN = 320, 160, 300  # iterations
_CLOSING_RUNS = 5
_LONGEST_STRIDE, _SHORTEST_STRIDE = 0.6, 0.03  # in the log of an eigenvalue of s
# A margin this wide costs under 1% of the radius, and lets a short run's rough answer be a proof.
_LEAST_MARGIN, _FIRST_MARGIN, _WIDEST_MARGIN = 5e-3, 1e-2, 2e-2
_ROOM, _OUT_OF_ROUND = 1.5, 1.3


def drift(guess: Guess, degree: int, spread: float, rounds: int, run: Run) -> Guess | None:
    """Take up to so many runs, and then hold ``s`` until there is a proof.

    Returns where the next degree should begin, or None if no SDP was solved.
    """
    last: Step | None = None  # in the present coordinates
    reached, margin, stride, momenta = None, _FIRST_MARGIN, _LONGEST_STRIDE, [0 * each for each in guess.s]
    for number in range(rounds):
        step = zubov_step(guess, degree, margin, spread, run, _SHORT_RUN if last else _FIRST_RUN, last)
        if step is None:
            break
        reached = guess, step
        margin = float(np.clip(margin * (1.3 if step.was_spoiled else 0.85), _LEAST_MARGIN, _WIDEST_MARGIN))
        if last:
            stride = min(stride * (1.2 if step.log_radius > last.log_radius else 0.6), _LONGEST_STRIDE)
        if stride < _SHORTEST_STRIDE:
            break
        slopes = map(_slope, guess.s, step.gradients)
        momenta, last = [each / 2 + slope for each, slope in zip(momenta, slopes, strict=True)], step
        guess = replace(guess, s=_moved(guess, momenta, stride), radius=_next_radius(guess, step))
        # SCS is far slower where the set is not round. But new coordinates need a cold start.
        if number + 3 < rounds and (change := _rounding(guess, step)) is not None:
            guess, last, momenta = guess.moved(change), None, [0 * each for each in momenta]
    if reached is None:
        return None
    guess, step = reached
    for _ in range(_CLOSING_RUNS):
        if step.was_spoiled:
            margin = min(1.5 * margin, _WIDEST_MARGIN)
            step = zubov_step(guess, degree, margin, spread, run, _CLOSING_RUN, step) or step
    return guess


def _rounding(guess: Guess, step: Step) -> Array | None:
    """A change to coordinates in which the step's set is round, if it is far from that."""
    try:
        change = guess.coordinates.rounded(step.V) * _ROOM
    except np.linalg.LinAlgError:
        return None
    return (
        change
        if np.abs(np.log(np.linalg.svd(change, compute_uv=False))).max() > np.log(_OUT_OF_ROUND)
        else None
    )


def _next_radius(guess: Guess, step: Step) -> float:
    return float(np.clip(np.exp(step.log_radius), 0.8 * guess.radius, 1.2 * guess.radius))


def _slope(s: Array, gradient: Array) -> Array:
    """The direction in ``K`` of steepest ascent, where ``s`` becomes ``√s exp(K) √s``."""
    root = function_of(s, np.sqrt)
    slope = root @ gradient @ root
    return np.asarray(slope / (np.linalg.norm(slope) or 1.0))


def _moved(guess: Guess, directions: list[Array], stride: float) -> list[Array]:
    """The root evens out a direction's eigenvalues, as the weak ones have the farthest to go."""
    moved, pattern = [], guess.coordinates.basis(multiplier_half(guess.coordinates))[1]
    for each, direction in zip(guess.s, directions, strict=True):
        sizes, axes = np.linalg.eigh(direction)
        steps = np.sign(sizes) * (np.abs(sizes) / (np.abs(sizes).max() or 1.0)) ** 0.5
        half = function_of(each, np.sqrt) @ axes * np.exp(stride * steps / 2)
        moved.append(half @ half.T * pattern)
    return moved
