"""Words for the norm of a system, for its held totals, and for how it differs from another."""

from collections.abc import Callable, Sequence

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.printing import (
    describe_polynomial,
    exact_formula,
    formula_names,
    measured_from,
    signed_sum,
)
from roaflow.ode.model.system import System
from roaflow.support.arrays import Array

_NORM_TERMS = 6  # beyond which a norm is named, and not written out
_PRINTED_ERROR = 1e-4  # of a squared norm


def left_side(state: str, system: System) -> str:
    return f"{state}[k+1]" if system.is_map else f"{state}'"


def describe_norm(system: System) -> str | None:
    """Return the norm of the radii, or None for the Euclidean one, with no name and no total held."""
    norm = describe_energy(system)
    if leaf := system.reading.leaf:
        return f"{leaf.description}; in the states that are kept, {norm or 'Euclidean'}"
    return ", ".join(filter(None, [system.reading.notation.norm, norm])) or None


def describe_energy(system: System) -> str | None:
    """Return the norm in the system's own states, from its energy matrix alone.

    None if that is the identity.
    """
    energy, names = system.energy, formula_names(system.states, system.n)
    if np.array_equal(energy, np.eye(system.n)):
        return None
    if terms := energy_terms(system, lambda i, j: f"{names[i]}²" if i == j else f"{names[i]}·{names[j]}"):
        return f"weighted, |x|² = {signed_sum(terms, ' ')}"
    kind = "full" if np.triu(energy, 1).any() else "diagonal"
    least, most = np.linalg.norm(_inverse_root(energy), 2) ** -2, np.linalg.norm(energy, 2)
    return f"weighted by a {kind} energy matrix, with eigenvalues from {least:.4g} to {most:.4g}"


def survives_rounding(energy: Array, digits: int) -> bool:
    """Say whether its terms, printed to so many digits, give every state nearly the same norm."""
    doubled, unit = 2 - np.eye(len(energy)), _inverse_root(energy)
    printed = np.vectorize(lambda value: float(f"{value:.{digits}g}"))
    changes = (printed(energy) - energy, printed(energy * doubled) / doubled - energy)
    return all(np.linalg.norm(unit @ each @ unit.T, 2) < _PRINTED_ERROR for each in changes)


def _inverse_root(energy: Array) -> Array:
    """Accurate in any units, where the least eigenvalue itself may even come out negative."""
    sizes = np.sqrt(energy.diagonal())
    return np.linalg.inv(np.linalg.cholesky(energy) / sizes[:, None]) / sizes


def energy_terms(system: System, product: Callable[[int, int], str]) -> list[tuple[float, str]]:
    """Return the terms of the squared norm, with the `product` of two states spelled out.

    Empty if they are many, or if they would be another norm once rounded.
    """
    places = np.argwhere(np.triu(system.energy))
    is_short = len(places) <= _NORM_TERMS and survives_rounding(system.energy, 6)
    return [(system.energy[i, j] * (1 + (i != j)), product(i, j)) for i, j in places if is_short]


def ties_of_limits(system: System, names: Sequence[str]) -> list[tuple[str, str]]:
    """Return the two sides of an equation for each state that has a limit, and that conserved totals fix."""
    if not (leaf := system.reading.leaf):
        return []
    moves = measured_from(names, leaf.equilibrium)
    limited = {int(i) for each in system.limits for i in np.nonzero(each.polynomial.exponents)[1]}
    return [
        (moves[i], exact_formula(Polynomial.from_tensor(leaf.basis[i]), [moves[j] for j in leaf.kept]))
        for i in sorted(limited - set(leaf.kept))
    ]


def describe_difference(stated: System, model: System) -> str:
    """Return the coefficient that differs most, and the one that does so for its size if that is another."""
    if stated.n != model.n:
        return f"it has {stated.n} states, and the model has {model.n}"
    if stated.has_functions or model.has_functions:
        return "the equations, their functions or their equilibrium differ"
    places = [f"{state}'" for state in model.states] + ["|x|²"]
    ours, theirs = ([*each.field, Polynomial.from_tensor(each.energy)] for each in (stated, model))
    terms = [
        (place, key, *values)
        for place, first, second in zip(places, ours, theirs, strict=True)
        for keys in [(first - second).keys]
        for key, *values in zip(keys, first.on(keys).tolist(), second.on(keys).tolist(), strict=True)
    ]
    if not terms:
        return "the equilibria differ" if stated.limits else "they differ only in how they are stored"
    values = np.array([term[2:] for term in terms])
    gaps = np.abs(values[:, 0] - values[:, 1])
    shares = gaps / np.abs(values).max(axis=1)

    def describe(index: int) -> str:
        place, key, first, second = terms[index]
        term = describe_polynomial(Polynomial.of(model.n, key, 1.0), model.states)
        return (
            f"{gaps[index]:.2g} (relative {shares[index]:.2g}), for the term {term} of {place}, "
            f"where it has {first!r} and the model {second!r}"
        )

    largest, for_its_size = int(gaps.argmax()), int(shares.argmax())
    other = f"; the largest for its size is {describe(for_its_size)}"
    return f"the largest difference is {describe(largest)}" + other * bool(shares.max() > 2 * shares[largest])
