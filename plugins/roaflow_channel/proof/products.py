"""The pointwise products of kernels that the table calls for, in a compiled loop."""

import itertools

import numpy as np

from roaflow import Array
from roaflow.support.compilation import compiled
from roaflow_channel.proof.table import CubicTable, Group

Arrays = tuple[Array, ...]

_RUN = 64  # entries at a time, so that those of every pair of components stay in the cache
_AT_ONCE = 4  # terms of one sum


@compiled
def _gather(arrays: Arrays, row: int, start: int, count: int, into: Array) -> None:
    place = 0
    for array in arrays:
        for pair in range(array.shape[1]):
            for i in range(count):
                into[place, i] = array[row, pair, np.uint64(start + i)]
            place += 1


@compiled
def _scatter(sums: Array, weights: Array, row: int, start: int, count: int, into: Arrays) -> None:
    place = 0
    for array in into:
        for pair in range(array.shape[1]):
            for i in range(count):
                array[row, pair, np.uint64(start + i)] = sums[place, i] * weights[row, np.uint64(start + i)]
            place += 1


@compiled
def _add_products(results: Arrays, kernels: Arrays, places: Array, factors: Array, weights: Array) -> None:
    """Each row of `places` names a sum among the `results`, and then pairs of factors among the `kernels`."""
    given = np.zeros((places[:, 1:].max() + 1, _RUN), weights.dtype)
    sums = np.empty((places[:, 0].max() + 1, _RUN), weights.dtype)
    for row in range(len(weights)):
        for start in range(0, weights.shape[1], _RUN):
            count = min(_RUN, weights.shape[1] - start)
            _gather(kernels, row, start, count, given)
            sums[:] = 0
            for term in range(len(places)):
                target, a, b = places[term, 0], places[term, 1], places[term, 2]
                c, d, e = places[term, 3], places[term, 4], places[term, 5]
                f, g, h = places[term, 6], places[term, 7], places[term, 8]
                ab, cd, ef, gh = factors[term, 0], factors[term, 1], factors[term, 2], factors[term, 3]
                for i in range(_RUN):
                    one = ab * given[a, i] * given[b, i] + cd * given[c, i] * given[d, i]
                    sums[target, i] += one + (ef * given[e, i] * given[f, i] + gh * given[g, i] * given[h, i])
            _scatter(sums, weights, row, start, count, results)


def _places(groups: list[Group]) -> dict[tuple[int, int], tuple[int, int]]:
    """Say for each pair of components which array holds its kernel, and where in that."""
    return {
        pair: (array, place)
        for array, (left, right) in enumerate(itertools.product(groups, repeat=2))
        for place, pair in enumerate(itertools.product(left.places, right.places))
    }


def _schedule(terms: list[tuple[int, int, int, float]]) -> tuple[Array, Array]:
    """Put terms (sum, first, second, factor) into rows of `_AT_ONCE` that share a sum, filled up with 0."""
    places, factors = [], []
    for target, of_one in itertools.groupby(sorted(terms), key=lambda term: term[0]):
        while some := list(itertools.islice(of_one, _AT_ONCE)):
            some += [(target, 0, 0, 0.0)] * (_AT_ONCE - len(some))
            places.append([target, *(each for term in some for each in term[1:3])])
            factors.append([term[3] for term in some])
    return np.array(places, np.uint64), np.array(factors)


class Products:
    """Forms ``T[a, a'] = Σ table[μ, a, b] table[μ', a', b'] K[μ, μ'] H[b, b']``, and its two adjoints.

    `of_tail` lists where the projection onto the head enters H, each with its factor.
    """

    def __init__(self, table: CubicTable) -> None:
        of_g, of_f, entries = _places(table.of_g), _places(table.of_f), np.argwhere(table.entries).tolist()
        # The kernels are numbered in turn: K, H, and the slope in T.
        K, H = dict(zip(of_g, itertools.count())), dict(zip(of_f, itertools.count(len(of_g))))
        terms = [
            (H[a, c], K[m, n], H[b, d], table.entries[m, a, b] * table.entries[n, c, d])
            for (m, a, b), (n, c, d) in itertools.product(entries, repeat=2)
        ]
        self._of_T = _schedule([(T - len(K), k, h, factor) for T, k, h, factor in terms])
        self._of_slopes = _schedule(
            [(own, other, T + len(H), factor) for T, k, h, factor in terms for own, other in ((k, h), (h, k))]
        )
        squares = table.tail @ table.tail.T
        self.of_tail = [(*of_f[a, b], squares[a, b]) for a, b in np.argwhere(squares).tolist()]

    def for_T(self, K: list[Array], H: list[Array], weights: Array) -> list[Array]:
        T, (places, factors) = [np.empty_like(each) for each in H], self._of_T
        _add_products(tuple(T), (*K, *H), places, factors.astype(weights.dtype), weights)
        return T

    def to_slopes(self, K: list[Array], H: list[Array], Z: list[Array], weights: Array) -> None:
        """Write the slopes in K and in H over them, where `Z` is the slope in T."""
        places, factors = self._of_slopes
        _add_products((*K, *H), (*K, *H, *Z), places, factors.astype(weights.dtype), weights)
