"""`verify`: checks a certificate and says what it proves."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

from roaflow.errors import CertificateError, ProofError
from roaflow.files import PathLike
from roaflow.formatting import printable, round_down, round_up
from roaflow.proof.certificate import Certificate
from roaflow.proof.checker import check
from roaflow.system import QuadraticSystem


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a certificate was found to prove.

    `distance` is how far, relative to the largest coefficient, a global proof had to move ``S`` to
    make it exactly lossless. It is 0 for every other proof.
    """

    certificate: Certificate
    distance: float

    @property
    def system(self) -> QuadraticSystem:
        return self.certificate.system

    @property
    def radius(self) -> float | None:
        return self.certificate.radius

    @property
    def status(self) -> str:
        return "global" if self.radius is None else "verified"

    @property
    def statement(self) -> str:
        radius, peak = self.radius, self.certificate.peak
        if radius is not None and peak is not None:
            return (
                f"every state with |x| ≤ {round_down(radius, 6)} returns to the equilibrium, "
                f"and stays within |x| ≤ {round_up(peak)}"
            )
        caveat = f", for the nearest exactly lossless φ (relative distance {round_up(self.distance, 2)})"
        return "every state returns to the equilibrium" + (caveat if self.distance else "")

    def __repr__(self) -> str:
        return (
            f"{self.status}: {self.statement}\n"
            f"system: {self.system.n} states, labelled {printable(self.system.label)}\n"
            f"coefficients: sha256 {self.system.fingerprint}"
        )


def verify(
    certificate: Certificate | PathLike | dict[str, Any], system: QuadraticSystem | None = None
) -> Verdict:
    """Check a certificate in exact arithmetic.

    The proof is about the coefficients in the certificate, whatever name it gives them. Pass
    `system` to require that they are that system's, bit for bit.

    Raises
    ------
    CertificateError : the certificate is malformed.
    ProofError : a condition of the proof fails; the message names it.
    """
    if isinstance(certificate, Certificate):
        # Through the format, so that an object built by hand meets the same checks as a file.
        certificate = certificate.to_dict()
    if isinstance(certificate, dict):
        certificate = Certificate.from_dict(certificate)
    elif isinstance(certificate, str | os.PathLike):
        certificate = Certificate.load(certificate)
    else:
        raise CertificateError(f"expected a certificate or its path, not {certificate!r}")
    if system is not None and system.fingerprint != certificate.system.fingerprint:
        raise ProofError(f"the certificate's coefficients are not those of {system.label}")
    return Verdict(certificate, check(certificate))
