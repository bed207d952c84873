"""The last step of each adapter: a system that has been compared with its library's own predictions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from roaflow.io.arrays.building import reviewed_system
from roaflow.io.arrays.layouts import Layout, square
from roaflow.io.equations.coefficients import collected
from roaflow.io.equations.expressions import Terms
from roaflow.io.equations.smooth import smooth_system
from roaflow.support.errors import InputError, unknown_name
from roaflow.systems.reading import Reading
from roaflow.systems.smooth import Written
from roaflow.systems.system import Array

_OPTIONS = ("equilibrium", "energy", "states", "name", "equation_axis")


def checked_system(
    polynomials: list[Terms],
    predict: Callable[[Array], Any],
    library: str,
    notes: Sequence[str],
    options: dict[str, Any],
) -> Any:
    """`predict` gives the library's rates for states as rows. `options` are those of `from_arrays`."""
    for key in options.keys() - set(_OPTIONS):
        raise InputError(unknown_name("option", key, _OPTIONS))
    n = len(polynomials)
    equations = collected(polynomials, n)
    states = np.random.default_rng(1).uniform(-1, 1, (6, n)) * np.repeat([0.03, 1, 30], 2)[:, None]

    def rates(x: Array, size: Callable[[Any], Any]) -> Array:
        higher = [type(each)(n, each.keys, size(each.coefficients))(x) for each in equations.higher]
        return size(equations.constant) + size(equations.A) @ x + size(equations.S) @ x @ x + higher

    for x, predicted in zip(states, np.reshape(predict(states), states.shape), strict=True):
        ours = rates(x, np.asarray)
        if not (fits := np.abs(ours - predicted) <= 1e-7 * rates(np.abs(x), np.abs) + 1e-300).all():
            i = int(np.argmin(fits))
            raise InputError(
                f"the coefficients do not reproduce {library}'s own prediction: at a state of size "
                f"{np.abs(x).max():.2g}, equation {i + 1} gives {ours[i]:.6g}, "
                f"and {library} {predicted[i]:.6g}"
            )
    labels = {key: options[key] for key in ("states", "name") if key in options}
    reading = Reading(notes=tuple(notes))
    return reviewed_system(
        equations, Layout(n), None, options.get("equilibrium"), options.get("energy"), reading, **labels
    )


def checked_smooth_system(
    written: Written,
    predict: Callable[[Array], Any],
    library: str,
    notes: Sequence[str],
    options: dict[str, Any],
) -> Any:
    """The same with functions of the states, which may be defined only near the equilibrium."""
    for key in options.keys() - set(_OPTIONS[:-1]):
        raise InputError(unknown_name("option", key, _OPTIONS[:-1]))
    labels = {key: options[key] for key in ("states", "name") if key in options}
    energy = None if options.get("energy") is None else square("energy", options["energy"], written.n)
    system = smooth_system(
        written, options.get("equilibrium"), energy=energy, reading=Reading(notes=tuple(notes)), **labels
    )
    nearby = system.equilibrium + np.random.default_rng(1).uniform(-1, 1, (6, written.n)) * 0.01
    with np.errstate(all="ignore"):
        for x in (each for each in nearby if np.isfinite(written.rhs(each)).all()):
            if np.any(np.abs(written.rhs(x) - predict(x[None])[0]) > 1e-7 * written.term_sizes(x)):
                raise InputError(f"the equations as they were read do not reproduce {library}'s own values")
    return system
