"""Finds an equilibrium to far more digits than a float has, and rounds the equations about it.

Far from the origin, rounded coefficients have lost the equations' shape. So the exact equations are moved
to each new point before they are rounded, and the last steps use their exact values.
"""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any, cast

import numpy as np

from roaflow.arithmetic.expressions import Formulas
from roaflow.arithmetic.rationals import ZERO, Rational, binary, decimal, floats, rounded
from roaflow.core.read.terms import Point
from roaflow.ode.model.derivation import Derivation
from roaflow.ode.model.forced import ForcedSystem, NoEquilibrium
from roaflow.ode.model.smooth import Written
from roaflow.ode.model.system import System
from roaflow.ode.read.equations.expanding import map_derivation
from roaflow.ode.read.equations.newton import newton_step, root_near_origin
from roaflow.ode.read.equations.unexpanded import graph_about_equilibrium
from roaflow.ode.read.exact.equations import ExactEquations
from roaflow.ode.read.exact.relations import pivoted
from roaflow.ode.read.exact.rounding import forced_from, is_rounding, system_from
from roaflow.ode.read.exact.totals import has_zero_eigenvalue, totals_of
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError
from roaflow.support.warning import warn

_ROUNDS = 16  # each gains 16 digits at a simple root, and at least 2 at a repeated one
_EXACT_STEPS = 6
_SETTLED = 2.0**-90  # of a state's size
_GAIN = 2.0**-46  # what a step can leave of itself, at best
_CONTRACTION = 2.0**-10
_DOUBT = 2.0**10  # times the step that is left


def system_about_equilibrium(derivation: Derivation, guess: Point | None, **labels: Any) -> System:
    """Return the system about the equilibrium that Newton's method finds from the `guess`, or from 0.

    Each of its notes is also a warning.
    """
    for note in labels["reading"].notes:
        warn(note)
    if labels.get("is_map") and derivation.exact:
        labels["states"] = labels.get("states") or [f"x{i + 1}" for i in range(derivation.exact.n)]
        derivation = map_derivation(derivation.exact, list(map(str, labels["states"])))
    if (exact := derivation.exact) is None:
        return graph_about_equilibrium(cast(Formulas, derivation.formulas), guess, **labels)
    states = labels.get("states") or [f"x{i + 1}" for i in range(exact.n)]
    start = [ZERO] * exact.n if guess is None else guess
    if search := _Refinement(exact, start).settled():
        point = [
            ZERO if abs(rounded(each)) <= doubt else each
            for each, doubt in zip(search.point, search.doubt, strict=True)
        ]
        residual = float(np.linalg.norm(search.value))
        return system_from(
            replace(derivation, point=point, doubt=search.doubt), search.local, residual=residual, **labels
        )
    place = "the origin" if guess is None else "the guess"
    failure = f"Newton's method found no equilibrium from {place}; give a closer equilibrium guess"
    if exact.calls:
        where = (
            "the origin, where the search for an equilibrium begins"
            if guess is None
            else "the equilibrium guess"
        )
        written = exact.about(start).written(floats(start))
        written.require_smooth(np.zeros(exact.n), states, where)
        raise InputError(f"{failure}, or use trap, which needs none")
    error = NoEquilibrium(f"{failure}, or use trap, which needs none")
    error.given = ForcedSystem(
        *forced_from(replace(derivation, landmark=floats(start)), np.zeros(exact.n), **labels)
    )
    raise error


class _Refinement:
    """The `point` so far, the equations about it, their `value` there, and how far off it may be."""

    def __init__(self, exact: ExactEquations, start: Point) -> None:
        self._exact, self.point = exact, list(start)
        self._largest = np.abs(floats(start))
        self._totals: Any = None
        self._is_hopeful = True  # that the root is a simple one
        self.doubt = np.zeros(exact.n)

    def settled(self) -> _Refinement | None:
        """Return the search once its residual is only rounding, or None if it cannot get there."""
        with np.errstate(all="ignore"), contextlib.suppress(ArithmeticError, np.linalg.LinAlgError):
            for rounds_left in reversed(range(_ROUNDS)):
                self.local = self._exact.about(self.point)
                self.value = floats(self.local.at([ZERO] * self._exact.n))
                if not np.isfinite(jacobian := self.local.jacobian()).all():
                    return None
                if not self.value.any():
                    self.doubt = np.zeros(self._exact.n)
                    return self
                step = newton_step(jacobian, self.value, self._totals_at(jacobian))
                self.doubt, are_settled = _DOUBT * np.abs(step), self._are_settled(step)
                is_at_rest = is_rounding(
                    self.value, jacobian, floats(self.point), self.doubt * are_settled
                ).all()
                if is_at_rest and (are_settled.all() or not rounds_left):
                    return self
                if not self._advance(jacobian, bool(is_at_rest)):
                    return self if is_at_rest else None
        return None

    def _totals_at(self, jacobian: Array) -> Array:
        """Where totals are conserved, equilibria come in a family, and the guess's totals pick one."""
        if self._totals is None:
            totals = totals_of(self._exact) if has_zero_eigenvalue(jacobian) else []
            rows = pivoted(totals, [1.0] * len(jacobian)).values()
            self._totals = np.reshape(list(map(floats, rows)), (-1, len(jacobian)))
        return self._totals

    def _are_settled(self, step: Array) -> Array:
        sizes, step = np.abs(floats(self.point)), np.abs(step)
        tends_to_zero = sizes <= _DOUBT * step
        return np.asarray(step <= _SETTLED * np.where(tends_to_zero, self._largest, sizes))

    def _advance(self, jacobian: Array, is_close: bool) -> bool:
        """Go nearer the equilibrium, and say whether that worked. Close to it, one `jacobian` serves."""
        start = self.point
        if is_close and self._polish(jacobian, self.value):
            return True
        local = self.local if self.point is start else self._exact.about(self.point)
        if local.calls:
            system: System | Written = local.written()
            constant = floats(local.at([ZERO] * local.n)) - system.rhs(np.zeros(local.n))
        else:
            system, constant = local.unforced(), local.constant
        if (move := root_near_origin(system, constant, self._totals)) is None:
            return False
        self._take(move)
        return self._polish(system.jacobian(move), floats(self._exact.at(self.point))) or bool(move.any())

    def _polish(self, jacobian: Array, value: Array) -> bool:
        """Take steps on exact values, for as long as each is far shorter than the last."""
        step = newton_step(jacobian, value, self._totals)
        for _ in range(_EXACT_STEPS):
            if self._are_settled(step).all():
                return True
            before = self.point
            self._take(step)
            if self._is_hopeful and self._are_settled(step * _GAIN).all():  # as the next round will see
                self._is_hopeful = False
                return True
            last, step = step, newton_step(jacobian, floats(self._exact.at(self.point)), self._totals)
            if not np.abs(step).max() <= _CONTRACTION * np.abs(last).max():
                self.point = before
                return False
        return True

    def _take(self, step: Array) -> None:
        self.point = [_stepped(*each) for each in zip(self.point, step.tolist(), strict=True)]
        self._largest = np.maximum(self._largest, np.abs(floats(self.point)))


def _stepped(start: Rational, step: float) -> Rational:
    """Add the step. If that comes within its own rounding of 0 or of a short decimal, try that instead."""
    end = start + binary(step)
    simple = (
        each for each in (ZERO, decimal(rounded(end))) if abs(rounded(end - each)) <= 2.0**-46 * abs(step)
    )
    return next(simple, end)
