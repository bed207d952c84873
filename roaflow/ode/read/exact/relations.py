"""Finds, in exact arithmetic, the combinations of polynomials in which every term cancels."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from flint import fmpq_mat

from roaflow.arithmetic.rationals import LONG, ONE, ZERO, Rational, binary, shortened

Weights = list[Rational]
Polynomials = Sequence[Mapping[Any, Rational]]

_NEARLY_LARGEST = 10  # a weight within this factor of the largest may be a pivot


def relations(polynomials: Polynomials) -> list[Weights]:
    """Return a basis of the weights for which these polynomials add up to 0."""
    count, monomials = len(polynomials), list({key for each in polynomials for key in each})
    if any(value.height_bits() >= LONG for each in polynomials for value in each.values()):
        return _relations_of_irrationals(polynomials)
    entries = [each.get(key, ZERO) for key in monomials for each in polynomials]
    kernel, nullity = fmpq_mat(len(monomials), count, entries).numer_denom()[0].nullspace()
    return [[ONE * kernel[i, j] for i in range(count)] for j in range(nullity)]


def _relations_of_irrationals(polynomials: Polynomials) -> list[Weights]:
    """Eliminate term by term. Only `shortened` knows that √2·√2 - 2 is 0, from finitely many digits."""
    pivots: list[tuple[Hashable, dict[Any, Rational], Weights]] = []
    found = []
    for place, polynomial in enumerate(polynomials):
        rest = {key: each for key, each in polynomial.items() if each}
        weights = [ONE * (each == place) for each in range(len(polynomials))]
        for key, other, its_weights in pivots:
            if factor := rest.get(key, ZERO) / other[key]:
                values = (
                    (each, rest.get(each, ZERO) - factor * other.get(each, ZERO)) for each in rest | other
                )
                rest = {each: short for each, value in values if (short := shortened(value))}
                weights = _less(weights, factor, its_weights)
        if rest:
            pivots.append((max(rest, key=lambda each: abs(rest[each])), rest, weights))
        else:
            found.append(weights)
    return found


def pivoted(basis: Sequence[Weights], units: Sequence[float]) -> dict[int, Weights]:
    """Combine the rows so that each has a 1 at its own place, where all the others have a 0.

    Each place is the first whose weight, in these `units`, is nearly the largest. A unit of 0 bars its place.
    """
    done: dict[int, Weights] = {}
    waiting = list(basis)
    while waiting:
        sizes = [[abs(each) * binary(unit) for each, unit in zip(row, units, strict=True)] for row in waiting]
        tops = list(map(max, zip(*sizes, strict=True)))
        place = next(i for i, each in enumerate(tops) if _NEARLY_LARGEST * each >= max(tops))
        row = waiting.pop([each[place] for each in sizes].index(tops[place]))
        row = [shortened(each / row[place]) for each in row]
        waiting = [_less(each, each[place], row) for each in waiting]
        done = {key: _less(each, each[place], row) for key, each in done.items()} | {place: row}
    return dict(sorted(done.items()))


def _less(weights: Weights, factor: Rational, others: Weights) -> Weights:
    return [shortened(each - factor * other) for each, other in zip(weights, others, strict=True)]
