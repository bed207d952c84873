"""Whether states lie in a proved set. Floats decide the clear cases, and fractions the rest."""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roaflow.core.check.claims import Trapped
from roaflow.core.check.proof import Proof
from roaflow.core.kind import Position
from roaflow.core.model.lyapunov import PolynomialFunction, as_fractions
from roaflow.ode.model.system import Equations, System
from roaflow.support.arrays import Array, in_batches, real_array
from roaflow.support.errors import InputError

_ROUNDING = 1e-11  # of the sizes of the terms, which is far more than any sum of them can lose


@np.errstate(all="ignore")
def position_in(proof: Proof[Equations], x: ArrayLike, absolute: bool) -> Position:
    """Take one state, or any array whose last axis is a state. For a trap they are measured from its centre.

    Where totals are conserved, a state must keep them, to rounding.
    """
    system, given = proof.system.unforced, real_array("the state", x)
    centre = np.array(proof.claim.centre) if isinstance(proof.claim, Trapped) else system.model_equilibrium
    if given.shape[-1:] != centre.shape:
        raise InputError(
            f"the state must have shape {centre.shape}, or a row for each, but has shape {given.shape}"
        )
    states, origin = given.reshape(-1, len(centre)), centre * absolute
    kept = list(system.reading.leaf.kept if system.reading.leaf else range(system.n))
    has_the_totals = _have_the_totals(system, states - origin, absolute)
    moves, is_inside = (states - origin)[:, kept], has_the_totals.copy()
    if proof.radius is not None:
        outer = getattr(proof.witness, "outer", None) if isinstance(proof.claim, Trapped) else None
        is_inside, is_clear = _in_floats(proof.V, moves, (outer or 1.0) ** 2)
        for place in np.flatnonzero(~is_clear):
            move = (as_fractions(states[place]) - as_fractions(origin))[kept]
            is_inside[place] = (
                proof.V.exactly(move)[0] <= Fraction(outer) ** 2 if outer else proof.V.contains(move)
            )
        is_inside &= has_the_totals
    squared_norm = 0
    if is_inside.any():
        farthest = states[is_inside][np.nan_to_num(system.norm(moves[is_inside]), nan=np.inf).argmax()]
        move = (as_fractions(farthest) - as_fractions(origin))[kept]
        squared_norm = move @ as_fractions(system.energy) @ move
    return Position(
        bool(is_inside[0]) if given.ndim == 1 else is_inside.reshape(given.shape[:-1]), squared_norm
    )


def _have_the_totals(system: System, moves: Array, absolute: bool) -> Array:
    if (leaf := system.reading.leaf) is None:
        return np.ones(len(moves), bool)
    sizes, kept = np.abs(moves) + absolute * np.abs(leaf.equilibrium), list(leaf.kept)
    allowed = 1e-14 * (sizes + sizes[:, kept] @ np.abs(leaf.basis).T)
    return np.asarray(np.all(np.abs(moves - moves[:, kept] @ leaf.basis.T) <= allowed, axis=1))


def _in_floats(V: Any, x: Array, level: float) -> tuple[Array, Array]:
    """Say whether each row is in the set, and whether that is clear of all rounding."""
    if not isinstance(inside := getattr(V, "inside", V), PolynomialFunction):
        values = V(x)
        return values <= level, np.abs(values - level) > _ROUNDING * np.sum(
            np.abs(x) @ np.abs(V.P) * np.abs(x), axis=1
        )
    inverse = inside.exact_inverse.astype(float)
    y, sizes = x @ inverse.T, np.abs(x) @ np.abs(inverse).T
    values, box_level = in_batches(inside.polynomial, y), np.abs(y).max(axis=1) * (inside is not V)
    is_clear = np.abs(values - level) > _ROUNDING * in_batches(inside.polynomial.sizes, sizes)
    is_clear &= (np.abs(box_level - 1) > _ROUNDING * sizes.max(axis=1)) | (inside is V)
    is_far_out = box_level > 1 + _ROUNDING * sizes.max(axis=1)
    return (values <= level) & (box_level <= 1), is_clear | is_far_out
