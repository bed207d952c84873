"""Systems from Python objects. The libraries that make those objects stay optional."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from roaflow.io.arrays import from_arrays
from roaflow.io.equations import coefficients
from roaflow.io.expressions import Polynomial
from roaflow.support.errors import InputError
from roaflow.support.validation import real_array, real_number, require_positive
from roaflow.systems.system import Array, QuadraticSystem, require_size

_PROBE_SIZES = (1e-3, 0.3, 1.0, 3.0, 30.0, 1e3)
_NOISE = 64 * np.finfo(float).eps


def from_callable(
    f: Callable[[Array], Any], n: int, *, scale: float = 1.0, **options: Any
) -> QuadraticSystem:
    """Recover the coefficients of a quadratic right-hand side ``f(x)`` of `n` states.

    It is sampled at states of size `scale`, then compared with the recovered polynomial at random
    states from 1e-3 to 1e3 times that size. `options` are those of `from_arrays`.
    """
    require_positive(n=n, scale=scale)
    require_size(n)
    step = 2.0 ** round(np.log2(scale))  # a power of two adds no rounding of its own

    def value(x: Array) -> Array:
        output = real_array("f(x)", f(x.copy()))
        if output.size != n:
            raise InputError(f"f(x) must give {n} numbers, but gave the shape {output.shape}")
        return output.ravel()

    def difference(*terms: Array) -> Array:
        """A sum in which what is left of a cancellation counts as zero."""
        total = np.sum(terms, axis=0)
        return np.where(np.abs(total) > _NOISE / 16 * np.abs(terms).max(axis=0), total, 0.0)

    axes = step * np.eye(n)
    c, ahead, behind = value(np.zeros(n)), [value(x) for x in axes], [value(-x) for x in axes]
    A, S = np.zeros((n, n)), np.zeros((n, n, n))
    for j in range(n):
        A[:, j] = difference(ahead[j], -behind[j]) / (2 * step)
        S[:, j, j] = difference(ahead[j], behind[j], -2 * c) / (2 * step**2)
    for j, k in itertools.combinations(range(n), 2):
        S[:, j, k] = difference(value(axes[j] + axes[k]), -ahead[j], -ahead[k], c) / step**2

    sampled = np.abs(c) + step * np.abs(A).sum(axis=1) + step**2 * np.abs(S).sum(axis=(1, 2))
    random = np.random.default_rng(0)
    for size in np.repeat(_PROBE_SIZES, 8):
        x = step * size * random.uniform(-1, 1, n)
        miss = np.abs(value(x) - (c + A @ x + S @ x @ x))
        allowed = _NOISE * n * sampled * max(1.0, size) ** 2
        if np.any(miss > allowed):
            i = int(np.argmax(miss > allowed))
            raise InputError(
                f"f is not quadratic: at a state of size {step * size:.2g}, its component {i + 1} "
                f"differs from the fitted quadratic by {miss[i]:.2g}"
            )
    defaults: dict[str, Any] = {"name": getattr(f, "__name__", "callable"), "equation_axis": 0}
    return from_arrays(A, S, c, **defaults | options)


def from_sympy(
    equations: Any, symbols: Sequence[Any], parameters: Mapping[Any, float] | None = None, **options: Any
) -> QuadraticSystem:
    """The system ``symbols[i]' = equations[i]``. `parameters` gives values, by symbol or by name."""
    import sympy

    expressions, symbols = list(equations), list(symbols)
    if len(expressions) != len(symbols):
        raise InputError(f"there are {len(expressions)} equations for {len(symbols)} states")
    require_size(len(symbols))
    values = {str(key): real_number(str(key), value) for key, value in (parameters or {}).items()}
    polynomials = []
    for symbol, given in zip(symbols, expressions, strict=True):
        try:
            expression = sympy.sympify(given, strict=True)  # strict, since SymPy would evaluate a string
            free = expression.free_symbols - set(symbols) - {t for s in symbols for t in s.free_symbols}
            if missing := sorted(str(each) for each in free if str(each) not in values):
                raise InputError(f"no value is given for {', '.join(missing)}")
            expression = expression.subs({each: values[str(each)] for each in free})
            polynomials.append(_sympy_terms(sympy.Poly(expression, *symbols), symbols))
        except (InputError, sympy.SympifyError, sympy.PolynomialError, TypeError) as error:
            raise InputError(f"the equation for {symbol} is not a real quadratic: {error}") from None
    system = _from_polynomials(
        polynomials, {"states": [str(each) for each in symbols], "name": "sympy"} | options
    )
    return system.replace(parameters=values)


def _sympy_terms(polynomial: Any, symbols: list[Any]) -> Polynomial:
    terms: Polynomial = {}
    for powers, coefficient in polynomial.terms():
        if sum(powers) > 2:
            term = "*".join(
                f"{s}**{p}" if p > 1 else str(s) for s, p in zip(symbols, powers, strict=True) if p
            )
            raise InputError(f"the term {term} has degree {sum(powers)}")
        terms[tuple(np.repeat(np.arange(len(powers)), powers).tolist())] = float(coefficient)
    return terms


def from_pysindy(model: Any, **options: Any) -> QuadraticSystem:
    """The system of a fitted continuous-time `pysindy.SINDy`. Every feature in use must be quadratic."""
    if getattr(model, "discrete_time", False) or "Discrete" in type(model).__name__:
        raise InputError("the SINDy model is in discrete time, and only continuous time is supported")
    try:
        weights, library = np.asarray(model.coefficients()), model.feature_library
    except (AttributeError, ValueError) as error:
        raise InputError(f"expected a fitted pysindy.SINDy model: {error}") from None
    if getattr(model, "n_control_features_", 0):
        raise InputError("the SINDy model has control inputs, and only autonomous systems are supported")
    n = len(weights)
    require_size(n)
    used = np.flatnonzero(weights.any(axis=0))
    labels = model.get_feature_names()
    # Features are told by their values, since a custom library may give them any names.
    random = np.random.default_rng(0)
    points = (
        random.uniform(0.5, 2, (12, n))
        * random.choice([-1, 1], (12, n))
        * np.repeat([0.01, 1, 100], 4)[:, None]
    )
    features = np.asarray(library.transform(points))
    monomials = [
        each for degree in range(3) for each in itertools.combinations_with_replacement(range(n), degree)
    ]
    table = np.array([points[:, list(each)].prod(axis=1) for each in monomials])
    polynomials: list[Polynomial] = [{} for _ in range(n)]
    for index in used:
        matches = np.flatnonzero(np.all(np.isclose(table, features[:, index], rtol=1e-12, atol=0), axis=1))
        if not len(matches):
            raise InputError(
                f"the SINDy model uses the feature {labels[index]!r}, which is not a monomial of degree ≤ 2"
            )
        for terms, weight in zip(polynomials, weights[:, index], strict=True):
            terms[monomials[matches[0]]] = terms.get(monomials[matches[0]], 0.0) + float(weight)
    return _from_polynomials(
        polynomials, {"states": getattr(model, "feature_names", None), "name": "pysindy"} | options
    )


def from_opinf(model: Any, **options: Any) -> QuadraticSystem:
    """The system of a fitted `opinf.models.ContinuousModel`, or the reduced one of an `opinf.ROM`."""
    model = getattr(model, "model", model)
    if "ContinuousModel" not in [base.__name__ for base in type(model).__mro__]:
        raise InputError(
            f"expected an opinf ContinuousModel, not {type(model).__name__}; discrete models are not "
            "supported, and a parametric one must be evaluated first"
        )
    n = model.state_dimension
    if not n or any(operator.entries is None for operator in model.operators):
        raise InputError("the opinf model has not been fitted")
    require_size(n)
    parts = {
        "ConstantOperator": np.zeros(n),
        "LinearOperator": np.zeros((n, n)),
        "QuadraticOperator": np.zeros((n, n * (n + 1) // 2)),
    }
    for operator in model.operators:
        kind = type(operator).__name__
        if kind not in parts:
            raise InputError(
                f"the opinf model has a {kind}; only constant, linear and quadratic terms are supported"
            )
        parts[kind] += real_array(kind, operator.entries).reshape(parts[kind].shape)
    c, A, S = parts.values()
    return from_arrays(A, S, c, name=options.pop("name", "opinf"), **options)


def _from_polynomials(polynomials: list[Polynomial], options: dict[str, Any]) -> QuadraticSystem:
    c, A, S = coefficients(polynomials, len(polynomials))
    return from_arrays(A, S, c, equation_axis=0, **options)
