"""Encloses the true equilibrium, and shows that it does not move with the ranges."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat, fmpq_mpoly_ctx

from roaflow.arithmetic.graph import MAX_BITS
from roaflow.arithmetic.matrices import fraction
from roaflow.arithmetic.networks import Network, NetworkOutput
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.arithmetic.series import BallArithmetic
from roaflow.arithmetic.slopes import Sloped
from roaflow.core.check.witness import require
from roaflow.ode.model.graph_system import GraphSystem, typed_ends
from roaflow.support.errors import ProofError

_BallEquations = Callable[[Sequence[Sloped]], Sequence[Sloped]]

_BITS = 384
_LAST_BITS, _NEAR_ZERO, _OF_THE_RADIUS = 2.0**-48, 2.0**-70, 2.0**-40
_NEWTON_STEPS = 5
_TIGHT = 2.0**-60  # of how far the stated equilibrium may be off
_SIMPLE = 10**6  # a denominator up to which a state is tried as an exact number
_MAX_PRODUCTS, _MAX_DEGREE = 200_000, 1000
_MOVES = "the equilibrium is not shown to stay where it is, for every value in the ranges"


@ball_arithmetic(_BITS)
def true_equilibrium(system: GraphSystem, radius: float = math.inf) -> list[Any]:
    """Return balls that hold an equilibrium, which must be the stated one but for its last bits.

    A state that is stated as 0 has no last bits. Its allowance is fixed, and a small `radius` only lowers it.
    """
    stated, extents = system.equilibrium.tolist(), radius / np.sqrt(system.energy.diagonal())
    floors = np.minimum(_NEAR_ZERO * max(1.0, *map(abs, stated)), _OF_THE_RADIUS * extents).tolist()
    allowed = [_LAST_BITS * abs(x) + floor for x, floor in zip(stated, floors, strict=True)]
    if not system.ranges:
        return enclosed_root(lambda x: system.rates(x, BallArithmetic()), stated, allowed)
    simple = (Fraction(x).limit_denominator(_SIMPLE) for x in stated)
    exact = [
        fmpq(*each.as_integer_ratio()) if float(each) == x else None
        for each, x in zip(simple, stated, strict=True)
    ]
    with contextlib.suppress(ProofError):
        return _unmoved_root(system, exact, allowed)
    # A state may only look like a simple fraction, or a function may have no exact value there.
    return _unmoved_root(system, [None if x else fmpq(0) for x in stated], allowed)


def _unmoved_root(system: GraphSystem, exact: Sequence[Any], allowed: Sequence[float]) -> list[Any]:
    stated, free = system.equilibrium.tolist(), [i for i, each in enumerate(exact) if each is None]
    equations = _Unmoved(system, exact, list(map(arb, stated, allowed))).equations(len(free))
    root = iter(enclosed_root(equations, [stated[i] for i in free], [allowed[i] for i in free]))
    return [next(root) if each is None else arb(each) for each in exact]


def enclosed_root(equations: _BallEquations, start: Sequence[float], allowed: Sequence[float]) -> list[Any]:
    """Refine the `start` by Newton's method, and then prove a root there by Krawczyk's test.

    If ``x - Y f(x)`` takes a box into its own interior, the box holds a root. `Y` may be any matrix.
    """
    if not start:
        return []
    failure, point = "the stated equilibrium is not shown to be one", _column(list(map(arb, start)))
    try:
        for _ in range(_NEWTON_STEPS):
            value, jacobian = linearised(equations, point.entries())
            Y = jacobian.mid().inv().mid()
            point = (point - Y * value).mid()
    except ZeroDivisionError:
        raise ProofError(failure) from None
    offsets = _column([arb(0, _TIGHT * each) for each in allowed])
    step = Y * linearised(equations, point.entries())[0]
    unit = arb_mat(np.eye(len(start), dtype=int).tolist())
    image = (unit - Y * linearised(equations, (point + offsets).entries())[1]) * offsets - step
    require(
        all(abs(each) < _TIGHT * most for each, most in zip(image.entries(), allowed, strict=True)), failure
    )
    root: list[Any] = (point + offsets).entries()
    require(all(abs(x - near) < most for x, near, most in zip(root, start, allowed, strict=True)), failure)
    return root


def linearised(equations: _BallEquations, point: Sequence[Any], directions: Any = None) -> tuple[Any, Any]:
    """Return the values as a column, and their slopes along the columns of the `directions`."""
    rows = np.array(np.eye(len(point), dtype=int).tolist() if directions is None else directions, object)
    outputs = equations(list(map(Sloped, point, rows)))
    slopes = [np.broadcast_to(each.slope, rows.shape[1]).tolist() for each in outputs]
    return _column([each.value for each in outputs]), arb_mat(slopes)


def _column(entries: Sequence[Any]) -> Any:
    return arb_mat([[each] for each in entries])


@dataclass(frozen=True)
class _Form:
    """A quantity as an exact `polynomial`, whose size is bounded."""

    polynomial: Any

    def __add__(self, other: _Form) -> _Form:
        return _Form(self.polynomial + other.polynomial)

    def __neg__(self) -> _Form:
        return _Form(-self.polynomial)

    def __mul__(self, other: _Form) -> _Form:
        require(len(self.polynomial) * len(other.polynomial) <= _MAX_PRODUCTS, _MOVES)
        product = self.polynomial * other.polynomial
        is_short = all(each.height_bits() <= 8 * MAX_BITS for each in product.coeffs())
        require(is_short and product.total_degree() <= _MAX_DEGREE, _MOVES)
        return _Form(product)


class _Call(NamedTuple):
    """A `function` or a network of some polynomials. The `detail` is an exponent, or an output's place."""

    function: Any
    arguments: tuple[Any, ...] = ()
    detail: Any = None

    def at(self, unknowns: Sequence[Sloped]) -> Sloped:
        arithmetic, values = BallArithmetic(), [_total(each.terms(), unknowns) for each in self.arguments]
        if isinstance(self.function, Network):
            return arithmetic.network(self.function, values)[int(self.detail)]
        return (
            arithmetic.function(self.function, values[0], self.detail) if values else arithmetic.number(None)
        )


class _Unmoved:
    """Multiplies the equations out, with some states at `exact` values and the others `near` some balls.

    Each function of a new argument is a new unknown. An unknown is *moving* if it depends on a range.
    """

    def __init__(self, system: GraphSystem, exact: Sequence[Any], near: Sequence[Any]) -> None:
        graph = system.rates
        counts = (
            node[0].network.outputs if isinstance(node[0], NetworkOutput) else 1 for node in graph.nodes
        )
        self._ring = fmpq_mpoly_ctx.get(("u", graph.variables + sum(counts)), "lex")
        self._calls: list[_Call | None] = []  # for each unknown, with None for a variable
        self._moving: list[bool] = []
        self._near: list[Sloped] = []  # a ball that holds it, near the equilibrium
        variables = [
            self._unknown(None, False, Sloped(ball)) if value is None else self.number(value)
            for value, ball in zip(exact, near, strict=True)
        ]
        for low, high in map(typed_ends, (system.ranges or {}).values()):
            variables.append(self._unknown(None, True, Sloped(arb(low).union(high))))
        self._rows = [each.polynomial for each in graph(variables, self)]

    def _unknown(self, call: _Call | None, is_moving: bool, near: Sloped) -> _Form:
        if call is None or call not in self._calls:
            self._calls.append(call)
            self._moving.append(is_moving)
            self._near.append(near)
        return _Form(self._ring.gen(len(self._calls) - 1 if call is None else self._calls.index(call)))

    def number(self, value: Any) -> _Form:
        if value is None:
            return self._applied(_Call("pi"))
        return _Form(self._ring.constant(value))

    def function(self, name: str, argument: _Form, exponent: Any = None) -> _Form:
        inner = argument.polynomial
        z = _total(inner.terms(), self._near)
        if name in ("abs", "sign") and (z.value > 0 or z.value < 0):
            return _Form((inner if name == "abs" else self._ring.constant(1)) * (1 if z.value > 0 else -1))
        name = "pow" if name == "root" and z.value > 0 else name  # so that the two can cancel
        number = sum(inner.coeffs(), fmpq(0)) if inner.is_constant() else fmpq(0)
        if number and exponent is not None and exponent.q == 1 and number.height_bits() <= MAX_BITS:
            return self.number(number ** int(exponent))
        return self._applied(_Call(name, (inner,), exponent))

    def network(self, network: Network, inputs: Sequence[_Form]) -> list[_Form]:
        arguments = tuple(each.polynomial for each in inputs)
        return [self._applied(_Call(network, arguments, place)) for place in range(network.outputs)]

    def _applied(self, call: _Call) -> _Form:
        value, is_constant = (near := call.at(self._near)).value, all(x.is_constant() for x in call.arguments)
        if is_constant and value.is_exact() and value == (short := float(value)) and math.isfinite(short):
            return self.number(fraction(short))
        is_moving = any(
            moving and power > 0
            for each in call.arguments
            for moving, power in zip(self._moving, each.degrees(), strict=False)
        )
        return self._unknown(call, is_moving, near)

    def equations(self, count: int) -> _BallEquations:
        """Return so many equations in the free states, whose root is an equilibrium all through the ranges.

        Each row is a sum of moving monomials, times polynomials that do not move. These equations span those.
        """
        factors: dict[Any, dict[Any, Any]] = {}
        for place, row in enumerate(self._rows):
            for powers, value in row.terms():
                moving = tuple(int(each) * flag for each, flag in zip(powers, self._moving, strict=False))
                still = tuple(
                    int(each) * (not flag) for each, flag in zip(powers, self._moving, strict=False)
                )
                factors.setdefault((place, moving), {})[still] = value
        monomials = sorted({each for terms in factors.values() for each in terms})
        require(len(factors) * len(monomials) <= _MAX_PRODUCTS, _MOVES)
        entries = [terms.get(each, 0) for terms in factors.values() for each in monomials]
        reduced, rank = fmpq_mat(len(factors), len(monomials), entries).rref()
        require(rank == count, _MOVES)
        basis = [list(zip(monomials, row, strict=True)) for row in reduced.tolist()[:rank]]
        return lambda free: [_total(each, values) for values in [self._unknowns_at(free)] for each in basis]

    def _unknowns_at(self, free: Sequence[Sloped]) -> list[Any]:
        values: list[Any] = list(free)
        for call, is_moving in list(zip(self._calls, self._moving, strict=True))[len(free) :]:
            values.append(None if is_moving or call is None else call.at(values))
        return values


def _total(terms: Any, values: Sequence[Sloped]) -> Sloped:
    total = Sloped(arb(0))
    for powers, coefficient in terms:
        factors = (each for each, power in zip(values, powers, strict=False) for _ in range(power))
        total += math.prod(factors, start=Sloped(arb(coefficient)))
    return total
