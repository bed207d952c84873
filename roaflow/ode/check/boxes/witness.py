"""The witness of a proof by boxes: a tree of halvings for each condition."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roaflow.arithmetic.matrices import is_positive_definite, rational
from roaflow.core.check.claims import Claim, Global, Regional, Trapped
from roaflow.core.check.witness import Witness, require
from roaflow.core.model.boxed_function import BoxedFunction
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.ode.check.boxes.conditions import BoxCondition, BoxProof, about_the_ball
from roaflow.ode.check.boxes.cover import LEAF, leaves
from roaflow.ode.check.boxes.equilibrium import true_equilibrium
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.ode.model.system import Equations
from roaflow.support.arrays import Array
from roaflow.support.errors import ProofError
from roaflow.support.progress import report

_BYTES_PER_SIDE = 24  # of each box of a tree, at most


@dataclass(frozen=True, eq=False)
class BoxWitness(Witness[Equations]):
    """It has one of the `trees` for the radius, the faces, the fall of V, the outer ball, and each limit.
    The trap of a map has one more, which shows that its inner set is kept.

    For a radius, `inner` is half the side of the box about the equilibrium, which has a test of its own.
    For a trapping region, it is the level of V below which solutions end. The ball of the radius is tested
    in the coordinates of its own `axes`.
    """

    kind = "boxes"
    inner: float
    axes: Array
    trees: tuple[bytes, ...]

    @property
    def boxes(self) -> int:
        """The number of boxes that the check tests."""
        return sum(each.count(LEAF) for each in self.trees)

    def memory_needed(self, V: Any) -> float:
        return _BYTES_PER_SIDE * len(V.T) * max(map(len, self.trees), default=0)

    @np.errstate(all="ignore")
    def check(self, system: Equations, V: LyapunovFunction, claim: Claim) -> None:
        equations = system.unforced
        if not (isinstance(equations, GraphSystem) and isinstance(V, BoxedFunction)):
            raise ProofError("this witness is for equations as they were written, and a V within a box")
        require(
            is_positive_definite(rational(equations.energy)), "the energy matrix is not positive definite"
        )
        require(0 < self.inner < 1, "the inner box, or the inner level, must lie between 0 and 1")
        conditions = self._conditions(system.has_equilibrium, equations, V, claim)
        require(len(conditions) == len(self.trees), "there must be a tree of boxes for each condition")
        done, total = 0, self.boxes
        for (proof, condition), tree in zip(conditions, self.trees, strict=True):
            for boxes in leaves(condition.roots, tree):
                report(f"checking box {done:,} of {total:,}", done / total)
                if doubts := proof.doubts(condition, boxes):
                    raise ProofError(f"{condition.failure}, {proof.near(boxes.at(doubts.places))}")
                done += boxes.number
            if condition.low == self.inner:  # V need not fall in there, but solutions must go on
                proof.require_defined(self.inner, leaves(condition.roots, tree))

    def _conditions(
        self, has_equilibrium: bool, system: GraphSystem, V: BoxedFunction, claim: Claim
    ) -> list[tuple[BoxProof, BoxCondition]]:
        is_for_subject = isinstance(claim, Regional if has_equilibrium else Trapped)
        if isinstance(claim, Global) or not is_for_subject or claim.radius is None:
            raise ProofError(
                "this witness is for a finite radius, about an equilibrium or of a trapping region"
            )
        outer = claim.peak if isinstance(claim, Regional) else claim.bound
        require(min(claim.radius, outer) > 0, "each ball must have a positive size")
        if isinstance(claim, Regional):
            proof = BoxProof(system, V, true_equilibrium(system, claim.radius))
            require(proof.falls_nearby(self.inner), "V is not shown to fall near the equilibrium")
            falls, inside = proof.falls(exempt=self.inner), proof.inside_ball(outer)
        else:
            proof = BoxProof(system, V, claim.centre)
            falls, inside = proof.falls(inner=self.inner), proof.inside_ball(outer, self.inner)
        ball = about_the_ball(system, V, self.axes, claim.radius)
        conditions = [proof.closed(), falls, inside, *(proof.within(each.graph) for each in system.limits)]
        if system.is_map and not has_equilibrium:
            conditions.append(proof.keeps(self.inner))
        return [(ball, ball.holds_ball(claim.radius)), *((proof, each) for each in conditions)]
