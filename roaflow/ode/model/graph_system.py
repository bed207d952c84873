"""Any equations, and any limits, as they were written."""

from __future__ import annotations

import dataclasses
import hashlib
import itertools
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from flint import fmpq
from numpy.typing import ArrayLike

from roaflow.arithmetic.expressions import spelled_outputs
from roaflow.arithmetic.graph import Graph
from roaflow.arithmetic.networks import NetworkOutput, networks_in
from roaflow.arithmetic.slopes import FloatArithmetic, Sized, SizedArithmetic, Sloped, ValueArithmetic
from roaflow.core.model.ranges import MAX_RANGES, Range
from roaflow.core.model.subject import Subject
from roaflow.ode.model.system import System
from roaflow.support.arrays import Array, real_array
from roaflow.support.errors import InputError


def typed_ends(whole: Range) -> tuple[Any, Any]:
    """Return the decimals that a statement prints for the two ends."""
    low, high = (fmpq(*Decimal(repr(each)).as_integer_ratio()) for each in (whole.low, whole.high))
    return low, high


def evaluated(graph: Graph, points: ArrayLike) -> Array:
    """Return the outputs at one point, or at each row. They are not finite where they are not defined."""
    points = np.asarray(points, float)
    values = np.empty((*points.shape[:-1], len(graph.outputs)))
    with np.errstate(all="ignore"):
        for place, each in enumerate(graph(list(points.T), ValueArithmetic())):
            values.T[place] = each
    return values


def slopes_of(graph: Graph, points: ArrayLike) -> Array:
    """Return the Jacobian of the outputs at one point, or at each row."""
    columns = np.moveaxis(np.asarray(points, float), -1, 0)
    units = np.eye(len(columns)).reshape(len(columns), -1, *[1] * (columns.ndim - 1))
    with np.errstate(all="ignore"):
        outputs = graph(list(map(Sloped, columns, units)), FloatArithmetic())
    slopes = np.array([np.broadcast_to(each.slope, columns.shape) for each in outputs])
    return np.moveaxis(slopes, (0, 1), (-2, -1))


@dataclasses.dataclass(frozen=True, eq=False)
class GraphLimit:
    """The first output of the `graph` must stay below the second.

    The `name` is a label. `source` has the two sides as they were written. Where totals are held, the graph
    is in the `kept` states of the model.
    """

    graph: Graph
    name: str = ""
    source: Any = None
    kept: Sequence[int] | None = None

    @property
    def data(self) -> bytes:
        return self.graph.data

    def formula(self, names: Sequence[str]) -> str:
        own = names if self.kept is None else [names[each] for each in self.kept]
        return " ≤ ".join(spelled_outputs(self.graph, own))

    def describe(self, names: Sequence[str]) -> str:
        return self.formula(names) + (f" ({self.name})" if self.name else "")


class GraphSystem(System):
    """The outputs of the `graph` are the rates of the model's own states. Its variables are those states,
    and then the `ranges`. The other arguments are as in `System`.

    A claim is about the true equilibrium, which is the stated one but for rounding. `A` is taken at the high
    end of each range. The `corners` have an end of each, and only guide a search.

    If it `is_map`, the outputs are the states after one step. Its `rates` are then the change in one step,
    and `rhs`, `jacobian` and `A` are of that change. Otherwise the `rates` are the `graph` itself.
    """

    graph: Graph
    rates: Graph
    networks: list[NetworkOutput]  # in the equations and the limits
    limits: tuple[Any, ...]  # each is a GraphLimit
    degree: Any = math.inf
    has_functions = is_graph = True

    def __init__(
        self,
        graph: Graph,
        states: Sequence[str] | None = None,
        energy: ArrayLike | None = None,
        *,
        ranges: Mapping[str, Range] | None = None,
        equilibrium: ArrayLike | None = None,
        is_map: bool = False,
        **labels: Any,
    ) -> None:
        n, ranges = len(graph.outputs), dict(ranges or {})
        if graph.variables != n + len(ranges) or len(ranges) > MAX_RANGES:
            raise InputError(
                f"each variable must be a state with an equation, or one of up to {MAX_RANGES} ranges"
            )
        for name in (name for name, each in ranges.items() if each.high == math.inf):
            raise InputError(f"for these equations, the range of {name} needs a high end")
        point = real_array("equilibrium", np.zeros(n) if equilibrium is None else equilibrium, (n,))
        variables = [*point, *(each.high for each in ranges.values())]
        rates = graph.less_variables() if is_map else graph
        A = slopes_of(rates, variables)[:, :n]
        if not (np.isfinite(A).all() or np.isfinite(evaluated(graph, variables)).all()):
            raise InputError(f"the equations are not defined at {tuple(point.tolist())}")
        A = np.where(np.isfinite(A), A, 0.0)  # a trap may be about a cusp, and no proof rests on A
        given: Any = {"name": "system", "parameters": None, "residual": 0.0, "reading": None} | labels
        super().__init__(A, states, energy, equilibrium=point, **given)
        if any((each.graph.variables, len(each.graph.outputs)) != (n, 2) for each in self.limits):
            raise InputError("a limit must have two sides, in the states alone")
        kept = self.reading.leaf and self.reading.leaf.kept
        limits = tuple(dataclasses.replace(each, kept=kept) for each in self.limits)
        nodes = [node for each in (graph, *(limit.graph for limit in limits)) for node in each.nodes]
        has_jumps = any(node[0] == "sign" for node in nodes)
        vars(self).update(graph=graph, rates=rates, is_map=is_map, ranges=ranges or None)
        vars(self).update(limits=limits, has_jumps=has_jumps)
        vars(self)["networks"] = networks_in(nodes)

    def replace(self, **changes: Any) -> GraphSystem:
        return self._rebuilt(GraphSystem, changes, graph=self.graph, ranges=self.ranges, is_map=self.is_map)

    @cached_property
    def leading_eigenvalue(self) -> complex:
        """For a map, this is the eigenvalue of its own Jacobian that has the largest modulus."""
        if not self.is_map:
            return super().leading_eigenvalue
        return complex(max(1 + np.linalg.eigvals(self.A), key=abs))

    @property
    def decay_rate(self) -> float:
        return 1 - abs(self.leading_eigenvalue) if self.is_map else super().decay_rate

    @cached_property
    def fingerprint(self) -> str:
        ends = [[each.low, each.high] for each in (self.ranges or {}).values()]
        numbers = np.r_[self.energy.ravel(), self.equilibrium, np.ravel(ends)] + 0.0
        data = numbers.astype("<f8").tobytes() + self.graph.data + b"a map" * self.is_map
        return self._with_limits(hashlib.sha256(data))

    @cached_property
    def members(self) -> tuple[System, ...]:
        if not self.ranges:
            return (self,)
        members = []
        for ends in itertools.product(*(typed_ends(each)[::-1] for each in self.ranges.values())):
            values = {name: int(each.p) / int(each.q) for name, each in zip(self.ranges, ends, strict=True)}
            labels: Any = self.labels() | {"parameters": self.parameters | values, "is_map": self.is_map}
            try:
                members.append(GraphSystem(self.graph.with_last_variables(ends), **labels))
            except InputError as error:
                place = ", ".join(f"{name} = {value:g}" for name, value in values.items())
                raise InputError(f"a range must hold its ends, and with {place} {error}") from None
        return tuple(members)

    @property
    def corners(self) -> tuple[System, ...]:
        return self.members

    def describe_corner(self, corner: Subject) -> str:
        return ", ".join(f"{name}={corner.parameters[name]:.10g}" for name in self.ranges or ())

    @property
    def field(self) -> NoReturn:
        raise InputError(f"{self.label} has functions of its states, and this needs a polynomial")

    def _states_at(self, x: ArrayLike) -> Array:
        if self.ranges:
            raise InputError(
                f"{self.label} is a range of systems, and this needs one value of each parameter"
            )
        return self.equilibrium + np.asarray(x, float)

    def rhs(self, x: ArrayLike) -> Array:
        return evaluated(self.rates, self._states_at(x))

    def phi(self, x: ArrayLike) -> Array:
        return self.rhs(x) - np.asarray(x) @ self.A.T

    def jacobian(self, x: ArrayLike) -> Array:
        return slopes_of(self.rates, self._states_at(x))

    def term_sizes(self, x: Array) -> Array:
        """Each operation adds its own size to those of its operands, as far as it is moved by them."""
        with np.errstate(all="ignore"):
            states = [Sized(each, abs(each)) for each in self._states_at(x)]
            return np.array([each.size for each in self.rates(states, SizedArithmetic())])

    def about(self, point: Array) -> GraphSystem:
        return self.replace(equilibrium=self.equilibrium + point + 0.0)
