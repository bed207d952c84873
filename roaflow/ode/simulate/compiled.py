"""A Dormand-Prince integrator and its adjoint, compiled by Numba.

The searches run thousands of short trajectories, where SciPy's Python callbacks would dominate.
A field is ``(indices, values, calls)``: equation ``i`` gains ``value · x_j · x_k · …``, where ``x_n`` is 1.
Any functions of the states follow as more variables. The rows of their arguments come first, in order.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from roaflow.arithmetic.functions import FUNCTIONS
from roaflow.arithmetic.networks import Network
from roaflow.arithmetic.polynomials import factors_of
from roaflow.arithmetic.rationals import rounded
from roaflow.arithmetic.slopes import ValueArithmetic
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.ode.model.smooth import SmoothSystem
from roaflow.ode.model.system import System
from roaflow.ode.simulate.simulation import Stop
from roaflow.support.arrays import Array
from roaflow.support.compilation import compiled

Field = tuple[np.ndarray, Array, Array]

LARGEST_LEVEL = 1e200

_STAGES = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_KINDS = [*FUNCTIONS, "pow", "sign", "root", "plain"]


class _Slot(NamedTuple):
    """One variable of a field, while a graph is being written as one."""

    rows: _Rows
    place: int

    def __add__(self, other: Any) -> Any:
        return self.rows.slot([(1.0, self.place), (1.0, other.place)])

    def __mul__(self, other: Any) -> Any:
        return self.rows.slot([(1.0, self.place, other.place)])

    def __neg__(self) -> _Slot:
        return self.rows.slot([(-1.0, self.place)])


class _Rows:
    """The arithmetic that gives each operation of a graph one more variable, with its rows and its call."""

    def __init__(self, system: GraphSystem) -> None:
        self._one, self._rows, self._calls = system.n, list[Any](), list[Any]()
        states = [self.slot([(1.0, i), (each,)]) for i, each in enumerate(system.equilibrium)]
        rates = system.graph(states, self)
        rows = np.array([*self._rows, *((1.0, i, each.place, self._one) for i, each in enumerate(rates))])
        self.field: Field = (
            np.ascontiguousarray(rows[:, 1:], np.uint32),
            rows[:, 0].copy(),
            np.array(self._calls),
        )

    def slot(self, terms: list[Any], kind: str = "plain", exponent: float = 1.0) -> _Slot:
        """Each term is a value, and the places of up to two factors."""
        place = self._one + 1 + len(self._calls)
        self._rows += [(value, place, *factors, self._one, self._one)[:4] for value, *factors in terms]
        self._calls.append((_KINDS.index(kind), exponent))
        return _Slot(self, place)

    def number(self, value: Any) -> _Slot:
        return self.slot([(ValueArithmetic.number(value),)])

    def function(self, name: str, argument: _Slot, exponent: Any = None) -> _Slot:
        return self.slot([(1.0, argument.place)], name, 1.0 if exponent is None else rounded(exponent))

    def network(self, network: Network, inputs: Sequence[_Slot]) -> Sequence[_Slot]:
        for layer in network.layers:
            rows = (
                [(bias,), *((weight, each.place) for weight, each in zip(row, inputs, strict=True) if weight)]
                for row, bias in zip(*layer.rounded, strict=True)
            )
            inputs = [layer.activated(self.slot(each), self) for each in rows]
        return inputs


def field_of(system: System) -> Field:
    n, calls = system.n, np.zeros((0, 2))
    if isinstance(system, GraphSystem):
        return _Rows(system).field
    if isinstance(system, SmoothSystem):
        written = system.written
        calls = np.array([[_KINDS.index(each.function), each.exponent] for each in written.calls])
        arguments = [(n + 1 + j, each.argument) for j, each in enumerate(written.calls)]
        equations = [*arguments, *enumerate(written.field)]
    else:
        equations = list(enumerate(system.field))
    rows, width = [], max(2, *(each.degree for _, each in equations))
    for number, equation in equations:
        digits = factors_of(equation.keys, equation.n)
        digits = np.pad(digits, ((0, 0), (width - digits.shape[1], 0)))
        states = np.where(digits == 0, n, digits - (digits <= n))
        rows.append(np.column_stack([np.full(len(states), number), states]))
    values = np.concatenate([each.coefficients for _, each in equations])
    return np.ascontiguousarray(np.vstack(rows), dtype=np.uint32), values, calls


@compiled
def _function(kind: float, exponent: float, z: float) -> float:
    """Apply the function that has this place among `_KINDS`."""
    if kind > 12:
        return z if kind == 15 else np.sign(z) if kind == 13 else np.power(max(z, 0.0), exponent)
    if kind < 5:
        return (
            np.sin(z)
            if kind == 0
            else np.cos(z)
            if kind == 1
            else np.tan(z)
            if kind == 2
            else np.exp(z)
            if kind == 3
            else np.log(z)
        )
    if kind < 8:
        return np.arcsin(z) if kind == 5 else np.arccos(z) if kind == 6 else np.arctan(z)
    if kind < 12:
        return np.sinh(z) if kind == 8 else np.cosh(z) if kind == 9 else np.tanh(z) if kind == 10 else abs(z)
    return np.power(z, exponent)


@compiled
def _smooth_velocity(field: Field, x: Array, out: Array) -> None:
    (indices, values, calls), size = field, len(x)
    wide, called = np.zeros(size + len(calls)), 0
    for i in range(size):
        wide[i], out[i] = x[i], 0.0
    for term in range(len(values)):
        target, product = indices[term, 0], values[term]
        while called < (len(calls) if target < size else target - size):
            wide[size + called] = _function(calls[called, 0], calls[called, 1], wide[size + called])
            called += 1
        for place in range(1, indices.shape[1]):
            product *= wide[indices[term, place]]
        if target < size:
            out[target] += product
        else:
            wide[target] += product


@compiled
def _velocity(field: Field, x: Array, out: Array) -> None:
    indices, values, calls = field
    if len(calls):
        _smooth_velocity(field, x, out)
        return
    out[:] = 0.0
    if indices.shape[1] == 3:  # the usual case, unrolled
        for term in range(len(values)):
            out[indices[term, 0]] += values[term] * x[indices[term, 1]] * x[indices[term, 2]]
        return
    for term in range(len(values)):
        product = values[term]
        for place in range(1, indices.shape[1]):
            product *= x[indices[term, place]]
        out[indices[term, 0]] += product


@compiled
def _add_adjoint(field: Field, x: Array, p: Array, out: Array) -> None:
    """Add ``J(x)ᵀ p`` to `out`, for a polynomial field."""
    indices, values, _ = field
    for term in range(len(values)):
        for lowered in range(1, indices.shape[1]):
            product = values[term] * p[indices[term, 0]]
            for place in range(1, indices.shape[1]):
                if place != lowered:
                    product *= x[indices[term, place]]
            out[indices[term, lowered]] += product


@compiled
def velocity(field: Field, x: Array) -> Array:
    padded, out = np.ones(len(x) + 1), np.empty(len(x) + 1)
    for i in range(len(x)):
        padded[i] = x[i]
    _velocity(field, padded, out)
    return out[:-1]


@compiled
def _form(P: Array, x: Array) -> float:
    total = 0.0
    for i in range(len(P)):
        for j in range(len(P)):
            total += P[i, j] * x[i] * x[j]
    return total


@compiled
def integrate(
    field: Field, P: Array, horizon: float, tolerance: float, times: Array, path: Array, row: int
) -> tuple[int, Stop]:
    """Fill `times` and `path` on from `row`, until the state enters ``xᵀ P x ≤ 1`` or the rows run out.

    Returns the last row filled, and why it is the last.
    """
    n = len(P)
    slopes, x = np.zeros((7, n + 1)), np.ones(n + 1)
    level = _form(P, path[row])
    step = times[row] - times[row - 1] if row else 1e-4
    _velocity(field, path[row], slopes[0])
    while row + 1 < len(times):
        if times[row] >= horizon:
            return row, Stop.HORIZON
        if not step > 1e-14 * times[row] + 1e-300:
            return row, Stop.STALLED
        step = min(step, horizon * (1 + 1e-12) - times[row])
        for stage in range(6):
            for i in range(n):
                change = 0.0
                for earlier in range(stage + 1):
                    change += _STAGES[stage, earlier] * slopes[earlier, i]
                x[i] = path[row, i] + step * change
            _velocity(field, x, slopes[stage + 1])
        miss = slopes[1]  # the second stage is not in the error estimate, so its row is free
        for i in range(n):
            change = 0.0
            for stage in range(7):
                change += _ERROR[stage] * slopes[stage, i]
            miss[i] = step * change
        # Errors are measured in the norm of P, which weights each direction by how much it matters.
        error = np.sqrt(abs(_form(P, miss)) / level) / tolerance
        if error <= 1:
            row += 1
            times[row] = times[row - 1] + step
            for i in range(n + 1):
                path[row, i], slopes[0, i] = x[i], slopes[6, i]
            level = _form(P, x)
            if level <= 1:
                return row, Stop.RETURNED
            if level > LARGEST_LEVEL:
                return row, Stop.OVERFLOW
        step *= min(5.0, max(0.2, 0.9 / (error + 1e-10) ** 0.2)) if error < np.inf else 0.2
    return row, Stop.PAUSED


@compiled
def pull_back(field: Field, times: Array, path: Array, last: int, covector: Array) -> None:
    """Carry `covector` from row `last` back to the start along ``p' = -Jᵀ p``, up to scale."""
    size = len(covector)
    early, late, x = np.zeros(size), np.zeros(size), np.ones(size)
    p, slope, total = np.zeros(size), np.zeros(size), np.zeros(size)
    for row in range(last, 0, -1):
        step = times[row] - times[row - 1]
        _velocity(field, path[row - 1], early)
        _velocity(field, path[row], late)
        total[:] = 0.0
        # Classical Runge-Kutta in two halves, on the cubic through the step's ends.
        for half in range(2):
            for advance, weight in ((0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
                s = 1 - (half + advance) / 2
                for i in range(size):
                    gap = path[row, i] - path[row - 1, i]
                    bend = (1 - s) * (step * early[i] - gap) - s * (step * late[i] - gap)
                    x[i] = path[row - 1, i] + s * gap + s * (1 - s) * bend
                    p[i], slope[i] = covector[i] + advance * step / 2 * slope[i], 0.0
                _add_adjoint(field, x, p, slope)
                for i in range(size):
                    total[i] += weight * slope[i]
            largest = 1e-300
            for i in range(size - 1):
                covector[i], total[i] = covector[i] + step / 12 * total[i], 0.0
                largest = max(largest, abs(covector[i]))
            for i in range(size - 1):
                covector[i] /= largest
