"""Where the search at a degree begins, and the interface of every such search."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from roaflow import Array, Candidate, Polynomial, PolynomialFunction, System
from roaflow.arithmetic.polynomials import basis_change
from roaflow.arithmetic.squares import Block
from roaflow.ode.prove.coordinates import Coordinates
from roaflow.ode.prove.hardness import hardest_corner
from roaflow.ode.prove.symmetry import same_label, sign_labels
from roaflow.solvers.geometry import principal_axes
from roaflow_sos.program import multiplier_half

PATH_WIDENING = 2.5  # of the unit ball over the set, whose far parts would swell the moments
SDP_WIDENING = 1.5  # the same for a backend
_LEAST_RATE = 0.05  # keeps a first multiplier definite


@dataclass(frozen=True, eq=False)
class Guess:
    """A `radius` to try, and the Gram matrix of each corner's `s` in these coordinates."""

    coordinates: Coordinates
    s: Sequence[Array]
    radius: float

    @classmethod
    def around(cls, system: System, P: Array, enlargement: float, multipliers: Sequence[Array] = ()) -> Guess:
        """Begin at ``xᵀ P x ≤ 1``, enlarged. ``s`` begins from the `multipliers` that proved it, if any did.

        Those are forms in ``x``, in scaled time. The rate at which that ``V`` decays stands in for them.
        """
        labels, first = sign_labels(system), hardest_corner(system)
        P = P * same_label(labels)
        coordinates = Coordinates(system, enlargement * principal_axes(first.A, P, labels)[0])
        basis, T, grams = coordinates.basis(multiplier_half(coordinates))[0], coordinates.T, []
        for field in coordinates.fields:
            rates = -Polynomial.from_tensor(np.eye(system.n)).along(field).quadratic_form.diagonal()
            weights = enlargement * (np.maximum(rates, 0) / 2 + _LEAST_RATE)
            grams.append(np.diag(np.r_[weights, np.full(len(basis) - system.n, weights.mean())]))
        if multipliers:
            floor, pattern = enlargement * _LEAST_RATE * np.eye(system.n), same_label(coordinates.labels)
            grams = [(T.T @ each @ T / enlargement + floor) * pattern for each in multipliers]
        return cls(coordinates, grams, Candidate(P).claimed_radius(system) * (1 + enlargement) / 2)

    @classmethod
    def after(
        cls, system: System, V: PolynomialFunction, s: Sequence[Sequence[Block]], radius: float
    ) -> Guess:
        """Begin from a proof, perhaps for another system: its `V`, and each corner's `s` in scaled time."""
        coordinates = Coordinates.around(system, V, PATH_WIDENING)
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
        """Return the same guess in new coordinates, where ``y = change @ new``."""
        old, lift = self.coordinates, basis_change(self.multipliers[0].basis, change)
        coordinates = Coordinates(old.system, old.T @ change)
        coordinates.labels = old.labels  # a rotation may show more symmetry, which ``s`` need not have
        return Guess(coordinates, [lift.T @ each @ lift for each in self.s], self.radius)

    def stronger(self, factor: float) -> Guess:
        return replace(self, s=[each * factor for each in self.s])


@dataclass(frozen=True, eq=False)
class StartingPoint:
    """What one search leaves for the next.

    Attributes
    ----------
    P, multipliers : the best quadratic ``V``, and the forms ``s`` that proved it, as in `Guess.around`.
    guess : it is made only when called for, as a large system cannot afford it.
    spread : how far a set may reach, as a multiple of its radius, so that its peak is of use.
    radius : that of the path's proof which this came from, or 0.
    is_rough : no search has tuned the guess, so it may even be infeasible.
    """

    P: Array
    guess: Callable[[], Guess]
    spread: float
    radius: float = 0.0
    is_rough: bool = True
    multipliers: Sequence[Array] = ()

    def at(self, guess: Guess, **changes: Any) -> StartingPoint:
        return replace(self, guess=lambda: guess, is_rough=False, **changes)


class Effort(NamedTuple):
    """A search takes so many `rounds`, or its own number, until less than the `tolerance` is left to gain.

    `later` are the degrees to come, and `cost` limits a first-order `Alternation`, in rough seconds.
    """

    rounds: int | None
    tolerance: float
    later: Sequence[int] = ()
    cost: float = np.inf


class Outcome(NamedTuple):
    """Unless a search `is_done` with its degree, it hands the `starting_point` over to the next."""

    starting_point: StartingPoint
    is_done: bool = True


class DegreeSearch(Protocol):
    def improve(self, starting_point: StartingPoint, degree: int, effort: Effort) -> Outcome:
        """Record each better proof of this degree in the run."""
