"""Where the search at a degree begins."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roaflow.checker.squares import Block, Squares
from roaflow.squares.coordinates import Coordinates
from roaflow.squares.region.program import multiplier_half
from roaflow.systems.extent import second_moments
from roaflow.systems.geometry import inner_radius, principal_axes
from roaflow.systems.hardness import hardest_corner
from roaflow.systems.lyapunov import PolynomialFunction
from roaflow.systems.polynomials import Polynomial, basis_change
from roaflow.systems.symmetry import same_label, sign_labels
from roaflow.systems.system import Array, System

ROOM = 2.5  # the unit ball is this much wider than the set, whose far parts would swell the moments


@dataclass(frozen=True, eq=False)
class Guess:
    """A `radius` to try, and the Gram matrix of each corner's `s` in these coordinates."""

    coordinates: Coordinates
    s: Sequence[Array]
    radius: float

    @classmethod
    def around(cls, system: System, P: Array, enlargement: float) -> Guess:
        """The set ``xᵀ P x ≤ 1``, enlarged, with ``s`` a part of the rate at which that ``V`` decays."""
        labels, first = sign_labels(system), hardest_corner(system)
        P = P * same_label(labels)
        coordinates = Coordinates(system, enlargement * principal_axes(first.A, P, labels)[0])
        basis, grams = coordinates.basis(multiplier_half(coordinates))[0], []
        for field in coordinates.fields:
            rates = -Polynomial.from_tensor(np.eye(system.n)).along(field).quadratic_form.diagonal()
            weights = enlargement * (np.maximum(rates, 0) / 2 + 0.05)
            grams.append(np.diag(np.r_[weights, np.full(len(basis) - system.n, weights.mean())]))
        return cls(coordinates, grams, inner_radius(system, P) * (1 + enlargement) / 2)

    @classmethod
    def after(cls, system: System, V: PolynomialFunction, s: Sequence[Squares], radius: float) -> Guess:
        """From a proof, perhaps for another system: its `V`, and each corner's `s` in scaled time."""
        T = np.linalg.cholesky(V.T @ second_moments(V) @ V.T.T * same_label(sign_labels(system))) * ROOM
        unaligned = Coordinates(system, T)
        coordinates = Coordinates(system, T @ unaligned.aligned(np.eye(system.n)))
        basis, pattern = coordinates.basis(multiplier_half(coordinates))
        lift, grams = basis_change(basis, np.linalg.solve(V.T, coordinates.T)), []
        for squares in s:
            picks = [(keys[:, None] == basis, gram) for keys, gram in squares]
            gram = lift.T @ sum(pick.T @ gram @ pick for pick, gram in picks) @ lift * pattern
            grams.append(gram + np.diag(gram.diagonal() == 0) * gram.diagonal().mean())
        return cls(coordinates, grams, radius)

    @property
    def multipliers(self) -> list[Block]:
        basis = self.coordinates.basis(multiplier_half(self.coordinates))[0]
        return [Block(basis, each) for each in self.s]

    def moved(self, change: Array) -> Guess:
        """The same, for ``y = change @ new``."""
        old, lift = self.coordinates, basis_change(self.multipliers[0].basis, change)
        coordinates = Coordinates(old.system, old.T @ change)
        coordinates.labels = old.labels  # a rotation may show more symmetry, which ``s`` need not have
        return Guess(coordinates, [lift.T @ each @ lift for each in self.s], self.radius)

    def stronger(self, factor: float) -> Guess:
        return replace(self, s=[each * factor for each in self.s])
