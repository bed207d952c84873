"""The table of the formats for equations."""

from roaflow.core.check.formats import Format, Formats
from roaflow.ode.check import family_format, system_format
from roaflow.ode.check.boxes import format as boxes
from roaflow.ode.check.boxes.witness import BoxWitness
from roaflow.ode.check.limits import format as limits
from roaflow.ode.check.limits.witnesses import EnclosedWitness, LimitsWitness
from roaflow.ode.check.trapping import witness as trapping
from roaflow.ode.check.witnesses import SYSTEM_WITNESSES
from roaflow.ode.check.witnesses.corners import CornersWitness
from roaflow.ode.model.family import Family
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.model.system import System

FORMATS = Formats(
    [
        Format((9, 11), lambda subject: subject.is_graph, boxes.encode, boxes.decode, [BoxWitness]),
        Format(
            (5,),
            lambda subject: isinstance(subject, ForcedSystem),
            trapping.encode,
            trapping.decode,
            [trapping.TrappingWitness],
        ),
        Format(
            (6, 7),
            lambda subject: subject.has_functions,
            limits.encode_enclosed,
            limits.decode_enclosed,
            [EnclosedWitness],
            reads=lambda document: "proof" not in document,
        ),
        Format(
            (6, 7),
            lambda subject: bool(subject.limits),
            limits.encode_limited,
            limits.decode_limited,
            [LimitsWitness],
        ),
        Format(
            (3,),
            lambda subject: isinstance(subject, Family),
            family_format.encode,
            family_format.decode,
            [CornersWitness],
        ),
        Format(
            (1, 2),
            lambda subject: isinstance(subject, System),
            system_format.encode,
            system_format.decode,
            SYSTEM_WITNESSES.values(),
        ),
    ]
)
