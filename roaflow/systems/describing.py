"""Words for what a radius is measured in, and from."""

import numpy as np

from roaflow.systems.system import Array, System

_LISTED = 12


def describe_vector(values: Array) -> str:
    listed = ", ".join(f"{value + 0.0:.6g}" for value in values[:_LISTED])
    return listed + (", ..." if len(values) > _LISTED else "")


def describe_norm(system: System) -> str | None:
    """The norm in which radii are measured, or None if it is the Euclidean one."""
    energy, names = system.energy, system.states
    if np.array_equal(energy, np.eye(system.n)):
        return None
    terms = [
        (energy[i, j], f"{names[i]}²") if i == j else (2 * energy[i, j], f"{names[i]}·{names[j]}")
        for i, j in np.argwhere(np.triu(energy))[: _LISTED + 1]
    ]
    text = " + ".join(name if weight == 1 else f"{weight:.6g} {name}" for weight, name in terms[:_LISTED])
    rest = " + ..., by the model's energy matrix" if len(terms) > _LISTED else ""
    return f"weighted, |x|² = {text.replace('+ -', '- ')}{rest}"


def describe_equilibrium(equilibrium: Array) -> str:
    point = f"({describe_vector(equilibrium)})" if equilibrium.any() else "the origin"
    return f"{point}, from which x is measured"
