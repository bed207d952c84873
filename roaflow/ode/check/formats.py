"""The table of subjects. A new kind adds its own folder, and one row here. No plugin can add one."""

from __future__ import annotations

from collections.abc import Callable

from roaflow.channel.check import format as channel
from roaflow.channel.model.flow import ChannelFlow
from roaflow.core.check.formats import Document, Kind
from roaflow.core.model.subject import Subject
from roaflow.ode.check import family_format
from roaflow.ode.check import system_format as formats
from roaflow.ode.check.boxes import format as boxes
from roaflow.ode.check.boxes.witness import BoxWitness
from roaflow.ode.check.limits import format as limits
from roaflow.ode.check.limits.witnesses import EnclosedWitness, LimitsWitness
from roaflow.ode.check.trapping import witness as trapping
from roaflow.ode.check.witnesses import KINDS
from roaflow.ode.check.witnesses.corners import CornersWitness
from roaflow.ode.model.family import Family
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.model.system import System
from roaflow.support.errors import CertificateError
from roaflow.support.outside import outside

LATEST_VERSION = 9

_OF_SYSTEMS = {
    "statement": outside("ode.words.statement:SystemStatement"),
    "matching": outside("ode.read.matching.systems:SystemMatching"),
    "theorem": outside("ode.words.theorem:latex_theorem"),
    "overview": outside("ode.words.overview:overview_of"),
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
        statement=outside("ode.words.graph_statement:statement_of"),
        matching=outside("ode.read.matching.graph:GraphMatching"),
        theorem=outside("ode.words.graph_theorem:graph_theorem"),
        overview=_OF_SYSTEMS["overview"],
    ),
    Kind(
        holds=lambda subject: isinstance(subject, ChannelFlow),
        reads=_version(4, 8),
        encode=channel.encode,
        decode=channel.decode,
        witnesses=channel.WITNESSES,
        statement=outside("channel.words.statement:ChannelStatement"),
        matching=outside("channel.read.matching:ChannelMatching"),
        theorem=outside("channel.words.theorem:channel_theorem"),
        overview=outside("channel.words.overview:ChannelOverview"),
    ),
    Kind(
        holds=lambda subject: isinstance(subject, ForcedSystem),
        reads=_version(5),
        encode=trapping.encode,
        decode=trapping.decode,
        witnesses=[trapping.TrappingWitness],
        statement=outside("ode.words.trap_statement:TrappingStatement"),
        matching=outside("ode.read.matching.trapping:TrappingMatching"),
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
