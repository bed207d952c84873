"""Exact facts about the flux ``2 xᵀ P φ(x)``, the cubic part of ``dV/dt``."""

from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from roaflow.arithmetic.matrices import fraction, from_flint, integers, least_ratio, rational, to_flint
from roaflow.ode.model.lossless import ROUNDING, over_monomials
from roaflow.support.arrays import Array

_MAGNIFIED_ROUNDING = 2.0**-40


class Flux:
    """The flux of ``V = xᵀ P x``, for ``P ≻ 0``. It is ``(2/3) 2**exponent Σ net_ijk x_i x_j x_k``."""

    def __init__(self, S: Array, P: Array) -> None:
        (self._S, self._S_exponent), (self._P, P_exponent) = integers(S), integers(P)
        self._exponent = self._S_exponent + P_exponent
        self._net = _summed(self._P, self._S)
        self.is_zero = not self._net.any()
        # In the units z_i = 2**shifts_i x_i, the diagonal of P is near 1, and V ≥ roundness |z|².
        self._shifts = np.frexp(np.diag(P))[1] // 2
        self._z_squared = rational(np.diag(np.ldexp(1.0, self._shifts))) ** 2
        self._roundness = least_ratio(rational(P), self._z_squared)

    @cached_property
    def distance(self) -> float:
        """The largest share of a monomial's own terms that fails to cancel. It is 0 only if none does."""
        if self.is_zero:
            return 0.0
        left = self._net != 0
        shares = np.abs(self._net[left]) / _summed(np.abs(self._P), np.abs(self._S))[left]
        return float(np.nextafter(shares.max(), np.inf))  # rounded up, and so never to 0

    @property
    def is_rounding(self) -> bool:
        """Whether φ is lossless to rounding, by a test that no change of units can sway.

        In a nearly singular ``P`` the terms cancel whatever φ is, so a flat ``P`` is allowed less.
        """
        magnified = fraction(self.distance) / self._roundness
        return self.distance <= ROUNDING and bool(magnified <= fraction(_MAGNIFIED_ROUNDING))

    def level(self, decay: Any) -> Any:
        """A level below which ``V`` decreases, where ``-xᵀ decay x`` is the linear part of ``dV/dt``.

        The flux is at most its Frobenius norm times ``|z|³``, and the decay at least ``rate |z|²``.
        """
        places = np.nonzero(self._net)
        top = int(self._shifts.max())
        scaled = self._net[places] << (top - self._shifts[np.array(places)]).sum(axis=0).astype(object)
        squared_norm = fmpq(4, 9) * (scaled @ scaled) * fmpq(4) ** (self._exponent - 3 * top)
        return self._roundness * least_ratio(decay, self._z_squared) ** 2 / squared_norm

    def excess(self) -> list[Any]:
        """The rational matrices that, taken from the ``S[i]``, leave the nearest exactly lossless φ."""
        n = len(self._P)
        change = (
            to_flint(self._P).inv() * to_flint(self._net.reshape(n, -1)) * (fmpq(2) ** self._S_exponent / 3)
        )
        return [fmpq_mat(n, n, row) for row in change.tolist()]

    def excess_at(self, point: Any) -> Any:
        """The symmetric ``N`` for which P times that excess is ``N point``, and its Jacobian is ``2 N``."""
        n = len(self._P)
        entries = (fmpq_mat(to_flint(self._net.reshape(-1, n))) * point).entries()
        return fmpq_mat(n, n, entries) * (fmpq(2) ** self._exponent / 3)

    def passed_the_first_rule(self) -> bool:
        """Whether release 0.1 took this flux for rounding, which it did wrongly for some.

        It compared the nearest lossless φ with the largest coefficient of three equations. This
        decides only whether a false global claim is refused, or cut down to what is true.
        """
        n = len(self._P)
        inverse, denominator = to_flint(self._P).inv().numer_denom()
        change = np.abs(from_flint(inverse * to_flint(self._net.reshape(n, -1)))).reshape(n, n, n)
        sizes = np.abs(self._S).reshape(n, -1).max(axis=1) * (3 * int(denominator))
        neighbours = np.maximum(np.maximum(sizes[:, None, None], sizes[:, None]), sizes)
        return bool(np.all(change << 47 <= neighbours))


def _summed(P: np.ndarray, S: np.ndarray) -> np.ndarray:
    n = len(P)
    return over_monomials(from_flint(to_flint(P) * to_flint(S.reshape(n, -1))).reshape(n, n, n))
