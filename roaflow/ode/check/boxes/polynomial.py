"""Taylor models of a polynomial V and of its slopes, by shifting it to the centre of each box."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.taylor import SLACK, TINY, Taylor, layout
from roaflow.ode.check.boxes.cover import NARROWEST, Boxes
from roaflow.support.arrays import Array
from roaflow.support.errors import TooLargeError

MAX_MONOMIALS = 1800  # so that a sum over them is a chain that `SLACK` covers
MAX_DEGREE = 16  # so that no monomial of a centre underflows


def is_small_enough(n: int, degree: int) -> bool:
    return degree <= MAX_DEGREE and math.comb(n + degree, n) <= MAX_MONOMIALS


def require_small(n: int, degree: int) -> None:
    if not is_small_enough(n, degree):
        raise TooLargeError(
            f"boxes take a V of degree up to {MAX_DEGREE} and up to {MAX_MONOMIALS:,} monomials, "
            f"and not one of degree {degree} in {n} states"
        )


class Monomials:
    """All monomials of `n` variables up to a `degree`, from 1 on, with their `exponents` as rows."""

    def __init__(self, n: int, degree: int) -> None:
        factors = [
            each for k in range(degree + 1) for each in itertools.combinations_with_replacement(range(n), k)
        ]
        self.exponents = np.array([[each.count(i) for i in range(n)] for each in factors])
        self.degrees = self.exponents.sum(axis=1)
        self._places = {tuple(row): place for place, row in enumerate(self.exponents.tolist())}
        self._last = np.array([0, *(each[-1] for each in factors[1:])])
        self._parents = self.places(self.exponents - np.eye(n, dtype=int)[self._last])
        self.blocks = [slice(*np.searchsorted(self.degrees, [k, k + 1])) for k in range(degree + 1)]

    def places(self, exponents: np.ndarray) -> np.ndarray:
        """Return the place of each row. One that is not among them gets the place after the last."""
        rows = map(tuple, exponents.reshape(-1, exponents.shape[-1]).tolist())
        return np.reshape([self._places.get(each, len(self._places)) for each in rows], exponents.shape[:-1])

    def __call__(self, points: Array) -> Array:
        """Return a row for each monomial, at points that are columns."""
        values = np.ones((len(self.degrees), points.shape[1]))
        for block in self.blocks[1:]:
            np.multiply(values[self._parents[block]], points[self._last[block]], out=values[block])
        return values

    def changes(self, points: Array, moves: Array) -> Array:
        """Return how much each monomial changes by these `moves`. No large values cancel on the way."""
        values, changes, ends = self(points), np.zeros((len(self.degrees), points.shape[1])), points + moves
        for block in self.blocks[1:]:
            parents, last = self._parents[block], self._last[block]
            changes[block] = changes[parents] * ends[last] + values[parents] * moves[last]
        return changes


class BoxedPolynomial:
    """A polynomial in the first of `d` coordinates."""

    def __init__(self, polynomial: Polynomial, d: int) -> None:
        n, degree = polynomial.n, max(polynomial.degree, 2)
        require_small(n, degree)
        self._n, self._d, self._monomials = n, d, (monomials := Monomials(n, degree))
        exponents, count = monomials.exponents, len(monomials.degrees)
        coefficients = np.zeros(count)
        coefficients[monomials.places(polynomial.exponents)] = polynomial.coefficients
        self._sizes = np.abs(coefficients)
        binomials = np.array([[math.comb(a, b) for b in range(degree + 1)] for a in range(degree + 1)])
        self._shifts = []  # for each degree, its coefficients about a centre, from the monomials of that
        for k, block in enumerate(monomials.blocks):
            own = exponents[block, None]
            whole = own + exponents[: monomials.blocks[degree - k].stop]
            self._shifts.append(coefficients[monomials.places(whole)] * binomials[whole, own].prod(axis=-1))
        kept, units = layout(d), np.eye(n, dtype=int)[:, None]
        is_of_ranges = kept[:, n:].any(axis=1)
        self._rows = np.where(is_of_ranges, count, monomials.places(kept[:, :n]))
        self._slope_rows = np.where(is_of_ranges, count, monomials.places(kept[:, :n] + units))
        self._slope_factors = kept[:, :n].T[:, :, None] + 1

    def terms(self, boxes: Boxes) -> Array:
        """Return its coefficients in each box's own coordinates, and a last row of zeros."""
        return self._in_box(boxes, self._monomials(boxes.centre[: self._n]))

    def _shifted(self, at_centre: Array) -> Array:
        return np.vstack([each @ at_centre[: each.shape[1]] for each in self._shifts])

    def _in_box(self, boxes: Boxes, at_centre: Array) -> Array:
        scaled = self._shifted(at_centre) * self._monomials(boxes.half[: self._n])
        return np.vstack([scaled, np.zeros(boxes.number)])

    def model(self, boxes: Boxes, terms: Array) -> Taylor:
        farthest = self._monomials((np.abs(boxes.centre) + boxes.half)[: self._n])
        higher = (self._monomials.degrees > 2) @ np.abs(terms[:-1])
        return Taylor(self._d, terms[self._rows], higher + SLACK * (self._sizes @ farthest) + TINY)

    def slopes(self, boxes: Boxes, terms: Array) -> list[Taylor]:
        """A slope in the box's own coordinate is `half` times that in the coordinate of the whole."""
        half, exponents = boxes.half[: self._n], self._monomials.exponents.T
        far = np.abs(boxes.centre[: self._n]) + half
        higher = (exponents * (self._monomials.degrees > 3)) @ np.abs(terms[:-1]) / half
        rests = higher + SLACK * ((exponents * self._sizes) @ self._monomials(far)) / far + TINY
        kept = terms[self._slope_rows] * self._slope_factors / half[:, None]
        return [Taylor(self._d, *each) for each in zip(kept, rests, strict=True)]

    def change(self, boxes: Boxes, steps: Sequence[Taylor]) -> Taylor:
        """Return ``V(y + step) - V(y)``, with a rest that shrinks with the step.

        On a box ``y = c + u``, and the step is a fixed ``jump`` plus a model ``w``. The change is that by the
        jump, term by term, and then that by ``w`` of V about ``c + jump``.
        """
        n, d, monomials = self._n, self._d, self._monomials
        centre, half = boxes.centre[:n], boxes.half[:n]
        # On the grid of the centres no monomial underflows, and the sum with a centre is exact.
        jump = np.array([np.broadcast_to(each.value, boxes.number) for each in steps])
        jump = np.round(np.clip(np.nan_to_num(jump), -2, 2) / NARROWEST) * NARROWEST
        w = [each + Taylor.constant(d, -part) for each, part in zip(steps, jump, strict=True)]
        there, widths = self._shifted(monomials(centre + jump)), np.array([each.size for each in w])
        by_jump = self._in_box(boxes, monomials.changes(centre, jump))
        higher = np.abs(by_jump[:-1]) + np.abs(there) * monomials.changes(half, widths)
        sizes = self._sizes @ monomials.changes(np.abs(centre) + half, np.abs(jump) + widths)
        total = Taylor(d, by_jump[self._rows], (monomials.degrees > 2) @ higher + 2 * SLACK * sizes + TINY)
        # A quadratic changes by `w` times its slope at the middle of the way.
        u, units = Boxes(0 * boxes.centre, boxes.half).coordinates(), np.eye(n, dtype=int)
        middles = [u[i] + w[i] * Taylor.constant(d, 0.5) for i in range(n)]
        bends = there[monomials.places(units + units[:, None])] * (1 + units[:, :, None])
        for i in range(n):
            parts = (middles[j] * Taylor.constant(d, bends[i, j]) for j in range(n))
            total += w[i] * sum(parts, Taylor.constant(d, there[1 + i]))
        return total
