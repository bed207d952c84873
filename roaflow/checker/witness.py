"""What every kind of witness must supply."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from roaflow.checker.claims import Claim
from roaflow.checker.encoding import encode_array
from roaflow.support.errors import ProofError
from roaflow.systems.lyapunov import LyapunovFunction
from roaflow.systems.system import QuadraticSystem, System


class Rounding(NamedTuple):
    """A global proof is about a φ at this relative `distance`. The given φ has the proved `radius`."""

    distance: float
    radius: float


class Witness(ABC):
    """The data that lets a claim be checked with no search. `kind` names it in a file.

    `remark` is whatever a reader must know about how this kind of proof reads ``V``.
    """

    kind: ClassVar[str]
    remark: ClassVar[str] = ""

    def to_dict(self, n: int) -> dict[str, Any]:
        fields = vars(self).items()
        return {key: encode_array(value) if isinstance(value, np.ndarray) else value for key, value in fields}

    @classmethod
    def from_dict(cls, document: dict[str, Any], n: int) -> Self:
        """For a system of `n` states. Raises `InputError` if the document is malformed."""
        return cls()

    def reading_of_V(self) -> Hashable:
        """Any of its data that the proof takes for terms of ``V``. All corners must agree on it."""
        return None

    @abstractmethod
    def check(self, system: System, V: LyapunovFunction, claim: Claim) -> Rounding | None:
        """Raise `ProofError`, naming the condition that fails, unless this proves the claim exactly.

        Returns the caveat on a global proof for a φ that is lossless only to rounding.
        """


def require(condition: bool, failure: str) -> None:
    if not condition:
        raise ProofError(failure)


def quadratic_only(system: System) -> QuadraticSystem:
    if not isinstance(system, QuadraticSystem):
        raise ProofError("this witness needs a quadratic system")
    return system
