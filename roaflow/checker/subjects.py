"""The table of subjects. A new kind adds its own folder, and one row here. No plugin can add one."""

from __future__ import annotations

from collections.abc import Callable

from roaflow.checker import family_format, formats
from roaflow.checker.boxes import format as boxes
from roaflow.checker.boxes.witness import BoxWitness
from roaflow.checker.channel import format as channel
from roaflow.checker.kind import Document, Kind
from roaflow.checker.limits import format as limits
from roaflow.checker.limits.witnesses import EnclosedWitness, LimitsWitness
from roaflow.checker.trapping import witness as trapping
from roaflow.checker.witnesses import KINDS
from roaflow.checker.witnesses.corners import CornersWitness
from roaflow.support.errors import CertificateError
from roaflow.support.outside import outside
from roaflow.systems.channel import ChannelFlow
from roaflow.systems.family import Family
from roaflow.systems.forced import ForcedSystem
from roaflow.systems.subject import Subject
from roaflow.systems.system import System

LATEST_VERSION = 9

_OF_SYSTEMS = {
    "statement": outside("verdict.wording.statement:SystemStatement"),
    "matching": outside("verdict.matching.systems:SystemMatching"),
    "theorem": outside("analysis.export.theorem:latex_theorem"),
    "overview": outside("analysis.overview:overview_of"),
}


def _version(*versions: int) -> Callable[[Document], bool]:
    return lambda document: document["version"] in versions


# The first row that fits is the one.
TABLE = (
    Kind(
        holds=lambda subject: subject.is_graph,
        reads=_version(9),
        encode=boxes.encode,
        decode=boxes.decode,
        witnesses=[BoxWitness],
        statement=outside("verdict.wording.graph:statement_of"),
        matching=outside("verdict.matching.graph:GraphMatching"),
        theorem=outside("analysis.export.graph:graph_theorem"),
        overview=_OF_SYSTEMS["overview"],
    ),
    Kind(
        holds=lambda subject: isinstance(subject, ChannelFlow),
        reads=_version(4, 8),
        encode=channel.encode,
        decode=channel.decode,
        witnesses=channel.WITNESSES,
        statement=outside("verdict.wording.channel:ChannelStatement"),
        matching=outside("verdict.matching.channel:ChannelMatching"),
        theorem=outside("analysis.export.channel:channel_theorem"),
        overview=outside("analysis.channel_overview:ChannelOverview"),
    ),
    Kind(
        holds=lambda subject: isinstance(subject, ForcedSystem),
        reads=_version(5),
        encode=trapping.encode,
        decode=trapping.decode,
        witnesses=[trapping.TrappingWitness],
        statement=outside("verdict.wording.trapping:TrappingStatement"),
        matching=outside("verdict.matching.trapping:TrappingMatching"),
        theorem=_OF_SYSTEMS["theorem"],
        overview=_OF_SYSTEMS["overview"],
    ),
    Kind(
        holds=lambda subject: isinstance(subject, System) and subject.has_functions,
        reads=lambda document: _version(6, 7)(document) and "proof" not in document,
        encode=limits.encode_enclosed,
        decode=limits.decode_enclosed,
        witnesses=[EnclosedWitness],
        **_OF_SYSTEMS,
    ),
    Kind(
        holds=lambda subject: isinstance(subject, System) and bool(subject.limits),
        reads=_version(6, 7),
        encode=limits.encode_limited,
        decode=limits.decode_limited,
        witnesses=[LimitsWitness],
        **_OF_SYSTEMS,
    ),
    Kind(
        holds=lambda subject: isinstance(subject, Family),
        reads=_version(3),
        encode=family_format.encode,
        decode=family_format.decode,
        witnesses=[CornersWitness],
        **_OF_SYSTEMS,
    ),
    Kind(
        holds=lambda subject: isinstance(subject, System),
        reads=_version(1, 2),
        encode=formats.encode,
        decode=formats.decode,
        witnesses=KINDS.values(),
        **_OF_SYSTEMS,
    ),
)


def kind_of(subject: Subject) -> Kind:
    for kind in TABLE:
        if kind.holds(subject):
            return kind
    raise CertificateError(f"roaflow has no check for a {type(subject).__name__}")


def kind_in(document: Document) -> Kind:
    for kind in TABLE if type(version := document.get("version")) is int else ():
        if kind.reads(document):
            return kind
    raise CertificateError(
        f"the certificate has format version {version!r}, and this roaflow reads 1 to {LATEST_VERSION}"
    )
