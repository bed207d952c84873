"""The convex subproblems of the S-procedure, which a search chooses between."""

import contextlib
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ParamSpec

import numpy as np

from roaflow.core.parts.bounds import Bound
from roaflow.core.parts.containment import SetContainment
from roaflow.core.parts.run import Run
from roaflow.ode.model.system import QuadraticSystem
from roaflow.ode.prove.scaling import Scaling
from roaflow.ode.prove.sprocedure.forms import Forms
from roaflow.ode.prove.sprocedure.subproblem import MARGIN, Subproblem
from roaflow.ode.prove.sprocedure.working_coordinates import WorkingCoordinates
from roaflow.solvers.affine import Affine, block
from roaflow.solvers.coupling import Coupling, Link
from roaflow.solvers.geometry import flatness, lyapunov_solution
from roaflow.solvers.line_search import peak_of
from roaflow.solvers.program import Solution
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError, NoCandidate

_Arguments = ParamSpec("_Arguments")

_USABLE_FLATNESS = 1e13  # past this, rounding would spoil the next frame
_SMALLEST_ENTRY = 1e-60  # ends a search whose radius has no maximum, well before overflow
_ROUGH = 1.5  # a tolerance on the log of a ball's size, which is enough for a start
_SMALLEST_CAP = 3 * MARGIN  # a multiplier below the margin could not pay for it


@dataclass(frozen=True, eq=False)
class Iterate:
    """A point that passed the recheck, in scaled units.

    Attributes
    ----------
    P, radius : ``V = xᵀ P x`` decreases on ``V ≤ 1``, which holds the ball of this radius.
    multipliers : one for each local bound.
    caps : the caps ``λ̄ ≥ multipliers`` that the solve ended with.
    shares : how much of the linear decay each bound uses, from 0 to about 1.
    gradient : ``∂ log β / ∂ log caps``, where ``β = radius⁻²``. Only `solve_caps` gives it.
    """

    P: Array
    radius: float
    multipliers: Array
    caps: Array
    shares: Array
    gradient: Array | None = None


def _rejecting_breakdown(solve: Callable[_Arguments, Iterate | None]) -> Callable[_Arguments, Iterate | None]:
    """A step so extreme that it cannot even be posed in float64 is rejected like any other."""

    @functools.wraps(solve)
    def guarded(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Iterate | None:
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            return solve(*arguments, **keywords)
        return None

    return guarded


class SProcedure:
    """Minimise ``β`` subject to ``P ⪯ β I``, the decrease LMI and a containment.

    Everything is in the units of `Scaling`, where the energy ball is round. Each solve costs one
    SDP of the run's budget. It returns None if the SDP is infeasible, the solver fails, or the
    answer fails its recheck. Accepted answers are recorded in the run, and `best` is the best.

    Attributes
    ----------
    system, bounds, containment, run : as they were given, for a search that poses an SDP of its own.
    labels : of the local bounds, in the order of their multipliers.
    """

    def __init__(
        self, system: QuadraticSystem, bounds: Sequence[Bound], containment: SetContainment, run: Run
    ) -> None:
        self._scaling = Scaling(system)
        self._forms = Forms(bounds, self._scaling)
        self.containment = containment
        self.system, self.bounds, self.run = system, bounds, run
        self._first_guess = _cautious_guess(self._scaling.system)
        self.n = system.n
        self.labels = [each.label for each in self._forms.local]
        self.best: Iterate | None = None
        if containment.holds == "multipliers":  # refuse a size past the limit now, and not after the start
            self._begin_capped(np.ones(len(self._forms.local)))

    @property
    def solves(self) -> int:
        return self.run.solves

    @property
    def cautious_radius(self) -> float:
        """A radius that norm bounds alone would give: a place to start a line search."""
        return float(np.linalg.norm(self._first_guess, 2) ** -0.5)

    @_rejecting_breakdown
    def solve_ellipsoid(self, Q: Array) -> Iterate | None:
        """Hold every bound on the ellipsoid ``xᵀ Q⁻¹ x ≤ 1``.

        A search that moves multipliers may use this for its start; the containment is then bypassed.
        """
        reference = self.best.P if self.best else self._first_guess
        # Bring the reference to the size that P ⪰ Q⁻¹ will force on it.
        reference = reference / np.linalg.eigvals(reference @ Q).real.min()
        step = self._begin(reference, Q)
        if self.containment.holds == "ellipsoid":
            deltas = self._tie(step, [None] * len(step.multipliers))
        else:
            assert step.frame.ellipsoid is not None
            step.program.require_psd(step.P - np.linalg.inv(step.frame.ellipsoid))
            deltas = [multiplier * step.frame.ellipsoid for multiplier in step.multipliers]
        step.close(deltas)
        return self._accept(step, self.run.solve(step.program))

    @_rejecting_breakdown
    def solve_level(self, P: Array) -> Iterate | None:
        """Hold the shape of `P`, put the bounds on its own level set, and maximise the level.

        Growing the set by a factor scales the cubic term by that factor, so this generalised
        eigenvalue problem is a single SDP.
        """
        step = Subproblem(WorkingCoordinates(self._scaling.system, self._forms, P, None), hold_shape=True)
        step.close([multiplier * np.eye(self.n) for multiplier in step.multipliers])
        return self._accept(step, self.run.solve(step.program))

    @_rejecting_breakdown
    def solve_caps(self, caps: Array) -> Iterate | None:
        """Hold the caps ``λ̄`` on the multipliers."""
        step, roots, anchors = self._begin_capped(caps)
        pins = {int(root.indices[0]): 1.0 for root in roots}
        answer = step.program.solve_pinned(self.run.solve, pins)
        if answer is None:
            return self._accept(step, None, anchors)
        solution, slopes = answer
        gradient = slopes[list(pins)] / 2 / solution.value(step.program.objective)
        return self._accept(step, solution, anchors, gradient)

    @_rejecting_breakdown
    def solve_tangent(self, caps: Array) -> Iterate | None:
        """Let ``μ = √λ̄`` vary, with ``λ ≤ μ²`` replaced by its tangent at these caps."""
        step, roots, anchors = self._begin_capped(caps)
        solution = self.run.solve(step.program)
        if solution is None:
            return self._accept(step, None, anchors)
        return self._accept(step, solution, anchors * [solution.value(root) ** 2 for root in roots])

    def best_size(self, Q: Array, stride: float, tolerance: float) -> Iterate | None:
        """Return the best iterate over the ellipsoids ``α² Q``, by a line search from ``α = 1``.

        The first `stride` and the `tolerance` are in ``log α``.
        """
        found: dict[float, Iterate | None] = {}

        def radius(size: float) -> float:
            iterate = found[size] = self.solve_ellipsoid(Q * math.exp(2 * size))
            return iterate.radius if iterate else 0.0

        return found[peak_of(radius, stride, tolerance)]

    def best_ball(self, tolerance: float = _ROUGH) -> Iterate:
        """Return the best iterate with the bounds on a ball, or raise `NoCandidate` if none is feasible."""
        found = self.best_size(self.cautious_radius**2 * np.eye(self.n), math.log(3), tolerance)
        if found is None:
            raise NoCandidate("no ball gave a feasible SDP; the constraints may leave part of φ unbounded")
        return found

    def start_for_caps(self) -> Iterate:
        """Return an iterate whose `multipliers` are good first caps, from a rough ball and its own level set.

        A search over multipliers seldom recovers from a poor start, so begin here or at `first_capped`.
        """
        ball = self.best_ball()
        return self.solve_level(ball.P) or ball

    def first_capped(self) -> Iterate | None:
        """Return a first `solve_caps`, with the caps of `start_for_caps`.

        A containment may be unable to follow a tilted level set. Any can use a ball, so that is the fallback.
        """
        ball = self.best_ball()
        level = self.solve_level(ball.P)
        return (self.solve_caps(level.multipliers) if level else None) or self.solve_caps(ball.multipliers)

    def relaxed_multipliers(self) -> Array | None:
        """Return the multipliers found with ``λ ≥ μ²`` in place of ``λ ≤ μ²``. They certify nothing."""
        step = self._begin(self._first_guess)
        roots = [step.program.scalar() for _ in step.multipliers]
        for multiplier, root in zip(step.multipliers, roots, strict=True):
            step.program.require_psd(block([[multiplier, root], [root, np.ones((1, 1))]]))
        step.close(self._tie(step, roots))
        solution = self.run.solve(step.program)
        return None if solution is None else step.shares(solution) / step.frame.weights

    def _begin(self, reference: Array, ellipsoid: Array | None = None) -> Subproblem:
        return Subproblem(WorkingCoordinates(self._scaling.system, self._forms, reference, ellipsoid))

    def _begin_capped(self, caps: Array) -> tuple[Subproblem, list[Affine], Array]:
        if self.containment.holds != "multipliers":
            raise InputError(f"the containment {self.containment.name!r} has no caps on its multipliers")
        step = self._begin(self.best.P if self.best else self._first_guess)
        # Each bound is measured in units of its cap, so that a small cap leaves no thin feasible set.
        step.units = anchors = np.maximum(caps * step.frame.weights, _SMALLEST_CAP)
        roots = [step.program.scalar() for _ in anchors]
        for multiplier, root in zip(step.multipliers, roots, strict=True):
            step.program.require_nonnegative(2 * root - 1.0 - multiplier)
        step.close(self._tie(step, roots))
        return step, roots, anchors

    def _tie(self, step: Subproblem, roots: Sequence[Affine | None]) -> Sequence[Affine]:
        frame = step.frame
        links = [
            Link(*each) for each in zip(step.multipliers, roots, frame.directions, frame.axes, strict=True)
        ]
        return self.containment.tie(step.program, Coupling(step.P, links, frame.ellipsoid))

    def _accept(
        self,
        step: Subproblem,
        solution: Solution | None,
        caps: Array | None = None,
        gradient: Array | None = None,
    ) -> Iterate | None:
        """Keep the answer if it is the best so far, and note the solve in the history."""
        found = None if solution is None else _rechecked(step, solution, caps, gradient)
        if found and (self.best is None or found.radius > self.best.radius):
            self.best = found
            self.run.record(self._scaling.to_original(found.P))
        self.run.note_solve(
            {} if caps is None else self._labelled(caps / step.frame.weights),
            self._labelled(found.multipliers) if found else {},
            found.radius * self._scaling.length if found else None,
        )
        return found

    def _labelled(self, values: Array) -> dict[str, float]:
        """Return them in the model's own units."""
        own = {
            each.label: each.unit * value
            for each, value in zip(self._forms.local, values.tolist(), strict=True)
        }
        return {label: value for label, value in own.items() if math.isfinite(value)}


def _rechecked(
    step: Subproblem, solution: Solution, caps: Array | None, gradient: Array | None
) -> Iterate | None:
    frame, shares = step.frame, step.shares(solution)
    P, gain = solution.value(step.P), float(solution.value(step.gain))
    if gain <= 0 or not frame.holds(P, gain, shares, step.rest_value(solution)):
        return None
    P = frame.form_in_x(P) / gain**2
    if flatness(P) > _USABLE_FLATNESS or np.diag(P).min() < _SMALLEST_ENTRY:
        return None
    units, caps = frame.weights * gain**4, shares if caps is None else caps
    return Iterate(P, float(np.linalg.norm(P, 2) ** -0.5), shares / units, caps / units, shares, gradient)


def _cautious_guess(system: QuadraticSystem) -> Array:
    """Return the solution of ``Aᵀ P + P A = -I``, at a level where ``|2 xᵀ P φ| ≤ |x|² / 2`` by norms."""
    P = lyapunov_solution(system.A, np.eye(system.n))
    reach = 4 * np.linalg.norm(np.tensordot(P, system.S, 1)) or 1.0
    return P * reach**2 / np.linalg.eigvalsh(P)[0]
