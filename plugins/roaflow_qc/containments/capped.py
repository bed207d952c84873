"""Containments whose ellipsoids are unknowns, made convex by a cap ``λ ≤ μ²`` on each multiplier.

By a Schur complement, ``[[P, μ U], [μ Uᵀ, Δ]] ⪰ 0`` says ``Δ ⪰ μ² Uᵀ P⁻¹ U``. With ``U = I`` this
is Proposition 1 of Toso, Drummond and Duncan. Here ``U`` spans only what the bound sees of its
ellipsoid, as the other axes would grow without limit and stall the solver.
"""

import numpy as np

from roaflow import Array, SetContainment
from roaflow.lmi import Affine, Coupling, Link, Program, block


def _cover(program: Program, P: Affine, link: Link, U: Array, pattern: Array | None = None) -> Affine:
    assert link.root is not None
    delta = program.symmetric(U.shape[1], pattern)
    program.require_psd(block([[P, link.root * U], [link.root * U.T, delta]]))
    return delta.congruence(np.linalg.pinv(U).T)


class AxisAligned(SetContainment):
    """Each bound has its own ellipsoid, with its axes along the states (Proposition 1)."""

    name = "axis-aligned"
    holds = "multipliers"

    def tie(self, program: Program, coupling: Coupling) -> list[Affine]:
        return [
            _cover(program, coupling.P, link, link.axes, np.eye(link.axes.shape[1]))
            for link in coupling.links
        ]


class FreeEllipsoid(SetContainment):
    """Each bound has its own ellipsoid, of any orientation."""

    name = "free-ellipsoid"
    holds = "multipliers"

    def tie(self, program: Program, coupling: Coupling) -> list[Affine]:
        return [_cover(program, coupling.P, link, link.directions) for link in coupling.links]
