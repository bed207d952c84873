"""The valley bounds."""

from collections.abc import Iterator

import numpy as np

from roaflow import Bound, QuadraticConstraint, QuadraticSystem


class Valley(QuadraticConstraint):
    """Where φ_i = (aᵀx)(bᵀx): φ_i² ≤ (bᵀQb)(aᵀx)², and the same swapped (Liao, Hemati and Seiler)."""

    name = "valley"

    def bounds(self, system: QuadraticSystem) -> Iterator[Bound]:
        for i, unit in enumerate(np.eye(system.n)):
            values, vectors = np.linalg.eigh(system.S[i])
            nonzero = np.abs(values) > 1e-14 * np.abs(values).max()
            # Only one positive and one negative square make a product: p² - q² = (p + q)(p - q).
            if np.sign(values[nonzero]).tolist() != [-1, 1]:
                continue
            q, p = (vectors[:, nonzero] * np.sqrt(np.abs(values[nonzero]))).T
            a, b = (np.where(np.abs(v) > 4e-16 * np.abs(v).max(), v, 0.0) for v in (p + q, p - q))
            yield Bound.on_product(unit, unit, [np.outer(a, b)], f"φ{i + 1}², first valley")
            yield Bound.on_product(unit, unit, [np.outer(b, a)], f"φ{i + 1}², second valley")
