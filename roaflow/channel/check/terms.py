"""The cubic term as a table: ``N(ξ; u)`` is the mean of ``Σ table[μ, a, b] g_μ f_a f_b``.

The components ``g`` are linear in ξ, and ``f`` in the head of ``u``. With no exchange they are ``D(Qξ)`` and
the head ``h``. With one, they are ``(D(Qξ), Xξ, D(Yξ))`` and ``(h, Xc, z, D(Yc))``, where ``z = 2h - Zc``.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from roaflow.arithmetic.balls import Balls
from roaflow.channel.check.linear import Wave
from roaflow.support.arrays import Array

STRAIN = list(itertools.combinations_with_replacement(range(3), 2))  # the entries that are kept
_ODD_VECTOR, _ODD_STRAIN = [i == 2 for i in range(3)], [pair.count(2) == 1 for pair in STRAIN]
_PLANAR_VECTOR, _PLANAR_STRAIN = [i < 2 for i in range(3)], [2 not in pair for pair in STRAIN]
_UNITS = np.array([[[{i, j} == {*pair} for j in range(3)] for i in range(3)] for pair in STRAIN], float)


class Terms(NamedTuple):
    """`g` and `f` have the axes (wave, component, degree, field).

    Attributes
    ----------
    table : it is symmetric in its last two axes, and each entry is 0 or plus or minus a power of two.
    tail : the components ``f`` of a tail, which has no moments, from its velocity.
    odd_in_g, odd_in_f : which components change their sign with z.
    strain : the entries of ``D(Qξ)`` that the first components of `g` hold.
    """

    g: Balls
    f: Balls
    table: Array
    tail: Array
    odd_in_g: Sequence[bool]
    odd_in_f: Sequence[bool]
    strain: Sequence[tuple[int, ...]] = STRAIN

    @property
    def eigenvalue_share(self) -> Any:
        """The square of an eigenvalue is at most this share of the squared norm, as a strain has no trace."""
        return fmpq(2, 3) if len(self.strain) == len(STRAIN) else fmpq(1, 2)


def _of_each(waves: Sequence[Wave]) -> tuple[Balls, Balls]:
    """Return the heads of the coordinates, and the strains of the fields of Q."""
    heads = Balls.arranged(np.stack, [each.head() for each in waves])
    strains = Balls.arranged(np.stack, [each.strain() for each in waves])
    return heads, strains[:, *np.transpose(STRAIN)]


def _kept(terms: Terms, waves: Sequence[Wave], of_g: list[bool], of_f: list[bool]) -> Terms:
    """In two dimensions, keep only these components. Every other one is 0."""
    if not waves[0].is_planar:
        return terms
    g, f = np.flatnonzero(of_g), np.flatnonzero(of_f)
    strain = list(itertools.compress(STRAIN, _PLANAR_STRAIN))
    table = terms.table[np.ix_(g, f, f)]
    return Terms(
        terms.g[:, g], terms.f[:, f], table, terms.tail[f], [False] * len(g), [False] * len(f), strain
    )


def plain_terms(waves: Sequence[Wave]) -> Terms:
    """Return ``⟨h, D(w) h⟩``, where ``g`` takes the coefficients of ``w`` itself."""
    heads, strains = _of_each(waves)
    terms = Terms(strains, heads, _UNITS, np.eye(3), _ODD_STRAIN, _ODD_VECTOR)
    return _kept(terms, waves, _PLANAR_STRAIN, _PLANAR_VECTOR)


def exchanged_terms(waves: Sequence[Wave], Q: Array, X: Array, Y: Array, Z: Array) -> Terms:
    """Return ``⟨h, D(Qξ) h⟩ + ⟨Xξ, D(Yc) z⟩ - ⟨Xc, D(Yξ) z⟩``."""
    heads, strains = _of_each(waves)
    fields = Balls.arranged(np.stack, [each.fields_of_Q() for each in waves])
    moments = Balls.arranged(np.stack, [each.moments() for each in waves])[:, None]
    by_X, by_Y = fields @ X[:, None], strains @ Y[:, None]
    z = 2 * heads - fields @ Z[:, None] @ moments
    table, tail = np.zeros((15, 15, 15)), np.zeros((15, 3))
    table[:6, :3, :3] = _UNITS
    table[6:9, 9:, 6:9] = _UNITS.swapaxes(0, 1)
    table[9:, 3:6, 6:9] = -_UNITS
    tail[:3], tail[6:9] = np.eye(3), 2 * np.eye(3)
    terms = Terms(
        Balls.arranged(np.hstack, [strains @ Q[:, None], by_X, by_Y]),
        Balls.arranged(np.hstack, [heads, by_X @ moments, z, by_Y @ moments]),
        (table + table.mT) / 2,
        tail,
        _ODD_STRAIN + _ODD_VECTOR + _ODD_STRAIN,
        3 * _ODD_VECTOR + _ODD_STRAIN,
    )
    return _kept(
        terms, waves, _PLANAR_STRAIN + _PLANAR_VECTOR + _PLANAR_STRAIN, 3 * _PLANAR_VECTOR + _PLANAR_STRAIN
    )
