"""Builds a system from coefficient arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from roaflow.io.arrays import layouts
from roaflow.io.equations.coefficients import Equations
from roaflow.systems.reading import Reading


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
    compact_order: str | None = None,
    E: Any = None,
    G: Any = None,
) -> Any:
    """The system ``E x' = c + A x + φ(x)``, about its equilibrium: a `QuadraticSystem` unless `G` is given.

    Parameters
    ----------
    S
        Of shape (n, n, n), not necessarily symmetric; or (n, n²), acting on ``x ⊗ x``; or
        (n, n(n+1)/2), with a column for each monomial; or None.
    G : the cubic part, in the same three layouts.
    E, energy : a mass matrix, and the matrix of the norm; either may be given by its diagonal.
    c, equilibrium : the constant term and a guess for Newton's method, each a row or a column.
    equation_axis : which index of an (n, n, n) array is the equation: 0 (the default), 1 or 2.
    compact_order : ``"column"`` for ``x1², x1 x2, x2², …`` as in opinf, the default;
        ``"row"`` for ``x1², x1 x2, x1 x3, …``.
    """
    linear = layouts.linear_part(A)
    n = len(linear)
    layout = layouts.Layout(n, equation_axis, compact_order)
    equations = Equations(
        np.zeros(n) if c is None else layouts.vector("the constant", c, n),
        linear,
        np.zeros((n, n, n)) if S is None else layout.quadratic(S),
        () if G is None else layout.cubic(G),
    )
    return reviewed_system(equations, layout, E, equilibrium, energy, Reading(), states=states, name=name)


def reviewed_system(
    equations: Equations,
    layout: layouts.Layout,
    mass: Any,
    equilibrium: Any,
    energy: Any,
    reading: Reading,
    **labels: Any,
) -> Any:
    n = layout.n
    energy = None if energy is None else layouts.square("energy", energy, n)
    layout.review(energy if mass is None else None)
    if mass is not None:
        equations = equations.over(layouts.square("the mass matrix", mass, n))
    guess = None if equilibrium is None else layouts.vector("the equilibrium", equilibrium, n)
    return equations.system(guess, energy=energy, reading=reading.noting(*layout.notes), **labels)
