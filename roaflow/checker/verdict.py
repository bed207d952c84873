"""`verify`: checks a certificate and says what it proves."""

from __future__ import annotations

import dataclasses
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from roaflow.checker.certificate import Certificate, check, statement_of
from roaflow.checker.finite import finite_certificate
from roaflow.checker.proved import Proved
from roaflow.checker.statement import Statement
from roaflow.checker.witnesses.lossless import NotLossless
from roaflow.support.errors import CertificateError, ProofError
from roaflow.support.files import PathLike
from roaflow.systems.describing import describe_difference
from roaflow.systems.forced import ForcedSystem
from roaflow.systems.system import System
from roaflow.systems.totals import on_leaf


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
        certificate = dataclasses.replace(certificate, system=_as_certified(certificate.system, system))
    try:
        return Verdict.of(certificate, check(certificate), system is not None)
    except NotLossless as failure:
        if not failure.flux.passed_the_first_rule():
            raise
        finite = finite_certificate(certificate.system, certificate.P, failure.flux)
        return Verdict.of(finite, dataclasses.replace(check(finite), was_cut_down=True), system is not None)


def _as_certified(certified: Any, model: Any) -> Any:
    """The model, with the certificate's totals held. It must be what the certificate is about."""
    if isinstance(certified, ForcedSystem) and isinstance(model, System | ForcedSystem):
        model = ForcedSystem.of(model)
        _require_same_model(certified.unforced, model.unforced)
        if certified.fingerprint != model.fingerprint:
            raise ProofError(f"the certificate's constant terms are not those of {model.label}")
        return model
    if certified.kind != model.kind:
        raise ProofError(f"the certificate is for {certified.kind}, and {model.label} is not one")
    if isinstance(model, System):
        model = model if model.n == certified.n else on_leaf(model)
        model = _with_the_limits_of(certified, model)
        _require_same_model(certified, model)
        return model
    for name in ("Re", "Lx", "Lz", "U"):
        if (stated := getattr(certified, name)) != (actual := getattr(model, name)):
            raise ProofError(f"the certificate has {name} = {stated}, and {model.label} has {actual}")
    return model


def _with_the_limits_of(certified: System, model: System) -> System:
    """A certificate may prove more limits than its model has, but no fewer."""
    for limit in model.limits:
        if limit.data not in [each.data for each in certified.limits]:
            raise ProofError(f"the certificate does not have the limit {limit.describe(model.model_states)}")
    if not certified.limits or len(model.model_states) != len(certified.model_states):
        return model
    names = {each.data: each for each in (*certified.limits, *model.limits)}
    return model.replace(reading=dataclasses.replace(model.reading, limits=tuple(names.values())))


def _require_same_model(certified: System, model: System) -> None:
    if certified.ranges != model.ranges:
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
