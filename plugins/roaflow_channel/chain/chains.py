"""The ways to a chain's unknowns and from them: a first guess, one more link, and a certificate's witness."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import logit

from roaflow.channel.check.chain import ChainLink, ChainWitness, LinkForm, Target
from roaflow.support.arrays import Array
from roaflow_channel.chain.cubic import KnownTerm, UnknownTerm
from roaflow_channel.chain.forms import MOST_KAPPA, FixedForms
from roaflow_channel.chain.link import LinkAt, Unknowns
from roaflow_channel.chain.objective import Chain
from roaflow_channel.chain.settings import SETTINGS
from roaflow_channel.proof import settings
from roaflow_channel.proof.basis import adjoint
from roaflow_channel.proof.beginnings import embed
from roaflow_channel.proof.kernels import EXACT

_FIRST_SCALARS = (0.5, -1.5, 2.0)
_K_MARGIN = 1e-6


def _is_at_the_rim(forms: FixedForms) -> Array:
    """Say which coordinates reach past the head. They pay for the tail, and have little to spare for H⁻¹."""
    per_kind = forms.wide // (forms.flow.dimensions - 1)
    return np.arange(forms.wide) % per_kind >= forms.layout.N - 2


def _plain_blocks(forms: FixedForms) -> list[Array]:
    streaks = np.where(forms.basis.waves[:, :1, None] == 0, *settings.SETTINGS.first_exchange)
    X = forms.basis.symmetric(streaks * np.eye(forms.narrow) * forms.core)
    shares = np.where(_is_at_the_rim(forms), *SETTINGS.first_H)
    root = np.broadcast_to(np.diag(np.sqrt(forms.flow.Re / shares)), forms.white.shape)
    return [0 * X, X, 0 * X, 0 * X, forms.basis.symmetric(root)]


def plain_chain(forms: FixedForms, size: float) -> Chain:
    """Return Hopf's ball, about a flow that undoes the shear in the middle of the channel, and the energy."""
    U = Polynomial([0, *forms.flow.U[1:]])
    centre = size * forms.moments_of(lambda y: (y * y - 1) * U(y))
    scalars = np.array(_FIRST_SCALARS)
    return [Unknowns(scalars, centre, []), Unknowns(scalars, np.zeros(0), _plain_blocks(forms))]


def with_another_link(forms: FixedForms, chain: Chain) -> Chain:
    """Repeat the last link but one. The copy has a smaller set before it, so it needs no more."""
    *earlier, last = chain
    return [*earlier, earlier[-1]._replace(blocks=earlier[-1].blocks or _plain_blocks(forms)), last]


def moved(chain: Chain, old: FixedForms, new: FixedForms) -> Chain:
    """Take a chain to another resolution. Any new wave or degree begins as in the plain chain."""
    dimensions, places = new.flow.dimensions, {wave: i for i, wave in enumerate(old.resolution.head.waves)}
    links = []
    for scalars, centre, theirs in chain:
        ours = _plain_blocks(new) if theirs else []
        if theirs:  # Y stays 0 where the core grows
            Q, X, Y, *others = theirs
            theirs = [Q, X, (Q + Y) * old.core - Q, *others]
        for index, wave in enumerate(new.resolution.head.waves):
            for source, block in zip(theirs if wave in places else (), ours, strict=False):
                embed(source[places[wave]], block[index], dimensions, is_of_Q=block is not ours[-1])
        padded = np.r_[centre, np.zeros(new.narrow)][: new.centres.shape[1] if len(centre) else 0]
        links.append(Unknowns(scalars, padded, list(map(new.basis.symmetric, ours))))
    return links


def witness_of(forms: FixedForms, chain: Chain, speed: float) -> tuple[float, ChainWitness]:
    """Return the viscosity that a chain needs, exactly, and its witness for `speed` times the flow."""
    basis, heights = forms.basis, forms.heights(*SETTINGS.fine_heights)
    known, unknown = KnownTerm(forms), UnknownTerm(forms, EXACT)
    needed, before, links = 0.0, None, []
    for link in (LinkAt(forms, each) for each in chain):
        needed = max(needed, float(link.needs(before, known, unknown, heights).max()))
        form = target = None
        if before:
            Q, X, Y, Z = map(basis.stored, (link.Q, *link.exchange))
            H = basis.stored(forms.white @ link.H @ adjoint(forms.white)) / speed
            form = LinkForm(Q, H, X, Y, Z, basis.stored_ellipsoid(before.K) * speed**2 * (1 + _K_MARGIN))
        if link.has_target:
            centre = speed * basis.stored_centre(link.centre)
            target = Target(tuple(centre.tolist()), link.kappa, link.level * speed**2)
        links.append(
            ChainLink(form, target, speed * link.s, speed * link.epsilon, speed * link.known_epsilon)
        )
        before = link.ellipsoid
    return needed, ChainWitness(speed * forms.resolution.shear, links)


def chain_of(forms: FixedForms, witness: ChainWitness, speed: float) -> Chain:
    """Undo `witness_of`. Raises `LinAlgError` if the witness lacks the symmetry that the search assumes."""
    basis, unwhite, chain = forms.basis, np.linalg.inv(forms.white), []
    for link in witness.links:
        share = link.epsilon / (link.epsilon + link.known_epsilon)
        unknowns = Unknowns(np.array([0, 0, logit(share) if share else _FIRST_SCALARS[2]]), np.zeros(0), [])
        if link.form:
            Q, H, X, Y, Z = map(basis.restored, link.form[:-1])
            root = np.linalg.cholesky(basis.symmetric(speed * unwhite @ H @ adjoint(unwhite)))
            unknowns.blocks.extend([Q, X, (Y - Q) * forms.core, Z - X, root])
        if link.target:
            centre = adjoint(forms.centres) @ basis.restored_centre(np.array(link.target.centre)) / speed
            unknowns = unknowns._replace(centre=centre.real)
            unknowns.scalars[0] = logit(min(link.target.kappa / MOST_KAPPA, 1 - _K_MARGIN))
            unknowns.scalars[1] = LinkAt(forms, unknowns).scalar_for(link.target.level / speed**2)
        chain.append(unknowns)
    return chain
