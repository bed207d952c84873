"""The lossless constraint."""

import numpy as np

from roaflow import Bound, QuadraticConstraint, QuadraticSystem


class Lossless(QuadraticConstraint):
    """xᵀφ = 0 in the energy's inner product, for the systems where that holds."""

    name = "lossless"

    def bounds(self, system: QuadraticSystem) -> list[Bound]:
        if not system.is_nearly_lossless:
            return []
        return [Bound(np.kron([[0, 1], [1, 0]], system.energy), equality=True, label="xᵀφ = 0")]
