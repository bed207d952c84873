"""The last step of each adapter: a system that has been compared with its library's own predictions."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from roaflow.arithmetic.expressions import Formulas
from roaflow.arithmetic.rationals import binary, floats
from roaflow.core.model.reading import Reading
from roaflow.ode.model.derivation import Derivation
from roaflow.ode.read.arrays.building import guess_from, time_labels
from roaflow.ode.read.arrays.layouts import square
from roaflow.ode.read.equations.equilibrium import system_about_equilibrium
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError, unknown_name

_OPTIONS = ("equilibrium", "energy", "states", "name", "time", "equation_axis")

Predict = Callable[[Array], Any]  # gives the library's rates for states as rows


def checked_system(
    derivation: Derivation, predict: Predict, library: str, notes: Sequence[str], options: dict[str, Any]
) -> Any:
    """Build the system about its equilibrium. The `options` are those of `from_arrays`."""
    exact = derivation.exact
    n = exact.n if exact else len(cast(Formulas, derivation.formulas).states)
    is_polynomial = exact and not exact.calls
    known = _OPTIONS[: None if is_polynomial else -1]
    for key in options.keys() - set(known):
        raise InputError(unknown_name("option", key, known))
    labels: dict[str, Any] = {key: options[key] for key in ("states", "name") if key in options}
    labels["energy"] = None if options.get("energy") is None else square("energy", options["energy"], n)
    labels |= time_labels(options.get("time", "continuous"))
    rays = np.random.default_rng(1).uniform(-1, 1, (6, n))

    def rates(x: Array) -> Array:
        if exact:
            return floats(exact.at(list(map(binary, x))))
        return np.asarray(system.rhs(x - system.equilibrium) + x * system.is_map)

    if is_polynomial:
        states, field = rays * np.repeat([0.03, 1, 30], 2)[:, None], exact.field
        _require_same(rates, predict, library, states, lambda x: np.array([each.sizes(x) for each in field]))
    guess = guess_from(options.get("equilibrium"), n)
    system = system_about_equilibrium(derivation, guess, reading=Reading(notes=tuple(notes)), **labels)
    if not is_polynomial:  # its functions may be defined only near the equilibrium
        with np.errstate(all="ignore"):
            nearby = system.equilibrium + 0.01 * rays[np.isfinite(system.rhs(0.01 * rays)).all(axis=1)]
        _require_same(rates, predict, library, nearby, lambda x: system.term_sizes(x - system.equilibrium))
    return system


def _require_same(
    rates: Callable[[Array], Array],
    predict: Predict,
    library: str,
    states: Array,
    sizes: Callable[[Array], Array],
) -> None:
    for x, predicted in zip(states, np.reshape(predict(states), states.shape), strict=True):
        ours = rates(x)
        if not (fits := np.abs(ours - predicted) <= 1e-7 * sizes(x) + 1e-300).all():
            i = int(np.argmin(fits))
            raise InputError(
                f"the coefficients do not reproduce {library}'s own prediction: at a state of size "
                f"{np.abs(x).max():.2g}, equation {i + 1} gives {ours[i]:.6g}, "
                f"and {library} {predicted[i]:.6g}"
            )
