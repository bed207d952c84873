"""Functions of y, as columns of coefficients in the Legendre polynomials of mean square 1."""

from collections.abc import Callable
from typing import Any

import numpy as np
from flint import arb, fmpq, fmpq_poly

from roaflow.arithmetic.balls import Balls
from roaflow.arithmetic.matrices import fraction

_MOST_HALVINGS = 30
_MOST_PIECES = 1000


def norms(size: int) -> Balls:
    """``√(2l + 1)``, by which each is larger than ``P_l``."""
    return Balls.enclosing([arb(2 * degree + 1).sqrt() for degree in range(size)])


def standard(size: int) -> Balls:
    """Column ``l`` is ``P_l``."""
    return Balls.enclosing([1 / arb(2 * degree + 1).sqrt() for degree in range(size)]) * np.eye(size)


def _below_diagonal(size: int, numerator: Callable[[int], int]) -> Balls:
    entries = [numerator(degree) / arb((2 * degree + 1) * (2 * degree + 3)).sqrt() for degree in range(size)]
    return Balls.enclosing(entries) * np.eye(size, k=-1)


def integral(size: int) -> Balls:
    """From the wall, for a function of mean 0 and of degree below ``size - 1``."""
    raising = _below_diagonal(size, lambda _: 1)
    return raising - raising.H


def multiplication(coefficients: list[Any], size: int) -> Balls:
    """By the polynomial with these coefficients of 1, y, …, where the product's degree is below `size`."""
    raising, product = _below_diagonal(size, lambda degree: degree + 1), Balls.of(np.zeros((size, size)))
    for each in reversed(coefficients):
        product = (raising + raising.H) @ product + Balls.enclosing(each) * np.eye(size)
    return product


def gauss(count: int, size: int) -> tuple[Balls, Balls]:
    """The values of the first `size` at so many nodes, and a column of weights that give the mean.

    It is exact for every degree below ``2 · count``.
    """
    nodes = [arb.legendre_p_root(count, each, weight=True) for each in range(count)]
    values = Balls.enclosing([[y.legendre_p(degree) for degree in range(size)] for y, _ in nodes])
    return values * norms(size), Balls.enclosing([[weight / 2] for _, weight in nodes])


def form_stays_below(form: Balls, bound: Any) -> bool:
    """Whether ``Σ form[l, m] p_l(y) p_m(y)`` is below the rational `bound` on all of ``[-1, 1]``."""
    scale = norms(len(form.mid))
    form = form * scale * scale[:, None]
    if not (np.isfinite(form.mid).all() and np.isfinite(form.rad).all()):
        return False
    P = [fmpq_poly.legendre_p(degree) for degree in range(len(form.mid))]
    rows = (sum(each * fraction(entry) for each, entry in zip(P, row, strict=True)) for row in form.mid)
    polynomial = sum(each * row for each, row in zip(P, rows, strict=True))
    return stays_below(polynomial, bound - sum(map(fraction, form.rad.flat)))  # as |P_l| ≤ 1


def stays_below(polynomial: Any, bound: Any) -> bool:
    """True only if it does on all of ``[-1, 1]``. Each piece of that is stretched back to the whole."""
    pieces, halves = [polynomial], [fmpq_poly([fmpq(sign, 2), fmpq(1, 2)]) for sign in (-1, 1)]
    for _ in range(_MOST_HALVINGS):
        doubtful = [each for each in pieces if each[0] + sum(map(abs, each.coeffs()[1:])) >= bound]
        if not doubtful:
            return True
        if len(doubtful) > _MOST_PIECES or any(each[0] >= bound for each in doubtful):
            return False
        pieces = [each(half) for each in doubtful for half in halves]
    return False
