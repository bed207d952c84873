"""The Galerkin projection of the Navier-Stokes equations onto a channel's `Basis`.

Every factor of a mean is a product of functions of x, y and z. The means in x and z, and those in y that
parity makes 0, are exact. The rest come from a Gauss rule that is exact for their degree.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, legendre

from roaflow import Array
from roaflow_flows.channel_basis import Basis, harmonic

_NOISE = 1e-13  # of the largest coefficient


class Factor(NamedTuple):
    """One scalar field for each mode: its harmonics in x and z, its parity in y, and its values in y."""

    along: np.ndarray
    across: np.ndarray
    is_odd: np.ndarray
    values: Array


class Projection:
    def __init__(self, basis: Basis, α: float, γ: float) -> None:
        self._y, weights = legendre.leggauss(3 * basis.profiles.shape[2] // 2 + 2)
        self._weights = weights / 2
        along, across, is_odd = (basis.table(name).T for name in ("along", "across", "is_odd"))
        values, slopes = (basis.at(self._y, order).swapaxes(0, 1) for order in (0, 1))
        self._u = list(map(Factor, along, across, is_odd, values))
        self._gradient = [
            [
                u._replace(along=-u.along, values=α * u.along[:, None] * u.values),
                u._replace(is_odd=1 - u.is_odd, values=slope),
                u._replace(across=-u.across, values=γ * u.across[:, None] * u.values),
            ]
            for u, slope in zip(self._u, slopes, strict=True)
        ]

    def viscous(self) -> Array:
        """``-⟨∇u_i, ∇u_k⟩``."""
        one = self._profile(Legendre([1]))
        total = -sum(self._means(each, one, each)[:, 0] for row in self._gradient for each in row)
        return _cleaned((total + np.transpose(total)) / 2)

    def inviscid(self, base: Legendre) -> Array:
        """``-⟨u_i, U ∂u_k/∂x + v_k U' e_x⟩``, for a base flow ``U(y)`` that is even or odd."""
        U, (u, v, _) = self._profile(base), self._u
        carried = sum(
            self._means(each, U, row[0])[:, 0] for each, row in zip(self._u, self._gradient, strict=True)
        )
        return _cleaned(
            -(carried - np.transpose(carried)) / 2 - self._means(u, self._profile(base.deriv()), v)[:, 0]
        )

    def quadratic(self) -> Array:
        """``-⟨u_i, (u_j · ∇) u_k⟩``, symmetric in ``j`` and ``k``, and lossless to rounding."""
        S = np.zeros((len(self._u[0].along),) * 3)
        for component, direction in itertools.product(range(3), repeat=2):
            S -= self._means(self._u[component], self._u[direction], self._gradient[component][direction])
        S = _cleaned((S + S.swapaxes(1, 2)) / 2)
        # A monomial of the energy's rate must cancel against its own terms, however small they are.
        for _ in range(2):
            net, sizes = (each + each.transpose(1, 0, 2) + each.transpose(1, 2, 0) for each in (S, np.abs(S)))
            S -= np.abs(S) * (net / np.where(sizes > 0, sizes, 1))
            S = (S + S.swapaxes(1, 2)) / 2
        return S

    def _profile(self, function: Legendre) -> Factor:
        nought = np.zeros(1, int)
        return Factor(nought, nought, nought + function.degree() % 2, function(self._y)[None])

    def _means(self, first: Factor, second: Factor, third: Factor) -> Array:
        """The mean of the product, for each triple of fields."""
        means = (first.values[:, None] * (second.values * self._weights)) @ third.values.T
        means *= sum(np.ix_(*(each.is_odd.astype(np.int8) for each in (first, second, third)))) % 2 == 0
        for name in ("along", "across"):
            numbers = [getattr(each, name) for each in (first, second, third)]
            highest = max(np.abs(each).max() for each in numbers)
            waves = harmonic(
                np.arange(-highest, highest + 1), np.linspace(0, 2 * np.pi, 3 * highest + 1, endpoint=False)
            )
            quarters = np.rint(4 * (waves[:, None] * waves) @ waves.T / waves.shape[1]).astype(np.int8)
            means *= quarters[np.ix_(*(each + highest for each in numbers))]
        return np.asarray(means / 16)


def _cleaned(array: Array) -> Array:
    """What cancels must leave no rounding behind."""
    return np.where(np.abs(array) > _NOISE * np.abs(array).max(), array, 0.0)
