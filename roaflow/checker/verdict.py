"""`verify`: checks a certificate and says what it proves."""

from __future__ import annotations

import dataclasses
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from roaflow.checker.certificate import Certificate, check, statement_of
from roaflow.checker.claims import Trapped
from roaflow.checker.finite import finite_certificate
from roaflow.checker.matching import (
    could_be_rounding,
    differ_in_last_bits,
    posed_like,
    require_same,
    with_the_labels_of,
)
from roaflow.checker.proved import Proved
from roaflow.checker.readback.comparing import Mismatch, read_back
from roaflow.checker.statement import Statement
from roaflow.checker.witnesses.lossless import NotLossless
from roaflow.support.errors import CertificateError, ProofError
from roaflow.support.files import PathLike
from roaflow.systems.channel import ChannelFlow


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
    def system(self) -> Any:
        return self.proved.subject

    @property
    def radius(self) -> float | None:
        return getattr(self.proved.claim, "radius", None)

    @property
    def wording(self) -> Statement:
        return statement_of(self.proved, self.matches_model)

    @property
    def status(self) -> str:
        return self.wording.status

    @property
    def statement(self) -> str:
        return self.wording.text

    def __repr__(self) -> str:
        return str(self.wording)


def verify(certificate: Certificate | PathLike | dict[str, Any], system: Any = None) -> Verdict:
    """Check a certificate in exact arithmetic, or for a channel flow in ball arithmetic.

    The proof is about the coefficients in the certificate, whatever name it gives them. Pass `system` to
    require that it holds for that system, whose labels the verdict then carries. Its coefficients and its
    equilibrium must be the certificate's, but for rounding where they were computed from a model. Any
    expressions that it was read from are evaluated on the proved set, and must agree.

    Raises
    ------
    CertificateError : the certificate is malformed.
    ProofError : a condition of the proof fails; the message names it.
    """
    certificate = _as_stored(certificate)
    if system is None:
        return _checked(certificate, None)
    model = posed_like(certificate, system)
    try:
        require_same(certificate.system, model)
    except ProofError as difference:
        if not could_be_rounding(certificate, model):
            raise
        try:
            return _held_for(certificate, model)
        except (ProofError, CertificateError) as failure:
            return _on_its_own_numbers(certificate, model, f"{difference}; for the model's own, {failure}")
    return _held_for(certificate, model)


def verify_offer(certificate: Certificate, subject: Any) -> Verdict:
    """Check a certificate that must be about the very numbers of this subject. It is not yet read back."""
    certificate = _as_stored(certificate)
    require_same(certificate.system, model := posed_like(certificate, subject))
    return _checked(certificate, model)


def _as_stored(certificate: Certificate | PathLike | dict[str, Any]) -> Certificate:
    """Go through the format, so that an object built by hand meets the same checks as a file."""
    if isinstance(certificate, Certificate | dict):
        return Certificate.from_dict(certificate if isinstance(certificate, dict) else certificate.to_dict())
    if isinstance(certificate, str | os.PathLike):
        return Certificate.load(certificate)
    raise CertificateError(f"expected a certificate or its path, not {certificate!r}")


def _checked(certificate: Certificate, model: Any) -> Verdict:
    """Run the check on the numbers of any `model`, in place of the certificate's own."""
    if matches_model := model is not None:
        certificate = dataclasses.replace(certificate, system=model)
    try:
        return Verdict.of(certificate, check(certificate), matches_model)
    except NotLossless as failure:
        if not failure.flux.passed_the_first_rule():
            raise
        finite = finite_certificate(certificate.system, certificate.P, failure.flux)
        return Verdict.of(finite, dataclasses.replace(check(finite), was_cut_down=True), matches_model)


def _held_for(certificate: Certificate, model: Any) -> Verdict:
    verdict = _checked(certificate, model)
    try:
        read_back(verdict.certificate)
    except Mismatch as mismatch:
        if not isinstance(certificate.claim, Trapped):
            raise
        try:  # about its centre, the equations may keep the digits that a small ball needs
            verdict = _checked(certificate, model.about(np.array(certificate.claim.centre)))
        except ProofError:
            raise mismatch from None
        read_back(verdict.certificate)
    return verdict


def _on_its_own_numbers(certificate: Certificate, model: Any, refusal: str) -> Verdict:
    """A witness may not carry over, as when two functions are now known for one. Samples must then decide."""
    if isinstance(model, ChannelFlow):
        raise ProofError(refusal)
    verdict = _checked(certificate, with_the_labels_of(certificate.system, model))
    try:
        read_back(verdict.certificate, model)
    except Mismatch as mismatch:
        raise ProofError(
            f"{mismatch}. The certificate's numbers had lost digits to rounding, "
            "and its proof does not hold for the true ones"
        ) from None
    if certificate.radius is None and not differ_in_last_bits(certificate.system, model):
        raise ProofError(refusal)  # no samples can stand for every state
    return verdict
