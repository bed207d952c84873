"""Builds a system from coefficient arrays."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from roaflow.io import layouts
from roaflow.io.equilibrium import about_equilibrium
from roaflow.support.errors import InputError, RoaflowWarning
from roaflow.systems.polynomial_system import system_of
from roaflow.systems.polynomials import Polynomial
from roaflow.systems.reading import Reading
from roaflow.systems.system import Array, QuadraticSystem


class Equations(NamedTuple):
    """``x' = constant + A x + S(x, x) + higher(x)``, with a polynomial in `higher` for each state, if any."""

    constant: Array
    A: Array
    S: Array
    higher: Sequence[Polynomial] = ()

    def over(self, mass: Array) -> "Equations":
        """The same for ``mass @ x'`` on the left."""
        n, rows = len(mass), np.abs(mass).max(axis=1, initial=1e-300, keepdims=True)
        even = mass / rows / np.abs(mass / rows).max(axis=0, initial=1e-300)
        if np.linalg.cond(even) > 1e13:
            raise InputError(
                "the mass matrix is singular, so some equations are constraints; eliminate them first. "
                "If that array is no mass matrix, pass --array E=none"
            )
        constant, A, S = (
            np.linalg.solve(mass / rows, each.reshape(n, -1) / rows).reshape(each.shape) for each in self[:3]
        )
        higher = [
            Polynomial.combination(row, self.higher) for row in (np.linalg.inv(mass) if self.higher else [])
        ]
        return Equations(constant, A, S, higher)

    def system(self, equilibrium: Any = None, **labels: Any) -> Any:
        """About the equilibrium that Newton's method finds from this guess. Each note is also a warning."""
        quadratic = system = QuadraticSystem(self.A, self.S, **labels)
        for note in quadratic.reading.notes:
            warnings.warn(note, RoaflowWarning, stacklevel=3)
        guess = None if equilibrium is None else layouts.vector("the equilibrium", equilibrium, system.n)
        if not any(len(each.keys) for each in self.higher):
            return about_equilibrium(quadratic, self.constant, guess)
        field = [lower + upper for lower, upper in zip(quadratic.field, self.higher, strict=True)]
        return about_equilibrium(system_of(field, **labels), self.constant, guess)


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
    layout.review(QuadraticSystem(equations.A, equations.S, energy=energy if mass is None else None))
    if mass is not None:
        equations = equations.over(layouts.square("the mass matrix", mass, n))
    return equations.system(equilibrium, energy=energy, reading=reading.noting(*layout.notes), **labels)
