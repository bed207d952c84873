"""What every kind of witness must supply."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable
from typing import Any, ClassVar, Generic, NamedTuple, Self

import numpy as np

from roaflow.core.check.claims import Claim
from roaflow.core.check.encoding import encode_array
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.core.model.subject import SubjectT
from roaflow.support.errors import CertificateError, ProofError


class Rounding(NamedTuple):
    """A global proof is about a φ at this relative `distance`. The given φ has the proved `radius`."""

    distance: float
    radius: float


class Witness(ABC, Generic[SubjectT]):
    """The data that lets a claim be checked with no search. `kind` names it in a file."""

    can_be_climbed_from: ClassVar[bool] = False  # the search for a threshold can go on from such a proof
    kind: ClassVar[str]

    @property
    def remark(self) -> str:
        """Whatever a reader must know about how this proof reads ``V``."""
        return ""

    def to_dict(self, n: int) -> dict[str, Any]:
        fields = vars(self).items()
        return {key: encode_array(value) if isinstance(value, np.ndarray) else value for key, value in fields}

    @classmethod
    def from_dict(cls, document: dict[str, Any], n: int) -> Self:
        """Read one for a system of `n` states. Raises `InputError` if the document is malformed."""
        return cls()

    def reading_of_V(self) -> Hashable:
        """Return any of its data that the proof takes for terms of ``V``. All corners must agree on it."""
        return None

    def memory_needed(self, V: LyapunovFunction) -> float:
        """Return the bytes that the check takes, if they could be more than a machine has."""
        return 0.0

    @abstractmethod
    def check(self, system: SubjectT, V: LyapunovFunction, claim: Claim) -> Rounding | None:
        """Raise `ProofError`, naming the condition that fails, unless this proves the claim exactly.

        Returns the caveat on a global proof for a φ that is lossless only to rounding.
        """


def require(condition: bool, failure: str) -> None:
    if not condition:
        raise ProofError(failure)


def require_known(witness: Witness, known: Collection[type[Witness]]) -> None:
    if type(witness) not in known:
        raise CertificateError(
            f"the witness is a {type(witness).__name__}, which is no kind that roaflow checks here"
        )
