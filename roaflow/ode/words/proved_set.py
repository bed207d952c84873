"""What a user may ask of a proved set: which limits bind it, and how much of the basin lies beyond it."""

from collections.abc import Callable
from typing import Any

from roaflow.core.check.proof import Proof
from roaflow.core.kind import Returning
from roaflow.ode.model.system import System
from roaflow.ode.prove.search_limits import search_limits_of
from roaflow.ode.simulate.basin import MOST_STATES, basin_of
from roaflow.support.errors import NoCandidate

_BINDING = 1.02  # the level of V at which the set would reach a limit
_FEW = 0.01  # of the states that return


def limits_of(proof: Proof[System]) -> list[dict[str, Any]]:
    system = proof.system
    levels = [each.level(proof.V) for each in search_limits_of(system)]
    return [
        {"name": each.name, "limit": each.formula(system.model_states), "binds": level < _BINDING}
        for each, level in zip(system.limits, levels, strict=True)
    ]


def returning(system: System, pause: Callable[[], None]) -> Returning:
    if system.n > MOST_STATES:
        return Returning(remark=f"the volume of the basin is simulated only for up to {MOST_STATES} states")
    try:
        basin = basin_of(system, pause)
    except NoCandidate as reason:
        return Returning(remark=f"the volume of the basin is not known: {reason}")
    undecided, frame, remarks = basin.fates.is_undecided, basin.orbits.frame, []
    if window := None if frame is None else [float(f"{1 / each:g}") for each in frame.diagonal()]:
        sides = ", ".join(f"|{name}| ≤ {side:g}" for name, side in zip(system.states, window, strict=True))
        remarks.append(
            f"the simulated basin has no end, or long thin tails, so the window {sides} about the "
            "equilibrium was taken; give limits for another"
        )
    if undecided.sum() > _FEW * basin.fates.returns.sum():
        remarks.append(
            f"{undecided.mean():.0%} of the simulated states were too slow to tell, and count as lost"
        )
    return Returning(basin.volume, "; ".join(remarks), window)
