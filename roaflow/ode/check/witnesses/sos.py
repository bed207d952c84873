"""A sum of squares of degree 4, for a quadratic ``V``."""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Self

from flint import fmpq

from roaflow.arithmetic.matrices import (
    is_positive_definite,
    rational,
)
from roaflow.core.check.claims import Claim
from roaflow.core.check.encoding import square_array
from roaflow.core.check.witness import Witness, require
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.ode.check.cubic import cubic_terms
from roaflow.ode.check.quadratic import QuadraticSetting
from roaflow.ode.model.system import System
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError

MAX_GRAM_STATES = 48


@dataclass(frozen=True, eq=False)
class SosWitness(Witness):
    """``-dV/dt - (yᵀ s y)(1 - V) ≈ zᵀ gram z`` at ``x = T y``.

    ``z`` lists ``y_i``, and then ``y_i y_j`` for ``i ≤ j`` in lexicographic order.
    """

    kind = "sos"
    T: Array
    s: Array
    gram: Array

    @classmethod
    def from_dict(cls, document: dict[str, Any], n: int) -> Self:
        if n > MAX_GRAM_STATES:
            raise InputError(f"an sos witness is limited to {MAX_GRAM_STATES} states")
        gram = square_array(document, "gram", n * (n + 3) // 2, 2)
        return cls(square_array(document, "T", n, 2), square_array(document, "s", n, 2), gram)

    def check(self, system: System, V: LyapunovFunction, claim: Claim) -> None:
        """``-dV/dt - s (1 - V) = zᵀ G z`` with ``G ≻ 0`` and ``s ≥ 0`` gives ``dV/dt < 0`` on ``V ≤ 1``."""
        setting, n = QuadraticSetting(system, V), system.n
        setting.require_balls(claim)
        level, decay = setting.in_coordinates(self.T)
        s, gram = rational(self.s), rational(self.gram)
        # No false certificate fails here alone: G ≻ 0 makes the quartic part s V positive, and so s too.
        require(is_positive_definite(s), "the multiplier s is not positive definite")
        pairs = list(itertools.product(range(n), repeat=2))
        basis: list[tuple[int, ...]] = [(i,) for i in range(n)] + [(i, j) for i, j in pairs if i <= j]

        residual: dict[tuple[int, ...], Any] = defaultdict(fmpq)

        def add(monomial: tuple[int, ...], coefficient: Any) -> None:
            if coefficient:
                residual[tuple(sorted(monomial))] += coefficient

        for pair in pairs:
            add(pair, decay[pair] - s[pair])
            for other in pairs if s[pair] else ():
                add(pair + other, s[pair] * level[other])
        places, flux, exponent = cubic_terms(setting.S, setting.P, self.T)
        for monomial, coefficient in zip(places.tolist(), flux, strict=True):
            add(tuple(monomial), -coefficient * fmpq(2) ** exponent)
        for (p, first), (q, second) in itertools.product(enumerate(basis), repeat=2):
            add(first + second, -gram[p, q])

        # Every monomial of degree 2 to 4 is a product of two in the basis, so G can absorb the residual.
        position = {monomial: p for p, monomial in enumerate(basis)}
        for monomial, coefficient in residual.items():
            half = len(monomial) // 2
            p, q = position[monomial[:half]], position[monomial[half:]]
            gram[p, q] += coefficient / 2
            gram[q, p] += coefficient / 2
        require(
            is_positive_definite(gram),
            "the Gram matrix, with the exact residual absorbed, is not positive definite",
        )
