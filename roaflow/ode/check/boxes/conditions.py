"""The conditions of a proof, and their test on boxes.

The coordinates are ``y``, where ``x = T y``, and then one for each range. Those are the sides of a box.
The rests of any commands follow, which no box divides. Each coordinate runs from -1 to 1.
"""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat

from roaflow.arithmetic.balls import Balls
from roaflow.arithmetic.graph import Graph
from roaflow.arithmetic.matrices import fraction, rational
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.arithmetic.series import BITS, BallArithmetic, TaylorArithmetic
from roaflow.arithmetic.slopes import Sloped
from roaflow.arithmetic.taylor import SLACK, Taylor, combined, in_floats
from roaflow.core.check.witness import require
from roaflow.core.model.boxed_function import BoxedFunction
from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.ode.check.algebra import Frame
from roaflow.ode.check.boxes.commands import CommandArithmetic, commands_in, with_named_rest
from roaflow.ode.check.boxes.cover import NARROWEST, Boxes
from roaflow.ode.check.boxes.equilibrium import linearised
from roaflow.ode.check.boxes.polynomial import BoxedPolynomial
from roaflow.ode.model.graph_system import GraphSystem, typed_ends
from roaflow.support.arrays import Array

MAX_PIECES = 4096  # of the ranges, near the equilibrium
MAX_HALVINGS = 2**20  # of the boxes inside a trap, to show that the equations are defined

Quantity = Callable[[Boxes, Array], Taylor]  # of boxes, and of the terms of V on them


@dataclass(frozen=True)
class BoxCondition:
    """The `quantity` is defined, and is below the `ceiling`, wherever ``low ≤ V ≤ high`` on the `roots`.

    A box is exempt if each ``|y_i|`` is at most `exempt` all over it. Only a quantity that `has_ranges` moves
    with them.
    """

    failure: str
    quantity: Quantity
    roots: Boxes
    ceiling: float = 0.0
    low: float = -math.inf
    high: float = 1.0
    exempt: float = -math.inf
    has_ranges: bool = False


class Doubts(NamedTuple):
    """The boxes that failed: their `places`, and on them `V`, the `quantity` and the `mixture` of both."""

    places: np.ndarray
    V: Taylor
    quantity: Taylor
    mixture: Taylor


class BoxProof:
    """`V` is measured from the `origin`, which is given by floats, or by balls that hold an equilibrium."""

    def __init__(self, system: GraphSystem, V: BoxedFunction, origin: Sequence[Any]) -> None:
        self._system, self.V, self.n, self.sides = system, V.inside, system.n, system.graph.variables
        self._commands = commands_in(system.rates)
        self.d = self.sides + len(self._commands)
        self._whole = Boxes(np.zeros((self.d, 1)), 1.0 * (np.arange(self.d) < self.sides)[:, None])
        # A range that no function takes has no part in a pole or a jump.
        self.may_be_singular = np.c_[
            [i < self.n or i in system.rates.inside_functions for i in range(self.d)]
        ]
        self._polynomial, exact = BoxedPolynomial(V.inside.polynomial, self.d), rational(V.T)
        require(exact.det() != 0, "T is singular")
        with ball_arithmetic(BITS):
            self._T, self._inverse = arb_mat(exact), arb_mat(exact.inv())
            self._metric = in_floats(
                (self._T.transpose() * arb_mat(rational(system.energy)) * self._T).tolist()
            )
            zeros = [arb(0)] * (self.d - self.n)
            # Each variable of the graph, by its value in the middle and its slope along each coordinate.
            self._variables = [
                Sloped(arb(x), np.array([*row, *zeros], object))
                for x, row in zip(origin, self._T.tolist(), strict=True)
            ]
            for unit, whole in zip(
                np.eye(self.d, dtype=int)[self.n : self.sides], (system.ranges or {}).values(), strict=True
            ):
                low, high = map(arb, typed_ends(whole))
                self._variables.append(Sloped((low + high) / 2, unit.astype(object) * ((high - low) / 2)))

    def _on_boxes(self, graph: Graph, commands: tuple[int, ...] = ()) -> Callable[[Boxes], list[Taylor]]:
        """Work out whatever is affine once, by Arb, so that large constants cancel before any rounding."""
        with ball_arithmetic(BITS):
            values = graph.values(self._variables, BallArithmetic(), {})
            affine = {place: each for place, each in values.items() if graph.degrees[place] < 2}
            used = [place for place in graph.needed(affine) if place in affine]
            constants = {
                place: Taylor.constant(self.d, *in_floats(affine[place].value))
                for place in used
                if not graph.degrees[place]
            }
            lines = [place for place in used if graph.degrees[place]]
            rows = [[affine[place].value, *map(arb, affine[place].slope)] for place in lines]
            matrix = in_floats(np.reshape(np.array(rows, object), (len(lines), self.d + 1)))
        up_to_the_commands = replace(graph, outputs=commands)

        def outputs(boxes: Boxes) -> list[Taylor]:
            parts = combined(matrix, [Taylor.constant(self.d, 1.0), *boxes.coordinates()])
            known = constants | dict(zip(lines, parts, strict=True))
            if commands:
                known = up_to_the_commands.values((), CommandArithmetic(self.d), known)
                known |= {
                    each: with_named_rest(known[each], self.sides + i) for i, each in enumerate(commands)
                }
            values = graph.values((), TaylorArithmetic(self.d), known)
            return [values[each] for each in graph.outputs]

        return outputs

    def closed(self) -> BoxCondition:
        one = Taylor.constant(self.d, 1.0)
        return BoxCondition(
            "V is not shown to be above 1 on the faces of its box",
            lambda *_: one,
            Boxes.faces(self.n, self.d),
        )

    def _rise(self) -> Quantity:
        """Return ``dV/dt``. For a map it is the change in one step, if that ends inside the first box."""
        field = self._on_boxes(self._system.rates, self._commands)
        with ball_arithmetic(BITS):
            inverse = in_floats(self._inverse.tolist())

        def rise(boxes: Boxes, terms: Array) -> Taylor:
            rates = combined(inverse, field(boxes))
            if not self._system.is_map:
                return _dot(self._polynomial.slopes(boxes, terms), rates)
            images = [y + step for y, step in zip(boxes.coordinates(), rates, strict=False)]
            is_inside = np.all([(each.top() < 1) & ((-each).top() < 1) for each in images], axis=0)
            return self._polynomial.change(boxes, rates).widened(np.where(is_inside, 0.0, np.nan))

        return rise

    def falls(self, inner: float = -math.inf, exempt: float = -math.inf) -> BoxCondition:
        failure = "the equations are not shown to be defined, and V to fall"
        if self._system.is_map:
            failure = "the map is not shown to be defined, to keep within the box of V, and to lower V"
        return BoxCondition(failure, self._rise(), self._whole, low=inner, exempt=exempt, has_ranges=True)

    def keeps(self, level: float) -> BoxCondition:
        """A map could jump out of the set up to this `level`, where V need not fall."""
        rise = self._rise()

        def next_level(boxes: Boxes, terms: Array) -> Taylor:
            return self._polynomial.model(boxes, terms) + rise(boxes, terms)

        failure = "the map is not shown to keep the inner set within itself"
        return BoxCondition(failure, next_level, self._whole, level, high=level, has_ranges=True)

    def require_defined(self, level: float, cover: Iterable[Boxes]) -> None:
        """Show that the equations are defined wherever ``V ≤ level``, on boxes that `cover` the first box.

        No tree comes with this condition, so a box in doubt is halved here, where it may be singular.
        """
        field, spare = self._on_boxes(self._system.rates), MAX_HALVINGS

        def minus_one_if_defined(boxes: Boxes, _: Array) -> Taylor:
            return Taylor.constant(self.d, -1.0, 0 * sum(each.size for each in field(boxes)) * boxes.half[0])

        condition = BoxCondition("", minus_one_if_defined, self._whole, high=level)
        waiting = list(cover)
        for after, boxes in enumerate(waiting, 1):  # it grows by no more than the spare halvings
            if not (doubts := self.doubts(condition, boxes)):
                continue
            doubted, spare = boxes.at(doubts.places), spare - len(doubts.places)
            sides = doubted.half * self.may_be_singular
            require(
                spare >= 0 and sides.max(axis=0).min() > NARROWEST,
                f"the equations are not shown to be defined inside the inner level, {self.near(doubted)}",
            )
            # The halves come next, so that a true hole is soon found.
            waiting[after:after] = doubted.halved(sides.argmax(axis=0)).batches()

    def near(self, boxes: Boxes) -> str:
        """Say where the first of these boxes lies."""
        place = self.V.T @ boxes.centre[: self.n, 0]
        return f"near x = ({', '.join(map('{:.4g}'.format, place))})"

    def within(self, limit: Graph) -> BoxCondition:
        sides = self._on_boxes(limit)

        def excess(boxes: Boxes, _: Array) -> Taylor:
            lesser, greater = sides(boxes)
            return lesser + -greater

        return BoxCondition("the set is not shown to keep within a limit", excess, self._whole)

    def _squared_norm(self, boxes: Boxes, _: Array) -> Taylor:
        y = boxes.coordinates()[: self.n]
        return _dot(y, combined(self._metric, y))

    def holds_ball(self, radius: float) -> BoxCondition:
        failure = "the ball of the radius is not shown to lie inside V ≤ 1"
        return BoxCondition(
            failure,
            lambda *given: -self._squared_norm(*given),
            self._whole,
            -radius * radius,
            1.0,
            math.inf,
        )

    def inside_ball(self, size: float, level: float = 1.0) -> BoxCondition:
        failure = "the set is not shown to lie inside the ball that is stated"
        return BoxCondition(failure, self._squared_norm, self._whole, size * size, high=level)

    def doubts(self, condition: BoxCondition, boxes: Boxes) -> Doubts | None:
        """Test the condition on each box. Return None if all pass."""
        terms = self._polynomial.terms(boxes)
        V, low, high = self._polynomial.model(boxes, terms), condition.low, condition.high
        is_exempt = (np.abs(boxes.centre) + boxes.half)[: self.n].max(axis=0) <= condition.exempt
        places = np.flatnonzero(~(is_exempt | (V.top() < low) | ((-V).top() < -high)))
        if not len(places):
            return None
        V, quantity = _columns(V, places), condition.quantity(boxes.at(places), terms[:, places])
        excess = quantity + Taylor.constant(self.d, -condition.ceiling, SLACK * abs(condition.ceiling))
        # Between the levels, neither λ (high - V) with λ > 0 nor λ (low - V) with λ < 0 is negative.
        weight = np.sum(excess.linear * V.linear[: len(excess.linear)], axis=0) / np.sum(V.linear**2, axis=0)
        level = np.where(weight > 0, high, low)
        is_usable = np.isfinite(weight * level)
        factor, edge = (Taylor.constant(self.d, np.where(is_usable, each, 0.0)) for each in (weight, level))
        mixture = excess + (edge + -V) * factor
        is_open = ~((excess.top() < 0) | (mixture.top() < 0))
        if not is_open.any():
            return None
        return Doubts(places[is_open], *(_columns(each, is_open) for each in (V, quantity, mixture)))

    def falls_nearby(self, side: float, pieces: Sequence[Any] | None = None) -> bool:
        """Say whether V falls wherever each ``|y_i| ≤ side``, but at 0, on these `pieces` of the ranges.

        There ``y' = J y`` and ``∇V = H y``, for some J and H between bounds on the slopes of each.
        By default it takes the whole of the ranges, and halves them as need be.
        """
        waiting = [np.tile([-1.0, 1.0], (self.sides - self.n, 1))] if pieces is None else list(pieces)
        with ball_arithmetic(BITS):
            H = self._curvature(side)
            for _ in range(MAX_PIECES):
                ends = waiting.pop()
                balls = np.array(
                    [*[arb(0, side)] * self.n, *(arb(low).union(high) for low, high in ends)], object
                )
                point = [each.value + each.slope[: self.sides] @ balls for each in self._variables]
                directions = [each.slope[: self.n] for each in self._variables]
                value, slopes = linearised(
                    lambda x: self._system.rates(x, BallArithmetic()), point, directions
                )
                J = self._inverse * slopes
                half = self._change_in_a_step(J, side) if self._system.is_map else H.transpose() * J
                is_defined = all(each.is_finite() for each in value.entries())
                if not (
                    is_defined and Balls.enclosing((-half - half.transpose()).tolist()).is_positive_definite()
                ):
                    if not np.any(ends[:, 0] < ends[:, 1]):
                        return False
                    axis, halves = np.diff(ends).argmax(), np.array([ends, ends])
                    halves[0, axis, 1] = halves[1, axis, 0] = ends[axis].mean()
                    waiting += list(halves)
                if not waiting:
                    return True
        return False

    def _change_in_a_step(self, J: Any, side: float) -> Any:
        """Return the matrix of the change in V in the step ``J y``, or 0 if that may leave the first box.

        That change is the mean of ``∇V · J y`` along the step, so H is taken on a box that holds the image.
        """
        rows = (J + arb_mat(np.eye(self.n, dtype=int).tolist())).tolist()
        reach = functools.reduce(arb.max, (sum(map(abs, row)) for row in rows), arb(1)) * side
        H = self._curvature(reach.upper())
        return (H + J.transpose() * H / 2) * J * (1 if reach < 1 else 0)

    def _curvature(self, side: Any) -> Any:
        H, polynomial = np.full((self.n, self.n), arb(0), object), self.V.polynomial
        for powers, value in zip(polynomial.exponents, polynomial.coefficients.tolist(), strict=True):
            factors, degree = np.outer(powers, powers) - np.diag(powers), int(powers.sum())
            H += factors.astype(object) * (
                value * (arb(0, 1) * arb(side) ** (degree - 2) if degree > 2 else arb(1))
            )
        return arb_mat(H.tolist())


def about_the_ball(system: GraphSystem, V: BoxedFunction, axes: Array, radius: float) -> BoxProof:
    """Return the setting of `holds_ball`, in the coordinates ``x = axes · z``, where the ball is not thin.

    The coefficients of V in those are rounded once, which the slack of its model covers.
    """
    n, old, new = system.n, Frame(V.T), Frame(axes)
    extents = new.in_y(rational(system.energy)).inv() * fraction(radius) ** 2
    require(
        all(extents[i, i] <= 1 for i in range(n)), "the ball of the radius is not inside the box of its axes"
    )
    moved = old.exact(V.inside.polynomial).compose(*old.in_frame(new.x))
    require(all(abs(each) < 2**1000 for each in moved.coeffs()), "V overflows on the axes of the ball")
    coefficients = [int(each.p) / int(each.q) for each in moved.coeffs()]
    own = PolynomialFunction(np.array(moved.monoms(), int), coefficients, axes)
    return BoxProof(system, BoxedFunction(own), [0.0] * n)


def _dot(first: Sequence[Taylor], second: Sequence[Taylor]) -> Taylor:
    products = [a * b for a, b in zip(first, second, strict=True)]
    return sum(products[1:], products[0])


def _columns(model: Taylor, which: np.ndarray) -> Taylor:
    def of(array: Array) -> Array:
        return array if array.shape[-1] == 1 else array[..., which]

    return Taylor(model.d, of(model.terms), of(model.rest))
