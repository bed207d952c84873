"""Sums of squares, stored by blocks, and the exact check that a polynomial is one."""

import math
from typing import Any

import numpy as np
from flint import fmpq_mat

from roaflow.arithmetic.matrices import integers, is_positive_definite, to_flint
from roaflow.arithmetic.polynomials import (
    Keys,
    Polynomial,
    checked_exponents,
    exponents_of,
    keys_from_exponents,
    products,
)
from roaflow.arithmetic.squares import MAX_ENTRIES, Block, Squares
from roaflow.core.check.encoding import decode_array, encode_array, field
from roaflow.core.check.witness import require
from roaflow.support.errors import InputError

_RESIDUAL_BITS = 20


def encode_squares(squares: Squares, n: int) -> list[dict[str, Any]]:
    return [{"basis": exponents_of(basis, n).tolist(), "gram": encode_array(gram)} for basis, gram in squares]


def decode_squares(document: dict[str, Any], key: str, n: int) -> Squares:
    blocks, entries = [], 0
    for item in field(document, key, list):
        if not isinstance(item, dict):
            raise InputError(f"each block of {key!r} must be an object")
        powers = checked_exponents(field(item, "basis"))
        entries += len(powers) ** 2
        if powers.shape[1] != n or entries > MAX_ENTRIES:
            raise InputError(
                f"the blocks of {key!r} must be in {n} variables, with {MAX_ENTRIES} entries at most"
            )
        gram = decode_array(f"a Gram matrix of {key}", field(item, "gram"), (len(powers),) * 2)
        blocks.append(Block(keys_from_exponents(powers), gram))
    if not blocks:
        raise InputError(f"the field {key!r} has no block")
    return blocks


def expanded(squares: Squares, n: int) -> tuple[Polynomial, int]:
    """The sum as a polynomial with integer coefficients, and the power of 2 that multiplies it."""
    entries, exponent = integers(np.concatenate([gram.ravel() for _, gram in squares]))
    return Polynomial.of(n, _monomials(squares, n), entries), exponent


def _monomials(squares: Squares, n: int) -> Keys:
    return np.concatenate([products(basis, basis, n).ravel() for basis, _ in squares])


def require_squares(name: str, numerator: Polynomial, denominator: int, squares: Squares) -> list[Any]:
    """Require that ``numerator / denominator = Σ zᵀ G z`` with each ``G ≻ 0``, and return the rational ``G``.

    The coefficients are integers, and `denominator` is positive. Each ``G`` is the block's `gram`,
    with the exact residual of each monomial added to the first entry that yields that monomial.
    """
    n = numerator.n
    entries, exponent = integers(np.concatenate([gram.ravel() for _, gram in squares]))
    # From here on, all numbers are in units of 1 / scale.
    scale = denominator << max(-exponent, 0)
    entries = entries * (denominator << max(exponent, 0))
    wanted = numerator.coefficients * (scale // denominator)

    reached, first_entry, monomial_of = np.unique(
        _monomials(squares, n), return_index=True, return_inverse=True
    )
    require(bool(np.isin(numerator.keys, reached).all()), f"{name} has a term that no Gram block can hold")
    residual = np.zeros(len(reached), object)
    residual[np.searchsorted(reached, numerator.keys)] = wanted
    np.subtract.at(residual, monomial_of, entries)
    # No false certificate needs this. It keeps a damaged block from passing as some other, valid one.
    fits = np.abs(residual).max() << _RESIDUAL_BITS <= np.abs(entries).max()
    require(fits, f"the Gram blocks of {name} do not add up to it")
    entries[first_entry] += residual

    matrices = []
    for flat in np.split(entries, np.cumsum([gram.size for _, gram in squares])[:-1]):
        gram = flat.reshape(-1, math.isqrt(len(flat)))
        matrices.append(fmpq_mat(to_flint(gram + gram.T)) / (2 * scale))
        require(is_positive_definite(matrices[-1]), f"a Gram block of {name} is not positive definite")
    return matrices


def require_in_basis(name: str, squares: Squares, keys: Keys, what: str) -> None:
    """With these in their basis, definite blocks are at least a multiple of the sum of their squares."""
    held = np.isin(keys, np.concatenate([basis for basis, _ in squares]))
    require(bool(held.all()), f"the basis of {name} lacks {what}")
