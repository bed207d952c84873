"""The containment for a given ellipsoid."""

import numpy as np

from roaflow import SetContainment
from roaflow.lmi import Affine, Coupling, Program


class FixedEllipsoid(SetContainment):
    """Every bound uses one given ellipsoid Q, and P ⪰ Q⁻¹."""

    name = "fixed-ellipsoid"
    holds = "ellipsoid"

    def tie(self, program: Program, coupling: Coupling) -> list[Affine]:
        Q = coupling.ellipsoid
        assert Q is not None
        program.require_psd(coupling.P - np.linalg.inv(Q))
        return [link.multiplier * Q for link in coupling.links]
