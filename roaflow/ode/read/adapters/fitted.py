"""Systems from models that PySINDy and opinf have fitted. Neither library is imported."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import fmpq_mat

from roaflow.arithmetic.polynomials import MAX_DEGREE
from roaflow.arithmetic.rationals import ONE, binary
from roaflow.core.read import terms as algebra
from roaflow.core.read.terms import Terms
from roaflow.ode.model.derivation import Derivation
from roaflow.ode.model.system import require_size
from roaflow.ode.read.adapters.checked import checked_system
from roaflow.ode.read.exact.equations import ExactEquations
from roaflow.support.arrays import Array, real_array
from roaflow.support.errors import InputError

_ZERO_INPUTS = "the model has inputs, which were taken as zero"


def _add_features(
    equations: list[Terms], weights: Array, features: Callable[[Array], Any], describe: Callable[[int], str]
) -> None:
    """Add ``weights @ features(x)``. A feature is told by its values, as a library may give it any name."""
    n, random = len(equations), np.random.default_rng(0)
    probes = (
        random.uniform(0.5, 2, (12, n))
        * random.choice([-1, 1], (12, n))
        * np.repeat([0.01, 1, 100], 4)[:, None]
    )
    with np.errstate(all="ignore"):
        values = np.asarray(features(np.vstack([np.ones(n), 1 + np.eye(n), probes])), float)
        at_ones, doubled, probed = values[0], values[1 : n + 1], values[n + 1 :]
        powers = np.nan_to_num(np.round(np.log2(doubled / at_ones)), nan=-1, posinf=-1, neginf=-1).astype(int)
    for index in np.flatnonzero(
        weights.any(axis=0) & values.any(axis=0)
    ):  # one with an input in it is always 0
        is_polynomial = powers[:, index].min() >= 0 and powers[:, index].sum() <= MAX_DEGREE
        monomial = np.repeat(np.arange(n), powers[:, index]) if is_polynomial else None
        if monomial is None or not np.allclose(
            at_ones[index] * probes[:, monomial].prod(axis=1), probed[:, index], 1e-12, 0
        ):
            raise InputError(f"{describe(int(index))}, which is not a monomial of degree ≤ {MAX_DEGREE}")
        for terms, weight in zip(equations, weights[:, index], strict=True):
            if weight:
                terms[tuple(monomial.tolist())] += binary(weight) * binary(at_ones[index])


def _derived(equations: Sequence[Terms]) -> Derivation:
    return Derivation(ExactEquations(list(map(dict, equations))), None)


def _classes_of(model: Any) -> list[str]:
    return [each.__name__ for each in type(model).__mro__]


def _with_time(options: dict[str, Any], is_map: bool) -> dict[str, Any]:
    if options.get("time", time := "discrete" if is_map else "continuous") != time:
        raise InputError(f"the model was fitted in {time} time, and not in {options['time']!r}")
    return options | {"time": time}


def from_pysindy(model: Any, **options: Any) -> Any:
    """Return the system of a fitted `pysindy.SINDy`, in its strong or its weak form, or of a discrete one.

    Every feature in use must be a monomial. Any inputs are taken as zero.
    """
    is_map = getattr(model, "discrete_time", False) or any("Discrete" in each for each in _classes_of(model))
    options = _with_time(options, is_map)
    try:
        weights, library = np.asarray(model.coefficients()), model.feature_library
    except (AttributeError, ValueError) as error:
        raise InputError(f"expected a fitted pysindy.SINDy model: {error}") from None
    n, inputs, labels = len(weights), getattr(model, "n_control_features_", 0), model.get_feature_names()
    require_size(n)
    is_weak = hasattr(library, "spatiotemporal_grid")
    if getattr(library, "num_derivatives", 0):
        raise InputError("the SINDy model has derivatives among its features, so it is no system of ODEs")

    def features(states: Array) -> Array:
        padded = np.pad(states, ((0, 0), (0, inputs)))
        if not is_weak:
            return np.asarray(library.transform(padded))
        # The weak form integrates the same functions over windows of the training times.
        values = np.asarray(library.function_library.transform(padded))
        return np.hstack([np.ones((len(states), int(library.include_bias))), values])

    def predict(states: Array) -> Any:
        if is_weak:
            return model.optimizer.predict(features(states))
        return model.predict(states, u=np.zeros((len(states), inputs))) if inputs else model.predict(states)

    intercepts = np.broadcast_to(getattr(model.optimizer, "intercept_", 0.0), n)
    if is_weak and intercepts.any():
        raise InputError(
            "an optimiser's intercept has no meaning in the weak form; fit with include_bias instead"
        )
    equations: list[Terms] = [defaultdict(int, {(): binary(each)}) for each in intercepts]
    try:
        _add_features(
            equations,
            real_array("the coefficients", weights),
            features,
            lambda index: f"the SINDy model uses the feature {labels[index]!r}",
        )
    except (IndexError, TypeError) as error:
        raise InputError(
            f"the SINDy model's library cannot be evaluated at single states ({error})"
        ) from None
    names = getattr(model, "feature_names", None)
    defaults = {"states": None if names is None else list(names)[:n], "name": "pysindy"}
    return checked_system(
        _derived(equations), predict, "PySINDy", [_ZERO_INPUTS] * bool(inputs), defaults | options
    )


def from_opinf(model: Any, **options: Any) -> Any:
    """Return the system of a fitted `opinf.models.ContinuousModel`, `DiscreteModel` or `opinf.ROM`.

    Any inputs are taken as zero.

    A ROM's scaling is undone. With no basis the system is in the original states; with one it is in
    the reduced states, and its norm is that of the original states that they stand for.
    """
    rom, model = model, getattr(model, "model", model)
    if not ((is_map := "DiscreteModel" in _classes_of(model)) or "ContinuousModel" in _classes_of(model)):
        raise InputError(
            f"expected an opinf ContinuousModel or DiscreteModel, not {type(model).__name__}; "
            "a parametric one must be evaluated first"
        )
    options = _with_time(options, is_map)
    n, inputs = model.state_dimension, model.input_dimension or 0
    if not n or any(getattr(operator, "entries", None) is None for operator in model.operators):
        raise InputError("the opinf model has not been fitted")
    require_size(n)
    equations: list[Terms] = [defaultdict(int) for _ in range(n)]
    for operator in model.operators:
        _add_features(
            equations,
            real_array(f"the {type(operator).__name__}", operator.entries).reshape(n, -1),
            lambda states, each=operator: each.datablock(states.T, np.zeros((inputs or 1, len(states)))).T,  # type: ignore[misc]
            lambda _, each=operator: f"the opinf model has a {type(each).__name__} with a term",  # type: ignore[misc]
        )

    def predict(states: Array) -> Array:
        if is_map:
            return np.array([model.rhs(x, np.zeros(inputs) if inputs else None) for x in states])
        return np.array([model.rhs(0.0, x, (lambda _: np.zeros(inputs)) if inputs else None) for x in states])

    notes, defaults = [_ZERO_INPUTS] * bool(inputs), dict[str, Any](name="opinf")
    if getattr(rom, "lifter", None) is not None:
        notes.append("the ROM lifts its states, and the radius is measured in the lifted ones")
    basis, transformer = getattr(rom, "basis", None), getattr(rom, "transformer", None)
    if basis is None and transformer is None:
        return checked_system(_derived(equations), predict, "opinf", notes, defaults | options)
    slope, offset = _decoder(rom, n)
    if basis is not None:
        weights = getattr(basis, "weights", None)
        energy = slope.T @ (slope if weights is None else weights @ slope)
        if "energy" not in options and not np.allclose(energy, np.eye(n), rtol=0, atol=1e-12):
            defaults["energy"] = energy
            full = "unscaled full states" + ("" if weights is None else ", with the weights of the basis")
            notes.append(f"the states are the ROM's reduced ones, and the norm is that of the {full}")
        return checked_system(_derived(equations), predict, "opinf", notes, defaults | options)
    inverse = np.linalg.inv(slope)
    return checked_system(
        _derived(_decoded(equations, slope, offset, is_map)),
        lambda states: predict((states - offset) @ inverse.T) @ slope.T + offset * is_map,
        "opinf",
        notes,
        defaults | {"equilibrium": offset if offset.any() else None} | options,
    )


def _decoder(rom: Any, n: int) -> tuple[Array, Array]:
    """Return the matrix and the offset that take the model's states back to the ROM's original ones."""

    def decode(columns: Array) -> Array:
        full = columns if rom.basis is None else rom.basis.decompress(columns)
        return np.asarray(full if rom.transformer is None else rom.transformer.inverse_transform(full))

    offset, probe = decode(np.zeros((n, 1))), np.random.default_rng(0).normal(size=(n, 1))
    slope = decode(np.eye(n)) - offset
    allowed = 1e-7 * np.abs(slope) @ np.abs(probe) + 1e-14 * np.abs(
        offset
    )  # for each state, in its own units
    if np.any(np.abs(decode(probe) - offset - slope @ probe) > allowed):
        raise InputError(
            "the ROM's transformer is not a shift and a scaling, so it cannot be undone; pass rom.model"
        )
    return slope, offset[:, 0]


def _decoded(equations: Sequence[Terms], slope: Array, offset: Array, is_map: bool) -> list[Terms]:
    """Return the equations for ``x = slope q + offset``, from those for ``q``."""
    matrix = fmpq_mat([list(map(binary, row)) for row in slope])
    moves = [algebra.nonzero({(i,): ONE, (): -binary(each)}) for i, each in enumerate(offset)]
    fields = algebra.substituted(
        equations, [algebra.combination(row, moves) for row in matrix.inv().tolist()]
    )
    rows = zip(matrix.tolist(), offset * is_map, strict=True)  # a map gives a state, and not a rate
    return [algebra.total([algebra.combination(row, fields), {(): binary(each)}]) for row, each in rows]
