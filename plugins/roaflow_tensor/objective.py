"""The tensor bound as a smooth function of ``P``, with its gradient.

Take coordinates in which the linear decay ``D = -(Aᵀ P + P A)`` is ``I`` and ``P = diag(u)``, and let
``c`` be the symmetric tensor of the cubic term. The split of least weighted norm is then
``X = 3 c / (u_i + u_j + u_k)``, and ``V`` decreases for ``V < 1 / λmax(G)``, where
``G_ab = Σ_jk X_ajk u_k X_bjk``.

The division solves a Sylvester equation, ``P D⁻¹`` acting on each index of ``X`` in turn. That
equation holds in any coordinates, so the gradient comes from its adjoint, which is the same division.
No eigenvector is differentiated, and no gap between eigenvalues appears.
"""

from dataclasses import dataclass

import numpy as np

from roaflow import Array
from roaflow_tensor.blocks import Blocks


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A smoothed ``-2 log R`` and its partial gradients, and the true `level` of ``V`` and `radius`."""

    value: float
    by_P: Array
    by_D: Array
    level: float
    radius: float


def _soft_largest(matrix: Array, sharpness: float) -> tuple[float, float, Array]:
    """The largest eigenvalue, the log of the eigenvalues' p-norm, and that log's gradient."""
    values, vectors = np.linalg.eigh(matrix)
    largest = max(float(values.max()), 1e-200)
    ratios = np.maximum(values / largest, 0)
    powers = ratios ** (sharpness - 1)
    total = max(float(np.vdot(powers, ratios)), 1.0)
    gradient = (vectors * (powers / (total * largest))[:, None, :]) @ vectors.mT
    return largest, np.log(largest) + np.log(total) / sharpness, gradient


def evaluate(blocks: Blocks, S: Array, P: Array, D: Array, sharpness: float) -> Evaluation:
    """The bound for block matrices `P` and `D`. Raises `LinAlgError` unless both are positive definite."""
    factor = np.linalg.cholesky(D)
    unit = np.linalg.inv(factor)
    u, axes = np.linalg.eigh(unit @ P @ unit.mT)
    if not u.min() > 0:
        raise np.linalg.LinAlgError("P is not positive definite")
    T, inverse = unit.mT @ axes, axes.mT @ factor.mT

    forcing, divisor, X, weighted, focused, swapped, adjoint = blocks.workspace
    blocks.congruence(T, blocks.apply(inverse, S, forcing), scratch=X)
    u_first, u_second, u_third = blocks.along_each_index(u)
    np.reciprocal(np.add(u_first + u_second, u_third, out=divisor), out=divisor)
    np.multiply(forcing, 2 * u_first, out=weighted)
    _sum_over_first(blocks, weighted, blocks.swap_first(weighted, swapped), out=X)
    X *= divisor
    G = blocks.contract(np.multiply(X, u_third, out=weighted), X)
    reach, soft_reach, focus = _soft_largest(G, sharpness)
    width, soft_width, by_width = _soft_largest(P * blocks.real[:, None, :], sharpness)

    blocks.swap_first(
        blocks.apply(focus, X, focused), swapped
    )  # in `swapped`, the focused index is the second
    across = blocks.contract(swapped, weighted)
    along = blocks.contract(swapped, X)
    focused *= u_second + u_third
    swapped *= u_first + u_third
    _sum_over_first(blocks, focused, swapped, out=adjoint)
    adjoint *= divisor
    pull = blocks.contract(adjoint, X)
    by_P = along - pull + 2 * blocks.contract(adjoint, forcing)
    by_inverse_D = focus @ G + across + (2 * along - pull) * u[:, :, None]
    by_P, by_D = (T @ (each + each.mT) @ T.mT / 2 for each in (by_P, -by_inverse_D))
    return Evaluation(soft_reach + soft_width, by_P + by_width, by_D, 1 / reach, (reach * width) ** -0.5)


def _sum_over_first(blocks: Blocks, tensor: Array, swapped: Array, out: Array) -> None:
    """Three times the symmetric part of a tensor that is symmetric in its last two indices.

    `swapped` is the tensor with its first two exchanged.
    """
    blocks.swap_last(swapped, out)
    out += swapped
    out += tensor
