"""The term-wise bounds of Toso, Drummond and Duncan, generated from ``S``."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from roaflow import Array, Bound, QuadraticConstraint, QuadraticSystem
from roaflow.lmi import require_positive

Polynomial = dict[tuple[int, ...], float]


@dataclass(frozen=True)
class TermWise(QuadraticConstraint):
    """Bounds on ±φ_i φ_j, term by term, using x_k² ≤ Q_kk (Toso, Drummond and Duncan).

    Where ``φ_i = x_k (dᵀx)``, the bound is ``φ_i² ≤ Q_kk (dᵀx)²``. Otherwise the product is
    expanded, and each term is bounded with ``±2ab ≤ (a ± b)²``.

    There are about n² such bounds, and each term gives away slack. So they are ranked by their
    number of terms, fewest first. Those with at most `max_terms` are kept, but never fewer than n
    and never more than `per_state` · n.
    """

    name = "term-wise"
    max_terms: int = 4
    per_state: int = 5

    def __post_init__(self) -> None:
        require_positive(max_terms=self.max_terms, per_state=self.per_state)

    def bounds(self, system: QuadraticSystem) -> list[Bound]:
        n = system.n
        unit = np.eye(n)
        phi = [_monomials(S_i) for S_i in system.S]
        kept = list(_common_factor_bounds(phi))
        products = [
            (i, j) for i, j in itertools.combinations_with_replacement(range(n), 2) if phi[i] and phi[j]
        ]
        for i, j in sorted(products, key=lambda pair: len(phi[pair[0]]) * len(phi[pair[1]])):
            terms = len(phi[i]) * len(phi[j])
            if len(kept) >= (self.per_state * n if terms <= self.max_terms else n):
                break
            # The square of a single term is covered by its common factors.
            for sign in (1, -1) if i != j else (1,) if terms > 1 else ():
                factors = _bound_terms(_product(phi[i], phi[j], sign), n)
                label = f"{'-' if sign < 0 else ''}φ{i + 1}·φ{j + 1}"
                kept.append(Bound.on_product(sign * unit[i], unit[j], factors, label))
        return kept[: self.per_state * n]


def _monomials(S_i: Array) -> Polynomial:
    return {(j, k): float(S_i[j, k] * (1 if j == k else 2)) for j, k in np.argwhere(np.triu(S_i)).tolist()}


def _common_factor_bounds(phi: list[Polynomial]) -> Iterator[Bound]:
    unit = np.eye(len(phi))
    for i, terms in enumerate(phi):
        for k in sorted(set.intersection(*map(set, terms))) if terms else ():
            d = np.sum([coefficient * unit[sum(pair) - k] for pair, coefficient in terms.items()], axis=0)
            yield Bound.on_product(unit[i], unit[i], [np.outer(d, unit[k])], f"φ{i + 1}², holding x{k + 1}")


def _product(first: Polynomial, second: Polynomial, sign: int) -> Polynomial:
    product: Polynomial = defaultdict(float)
    for (left, a), (right, b) in itertools.product(first.items(), second.items()):
        product[tuple(sorted(left + right))] += sign * a * b
    return {monomial: coefficient for monomial, coefficient in product.items() if coefficient}


def _bound_terms(quartic: Polynomial, n: int) -> list[Array]:
    """Factors ``d e_kᵀ`` whose terms ``x_k² (dᵀx)²`` add up to at least the quartic."""
    squared = {monomial: [k for k in sorted(set(monomial)) if monomial.count(k) > 1] for monomial in quartic}
    popularity = Counter(itertools.chain(*squared.values()))
    unit = np.eye(n)
    squares: dict[int, list[Array]] = defaultdict(list)
    for monomial, coefficient in quartic.items():
        size = np.sqrt(abs(coefficient))
        if not squared[monomial]:  # 2abcd ≤ a²b² + c²d²
            a, b, c, d = monomial
            squares[a].append(size / np.sqrt(2) * unit[b])
            squares[c].append(size / np.sqrt(2) * unit[d])
            continue
        # Holding the state that most terms share keeps the bound on few entries of Q.
        held = max(squared[monomial], key=lambda k: popularity[k])
        a, b = (Counter(monomial) - Counter([held, held])).elements()
        if a != b:
            squares[held].append(size / np.sqrt(2) * (unit[a] + np.sign(coefficient) * unit[b]))
        elif coefficient > 0:
            squares[held].append(size * unit[a])
    # The R of a QR factorisation gives the same sum of squares in at most n rows.
    return [
        np.outer(d, unit[k]) for k, rows in squares.items() for d in np.linalg.qr(np.array(rows), mode="r")
    ]
