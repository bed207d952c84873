"""One link of a chain: the least viscosity at which its W falls, and the slopes of that in its unknowns.

Its condition is ``A + νB ≻ 0``, with ``B ≻ 0``. So what it needs is the largest eigenvalue of a pencil.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logsumexp, softmax

from roaflow.support.arrays import Array
from roaflow_channel.chain.cubic import KnownTerm, UnknownTerm
from roaflow_channel.chain.forms import MOST_KAPPA, FixedForms, Heights
from roaflow_channel.proof.basis import adjoint
from roaflow_channel.proof.blocks import hermitian

_LEAST_STRETCH = 1e-8  # squared, which keeps its root smooth
_NO_SHARE = 1e-9  # of an eigenvalue in the smooth maximum, below which it is left out


class Unknowns(NamedTuple):
    """The unknowns of a link, or slopes in them.

    Attributes
    ----------
    scalars : these set κ, how far the level is above the least that viscosity allows, and the share of ε.
    centre : weights on the centres of the forms. The last link has none.
    blocks : Q, X, Y less Q, Z less X, and a root of H. The first link has none.
    """

    scalars: Array
    centre: Array
    blocks: list[Array]


class Ellipsoid(NamedTuple):
    """The moments lie in ``centre + K^½ η``, for some ``|η| ≤ 1``. Slopes come in the same shape."""

    centre: Array
    K: Array


class LinkAt:
    """A link at some values of its `unknowns`. Raises `LinAlgError` where they give no link."""

    def __init__(self, forms: FixedForms, unknowns: Unknowns) -> None:
        self._forms, self.unknowns, identity = forms, unknowns, np.eye(forms.narrow)
        self.has_target, self.has_form = bool(len(unknowns.centre)), bool(unknowns.blocks)
        Q, X, Y, Z, root = unknowns.blocks or [np.zeros((forms.count, *identity.shape))] * 5
        self.Q, self.H = Q, root @ adjoint(root)
        self.exchange = X * forms.core, (Q + Y) * forms.core, (X + Z) * forms.core
        np.linalg.cholesky(Q + identity)
        self._inverse = np.linalg.inv(Q + identity)
        self.kappa = float(MOST_KAPPA * expit(unknowns.scalars[0])) * self.has_target
        self._share = float(expit(unknowns.scalars[2])) * self.has_form
        self.centre = forms.centres @ unknowns.centre if self.has_target else np.zeros(forms.narrow)
        self._psi = self.centre + Q[0] @ self.centre
        self._moved = adjoint(forms.moments) @ Q
        self._V = forms.mass + self._moved @ forms.moments
        self._B = np.eye(forms.wide) - 2 * hermitian(self._moved @ forms.viscous_rates) - self.kappa * self._V
        self.level = self._set_level() if self.has_target else 0.0
        self._white = np.linalg.inv(np.linalg.cholesky(forms.basis.symmetric(self._B)))

    def _set_level(self) -> float:
        """Choose it so that B stays definite when its border at ``k = 0`` is taken into it."""
        self._pulls = self._forms.viscous_rates[0] + self.kappa * self._forms.moments[0]
        self._border = adjoint(self._pulls) @ self._psi
        self._solved = np.linalg.solve(self._B[0], self._border)
        self._least = float(np.vdot(self._border, self._solved).real)
        self._slack = self._least * (1 + math.exp(min(self.unknowns.scalars[1], 50)))
        outer = np.outer(self._border, self._border.conj()) / self._slack
        self._B[0] -= outer if np.iscomplexobj(self._B) else outer.real
        return float(np.vdot(self.centre, self._psi).real + self._slack / self.kappa)

    def scalar_for(self, level: float) -> float:
        """Return the second of the scalars that would give this `level`, or one just above the least."""
        slack = self._slack + self.kappa * (level - self.level)
        return math.log(max(slack / self._least - 1, 1e-9))

    @property
    def ellipsoid(self) -> Ellipsoid:
        return Ellipsoid(self.centre, self.level * self._inverse)

    def needs(
        self, before: Ellipsoid | None, known: KnownTerm, unknown: UnknownTerm, heights: Heights
    ) -> Array:
        """Return the eigenvalues of the pencil, on the ellipsoid `before` it. It sets `s` and both ε."""
        self._before, self._known, self._unknown, self._samples = before, known, unknown, heights.values
        forms, (samples, sharpness) = self._forms, heights
        self._g, f = forms.fields.exchanged(self.Q, *self.exchange, forms.moments)
        mean = self._g[0] @ (before.centre if before else 0 * self.centre)
        strain = forms.fields.strain[0]
        mean[:, : strain.shape[1]] -= strain @ self._psi
        self._xy = forms.flow.dimensions - 1  # the place of that component of a strain
        self._tilt = samples[:, : len(mean)] @ mean[:, self._xy].real
        squared = samples @ unknown.squared_stretch(self._g, before.K, f) if before else 0.0
        self._stretch = np.sqrt(np.maximum(squared, 0) + _LEAST_STRETCH)
        self._strains = sharpness * (self._stretch + np.abs(self._tilt))
        self.s = float(logsumexp(self._strains)) / sharpness
        if not (room := forms.tau / 2 - self.s) > 0:
            raise np.linalg.LinAlgError("the strain has used up the weight on the tail")
        self.epsilon, self.known_epsilon = self._share * room, (1 - self._share) * room
        cost = 2 * hermitian(self._moved @ forms.rates) - forms.inviscid
        cost = cost + known.forward(mean.real, f, 2 / self.known_epsilon)
        if before:
            self._H_inverse = np.linalg.inv(self.H)
            cost = cost + unknown.forward(self.H, 2 / self.epsilon) + self._H_inverse
        pencil = self._white @ forms.basis.symmetric(cost) @ adjoint(self._white)
        self._needs, self._vectors = np.linalg.eigh(hermitian(pencil))
        return self._needs

    def take_back(self, weights: Array) -> Ellipsoid | None:
        """Begin the slopes of the sum of the `needs` with these `weights`. Return that in the set before."""
        forms, symmetric = self._forms, self._forms.basis.symmetric
        vectors = adjoint(self._white) @ self._vectors * np.sqrt(np.maximum(weights, _NO_SHARE))[:, None]
        cost = symmetric(vectors @ adjoint(vectors))
        self._B_slope = -symmetric(vectors * self._needs[:, None] @ adjoint(vectors))
        mean, f, spill = self._known.backward(cost)
        of_known, of_unknown = -2 * spill / self.known_epsilon**2, 0.0
        if self._before:
            more, H, spill = self._unknown.backward(cost)
            f, of_unknown = f + more, -2 * spill / self.epsilon**2
            self._H_slope = hermitian(symmetric(H)) - self._H_inverse @ cost @ self._H_inverse
        self._share_slope = (of_unknown - of_known) * self.epsilon * (1 - self._share)
        strains = -(self._share * of_unknown + (1 - self._share) * of_known) * softmax(self._strains)
        mean[:, self._xy] += (strains * np.sign(self._tilt)) @ self._samples[:, : len(mean)]
        strain = forms.fields.strain[0]
        self._psi_slope = -np.einsum("ymi,ym->i", strain.conj(), mean[:, : strain.shape[1]])
        if not self._before:
            return None
        g, K = self._unknown.finish(strains / (2 * self._stretch) @ self._samples)
        g[0] += mean[..., None] * self._before.centre.conj()
        Q, *self._exchange_slopes = forms.fields.exchange_slopes(g, f, forms.moments)
        self._Q_slope = Q + 2 * forms.moments @ cost @ adjoint(forms.rates)
        return Ellipsoid(np.einsum("ymi,ym->i", self._g[0].conj(), mean), hermitian(symmetric(K)))

    def slopes(self, weight: float, later: Ellipsoid | None) -> Unknowns:
        """Finish them, times a `weight`, and add the `later` link's slopes in this one's ellipsoid."""
        forms, symmetric, B = self._forms, self._forms.basis.symmetric, weight * self._B_slope
        Q: Any = np.zeros(self.Q.shape, complex)
        scalars, centre = np.array([0, 0, weight * self._share_slope]), np.zeros(0)
        if later:
            level = float(np.vdot(later.K, self._inverse).real)
            Q -= self.level * self._inverse @ later.K @ self._inverse
            scalars[:2], psi = self._level_slopes(level, B)
            psi += weight * self._psi_slope + level * self.centre
            Q[0] += np.outer(psi, self.centre.conj())
            centre = (
                adjoint(forms.centres) @ (later.centre + level * self._psi + psi + self.Q[0] @ psi)
            ).real
        if not self.has_form:
            return Unknowns(scalars, centre, [])
        X, Y, Z = (weight * symmetric(each) * forms.core for each in self._exchange_slopes)
        moved = forms.moments @ B @ adjoint(2 * forms.viscous_rates + self.kappa * forms.moments)
        Q = hermitian(symmetric(Q + weight * self._Q_slope - moved + Y))
        root = 2 * weight * self._H_slope @ self.unknowns.blocks[-1]
        return Unknowns(scalars, centre, [Q, X + Z, Y, Z, root])

    def _level_slopes(self, level: float, B: Array) -> tuple[Array, Array]:
        """Return the slopes in the first two scalars and in ψ, and add to that in `B`."""
        pulled, kappa = B[0] @ self._border / self._slack, self.kappa
        slack = np.vdot(self._border, pulled).real / self._slack + level / kappa
        least = slack * self._slack / self._least
        border, outer = (
            2 * (least * self._solved - pulled),
            least * np.outer(self._solved, self._solved.conj()),
        )
        B[0] -= outer if np.iscomplexobj(B) else outer.real
        of_kappa = np.vdot(self._psi, self._forms.moments[0] @ border) - np.vdot(B, self._V)
        of_kappa -= level * self._slack / kappa**2
        scalars = [of_kappa.real * kappa * (1 - kappa / MOST_KAPPA), slack * (self._slack - self._least)]
        return np.array(scalars), self._pulls @ border + 0j
