"""A claim with its witness. Holding one shows nothing, until it has been checked."""

from dataclasses import dataclass
from typing import Any, Generic

from roaflow.core.check.claims import Claim, Global, Regional
from roaflow.core.check.witness import Witness
from roaflow.core.model.lyapunov import LyapunovFunction, as_function
from roaflow.core.model.subject import SubjectT
from roaflow.support.arrays import Array


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Proof(Generic[SubjectT]):
    """A `claim` about the Lyapunov function `V` of a `system`, and the `witness` that is to prove it.

    A matrix may stand for a quadratic `V`.
    """

    system: SubjectT
    V: LyapunovFunction
    claim: Claim
    witness: Witness

    def __init__(self, system: SubjectT, V: Array | LyapunovFunction, claim: Claim, witness: Witness) -> None:
        vars(self).update(system=system, V=as_function(V).for_subject(system), claim=claim, witness=witness)

    @property
    def parts(self) -> tuple[SubjectT, LyapunovFunction, Claim, Witness]:
        return self.system, self.V, self.claim, self.witness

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
