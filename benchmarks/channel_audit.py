"""How far out does the V of a channel flow first rise? This uses nothing of the search or the check.

It reads Q by the manual, takes dV/dt straight from the equations, in a Chebyshev basis with more waves and
degrees than the certificate has, and climbs the ratio of the cubic part of dV/dt to the linear part.
For a global proof it measures from the centre of the absorbing ball, and also finds how far out E can rise.
"""

import numpy as np
from numpy.polynomial import Chebyshev, Legendre, legendre
from scipy.linalg import eigh
from scipy.optimize import minimize, minimize_scalar


def solenoidal(kx, kz, first, second):
    """Fields as (component, node, field), from the values of some φ, and of some ψ and ψ'."""
    phi, (psi, slope) = first, second
    kinds = [[kz * phi, 0 * phi, -kx * phi], [1j * kx * slope, (kx**2 + kz**2) * psi, 1j * kz * slope]]
    if kx == kz == 0:
        kinds = [[phi, 0 * phi, 0 * phi], [0 * psi, 0 * psi, phi[:, : psi.shape[1]]]]
    return np.concatenate(kinds, axis=2) + 0j


class Shapes:
    """Polynomials φ and ψ, with their derivatives at the nodes `y`."""

    def __init__(self, phis, psis, y, streamwise=None):
        """The `streamwise` mean flows are the φ, unless the flux is fixed."""
        self._phi, self._psi, self._streamwise = (
            [np.transpose([each.deriv(order)(y) for each in kind]) for order in range(4)]
            for kind in (phis, psis, streamwise or phis)
        )

    @classmethod
    def of_certificates(cls, first, second, y, flux=False):
        phis = [Legendre.basis(each + 1).integ(lbnd=-1) for each in range(first + 1)]
        psis = [Legendre.basis(each + 2).integ(2, lbnd=-1) for each in range(second)]
        return cls(phis[:-1], psis, y, phis[1:] if flux else None)

    def fields(self, kx, kz, order=0):
        fields = solenoidal(kx, kz, self._phi[order], self._psi[order : order + 2])
        if kx == kz == 0:
            fields[0, :, : self._phi[0].shape[1]] = self._streamwise[order]
        return fields


def block_at(blocks, waves, j, k, first_kind):
    """For either sign of each harmonic. None outside the head."""
    if (abs(j), abs(k)) not in waves:
        return None
    block = blocks[waves.index((abs(j), abs(k)))]
    signs = np.where(np.arange(len(block)) < first_kind, -1, 1)
    block = block.conj() if j < 0 else block
    return block * np.outer(signs, signs) if k < 0 else block


class Audit:
    """The velocity is the real part of a sum over half of the wavenumbers."""

    def __init__(self, certificate, more_waves=3, more_degrees=6):
        flow, V = certificate.system, certificate.V
        J, K = max(V.head.rows) - 1 + more_waves, len(V.head.rows) - 1 + more_waves
        waves = [(j, k) for j in range(J + 1) for k in range(-K * (j > 0), K + 1)]
        self.rho, self._places, self._grid = V.rho, tuple(np.transpose(waves)), (3 * J + 2, 3 * K + 2)
        degree = V.head.degree + more_degrees
        y, weights = legendre.leggauss(3 * degree // 2 + len(flow.U))
        self._weights, wall, order = weights / 2, Chebyshev([0.5, 0, -0.5]), V.Q.shape[-1]
        T = [Chebyshev.basis(each) for each in range(degree - 1)]
        no_mean = [(wall**2 * each).deriv() for each in T] if flow.flux else None
        ours = Shapes([wall * each for each in T], [wall**2 * each for each in T[:-2]], y, no_mean)
        theirs = Shapes.of_certificates(order // 2 + 1, order // 2 - 1, y, flow.flux)
        U, shear = (np.polynomial.Polynomial(flow.U).deriv(each)(y)[:, None] for each in (0, 1))
        self._kx, self._kz = (np.array(waves) * 2 * np.pi / [flow.Lx, flow.Lz]).T
        self.ball, parts = getattr(certificate.witness, "ball", None), []
        centre = np.zeros((3, len(y), 1))
        if self.ball:
            centre[0, :, 0] = Legendre([0, *self.ball.centre]).integ(lbnd=-1)(y)
        for (j, k), kx, kz in zip(waves, self._kx, self._kz, strict=True):
            u, share = [ours.fields(kx, kz, each) for each in range(3)], 1 if j == k == 0 else 0.5
            rate = (u[2] - (kx**2 + kz**2) * u[0]) / flow.Re - 1j * kx * U * u[0]
            rate[0] -= (shear - flow.Ro) * u[0][1]
            rate[1] -= flow.Ro * u[0][0]
            Q = block_at(V.Q, V.head.waves, j, k, order // 2 + 1)
            Qc = (np.zeros((order, order)) if Q is None else Q) @ self._dot(theirs.fields(kx, kz), u[0])
            w = [theirs.fields(kx, kz, each) @ Qc for each in range(2)]
            half = share * self._dot(u[0] + w[0], rate)
            unit = np.linalg.inv(np.linalg.cholesky(-half - half.conj().T)).conj().T  # the linear part falls
            u_and_w = np.array([*u[:2], *w]) @ unit
            # Advection gives dE/dt the term 2⟨φ, (u·∇)u⟩, where E = ‖u - φ‖².
            gradient = np.array([1j * kx * u[0][0], u[1][0], 1j * kz * u[0][0]])
            growth = share * (self._dot(u[0], rate) + self._dot(u[0], centre[0] * gradient))
            forms = growth + growth.conj().T, share * self._dot(u[0], u[0])
            moments = ((j == k == 0) * self._dot(each @ unit, centre)[:, 0] for each in (u[0], rate))
            V_form = share * self._dot(u_and_w[0] + u_and_w[2], u_and_w[0])
            parts.append((u_and_w, V_form, *(unit.conj().T @ each @ unit for each in forms), *moments))
        self._fields, self._V, self._growth, self._mass, self._centre, self._pull = map(
            np.array, zip(*parts, strict=True)
        )
        self._centre_squared = self._dot(centre, centre).item()

    def _dot(self, f, g):
        return (f * self._weights[:, None]).reshape(-1, f.shape[-1]).conj().T @ g.reshape(-1, g.shape[-1])

    def _on_grid(self, amplitudes):
        whole = np.zeros((*self._grid, *amplitudes.shape[1:]), complex)
        whole[self._places] = amplitudes
        return np.fft.ifft2(whole, axes=(0, 1), norm="forward").real

    def _with_gradient(self, value, slope):
        along_x, along_z = (1j * each[:, None, None] * value for each in (self._kx, self._kz))
        return self._on_grid(value), self._on_grid(np.stack([along_x, slope, along_z], axis=1))

    def _cubic(self, a):
        """The cubic part of dV/dt, which is -2⟨w, (u·∇)u⟩, and its gradient."""
        parts = (self._fields.reshape(len(a), -1, a.shape[1]) @ a[..., None]).reshape(self._fields.shape[:-1])
        (u, du), (w, dw) = (
            self._with_gradient(parts[:, 0], parts[:, 1]),
            self._with_gradient(parts[:, 2], parts[:, 3]),
        )
        advection = np.einsum("xzjy,xzjiy->xziy", u, du)
        by_u = np.einsum("xzjiy,xziy->xzjy", du, w) - np.einsum("xzjy,xzjiy->xziy", u, dw)
        slopes = np.fft.fft2(np.stack([by_u, advection], 2), axes=(0, 1), norm="forward")[self._places]
        gradient = np.einsum("bpiyf,bpiy->bf", self._fields[:, ::2], slopes.conj() * self._weights).conj()
        return -2 * np.mean(np.sum(w * advection * self._weights, axis=(2, 3))), -2 * gradient

    def _log_reach(self, x):
        """Of √V where dV/dt = 0 along this ray. The linear part of dV/dt is -|x|²."""
        a = x.view(complex).reshape(len(self._V), -1)
        (cubic, cubic_slope), Va = self._cubic(a), (self._V @ a[..., None])[..., 0]
        V = np.vdot(a, Va).real
        slope = 2 * a / (x @ x) + Va / V - cubic_slope / cubic
        return np.log(x @ x * np.sqrt(V) / abs(cubic)), slope.ravel().view(float)

    def _log_distance(self, x):
        """Of the state on this ray at which dV/dt = 0, from the centre of the ball."""
        a = x.view(complex).reshape(len(self._V), -1)
        cubic, cubic_slope = self._cubic(a)
        u = x @ x / cubic * a
        away = (self._mass @ u[..., None])[..., 0] - self._centre
        squared = np.vdot(u, away - self._centre).real + self._centre_squared
        slope = x @ x / cubic * away + np.vdot(away, u).real * (2 * a / (x @ x) - cubic_slope / cubic)
        return np.log(squared) / 2, slope.ravel().view(float) / squared

    def last_rise_of_E(self):
        """The greatest distance from the centre at which E rises, over the radius of the ball.

        Both are quadratic in u, so one multiplier gives the exact answer.
        """
        rates, axes = map(np.array, zip(*map(eigh, -self._growth, self._mass), strict=True))
        centre, pull = ((axes.conj().mT @ each[..., None])[..., 0] for each in (self._centre, self._pull))
        if rates.min() <= 0:
            return np.inf

        def squared(log_excess):
            weight = (1 + np.exp(log_excess)) / rates.min()
            return self._centre_squared + np.sum(np.abs(weight * pull + centre) ** 2 / (weight * rates - 1))

        return minimize_scalar(squared, bounds=(-20, 10)).fun ** 0.5 / self.ball.radius

    def summary(self):
        return f"{self.first_failure(2):.2f}" + (f", and E {self.last_rise_of_E():.3f}" if self.ball else "")

    def first_failure(self, starts=3, steps=150):
        """The least √V found at which V rises, over ρ. For a ball, the distance from its centre, over R."""
        random, size = np.random.default_rng(0), 2 * self._V[..., 0].size
        lengths = np.repeat(1 + np.hypot(self._kx, self._kz), size // len(self._V))
        ends = (
            minimize(
                self._log_distance if self.ball else self._log_reach,
                x / np.linalg.norm(x),
                jac=True,
                method="L-BFGS-B",
                options={"maxiter": steps},
            )
            for x in random.normal(size=(starts, size)) / lengths**2
        )
        return np.exp(min(each.fun for each in ends)) / (self.ball.radius if self.ball else self.rho)
