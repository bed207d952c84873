"""The program for a region of attraction."""

from collections.abc import Callable, Sequence
from typing import Any

from roaflow import Polynomial
from roaflow.arithmetic.polynomials import labels_of
from roaflow.arithmetic.squares import Block
from roaflow.ode.prove.coordinates import Coordinates
from roaflow.ode.prove.polynomial_draft import limit_proof
from roaflow.solvers.squares.program import SosProgram


class RegionProgram(SosProgram):
    """Each of these is a sum of squares, for a ``V`` of this `degree`::

        decreases    -dV/dt - s (1 - V)             for each corner, with its own s
        positive     V - ρ |x|² / (spread · radius)²
        ball         γ - V - m (1 - ρ |x|² / radius²)
        limits       V - 1 - σ g                    for each limit g < 0, with its own σ

    and so are ``s`` and ``m``. The first is Zubov's equation as an inequality, so ``V`` falls on ``V ≤ 1``.
    If ``γ ≤ 1``, that set holds the ball of ``radius / √ρ``, and lies in one that is `spread` times as wide.
    Where `held` gives each ``s``, ``ρ`` is 1 and the program is convex.
    """

    def __init__(
        self,
        coordinates: Coordinates,
        degree: int,
        radius: float,
        spread: float,
        held: Sequence[Polynomial | None] = (),
        margin: float = 0.0,
    ) -> None:
        super().__init__(coordinates.labels, margin)
        half, self.share = degree // 2, coordinates.squared_norm * radius**-2
        self.V, self.gamma = V, gamma = self.polynomial(2, degree), self.scalar()
        self.rho: Any = 1.0 if held else self.scalar()
        self.decreases = [
            self.require_sos(
                -V.along(field), 1, half + multiplier_half(coordinates), where=1 - V, multiplier=s
            )
            for field, s in zip(coordinates.fields, held or [None] * len(coordinates.fields), strict=True)
        ]
        self.positive = self.require_sos(V - self.rho * self.share * spread**-2, 1, half)
        self.ball = self.require_sos(gamma - V, 0, half, where=1 - self.rho * self.share)
        self._all_limits = coordinates.system.search_limits
        self.limits = {
            each: self._keep_within(each.in_coordinates(coordinates.T), half)
            for each in self._all_limits
            if each.polynomial.degree <= degree and each.is_reachable  # the set is cut to fit the rest
        }
        self._coordinates, self._floor = coordinates, (spread * radius) ** -2

    def _keep_within(self, g: Polynomial, half: int) -> Any:
        is_symmetric = not labels_of(g.keys, self.labels).any()
        return self.require_sos(self.V - 1, 0, half, where=g, is_symmetric=is_symmetric)

    def limit_proofs(self, multiplier: Callable[[Any], Any], squares: Callable[[Any], Any]) -> list[Any]:
        """Return a witness or None for each limit, given the blocks of each multiplier and condition."""
        found = {limit: squares(each) for limit, each in self.limits.items()}
        return [
            limit_proof(each, multiplier(self.limits[each]), found[each]) if found.get(each) else None
            for each in self._all_limits
        ]

    def squares_of_V(self, positive: Sequence[Block], rho: float = 1.0) -> list[Block]:
        """Write ``V`` as a sum of squares, from the blocks of the condition `positive`."""
        return [Block(z, gram + rho * self._floor * self._coordinates.norm_on(z)) for z, gram in positive]


def multiplier_half(coordinates: Coordinates) -> int:
    """Half the degree of ``s``, which lets ``s V`` match the highest terms of ``dV/dt``."""
    return coordinates.system.degree // 2
