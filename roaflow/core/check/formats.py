"""The formats in which proofs are stored, and the one way to their check."""

import json
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from roaflow.core.check.claims import Claim, Regional, claim_from
from roaflow.core.check.encoding import field
from roaflow.core.check.proof import Proof
from roaflow.core.check.proved import Proved
from roaflow.core.check.witness import Witness, require, require_known
from roaflow.core.model.subject import Subject
from roaflow.support.errors import CertificateError, InputError
from roaflow.support.files import PathLike, read_limited, without_repeated_keys
from roaflow.support.validation import real_number

FORMAT = "roaflow-certificate"
MAX_BYTES = 512 * 2**20
_MALFORMED = "malformed certificate: "

Document = dict[str, Any]


class Format(NamedTuple):
    """One way to store a proof.

    Attributes
    ----------
    versions : those that its documents may have.
    holds, reads : whether a subject is stored in it, and whether a document of such a version is.
    encode, decode : the way to a document with its ``version``, and back. `decode` bounds every size.
    witnesses : the classes that may prove a claim. Even a subclass of one is refused.
    """

    versions: tuple[int, ...]
    holds: Callable[[Any], bool]
    encode: Callable[[Proof], Document]
    decode: Callable[[Document], Proof]
    witnesses: Collection[type[Witness]]
    reads: Callable[[Document], bool] = lambda document: True


class Formats(tuple[Format, ...]):
    """A table of formats, in which the first that fits is the one."""

    def _holding(self, subject: Subject) -> Format:
        for each in self:
            if each.holds(subject):
                return each
        raise CertificateError(f"roaflow has no check for a {type(subject).__name__}")

    def encode(self, proof: Proof) -> Document:
        return {"format": FORMAT} | self._holding(proof.system).encode(proof)

    def decode(self, document: Any) -> Proof:
        """Read a document, and check nothing of its proof. Raises `CertificateError` if it is malformed."""
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise CertificateError(f'not a certificate: it has no "format": "{FORMAT}"')
        for each in self if type(version := document.get("version")) is int else ():
            if version in each.versions and each.reads(document):
                try:
                    return each.decode(document)
                except InputError as error:
                    raise CertificateError(_MALFORMED + str(error).removeprefix(_MALFORMED)) from None
        latest = max(max(each.versions) for each in self)
        raise CertificateError(
            f"the certificate has format version {version!r}, and this roaflow reads 1 to {latest}"
        )

    def check(self, proof: Proof) -> Proved:
        """Run the check of the proof's witness, and return what that has proved."""
        system, V, claim, witness = proof.parts
        require_known(witness, self._holding(system).witnesses)
        rounding = witness.check(system, V, claim)
        if rounding and proof.radius is not None:
            # Some corners hold everywhere but for rounding, and others only within the radius.
            require(
                rounding.radius >= proof.radius,
                "for the coefficients as given, V falls only within a smaller radius",
            )
            rounding = None
        return Proved(system, claim, rounding, witness.remark)


def document_in(path: PathLike) -> Any:
    content = read_limited(path, MAX_BYTES)
    try:
        return json.loads(content, object_pairs_hook=without_repeated_keys)
    except (ValueError, RecursionError) as error:
        raise CertificateError(f"{path} is truncated or is not valid JSON: {error}") from None


def encode_balls(claim: Claim) -> Document:
    if isinstance(claim, Regional):
        return {"radius": claim.radius, "peak": claim.peak}
    if claim != claim_from(None, None):
        raise CertificateError("a trapping region is a claim about a ForcedSystem")
    return {"radius": None, "peak": None}


def decode_balls(document: Document) -> Claim:
    radius, peak = (
        None if field(document, key) is None else real_number(key, document[key])
        for key in ("radius", "peak")
    )
    return claim_from(radius, peak)
