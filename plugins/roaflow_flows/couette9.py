"""The nine-state model of Moehlis, Faisst and Eckhardt."""

from collections.abc import Mapping
from math import hypot, pi, sqrt
from types import MappingProxyType

import numpy as np

from roaflow import Model, Notation, QuadraticSystem
from roaflow.lmi import require_positive
from roaflow_flows.box import SYMBOLS


class Couette9(Model):
    """Moehlis-Faisst-Eckhardt shear flow, 9 states, about the laminar state x1 = 1."""

    name = "couette9"
    parameters = MappingProxyType({"Re": 100.0, "Lx": 1.75 * pi, "Lz": 1.2 * pi})
    affine_in = MappingProxyType({"Re": -1})

    def notation(self, parameters: Mapping[str, float]) -> Notation:
        return Notation(
            title=r"the nine-mode model of Moehlis, Faisst and Eckhardt (New J.\ Phys.\ 6, 56, 2004)",
            description="It describes a sinusoidally forced shear flow between free-slip walls, "
            "with the periods $L_x$ and $L_z$.",
            symbols=SYMBOLS,
            equilibrium="the laminar flow, which is the first mode with the amplitude 1",
        )

    def build(self, parameters: Mapping[str, float]) -> QuadraticSystem:
        require_positive(**parameters)
        α, β, γ = 2 * pi / parameters["Lx"], pi / 2, 2 * pi / parameters["Lz"]
        viscous = [
            β**2,
            4 * β**2 / 3 + γ**2,
            β**2 + γ**2,
            α**2 + 4 * β**2 / 3,
            α**2 + β**2,
            α**2 + 4 * β**2 / 3 + γ**2,
            α**2 + β**2 + γ**2,
            α**2 + β**2 + γ**2,
            9 * β**2,
        ]
        S = np.zeros((9, 9, 9))
        for i, terms in enumerate(_interactions(α, β, γ)):
            for (j, k), coefficient in terms.items():
                S[i, j - 1, k - 1] = S[i, k - 1, j - 1] = coefficient / sqrt(6) / 2
        laminar = np.eye(9)[0]
        A = -np.diag(viscous) / parameters["Re"] + 2 * S @ laminar
        return QuadraticSystem(A, S, equilibrium=laminar)


def _interactions(α: float, β: float, γ: float) -> list[dict[tuple[int, int], float]]:
    """For each equation, √6 times the coefficient of ``x_j x_k``, counting states from 1."""
    καγ, κβγ, καβγ = hypot(α, γ), hypot(β, γ), hypot(α, β, γ)
    lift = 3 * β * γ / κβγ
    tilt = 3 * β * γ / καβγ
    roll = α * β * γ / (καγ * κβγ)
    wave = α * β * γ / (καγ * καβγ)
    κκκ = καγ * κβγ * καβγ
    return [
        {(6, 8): -tilt, (2, 3): lift},
        {(4, 6): 10 * γ**2 / (3 * καγ), (5, 7): -(γ**2) / καγ, (5, 8): -wave, (1, 3): -lift, (3, 9): -lift},
        {(4, 7): 2 * roll, (5, 6): 2 * roll, (4, 8): (β**2 * (3 * α**2 + γ**2) - 3 * γ**2 * καγ**2) / κκκ},
        {
            (1, 5): -α,
            (2, 6): -10 * α**2 / (3 * καγ),
            (3, 7): -3 * roll,
            (3, 8): -3 * α**2 * β**2 / κκκ,
            (5, 9): -α,
        },
        {(1, 4): α, (2, 7): α**2 / καγ, (2, 8): -wave, (4, 9): α, (3, 6): 2 * roll},
        {
            (1, 7): α,
            (1, 8): tilt,
            (2, 4): 10 * (α**2 - γ**2) / (3 * καγ),
            (3, 5): -4 * roll,
            (7, 9): α,
            (8, 9): tilt,
        },
        {(1, 6): -α, (6, 9): -α, (2, 5): (γ**2 - α**2) / καγ, (3, 4): roll},
        {(2, 5): 2 * wave, (3, 4): γ**2 * (3 * α**2 - β**2 + 3 * γ**2) / κκκ},
        {(2, 3): lift, (6, 8): -tilt},
    ]
