"""Sign symmetries: flips ``x_i → ±x_i`` that map a system to itself."""

from collections.abc import Iterator

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial, factors_of
from roaflow.ode.model.system import System
from roaflow.support.arrays import Array


def sign_labels(system: System, *forms: Array | Polynomial | System) -> list[int]:
    """Label each state by the symmetries that flip it.

    Bit ``b`` of label ``i`` says whether the ``b``-th generator flips ``x_i``. So a monomial is
    invariant when the labels of its factors XOR to zero. The generators span the null space over
    GF(2) of the nonzero patterns of the equations, the energy and any further `forms` or systems.
    """
    flips = np.eye(system.n, dtype=bool)
    for monomials in _monomials(system, forms):
        flips = _keep_invariant(flips, monomials)
    return [sum(1 << bit for bit in np.flatnonzero(row).tolist()) for row in flips]


def _monomials(system: System, forms: tuple[Array | Polynomial | System, ...]) -> Iterator[np.ndarray]:
    """Tables of what must keep its sign, with a row of states for each monomial."""
    for form in (system.energy, *system.corners, *forms):
        if isinstance(form, System):
            yield np.argwhere(form.A)
            for i, equation in enumerate(form.field):
                for factors in _by_degree(equation.part(2)):
                    yield np.column_stack([np.full(len(factors), i), factors])
        else:
            yield from _by_degree(form) if isinstance(form, Polynomial) else [np.argwhere(form)]


def _by_degree(polynomial: Polynomial) -> Iterator[np.ndarray]:
    for degree in range(1, polynomial.degree + 1):
        yield factors_of(polynomial.part(degree, degree).keys, polynomial.n).reshape(-1, degree) - 1


def _keep_invariant(flips: np.ndarray, monomials: np.ndarray) -> np.ndarray:
    """Eliminate generators (columns) until none changes the sign of any monomial (row of indices)."""
    while flips.shape[1] and len(monomials):
        signs = np.bitwise_xor.reduce(np.packbits(flips, axis=1)[monomials], axis=1)
        monomials = monomials[signs.any(axis=1)]
        if len(monomials):
            offenders = np.flatnonzero(np.logical_xor.reduce(flips[monomials[0]]))
            flips = flips.copy()
            flips[:, offenders[1:]] ^= flips[:, offenders[:1]]
            flips = np.delete(flips, offenders[0], axis=1)
    return flips


def same_label(labels: list[int]) -> np.ndarray:
    """Return the pattern that a symmetric quadratic form may fill."""
    return np.array([[first == second for second in labels] for first in labels])
