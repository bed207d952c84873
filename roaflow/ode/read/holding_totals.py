"""Restricts a system to the states that share the conserved totals of its equilibrium."""

import contextlib
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial, derivative_terms, monomials
from roaflow.arithmetic.printing import describe_polynomial
from roaflow.arithmetic.rationals import ONE, ZERO, floats
from roaflow.core.model.reading import HeldTotals
from roaflow.core.read.terms import terms_of
from roaflow.ode.model.derivation import Derivation
from roaflow.ode.model.family import Family
from roaflow.ode.model.smooth import SmoothSystem
from roaflow.ode.model.system import System
from roaflow.ode.read.describing import describe_norm
from roaflow.ode.read.exact.equations import ExactEquations
from roaflow.ode.read.exact.relations import Weights, pivoted
from roaflow.ode.read.exact.totals import cancelling, has_zero_eigenvalue, near_totals, totals_of
from roaflow.support.errors import UnstableSystemError

_MAX_QUADRATIC_STATES = 12
_TOTAL_DIGITS = 13  # of a total's terms; the rest is the rounding of the equilibrium


def with_totals_held(system: System, like: HeldTotals | None = None) -> System:
    """Return the system among states with the totals of its equilibrium, in the same norm, if it has any.

    It keeps the same states as any leaf that it should be `like`, if the totals allow that.
    """
    if isinstance(system, Family):
        return _family_with_totals_held(system, like)
    if system.is_graph or system.reading.leaf or not has_zero_eigenvalue(system.A):
        return system
    if not (derivation := system.derivation) and system.has_functions:
        return system
    derivation = derivation or Derivation(
        ExactEquations(list(map(terms_of, system.field))), None, [ZERO] * system.n
    )
    if not 0 < len(totals := _by_implied_state(totals_of(derivation.exact), system, like)) < system.n:
        return system
    kept = [each for each in range(system.n) if each not in totals]
    rows = [
        [-totals[state][each] if state in totals else ONE * (state == each) for each in kept]
        for state in range(system.n)
    ]
    derivation = replace(derivation, basis=rows, kept=kept)
    local, labels = derivation.local(), _labels_with_totals_held(system, list(totals.values()), derivation)
    held = (
        SmoothSystem(local.written(labels["equilibrium"]), **labels)
        if local.calls
        else local.unforced(**labels)
    )
    return held.derived(system.derivation and derivation)


def _by_implied_state(totals: list[Weights], system: System, like: HeldTotals | None) -> dict[int, Weights]:
    """Let each total fix one state. A state that weighs little in it would leave the norm too flat."""
    units = system.energy.diagonal() ** -0.5
    if like:
        with contextlib.suppress(ZeroDivisionError):
            return pivoted(totals, [each not in like.kept for each in range(system.n)])
    return pivoted(totals, units.tolist())


def _labels_with_totals_held(system: System, totals: list[Weights], derivation: Derivation) -> dict[str, Any]:
    kept, basis = list(derivation.kept), np.array(list(map(floats, derivation.basis or ())))
    held = ", ".join(_describe_total(floats(row), system) for row in totals)
    among, names = f"among states with the same conserved totals ({held})", [system.states[i] for i in kept]
    norm = f"{describe_norm(system) or 'Euclidean'}, {among}"
    reading = system.reading.noting(f"this holds only {among}, in the coordinates {', '.join(names)}")
    return system.labels() | {
        "states": names,
        "energy": basis.T @ system.energy @ basis,
        "equilibrium": system.equilibrium[kept],
        "reading": replace(
            reading, leaf=HeldTotals(system.states, system.equilibrium, basis, tuple(kept), norm)
        ),
    }


def _describe_total(weights: np.ndarray, system: System) -> str:
    terms = weights * system.equilibrium
    leading_place = Decimal(np.abs(terms).sum()).adjusted()
    total = round(float(terms.sum()), _TOTAL_DIGITS - 1 - leading_place) + 0.0
    formula = describe_polynomial(Polynomial.from_tensor(weights), system.states)
    return f"{formula} = {total:.{_TOTAL_DIGITS}g}"


def _family_with_totals_held(family: Family, like: HeldTotals | None) -> Family:
    held = [with_totals_held(each, like) for each in family.corners]
    leaves = [each.reading.leaf for each in held]
    if not any(leaves[: len(family.members)]):
        return family
    # A corner with a total of its own keeps a zero eigenvalue on any set that the others could share.
    corner, odd = min(
        zip(family.corners, leaves, strict=True), key=lambda pair: len(pair[1].kept) if pair[1] else np.inf
    )
    exact_bases = [each.derivation and each.derivation.basis for each in held]
    is_shared = all(each and odd and np.array_equal(each.basis, odd.basis) for each in leaves)
    if not is_shared or any(each != exact_bases[0] for each in exact_bases):
        raise UnstableSystemError(
            f"in {family.label}, its corner {family.describe_corner(corner)} is not linearly stable: it has "
            "a zero eigenvalue, from a total that it conserves and another corner does not; "
            "leave that value out of the range"
        )
    return Family(held, len(family.members), family.ranges)


def nearly_conserved_totals(system: System) -> list[str]:
    """Spell the totals that are conserved only to rounding, for a system that has been held to the rest."""
    if system.has_functions:
        return []
    totals = map(Polynomial.from_tensor, near_totals(system.field))
    return [describe_polynomial(each, system.states) for each in totals]


def conserved_quadratics(system: System) -> list[str]:
    """Spell the conserved polynomials of degree 2, for a system with no linear total."""
    if system.n > _MAX_QUADRATIC_STATES or system.has_functions:
        return []
    keys = monomials(system.n, 1, 2)[::-1]
    rows = cancelling(len(keys), *derivative_terms(keys, system.field))
    unshifted = (Polynomial.of(system.n, keys, row).shifted(-system.equilibrium).on(keys) for row in rows)
    cleaned = (np.where(np.abs(row) > 1e-10 * np.abs(row).max(), row, 0) for row in unshifted)
    found = [Polynomial.of(system.n, keys, row) for row in cleaned]
    return [describe_polynomial(each, system.states) for each in found if each.degree == 2]
