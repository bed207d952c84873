"""Builds a system from coefficient arrays in the layouts that other tools use."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from roaflow.io.equilibrium import about_equilibrium
from roaflow.support.errors import InputError, RoaflowWarning
from roaflow.support.validation import real_array
from roaflow.systems.system import Array, QuadraticSystem, require_size

_ORDINALS = ("first", "second", "third")


def from_arrays(
    A: Any,
    S: Any,
    c: Any = None,
    *,
    equilibrium: Any = None,
    equation_axis: int | None = None,
    states: Sequence[str] | None = None,
    energy: Any = None,
    name: str = "system",
) -> QuadraticSystem:
    """The system ``x' = c + A x + φ(x)``, about its equilibrium.

    Parameters
    ----------
    S
        Of shape (n, n, n), not necessarily symmetric; or (n, n²), acting on ``x ⊗ x``; or
        (n, n(n+1)/2), acting on ``x1², x2 x1, x2², x3 x1, …`` as in opinf.
    c, equilibrium : the constant term and a guess for Newton's method, each a row or a column.
    equation_axis : which index of an (n, n, n) array is the equation: 0 (the default), 1 or 2.
    """
    require_size(max(getattr(A, "shape", ()), default=1))  # before a sparse matrix is filled in
    linear = np.atleast_2d(real_array("the linear part", A))
    if linear.ndim != 2 or linear.shape[0] != linear.shape[1] or not linear.size:
        raise InputError(f"the linear part must be a square matrix, but has shape {linear.shape}")
    n = len(linear)
    require_size(n)
    if equation_axis not in (None, 0, 1, 2):
        raise InputError(f"equation_axis must be 0, 1 or 2, not {equation_axis!r}")
    tensor, is_cube = _quadratic_tensor(S, n)
    if equation_axis and not is_cube:
        raise InputError("equation_axis applies only to a quadratic part of shape (n, n, n)")
    system = QuadraticSystem(
        linear, np.moveaxis(tensor, int(equation_axis or 0), 0), states, energy, name=name
    )
    if equation_axis is None:
        _warn_if_misordered(system, tensor, is_cube)
    constant = np.zeros(n) if c is None else _vector("the constant", c, n)
    return about_equilibrium(
        system, constant, None if equilibrium is None else _vector("the equilibrium", equilibrium, n)
    )


def _vector(name: str, value: Any, n: int) -> Array:
    shape = getattr(value, "shape", None) or real_array(name, value).shape
    if shape not in ((n,), (n, 1), (1, n)) and (shape, n) != ((), 1):
        raise InputError(f"{name} must be a row or a column of {n} numbers, but has shape {shape}")
    return real_array(name, value).ravel()


def _quadratic_tensor(S: Any, n: int) -> tuple[Array, bool]:
    """The (n, n, n) tensor, and whether it was given in that shape."""
    if not hasattr(S, "shape"):
        if isinstance(S, list | tuple) and any(hasattr(each, "toarray") for each in S):
            S = [real_array("each matrix of the quadratic part", each, (n, n)) for each in S]
        S = real_array("the quadratic part", S)
    compact = n * (n + 1) // 2
    if S.shape not in ((n, n, n), (n, n * n), (n, compact)) and (n, np.prod(S.shape)) != (1, 1):
        raise InputError(
            f"the quadratic part has shape {S.shape}; for {n} states it must be "
            f"{(n, n, n)}, {(n, n * n)} or {(n, compact)}"
        )
    array = real_array("the quadratic part", S)
    if array.size == n**3:
        return array.reshape(n, n, n), array.ndim == 3
    tensor = np.zeros((n, n, n))
    rows, columns = np.tril_indices(n)
    tensor[:, rows, columns] = array
    return tensor, False


def _warn_if_misordered(system: QuadraticSystem, tensor: Array, is_cube: bool) -> None:
    """Warn when another reading of the array conserves the energy and this one does not.

    The Euclidean ``xᵀφ`` treats a cube's three indices alike, so only an energy matrix can tell
    their orders apart. The order of a compact array's columns matters in any case.
    """
    if system.is_nearly_lossless:
        return
    readings = {}
    if is_cube:
        for axis in (1, 2):
            advice = f"if the {_ORDINALS[axis]} index is the equation; if so, set equation_axis to {axis}"
            readings[advice] = np.moveaxis(tensor, axis, 0)
    elif not np.triu(tensor, 1).any():
        reordered = np.zeros_like(tensor)
        reordered[:, *np.triu_indices(system.n)] = tensor[:, *np.tril_indices(system.n)]
        readings["if its columns are x1², x1·x2, x1·x3, …; if so, put them in opinf's order"] = reordered
    for advice, reading in readings.items():
        if system.replace(S=reading).is_nearly_lossless:
            message = f"φ is not lossless as read, but it is under another index order: {advice}"
            warnings.warn(message, RoaflowWarning, stacklevel=3)
