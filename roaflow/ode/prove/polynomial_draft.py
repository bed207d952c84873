"""A witness for a polynomial ``V`` in the making, and the balls inside and around its set."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from roaflow.arithmetic.squares import Block, Squares
from roaflow.core.check.claims import Regional
from roaflow.core.check.proof import Proof
from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.core.parts.candidate import Candidate, Evidence
from roaflow.core.parts.extent import farthest_boundary
from roaflow.ode.check.limits.inequalities import SquaredLimit
from roaflow.ode.check.limits.witnesses import LimitsWitness
from roaflow.ode.check.witnesses.corners import joined, parts_of
from roaflow.ode.check.witnesses.polynomial import PolynomialWitness
from roaflow.ode.prove.coordinates import Coordinates
from roaflow.ode.prove.search_limits import SearchLimit
from roaflow.solvers.geometry import largest_ratio
from roaflow.solvers.program import Solver
from roaflow.solvers.squares.blocks import scaled
from roaflow.solvers.squares.program import SosProgram

MARGIN = 1e-7
_TRIES = 10
ONE = [Block(np.zeros(1, np.int64), np.eye(1))]


class Ball(NamedTuple):
    """A radius or a peak, with the two sums of squares of its identity in `PolynomialWitness`."""

    size: float
    multiplier: Squares
    squares: Squares

    @classmethod
    def of(cls, size: float, multiplier: Squares, squares: Squares) -> Ball:
        """Build the ball from the `multiplier` of ``1 - |x|² / size²``."""
        return cls(float(size), scaled(multiplier, size**-2), squares)


@dataclass(frozen=True, eq=False)
class PolynomialDraft(Evidence):
    """A witness for `V`, all but its peak, and not yet checked. `s` and `decrease` are in scaled time.

    `positive`, a sum of squares for ``V`` itself, gives a loose peak if no SDP finds a tight one.
    `further` has `s` and `decrease` for each corner after the first.
    `limits` has a witness for each of the system's search limits, or None where the search found none.
    """

    coordinates: Coordinates
    V: PolynomialFunction
    s: Squares
    decrease: Squares
    inner: Ball
    positive: Squares | None = None
    further: Sequence[tuple[Squares, Squares]] = ()
    limits: Sequence[SquaredLimit | None] = ()

    @property
    def candidate(self) -> Candidate:
        return Candidate(self.V, radius=self.inner.size, evidence=self)

    @property
    def offer(self) -> Candidate:
        """`candidate`, but a quadratic ``V`` for a quadratic system has provers and a format of its own."""
        is_quadratic = self.V.degree == 2 and self.coordinates.system.is_quadratic
        return Candidate(self.V.quadratic_part) if is_quadratic else self.candidate

    @property
    def multipliers(self) -> list[Squares]:
        """Each corner's `s`."""
        return [self.s, *(each for each, _ in self.further)]

    @property
    def spread(self) -> float:
        """An estimate of the peak over the radius."""
        return farthest_boundary(self.V, self.coordinates.system.energy) / self.inner.size

    def certificates(self, claimed: float, solve: Solver | None) -> Iterable[Proof]:
        return filter(None, [self.certificate(solve)])

    def certificate(self, solve: Solver | None) -> Proof | None:
        """With no solver, it has the loose peak."""
        outer = (solve and _outer_ball(self.coordinates, self.V, solve)) or self._loose_outer_ball()
        if outer is None:
            return None
        corners = zip([(self.s, self.decrease), *self.further], self.coordinates.times, strict=True)
        witnesses = [
            PolynomialWitness(scaled(s, 1 / time), scaled(decrease, 1 / time), *self.inner[1:], *outer[1:])
            for (s, decrease), time in corners
        ]
        witness = joined(self.coordinates.system, witnesses)
        return Proof(
            self.coordinates.system, self.V, claim=Regional(self.inner.size, outer.size), witness=witness
        )

    def _loose_outer_ball(self) -> Ball | None:
        """``V - 1 - (1.1 / peak²)(|x|² - peak²)`` is 0.1 plus most of ``V``, for a large peak."""
        if self.positive is None:
            return None
        pairs = [(block, self.coordinates.norm_on(block.basis)) for block in self.positive]
        weight, one = 0.9 / max(largest_ratio(norm, gram) for (_, gram), norm in pairs), np.zeros(1, np.int64)
        squares = [Block(basis, gram - weight * norm) for (basis, gram), norm in pairs]
        return Ball(
            (1.1 / weight) ** 0.5, [Block(one, np.array([[weight]]))], [Block(one, 0.1 * np.eye(1)), *squares]
        )


def multipliers_in(certificate: Proof) -> list[Squares]:
    """Return each corner's ``s`` in scaled time, if the proof is of a region with a polynomial ``V``."""
    witness = certificate.witness
    parts = parts_of(witness.inner if isinstance(witness, LimitsWitness) else witness)
    pairs = zip(parts, getattr(certificate.system, "corners", ()), strict=False)
    return [scaled(each.s, 1 / own.decay_rate) for each, own in pairs if isinstance(each, PolynomialWitness)]


def limit_proof(fence: SearchLimit, multiplier: Squares, squares: Squares) -> SquaredLimit:
    """Build a witness from the blocks of ``V - 1 - multiplier · g``, where ``g`` is -1 at the origin."""
    return SquaredLimit(ONE, scaled(multiplier, 1 / fence.depth), squares)


def inner_ball(
    coordinates: Coordinates, V: PolynomialFunction, estimate: float, solve: Solver
) -> Ball | None:
    """Return the largest ball, up to the `estimate`, that a sum of squares shows to lie in ``V ≤ 1``."""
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
            return Ball.of(size, multiplier, squares)
        slope = 2 * solution.sensitivity(condition, solution.multiplier_polynomial(condition) * share)
        newton = -spare / max(slope, 1e-12) * (1.05 + 0.3 * attempt)
        step = min(max(newton, 2e-5 * 3**attempt), 0.7)
    return None
