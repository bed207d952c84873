"""A point near the path, and its Nesterov-Todd scaling."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dsyevd, dsyevr

from roaflow.arithmetic.polynomials import basis_changes
from roaflow.solvers.path.cones import Cones
from roaflow.solvers.path.identities import Identities
from roaflow.solvers.squares.expressions import AffinePolynomial
from roaflow.support.arrays import Array


class PathPoint(NamedTuple):
    unknowns: Array
    grams: Array
    moments: Array

    @classmethod
    def centred(cls, cones: Cones, unknowns: Array, moments: Array, gap: float) -> PathPoint:
        """With ``X = μ Z⁻¹``, for the ``μ`` that gives this duality gap."""
        hankels = cones.hankel(moments)
        sizes = np.sqrt(hankels[cones.diagonal])
        units = sizes[cones.left] * sizes[cones.right]
        inverses = np.concatenate([np.linalg.inv(each).ravel() for each in cones.matrices(hankels / units)])
        return cls(unknowns, inverses / units * (gap / cones.order), moments)

    def in_coordinates(
        self, identities: Identities, change: Array, polynomials: Sequence[AffinePolynomial]
    ) -> PathPoint:
        """The same point for ``y = change @ new``. The unknowns make constants and these `polynomials`."""
        cones, unknowns = identities.cones, self.unknowns.copy()
        for each in polynomials:
            unknowns[each.unknowns] = each.at(self.unknowns).in_coordinates(change).on(each.keys)
        bases, inverse = [basis for cone in cones.each for basis in cone.bases], np.linalg.inv(change)
        grams = cones.congruence([each.T for each in basis_changes(bases, change)], self.grams)
        hankels = cones.congruence(basis_changes(bases, inverse), cones.hankel(self.moments))
        return PathPoint(unknowns, grams, cones.polynomial(hankels) / cones.polynomial(np.ones(len(hankels))))


class NesterovTodd:
    """Blocks ``R`` with ``X = R Λ Rᵀ`` and ``Z = R⁻ᵀ Λ R⁻¹``. In their frame, both are the `spectrum` Λ.

    Raises `LinAlgError` unless ``X`` and ``Z`` are definite.
    """

    def __init__(self, cones: Cones, iterate: PathPoint) -> None:
        self._cones, self.factors, spectra = cones, [], []
        for gram, hankel in zip(
            cones.matrices(iterate.grams), cones.matrices(cones.hankel(iterate.moments)), strict=True
        ):
            root, failed = dpotrf(gram, lower=True)
            values, axes, stuck = dsyevd(root.T @ hankel @ root)
            if failed or stuck or not values[0] > 0:
                raise np.linalg.LinAlgError("an iterate has left its cone")
            self.factors.append(root @ axes * values**-0.25)
            spectra.append(np.sqrt(values))
        self._transposed = [each.T for each in self.factors]
        self.spectrum = np.concatenate(spectra)
        self.gap = float(self.spectrum @ self.spectrum)
        left, right = self.spectrum[cones.left], self.spectrum[cones.right]
        self._sums, self._units = left + right, (left * right) ** -0.5

    def of_moments(self, moments: Array) -> Array:
        """``Rᵀ 𝒜*(y) R``."""
        return self._cones.congruence(self._transposed, self._cones.hankel(moments))

    def to_grams(self, scaled: Array) -> Array:
        """``R D Rᵀ``."""
        return self._cones.congruence(self.factors, scaled)

    def centring(self, gap: float) -> Array:
        """The ``dX + dZ`` that leads, to first order, to the point of the path that has this gap."""
        wanted = np.zeros(len(self._sums))
        wanted[self._cones.diagonal] = gap / self._cones.order / self.spectrum - self.spectrum
        return wanted

    def second_order(self, dX: Array, dZ: Array) -> Array:
        """What the product of these steps takes from that."""
        products = (x @ z for x, z in zip(self._cones.matrices(dX), self._cones.matrices(dZ), strict=True))
        return np.concatenate([(each + each.T).ravel() for each in products]) / self._sums

    def reach(self, step: Array, most: float) -> float:
        """How many times the scaled `step` can be taken before a block turns singular, up to `most`."""
        if not np.isfinite(step).all():
            raise np.linalg.LinAlgError("a step is not finite")
        for matrix in self._cones.matrices(step * self._units):
            trial = most * matrix
            trial.flat[:: len(trial) + 1] += 1
            if dpotrf(trial.T, overwrite_a=True, clean=False)[1]:  # far quicker than an eigenvalue
                most = min(most, -1 / float(dsyevr(matrix.T, compute_v=False, range="I", il=1, iu=1)[0][0]))
        return most
