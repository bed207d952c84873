"""A system in the coordinates of a polynomial Lyapunov function."""

from __future__ import annotations

import numpy as np

from roaflow.systems.extent import second_moments
from roaflow.systems.lyapunov import PolynomialFunction
from roaflow.systems.polynomial_system import PolynomialSystem
from roaflow.systems.polynomials import Keys, Polynomial, labels_of, monomials
from roaflow.systems.symmetry import same_label, sign_labels
from roaflow.systems.system import Array, System


class Coordinates:
    """The `field` and `squared_norm` of `system` at ``x = T y``, with time in slowest decay times.

    `labels` are the sign symmetries in ``y`` that the `others`, polynomials in ``y``, share too.
    """

    def __init__(self, system: System, T: Array, *others: Polynomial) -> None:
        self.system, self.T, self.n = system, T, system.n
        self.time = 1 / system.decay_rate
        moved = [each.in_coordinates(T) for each in system.field]
        # Rows first, as they may differ in scale by more than float64 can pivot on.
        sizes = np.abs(T).max(axis=1)
        inverse = np.linalg.inv(T / sizes[:, None]) / sizes * self.time
        self.field = [Polynomial.combination(row, moved) for row in inverse]
        self.metric = T.T @ system.energy @ T
        self.squared_norm = Polynomial.from_tensor(self.metric)
        self.labels = sign_labels(PolynomialSystem(self.field), self.metric, *others)

    def basis(self, highest: int) -> tuple[Keys, np.ndarray]:
        """The monomials of degrees 1 to `highest`, and the pattern that their Gram matrix may fill."""
        keys = monomials(self.n, 1, highest)
        return keys, same_label(list(labels_of(keys, self.labels)))

    def rounded(self, V: PolynomialFunction) -> Array:
        """A change ``y = change @ new`` that keeps the symmetries and makes the set of `V` round."""
        return np.linalg.cholesky(second_moments(V) * same_label(self.labels))
