"""The method `polynomial`."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

import numpy as np

from roaflow import Array, Candidate, InputError, Method, Polynomial, QuadraticSystem, Run, System, lookup
from roaflow.lmi import lyapunov_solution, principal_axes, require_positive, same_label, sign_labels
from roaflow.proof import Coordinates, fits_in_memory, moment_count, polynomial_global_candidate, require_room
from roaflow_sos.search import Search
from roaflow_sos.zubov import is_first_order

QUICK_ROWS = 1500  # an SDP of this size takes a few seconds
_DEFAULT_DEGREES = (4, 6, 8)
_HIGHEST_DEGREE = 20
_ENLARGEMENT = 1.5  # the set is expected to be about this much wider than the quadratic one
_HARD_DEGREES = (4, 6, 8, 10, 12)  # the basin of a cubic system is often bounded by a limit cycle
_MANY_STATES, _ENLARGEMENT_FOR_MANY = 12, 2.5


@dataclass(frozen=True)
class PolynomialMethod(Method):
    """A polynomial V by sums of squares: the closest to the true radius, and the slowest.

    It starts from `auto`, or from degree 2 if the system is not quadratic, and
    climbs the even degrees up to `degree`: by default, as high as is quick.
    At each it solves up to `rounds` SDPs, until they promise less than the relative `tolerance`.
    """

    name = "polynomial"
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
        labels, is_quadratic = sign_labels(system), isinstance(system, QuadraticSystem)
        sizes = _Sizes(labels, system.degree // 2, run)
        degrees = range(4 if is_quadratic else 2, self._highest_degree(sizes, is_quadratic) + 1, 2)
        if is_quadratic:
            first: Candidate = lookup("method", "auto").propose(system, run)
            run.advice = run.chose = ""
            if first.is_global:
                return first
            run.record(first)
        # A set that rounding has made flat or unbounded ends the climb; the best so far stands.
        with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            for degree in degrees:
                run.stage = f"global proof, {degree=}"
                if candidate := polynomial_global_candidate(system, degree, run.solve):
                    return candidate
            search = _start(system, first.P if is_quadratic else _sampled_set(system, labels), sizes, run)
            for degree in degrees:
                run.stage = f"degree {degree}"
                if (
                    not search.climb(degree, self._rounds(sizes.rows(degree), degree), self.tolerance)
                    and degree > 4
                ):
                    break
        return run.best()

    def _highest_degree(self, sizes: _Sizes, is_quadratic: bool) -> int:
        """Refuses at once what would not fit."""
        least = 4 if is_quadratic else 2
        quick = [each for each in _DEFAULT_DEGREES if sizes.rows(each) <= QUICK_ROWS]
        quick += (
            [] if is_quadratic else [each for each in _HARD_DEGREES if sizes.rows(each) <= QUICK_ROWS / 10]
        )
        degree = int(self.degree or max(quick, default=least))
        if degree >= least:
            fitting = max(filter(sizes.fits, range(least, degree, 2)), default=None)
            lowest = "; only degree=2 would fit, which is 'auto'" if is_quadratic else "; no degree would fit"
            sizes.require_room(degree, f"; degree={fitting} would fit" if fitting else lowest)
        return degree

    def _rounds(self, rows: int, degree: int) -> int:
        """By default, most go to the lowest degrees, where they are cheapest. Their ``s`` suits the next."""
        if self.rounds is not None:
            return int(self.rounds)
        is_small = rows < QUICK_ROWS / 2
        if degree <= 4:
            return 24 if is_small else 14 if rows < 2 * QUICK_ROWS else 8
        return 8 if is_small or self.degree else 3


@dataclass(frozen=True)
class _Sizes:
    """The SDPs for a ``V`` of each degree, where ``s`` has twice the degree `s_half`."""

    labels: list[int]
    s_half: int
    run: Run

    def rows(self, degree: int) -> int:
        return moment_count(self.labels, degree // 2 + self.s_half)

    def _programs(self, degree: int) -> list[tuple[int, bool]]:
        """The basis degree and the kind of solver for the decrease, and for the two balls."""
        half = degree // 2 + self.s_half
        return [
            (half, is_first_order(self.labels, half, self.run)),
            (degree // 2, self.run.backend.is_first_order),
        ]

    def fits(self, degree: int) -> bool:
        return all(fits_in_memory(self.labels, *each) for each in self._programs(degree))

    def require_room(self, degree: int, advice: str) -> None:
        task = f"a V of degree {degree} in {len(self.labels)} states"
        self.run.backend.require_equalities(task)
        for half, first_order in self._programs(degree):
            require_room(self.labels, half, task, advice, first_order)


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


def _start(system: System, P: Array, sizes: _Sizes, run: Run) -> Search:
    """From the quadratic set, enlarged, with ``s`` a part of the rate at which its ``V`` decays."""
    T, rates = principal_axes(system.A, P * same_label(sizes.labels), sizes.labels)
    enlargement = _ENLARGEMENT if system.n < _MANY_STATES else _ENLARGEMENT_FOR_MANY
    enlargement = enlargement if run.history else 1.0
    weights = enlargement * (np.maximum(rates, 0) / system.decay_rate / 2 + 0.05)
    radius = Candidate(P).claimed_radius(system) * (1 + enlargement) / 2
    return Search(Coordinates(system, enlargement * T), weights, sizes.s_half, radius, run)
