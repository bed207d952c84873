"""Sign symmetries: flips ``x_i → ±x_i`` that map a system to itself."""

import numpy as np

from roaflow.systems.system import Array, QuadraticSystem


def sign_labels(system: QuadraticSystem, *forms: Array) -> list[int]:
    """Label each state by the symmetries that flip it.

    Bit ``b`` of label ``i`` says whether the ``b``-th generator flips ``x_i``. So a monomial is
    invariant when the labels of its factors XOR to zero. The generators span the null space over
    GF(2) of the nonzero patterns of ``A``, ``S``, the energy and any further matrices `forms`.
    """
    flips = np.eye(system.n, dtype=bool)
    for matrix in (system.A, system.energy, *forms):
        flips = _keep_invariant(flips, np.argwhere(matrix))
    for i, equation in enumerate(system.S):
        pairs = np.argwhere(np.triu(equation))
        flips = _keep_invariant(flips, np.column_stack([np.full(len(pairs), i), pairs]))
    return [sum(1 << bit for bit in np.flatnonzero(row).tolist()) for row in flips]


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
    """The pattern that a symmetric quadratic form may fill."""
    return np.array([[first == second for second in labels] for first in labels])
