"""Decides what a method's candidate is worth: proved, refuted, or neither."""

from __future__ import annotations

import contextlib
import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from roaflow.analysis.result import Status
from roaflow.checker.certificate import Certificate
from roaflow.checker.limits.witnesses import LimitsWitness
from roaflow.checker.statement import NOT_GLOBAL
from roaflow.checker.verdict import Verdict, verify_offer
from roaflow.lmi.program import Solver
from roaflow.parts.candidate import Candidate
from roaflow.parts.fitting import fitted
from roaflow.parts.interfaces import Prover
from roaflow.parts.registry import registry
from roaflow.proof.limits import limit_proofs
from roaflow.support.errors import CertificateError, InputError, NoCandidate, ProofError, describe_exception
from roaflow.systems.fences import fenced
from roaflow.systems.lyapunov import PolynomialFunction
from roaflow.systems.subject import Subject
from roaflow.systems.system import Array

_NEARLY_ALL = 0.995
_SHARES = (1.0, 0.995, 0.9, 0.6, 0.2)  # of the level at which a set seems to fit its limits


class Judgement(NamedTuple):
    """The fields of a `Result` that the proof decides, and the `fault` of any prover that raised."""

    status: Status
    message: str = ""
    certificate: Certificate | None = None
    claimed_radius: float | None = None
    counterexample: Array | None = None
    finite_radius: float | None = None
    fault: str = ""


def judge(subject: Subject, candidate: Candidate, solve: Solver, provers: Sequence[Prover] = ()) -> Judgement:
    """Ask each prover that takes the claim, until nearly all of it is proved. By default all are asked."""
    try:
        candidate = candidate.posed_for(subject)
    except InputError as error:
        return Judgement("failed", str(error))
    if subject.limits and subject.degree < math.inf:  # functions bring their own limits, and evidence for all
        return _within_limits(subject, candidate, solve, provers)
    if not (
        provers := [each for each in provers or registry().parts("prover") if each.takes(subject, candidate)]
    ):
        return Judgement(
            "failed", f"no prover takes a {type(candidate.V).__name__}; use a PolynomialFunction"
        )
    claimed = math.inf if candidate.is_global else candidate.claimed_radius(subject)
    if not (candidate.is_global or 0 < claimed < math.inf):
        return Judgement("failed", "the set V ≤ 1 of the method's V has no finite radius")
    hearing = _Hearing(subject, candidate, claimed)
    with np.errstate(all="ignore"):
        for prover in provers:
            if hearing.share < _NEARLY_ALL:
                hearing.ask(prover, solve)
        found = hearing.conclusion(provers)
    return found._replace(
        claimed_radius=None if candidate.is_global else claimed, fault="; ".join(hearing.faults)
    )


def _within_limits(system: Any, candidate: Candidate, solve: Solver, provers: Sequence[Prover]) -> Judgement:
    """Cut the set to fit, prove it as any other, and then prove the limits. If that fails, cut it further."""
    bare = fenced(system)
    for share in _SHARES:
        try:
            cut = fitted(candidate, bare.reading.fences, share)
        except np.linalg.LinAlgError:
            return Judgement("failed", "the method's V is not positive near the equilibrium")
        if (found := judge(bare, cut, solve, provers)).certificate is None:
            return found
        inner = found.certificate
        is_its_own = (
            isinstance(cut.V, PolynomialFunction) and cut.V.to_dict() == getattr(inner.V, "to_dict", dict)()
        )
        known = getattr(cut.evidence, "limits", ()) if is_its_own else ()
        with contextlib.suppress(ProofError):
            if proofs := limit_proofs(inner.V, bare.reading.fences, known, solve):
                offer = replace(inner, system=system, witness=LimitsWitness(inner.witness, proofs))
                remark = f"the limits could be proved only at {share:.0%} of the level that seemed to fit" * (
                    share < 0.99
                )
                message = "; ".join(filter(None, [found.message, remark]))
                return found._replace(certificate=verify_offer(offer, system).certificate, message=message)
    return Judgement("unproved", "no witness was found for the limits", claimed_radius=found.claimed_radius)


def judgement_of(verdict: Verdict) -> Judgement:
    if not verdict.certificate.is_global:
        return Judgement("verified", "", verdict.certificate)
    return Judgement("global", verdict.statement, verdict.certificate, finite_radius=verdict.finite_radius)


def extent_of(certificate: Certificate | None) -> float:
    """Its radius, which is infinite for a global one; or 0."""
    return 0.0 if certificate is None else certificate.radius or math.inf


class _Hearing:
    """Checks what provers offer. It keeps the best, and what went wrong for the message."""

    def __init__(self, subject: Subject, candidate: Candidate, claimed: float) -> None:
        self._subject, self._candidate, self._claimed = subject, candidate, claimed
        self._best = Judgement("unproved", "no witness was found")
        self._objections: list[str] = []
        self.faults: list[str] = []

    @property
    def share(self) -> float:
        proved = extent_of(self._best.certificate)
        return 1.0 if proved == self._claimed else proved / self._claimed

    def ask(self, prover: Prover, solve: Solver) -> None:
        """Take its first offer that passes. Only if none does are the rejections of interest."""
        rejections = []
        try:
            for offer in prover.certificates(self._subject, self._candidate, solve):
                try:
                    return self._accept(verify_offer(offer, self._subject))
                except (ProofError, CertificateError) as error:
                    rejections.append(f"a certificate from the prover {prover.name} was rejected: {error}")
        except NoCandidate as reason:
            rejections.append(str(reason))
        except Exception as error:
            logging.getLogger("roaflow").debug("the prover %s raised", prover.name, exc_info=True)
            self.faults.append(f"the prover {prover.name} raised {describe_exception(error)}")
        self._objections += rejections

    def _accept(self, verdict: Verdict) -> None:
        if verdict.system.kind != self._subject.kind:
            raise ProofError("it makes another kind of claim")
        if extent_of(verdict.certificate) > self._claimed:
            raise ProofError("it is for more than the method claimed")
        if extent_of(verdict.certificate) > extent_of(self._best.certificate):
            self._best = judgement_of(verdict)

    def conclusion(self, provers: Sequence[Prover]) -> Judgement:
        found = self._best
        if self.share >= _NEARLY_ALL:
            return found
        refutations = (each.refutation(self._subject, self._candidate) for each in provers)
        if refutation := next(filter(None, refutations), None):
            false = ["the claim is false: V grows at a state in the claimed set", refutation.remark]
            found = Judgement("refuted", "; ".join(filter(None, false)), counterexample=refutation.state)
        elif found.certificate:
            partly = f"only {self.share:.1%} of the claimed radius could be proved"
            found = found._replace(message=NOT_GLOBAL if self._candidate.is_global else partly)
        return found._replace(message="; ".join(dict.fromkeys([found.message, *self._objections])))
