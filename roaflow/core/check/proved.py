"""What the check has established. Every statement of a result is built from this, and from nothing else."""

from dataclasses import dataclass
from typing import Generic

from roaflow.core.check.claims import Claim
from roaflow.core.check.witness import Rounding
from roaflow.core.model.subject import SubjectT


@dataclass(frozen=True, eq=False)
class Proved(Generic[SubjectT]):
    """The `claim` holds for the numbers of the `subject`. Its names and its notes were not checked.

    Attributes
    ----------
    rounding : the caveat on a claim for every state, where φ is lossless only to rounding.
    remark : how the proof reads ``V``, if not as it stands.
    was_cut_down : the file claimed global stability, and the `claim` is the part of that which is true.
    """

    subject: SubjectT
    claim: Claim
    rounding: Rounding | None = None
    remark: str = ""
    was_cut_down: bool = False
