"""What a user may ask of a proved set: which limits bind it, and whether it holds a state."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roaflow.core.check.proof import Proof
from roaflow.core.kind import Position
from roaflow.core.model.lyapunov import as_fractions
from roaflow.ode.model.system import System
from roaflow.ode.prove.search_limits import search_limits_of
from roaflow.support.arrays import real_array

_BINDING = 1.02  # the level of V at which the set would reach a limit


def limits_of(proof: Proof[System]) -> list[dict[str, Any]]:
    system = proof.system
    levels = [each.level(proof.V) for each in search_limits_of(system)]
    return [
        {"name": each.name, "limit": each.formula(system.model_states), "binds": level < _BINDING}
        for each, level in zip(system.limits, levels, strict=True)
    ]


def position_in(proof: Proof[System], x: ArrayLike, absolute: bool) -> Position:
    """Decide it exactly. Where totals are conserved, `x` must keep them, to rounding."""
    system = proof.system
    state = as_fractions(real_array("the state", x, system.model_equilibrium.shape))
    if absolute:
        state -= as_fractions(system.model_equilibrium)
    if leaf := system.reading.leaf:
        given, state = state.astype(float), state[list(leaf.kept)]
        sizes = np.abs(given) + absolute * np.abs(leaf.equilibrium)
        allowed = 1e-14 * (sizes + np.abs(leaf.basis) @ sizes[list(leaf.kept)])
        if np.any(np.abs(given - leaf.basis @ state.astype(float)) > allowed):
            return Position(False)
    return Position(proof.is_global or proof.V.contains(state), state @ as_fractions(system.energy) @ state)
