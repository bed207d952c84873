"""The tensor prover: splits the cubic term into matrices, and needs no SDP."""

import itertools

import numpy as np

from roaflow.ode.check.witnesses.tensor import GRID_BITS, TensorWitness
from roaflow.ode.model.system import QuadraticSystem
from roaflow.ode.prove.draft import Draft, Shape
from roaflow.support.arrays import Array

MAX_REFINED_STATES = 64
_SHARPNESS = (8, 64, 512, 4096)
_ITERATIONS = 400


def _least_norm_split(shape: Shape) -> Array:
    u = 1 / shape.rates
    return 1.5 * shape.cubic * u[:, None, None] / (u[:, None, None] + u[:, None] + u)


def _grid(*tensors: Array) -> int:
    """The finest grid on which the checker's integers fit, with a few bits to spare."""
    largest = max(float(np.abs(tensor).max()) for tensor in tensors)
    return max(int(np.frexp(largest)[1]) + 3 - GRID_BITS, -1000)


def least_norm_draft(shape: Shape) -> Draft:
    """The closed-form split, with ``D`` half the linear decay. The witness need not store it."""
    root = np.sqrt(shape.rates)
    N = (2 * _least_norm_split(shape) / root / root[:, None]).reshape(-1, len(root))
    gain = max(float(np.linalg.eigvalsh(N.T @ N)[-1]), 1e-200) ** -0.5

    def witness(T: Array, gain: float) -> TensorWitness:
        return TensorWitness(T, shape.rates / 2, _grid(gain * shape.flux, shape.rates * 1e-3))

    return Draft(shape, gain, witness)


def cubic_bound(system: QuadraticSystem, P: Array, most: float) -> tuple[float, TensorWitness]:
    """A reach of up to `most`, such that the cubic term is at most ``√V / reach`` times the linear decay.

    The witness has ``V ≤ reach²`` in its unit ball.
    """
    shape = Shape(system, P, [0] * system.n)
    # Farther out, the checker's grid would be too coarse.
    finest = 1e11 * shape.rates.min() / system.n**1.5 / max(np.abs(shape.flux).max(), 1e-300)
    reach = min(least_norm_draft(shape).gain, most, finest)
    decay = reach**2 * shape.rates
    return reach, TensorWitness(
        shape.T * reach * (1 + 1e-9), decay / 2, _grid(reach**3 * shape.flux, decay * 1e-3)
    )


def refined_draft(shape: Shape, wanted: float) -> Draft:
    """Optimise over every split and every ``D`` until the gain reaches `wanted`.

    The problem is convex. Its splits include those of the Cauchy-Schwarz and valley bounds, so it
    can prove what a constraint method claims where the Gram matrix would be too large.
    """
    from scipy.optimize import minimize

    objective = _SplitObjective(shape)

    def stop_when_enough(_: Array) -> None:
        if objective.least * wanted <= 1:
            raise StopIteration

    for sharpness in _SHARPNESS:
        if objective.least * wanted > 1:
            options = {"maxiter": _ITERATIONS, "ftol": 1e-12, "gtol": 1e-9}
            minimize(
                objective,
                objective.best,
                (sharpness,),
                "L-BFGS-B",
                True,
                callback=stop_when_enough,
                options=options,
            )
    M, factor = objective.unpack(objective.best)
    weights, axes = np.linalg.eigh(factor @ factor.T)
    M = np.tensordot(axes.T, axes.T @ M @ axes, 1)
    flux_size = np.array(np.linalg.norm(shape.flux))  # bounds every entry, however the axes turn

    def witness(T: Array, gain: float) -> TensorWitness:
        return TensorWitness(T @ axes, gain * weights, _grid(gain * flux_size, gain * M), gain * M)

    return Draft(shape, 1 / objective.least, witness)


class _SplitObjective:
    """The smoothed largest eigenvalue of ``D + Σ M_kᵀ D⁻¹ M_k``, relative to the linear decay."""

    def __init__(self, shape: Shape) -> None:
        n = len(shape.rates)
        self._root = np.sqrt(shape.rates)
        self._start = _least_norm_split(shape)
        self._scale = 1 / (2 * least_norm_draft(shape).gain)
        # Steps are taken in units where the start's D is the identity. A step is projected, in
        # those units, on the splits of the zero polynomial.
        self._units = np.broadcast_to(self._scale * np.outer(self._root, self._root), (n, n, n))
        self._normal = self._units / _sum_over_orders(self._units**2)
        self.best = np.r_[np.zeros(n**3), np.eye(n).ravel()]
        self.least = 2 * self._scale

    def _project(self, step: Array) -> Array:
        return step - self._normal * _sum_over_orders(self._units * step)

    def unpack(self, point: Array) -> tuple[Array, Array]:
        """``M``, and a factor of ``D``."""
        n = len(self._root)
        M = self._start + self._units * self._project(point[: n**3].reshape(n, n, n))
        return M, np.sqrt(self._scale) * self._root[:, None] * point[n**3 :].reshape(n, n)

    def __call__(self, point: Array, sharpness: float) -> tuple[float, Array]:
        n = len(self._root)
        N = self.unpack(point)[0] / self._units
        factor = point[n**3 :].reshape(n, n)
        inverse = np.linalg.inv(factor)
        whitened = inverse @ N
        flat = whitened.reshape(-1, n)
        values, vectors = np.linalg.eigh(factor @ factor.T + flat.T @ flat)
        if values[-1] * self._scale < self.least:
            self.least, self.best = values[-1] * self._scale, point.copy()
        powers = (np.maximum(values, 0) / values[-1]) ** (sharpness - 1)
        total = powers @ values
        focus = (vectors * powers / total) @ vectors.T
        focused = whitened @ focus
        spread = np.tensordot(focused, whitened, ((0, 2), (0, 2)))
        by_split = self._project(2 * inverse.T @ focused)
        by_factor = 2 * (focus @ factor - inverse.T @ spread)
        return np.log(values[-1]) + np.log(total / values[-1]) / sharpness, np.r_[
            by_split.ravel(), by_factor.ravel()
        ]


def _sum_over_orders(tensor: Array) -> Array:
    return np.sum([tensor.transpose(order) for order in itertools.permutations(range(3))], axis=0)
