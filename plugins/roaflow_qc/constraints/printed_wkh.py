"""The eight bounds that Toso, Drummond and Duncan print for the WKH model."""

import numpy as np

from roaflow import Array, Bound, InputError, QuadraticConstraint, QuadraticSystem


class PrintedWKH(QuadraticConstraint):
    """The paper's own eight bounds, for the nonlinear terms of wkh with 0 ≤ gamma = delta ≤ 1.

    Each says that ``φ_i φ_j ≤ Σ Q_kk (dᵀx)²``. In the fifth, the printed ``δv`` is read as ``x_2``.
    """

    name = "printed-wkh"

    def bounds(self, system: QuadraticSystem) -> list[Bound]:
        if not _has_the_terms_of_wkh(system):
            raise InputError(
                "the paper's eight bounds hold only for the nonlinear terms of wkh, with gamma = delta "
                "from 0 to 1, and this model has others; the method toso makes such bounds for any model"
            )
        x1, x2, x3, x4 = units = np.eye(4)
        half = np.sqrt(0.5)
        # For each bound: i, j, and then each d beside its x_k.
        printed: list[tuple[int, int, list[tuple[Array, Array]]]] = [
            (2, 2, [(x3, x3)]),
            (3, 3, [(x1 - x2, x3)]),
            (4, 4, [(x1, x2)]),
            (4, 4, [(x2, x1)]),
            (3, 3, [(x1, x3), (x1 - x2, x3), (x2, x3)]),
            (1, 4, [(half * (x2 + x1), x3), (half * (x4 - x1), x2)]),
            (2, 4, [(half * (x2 - x1), x3)]),
            (3, 4, [(half * (x3 - x2), x1), (half * (x3 + x1), x2)]),
        ]
        return [
            Bound.on_product(
                units[i - 1], units[j - 1], [np.outer(*each) for each in terms], f"λ{number}, on φ{i}·φ{j}"
            )
            for number, (i, j, terms) in enumerate(printed, 1)
        ]


def _has_the_terms_of_wkh(system: QuadraticSystem) -> bool:
    if system.n != 4:
        return False
    gamma, S = system.S[1, 2, 2], np.zeros((4, 4, 4))
    S[0, 1, 3], S[3, 0, 1] = 1, -1
    S[0, 2, 2], S[1, 2, 2], S[2, 2, 0], S[2, 2, 1] = -gamma, gamma, gamma, -gamma
    return bool(0 <= gamma <= 1 and np.array_equal(system.S, (S + S.swapaxes(1, 2)) / 2))
