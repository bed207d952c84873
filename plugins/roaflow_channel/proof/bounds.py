"""The three bounds on the cubic term: the plain one, that with an exchange, and that on an absorbing ball.

Each turns P and its own unknowns into what the kernels take, for some wavenumbers, and takes slopes back.
"""

from typing import NamedTuple

import numpy as np

from roaflow import Array
from roaflow.channel.check.absorbing import AbsorbingBall
from roaflow_channel.proof.basis import adjoint
from roaflow_channel.proof.blocks import HeadBlocks, hermitian
from roaflow_channel.proof.settings import SETTINGS
from roaflow_channel.proof.table import EXCHANGED, PLAIN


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


class PlainBound:
    """Its fields are fixed, and ``W = Q P⁻¹ Q`` stands in the place of Σ. `real` is their precision."""

    table, free = PLAIN, 0  # it has so many square unknowns of its own

    def __init__(self, blocks: HeadBlocks, real: type) -> None:
        self.blocks, self._basis, self._complex = blocks, blocks.basis, np.result_type(real, 1j)
        self._head, self._strain = map(self._by_degree, (self._basis.head(), self._basis.strain()))
        self.core: Array = np.ones(len(self._head), bool)

    def _by_degree(self, fields: Array) -> Array:
        return np.ascontiguousarray(fields.swapaxes(1, 2), self._complex)

    def forward(self, free: list[Array], theta: float) -> Ingredients:
        self._inverse: Array = np.linalg.inv(self.blocks.P)
        return Ingredients(
            self._strain, self.blocks.P + self._inverse - 2 * np.eye(len(self._inverse[0])), self._head
        )

    def backward(self, slopes: Ingredients) -> tuple[Array, list[Array], float]:
        """Return the slopes in P, in the bound's own unknowns, and in ``log θ``."""
        W = hermitian(self._basis.symmetric(slopes.Sigma))
        return W - self._inverse @ W @ self._inverse, [], 0.0


class ExchangeBound(PlainBound):
    """With ``P = R Rᴴ``, its unknowns give ``X = R⁻ᴴ A Rᴴ``, ``Y = Q + R B Rᴴ`` and ``Z = R⁻ᴴ (A + C) Rᴴ``.

    So they keep their meaning as P changes. Outside the core, all three are 0.
    """

    table, free = EXCHANGED, 3

    def __init__(self, blocks: HeadBlocks, real: type) -> None:
        super().__init__(blocks, real)
        self._fields, self.mask = self._by_degree(self._basis.fields_of_Q()), self._basis.core(SETTINGS.core)
        self.core = np.asarray(self.mask.any(axis=(1, 2)))

    def _set_scale(self, theta: float) -> Array:
        """Set R and its inverse, and return Σ."""
        self._R, self._inverse = self.blocks.root, np.linalg.inv(self.blocks.root)
        return adjoint(self._inverse) @ self._inverse

    def forward(self, free: list[Array], theta: float) -> Ingredients:
        self._Sigma, (A, B, C), Q = self._set_scale(theta), free, self.blocks.Q
        self._free, left, right = (A, B, A + C), adjoint(self._inverse), adjoint(self._R)
        self._whole = left @ A @ right, Q + self._R @ B @ right, left @ (A + C) @ right
        X, Y, Z = self.exchange = [self._basis.symmetric(each) * self.mask for each in self._whole]
        moments = self.blocks.moments
        g = [times(self._strain, Q), times(self._fields, X), times(self._strain, Y)]
        z = 2 * self._head - times(self._fields, Z @ moments)
        f = [self._head, times(g[1], moments), z, times(g[2], moments)]
        return Ingredients(np.concatenate(g, axis=2), self._Sigma, np.concatenate(f, axis=2))

    def backward(self, slopes: Ingredients) -> tuple[Array, list[Array], float]:
        (by_Q, by_X, by_Y), (_, Xc, z, Yc) = (
            np.split(slopes.g, [5, 8], axis=2),
            np.split(slopes.f, [3, 6, 9], axis=2),
        )
        back, symmetric = adjoint(self.blocks.moments), self._basis.symmetric
        X, Y, Z = (
            symmetric(each) * self.mask
            for each in (
                paired(self._fields, by_X) + paired(self._fields, Xc) @ back,
                paired(self._strain, by_Y) + paired(self._strain, Yc) @ back,
                -paired(self._fields, z) @ back,
            )
        )
        R, inverse = self._R, self._inverse
        free = [inverse @ (X + Z) @ R, adjoint(R) @ Y @ R, inverse @ Z @ R]
        P, theta = self._scale_slopes(hermitian(symmetric(slopes.Sigma)), X, Y, Z)
        return (
            P + Y + symmetric(paired(self._strain, by_Q)),
            [symmetric(each) * self.mask for each in free],
            theta,
        )

    def _scale_slopes(self, Sigma: Array, X: Array, Y: Array, Z: Array) -> tuple[Array, float]:
        """Return what the slopes in these give P by way of R and Σ, and what they give ``log θ``."""
        (A, B, C), R, left = self._free, self._R, adjoint(self._inverse)
        R_slope = Y @ R @ adjoint(B) + adjoint(Y) @ R @ B
        for slope, unknown, whole in ((X, A, self._whole[0]), (Z, C, self._whole[2])):
            pulled = adjoint(slope) @ left
            R_slope = R_slope + pulled @ unknown - whole @ pulled
        # The adjoint of a Cholesky factor keeps one triangle, with half of its diagonal.
        lower = adjoint(R) @ R_slope * (np.tri(len(R[0])) - np.eye(len(R[0])) / 2)
        return left @ lower @ self._inverse - self._Sigma @ Sigma @ self._Sigma, 0.0

    def unknowns_of(self, P: Array, X: Array, Y: Array, Z: Array) -> list[Array]:
        """Return the unknowns that give these blocks."""
        R = np.linalg.cholesky(P)
        inverse = np.linalg.inv(R)
        A, sum_of_two = (adjoint(R) @ each @ adjoint(inverse) for each in (X, Z))
        return [A, inverse @ (Y - (P - np.eye(len(P[0]))) * self.mask) @ adjoint(inverse), sum_of_two - A]


class BallBound(ExchangeBound):
    """Σ holds the absorbing `ball`, whatever P is."""

    def __init__(self, blocks: HeadBlocks, real: type, ball: AbsorbingBall) -> None:
        super().__init__(blocks, real)
        basis, is_mean = self._basis, self._basis.waves.sum(axis=1)[:, None, None] == 0
        middle = (
            adjoint(basis.fields_of_Q()[:, 0]) @ basis.series_of(np.array(ball.centre))[:, None] * is_mean
        )
        self.centre = middle[0, :, 0]
        self._outer = basis.symmetric(middle @ adjoint(middle))
        self._round = ball.radius**2 * np.broadcast_to(np.eye(blocks.orders[0]), self._outer.shape)

    def _set_scale(self, theta: float) -> Array:
        super()._set_scale(theta)
        self._theta = theta
        return (1 + theta) * (self._round + self._outer / theta)

    def _scale_slopes(self, Sigma: Array, X: Array, Y: Array, Z: Array) -> tuple[Array, float]:
        by_theta = np.vdot(Sigma, self._theta * self._round - self._outer / self._theta).real
        return super()._scale_slopes(0 * Sigma, X, Y, Z)[0], float(by_theta)
