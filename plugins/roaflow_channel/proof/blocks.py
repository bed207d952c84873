"""From the search's unknowns to P and H for some wavenumbers, and the way back for the gradient.

The unknowns are two free matrices for each wavenumber, C and F. P solves ``Lᴴ P + P L = -C Cᴴ`` in units of
the Stokes operator, so the linear part of ``dV/dt`` falls. With that part written ``M = R Rᴴ``, H is
``R⁻ᴴ (I + F Fᴴ) R⁻¹``, so ``M - H⁻¹`` is positive definite. The eigenvalues of ``(M - H⁻¹)⁻¹ T`` are called
loads, and the largest is ``1 / ρ²``.
"""

import numpy as np

from roaflow import Array
from roaflow_channel.proof.basis import WaveBasis, adjoint


def hermitian(blocks: Array) -> Array:
    return (blocks + adjoint(blocks)) / 2


def power_traces(A: Array, p: int) -> tuple[Array, Array]:
    """Return ``log tr Aᵖ`` and ``Aᵖ⁻¹ / tr Aᵖ``, for blocks with positive eigenvalues and a power of two.

    Repeated squaring is several times as quick as finding the eigenvalues.
    """

    def normalised(blocks: Array, logs: Array | float) -> tuple[Array, Array]:
        size = np.einsum("bii->b", blocks).real
        return blocks * (1 / size)[:, None, None], logs + np.log(size)

    square, square_log = product, product_log = normalised(A, 0.0)
    for _ in range(p.bit_length() - 2):
        square, square_log = normalised(square @ square, 2 * square_log)
        product, product_log = product @ square, product_log + square_log
    trace = np.einsum("bij,bji->b", product, A).real
    return product_log + np.log(trace), product * (1 / trace)[:, None, None]


class HeadBlocks:
    """Each step keeps what the later ones need. A method raises `LinAlgError` where M is not definite."""

    def __init__(self, basis: WaveBasis) -> None:
        self.basis = basis
        self.moments, self._rates, self._L, stokes = basis.linear_parts()
        self._root = np.linalg.cholesky(stokes)
        rates, modes = np.linalg.eig(self._L)
        self._into_modes, self._out_of_modes = adjoint(modes) @ self._root, np.linalg.inv(modes)
        self._divisor = -1 / (rates.conj()[:, :, None] + rates[:, None, :])
        self.orders = self.moments.shape[1:]
        self._I, self._wide_I = map(np.eye, self.orders)

    def _whitening(self, P: Array) -> Array:
        half = adjoint(self.moments) @ (P - self._I) @ self._rates
        M = self.basis.symmetric(self.basis.energy_form - half - adjoint(half))
        return np.linalg.inv(np.linalg.cholesky(M))

    def forward(self, C: Array, F: Array) -> Array:
        """Set `P`, and return H."""
        self._C, self._F, out = self._into_modes @ C, F, self._out_of_modes
        self.P = hermitian(
            self.basis.symmetric(adjoint(out) @ (self._C @ adjoint(self._C) * self._divisor) @ out)
        )
        self.root, self.Q = np.linalg.cholesky(self.P), self.P - self._I
        self._white, self._S = self._whitening(self.P), F @ adjoint(F)
        self._S_inverse = np.linalg.inv(self._S)
        return adjoint(self._white) @ (self._wide_I + self._S) @ self._white

    def unknowns_of(self, Q: Array, H: Array) -> tuple[Array, Array]:
        """Return the C and F that give these."""
        P, unit = Q + self._I, np.linalg.inv(self._root)
        root = np.linalg.inv(self._whitening(P))
        decay = unit @ (-adjoint(self._L) @ P - P @ self._L) @ adjoint(unit)
        C, F = (
            np.linalg.cholesky(self.basis.symmetric(each))
            for each in (decay, adjoint(root) @ H @ root - self._wide_I)
        )
        return C, F

    def loads(self, T: Array) -> Array:
        """Return blocks whose eigenvalues are the loads."""
        self._T = self._white @ hermitian(self.basis.symmetric(T)) @ adjoint(self._white)
        return self._T + self._S_inverse @ self._T

    def T_slope(self, load_slope: Array) -> Array:
        """Return the slope in T, from the transposed slope in the blocks of the `loads`."""
        self._load_slope, self._Z = load_slope, load_slope + load_slope @ self._S_inverse
        return adjoint(self._white) @ self._Z @ self._white

    def backward(self, H_slope: Array, P_slope: Array) -> tuple[Array, Array]:
        """Return the slopes in C and F."""
        symmetric, white, out = self.basis.symmetric, self._white, self._out_of_modes
        H_slope = white @ hermitian(symmetric(H_slope)) @ adjoint(white)
        S_slope = H_slope - self._S_inverse @ (self._T @ self._load_slope) @ self._S_inverse
        # The adjoint of a Cholesky factor keeps one triangle, with half of its diagonal.
        upper = (self._T @ self._Z + H_slope + H_slope @ self._S) * (
            np.triu(np.ones_like(self._wide_I)) - self._wide_I / 2
        )
        half = self._rates @ (adjoint(white) @ (upper + adjoint(upper)) @ white) @ adjoint(self.moments)
        P_slope = hermitian(symmetric(P_slope)) + half + adjoint(half)
        C_slope = adjoint(self._into_modes) @ (
            (out @ P_slope @ adjoint(out) * self._divisor.conj()) @ self._C
        )
        return 2 * symmetric(C_slope), 2 * symmetric(S_slope @ self._F)
