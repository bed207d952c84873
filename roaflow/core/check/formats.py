"""What the table of subjects holds for each kind."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

from roaflow.core.check.claims import Claim, Regional, claim_from
from roaflow.core.check.encoding import field
from roaflow.core.check.witness import Witness
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.core.model.subject import Subject, SubjectT
from roaflow.support.errors import CertificateError
from roaflow.support.validation import real_number

FORMAT = "roaflow-certificate"

Document = dict[str, Any]


class Parts(NamedTuple, Generic[SubjectT]):
    """The four things that a certificate holds."""

    system: SubjectT
    V: LyapunovFunction
    claim: Claim
    witness: Witness


@dataclass(frozen=True)
class Kind:
    """One row of the table.

    Attributes
    ----------
    holds, reads : whether a subject is of this kind, and whether a document is.
    encode, decode : the way to a document with its ``version``, and back. `decode` bounds every size.
    witnesses : the classes that may prove a claim. Even a subclass of one is refused.
    statement : makes the words for what was proved.
    matching : makes the object whose `require_same` compares a certificate's subject with a model.
    theorem, overview : make the LaTeX for a verdict, and what `show` returns for a subject.
    """

    holds: Callable[[Subject], bool]
    reads: Callable[[Document], bool]
    encode: Callable[[Parts], Document]
    decode: Callable[[Document], Parts]
    witnesses: Collection[type[Witness]]
    statement: Callable[..., Any]
    matching: Callable[..., Any]
    theorem: Callable[..., str]
    overview: Callable[..., Any]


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
