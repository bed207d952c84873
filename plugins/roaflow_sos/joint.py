"""The joint path: ``V``, ``s`` and the radius move together along one interior-point path.

The product ``s V`` makes the problem bilinear, and this way no iterate is thrown away. An iterate counts only
if its Gram matrices are definite once its residual is repaired. They are then the witness.
"""

from dataclasses import dataclass

import numpy as np

from roaflow import Array, Polynomial, PolynomialFunction
from roaflow.arithmetic.squares import Block
from roaflow.ode.prove.polynomial_draft import Ball, PolynomialDraft
from roaflow.solvers.path.follower import Path
from roaflow.solvers.path.stepper import Goal
from roaflow_sos.guess import PATH_WIDENING, Guess
from roaflow_sos.program import RegionProgram


@dataclass(frozen=True)
class _Steering:
    first_gap: float = 0.25  # the duality gap, until the path is feasible
    shrinkage: float = 0.3  # of the gap, at a step
    lag: float = 4  # the gap stays this many times a step's gain, or s would freeze short of its best
    cramped: float = 0.25  # with fewer repairs than this, the gap is held
    lost: float = 0.1  # and with fewer than this, s is held too
    allowed_harm: float = 10  # of a step, in repairs, while neither cramped nor closing
    gamma: float = 1 - 1e-9  # where γ is held
    error_growth: float = 1e10  # past this, the coordinates are made round again


STEERING = _Steering()


class JointPath:
    """Minimises ``log ρ`` in a `RegionProgram`. Any method raises `LinAlgError` if the path breaks.

    From an infeasible point that would run away. So it first holds ``s`` and ``ρ`` and minimises ``γ``, which
    is convex, until the iterate `is_feasible`. It does so again whenever it has strayed far from that.
    Set `is_closing` when few steps are left, and it heads for the `last_gap` at once.
    """

    def __init__(self, guess: Guess, degree: int, spread: float, last_gap: float) -> None:
        self._degree, self._spread, self._last_gap = degree, spread, last_gap
        self._pose(guess.moved(guess.coordinates.aligned(np.eye(guess.coordinates.n))))
        program = self._program
        self.path = Path(program)
        self._gamma, self._rho = program.gamma.unknowns[0], program.rho.unknowns[0]
        linear = [self.path.multiplier(each).unknowns for each in (program.ball, *program.limits.values())]
        self._linear = np.sort(np.concatenate([program.V.unknowns, *linear]))
        self.path.start(self._first_unknowns(), self._linear, STEERING.first_gap, self._first_measures())
        self.is_feasible = self.is_closing = self._is_free = False
        self._gain, self._allowed_growth = 0.0, STEERING.error_growth

    def _pose(self, guess: Guess) -> None:
        self._guess = guess
        self._program = RegionProgram(guess.coordinates, self._degree, guess.radius, self._spread)

    def _first_unknowns(self) -> Array:
        program, n, u = self._program, self._guess.coordinates.n, np.zeros(self.path.size)
        u[program.V.unknowns] = Polynomial.from_tensor(np.eye(n)).on(program.V.keys)
        for m in map(self.path.multiplier, (program.ball, *program.limits.values())):
            u[m.unknowns] = 0.5 * (m.keys == 0)
        u[[self._gamma, self._rho]] = 1
        for s, block in zip(
            map(self.path.multiplier, program.decreases), self._guess.multipliers, strict=True
        ):
            u[s.unknowns] = block.polynomial(n).on(s.keys)
        return u

    def _first_measures(self) -> list[tuple[float, Array]]:
        """Return the unit ball in ``y``, but for the radius's condition, which has its own ball."""
        guess, n = self._guess, self._guess.coordinates.n
        unit, ball = np.ones(n), guess.radius / np.sqrt(np.diag(guess.coordinates.metric))
        masses = [1 / len(guess.s) / max(1.0, np.trace(each[:n, :n]) / n) for each in guess.s]
        limits = [(0.1, unit)] * len(self._program.limits)
        conditions = [(mass, unit) for mass in masses] + [(0.05, unit), (1, ball), *limits]
        return conditions + [(0.03 * mass, unit) for mass in masses] + [(0.2, ball), *limits]

    @property
    def radius(self) -> float:
        return float(self._guess.radius / np.sqrt(self.path.unknowns[self._rho]))

    @property
    def has_converged(self) -> bool:
        has_stopped_gaining = self.is_closing or self._gain < self._last_gap / 10
        return self.path.gap < self._last_gap and has_stopped_gaining and self.path.repairs > 1

    def advance(self) -> None:
        self._is_free = self.path.repairs > (STEERING.lost if self._is_free else 1)
        self.is_feasible = self.is_feasible or self._is_free
        if self._is_free:
            self._widen_the_ball()
        else:
            self._lower_gamma()
        if self.is_feasible and self.path.error_growth > self._allowed_growth:
            self._allowed_growth = 1000 * self.path.error_growth
            self.make_round()

    def _lower_gamma(self) -> None:
        gap, size = self.path.gap if self.is_feasible else STEERING.first_gap, self.path.size
        free = np.sort(np.r_[self._linear, self._gamma])
        self.path.step(Goal(gap, np.eye(1, size, self._gamma)[0], free, np.zeros(size)))

    def _widen_the_ball(self) -> None:
        path, (gamma, rho) = self.path, self.path.unknowns[[self._gamma, self._rho]]
        by_log_rho, shift = np.eye(1, path.size, self._rho) / rho, np.zeros(path.size)
        # Aiming past 1 gets there even by partial steps.
        shift[self._gamma] = STEERING.gamma - gamma - (0.5 * (gamma - 1) + 1e-6) * (gamma > 1)
        goal = Goal(self._next_gap(), by_log_rho[0] / 2, np.delete(np.arange(path.size), self._gamma), shift)
        changes = np.vstack([by_log_rho, *map(path.relative_change, self._program.decreases)])
        is_careful = path.repairs <= STEERING.cramped or self.is_closing or path.gap < self._last_gap
        path.damped_step(goal, changes, 1.0 if is_careful else STEERING.allowed_harm)
        self._gain = (self._gain + abs(np.log(path.unknowns[self._rho] / rho) / 2)) / 2

    def _next_gap(self) -> float:
        """If the gap falls early, ``s`` freezes. If it stays wide, the barrier inflates ``s``."""
        gap = self.path.gap
        if self.path.repairs < (1 if self.is_closing else STEERING.cramped):
            return gap
        lagging = 0.0 if self.is_closing else min(gap, STEERING.lag * self._gain)
        return max(STEERING.shrinkage * gap, lagging, 0.7 * self._last_gap)

    def _function(self, unknowns: Array) -> PolynomialFunction:
        return PolynomialFunction.of(self._program.V.at(unknowns), self._guess.coordinates.T)

    def make_round(self) -> None:
        """Pose the program again where the set is round, as it has changed its shape on the way."""
        coordinates, V = self._guess.coordinates, self._program.V
        try:
            change = coordinates.aligned(
                coordinates.rounded(self._function(self.path.unknowns)) * PATH_WIDENING
            )
        except np.linalg.LinAlgError:
            return
        self._pose(self._guess.moved(change))
        self.path.change_coordinates(self._program, change, [V])

    def draft(self) -> PolynomialDraft | None:
        """Return the iterate as a witness, if it is one."""
        program, (gamma, rho) = self._program, self.path.unknowns[[self._gamma, self._rho]]
        if gamma > 1 or (reached := self.path.reached()) is None:
            return None
        unknowns, squares, multipliers = reached
        inside = [Block(z, gram + (1 - gamma) * np.diag(z == 0)) for z, gram in squares[program.ball]]
        inner = Ball.of(self.radius, multipliers[program.ball], inside)
        first, *further = ((multipliers[each], squares[each]) for each in program.decreases)
        positive = program.squares_of_V(squares[program.positive], rho)
        return PolynomialDraft(
            self._guess.coordinates,
            self._function(unknowns),
            *first,
            inner,
            positive,
            further,
            program.limit_proofs(multipliers.get, squares.get),
        )
