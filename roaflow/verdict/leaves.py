"""Restricts a system to the states that share the conserved totals of its equilibrium."""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from roaflow.exact.rationals import binary, floats
from roaflow.exact.terms import nonzero
from roaflow.exact.totals import cancelling, exact_weights, has_zero_eigenvalue, linear_totals, totals_of
from roaflow.support.errors import UnstableSystemError
from roaflow.systems.family import Family
from roaflow.systems.polynomial_system import system_of
from roaflow.systems.polynomials import Polynomial, derivative_terms, monomials
from roaflow.systems.reading import Leaf
from roaflow.systems.smooth import SmoothSystem
from roaflow.systems.system import System
from roaflow.verdict.wording.describing import describe_norm, describe_polynomial

_MAX_QUADRATIC_STATES = 12
_TOTAL_DIGITS = 13  # of a total's terms; the rest is the rounding of the equilibrium


def on_leaf(system: System) -> System:
    """Return the system among states with the totals of its equilibrium, in the same norm, if it has any."""
    if isinstance(system, Family):
        return _family_on_leaf(system)
    if system.is_graph or system.reading.leaf or not has_zero_eigenvalue(system.A):
        return system
    if derivation := system.derivation:
        centred = derivation.centred()
        totals = totals_of(centred, derivation.exact)
    else:
        totals = linear_totals(system.field) if not system.has_functions else np.zeros((0, system.n))
    if not 0 < len(totals) < system.n:
        return system
    implied = [int(np.flatnonzero((row == 1) & (np.count_nonzero(totals, axis=0) == 1))[0]) for row in totals]
    kept = np.setdiff1d(np.arange(system.n), implied)
    if derivation and not centred.is_dense:
        weights, are_exact = zip(
            *(exact_weights(derivation.exact, *each) for each in zip(totals, implied, strict=True)),
            strict=True,
        )
        totals, is_exact = np.array(list(map(floats, weights))), all(are_exact)
    else:
        weights, is_exact = (), not any(len(Polynomial.combination(row, system.field).keys) for row in totals)
    basis = np.eye(system.n)[:, kept]
    basis[implied] = -totals[:, kept]
    held = ", ".join(_describe_total(row, system) for row in totals)
    among = f"among states with the same conserved totals ({held})"
    names = [system.states[each] for each in kept]
    notes = [f"this holds only {among}, in the coordinates {', '.join(names)}"]
    if not is_exact:
        notes.append("the totals are conserved only to rounding, and were taken as exact")
    leaf = Leaf(
        system.states,
        system.equilibrium,
        basis + 0.0,
        tuple(kept.tolist()),
        f"{describe_norm(system) or 'Euclidean'}, {among}",
    )
    changes = {
        "states": names,
        "energy": basis.T @ system.energy @ basis,
        "equilibrium": system.equilibrium[kept],
        "reading": replace(
            system.reading.noting(*notes),
            leaf=leaf,
        ),
    }
    labels: dict[str, Any] = system.labels() | changes
    if not (derivation and weights):
        field = [system.field[each].in_coordinates(basis) for each in kept]
        return system_of(field, **labels).derived(
            derivation and replace(derivation, basis=[list(map(binary, row)) for row in basis])
        )
    rows = [list(map(binary, row)) for row in basis]
    for state, row in zip(implied, weights, strict=True):
        rows[state] = [-row[each] for each in kept]
    local = centred.among(kept, [nonzero({(j,): each for j, each in enumerate(row)}) for row in rows])
    local = local.cleaned(np.zeros(len(kept)))
    held_system = (
        SmoothSystem(local.written(labels["equilibrium"]), **labels)
        if local.calls
        else local.unforced(**labels)
    )
    return held_system.derived(replace(derivation, basis=rows))


def _describe_total(weights: np.ndarray, system: System) -> str:
    terms = weights * system.equilibrium
    leading_place = Decimal(np.abs(terms).sum()).adjusted()
    total = round(float(terms.sum()), _TOTAL_DIGITS - 1 - leading_place) + 0.0
    formula = describe_polynomial(Polynomial.from_tensor(weights), system.states)
    return f"{formula} = {total:.{_TOTAL_DIGITS}g}"


def _family_on_leaf(family: Family) -> Family:
    held = [on_leaf(each) for each in family.corners]
    leaves = [each.reading.leaf for each in held]
    if not any(leaves[: len(family.members)]):
        return family
    # A corner with a total of its own keeps a zero eigenvalue on any set that the others could share.
    corner, odd = min(
        zip(family.corners, leaves, strict=True), key=lambda pair: len(pair[1].kept) if pair[1] else np.inf
    )
    if not all(each and odd and np.array_equal(each.basis, odd.basis) for each in leaves):
        raise UnstableSystemError(
            f"in {family.label}, its corner {family.describe_corner(corner)} is not linearly stable: it has "
            "a zero eigenvalue, from a total that it conserves and another corner does not; "
            "leave that value out of the range"
        )
    return Family(held, len(family.members), family.ranges)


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
