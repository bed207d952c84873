"""`verify`: checks a certificate and says what it proves."""

from __future__ import annotations

import dataclasses
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from roaflow.checker.certificate import Certificate, check
from roaflow.checker.claims import Regional
from roaflow.checker.finite import finite_certificate
from roaflow.checker.witnesses.corners import parts_of
from roaflow.checker.witnesses.lossless import NotLossless
from roaflow.support.errors import CertificateError, ProofError
from roaflow.support.files import PathLike
from roaflow.support.formatting import printable, round_down, round_up
from roaflow.support.spelling import for_stdout
from roaflow.systems.describing import describe_difference, describe_energy, describe_equilibrium
from roaflow.systems.family import Family, describe_ranges
from roaflow.systems.system import System
from roaflow.systems.totals import on_leaf

NOT_GLOBAL = "the global claim is not proved, as φ is not lossless to rounding"
ROUNDED_CORNERS = "the corners' coefficients are rounded to float64"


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

    @property
    def system(self) -> System:
        return self.certificate.system

    @property
    def radius(self) -> float | None:
        return self.certificate.radius

    @property
    def status(self) -> str:
        return "global" if self.certificate.is_global else "verified"

    @property
    def statement(self) -> str:
        if not isinstance(family := self.system, Family):
            return self._claim
        scope = f"every mixture of its {len(family.corners)} corners, even one that changes with time"
        if self.matches_model:
            scope = describe_ranges(family.ranges)
        return f"{self._claim}; this holds for {scope}; {ROUNDED_CORNERS}"

    @property
    def _claim(self) -> str:
        if isinstance(claim := self.certificate.claim, Regional):
            return (f"{NOT_GLOBAL}; " if self.was_cut_down else "") + (
                f"every state with |x| ≤ {round_down(claim.radius, 6)} returns to the equilibrium, "
                f"and stays within |x| ≤ {round_up(claim.peak)}"
            )
        if self.finite_radius is None:
            return "every state returns to the equilibrium"
        return (
            "every state returns to the equilibrium for the nearest exactly lossless φ, but the given φ is "
            f"lossless only to rounding (relative distance {round_up(self.distance, 2)}); for the "
            f"coefficients as given, the proved radius is {round_down(self.finite_radius)}"
        )

    def __repr__(self) -> str:
        system, leaf = self.system, self.system.reading.leaf
        source = "" if self.matches_model else "labelled "
        lines = [
            f"{self.status}: {self.statement}",
            f"norm: {describe_energy(system) or 'Euclidean'}",
            *([f"{source}norm in the full model: {leaf.description}"] if leaf else []),
            *([f"V: {remark}"] if (remark := parts_of(self.certificate.witness)[0].remark) else []),
            f"equilibrium: {source}{describe_equilibrium(system.model_equilibrium)}",
            f"system: {system.n} states, {source or 'matches '}{system.label}",
            f"coefficients: sha256 {system.fingerprint}",
            *(f"{source}note: {note}" for note in system.reading.notes),
        ]
        return for_stdout("\n".join(map(printable, lines)))


def verify(certificate: Certificate | PathLike | dict[str, Any], system: System | None = None) -> Verdict:
    """Check a certificate in exact arithmetic.

    The proof is about the coefficients in the certificate, whatever name it gives them. Pass
    `system` to require that they and the equilibrium are that system's, bit for bit. The verdict
    then carries that system's labels. For a range, it must be the same `Family`, corner for corner.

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
    if system is not None:
        system = system if system.n == certificate.system.n else on_leaf(system)
        _require_same_model(certificate.system, system)
        certificate = dataclasses.replace(certificate, system=system)
    try:
        distance, finite_radius = check(certificate) or (0.0, None)
    except NotLossless as failure:
        if not failure.flux.passed_the_first_rule():
            raise
        finite = finite_certificate(certificate.system, certificate.P, failure.flux)
        return Verdict(finite, 0.0, was_cut_down=True, matches_model=system is not None)
    return Verdict(certificate, distance, finite_radius, matches_model=system is not None)


def _require_same_model(certified: System, model: System) -> None:
    if getattr(certified, "ranges", None) != getattr(model, "ranges", None):
        raise ProofError(f"the ranges of the certificate, {certified.label}, are not those of {model.label}")
    if len(certified.corners) != len(model.corners):
        raise ProofError(
            f"the certificate has {len(certified.corners)} corners, where its model has {len(model.corners)}"
        )
    for ours, theirs in zip(certified.corners, model.corners, strict=True):
        if ours.fingerprint != theirs.fingerprint:
            raise ProofError(
                f"the certificate's coefficients are not those of {theirs.label}: "
                + describe_difference(ours, theirs)
            )
    stated, actual = certified.model_equilibrium, model.model_equilibrium
    if stated.shape != actual.shape:
        raise ProofError(
            f"the certificate's equilibrium is not that of {model.label}: it has {len(stated)} states"
        )
    if not np.array_equal(stated, actual):
        index, states = int(np.argmax(stated != actual)), model.model_states
        raise ProofError(
            f"the certificate's equilibrium is not that of {model.label}: it has {states[index]} = "
            f"{stated[index]}, and the model has {actual[index]}"
        )
