"""Cuts a global claim down to the level set on which it is true."""

import contextlib

import numpy as np

from roaflow.checker.certificate import Certificate, check
from roaflow.checker.exact import least_ratio, rational, root_below
from roaflow.checker.flux import Flux
from roaflow.checker.witnesses.small_flux import FluxWitness
from roaflow.support.errors import ProofError
from roaflow.systems.system import Array, System


def finite_certificate(system: System, P: Array, flux: Flux) -> Certificate:
    """Return a checked certificate for a multiple of `P`, which ``A`` drains and φ fails to conserve."""
    drift = rational(P) * rational(system.A)
    stretch = root_below(flux.level(-(drift + drift.transpose())))
    stretch = min(stretch, float(np.sqrt(np.diag(P).min())) * 1e140)  # keeps P clear of underflow
    # Only a power of two scales P with no rounding, which can add to a flux that is small already.
    for scale in (stretch * (1 - 1e-6), np.ldexp(0.5, np.frexp(stretch * (1 - 1e-6))[1])):
        with np.errstate(all="ignore"):
            scaled = P / scale / scale
        if np.isfinite(scaled).all():
            with contextlib.suppress(ProofError):
                return _checked(system, scaled)
    raise ProofError("φ is not lossless for P, and the set on which V decreases is too small for float64")


def _checked(system: System, P: Array) -> Certificate:
    form, energy = rational(P), rational(system.energy)
    radius = root_below(least_ratio(energy, form))
    peak = root_below(1 / least_ratio(form, energy)) * (1 + 1e-12)
    certificate = Certificate(system, P, radius, min(peak, float(np.finfo(float).max)), FluxWitness())
    check(certificate)
    return certificate
