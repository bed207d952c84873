"""Decides what a method's candidate is worth: proved, refuted, or neither."""

from __future__ import annotations

import contextlib
import logging
from typing import NamedTuple

import numpy as np

from roaflow.analysis.result import Status
from roaflow.checker.certificate import Certificate, check
from roaflow.checker.claims import Global
from roaflow.checker.finite import finite_certificate
from roaflow.checker.verdict import NOT_GLOBAL, Verdict, verify
from roaflow.checker.witnesses.lossless import GlobalWitness, NotLossless
from roaflow.dynamics.counterexample import find_counterexample
from roaflow.lmi.program import Solver
from roaflow.parts.candidate import Candidate
from roaflow.parts.interfaces import Prover
from roaflow.parts.registry import registry
from roaflow.proof.prover import find_certificate
from roaflow.support.errors import CertificateError, InputError, ProofError, describe_exception
from roaflow.support.validation import real_array
from roaflow.systems.geometry import inner_radius, symmetrize, whitening
from roaflow.systems.lossless import nearly_conserves
from roaflow.systems.system import Array, QuadraticSystem

_log = logging.getLogger("roaflow")
_NEARLY_ALL = 0.995


class Judgement(NamedTuple):
    """The fields of a `Result` that the proof decides, and the `fault` of a plugin's prover, if any."""

    status: Status
    message: str = ""
    certificate: Certificate | None = None
    claimed_radius: float | None = None
    counterexample: Array | None = None
    finite_radius: float | None = None
    fault: str = ""


def judge(system: QuadraticSystem, candidate: Candidate, solve: Solver) -> Judgement:
    try:
        P = symmetrize(real_array("the method's P", candidate.P, (system.n, system.n)))
        whitening(P)
        claimed = inner_radius(system, P)
    except InputError as error:
        return Judgement("failed", str(error))
    except np.linalg.LinAlgError:
        return Judgement("failed", "the method's P is not positive definite")
    if candidate.is_global:
        return _judge_global(system, P)
    return _judge_regional(system, Candidate(P), claimed, find_certificate(system, P, solve), solve)


def _judge_regional(
    system: QuadraticSystem,
    candidate: Candidate,
    claimed: float,
    certificate: Certificate | None,
    solve: Solver,
) -> Judgement:
    plugins = _PluginProvers(system, candidate, claimed, solve)
    for prover in registry().parts("prover"):
        if _share(certificate, claimed) < _NEARLY_ALL:
            certificate = max(certificate, plugins.ask(prover), key=lambda each: _share(each, claimed))
    share = _share(certificate, claimed)
    if share >= _NEARLY_ALL:
        judgement = Judgement("verified", "", certificate)
    elif (state := find_counterexample(system, candidate.P)) is not None:
        judgement = _refuted(state)
    elif certificate is None:
        judgement = Judgement("unproved", "no witness was found")
    else:
        message = f"only {share:.1%} of the claimed radius could be proved"
        judgement = Judgement("verified", message, certificate)
    message = "; ".join(filter(None, [judgement.message, *dict.fromkeys(plugins.rejections)]))
    return judgement._replace(message=message, claimed_radius=claimed, fault="; ".join(plugins.faults))


def _judge_global(system: QuadraticSystem, P: Array) -> Judgement:
    certificate, finite = Certificate(system, P, claim=Global(), witness=GlobalWitness()), None
    try:
        distance, finite_radius = check(certificate) or (0.0, None)
    except ProofError as error:
        failure = str(error)
        if isinstance(error, NotLossless):
            with contextlib.suppress(ProofError):
                finite = finite_certificate(system, P, error.flux)
    else:
        statement = Verdict(certificate, distance, finite_radius).statement
        return Judgement("global", statement, certificate, finite_radius=finite_radius)
    # A method cannot tell noise in the coefficients from a small real term, so that is no false claim.
    is_excused = finite is not None and nearly_conserves(system.S, P)
    if not is_excused and (state := find_counterexample(system, P, everywhere=True)) is not None:
        return _refuted(state)
    return Judgement("unproved", failure) if finite is None else Judgement("verified", NOT_GLOBAL, finite)


def _refuted(state: Array) -> Judgement:
    return Judgement(
        "refuted", "the claim is false: V grows at a state in the claimed set", counterexample=state
    )


def _share(certificate: Certificate | None, claimed: float) -> float:
    return certificate.radius / claimed if certificate and certificate.radius else 0.0


class _PluginProvers:
    """Checks what the provers of plugins offer, and keeps what went wrong for the message."""

    def __init__(self, system: QuadraticSystem, candidate: Candidate, claimed: float, solve: Solver) -> None:
        self._system, self._candidate, self._claimed, self._solve = system, candidate, claimed, solve
        self.rejections: list[str] = []
        self.faults: list[str] = []

    def ask(self, prover: Prover) -> Certificate | None:
        try:
            offers = prover.certificates(self._system, self._candidate, self._solve)
            return next(filter(None, (self._checked(prover, offer) for offer in offers)), None)
        except Exception as error:
            _log.debug("the prover %s raised", prover.name, exc_info=True)
            self.faults.append(f"the prover {prover.name} raised {describe_exception(error)}")
            return None

    def _checked(self, prover: Prover, offer: Certificate) -> Certificate | None:
        try:
            certificate = verify(offer, self._system).certificate
            if certificate.is_global or _share(certificate, self._claimed) > 1:
                raise ProofError("it is for more than the method claimed")
        except (ProofError, CertificateError) as error:
            self.rejections.append(f"a certificate from the prover {prover.name} was rejected: {error}")
            return None
        return certificate
