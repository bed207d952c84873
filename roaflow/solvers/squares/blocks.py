"""Gram blocks in floating point."""

from collections.abc import Callable, Iterable

import numpy as np

from roaflow.arithmetic.polynomials import Keys, Polynomial, products
from roaflow.arithmetic.squares import Block, Squares
from roaflow.support.arrays import Array

Scales = Callable[[Keys], Array]  # the expected size of each monomial of a basis


def unscaled(basis: Keys) -> Array:
    return np.ones(len(basis))


def polynomial_of(squares: Squares, n: int) -> Polynomial:
    return Polynomial.total(n, [block.polynomial(n) for block in squares])


def scaled(squares: Squares, factor: float) -> Squares:
    return [Block(basis, gram * factor) for basis, gram in squares]


def fitted(squares: Squares, polynomial: Polynomial, scales: Scales = unscaled) -> Squares:
    """The nearest blocks that add up to `polynomial`: a monomial's entries share its residual."""
    maps = [products(basis, basis, polynomial.n) for basis, _ in squares]
    weights = [np.outer(scales(basis), scales(basis)) for basis, _ in squares]
    monomials, norms = squared_norms(maps, weights)
    places = [np.searchsorted(monomials, each) for each in maps]
    residual = polynomial.on(monomials)
    for (_, gram), each, weight in zip(squares, places, weights, strict=True):
        residual -= np.bincount(each.ravel(), (gram * weight).ravel(), len(monomials))
    return [
        Block(basis, gram + weight * (residual / norms)[each])
        for (basis, gram), each, weight in zip(squares, places, weights, strict=True)
    ]


def squared_norms(maps: list[Keys], weights: list[Array]) -> tuple[Keys, Array]:
    """The monomials in these Gram maps, and for each the sum of the squared weights of its entries."""
    monomials, places = np.unique(np.concatenate([each.ravel() for each in maps]), return_inverse=True)
    return monomials, np.bincount(places, np.concatenate([each.ravel() for each in weights]) ** 2)


def is_definite(squares: Squares) -> bool:
    """By enough to survive the rounding of the polynomial."""
    values = [np.linalg.eigvalsh(gram) for _, gram in squares]
    return all(each[0] > 1e-13 * each[-1] for each in values)


def sum_of_squares(bases: Iterable[Keys], n: int, scales: Scales = unscaled) -> Polynomial:
    return polynomial_of([Block(basis, np.diag(scales(basis) ** 2)) for basis in bases], n)
