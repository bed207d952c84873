"""`verify`: checks a certificate and says what it proves."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from roaflow.core.check.proof import Certificate, check
from roaflow.core.check.proved import Proved
from roaflow.core.model.subject import Subject
from roaflow.core.read.matching import Matching
from roaflow.ode.check.formats import kind_of
from roaflow.ode.check.witnesses.lossless import NotLossless
from roaflow.ode.model.system import finite_only
from roaflow.ode.read.as_typed import NOT_AS_TYPED, holds_as_typed
from roaflow.ode.read.cutting_down import finite_certificate
from roaflow.ode.read.read_back import Mismatch
from roaflow.ode.words.statement import Statement
from roaflow.support.errors import CertificateError, ProofError, TooLargeError
from roaflow.support.files import PathLike
from roaflow.support.formatting import printable
from roaflow.support.memory import usable_memory
from roaflow.support.spelling import for_stdout


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a certificate was found to prove.

    Attributes
    ----------
    distance
        In a global proof for a φ that is lossless only to rounding, the largest share of a
        monomial's terms that fails to cancel. It is 0 for every other proof.
    finite_radius : in such a proof, the radius that is proved for the coefficients as given.
    was_cut_down : the file claimed global stability, and `certificate` is the part of that which is true.
    matches_model : the labels are those of a model that the certificate was checked against.
    """

    certificate: Certificate
    distance: float
    finite_radius: float | None = None
    was_cut_down: bool = False
    matches_model: bool = False

    @classmethod
    def of(cls, certificate: Certificate, proved: Proved, matches_model: bool) -> Verdict:
        distance, finite_radius = proved.rounding or (0.0, None)
        verdict = cls(certificate, distance, finite_radius, proved.was_cut_down, matches_model)
        vars(verdict)["proved"] = proved
        return verdict

    @cached_property
    def proved(self) -> Proved:
        """What the check returned. Every word comes from that, even in a verdict that was built by hand."""
        return check(self.certificate)

    @property
    def system(self) -> Subject:
        subject: Subject = self.proved.subject
        return subject

    @property
    def radius(self) -> float | None:
        return getattr(self.proved.claim, "radius", None)

    @property
    def wording(self) -> Statement:
        statement: Statement = kind_of(self.system).statement(self.proved, self.matches_model)
        return statement

    @property
    def status(self) -> str:
        return self.wording.status

    @property
    def statement(self) -> str:
        return self.wording.text

    def __repr__(self) -> str:
        return str(self.wording)


def verify(certificate: Certificate | PathLike | dict[str, Any], system: Subject | None = None) -> Verdict:
    """Check a certificate in exact arithmetic, or for a channel flow in ball arithmetic.

    The proof is about the coefficients in the certificate, whatever name it gives them. Pass `system` to
    require that it holds for that system, whose labels the verdict then carries. Its coefficients and its
    equilibrium must be the certificate's but for rounding, and the check is then run on the system's own.
    Any expressions that it was read from are evaluated on the proved set, and must agree.

    Raises
    ------
    CertificateError : the certificate is malformed.
    ProofError : a condition of the proof fails; the message names it.
    """
    certificate = _as_stored(certificate)
    if system is None:
        return _checked(certificate, None)
    matching = _matching(certificate, system)
    try:
        matching.require_same()
    except ProofError as difference:
        with np.errstate(all="ignore"):
            if not matching.could_be_rounding():
                raise
        try:
            return _held_for_the_model(matching)
        except (ProofError, CertificateError) as failure:
            return _held_for_its_own_numbers(matching, f"{difference}; for the model's own, {failure}")
    return _held_for_the_model(matching)


def verify_offer(certificate: Certificate, subject: Subject) -> Verdict:
    """Check a certificate that must be about the very numbers of this subject. It is not yet read back."""
    matching = _matching(_as_stored(certificate), subject)
    matching.require_same()
    return _checked(matching.certificate, matching.model)


def read_back(certificate: Certificate, model: Subject | None = None) -> None:
    """Raise `Mismatch` unless a checked certificate agrees with what its subject or `model` came from."""
    _matching(certificate, model or certificate.system).read_back(certificate)


def describe_certificate(certificate: Certificate) -> str:
    try:
        own = _as_stored(certificate)
        return repr(Verdict.of(own, _check_within_memory(own), matches_model=False))
    except (CertificateError, ProofError) as error:
        return for_stdout(printable(f"a certificate that does not prove its claim: {error}"))


def _matching(certificate: Certificate, model: Subject) -> Matching:
    matching: Matching = kind_of(certificate.system).matching(certificate, model)
    return matching


def _check_within_memory(certificate: Certificate) -> Proved:
    if (needed := certificate.witness.memory_needed(certificate.V)) and needed > usable_memory():
        raise TooLargeError(f"checking this certificate needs about {needed / 2**30:.1f} GiB of memory")
    return check(certificate)


def _as_stored(certificate: Certificate | PathLike | dict[str, Any]) -> Certificate:
    """Go through the format, so that an object built by hand meets the same checks as a file."""
    if isinstance(certificate, Certificate | dict):
        return Certificate.from_dict(certificate if isinstance(certificate, dict) else certificate.to_dict())
    if isinstance(certificate, str | os.PathLike):
        return Certificate.load(certificate)
    raise CertificateError(f"expected a certificate or its path, not {certificate!r}")


def _checked(certificate: Certificate, model: Subject | None) -> Verdict:
    """Run the check on the numbers of any `model`, in place of the certificate's own."""
    matches_model = model is not None
    if model is not None:
        certificate = dataclasses.replace(certificate, system=model)
    try:
        proved = _check_within_memory(certificate)
        if holds_as_typed(certificate):
            return Verdict.of(certificate, proved, matches_model)
        if not (certificate.is_global and certificate.P is not None):
            raise ProofError(NOT_AS_TYPED)
    except NotLossless as failure:
        if not failure.flux.passed_the_first_rule():
            raise
    finite = finite_certificate(finite_only(certificate.system, "this proof"), certificate.P)
    return Verdict.of(finite, dataclasses.replace(check(finite), was_cut_down=True), matches_model)


def _held_for_the_model(matching: Matching) -> Verdict:
    verdict = _checked(matching.certificate, matching.model)
    try:
        matching.read_back(verdict.certificate)
    except Mismatch:
        for model in matching.other_roundings():
            with contextlib.suppress(ProofError):
                matching.read_back((verdict := _checked(matching.certificate, model)).certificate)
                return verdict
        raise
    return verdict


def _held_for_its_own_numbers(matching: Matching, refusal: str) -> Verdict:
    """A witness may not carry over, as when two functions are now known for one. Samples must then decide."""
    if (own := matching.relabelled()) is None:
        raise ProofError(refusal)
    verdict = _checked(matching.certificate, own)
    try:
        matching.read_back(verdict.certificate)
    except Mismatch as mismatch:
        raise ProofError(
            f"{mismatch}. The certificate's numbers had lost digits to rounding, "
            "and its proof does not hold for the true ones"
        ) from None
    return verdict
