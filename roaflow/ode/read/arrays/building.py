"""Builds a system from coefficient arrays."""

from collections.abc import Sequence
from typing import Any

from roaflow.arithmetic.expressions import Formulas
from roaflow.arithmetic.rationals import ONE, binary
from roaflow.core.model.reading import Reading
from roaflow.core.read.terms import Point
from roaflow.ode.model.derivation import Derivation
from roaflow.ode.read.arrays import layouts
from roaflow.ode.read.arrays.sums import Sums
from roaflow.ode.read.equations.equilibrium import system_about_equilibrium
from roaflow.support.errors import InputError
from roaflow.support.warning import warn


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
    time: str = "continuous",
) -> Any:
    """Return the system ``E x' = c + A x + φ(x)``, about its equilibrium: a `QuadraticSystem` unless `G` is
    given.

    Parameters
    ----------
    S
        Of shape (n, n, n), not necessarily symmetric; or (n, n²), acting on ``x ⊗ x``; or
        (n, n(n+1)/2), with a column for each monomial; or None.
    G : the cubic part, in the same three layouts.
    E, energy : a mass matrix, and the matrix of the norm; either may be given by its diagonal.
    c, equilibrium : the constant term and a guess for Newton's method, each a row or a column.
    equation_axis : which index of an (n, n, n) array is the equation: 0 (the default), 1 or 2.
    compact_order : ``"column"`` for ``x1², x1 x2, x2², …`` as in opinf;
        ``"row"`` for ``x1², x1 x2, x1 x3, …``. It is needed wherever the two differ.
    time : with ``"discrete"``, the same right side gives ``E x[k+1]``, and the system is a map.
    """
    linear = layouts.linear_part(A)
    n = len(linear)
    layout = layouts.Layout(n, equation_axis, compact_order)
    sums = Sums(
        n,
        [] if c is None else [(ONE, layouts.vector("the constant", c, n))],
        [(ONE, linear)],
        [] if S is None else [(ONE, layout.quadratic(S))],
        [] if G is None else [(ONE, layout.cubic(G))],
        [] if E is None else [(ONE, layouts.square("the mass matrix", E, n))],
    )
    labels = {"states": states, "name": name, "energy": energy} | time_labels(time)
    return reviewed_system(sums, layout, guess_from(equilibrium, n), Reading(), None, **labels)


def time_labels(time: str) -> dict[str, Any]:
    """Return what makes a system a map, or nothing for continuous time."""
    if time not in ("continuous", "discrete"):
        raise InputError(f"time must be 'continuous' or 'discrete', not {time!r}")
    return {"is_map": True} if time == "discrete" else {}


def guess_from(equilibrium: Any, n: int) -> Point | None:
    return (
        None if equilibrium is None else list(map(binary, layouts.vector("the equilibrium", equilibrium, n)))
    )


def reviewed_system(
    sums: Sums,
    layout: layouts.Layout,
    guess: Point | None,
    reading: Reading,
    formulas: Formulas | None,
    energy: Any,
    **labels: Any,
) -> Any:
    """Build the system, unless the order of its arrays is in doubt. `formulas` define any parameters."""
    labels["energy"] = None if energy is None else layouts.square("energy", energy, sums.n)
    layout.review(None if sums.mass else labels["energy"])
    labels["reading"] = reading
    if formulas or guess is not None or not sums.are_plain or "is_map" in labels:
        return system_about_equilibrium(Derivation(sums.exact(), formulas), guess, **labels)
    for note in labels["reading"].notes:
        warn(note)
    return sums.plain_system(**labels)
