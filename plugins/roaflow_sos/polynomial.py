"""The method `polynomial`."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

import numpy as np

from roaflow import (
    Array,
    Candidate,
    InputError,
    Method,
    NoCandidate,
    Polynomial,
    Run,
    System,
    lookup,
)
from roaflow.lmi import lyapunov_solution, principal_axes, require_positive, same_label, sign_labels
from roaflow.proof import (
    Climb,
    Forecast,
    global_candidate,
    hardest_corner,
    moment_count,
    polynomial_global_candidate,
    require_room,
)

QUICK_ROWS = 1500  # an SDP of this size takes a few seconds
_DEFAULT_DEGREES = (4, 6, 8)
_HIGHEST_DEGREE = 20
_ENLARGEMENT = 1.5  # the set is expected to be about this much wider than the quadratic one
_HARD_DEGREES = (4, 6, 8, 10, 12)  # the basin of a cubic system is often bounded by a limit cycle
_MANY_STATES, _ENLARGEMENT_FOR_MANY = 12, 2.5


@dataclass(frozen=True)
class PolynomialMethod(Method):
    """A polynomial V by sums of squares: the closest to the true radius, and the slowest.

    It starts from `auto`, or from degree 2 if the system is not quadratic, and climbs the even degrees up
    to `degree`: by default, as high as is quick. At each it follows the joint path, or solves SDPs on a named
    solver, for up to `rounds` rounds, until less than the relative `tolerance` is left to gain.
    """

    name = "polynomial"
    takes_ranges = True
    compared_up_to = 9
    max_degree = 7
    degree: int | None = None
    rounds: int | None = None
    tolerance: float = 2e-4

    def __post_init__(self) -> None:
        require_positive(degree=self.degree, rounds=self.rounds, tolerance=self.tolerance)
        if self.degree is not None and self.degree not in range(2, _HIGHEST_DEGREE + 1, 2):
            raise InputError(f"degree must be an even number from 2 to {_HIGHEST_DEGREE}, not {self.degree}")
        if self.rounds is not None and self.rounds != int(self.rounds):
            raise InputError(f"rounds must be a whole number, not {self.rounds}")

    def propose(self, system: System, run: Run) -> Candidate:
        if run.only_global:
            return self._global(system, run)
        labels, quadratic = sign_labels(system), system.is_quadratic
        sizes, reached = Forecast(system, labels, run), getattr(run.start and run.start.V, "degree", 0)
        degrees = range(4 if quadratic else 2, self._highest_degree(sizes, quadratic, reached) + 1, 2)
        if quadratic:
            first: Candidate = lookup("method", "auto").propose_quadratic(system, run)
            run.advice = run.chose = ""
            if first.is_global or not degrees:
                return first
            run.record(first)
        # A set that rounding has made flat or unbounded ends the climb; the best so far stands.
        with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            for degree in degrees:
                run.stage = f"global proof, {degree=}"
                if candidate := polynomial_global_candidate(system, degree, run.solve, run):
                    return candidate
            if quadratic:
                climb = Climb(
                    system, first.P, _ENLARGEMENT if system.n < _MANY_STATES else _ENLARGEMENT_FOR_MANY, run
                )
            else:
                climb = Climb(system, _sampled_set(hardest_corner(system), labels), 1.0, run)
            if run.start and climb.resume(run.start):
                run.took_start, degrees = True, degrees[sum(each <= reached for each in degrees[:-1]) :]
            climb.through(degrees, self.rounds and int(self.rounds), self.tolerance)
            run.advice = climb.forecast.advice(degrees[-1] + 2) if degrees[-1] <= 4 else ""
        return run.best()

    def _global(self, system: System, run: Run) -> Candidate:
        """Its SDP is far smaller than that of a region, so the default degree may be higher."""
        if not system.is_quadratic:
            raise NoCandidate("a global proof needs a quadratic φ")
        if candidate := global_candidate(system):
            return candidate
        labels = sign_labels(system)
        quick = [each for each in _DEFAULT_DEGREES if moment_count(labels, each // 2) <= QUICK_ROWS]
        for degree in range(4, int(self.degree or max(quick, default=2)) + 1, 2):
            require_room(labels, degree // 2, f"a global proof of degree {degree} in {system.n} states")
            with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                if candidate := polynomial_global_candidate(system, degree, run.solve, run):
                    return candidate
        raise NoCandidate("no global proof was found")

    def _highest_degree(self, sizes: Forecast, quadratic: bool, reached: int) -> int:
        """Refuses at once what would not fit."""
        least = 4 if quadratic else 2
        quick = [each for each in _DEFAULT_DEGREES if sizes.rows(each) <= QUICK_ROWS]
        quick += [] if quadratic else [each for each in _HARD_DEGREES if sizes.rows(each) <= QUICK_ROWS / 10]
        degree = int(self.degree or max([least, reached + reached % 2, *quick]))
        if degree >= least:
            fitting = max(filter(sizes.fits, range(least, degree, 2)), default=None)
            lowest = "; only degree=2 would fit, which is 'auto'" if quadratic else "; no degree would fit"
            sizes.require_room(degree, f"; degree={fitting} would fit" if fitting else lowest)
        return degree


def _sampled_set(system: System, labels: list[int]) -> Array:
    """A guess: a Lyapunov function of ``A``, out to where a sample shows φ to rival its decay."""
    P = lyapunov_solution(system.A, system.energy) * same_label(labels)
    rays = np.random.default_rng(0).standard_normal((400, system.n))
    rays = rays / np.linalg.norm(rays, axis=1, keepdims=True) @ principal_axes(system.A, P, labels)[0].T
    decay = -np.sum(rays @ P * (rays @ system.A.T), axis=1)
    fluxes = np.einsum(
        "mi,imd->md", rays @ P, np.array([_by_degree(each, rays, system.degree) for each in system.field])
    )
    # Where φ only drains V, any size will do, and that at which it drains as much as A does is natural.
    pushing, either = (
        ((each[:, 2:] / decay[:, None]) ** (1 / np.arange(1, system.degree))).max()
        for each in (np.maximum(fluxes, 0), np.abs(fluxes))
    )
    return P * (pushing if pushing > 1e-3 * either else either or 1.0) ** 2


def _by_degree(equation: Polynomial, rays: Array, degree: int) -> Array:
    return np.pad(equation.by_degree(rays), ((0, 0), (0, degree - equation.degree)))
