"""Equalities from linear dependence among the components of φ."""

from collections.abc import Iterator

import numpy as np

from roaflow import Bound, QuadraticConstraint, QuadraticSystem


class NullSpace(QuadraticConstraint):
    """Where vᵀφ ≡ 0, its product with every entry of (x, φ) is zero too (Liu and Gayme)."""

    name = "null-space"

    def bounds(self, system: QuadraticSystem) -> Iterator[Bound]:
        n = system.n
        rows = system.S.reshape(n, -1)
        sizes = np.linalg.norm(rows, axis=1)
        sizes[sizes == 0] = 1  # rows are compared by direction, so that a small one is not taken for zero
        left, singular, _ = np.linalg.svd(rows / sizes[:, None], full_matrices=False)
        for number, v in enumerate(left.T[singular <= 1e-14]):
            functional = np.r_[np.zeros(n), np.where(np.abs(v) > 1e-14, v, 0.0) / sizes]
            for j, unit in enumerate(np.eye(2 * n)):
                yield Bound(
                    np.outer(functional, unit), equality=True, label=f"(v{number + 1}ᵀφ) η{j + 1} = 0"
                )
