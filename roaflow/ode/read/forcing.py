"""Takes a system back to the equations as they were given, which is what a trapping region is about."""

from dataclasses import replace
from typing import cast

import numpy as np

from roaflow.core.model.subject import Subject
from roaflow.ode.model.derivation import Derivation
from roaflow.ode.model.family import Family
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.model.graph_system import GraphSystem, typed_ends
from roaflow.ode.model.system import finite_only
from roaflow.ode.read.as_written import as_written
from roaflow.ode.read.equations.newton import root_near_origin
from roaflow.ode.read.exact.rounding import forced_from
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError


def as_forced(subject: Subject) -> ForcedSystem:
    """Return the equations with their constant, about the model's own origin if the exact ones are known."""
    forced = subject if isinstance(subject, ForcedSystem) else ForcedSystem(finite_only(subject, "trap"))
    if (system := forced.unforced).has_functions:
        return cast(ForcedSystem, as_written(forced))
    if forced is subject or system.ranges or not (system.derivation and system.derivation.exact):
        return forced
    marked = system.derived(replace(system.derivation, landmark=system.equilibrium))
    return moved_to(ForcedSystem(marked), np.zeros(system.n))


def moved_to(forced: ForcedSystem, origin: Array) -> ForcedSystem:
    """Round the model's exact equations again, about another origin."""
    pairs = (
        forced_from(cast(Derivation, each.derivation), origin, **each.labels())
        for each in forced.unforced.corners
    )
    corners, constants = zip(*pairs, strict=True)
    if not forced.ranges:
        return ForcedSystem(corners[0], constants[0])
    return ForcedSystem(Family(corners, len(forced.members), forced.ranges), constants)


def about_its_equilibrium(forced: ForcedSystem) -> ForcedSystem:
    """Return the equations as written. Their origin is the equilibrium in the middle of any ranges."""
    landmark = forced.derivation.landmark if forced.derivation and not forced.is_graph else None
    system, guess = as_written(forced).unforced, forced.origin if landmark is None else landmark
    middles = [sum(typed_ends(each)) / 2 for each in (system.ranges or {}).values()]
    middle = GraphSystem(system.rates.with_last_variables(middles), equilibrium=guess)
    if (move := root_near_origin(middle, np.zeros(system.n), np.zeros((0, system.n)))) is None:
        raise InputError(
            f"Newton's method found no equilibrium of {forced.label}, and a local trap is about one; "
            "give a closer equilibrium guess, or ask for a trap that is not local"
        )
    return ForcedSystem(system.replace(equilibrium=guess + move + 0.0).derived(system.derivation))
