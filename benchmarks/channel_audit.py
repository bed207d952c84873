"""How far out does the V of a channel flow first rise? This uses nothing of the search or the check.

It reads Q by the manual, takes dV/dt straight from the equations, in a Chebyshev basis with more waves and
degrees than the certificate has, and climbs the ratio of the cubic part of dV/dt to the linear part.
For a chain, it climbs instead the viscosity that a link needs, over the set before that link.
"""

import numpy as np
from numpy.polynomial import Chebyshev, Legendre, legendre
from scipy.optimize import minimize

_SCALE = 100  # brings a viscosity near to 1, for the descent's tolerances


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


class Expansion:
    """The velocity is the real part of a sum over half of the wavenumbers. Each wave has a row of amplitudes.

    Its fields are Chebyshev's, or with `as_certificates` those of a certificate.
    """

    def __init__(self, flow, V, more_waves, more_degrees, as_certificates=False):
        self._flow, self._head, is_planar = flow, V.head, flow.dimensions == 2
        J, K = max(V.head.rows) - 1 + more_waves, (len(V.head.rows) - 1 + more_waves) * (not is_planar)
        self.waves = [(j, k) for j in range(J + 1) for k in range(-K * (j > 0), K + 1)]
        self._places, self._grid = tuple(np.transpose(self.waves)), (3 * J + 2, 3 * K + 1)
        self.kx, self.kz = (np.array(self.waves) * 2 * np.pi / [flow.Lx, flow.Lz]).T
        degree, order = V.head.degree + more_degrees, V.Q.shape[-1]
        self.y, weights = legendre.leggauss(3 * degree // 2 + len(flow.U) + 5)
        self._weights, wall = weights / 2, Chebyshev([0.5, 0, -0.5])
        T = [Chebyshev.basis(each) for each in range(degree - 1)]
        no_mean = [(wall**2 * each).deriv() for each in T] if flow.flux else None
        ours = Shapes([wall * each for each in T], [wall**2 * each for each in T], self.y, no_mean)
        if as_certificates:
            ours = Shapes.of_certificates(degree, degree, self.y, flow.flux)
        self._first_kind = order if is_planar else order // 2 + 1
        second_kind = order if is_planar else order // 2 - 1
        theirs = Shapes.of_certificates(self._first_kind, second_kind, self.y, flow.flux)
        # These have the axes (derivative, wave, component, node, field).
        self.u, self.of_Q = (np.array([self._fields(each, i) for i in range(3)]) for each in (ours, theirs))
        self.shares = np.array([1 if each == (0, 0) else 0.5 for each in self.waves])[:, None, None]
        U, shear = (np.polynomial.Polynomial(flow.U).deriv(each)(self.y)[:, None] for each in (0, 1))
        kx, kz = self.kx[:, None, None, None], self.kz[:, None, None, None]
        self.viscous, self.inviscid = self.u[2] - (kx**2 + kz**2) * self.u[0], -1j * kx * U * self.u[0]
        self.inviscid[:, 0] -= (shear - flow.Ro) * self.u[0, :, 1]
        self.inviscid[:, 1] -= flow.Ro * self.u[0, :, 0]

    def _fields(self, shapes, derivative):
        fields = [shapes.fields(kx, kz, derivative) for kx, kz in zip(self.kx, self.kz, strict=True)]
        if self._flow.dimensions == 3:
            return fields
        return [np.split(each, 2, axis=-1)[index > 0] for index, each in enumerate(fields)]

    def dot(self, f, g):
        weighted = (f * self._weights[:, None]).reshape(len(f), -1, f.shape[-1])
        return weighted.conj().mT @ g.reshape(len(g), -1, g.shape[-1])

    def with_Q(self, Q):
        """Return u + w for each field, and its derivative in y."""
        blocks = [block_at(Q, self._head.waves, *each, self._first_kind) for each in self.waves]
        blocks = np.array([0 * Q[0] if each is None else each for each in blocks])
        return self.u[:2] + self.of_Q[:2] @ (blocks @ self.dot(self.of_Q[0], self.u[0]))[:, None]

    def _on_grid(self, amplitudes):
        whole = np.zeros((*self._grid, *amplitudes.shape[1:]), complex)
        whole[self._places] = amplitudes
        return np.fft.ifft2(whole, axes=(0, 1), norm="forward").real

    def _with_gradient(self, fields, a):
        value, slope = (fields[:2] @ a[:, None, :, None])[..., 0]
        along_x, along_z = (1j * each[:, None, None] * value for each in (self.kx, self.kz))
        return self._on_grid(value), self._on_grid(np.stack([along_x, slope, along_z], axis=1))

    def advection(self, fields, a, tests, d):
        """Return -2⟨p, (u·∇)u⟩ and its gradients, where u has the amplitudes `a`, and p has `d`."""
        (u, du), (p, dp) = self._with_gradient(fields, a), self._with_gradient(tests, d)
        carried = np.einsum("xzjy,xzjiy->xziy", u, du)
        by_u = np.einsum("xzjiy,xziy->xzjy", du, p) - np.einsum("xzjy,xzjiy->xziy", u, dp)
        slopes = (np.fft.fft2(each, axes=(0, 1), norm="forward")[self._places] for each in (by_u, carried))
        gradients = (
            -2 * self.dot(f[0], g[..., None])[..., 0] for f, g in zip((fields, tests), slopes, strict=True)
        )
        return -2 * np.mean(np.sum(p * carried * self._weights, axis=(2, 3))), *gradients

    def least(self, function, starts, steps):
        """Return the least value that descents from some smooth, random states come to."""
        size = 2 * len(self.waves) * self.u.shape[-1]
        lengths = np.repeat(1 + np.hypot(self.kx, self.kz), size // len(self.waves))
        return min(
            minimize(
                function, x / np.linalg.norm(x), jac=True, method="L-BFGS-B", options={"maxiter": steps}
            ).fun
            for x in np.random.default_rng(0).normal(size=(starts, size)) / lengths**2
        )


def times(blocks, a):
    return (blocks @ a[..., None])[..., 0]


def unit_of(form):
    """Return the columns that make the Hermitian part of this form the identity."""
    return np.linalg.inv(np.linalg.cholesky((form + form.conj().mT) / 2)).conj().mT


class Audit:
    """Searches the surroundings of the set that proves a radius."""

    def __init__(self, certificate, more_waves=3, more_degrees=6):
        flow, V = certificate.system, certificate.V
        self._of = of = Expansion(flow, V, more_waves, more_degrees)
        tests, self._rho = of.with_Q(V.Q), V.rho
        unit = unit_of(-2 * of.shares * of.dot(tests[0], of.inviscid + of.viscous / flow.Re))  # it falls
        self._fields, self._tests = of.u[:2] @ unit[:, None], tests @ unit[:, None]
        self._V = of.shares * of.dot(self._tests[0], self._fields[0])

    def _log_reach(self, x):
        """Of √V where dV/dt = 0 along this ray. The linear part of dV/dt is -|x|²."""
        a = x.view(complex).reshape(len(self._V), -1)
        (cubic, *slopes), Va = self._of.advection(self._fields, a, self._tests, a), times(self._V, a)
        V = np.vdot(a, Va).real
        slope = 2 * a / (x @ x) + Va / V - sum(slopes) / cubic
        return np.log(x @ x * np.sqrt(V) / abs(cubic)), slope.ravel().view(float)

    def first_failure(self, starts=3, steps=150):
        """The least √V found at which V rises, over ρ."""
        return np.exp(self._of.least(self._log_reach, starts, steps)) / self._rho


class Link:
    """One link of a chain. Its ``dW/dt + νκ (W - level)`` is a growth, less ν times a drain."""

    def __init__(self, of, link):
        self._of, order = of, of.of_Q.shape[-1]
        self.tests = of.with_Q(link.form.Q) if link.form else of.u[:2]
        self.V, self._inviscid, self._viscous = (
            of.shares * of.dot(self.tests[0], each) for each in (of.u[0], of.inviscid, of.viscous)
        )
        phi, self._kappa, self.level = link.target or ((), 0, 0)
        mean = of.of_Q[0, :1] @ np.pad(phi, (0, order - len(phi)))[:, None]
        self.centre = np.zeros(self.V.shape[:2], complex)
        self.centre[0] = np.linalg.solve(of.dot(of.u[0, :1], of.u[0, :1]), of.dot(of.u[0, :1], mean)).ravel()
        self.unit = unit_of(-self._viscous)

    def _rate(self, matrix, a):
        d, rates = a - self.centre, times(matrix, a)
        return 2 * np.vdot(d, rates).real, 2 * (rates + times(matrix.conj().mT, d))

    def growth(self, a):
        """Return it with its gradient, as `drain` does."""
        linear, slope = self._rate(self._inviscid, a)
        cubic, *slopes = self._of.advection(self._of.u, a, self.tests, a - self.centre)
        return linear + cubic, slope + sum(slopes)

    def drain(self, a):
        (rate, slope), Vd = self._rate(self._viscous, a), times(self.V, a - self.centre)
        W = np.vdot(a - self.centre, Vd).real
        return -rate - self._kappa * (W - self.level), -slope - 2 * self._kappa * Vd

    def drains_every_mean_flow(self):
        """With no growth to pay for, the least drain decides whether W falls at a small Re."""
        a, curvature = 0 * self.centre, -self._viscous[0] - self._viscous[0].T - self._kappa * self.V[0]
        a[0] = np.linalg.solve(2 * curvature.real, -self.drain(a)[1][0].real)
        return not self.level or self.drain(a)[0] > 0


class ChainAudit:
    """Searches the set before each link for a state at which W does not fall as it must."""

    def __init__(self, certificate, more_waves=3, more_degrees=6):
        self._of = Expansion(certificate.system, certificate.V, more_waves, more_degrees)
        self._links = [Link(self._of, each) for each in certificate.witness.links]

    def _least_Re(self, link, before, starts, steps):
        """A state is the centre before it, plus a v whose V is folded back at the edge of that set."""

        def loss(x):
            v = times(link.unit, x.view(complex).reshape(len(link.V), -1))
            v[0] = v[0].real
            Vv, radius = times((before or link).V, v), np.sqrt(before.level if before else 100 * link.level)
            size = np.sqrt(np.vdot(v, Vv).real)
            pace = 3 if before else 0.1
            factor = radius * np.sin(pace * size) / size
            a = (before or link).centre + factor * v
            (growth, growth_slope), (drain, drain_slope) = link.growth(a), link.drain(a)
            slope = (growth_slope - growth / drain * drain_slope) / drain
            outward = np.vdot(slope, v).real * (radius * pace * np.cos(pace * size) - factor) / size**2
            slope = factor * slope + outward * Vv
            slope[0] = slope[0].real
            return -_SCALE * growth / drain, -_SCALE * times(link.unit.conj().mT, slope).ravel().view(float)

        if not link.drains_every_mean_flow():
            return 0.0
        return _SCALE / max(-self._of.least(loss, starts, steps), 1e-300)

    def first_failures(self, starts=2, steps=150):
        """Return, for each link, the least Re at which such a state was found."""
        pairs = zip(self._links, [None, *self._links], strict=False)
        return [self._least_Re(link, before, starts, steps) for link, before in pairs]


def summary(certificate):
    if certificate.is_global:
        return "Re = " + ", ".join(f"{each:.4g}" for each in ChainAudit(certificate).first_failures())
    return f"{Audit(certificate).first_failure(2):.2f}"
