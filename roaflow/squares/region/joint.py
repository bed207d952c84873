"""The joint path: ``V``, ``s`` and the radius move together along one interior-point path."""

from __future__ import annotations

import numpy as np

from roaflow.checker.squares import Block, Squares
from roaflow.squares.blocks import scaled
from roaflow.squares.conditions import Condition
from roaflow.squares.draft import Ball, PolynomialDraft
from roaflow.squares.path.factors import ways_to_factor
from roaflow.squares.path.identities import Identities
from roaflow.squares.path.iterate import Iterate
from roaflow.squares.path.station import Station
from roaflow.squares.path.stepper import Goal, Stepper
from roaflow.squares.region.control import Damping, GapRule
from roaflow.squares.region.guess import ROOM, Guess
from roaflow.squares.region.program import RegionProgram
from roaflow.systems.lyapunov import PolynomialFunction
from roaflow.systems.polynomials import Polynomial
from roaflow.systems.system import Array

_FIRST_GAP = 0.25
_LOST = 0.1  # room
_GAMMA = 1 - 1e-9
_ROUND_AT = 1e10  # times its rounding, in the error of a linear solve


class JointPath:
    """Minimises ``log ρ`` in a `RegionProgram`. Any method raises `LinAlgError` if the path breaks.

    From an infeasible point that would run away. So it first holds ``s`` and ``ρ`` and minimises ``γ``, which
    is convex, until the iterate `is_feasible`. It does so again whenever it has strayed far from that.
    """

    def __init__(self, guess: Guess, degree: int, spread: float, last_gap: float) -> None:
        self._degree, self._spread = degree, spread
        self.gaps, self._damping = GapRule(last_gap), Damping()
        self._pose(guess.moved(guess.coordinates.aligned(np.eye(guess.coordinates.n))))
        self.station = Station(
            self._identities, self._start(), ways_to_factor(self._identities.cones.each), self._linear
        )
        self.is_feasible, self._is_free, self._round_at = False, False, _ROUND_AT

    def _pose(self, guess: Guess) -> None:
        self._guess, self._program = (
            guess,
            RegionProgram(guess.coordinates, self._degree, guess.radius, self._spread),
        )
        self._identities = Identities(self._program)
        self._s = [self._identities.multipliers[each] for each in self._program.decreases]
        self._m = self._identities.multipliers[self._program.ball]
        self._gamma, self._rho = (each.unknowns[0] for each in (self._program.gamma, self._program.rho))
        self._linear = np.sort(np.r_[self._program.V.unknowns, self._m.polynomial.unknowns])

    def _start(self) -> Iterate:
        """With the moments of the unit ball in ``y``, but for the radius's condition, of its own ball."""
        guess, cones, V = self._guess, self._identities.cones, self._program.V
        n, u = guess.coordinates.n, np.zeros(self._identities.size)
        u[V.unknowns] = Polynomial.from_tensor(np.eye(n)).on(V.keys)
        u[self._m.polynomial.unknowns] = 0.5 * (self._m.polynomial.keys == 0)
        u[[self._gamma, self._rho]] = 1
        for (s, _), block in zip(self._s, guess.multipliers, strict=True):
            u[s.unknowns] = block.polynomial(n).on(s.keys)
        unit, ball = np.ones(n), guess.radius / np.sqrt(np.diag(guess.coordinates.metric))
        masses = [1 / len(guess.s) / max(1.0, np.trace(each[:n, :n]) / n) for each in guess.s]
        measures = [(mass, unit) for mass in masses] + [(0.05, unit), (1, ball)]
        measures += [(0.03 * mass, unit) for mass in masses] + [(0.2, ball)]
        moments = [
            mass * cone.uniform_moments(widths)
            for cone, (mass, widths) in zip(cones.each, measures, strict=True)
        ]
        return Iterate.centred(cones, u, np.concatenate(moments), _FIRST_GAP)

    @property
    def radius(self) -> float:
        return float(self._guess.radius / np.sqrt(self.station.iterate.unknowns[self._rho]))

    def advance(self) -> None:
        station, u = self.station, self.station.iterate.unknowns
        self._is_free = station.room > (_LOST if self._is_free else 1)
        self.is_feasible = self.is_feasible or self._is_free
        gradient, shift, free = np.zeros(len(u)), np.zeros(len(u)), np.ones(len(u), bool)
        if self._is_free:
            gradient[self._rho], free[self._gamma] = 0.5 / u[self._rho], False
            # Aiming past 1 gets there even by partial steps.
            shift[self._gamma] = (
                _GAMMA - u[self._gamma] - (0.5 * (u[self._gamma] - 1) + 1e-6) * (u[self._gamma] > 1)
            )
            goal = Goal(self.gaps.aim(station), gradient, np.flatnonzero(free), shift)
            is_ending = self.gaps.is_closing or station.gap < self.gaps.last
            iterate, direction = self._damping.step(station, goal, self._relative_changes(), is_ending)
            self.gaps.observe(np.log(iterate.unknowns[self._rho] / u[self._rho]) / 2)
        else:
            gradient[self._gamma] = 1
            goal = Goal(
                station.gap if self.is_feasible else _FIRST_GAP,
                gradient,
                np.sort(np.r_[self._linear, self._gamma]),
                shift,
            )
            direction = Stepper(station, goal, np.zeros((0, len(u)))).direction()
            iterate = direction.taken(station, direction.length)
        ways, lost = station.ways_after(direction.error), direction.error / station.newton.precision
        if self.is_feasible and lost > self._round_at:
            iterate, self._round_at = self._rounded(iterate), 1000 * lost
        del self.station, station  # its factors are the bulk of the memory
        self.station = Station(self._identities, iterate, ways, self._linear)

    def _relative_changes(self) -> Array:
        """The matrix that takes a step to the change of ``log ρ`` and of each ``s``, as in ``‖s⁻¹ ds‖``."""
        u, cones = self.station.iterate.unknowns, self._identities.cones
        rows, grams = (
            [np.eye(1, len(u), self._rho) / u[self._rho]],
            cones.matrices(self.station.iterate.grams),
        )
        for s, cone in self._s:
            root = np.linalg.cholesky(cones.each[cone].schur(grams[cones.blocks[cone]], 1))
            rows.append(np.zeros((len(root), len(u))))
            rows[-1][:, s.unknowns] = np.linalg.inv(root)
        return np.vstack(rows)

    def _function(self, unknowns: Array) -> PolynomialFunction:
        return PolynomialFunction.of(self._program.V.at(unknowns), self._guess.coordinates.T)

    def _rounded(self, iterate: Iterate) -> Iterate:
        """Pose the program again where the set is round, as it has changed its shape on the way."""
        coordinates = self._guess.coordinates
        try:
            change = coordinates.aligned(coordinates.rounded(self._function(iterate.unknowns)) * ROOM)
        except np.linalg.LinAlgError:
            return iterate
        polynomials = [self._program.V, *(each.polynomial for each in (*self._s, self._m))]
        self._pose(self._guess.moved(change))
        return iterate.in_coordinates(self._identities, change, polynomials)

    def draft(self) -> PolynomialDraft | None:
        """The iterate as a witness, if it is one."""
        iterate, trial = self.station.iterate, self._guess.radius
        gamma, rho = iterate.unknowns[[self._gamma, self._rho]]
        if gamma > 1 or (found := self.station.proof()) is None:
            return None
        unknowns, squares = found

        def of(condition: Condition) -> Squares:
            return squares[self._identities.cone_of[condition]]

        inside = [
            Block(basis, gram + (1 - gamma) * np.diag(basis == 0)) for basis, gram in of(self._program.ball)
        ]
        inner = Ball(self.radius, scaled(squares[self._m.cone], rho / trial**2), inside)
        first, *further = (
            (squares[s.cone], of(each)) for s, each in zip(self._s, self._program.decreases, strict=True)
        )
        return PolynomialDraft(
            self._guess.coordinates,
            self._function(unknowns),
            *first,
            inner,
            self._program.squares_of_V(of(self._program.positive), rho),
            further,
        )
