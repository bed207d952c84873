"""The two bounds on the cubic term for a radius: the plain one, and that with an exchange.

Each turns P and its own unknowns into what the kernels take, for some wavenumbers, and takes slopes back.
"""

from typing import NamedTuple

import numpy as np

from roaflow import Array
from roaflow_channel.proof.basis import WaveBasis, adjoint
from roaflow_channel.proof.blocks import HeadBlocks, hermitian
from roaflow_channel.proof.settings import SETTINGS


class Ingredients(NamedTuple):
    """The fields have the axes (wave, degree, component, field). Slopes come in the same shapes."""

    g: Array
    Sigma: Array
    f: Array


def times(fields: Array, blocks: Array) -> Array:
    flat = fields.reshape(len(fields), -1, fields.shape[-1]) @ blocks.astype(fields.dtype)
    return flat.reshape(*fields.shape[:-1], -1)


def paired(fields: Array, others: Array) -> Array:
    """Return ``fieldsᴴ others``, summed over the degrees and the components."""
    return adjoint(fields.reshape(len(fields), -1, fields.shape[-1])) @ others.reshape(
        len(others), -1, others.shape[-1]
    )


class CubicFields:
    """The fields of some waves, from which the kernels are made. `real` is their precision."""

    def __init__(self, basis: WaveBasis, real: type) -> None:
        self.head, self.strain, self._of_Q = (
            np.ascontiguousarray(each.swapaxes(1, 2), np.result_type(real, 1j))
            for each in (basis.head(), basis.strain(), basis.fields_of_Q())
        )

    def in_coordinates(self, change: Array) -> None:
        self.head = times(self.head, change)

    def exchanged(self, Q: Array, X: Array, Y: Array, Z: Array, moments: Array) -> tuple[Array, Array]:
        """Return the ``g`` and the ``f`` of the table with an exchange."""
        g = [times(self.strain, Q), times(self._of_Q, X), times(self.strain, Y)]
        z = 2 * self.head - times(self._of_Q, Z @ moments)
        f = [self.head, times(g[1], moments), z, times(g[2], moments)]
        return np.concatenate(g, axis=2), np.concatenate(f, axis=2)

    def exchange_slopes(self, g: Array, f: Array, moments: Array) -> tuple[Array, Array, Array, Array]:
        """Take slopes in ``g`` and in ``f`` back to Q, X, Y and Z."""
        s, d, back = self.strain.shape[2], self.head.shape[2], adjoint(moments)
        (by_Q, by_X, by_Y), (_, Xc, z, Yc) = np.split(g, [s, s + d], 2), np.split(f, [d, 2 * d, 3 * d], 2)
        return (
            paired(self.strain, by_Q),
            paired(self._of_Q, by_X) + paired(self._of_Q, Xc) @ back,
            paired(self.strain, by_Y) + paired(self.strain, Yc) @ back,
            -paired(self._of_Q, z) @ back,
        )


class PlainBound:
    """Its fields are fixed, and ``W = Q P⁻¹ Q`` stands in the place of Σ. `real` is their precision."""

    free = 0  # it has so many square unknowns of its own

    def __init__(self, blocks: HeadBlocks, real: type) -> None:
        self.blocks, self._basis, self._fields = blocks, blocks.basis, CubicFields(blocks.basis, real)
        self.core: Array = np.ones(len(blocks.basis.waves), bool)

    def forward(self, free: list[Array]) -> Ingredients:
        self._inverse: Array = np.linalg.inv(self.blocks.P)
        W = self.blocks.P + self._inverse - 2 * np.eye(len(self._inverse[0]))
        return Ingredients(self._fields.strain, W, self._fields.head)

    def backward(self, slopes: Ingredients) -> tuple[Array, list[Array]]:
        """Return the slopes in P, and in the bound's own unknowns."""
        W = hermitian(self._basis.symmetric(slopes.Sigma))
        return W - self._inverse @ W @ self._inverse, []


class ExchangeBound(PlainBound):
    """With ``P = R Rᴴ``, its unknowns give ``X = R⁻ᴴ A Rᴴ``, ``Y = Q + R B Rᴴ`` and ``Z = R⁻ᴴ (A + C) Rᴴ``.

    So they keep their meaning as P changes. Outside the core, all three are 0.
    """

    free = 3

    def __init__(self, blocks: HeadBlocks, real: type) -> None:
        super().__init__(blocks, real)
        self.mask = self._basis.core(SETTINGS.core)
        self.core = np.asarray(self.mask.any(axis=(1, 2)))

    def forward(self, free: list[Array]) -> Ingredients:
        self._R, self._inverse = self.blocks.root, np.linalg.inv(self.blocks.root)
        (A, B, C), Q, left, right = free, self.blocks.Q, adjoint(self._inverse), adjoint(self._R)
        self._Sigma, self._free = left @ self._inverse, (A, B, A + C)
        self._whole = left @ A @ right, Q + self._R @ B @ right, left @ (A + C) @ right
        X, Y, Z = self.exchange = [self._basis.symmetric(each) * self.mask for each in self._whole]
        g, f = self._fields.exchanged(Q, X, Y, Z, self.blocks.moments)
        return Ingredients(g, self._Sigma, f)

    def backward(self, slopes: Ingredients) -> tuple[Array, list[Array]]:
        symmetric, R, inverse = self._basis.symmetric, self._R, self._inverse
        Q, *exchange = map(symmetric, self._fields.exchange_slopes(slopes.g, slopes.f, self.blocks.moments))
        X, Y, Z = (each * self.mask for each in exchange)
        free = [inverse @ (X + Z) @ R, adjoint(R) @ Y @ R, inverse @ Z @ R]
        P = self._scale_slopes(hermitian(symmetric(slopes.Sigma)), X, Y, Z)
        return P + Y + Q, [symmetric(each) * self.mask for each in free]

    def _scale_slopes(self, Sigma: Array, X: Array, Y: Array, Z: Array) -> Array:
        """Return what the slopes in these give P, by way of R and Σ."""
        (A, B, C), R, left = self._free, self._R, adjoint(self._inverse)
        R_slope = Y @ R @ adjoint(B) + adjoint(Y) @ R @ B
        for slope, unknown, whole in ((X, A, self._whole[0]), (Z, C, self._whole[2])):
            pulled = adjoint(slope) @ left
            R_slope = R_slope + pulled @ unknown - whole @ pulled
        # The adjoint of a Cholesky factor keeps one triangle, with half of its diagonal.
        lower = adjoint(R) @ R_slope * (np.tri(len(R[0])) - np.eye(len(R[0])) / 2)
        return left @ lower @ self._inverse - self._Sigma @ Sigma @ self._Sigma

    def unknowns_of(self, P: Array, X: Array, Y: Array, Z: Array) -> list[Array]:
        """Return the unknowns that give these blocks."""
        R = np.linalg.cholesky(P)
        inverse = np.linalg.inv(R)
        A, sum_of_two = (adjoint(R) @ each @ adjoint(inverse) for each in (X, Z))
        return [A, inverse @ (Y - (P - np.eye(len(P[0]))) * self.mask) @ adjoint(inverse), sum_of_two - A]
