"""Units in which a system's numbers are of order one."""

import numpy as np

from roaflow.core.parts.bounds import Bound
from roaflow.ode.model.system import QuadraticSystem
from roaflow.ode.prove.balancing import balanced_units
from roaflow.solvers.geometry import symmetrize, transform_quadratic, whitening
from roaflow.support.arrays import Array

_WORKABLE_COUPLING = 1e4
_WIDEST_SPREAD = 1e4


class Scaling:
    """The change of units ``x = T z``, ``t = time · s`` that removes the user's choice of them.

    In the scaled `system` the energy is ``|z|²``, the slowest decay rate is 1, and ``S`` has
    Frobenius norm 1 (or is zero). A radius there, times `length`, is a radius of the original.

    Where the user's units make one state count vastly more than another, float64 cannot work in
    their norm. Unless `keep_norm`, such a state is counted less, and the radius is approximate.
    """

    def __init__(self, original: QuadraticSystem, *, keep_norm: bool = False) -> None:
        original.require_stable()
        self.original = original
        energy = original.energy if keep_norm else _workable_energy(original)
        unit = whitening(energy)
        inverse = unit.T @ energy
        self.time = 1 / original.decay_rate
        S = transform_quadratic(original.S, unit, inverse) * self.time
        largest = np.abs(S).max()
        self.length = float(1 / largest / np.linalg.norm(S / largest)) if largest else 1.0
        self.T = unit * self.length
        self._inverse = inverse / self.length
        A = inverse @ original.A @ unit * self.time
        self.system = QuadraticSystem(A, S * self.length, original.states, name=original.name)

    def to_original(self, P: Array) -> Array:
        """The matrix of the same quadratic form in the original units."""
        return symmetrize(self._inverse.T @ P @ self._inverse)

    def to_scaled(self, P: Array) -> Array:
        return symmetrize(self.T.T @ P @ self.T)

    def scale_bound(self, bound: Bound) -> Bound:
        """The same bound for the scaled system, normalised so that its largest entry is of order one."""
        size = self._size_of(bound)
        factors = [self.T.T @ G @ self.T / np.sqrt(size) for G in bound.factors if G.any()]
        return Bound(self._form_of(bound) / size, factors, bound.equality, bound.label)

    def multiplier_unit(self, bound: Bound) -> float:
        """Return the multiplier of the original bound for which that of the scaled one is 1."""
        return 1 / (self.time * self._size_of(bound))

    def _form_of(self, bound: Bound) -> Array:
        both = np.kron(np.diag([1, 1 / self.time]), self.T)
        return np.asarray(both.T @ bound.F @ both)

    def _size_of(self, bound: Bound) -> float:
        return float(np.abs(self._form_of(bound)).max()) or 1.0


def _workable_energy(system: QuadraticSystem) -> Array:
    """The energy, with each state's weight in balanced units kept within reach of the least.

    The ball is thinnest along the states that weigh most, so these hardly bear on the radius.
    """
    root = np.sqrt(np.diag(system.energy))
    if np.abs(system.A * root[:, None] / root).max() < _WORKABLE_COUPLING * system.fastest_rate:
        return system.energy
    weights = root * balanced_units(system)
    kept = np.minimum(1.0, _WIDEST_SPREAD * weights.min() / weights)
    return system.energy * np.outer(kept, kept)
