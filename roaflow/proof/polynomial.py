"""The prover for a polynomial ``V``: its decrease, the ball inside its set, and the ball around it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from roaflow.checker.certificate import Certificate
from roaflow.checker.claims import Regional
from roaflow.checker.squares import Block, Squares
from roaflow.checker.witnesses.polynomial import PolynomialWitness
from roaflow.lmi.program import Solver
from roaflow.parts.candidate import Candidate
from roaflow.squares.blocks import scaled
from roaflow.squares.coordinates import Coordinates
from roaflow.squares.program import SosProgram
from roaflow.squares.sizes import moment_count, require_room
from roaflow.systems.extent import farthest_boundary, nearest_boundary
from roaflow.systems.lyapunov import PolynomialFunction
from roaflow.systems.polynomials import Polynomial
from roaflow.systems.system import System

MARGIN = 1e-7
_LEVELS = (1.0, 0.998, 0.98, 0.9, 0.7, 0.4, 0.1, 0.01)
_CHEAP_MOMENTS = 2000
_TRIES = 10


class Ball(NamedTuple):
    """A radius or a peak, with the two sums of squares of its identity in `PolynomialWitness`."""

    size: float
    multiplier: Squares
    squares: Squares


@dataclass(frozen=True, eq=False)
class PolynomialDraft:
    """A witness for `V`, all but its peak, and not yet checked. `s` and `decrease` are in scaled time.

    `positive`, a sum of squares for ``V`` itself, gives a loose peak if no SDP finds a tight one.
    """

    coordinates: Coordinates
    V: PolynomialFunction
    s: Squares
    decrease: Squares
    inner: Ball
    positive: Squares | None = None

    @property
    def candidate(self) -> Candidate:
        return Candidate(self.V, radius=self.inner.size, evidence=self)

    def certificate(self, solve: Solver) -> Certificate | None:
        outer = _outer_ball(self.coordinates, self.V, solve) or self._loose_outer_ball()
        if outer is None:
            return None
        s, decrease = (scaled(each, 1 / self.coordinates.time) for each in (self.s, self.decrease))
        witness = PolynomialWitness(s, decrease, *self.inner[1:], *outer[1:])
        return Certificate(
            self.coordinates.system, self.V, claim=Regional(self.inner.size, outer.size), witness=witness
        )

    def _loose_outer_ball(self) -> Ball | None:
        """``V - 1 - (2 / peak²)(|x|² - peak²)`` is 1 plus nearly all of ``V``, for a large peak."""
        if self.positive is None:
            return None
        floor = min(np.linalg.eigvalsh(gram)[0] for _, gram in self.positive)
        weight, one = floor / 2 / np.linalg.norm(self.coordinates.metric, 2), np.zeros(1, np.int64)
        squares = []
        for basis, gram in self.positive:
            states = np.flatnonzero(basis <= self.coordinates.n)
            taken = np.zeros_like(gram)
            taken[np.ix_(states, states)] = self.coordinates.metric[
                np.ix_(basis[states] - 1, basis[states] - 1)
            ]
            squares.append(Block(basis, gram - weight * taken))
        return Ball(
            (2 / weight) ** 0.5, [Block(one, np.array([[weight]]))], [Block(one, np.eye(1)), *squares]
        )


def inner_ball(
    coordinates: Coordinates, V: PolynomialFunction, estimate: float, solve: Solver
) -> Ball | None:
    """The largest ball, up to the `estimate`, that a sum of squares shows to lie in ``V ≤ 1``."""
    return _ball(coordinates, V, estimate, 1, 2e-5, solve)


def _outer_ball(coordinates: Coordinates, V: PolynomialFunction, solve: Solver) -> Ball | None:
    estimate = farthest_boundary(V, coordinates.system.energy)
    return _ball(coordinates, V, estimate, -1, 2e-3, solve) if np.isfinite(estimate) else None


def _ball(
    coordinates: Coordinates, V: PolynomialFunction, size: float, sign: int, step: float, solve: Solver
) -> Ball | None:
    """Show ``sign (1 - V) ≥ 0`` where ``sign (size² - |x|²) ≥ 0``. Newton's method finds such a size."""
    target = sign * (1 - V.polynomial)
    for attempt in range(_TRIES):
        size *= np.exp(-sign * step)
        share = coordinates.squared_norm * size**-2
        program = SosProgram(coordinates.labels, MARGIN)
        slack = program.scalar()
        condition = program.require_sos(target - slack, 0, (V.degree + 1) // 2, where=sign * (1 - share))
        solution = program.maximize(slack, solve)
        if solution is None:
            step = max(4 * step, 0.01)
            continue
        spare, multiplier = solution.number(slack), solution.multiplier(condition)
        if (squares := solution.squares(condition, spare=spare)) is not None:
            return Ball(float(size), scaled(multiplier, size**-2), squares)
        slope = 2 * solution.sensitivity(condition, solution.multiplier_polynomial(condition) * share)
        newton = -spare / max(slope, 1e-12) * (1.05 + 0.3 * attempt)
        step = min(max(newton, 2e-5 * 3**attempt), 0.7)
    return None


def polynomial_certificates(
    system: System, V: PolynomialFunction, claimed: float, solve: Solver
) -> Iterator[Certificate]:
    """Unchecked certificates from ``V`` alone: for its whole set, and then for smaller ones."""
    coordinates, polynomial = _round_coordinates(system, V)
    for level in _LEVELS:
        function = PolynomialFunction.of(polynomial * (1 / level), coordinates.T)
        found = _decrease(coordinates, function.polynomial, solve)
        estimate = min(claimed, nearest_boundary(function, system.energy))
        if found and (inner := inner_ball(coordinates, function, estimate, solve)):
            certificate = PolynomialDraft(coordinates, function, *found, inner).certificate(solve)
            yield from filter(None, [certificate])


def _round_coordinates(system: System, V: PolynomialFunction) -> tuple[Coordinates, Polynomial]:
    """Coordinates in which the set is near the unit ball, whatever the method's were, and ``V`` in them."""
    coordinates, polynomial = Coordinates(system, V.T, V.polynomial), V.polynomial
    for _ in range(3):  # the first samples of a thin set are poor
        change = coordinates.rounded(PolynomialFunction.of(polynomial, coordinates.T))
        polynomial = polynomial.in_coordinates(change)
        coordinates = Coordinates(system, coordinates.T @ change, polynomial)
    return coordinates, polynomial


def _decrease(coordinates: Coordinates, V: Polynomial, solve: Solver) -> tuple[Squares, Squares] | None:
    """``s`` and the Gram blocks with the most margin, for the least degree of ``s`` and then the next."""
    rate = V.along(coordinates.field)
    least = (max(rate.degree, V.degree + 2) + 1) // 2
    require_room(coordinates.labels, least, "proving this V")
    for half in (least, least + 1):
        if half > least and moment_count(coordinates.labels, half) > _CHEAP_MOMENTS:
            break
        program = SosProgram(coordinates.labels, MARGIN)
        slack = program.scalar()
        condition = program.require_sos(-rate - slack * program.unit(1, half), 1, half, where=1 - V)
        program.require_sos(1 - slack, 0, 0)
        solution = program.maximize(slack, solve)
        if solution and (squares := solution.squares(condition, spare=solution.number(slack), on_all=True)):
            return solution.multiplier(condition), squares
    return None
