"""Decides what a method's candidate is worth: proved, refuted, or neither."""

import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from roaflow.api.kinds import kind_of
from roaflow.api.result import Status
from roaflow.api.verifying import Certificate, verify_offer
from roaflow.core.check.proof import Proof
from roaflow.core.model.boxed_function import BoxedFunction
from roaflow.core.model.lyapunov import PolynomialFunction, QuadraticFunction
from roaflow.core.model.subject import Subject
from roaflow.core.parts.candidate import Candidate
from roaflow.core.parts.interfaces import Prover
from roaflow.core.parts.registry import registry
from roaflow.core.parts.volume import volume_of
from roaflow.core.words.theorem import NOT_GLOBAL, Theorem
from roaflow.solvers.program import Solver
from roaflow.support.arrays import Array
from roaflow.support.errors import CertificateError, InputError, NoCandidate, ProofError, describe_exception

_NEARLY_ALL = 0.995


class Judgement(NamedTuple):
    """The fields of a `Result` that the proof decides, with the `fault` of any prover that raised."""

    status: Status
    message: str = ""
    certificate: Certificate | None = None
    claimed_radius: float | None = None
    counterexample: Array | None = None
    finite_radius: float | None = None
    fault: str = ""
    theorem: Theorem | None = None


def judge(subject: Subject, candidate: Candidate, solve: Solver, provers: Sequence[Prover] = ()) -> Judgement:
    """Ask each prover that takes the claim, until nearly all of it is proved. By default all are asked."""
    try:
        candidate = kind_of(subject).posed(candidate, subject)
    except InputError as error:
        return Judgement("failed", str(error))
    known = provers or registry().parts("prover")
    asked = [each for prover in known for each in prover.among(known) if each.takes(subject, candidate)]
    if not asked:
        return Judgement("failed", _describe_no_prover(subject, candidate))
    claimed = math.inf if candidate.is_global else candidate.claimed_radius(subject)
    if not (candidate.is_global or 0 < claimed < math.inf):
        return Judgement("failed", "the set V ≤ 1 of the method's V has no finite radius")
    offers = _Offers(subject, candidate, claimed)
    with np.errstate(all="ignore"):
        for prover in asked:
            if offers.share < _NEARLY_ALL:
                offers.ask(prover, solve)
        found = offers.conclusion(asked)
    return found._replace(
        claimed_radius=None if candidate.is_global else claimed, fault="; ".join(offers.faults)
    )


def _describe_no_prover(subject: Subject, candidate: Candidate) -> str:
    if not isinstance(candidate.V, PolynomialFunction | QuadraticFunction) and subject.dimension < math.inf:
        return f"no prover takes a {type(candidate.V).__name__}; use a PolynomialFunction"
    return f"the method gave no certificate, and no prover finds one for {subject.kind} from V alone"


def judgement_of(theorem: Theorem) -> Judgement:
    if not theorem.certificate.is_global:
        return Judgement("verified", "", theorem.certificate, theorem=theorem)
    return Judgement(
        "global", theorem.statement, theorem.certificate, finite_radius=theorem.finite_radius, theorem=theorem
    )


def extent_of(certificate: Proof | None, goal: str = "radius") -> float:
    """Return its radius or its volume, which is infinite for a global one; or 0."""
    if certificate is None or certificate.radius is None:
        return 0.0 if certificate is None else math.inf
    return (volume_of(certificate.V) or 0.0) if goal == "volume" else certificate.radius


class _Offers:
    """Checks what provers offer. It keeps the best, and what went wrong for the message."""

    def __init__(self, subject: Subject, candidate: Candidate, claimed: float) -> None:
        self._subject, self._candidate, self._claimed = subject, candidate, claimed
        self._best = Judgement("unproved", "no witness was found")
        self._counts_far_pieces = kind_of(subject).counts_far_pieces(subject)
        self._objections: list[str] = []
        self.faults: list[str] = []

    @property
    def share(self) -> float:
        proved = extent_of(self._best.certificate)
        if proved and not self._subject.has_equilibrium:  # a trap's method claims no radius to fall short of
            return 1.0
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

    def _accept(self, theorem: Theorem) -> None:
        if theorem.system.kind != self._subject.kind:
            raise ProofError("it makes another kind of claim")
        if extent_of(theorem.certificate) > self._claimed:
            raise ProofError("it is for more than the method claimed")
        if extent_of(theorem.certificate) > extent_of(self._best.certificate):
            self._best = judgement_of(theorem)

    @property
    def _leaves_out_far_pieces(self) -> bool:
        """For a polynomial system the claim is about all of ``V ≤ 1``, and boxes prove only its near part."""
        proved = getattr(self._best.certificate, "V", None)
        is_narrowed = isinstance(proved, BoxedFunction) and not isinstance(self._candidate.V, BoxedFunction)
        return is_narrowed and self._counts_far_pieces

    def conclusion(self, provers: Sequence[Prover]) -> Judgement:
        found = self._best
        if self.share >= _NEARLY_ALL and not self._leaves_out_far_pieces:
            return found
        refutations = [*filter(None, (each.refutation(self._subject, self._candidate) for each in provers))]
        if self.share >= _NEARLY_ALL and not refutations:
            return found
        remarks = [each.remark for each in refutations if each.remark]
        if refutations and found.certificate and not self._counts_far_pieces:
            partly = (
                f"only {self.share:.1%} of the claimed radius could be proved, as V grows in the claimed set"
            )
            found = found._replace(message="; ".join([partly, *remarks]), counterexample=refutations[0].state)
        elif refutations:
            false = "the claim is false: V grows at a state in the claimed set"
            found = Judgement("refuted", "; ".join([false, *remarks]), counterexample=refutations[0].state)
        elif found.certificate:
            partly = f"only {self.share:.1%} of the claimed radius could be proved"
            found = found._replace(message=NOT_GLOBAL if self._candidate.is_global else partly)
        obstacles = filter(None, (each.obstacle(self._subject, self._candidate) for each in provers))
        reasons = dict.fromkeys([found.message, *obstacles, *self._objections])
        return found._replace(message="; ".join(reasons))
