"""Floating-point tests of whether φ conserves a quadratic form. The checker's own is exact."""

from fractions import Fraction
from typing import Any

import numpy as np

ROUNDING = 2.0**-47  # 32 units in the last place, to which a lossless φ must cancel
_NOISE = 1e-12


def conserves(S: np.ndarray, P: np.ndarray) -> bool:
    """Say whether each monomial of ``xᵀ P φ(x)`` cancels to within rounding of the sizes of its own terms.

    A change of units scales a monomial's terms alike, so it cannot change the answer.
    """
    if not S.any():
        return True
    exponents = np.add(*(np.frexp([np.abs(each[each != 0]).min(), np.abs(each).max()])[1] for each in (S, P)))
    tolerance: Any = ROUNDING
    if np.abs(exponents).max() > 900:  # a product would leave the range of float64
        exact = np.frompyfunc(Fraction, 1, 1)
        S, P, tolerance = exact(S), exact(P), Fraction(ROUNDING)
    net = over_monomials(np.tensordot(P, S, 1))
    sizes = over_monomials(np.tensordot(np.abs(P), np.abs(S), 1))
    return bool(np.all(np.abs(net) <= tolerance * sizes))


def nearly_conserves(S: np.ndarray, P: np.ndarray) -> bool:
    """Say whether they cancel against the largest term of all, where ``P`` has a unit diagonal.

    This forgives the noise that a rotation or a quadrature leaves where a coefficient should be
    zero. It would forgive a small real term too, so it guides searches and never supports a claim.
    """
    with np.errstate(all="ignore"):
        root = np.sqrt(np.diag(P))
        flux = np.tensordot(P / root[:, None], S, 1) / root[:, None] / root
        return bool(np.abs(over_monomials(flux)).max() <= _NOISE * np.abs(flux).max() < np.inf)


def stray_entries(S: np.ndarray, P: np.ndarray) -> list[tuple[int, int, int]]:
    """List for each monomial that does not cancel the entry of `S` that adds most to it, largest first."""
    net = np.abs(over_monomials(np.tensordot(P, S, 1)))
    is_stray = net > ROUNDING * over_monomials(np.tensordot(np.abs(P), np.abs(S), 1))
    entries = []
    for a, b, c in sorted((tuple(each) for each in np.argwhere(is_stray).tolist()), key=lambda at: -net[at]):
        if a <= b <= c:
            choices = [(np.abs(P[i] * S[:, j, k]), j, k) for i, j, k in ((a, b, c), (b, a, c), (c, a, b))]
            terms, j, k = max(choices, key=lambda choice: choice[0].max())
            entries.append((int(terms.argmax()), j, k))
    return list(dict.fromkeys(entries))


def over_monomials(flux: Any) -> Any:
    """Sum ``flux[i, j, k]``, which is symmetric in ``j`` and ``k``, over the terms of each monomial."""
    return flux + flux.transpose(1, 0, 2) + flux.transpose(1, 2, 0)
