"""Cuts a global claim down to the level set on which it is true."""

import contextlib
from dataclasses import replace

import numpy as np

from roaflow.arithmetic.matrices import least_ratio, rational, root_below
from roaflow.arithmetic.rationals import ONE
from roaflow.core.check.claims import Regional
from roaflow.core.check.proof import Proof
from roaflow.core.check.proved import Proved
from roaflow.core.read.terms import combination, terms_of
from roaflow.ode.check.flux import Flux
from roaflow.ode.check.formats import FORMATS
from roaflow.ode.check.witnesses.corners import joined
from roaflow.ode.check.witnesses.lossless import NotLossless
from roaflow.ode.check.witnesses.small_flux import FluxWitness
from roaflow.ode.model.system import QuadraticSystem, System, finite_only, quadratic_only
from roaflow.ode.read.as_typed import NOT_AS_TYPED, holds_as_typed, is_typed
from roaflow.ode.read.exact.equations import ExactEquations
from roaflow.support.arrays import Array
from roaflow.support.errors import ProofError


def checked_as_typed(proof: Proof) -> tuple[Proof, Proved]:
    """Check a proof. A global claim that rounding alone makes true is cut down to a radius, if it can be."""
    try:
        proved = FORMATS.check(proof)
        if holds_as_typed(proof):
            return proof, proved
        if not (proof.is_global and proof.P is not None):
            raise ProofError(NOT_AS_TYPED)
    except NotLossless as failure:
        if not failure.flux.passed_the_first_rule():
            raise
    finite = finite_certificate(finite_only(proof.system, "this proof"), proof.P)
    return finite, replace(FORMATS.check(finite), was_cut_down=True)


def finite_certificate(system: System, P: Array) -> Proof:
    """Return a checked certificate for a multiple of `P`, which ``A`` drains and φ fails to conserve."""
    stretch = min(_stretch(quadratic_only(each), P, is_typed(system)) for each in system.corners)
    stretch = min(stretch, float(np.sqrt(np.diag(P).min())) * 1e140)  # keeps P clear of underflow
    # Only a power of two scales P with no rounding, which can add to a flux that is small already.
    for scale in (stretch * (1 - 1e-6), np.ldexp(0.5, np.frexp(stretch * (1 - 1e-6))[1])):
        with np.errstate(all="ignore"):
            scaled = P / scale / scale
        if np.isfinite(scaled).all():
            with contextlib.suppress(ProofError):
                return _checked(system, scaled)
    raise ProofError("φ is not lossless for P, and the set on which V decreases is too small for float64")


def _stretch(system: QuadraticSystem, P: Array, counts_rounding: bool) -> float:
    """Return the root of a level below which V falls, for the rounded φ and if need be for the exact one."""
    drift, fluxes = rational(P) * rational(system.A), [Flux(system.S, P)]
    if counts_rounding and system.derivation:
        pairs = zip(system.derivation.local().rows, system.field, strict=True)
        lost = ExactEquations([combination((ONE, -ONE), (exact, terms_of(row))) for exact, row in pairs])
        fluxes.append(Flux(quadratic_only(lost.unforced()).S, P))
    roots = [root_below(each.level(-(drift + drift.transpose()))) for each in fluxes if not each.is_zero]
    return min(roots, default=np.inf) / max(len(roots), 1)  # the fluxes share the decay


def _checked(system: System, P: Array) -> Proof:
    form, energy = rational(P), rational(system.energy)
    radius = root_below(least_ratio(energy, form))
    peak = root_below(1 / least_ratio(form, energy)) * (1 + 1e-12)
    claim = Regional(radius, min(peak, float(np.finfo(float).max)))
    certificate = Proof(system, P, claim, joined(system, [FluxWitness()] * len(system.corners)))
    FORMATS.check(certificate)
    return certificate
