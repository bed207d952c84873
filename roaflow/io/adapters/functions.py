"""Systems from Python functions and SymPy expressions. SymPy stays optional."""

from __future__ import annotations

import contextlib
import inspect
import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from roaflow.io.adapters.checked import checked_smooth_system, checked_system
from roaflow.io.arrays.building import from_arrays
from roaflow.io.equations.expressions import FUNCTIONS, Called, Terms, read_polynomial
from roaflow.io.equations.smooth import written_of
from roaflow.support.errors import InputError, RoaflowWarning
from roaflow.support.validation import real_array, real_number, require_positive
from roaflow.systems.polynomial_system import MAX_DEGREE
from roaflow.systems.system import Array, QuadraticSystem, require_size

_PROBE_SIZES = (1e-3, 0.3, 1.0, 3.0, 30.0, 1e3)
_LOPSIDED_PROBES = 40
_NOISE = 64 * np.finfo(float).eps


def from_callable(f: Callable[..., Any], n: int, *, scale: Any = 1.0, **options: Any) -> QuadraticSystem:
    """Recover the coefficients of a quadratic right-hand side ``f(x)`` or ``f(t, x)`` of `n` states.

    It is sampled at states of size `scale`, which is one number or one for each state. It is then compared
    with the recovered polynomial at random states from 1e-3 to 1e3 times that size.
    `options` are those of `from_arrays`.
    """
    require_positive(n=n)
    require_size(n)
    scales = real_array("scale", scale, (n,) * np.ndim(scale))
    require_positive(scale=scales.min())
    steps = np.full(n, 2.0) ** np.round(np.log2(scales))  # a power of two adds no rounding of its own
    timed = _with_time(f)

    def value(x: Array, time: float = 0.0) -> Array:
        """Here and below, a state is in steps."""
        output = real_array("f(x)", timed(time, x * steps))
        if output.size != n:
            raise InputError(f"f(x) must give {n} numbers, but gave the shape {output.shape}")
        return output.ravel()

    def difference(*terms: Array) -> Array:
        """A sum in which what is left of a cancellation counts as zero."""
        total = np.sum(terms, axis=0)
        return np.where(np.abs(total) > _NOISE / 16 * np.abs(terms).max(axis=0), total, 0.0)

    axes = np.eye(n)
    c, ahead, behind = value(np.zeros(n)), [value(x) for x in axes], [value(-x) for x in axes]
    A, S = np.zeros((n, n)), np.zeros((n, n, n))
    for j in range(n):
        A[:, j] = difference(ahead[j], -behind[j]) / 2
        S[:, j, j] = difference(ahead[j], behind[j], -2 * c) / 2
    for j, k in itertools.combinations(range(n), 2):
        S[:, j, k] = difference(value(axes[j] + axes[k]), -ahead[j], -ahead[k], c)

    sampled = np.abs(c) + np.abs(A).sum(axis=1) + np.abs(S).sum(axis=(1, 2))
    random = np.random.default_rng(0)
    for size in np.repeat(_PROBE_SIZES, 8):
        x = size * random.uniform(-1, 1, n)
        miss = np.abs(value(x) - (c + A @ x + S @ x @ x))
        allowed = _NOISE * n * sampled * max(1.0, size) ** 2
        if np.any(np.abs(value(x, 10 ** random.uniform(-3, 4)) - value(x)) > allowed):
            raise InputError("f depends on the time, and only autonomous systems are supported")
        if np.any(miss > allowed):
            i = int(np.argmax(miss > allowed))
            raise InputError(
                f"f is not quadratic: at a state of size {steps.max() * size:.2g}, its component {i + 1} "
                f"differs from the fitted quadratic by {miss[i]:.2g}"
            )
    defaults: dict[str, Any] = {"name": getattr(f, "__name__", "callable"), "equation_axis": 0}
    system: QuadraticSystem = from_arrays(A / steps, S / np.outer(steps, steps), c, **defaults | options)
    if (lost := _equation_with_a_lost_term(value, c, A, S, sampled)) is None:
        return system
    note = (
        f"far from the given scale, component {lost + 1} of f is not the quadratic that was recovered; "
        "if the states differ much in size, pass scale= with a size for each"
    )
    warnings.warn(note, RoaflowWarning, stacklevel=2)
    return system.replace(reading=system.reading.noting(note))


def _equation_with_a_lost_term(
    value: Callable[[Array], Array], c: Array, A: Array, S: Array, sampled: Array
) -> int | None:
    """A term below the rounding of its neighbours shows where some states are far larger than the others."""
    n, random = len(c), np.random.default_rng(0)
    for _ in range(_LOPSIDED_PROBES):
        x = random.uniform(-1, 1, n) * random.choice([1e-24, 1, 1e24], n)
        found = (c != 0) + (A != 0) @ np.abs(x) + (S != 0) @ np.abs(x) @ np.abs(x)
        with np.errstate(all="ignore"), contextlib.suppress(InputError, ArithmeticError):
            if np.any(lost := np.abs(value(x) - (c + A @ x + S @ x @ x)) > 1e-6 * sampled * found):
                return int(lost.argmax())
    return None


def _with_time(f: Callable[..., Any]) -> Callable[[float, Array], Any]:
    """`f` as a function of time and state. Of two arguments time is first, unless the second is ``t``."""
    try:
        arguments = list(inspect.signature(f).parameters.values())
    except (TypeError, ValueError):  # a compiled function
        arguments = []
    needed = [
        each.name
        for each in arguments
        if each.default is each.empty and each.kind <= each.POSITIONAL_OR_KEYWORD
    ]
    if len(needed) > 2:
        raise InputError(f"f must take (x) or (t, x), but needs ({', '.join(needed)}); bind the others first")
    if len(needed) < 2:
        return lambda _, x: f(x)
    return (lambda time, x: f(x, time)) if needed[1] in ("t", "time", "_t", "_") else f


def from_sympy(
    equations: Any,
    symbols: Sequence[Any] | None = None,
    parameters: Mapping[Any, float] | None = None,
    **options: Any,
) -> Any:
    """The system ``symbols[i]' = equations[i]``. `parameters` gives values, by symbol or by name.

    `equations` may also be a dict from each state or its derivative, or ``Eq(x.diff(t), …)`` objects.
    `symbols` then only sets their order.
    """
    import sympy

    symbols, expressions = _sympy_pairs(equations, None if symbols is None else list(symbols))
    require_size(len(symbols))
    values = {str(key): real_number(str(key), value) for key, value in (parameters or {}).items()}
    # A state x(t) gives way to a plain symbol, so that whatever time is left is a dependence on it.
    plain = {each: each if each.is_Symbol else sympy.Dummy(str(each)) for each in symbols}
    numeric, polynomials, used, calls = [], [], set[str](), list[Called]()
    names = {symbol: f"x{i + 1}" for i, symbol in enumerate(plain.values())}
    places = {name: i for i, name in enumerate(names.values())}
    for symbol, given in zip(symbols, expressions, strict=True):
        try:
            expression = sympy.sympify(given, strict=True).subs(
                plain
            )  # strict, since SymPy would evaluate a string
            free = expression.free_symbols - set(plain.values())
            if missing := sorted(str(each) for each in free if str(each) not in values):
                raise InputError(f"no value is given for {', '.join(missing)}")
            used |= set(map(str, free))
            numeric.append(expression.subs({each: values[str(each)] for each in free}))
            if numeric[-1].is_polynomial(*plain.values()):
                polynomials.append(_sympy_terms(sympy.Poly(numeric[-1], *plain.values()), symbols))
            else:
                polynomials.append(read_polynomial(_as_text(numeric[-1], names), places, {}, calls=calls))
        except (InputError, sympy.SympifyError, sympy.PolynomialError, TypeError) as error:
            raise InputError(
                f"the equation for {symbol} is not a real polynomial, or one with known functions: {error}"
            ) from None

    def predict(states: Array) -> Any:
        points = [dict(zip(plain.values(), map(sympy.Float, x), strict=True)) for x in states]
        return [[float(each.xreplace(point)) for each in numeric] for point in points]

    notes = [f"the parameter {name} is in no equation" for name in values if name not in used]
    labels = {"states": [str(each) for each in symbols], "name": "sympy"} | options
    if calls:
        return checked_smooth_system(written_of(polynomials, calls), predict, "SymPy", notes, labels).replace(
            parameters=values
        )
    return checked_system(polynomials, predict, "SymPy", notes, labels).replace(parameters=values)


def _as_text(expression: Any, names: Mapping[Any, str]) -> str:
    """As an equation file would have it, with every digit."""
    if expression.is_number:
        return f"({float(expression)!r})"
    if expression in names:
        return names[expression]
    parts = [_as_text(each, names) for each in expression.args]
    for is_this, sign in ((expression.is_Add, "+"), (expression.is_Mul, "*"), (expression.is_Pow, "^")):
        if is_this:
            return f"({sign.join(parts)})"
    function, home = type(expression).__name__, type(expression).__module__ or ""
    if function.lower() not in FUNCTIONS or len(parts) != 1 or not home.startswith("sympy.functions"):
        raise InputError(f"{function} is none of them")
    return f"{function.lower()}({parts[0]})"


def _sympy_pairs(equations: Any, symbols: list[Any] | None) -> tuple[list[Any], list[Any]]:
    import sympy

    listed: list[Any] = list(equations.items()) if isinstance(equations, Mapping) else list(equations)
    if listed and all(isinstance(each, sympy.Equality) for each in listed):
        if not all(isinstance(each.lhs, sympy.Derivative) for each in listed):
            raise InputError("the left side of each Eq must be the derivative of a state")
        listed = [each.args for each in listed]
    elif not isinstance(equations, Mapping):
        if symbols is None or len(listed) != len(symbols):
            raise InputError(f"there are {len(listed)} equations for {len(symbols or [])} states")
        return symbols, listed
    if any(isinstance(key, sympy.Derivative) and key.derivative_count != 1 for key, _ in listed):
        raise InputError("each equation must give a first derivative")
    states = [key.expr if isinstance(key, sympy.Derivative) else key for key, _ in listed]
    by_name = {str(state): value for state, (_, value) in zip(states, listed, strict=True)}
    symbols = symbols or [sympy.Symbol(each) if isinstance(each, str) else each for each in states]
    if sorted(map(str, states)) != sorted(map(str, symbols)):
        raise InputError(f"the equations are for {states}, and the states are {symbols}")
    return symbols, [by_name[str(each)] for each in symbols]


def _sympy_terms(polynomial: Any, symbols: list[Any]) -> Terms:
    terms: Terms = {}
    for powers, coefficient in polynomial.terms():
        if sum(powers) > MAX_DEGREE:
            term = "*".join(
                f"{s}**{p}" if p > 1 else str(s) for s, p in zip(symbols, powers, strict=True) if p
            )
            raise InputError(f"the term {term} has degree {sum(powers)}, and the limit is {MAX_DEGREE}")
        terms[tuple(np.repeat(np.arange(len(powers)), powers).tolist())] = float(coefficient)
    return terms
