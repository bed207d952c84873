"""The one place where exact equations become the floats of a system."""

from dataclasses import replace
from typing import Any

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.rationals import binary, floats
from roaflow.ode.model.derivation import Derivation
from roaflow.ode.model.smooth import SmoothSystem, Written
from roaflow.ode.model.system import System
from roaflow.ode.read.exact.equations import ExactEquations
from roaflow.support.arrays import Array

HARMLESS = 2.0**10  # how much larger than a number the terms may be that add up to it
NEGLIGIBLE = 1e-6  # a change in a rate of decay, over that rate


def change_of_rates(A: Array, change: Array) -> float:
    """Estimate the largest share by which this `change` of `A` moves an eigenvalue. No unit sways it."""
    try:
        return float(np.abs(np.linalg.eigvals(np.linalg.solve(A, change))).max())
    except np.linalg.LinAlgError:
        return np.inf


def is_rounding(value: Array, jacobian: Array, point: Array, doubt: Any) -> Array:
    """Say for each equation whether the last bits of the `point` could account for its `value` there."""
    return np.asarray(np.abs(value) <= np.abs(jacobian) @ (2.0**-46 * np.abs(point) + doubt))


def system_from(
    derivation: Derivation, local: ExactEquations | None = None, is_centred: bool = False, **labels: Any
) -> System:
    """Round the equations about the derivation's point, which is an equilibrium. They may be `local` already.

    Equations with functions stay in the model's own states, unless that costs digits, or `is_centred`.
    """
    exact, equilibrium = derivation.exact, floats(derivation.point) + 0.0
    labels |= {"equilibrium": equilibrium}
    local = derivation.centred() if local is None else local.cleaned(derivation.doubts)
    if not exact.calls:
        return local.unforced(**labels).derived(derivation)
    written, centred = exact.written(), local.written(equilibrium)
    if is_centred or _loses_digits(written, centred):
        written = centred
    return SmoothSystem(written, **labels).derived(derivation)


def forced_from(derivation: Derivation, origin: Array, **labels: Any) -> tuple[System, Array]:
    """Round the equations about any `origin`, and return their constant beside the rest."""
    moved = replace(derivation, point=list(map(binary, origin)), doubt=0.0)
    local = moved.centred()
    unforced = local.unforced(**labels | {"equilibrium": origin, "residual": 0.0})
    return unforced.derived(moved), local.constant


def _loses_digits(written: Written, centred: Written) -> bool:
    """Say whether large terms of `written` cancel in some coefficient of `centred`."""
    point = np.abs(centred.start)
    pairs = [*zip(written.field, centred.field, strict=True)]
    for call, moved in zip(written.calls, centred.calls, strict=True):
        pairs.append((call.argument, moved.argument))
        # A power or a logarithm feels the relative error of its argument, and the others the absolute one.
        scale = max(abs(moved.argument(0 * point)), float(call.function not in ("pow", "log", "abs")))
        if call.argument.sizes(point) > HARMLESS * scale:
            return True
    for ours, theirs in pairs:
        sizes = Polynomial(ours.n, ours.keys, np.abs(ours.coefficients))
        sizes = sizes.shifted(np.pad(point, (0, ours.n - len(point)))).part(1)
        if np.any(sizes.coefficients > HARMLESS * np.abs(theirs.on(sizes.keys))):
            return True
    return False
