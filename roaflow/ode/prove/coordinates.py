"""A system in the coordinates of a polynomial Lyapunov function."""

from __future__ import annotations

import numpy as np

from roaflow.arithmetic.polynomials import Keys, Polynomial, labels_of, monomials
from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.core.parts.extent import second_moments
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.ode.model.polynomial_system import PolynomialSystem
from roaflow.ode.model.smooth import SmoothSystem
from roaflow.ode.model.system import QuadraticSystem, System
from roaflow.ode.prove.symmetry import same_label, sign_labels
from roaflow.ode.read.exact.graphs import in_coordinates
from roaflow.solvers.geometry import principal_axes, transform_quadratic
from roaflow.support.arrays import Array


class Coordinates:
    """The `field` and `squared_norm` of `system` at ``x = T y``, with time in slowest decay times.

    `fields` and `times` have those of each of its corners. `labels` are the sign symmetries in ``y``
    that they all have, and that the `others`, polynomials in ``y``, share too.
    """

    def __init__(self, system: System, T: Array, *others: Polynomial) -> None:
        self.system, self.T, self.n = system, T, system.n
        # Rows first, as they may differ in scale by more than float64 can pivot on.
        sizes = np.abs(T).max(axis=1)
        inverse = np.linalg.inv(T / sizes[:, None]) / sizes
        self.times, self.fields = [1 / each.decay_rate for each in system.corners], []
        for corner, time in zip(system.corners, self.times, strict=True):
            moved = [each.in_coordinates(T) for each in corner.field]
            self.fields.append([Polynomial.combination(row, moved) for row in inverse * time])
        self.time, self.field = self.times[0], self.fields[0]
        self.metric = T.T @ system.energy @ T
        self.squared_norm = Polynomial.from_tensor(self.metric)
        first, *rest = map(PolynomialSystem, self.fields)
        self.labels = sign_labels(first, self.metric, *others, *rest)

    @classmethod
    def around(cls, system: System, V: PolynomialFunction, widening: float) -> Coordinates:
        """With a unit ball of the shape of the set of `V`, so much wider, and a diagonal norm."""
        T = np.linalg.cholesky(V.T @ second_moments(V) @ V.T.T * same_label(sign_labels(system))) * widening
        return cls(system, T @ cls(system, T).aligned(np.eye(system.n)))

    def basis(self, highest: int) -> tuple[Keys, np.ndarray]:
        """The monomials of degrees 1 to `highest`, and the pattern that their Gram matrix may fill."""
        keys = monomials(self.n, 1, highest)
        return keys, same_label(list(labels_of(keys, self.labels)))

    def norm_on(self, basis: Keys) -> Array:
        """The share of ``|x|²`` that a Gram block on this basis holds."""
        states, gram = np.flatnonzero((basis > 0) & (basis <= self.n)), np.zeros((len(basis),) * 2)
        gram[np.ix_(states, states)] = self.metric[np.ix_(basis[states] - 1, basis[states] - 1)]
        return gram

    def rounded(self, V: PolynomialFunction) -> Array:
        """A change ``y = change @ new`` that keeps the symmetries and makes the set of `V` round."""
        return np.linalg.cholesky(second_moments(V) * same_label(self.labels))

    def aligned(self, change: Array) -> Array:
        """`change`, then the rotation that makes the norm diagonal, so that a thin ball costs no digits."""
        metric = change.T @ self.metric @ change
        return change @ principal_axes(-metric / 2, np.eye(self.n), self.labels)[0]


def in_units(system: System, T: Array) -> System:
    """Return the system for a simulation: at ``x = T y``, with time in slowest decay times."""
    if isinstance(system, GraphSystem):
        return GraphSystem(
            in_coordinates(system.graph, system.equilibrium, T, np.linalg.inv(T) / system.decay_rate)
        )
    if isinstance(system, SmoothSystem):
        return system.in_units(T)
    if not isinstance(system, QuadraticSystem):
        return PolynomialSystem(Coordinates(system, T).field)
    inverse = np.linalg.inv(T) / system.decay_rate
    return QuadraticSystem(inverse @ system.A @ T, transform_quadratic(system.S, T, inverse))
