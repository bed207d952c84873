"""Quantities that a whole system conserves, such as the totals of a reaction or an epidemic.

Each gives the linear part a zero eigenvalue: a perturbation that changes a total can never decay.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq_mat

from roaflow.support.errors import UnstableSystemError
from roaflow.support.rationals import ONE, ZERO, Rational, binary, floats
from roaflow.systems.describing import describe_norm, describe_polynomial
from roaflow.systems.exact_equations import ExactEquations
from roaflow.systems.family import Family
from roaflow.systems.polynomial_system import system_of
from roaflow.systems.polynomials import Polynomial, derivative_terms, monomials
from roaflow.systems.reading import Leaf
from roaflow.systems.smooth import SmoothSystem
from roaflow.systems.system import Array, System
from roaflow.systems.terms import nonzero

_ROUNDING = 1e-12  # of a monomial's own terms, allowing for the cancellation in a shift to the equilibrium
_MAX_QUADRATIC_STATES = 12


def totals_of(centred: ExactEquations, given: ExactEquations) -> Array:
    """Return rows ``w`` with ``w · f(x) ≡ 0``, each with a 1 where the others have a 0.

    Where they cancel only to the rounding of the `given` coefficients, a shift may have hidden that.
    """
    found = _linear_totals([each.part(1) for each in centred.field])
    return found if len(found) else _linear_totals(given.field)


def _linear_totals(field: Sequence[Polynomial]) -> Array:
    equations = np.repeat(np.arange(len(field)), [len(each.keys) for each in field])
    keys, values = (
        np.concatenate([getattr(each, name) for each in field]) for name in ("keys", "coefficients")
    )
    return _cancelling(len(field), equations, keys, values)


def has_zero_eigenvalue(matrix: Array) -> bool:
    sizes = np.abs(np.linalg.eigvals(matrix))
    return bool(sizes.min() <= 1e-7 * sizes.max())  # a repeated one comes out near the root of the rounding


def on_leaf(system: System) -> System:
    """The system among states with the totals of its equilibrium, in the same norm, if it has any."""
    if isinstance(system, Family):
        return _family_on_leaf(system)
    if system.reading.leaf or not has_zero_eigenvalue(system.A):
        return system
    if derivation := system.derivation:
        centred = derivation.centred()
        totals = totals_of(centred, derivation.exact)
    else:
        totals = _linear_totals(system.field) if system.degree < np.inf else np.zeros((0, system.n))
    if not 0 < len(totals) < system.n:
        return system
    implied = [int(np.flatnonzero((row == 1) & (np.count_nonzero(totals, axis=0) == 1))[0]) for row in totals]
    kept = np.setdiff1d(np.arange(system.n), implied)
    if derivation and not centred.is_dense:
        weights, are_exact = zip(
            *(_exact_weights(derivation.exact, *each) for each in zip(totals, implied, strict=True)),
            strict=True,
        )
        totals, is_exact = np.array(list(map(floats, weights))), all(are_exact)
    else:
        weights, is_exact = (), not any(len(Polynomial.combination(row, system.field).keys) for row in totals)
    basis = np.eye(system.n)[:, kept]
    basis[implied] = -totals[:, kept]
    held = ", ".join(
        f"{describe_polynomial(Polynomial.from_tensor(row), system.states)} "
        f"= {row @ system.equilibrium + 0.0:.6g}"
        for row in totals
    )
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


def _exact_weights(exact: ExactEquations, weights: Array, pivot: int) -> tuple[list[Rational], bool]:
    """Return exact weights for the total, and whether it is conserved exactly, or only to rounding."""
    used = np.flatnonzero(weights).tolist()
    monomials = list({monomial for each in used for monomial in exact.rows[each]})
    order = [each for each in used if each != pivot] + [pivot]
    table = [exact.rows[each].get(monomial, ZERO) for monomial in monomials for each in order]
    echelon, rank = fmpq_mat(len(monomials), len(order), table).rref()
    found = dict(zip(order, [*(-echelon[i, len(order) - 1] for i in range(rank)), ONE], strict=False))
    if rank != len(order) - 1 or any(echelon[i, i] != 1 for i in range(rank)):
        return list(map(binary, weights)), False
    return [found.get(each, ZERO) for each in range(exact.n)], True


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
    """Conserved polynomials of degree 2, in the model's own states, for a system with no linear total."""
    if system.n > _MAX_QUADRATIC_STATES or system.degree == np.inf:
        return []
    keys = monomials(system.n, 1, 2)[::-1]
    rows = _cancelling(len(keys), *derivative_terms(keys, system.field))
    unshifted = (Polynomial.of(system.n, keys, row).shifted(-system.equilibrium).on(keys) for row in rows)
    cleaned = (np.where(np.abs(row) > 1e-10 * np.abs(row).max(), row, 0) for row in unshifted)
    found = [Polynomial.of(system.n, keys, row) for row in cleaned]
    return [describe_polynomial(each, system.states) for each in found if each.degree == 2]


def _cancelling(count: int, owners: np.ndarray, keys: np.ndarray, values: Array) -> Array:
    """The combinations of `count` polynomials, given by their terms, in which every monomial cancels."""
    distinct, columns = np.unique(keys, return_inverse=True)
    table = np.zeros((count, len(distinct)))
    np.add.at(table, (owners, columns), values)
    scaled, scales = table.copy(), np.ones(count)
    for _ in range(8):  # even out rows and columns, so that the units do not decide the rank
        scaled /= np.abs(scaled).max(axis=0, initial=1e-300)
        sizes = np.abs(scaled).max(axis=1, initial=0)
        sizes[sizes == 0] = 1
        scaled, scales = scaled / sizes[:, None], scales * sizes
    _, sizes, directions = np.linalg.svd(np.linalg.qr(np.pad(scaled.T, ((0, count), (0, 0))), "r"))
    rows = _echelon(directions[sizes <= 1e-11 * max(sizes[0], 1)], scales)
    return rows[np.all(np.abs(rows @ table) <= _ROUNDING * (np.abs(rows) @ np.abs(table)), axis=1)]


def _echelon(rows: Array, scales: Array) -> Array:
    """Reduced row echelon form in the original units. Entries near simple fractions are made so."""
    rows, pivots = rows.copy(), []
    for number in range(len(rows)):
        sizes = np.abs(rows[number:]).max(axis=0)
        pivots.append(column := int(np.argmax(sizes > 0.1 * sizes.max())))
        best = number + int(np.abs(rows[number:, column]).argmax())
        rows[[number, best]] = rows[[best, number]]
        rows[number] /= rows[number, column]
        rows -= np.outer(rows[:, column] * (np.arange(len(rows)) != number), rows[number])
    rows = np.where(np.abs(rows) > 1e-11, rows, 0.0) / scales * scales[pivots][:, None]
    simple = np.reshape([float(Fraction(each).limit_denominator(1000)) for each in rows.flat], rows.shape)
    return np.where(np.abs(simple - rows) <= 1e-11 * np.abs(rows), simple, rows)
