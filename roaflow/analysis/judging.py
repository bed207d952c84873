"""Decides what a method's candidate is worth: proved, refuted, or neither."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from roaflow.analysis.result import Status
from roaflow.checker.certificate import Certificate, check
from roaflow.checker.claims import Global
from roaflow.checker.finite import finite_certificate
from roaflow.checker.statement import NOT_GLOBAL
from roaflow.checker.verdict import Verdict, verify
from roaflow.checker.witness import quadratic_only
from roaflow.checker.witnesses.corners import joined
from roaflow.checker.witnesses.lossless import GlobalWitness, NotLossless
from roaflow.dynamics.counterexample import find_counterexample
from roaflow.dynamics.polynomial_counterexample import find_growing_state
from roaflow.lmi.program import Solver, WatchedBackend
from roaflow.parts.candidate import Candidate
from roaflow.parts.interfaces import Prover
from roaflow.parts.registry import registry
from roaflow.proof.corners import family_certificate
from roaflow.proof.polynomial import polynomial_certificates
from roaflow.proof.polynomial_global import global_certificates
from roaflow.proof.prover import find_certificate
from roaflow.squares.draft import PolynomialDraft
from roaflow.support.errors import CertificateError, InputError, ProofError, describe_exception
from roaflow.support.validation import real_array
from roaflow.systems.family import Family
from roaflow.systems.geometry import inner_radius, principal_axes, symmetrize, whitening
from roaflow.systems.hardness import hardest_corner
from roaflow.systems.lossless import nearly_conserves
from roaflow.systems.lyapunov import LyapunovFunction, PolynomialFunction, QuadraticFunction
from roaflow.systems.polynomials import Polynomial
from roaflow.systems.system import Array, QuadraticSystem, System

_log = logging.getLogger("roaflow")
_NEARLY_ALL = 0.995
_NO_WITNESS = "no witness was found"


class Judgement(NamedTuple):
    """The fields of a `Result` that the proof decides, and the `fault` of a plugin's prover, if any."""

    status: Status
    message: str = ""
    certificate: Certificate | None = None
    claimed_radius: float | None = None
    counterexample: Array | None = None
    finite_radius: float | None = None
    fault: str = ""


def judge(system: System, candidate: Candidate, backend: WatchedBackend) -> Judgement:
    solve = backend.solve
    if isinstance(candidate.V, PolynomialFunction):
        return _judge_polynomial(system, candidate, candidate.V, solve)
    if candidate.P is None and not isinstance(candidate.V, QuadraticFunction):
        return Judgement(
            "failed", f"no prover takes a {type(candidate.V).__name__}; use a PolynomialFunction"
        )
    try:
        P = symmetrize(real_array("the method's P", candidate.P, (system.n, system.n)))
        whitening(P)
        claimed = inner_radius(system, P)
    except InputError as error:
        return Judgement("failed", str(error))
    except np.linalg.LinAlgError:
        return Judgement("failed", "the method's P is not positive definite")
    if not system.is_quadratic:
        V = PolynomialFunction.of(Polynomial.from_tensor(np.eye(system.n)), whitening(P))
        return _judge_polynomial(system, Candidate(V, candidate.is_global), V, solve)
    if isinstance(system, Family):
        return _judge_family(system, replace(candidate, V=QuadraticFunction(P)), claimed, backend)
    if candidate.is_global:
        return _judge_global(quadratic_only(system), P)
    certificate = find_certificate(quadratic_only(system), P, backend, candidate.evidence)
    return _judge_regional(system, replace(candidate, V=QuadraticFunction(P)), claimed, certificate, solve)


def _judge_family(family: Family, candidate: Candidate, claimed: float, backend: WatchedBackend) -> Judgement:
    """For a quadratic ``V``."""
    P = candidate.P
    for corner in family.corners:
        if principal_axes(corner.A, P)[1].min() < -1e-6 * corner.decay_rate:
            return Judgement("unproved", f"this V grows near the origin at {family.describe_corner(corner)}")
    if not candidate.is_global:
        return _judge_regional(
            family, candidate, claimed, family_certificate(family, P, backend), backend.solve
        )
    witness = joined(family, [GlobalWitness()] * len(family.corners))
    try:
        return judgement_of(verify(Certificate(family, P, claim=Global(), witness=witness), family))
    except ProofError as error:
        return Judgement("unproved", str(error))


def judgement_of(verdict: Verdict) -> Judgement:
    if not verdict.certificate.is_global:
        return Judgement("verified", "", verdict.certificate)
    return Judgement("global", verdict.statement, verdict.certificate, finite_radius=verdict.finite_radius)


def _judge_polynomial(
    system: System, candidate: Candidate, V: PolynomialFunction, solve: Solver
) -> Judgement:
    if len(V.T) != system.n:
        return Judgement(
            "failed", f"the method's V has {len(V.T)} variables, and the system {system.n} states"
        )
    if candidate.is_global:
        verdict, failure = _first_accepted(system, _global_offers(system, candidate, V, solve), np.inf)
        if verdict:
            return judgement_of(verdict)
        state = find_growing_state(hardest_corner(system), V, everywhere=True)
        return Judgement("unproved", failure) if state is None else _refuted(state)
    claimed = candidate.claimed_radius(system)
    if not 0 < claimed < np.inf:
        return Judgement("failed", "the set V ≤ 1 of the method's V has no finite radius")
    # The search for a state is far cheaper than the SDPs that a false claim would fail.
    if candidate.evidence is None and (state := _counterexample(system, candidate)) is not None:
        return _refuted(state, V)._replace(claimed_radius=claimed)
    verdict, failure = _first_accepted(
        system, _regional_offers(system, candidate, V, claimed, solve), claimed
    )
    return _judge_regional(
        system, candidate, claimed, verdict.certificate if verdict else None, solve, failure
    )


def _global_offers(
    system: System, candidate: Candidate, V: PolynomialFunction, solve: Solver
) -> Iterator[Certificate]:
    if isinstance(candidate.evidence, Certificate):
        yield candidate.evidence
    yield from global_certificates(system, V, solve)


def _regional_offers(
    system: System, candidate: Candidate, V: PolynomialFunction, claimed: float, solve: Solver
) -> Iterator[Certificate]:
    if isinstance(candidate.evidence, PolynomialDraft):
        yield from filter(None, [candidate.evidence.certificate(solve)])
    yield from polynomial_certificates(system, V, claimed, solve)


def _first_accepted(
    system: System, offers: Iterator[Certificate], claimed: float
) -> tuple[Verdict | None, str]:
    """The first offer that passes the check and is for what was claimed, or why there is none."""
    try:
        with np.errstate(all="ignore"):
            for offer in offers:
                with contextlib.suppress(ProofError, CertificateError):
                    verdict = verify(offer, system)
                    if (
                        verdict.certificate.is_global == np.isinf(claimed)
                        and (verdict.radius or 0) <= claimed
                    ):
                        return verdict, ""
    except InputError as error:
        return None, f"{_NO_WITNESS}: {error}"
    except np.linalg.LinAlgError:
        return None, f"{_NO_WITNESS}: the set V ≤ 1 is unbounded, or too flat for float64"
    return None, _NO_WITNESS


def _judge_regional(
    system: System,
    candidate: Candidate,
    claimed: float,
    certificate: Certificate | None,
    solve: Solver,
    failure: str = _NO_WITNESS,
) -> Judgement:
    plugins = _PluginProvers(system, candidate, claimed, solve)
    for prover in registry().parts("prover"):
        if _share(certificate, claimed) < _NEARLY_ALL and not isinstance(system, Family):
            certificate = max(certificate, plugins.ask(prover), key=lambda each: _share(each, claimed))
    share = _share(certificate, claimed)
    if share >= _NEARLY_ALL:
        judgement = Judgement("verified", "", certificate)
    elif (state := _counterexample(system, candidate)) is not None:
        judgement = _refuted(state, candidate.V)
    elif certificate is None:
        judgement = Judgement("unproved", failure)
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


def _counterexample(system: System, candidate: Candidate) -> Array | None:
    """For a family, only where the method was bound to look. Another corner may limit V without fault."""
    system = hardest_corner(system)
    if isinstance(candidate.V, PolynomialFunction):
        return find_growing_state(system, candidate.V)
    return find_counterexample(quadratic_only(system), candidate.P)


def _refuted(state: Array, V: LyapunovFunction | None = None) -> Judgement:
    """With `V`, the claim was for its set, and not for every state."""
    message = "the claim is false: V grows at a state in the claimed set"
    if V is not None and V.reach(state[None])[0] < 1 - 1e-4:
        message += (
            "; V passes 1 between the origin and that state, but the whole of V ≤ 1 counts, far pieces too"
        )
    return Judgement("refuted", message, counterexample=state)


def _share(certificate: Certificate | None, claimed: float) -> float:
    return certificate.radius / claimed if certificate and certificate.radius else 0.0


class _PluginProvers:
    """Checks what the provers of plugins offer, and keeps what went wrong for the message."""

    def __init__(self, system: System, candidate: Candidate, claimed: float, solve: Solver) -> None:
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
