"""From equations with functions of the states to a system about an equilibrium of theirs."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from roaflow.io.equations.coefficients import polynomial_of
from roaflow.io.equations.equilibrium import equilibrium_from
from roaflow.io.equations.expressions import Called, Terms
from roaflow.support.errors import InputError, RoaflowWarning
from roaflow.support.validation import real_array
from roaflow.systems.smooth import Call, SmoothSystem, Written


def written_of(equations: Sequence[Terms], calls: Sequence[Called]) -> Written:
    n = len(equations)
    return Written(
        tuple(polynomial_of(each, n + len(calls)) for each in equations),
        tuple(Call(each.function, polynomial_of(each.argument, n), each.exponent) for each in calls),
    )


def smooth_system(written: Written, guess: Any, states: Sequence[str], **labels: Any) -> SmoothSystem:
    """Newton's method works on the functions themselves. Each note is also a warning."""
    start = np.zeros(written.n) if guess is None else real_array("the equilibrium guess", guess, (written.n,))
    with np.errstate(all="ignore"):
        point = (
            equilibrium_from(written, np.zeros(written.n), start)
            if np.isfinite(written.jacobian(start)).all()
            else None
        )
    if point is None:
        place = (
            "the origin, where the search for an equilibrium begins"
            if guess is None
            else "the equilibrium guess"
        )
        written.require_smooth(start, states, place)
        raise InputError(
            f"Newton's method found no equilibrium from {place.partition(',')[0]}; "
            "give a closer equilibrium guess"
        )
    system = SmoothSystem(
        written, states, equilibrium=point, residual=float(np.linalg.norm(written.rhs(point))), **labels
    )
    for note in system.reading.notes:
        warnings.warn(note, RoaflowWarning, stacklevel=3)
    return system
