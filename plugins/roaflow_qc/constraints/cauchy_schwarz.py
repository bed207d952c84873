"""The Cauchy-Schwarz bounds."""

import numpy as np

from roaflow import Bound, QuadraticConstraint, QuadraticSystem


class CauchySchwarz(QuadraticConstraint):
    """φ_i² ≤ xᵀ S_i Q S_i x, for each equation (Kalur et al.)."""

    name = "cauchy-schwarz"

    def bounds(self, system: QuadraticSystem) -> list[Bound]:
        return [
            Bound.on_product(unit, unit, [system.S[i]], f"φ{i + 1}²")
            for i, unit in enumerate(np.eye(system.n))
        ]
