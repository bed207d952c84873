"""`Certificate`, which is a proof that can be stored, and `verify`, which says what one proves."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import os
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from roaflow.api.kinds import all_formats, kind_of
from roaflow.core.check.formats import document_in
from roaflow.core.check.proof import Proof
from roaflow.core.model.subject import Subject
from roaflow.core.read.matching import Matching, Mismatch
from roaflow.core.words.theorem import Theorem
from roaflow.support.errors import CertificateError, ProofError, TooLargeError
from roaflow.support.files import PathLike
from roaflow.support.formatting import printable
from roaflow.support.memory import usable_memory
from roaflow.support.saving import write_atomically
from roaflow.support.spelling import for_stdout
from roaflow.support.warning import warn


class Certificate(Proof[Any]):
    """A `claim` about the Lyapunov function `V` of a `system`, and the `witness` that proves it.

    Reading one checks nothing of its proof. `verify` does that, and so does printing it.
    """

    def __repr__(self) -> str:
        try:
            return repr(verify(self))
        except (CertificateError, ProofError) as error:
            return for_stdout(printable(f"a certificate that does not prove its claim: {error}"))

    def contains(self, x: Any, *, absolute: bool = False) -> Any:
        """Do as `Result.contains` does. The first call checks the proof, and raises `ProofError` if it fails.

        For a trap, say whether `x`, measured from its centre, is proved to end in the ball.
        """
        theorem = self._theorem
        return is_in_set(theorem.certificate, x, absolute, theorem.finite_radius, theorem.statement)

    @cached_property
    def _theorem(self) -> Theorem:
        return verify(self)

    def to_dict(self) -> dict[str, Any]:
        return kind_of(self.system).formats.encode(self)

    @classmethod
    def from_dict(cls, document: Any) -> Certificate:
        """Raises `CertificateError` if the document is malformed."""
        return cls(*all_formats().decode(document).parts)

    def save(self, path: PathLike) -> None:
        write_atomically(path, json.dumps(self.to_dict(), allow_nan=False) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> Certificate:
        return cls.from_dict(document_in(path))


def verify(certificate: Proof | PathLike | dict[str, Any], system: Subject | None = None) -> Theorem:
    """Check a certificate in exact arithmetic, or for a channel flow in ball arithmetic.

    The proof is about the coefficients in the certificate, whatever name it gives them. Pass `system` to
    require that it holds for that system, whose labels the theorem then carries. Its coefficients and its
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


def is_in_set(proof: Proof, x: Any, absolute: bool, finite_radius: float | None, caveat: str) -> Any:
    """Answer for a checked proof. Past any `finite_radius`, warn with the `caveat`."""
    found = kind_of(proof.system).position(proof, x, absolute)
    if finite_radius is not None and found.squared_norm > Fraction(finite_radius) ** 2:
        warn(f"the answer rests on rounding: {caveat}")
    return found.is_in_set


def verify_offer(certificate: Proof, subject: Subject) -> Theorem:
    """Check a certificate that must be about the very numbers of this subject. It is not yet read back."""
    matching = _matching(_as_stored(certificate), subject)
    matching.require_same()
    return _checked(matching.certificate, matching.model)


def read_back(certificate: Proof, model: Subject | None = None) -> None:
    """Raise `Mismatch` unless a checked certificate agrees with what its subject or `model` came from."""
    _matching(certificate, model or certificate.system).read_back(certificate)


def _as_stored(certificate: Proof | PathLike | dict[str, Any]) -> Certificate:
    """Go through the format, so that an object built by hand meets the same checks as a file."""
    if isinstance(certificate, Proof):
        certificate = kind_of(certificate.system).formats.encode(certificate)
    if isinstance(certificate, dict):
        return Certificate.from_dict(certificate)
    if isinstance(certificate, str | os.PathLike):
        return Certificate.load(certificate)
    raise CertificateError(f"expected a certificate or its path, not {certificate!r}")


def _matching(proof: Proof, model: Subject) -> Matching:
    return kind_of(proof.system).matching(proof, model)


def _checked(proof: Proof, model: Subject | None) -> Theorem:
    """Run the check on the numbers of any `model`, in place of the proof's own."""
    kind = kind_of(proof.system)
    if (needed := proof.witness.memory_needed(proof.V)) and needed > usable_memory():
        raise TooLargeError(f"checking this certificate needs about {needed / 2**30:.1f} GiB of memory")
    proof, proved = kind.checked(proof if model is None else dataclasses.replace(proof, system=model))
    return kind.theorem(Certificate(*proof.parts), proved, model is not None)


def _held_for_the_model(matching: Matching) -> Theorem:
    theorem = _checked(matching.certificate, matching.model)
    try:
        matching.read_back(theorem.certificate)
    except Mismatch:
        for model in matching.other_roundings():
            with contextlib.suppress(ProofError):
                matching.read_back((theorem := _checked(matching.certificate, model)).certificate)
                return theorem
        raise
    return theorem


def _held_for_its_own_numbers(matching: Matching, refusal: str) -> Theorem:
    """A witness may not carry over, as when two functions are now known for one. Samples must then decide."""
    if (own := matching.relabelled()) is None:
        raise ProofError(refusal)
    theorem = _checked(matching.certificate, own)
    try:
        matching.read_back(theorem.certificate)
    except Mismatch as mismatch:
        raise ProofError(
            f"{mismatch}. The certificate's numbers had lost digits to rounding, "
            "and its proof does not hold for the true ones"
        ) from None
    return theorem
