"""One witness for each corner of a family, all for the same ``V`` and the same claim."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from roaflow.core.check.claims import Claim
from roaflow.core.check.witness import Rounding, Witness, require, require_known
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.ode.check.witnesses import SYSTEM_WITNESSES
from roaflow.ode.model.family import Family
from roaflow.ode.model.system import System
from roaflow.support.errors import ProofError


@dataclass(frozen=True, eq=False)
class CornersWitness(Witness):
    """Each shows ``dV/dt ≤ -ε |x|²`` on the set, along its corner. So that holds along any sum of them.

    Where a global proof rests on rounding, each corner has a level below which ``V`` falls as given, and a
    ball inside that. The smallest ball lies below every level.
    """

    kind = "corners"
    each: Sequence[Witness]

    @property
    def remark(self) -> str:
        return self.each[0].remark

    def check(self, system: System, V: LyapunovFunction, claim: Claim) -> Rounding | None:
        for each in self.each:
            require_known(each, SYSTEM_WITNESSES.values())
        require(len({each.reading_of_V() for each in self.each}) <= 1, "the corners do not share one V")
        return at_each_corner(
            system.corners, self.each, lambda corner, witness: witness.check(corner, V, claim)
        )


def at_each_corner(
    corners: Sequence[Any], witnesses: Sequence[Any], check: Callable[[Any, Any], Rounding | None]
) -> Rounding | None:
    require(len(witnesses) == len(corners), "each corner must have one witness")
    roundings: list[Rounding] = []
    for number, pair in enumerate(zip(corners, witnesses, strict=True), 1):
        try:
            roundings += filter(None, [check(*pair)])
        except ProofError as error:
            place = f"at corner {number} of {len(corners)}, " * (len(corners) > 1)
            raise ProofError(f"{place}{error}") from None
    if not roundings:
        return None
    return Rounding(max(each.distance for each in roundings), min(each.radius for each in roundings))


def joined(system: System, witnesses: Sequence[Witness]) -> Witness:
    """Return the witness for a system, from one for each of its corners."""
    return CornersWitness(tuple(witnesses)) if isinstance(system, Family) else witnesses[0]


def parts_of(witness: Witness) -> Sequence[Witness]:
    return witness.each if isinstance(witness, CornersWitness) else [witness]
