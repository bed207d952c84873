"""Takes a system back to the equations as they were given, which is what a trapping region is about."""

from dataclasses import replace
from typing import cast

import numpy as np

from roaflow.core.model.subject import Subject
from roaflow.ode.model.derivation import Derivation
from roaflow.ode.model.family import Family
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.model.system import finite_only
from roaflow.ode.read.as_written import as_written
from roaflow.ode.read.exact.rounding import forced_from
from roaflow.support.arrays import Array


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
