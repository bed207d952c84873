"""Systems from Python functions."""

import contextlib
import inspect
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from roaflow.ode.model.system import QuadraticSystem, require_size
from roaflow.ode.read.arrays.building import from_arrays
from roaflow.support.arrays import Array, real_array
from roaflow.support.errors import InputError
from roaflow.support.validation import require_positive
from roaflow.support.warning import warn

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
        """Return a sum in which what is left of a cancellation counts as zero."""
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
    system: Any = from_arrays(A / steps, S / np.outer(steps, steps), c, **defaults | options)
    if (lost := _equation_with_a_lost_term(value, c, A, S, sampled)) is None:
        return system
    note = (
        f"far from the given scale, component {lost + 1} of f is not the quadratic that was recovered; "
        "if the states differ much in size, pass scale= with a size for each"
    )
    warn(note)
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
