"""The witnesses for a system with limits, and for one with functions of its states."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from roaflow.arithmetic.matrices import fraction
from roaflow.core.check.claims import Claim, Regional
from roaflow.core.check.witness import Witness, require, require_known
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.ode.check.algebra import Algebra, Frame
from roaflow.ode.check.limits.corners import Corners, at
from roaflow.ode.check.limits.enclosure import Enclosure
from roaflow.ode.check.limits.inequalities import LimitProof, model_states
from roaflow.ode.check.witnesses import SYSTEM_WITNESSES
from roaflow.ode.check.witnesses.corners import CornersWitness, at_each_corner
from roaflow.ode.check.witnesses.polynomial import PolynomialWitness
from roaflow.ode.model.family import Family
from roaflow.ode.model.limits import Limit
from roaflow.ode.model.smooth import smooth_corners
from roaflow.ode.model.system import System


def _in_frame(system: System, limit: Limit, frame: Frame) -> Any:
    pairs = zip(model_states(system, frame), limit.start, strict=True)
    return at(limit.polynomial, [each - fraction(start) for each, start in pairs])


def _check_limits(system: System, V: LyapunovFunction, proofs: Sequence[LimitProof]) -> None:
    require(len(proofs) == len(system.limits), "each limit must have one witness")
    for limit, proof in zip(system.limits, proofs, strict=True):
        name = f"the limit {limit.describe(system.model_states)}"
        proof.check(name, V, functools.partial(_in_frame, system, limit))


@dataclass(frozen=True, eq=False)
class LimitsWitness(Witness):
    """The `inner` witness shows that solutions stay in ``V ≤ 1``, and `limits` that this obeys each."""

    kind = "limits"
    inner: Witness
    limits: Sequence[LimitProof]

    def check(self, system: System, V: LyapunovFunction, claim: Claim) -> None:
        require(isinstance(claim, Regional), "limits hold only within a radius")
        require_known(
            self.inner, [CornersWitness] if isinstance(system, Family) else SYSTEM_WITNESSES.values()
        )
        self.inner.check(system, V, claim)
        _check_limits(system, V, self.limits)


@dataclass(frozen=True, eq=False)
class EnclosedWitness(Witness):
    """``V`` falls along each polynomial corner, and its set keeps to where the `enclosures` hold.

    `falls` has a witness for each of `Corners.each`, and `within` one for each of `Corners.limits`.
    """

    kind = "enclosed"
    enclosures: Sequence[Enclosure]
    falls: Sequence[PolynomialWitness]
    within: Sequence[LimitProof]
    limits: Sequence[LimitProof]

    def check(self, system: System, V: LyapunovFunction, claim: Claim) -> None:
        algebra = Algebra(system, V)
        corners, calls = Corners(system, self.enclosures, algebra), smooth_corners(system)[0].written.calls
        corners.require_at_rest()
        names = smooth_corners(system)[0].written.names(system.states)[system.n :]
        for j, enclosure in corners.enclosures.items():
            enclosure.check(names[j], calls[j], corners.starts[j])
        require(
            len(self.within) == len(limits := corners.limits()),
            "each interval and denominator needs its witness",
        )
        for proof, limit in zip(self.within, limits, strict=True):
            # With a polynomial V, every frame is that of V.
            proof.check("an interval, or the sign of a denominator", V, lambda _, limit=limit: limit)  # type: ignore[misc]
        _check_limits(system, V, self.limits)

        def check_corner(fields: list[list[Any]], witness: PolynomialWitness) -> None:
            witness.require_balls(algebra, claim)
            for field in fields:
                witness.require_decrease(algebra, field)

        at_each_corner(list(corners.each()), self.falls, check_corner)
