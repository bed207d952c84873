"""The certificate and its JSON form. Reading one checks nothing of its proof."""

from __future__ import annotations

import json
import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from roaflow.checker.channel.format import WITNESSES, decode_channel, encode_channel
from roaflow.checker.channel.statement import ChannelStatement
from roaflow.checker.claims import Claim, Global, Regional, Trapped, claim_from
from roaflow.checker.encoding import field
from roaflow.checker.family_format import join_corners, split_corners
from roaflow.checker.formats import VERSIONS, decode_subject, encode_subject
from roaflow.checker.limits.format import (
    decode_enclosed,
    decode_limits,
    encode_enclosed,
    encode_limits,
    version_for,
)
from roaflow.checker.limits.witnesses import EnclosedWitness, LimitsWitness
from roaflow.checker.proved import Proved
from roaflow.checker.statement import Statement
from roaflow.checker.trapping.statement import TrappingStatement
from roaflow.checker.trapping.witness import TrappingWitness, decode_trapping, encode_trapping
from roaflow.checker.witness import Rounding, Witness, require
from roaflow.checker.witnesses import KINDS
from roaflow.checker.witnesses.corners import CornersWitness, joined, parts_of
from roaflow.support.errors import CertificateError, InputError, ProofError
from roaflow.support.files import PathLike, read_limited, without_repeated_keys, write_atomically
from roaflow.support.formatting import printable
from roaflow.support.spelling import for_stdout
from roaflow.support.validation import real_number
from roaflow.systems.channel import ChannelFlow
from roaflow.systems.family import Family
from roaflow.systems.forced import ForcedSystem
from roaflow.systems.lyapunov import LyapunovFunction, as_function
from roaflow.systems.subject import Subject
from roaflow.systems.system import Array

FORMAT = "roaflow-certificate"
MAX_BYTES = 512 * 2**20
_MALFORMED = "malformed certificate: "
_UNSET: Any = object()
_OTHER_KINDS: dict[str, Collection[type]] = {
    ChannelFlow.kind: WITNESSES,
    ForcedSystem.kind: [TrappingWitness],
}


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Certificate:
    """A `claim` about the Lyapunov function `V` of a `system`, and the `witness` that proves it.

    Build one as ``Certificate(system, V=V, claim=claim, witness=witness)``. A matrix `P` may stand
    for `V`, and `radius` and `peak` for the claim, with both None for a global one.
    """

    system: Any
    V: LyapunovFunction
    claim: Claim
    witness: Witness

    def __init__(
        self,
        system: Subject,
        P: Array | LyapunovFunction = _UNSET,
        radius: float | None = _UNSET,
        peak: float | None = _UNSET,
        witness: Witness = _UNSET,
        *,
        V: LyapunovFunction = _UNSET,
        claim: Claim = _UNSET,
    ) -> None:
        if witness is _UNSET or P is V is _UNSET or (claim is _UNSET and _UNSET in (radius, peak)):
            raise TypeError(
                "a Certificate needs a system, P or V, a radius and peak or a claim, and a witness"
            )
        # `dataclasses.replace` passes V and the claim, so the other spellings take precedence.
        if not (isinstance(claim, Trapped) and radius is peak is _UNSET):
            stated = vars(claim) if isinstance(claim, Regional) else {}
            claim = claim_from(
                stated.get("radius") if radius is _UNSET else radius,
                stated.get("peak") if peak is _UNSET else peak,
            )
        V = as_function(V if P is _UNSET else P)
        vars(self).update(
            system=system,
            V=V.named(getattr(getattr(system, "unforced", system), "states", ())),
            claim=claim,
            witness=witness,
        )

    def __repr__(self) -> str:
        """What it proves. That takes the check, as a global claim's caveat is known only from there."""
        try:
            return str(statement_of(check(self.from_dict(self.to_dict()))))
        except (CertificateError, ProofError) as error:
            return for_stdout(printable(f"a certificate that does not prove its claim: {error}"))

    @property
    def P(self) -> Any:
        """The matrix of a quadratic `V`, and None for any other."""
        return self.V.P

    @property
    def is_global(self) -> bool:
        return isinstance(self.claim, Global)

    @property
    def radius(self) -> float | None:
        return None if isinstance(self.claim, Global) else self.claim.radius

    @property
    def peak(self) -> float | None:
        return self.claim.peak if isinstance(self.claim, Regional) else None

    def to_dict(self) -> dict[str, Any]:
        if isinstance(self.system, ForcedSystem):
            return {"format": FORMAT} | encode_trapping(self.system, self.V, self.claim, self.witness)
        if isinstance(self.claim, Trapped):
            raise CertificateError("a trapping region is a claim about a ForcedSystem")
        if self.system.limits or self.system.degree == math.inf:
            return {"format": FORMAT, "version": version_for(self.system)} | self._limited_to_dict()
        if isinstance(self.system, Family):
            return self._family_to_dict(self.system)
        if isinstance(self.system, ChannelFlow):
            body = encode_channel(self.system, self.V, self.witness)
        else:
            witness = {"kind": _kind_of(self.witness)} | self.witness.to_dict(self.system.n)
            body = encode_subject(self.system, self.V) | {"witness": witness}
        return {"format": FORMAT, "version": body["version"], "radius": self.radius, "peak": self.peak} | body

    def _limited_to_dict(self) -> dict[str, Any]:
        if self.system.degree == math.inf:
            return {"radius": self.radius, "peak": self.peak} | encode_enclosed(
                self.system, self.V, self.witness
            )
        if type(witness := self.witness) is not LimitsWitness:
            raise CertificateError("the system has limits, and the witness does not cover them")
        bare = self.system.replace(reading=replace(self.system.reading, limits=()))
        inner = replace(self, system=bare, witness=witness.inner)
        return {"proof": inner.to_dict()} | encode_limits(self.system, witness.limits)

    @classmethod
    def _limited_from_dict(cls, document: dict[str, Any]) -> Certificate:
        if "proof" not in document:
            system, V, witness = decode_enclosed(document)
            return cls(system, V, *_balls(document), witness)
        if field(document, "proof", dict).get("version") not in (1, 2, 3):
            raise InputError("the proof beside the limits must have the format 1, 2 or 3")
        inner = cls.from_dict(document["proof"])
        system, proofs = decode_limits(document, inner.system)
        return (
            replace(inner, system=system, witness=LimitsWitness(inner.witness, proofs)) if proofs else inner
        )

    def _family_to_dict(self, family: Family) -> dict[str, Any]:
        if len(witnesses := parts_of(self.witness)) != len(family.corners):
            raise CertificateError("a certificate for a family needs a witness for each corner")
        parts = [
            replace(self, system=corner, witness=each).to_dict()
            for corner, each in zip(family.corners, witnesses, strict=True)
        ]
        return {"format": FORMAT} | join_corners(family, parts)

    @classmethod
    def from_dict(cls, document: Any) -> Certificate:
        """Raises `CertificateError` if the document is malformed."""
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise CertificateError(f'not a certificate: it has no "format": "{FORMAT}"')
        version = document.get("version")
        if type(version) is not int or version not in VERSIONS:
            raise CertificateError(
                f"the certificate has format version {version!r}, and this roaflow reads 1 to {max(VERSIONS)}"
            )
        try:
            if version in (6, 7):
                return cls._limited_from_dict(document)
            if version == 5:
                forced, V, claim, witness = decode_trapping(document)
                return cls(forced, V=V, claim=claim, witness=witness)
            if version == 3:
                documents, members, ranges = split_corners(document)
                parts = [cls.from_dict({"format": FORMAT} | each) for each in documents]
                family = Family([each.system for each in parts], members, ranges)
                return replace(
                    parts[0], system=family, witness=joined(family, [each.witness for each in parts])
                )
            system, V, witness = (decode_channel if version == 4 else _decode_system)(document)
            return cls(system, V, *_balls(document), witness)
        except InputError as error:
            raise CertificateError(_MALFORMED + str(error).removeprefix(_MALFORMED)) from None

    def save(self, path: PathLike) -> None:
        write_atomically(path, json.dumps(self.to_dict(), allow_nan=False) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> Certificate:
        """Read a certificate without checking its proof."""
        content = read_limited(path, MAX_BYTES)
        try:
            document = json.loads(content, object_pairs_hook=without_repeated_keys)
        except (ValueError, RecursionError) as error:
            raise CertificateError(f"{path} is truncated or is not valid JSON: {error}") from None
        return cls.from_dict(document)


def _balls(document: dict[str, Any]) -> tuple[float | None, float | None]:
    radius, peak = (
        None if field(document, key) is None else real_number(key, document[key])
        for key in ("radius", "peak")
    )
    return radius, peak


def _kind_of(witness: Witness, known: Collection[type] = KINDS.values()) -> str:
    if type(witness) not in known:
        raise CertificateError(
            f"the witness is a {type(witness).__name__}, which is no kind that roaflow checks"
        )
    return witness.kind


def _decode_system(document: dict[str, Any]) -> tuple[Subject, LyapunovFunction, Witness]:
    system, V = decode_subject(document)
    witness = field(document, "witness", dict)
    if (kind := field(witness, "kind", str)) not in KINDS:
        raise InputError(f"the witness has the unknown kind {kind!r}")
    return system, V, KINDS[kind].from_dict(witness, system.n)


def statement_of(proved: Proved, matches_model: bool = False) -> Statement:
    if isinstance(proved.subject, ForcedSystem):
        return TrappingStatement(proved, matches_model)
    kind = ChannelStatement if isinstance(proved.subject, ChannelFlow) else Statement
    return kind(proved, matches_model)


def check(certificate: Certificate) -> Proved:
    """Run the check of the certificate's witness, and return what that has proved."""
    rounding, claim = _run_check(certificate), certificate.claim
    if rounding and (radius := certificate.radius) is not None:
        # Some corners hold everywhere but for rounding, and others only within the radius.
        require(
            rounding.radius >= radius, "for the coefficients as given, V falls only within a smaller radius"
        )
        rounding = None
    return Proved(certificate.system, claim, rounding, parts_of(certificate.witness)[0].remark)


def _run_check(certificate: Certificate) -> Rounding | None:
    system, witness = certificate.system, certificate.witness
    if system.degree == math.inf:
        _kind_of(witness, [EnclosedWitness])
        return witness.check(system, certificate.V, certificate.claim)
    if system.limits:
        _kind_of(witness, [LimitsWitness])
    inner = witness.inner if isinstance(witness, LimitsWitness) else witness
    for each in parts_of(inner):
        _kind_of(each, _OTHER_KINDS.get(system.kind, KINDS.values()))
    if isinstance(system, Family) and type(inner) is not CornersWitness:
        raise CertificateError("a certificate for a family needs a witness for each corner")
    return witness.check(system, certificate.V, certificate.claim)
