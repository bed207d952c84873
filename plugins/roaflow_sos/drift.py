"""For programs that only a first-order solver fits: ``s`` moves between short runs, each from the last.

Its margin is wide enough for the solver's error.
"""

from dataclasses import dataclass, replace

import numpy as np

from roaflow import Array, Run
from roaflow_sos.guess import SDP_WIDENING, Effort, Guess, Outcome, StartingPoint
from roaflow_sos.program import multiplier_half
from roaflow_sos.sequence import function_of
from roaflow_sos.zubov import ZubovStep, zubov_step


@dataclass(frozen=True)
class _Settings:
    rounds: int = 50  # short runs, by default
    first_run: int = 320  # iterations from a cold start
    short_run: int = 160  # from the last run's answer
    closing_run: int = 300  # with s held, until there is a proof
    closing_runs: int = 5  # at most
    strides: tuple[float, float] = (0.03, 0.6)  # the shortest and longest, in the log of an eigenvalue of s
    first_margin: float = 1e-2  # it costs under 1% of the radius, and lets a rough answer be a proof
    margins: tuple[float, float] = (5e-3, 2e-2)  # the least and the widest
    out_of_round: float = 1.3  # from this ratio of axes, SCS is so slow that a cold start pays


SETTINGS = _Settings()


@dataclass(frozen=True)
class Drift:
    """It has no firm test of convergence, so more rounds may prove more."""

    run: Run

    def improve(self, starting_point: StartingPoint, degree: int, effort: Effort) -> Outcome:
        def solved(guess: Guess, margin: float, iterations: int, after: ZubovStep | None) -> ZubovStep | None:
            return zubov_step(guess, degree, margin, starting_point.spread, self.run, iterations, after)

        guess, rounds = starting_point.guess(), effort.rounds or SETTINGS.rounds
        last: ZubovStep | None = None  # in the present coordinates
        shortest, longest = SETTINGS.strides
        reached, margin, stride, momenta = (
            None,
            SETTINGS.first_margin,
            longest,
            [0 * each for each in guess.s],
        )
        for number in range(rounds):
            if not (step := solved(guess, margin, SETTINGS.short_run if last else SETTINGS.first_run, last)):
                break
            reached = guess, step
            margin = float(np.clip(margin * (1.3 if step.was_spoiled else 0.85), *SETTINGS.margins))
            if last:
                stride = min(stride * (1.2 if step.log_radius > last.log_radius else 0.6), longest)
            if stride < shortest:
                break
            slopes = map(_slope, guess.s, step.gradients)
            momenta, last = [each / 2 + slope for each, slope in zip(momenta, slopes, strict=True)], step
            guess = replace(guess, s=_moved(guess, momenta, stride), radius=_next_radius(guess, step))
            if number + 3 < rounds and (change := _rounding(guess, step)) is not None:
                guess, last, momenta = guess.moved(change), None, [0 * each for each in momenta]
        if reached is None:
            return Outcome(starting_point, is_done=False)
        guess, step = reached
        for _ in range(SETTINGS.closing_runs):
            if step.was_spoiled:
                margin = min(1.5 * margin, SETTINGS.margins[1])
                step = solved(guess, margin, SETTINGS.closing_run, step) or step
        return Outcome(starting_point.at(guess))


def _rounding(guess: Guess, step: ZubovStep) -> Array | None:
    """Return a change to coordinates in which the step's set is round, if it is far from that."""
    try:
        change = guess.coordinates.rounded(step.V) * SDP_WIDENING
    except np.linalg.LinAlgError:
        return None
    distortion = np.abs(np.log(np.linalg.svd(change, compute_uv=False))).max()
    return change if distortion > np.log(SETTINGS.out_of_round) else None


def _next_radius(guess: Guess, step: ZubovStep) -> float:
    return float(np.clip(np.exp(step.log_radius), 0.8 * guess.radius, 1.2 * guess.radius))


def _slope(s: Array, gradient: Array) -> Array:
    """Return the direction in ``K`` of steepest ascent, where ``s`` becomes ``√s exp(K) √s``."""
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
