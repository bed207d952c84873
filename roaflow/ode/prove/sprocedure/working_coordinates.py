"""The decrease condition, in coordinates fitted to a reference ellipsoid."""

from collections.abc import Sequence

import numpy as np

from roaflow.ode.model.system import QuadraticSystem
from roaflow.ode.prove.sprocedure.forms import Forms, independent_forms
from roaflow.solvers.affine import Affine
from roaflow.solvers.geometry import principal_axes, symmetrize, transform_quadratic, whitening
from roaflow.support.arrays import Array


class WorkingCoordinates:
    """Working coordinates ``x = T y`` in which the reference ``P`` is the identity.

    The rows of the LMI and each bound are scaled too, so that near the reference every multiplier
    lies between 0 and about 1, and one small margin suits every system.
    """

    def __init__(self, system: QuadraticSystem, forms: Forms, P: Array, ellipsoid: Array | None) -> None:
        n = system.n
        self.T, rates = principal_axes(system.A, P)
        self.inverse = self.T.T @ P
        self.ellipsoid = None if ellipsoid is None else symmetrize(self.inverse @ ellipsoid @ self.inverse.T)
        Q = np.eye(n) if self.ellipsoid is None else self.ellipsoid
        basis = self._row_basis(system, forms, np.abs(rates) + 1, Q)
        self.size = basis.shape[1]
        self._state = self.inverse @ basis[:n]
        self._drift = self.inverse @ system.A @ basis[:n]
        self._forcing = self.inverse @ basis[n:]

        factors = [basis[:n].T @ bound.factors @ self.T for bound in forms.local]
        sizes = [np.linalg.norm(np.sum(G @ Q @ G.swapaxes(1, 2), axis=0), 2) for G in factors]
        self.weights = np.array(sizes)
        self._factors = [G / np.sqrt(size) for G, size in zip(factors, sizes, strict=True)]
        self._local = [
            basis.T @ bound.F @ basis / size for bound, size in zip(forms.local, sizes, strict=True)
        ]
        everywhere = basis.T @ np.reshape(forms.everywhere, (-1, 2 * n, 2 * n)) @ basis
        self.everywhere = everywhere / np.maximum(np.abs(everywhere).max(axis=(1, 2), keepdims=True), 1e-300)
        self.equalities = independent_forms(basis.T @ forms.equalities @ basis)
        self.directions = [np.linalg.qr(self.T.T @ bound.directions)[0] for bound in forms.local]
        axes = [self.T.T @ bound.axes for bound in forms.local]
        self.axes = [each / np.linalg.norm(each, axis=0) for each in axes]

    def _row_basis(self, system: QuadraticSystem, forms: Forms, decay: Array, Q: Array) -> Array:
        """Return a basis for ``η`` in which both the linear decay and the reach of φ are of order one."""
        n, root = system.n, np.sqrt(decay)
        S = transform_quadratic(system.S, self.T, self.inverse) / root / root[:, None, None]
        reach = symmetrize((Q @ S).reshape(n, -1) @ S.reshape(n, -1).T)
        reach += (1e-3 * np.trace(reach) / n or 1.0) * np.eye(n)
        to_unit = np.zeros((2 * n, 2 * n))
        to_unit[:n, :n] = root[:, None] * self.inverse
        to_unit[n:, n:] = whitening(reach).T / root @ self.inverse
        return np.linalg.solve(to_unit, np.linalg.qr(to_unit @ forms.subspace)[0])

    def decrease(
        self, P: Affine, forced: Affine, multipliers: Sequence[Affine], deltas: Sequence[Affine], rest: Affine
    ) -> Affine:
        """Return the matrix of ``dV/dt + Σ multiplier · bound``, which must be negative definite.

        `forced` takes the place of `P` in the cubic term, and `rest` is the share of the bounds
        that have no ellipsoid.
        """
        half = self._state.T @ P @ self._drift + self._state.T @ forced @ self._forcing
        terms = [half, half.T, rest]
        for F, factors, multiplier, delta in zip(
            self._local, self._factors, multipliers, deltas, strict=True
        ):
            terms += [multiplier * F, delta.congruence(*factors)]
        return Affine.total(terms)

    def holds(self, P: Array, gain: float, multipliers: Array, rest: Array) -> bool:
        """Recheck an answer in NumPy, with each bound on ``V ≤ 1`` itself and no tolerance.

        Neither the solver's ellipsoids nor the containment enter, so neither can mislead it.
        """
        if np.linalg.eigvalsh(P)[0] <= 0:
            return False
        Q = np.linalg.inv(P)
        matrix = rest + 2 * symmetrize(self._state.T @ P @ (self._drift + gain * self._forcing))
        for F, G, multiplier in zip(self._local, self._factors, multipliers, strict=True):
            matrix = matrix + multiplier * (F + np.sum(G @ Q @ G.swapaxes(1, 2), axis=0))
        return bool(np.linalg.eigvalsh(matrix)[-1] < 0)

    def form_in_x(self, P: Array) -> Array:
        return symmetrize(self.inverse.T @ P @ self.inverse)
