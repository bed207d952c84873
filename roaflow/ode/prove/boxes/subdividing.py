"""Finds the trees of boxes for a V. Where a condition is false, it claims less, and keeps what has passed."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from roaflow.arithmetic.taylor import Taylor, layout
from roaflow.core.check.claims import Regional, Trapped
from roaflow.core.check.proof import Proof
from roaflow.core.model.boxed_function import BoxedFunction
from roaflow.core.parts.extent import nearest_boundary
from roaflow.core.parts.fitting import divided
from roaflow.ode.check.boxes.conditions import BoxCondition, BoxProof, Doubts, about_the_ball
from roaflow.ode.check.boxes.cover import LEAF, MAX_BOXES, Boxes, leaves
from roaflow.ode.check.boxes.equilibrium import true_equilibrium
from roaflow.ode.check.boxes.witness import BoxWitness
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.solvers.geometry import whitening
from roaflow.support.arrays import Array
from roaflow.support.errors import NoCandidate, ProofError
from roaflow.support.progress import report

BUDGET = MAX_BOXES // 4  # boxes, for one condition

_GAP = 3e-3  # between a level or a squared radius, and where the condition is false
_PEAK_GAP = 2.5e-3  # the same for the peak, times 2 for each state, as it is costly to make tight
_ROUNDING = 1e-8  # off each figure of a claim, for the rounding of V and of another machine
_STUCK = 2.0**-30  # half of a side, at which a box in doubt counts as false
_STUCK_AT_A_LIMIT = 2.0**-12  # the same, of the set's size, for a limit that is only touched along a curve
_CROWDED = 8  # a generation may take this part of the budget
LEAST_LEVEL = 1e-6
_RAISES = 6  # of the inner level of a map
_OF_A_PLAIN_RANGE = 2.0**-20  # of the blame for a rest, where no function takes that range
_HOPELESS = 10  # times the width of a bound


class Found(NamedTuple):
    """The `certificate` is for the set of V up to a `level`. V was seen to rise at any `failure`.

    If the boxes ran out on a larger set, the `shortage` says so. The `obstacle` is the state that set the
    level, by any of the conditions.
    """

    certificate: Proof
    level: float
    failure: Array | None
    shortage: str = ""
    obstacle: Array | None = None


class TooManyBoxes(NoCandidate):
    """The budget of boxes ran out."""


class FailsNearby(NoCandidate):
    """A condition fails so near the middle of the box, that only a far smaller box could serve."""


class _Subdivision:
    """Halves boxes until the `condition` holds on each. It `yields` its level, or else its ceiling."""

    def __init__(
        self,
        proof: BoxProof,
        condition: BoxCondition,
        pause: Callable[[], None],
        budget: int,
        gap: float = 0.0,
        stuck: float = _STUCK,
    ) -> None:
        self._proof, self.condition, self._gap, self._stuck = proof, condition, gap, stuck
        self.failure: Array | None = None
        self.obstacle: Array | None = None
        codes, boxes, total = [], condition.roots, 0
        while boxes.number:
            if (total := total + boxes.number) > budget:
                raise TooManyBoxes(f"the proof needs more than {budget:,} boxes")
            parts, levels = [], []
            for batch in boxes.batches():
                pause()
                report(f"proving, at box {total:,}", None)
                parts.append(np.full(batch.number, LEAF, np.uint8))
                if doubts := proof.doubts(self.condition, batch):
                    parts[-1][doubts.places] = self._axes(doubts, batch.at(doubts.places))
                    self._yield_where_false(doubts, batch.at(doubts.places))
                    levels.append(doubts.V.value)
            codes.append(generation := np.concatenate(parts))
            boxes = boxes.at(generation != LEAF).halved(generation[generation != LEAF])
            if boxes.number > budget / _CROWDED:
                self._yield_to_the_crowd(np.concatenate(levels))
        self.tree = np.concatenate(codes).tobytes()

    def _axes(self, doubts: Doubts, boxes: Boxes) -> Array:
        """Halve across the axis that adds most to the bound. The longer sides get the blame for its rest."""
        terms, widths = np.abs(doubts.mixture.terms), boxes.half**2
        # Before they are first halved, a product of three ranges about 0 is all in the rest.
        widths *= np.where(self._proof.may_be_singular | (boxes.half == 1), 1, _OF_A_PLAIN_RANGE)
        if not self.condition.has_ranges:
            widths[self._proof.n :] = 0
        widths /= widths.sum(axis=0) + 1e-300
        own = (layout(self._proof.d)[: len(terms)] > 0).T @ terms
        blame = own + (self._unknown_part(doubts.mixture) + 0.1 * own.sum(axis=0)) * widths
        # V can cancel a long side out of a bound that is far too high. Only a shorter side will help there.
        may_pass = ~(doubts.mixture.value > _HOPELESS * doubts.mixture.width)
        by_length = widths * self._proof.may_be_singular
        blame = np.where(np.isfinite(blame).all(axis=0) & blame.any(axis=0) & may_pass, blame, by_length)
        return np.asarray(np.where(boxes.half > _STUCK / 64, blame, -1).argmax(axis=0))

    def _unknown_part(self, model: Taylor) -> Array:
        """Bound how far a quantity is from its model's value, at the centre of each box."""
        powers = layout(self._proof.d)[1 : len(model.terms), : self._proof.sides]
        return np.asarray(model.rest + ~powers.any(axis=1) @ np.abs(model.terms[1:]))

    def _yield_where_false(self, doubts: Doubts, boxes: Boxes) -> None:
        condition, levels = self.condition, doubts.V.value
        values = np.broadcast_to(doubts.quantity.value, levels.shape)
        is_inside = (condition.low <= levels) & (levels <= condition.high)
        is_false = is_inside & (values - self._unknown_part(doubts.quantity) >= condition.ceiling)
        if is_false.any() and not self._gap:
            self.failure = boxes.centre[:, np.where(is_false, levels, np.inf).argmin()]
        is_false |= boxes.half[: self._proof.n].max(axis=0) < np.maximum(
            self._stuck * np.sqrt(np.clip(levels, 0, 1)), _STUCK
        )
        # A box on which the equations may be undefined is tried at its centre alone.
        undefined = np.flatnonzero(is_inside & ~np.isfinite(values + doubts.quantity.rest))
        tried = undefined[np.argsort(levels[undefined])[:4]]
        points = Boxes(boxes.centre[:, tried], np.full((self._proof.d, len(tried)), _STUCK))
        if len(tried) and (there := self._proof.doubts(condition, points)):
            is_false[tried[there.places]] = ~np.isfinite(there.quantity.size)
        if not is_false.any():
            return
        if self._gap:
            if not np.isfinite((values + doubts.quantity.rest)[is_false]).all():
                raise FailsNearby(condition.failure)
            worst = max(condition.ceiling, float(values[is_false].max()))
            self.condition = replace(condition, ceiling=worst + self._gap * abs(worst))
        else:
            self.obstacle = boxes.centre[:, np.where(is_false, levels, np.inf).argmin()]
            self._keep_clear_of(levels[is_false])

    def _keep_clear_of(self, levels: Array) -> None:
        """A trap gives up whichever of its two levels is the nearer."""
        low, high = self.condition.low, self.condition.high
        is_low = levels < math.sqrt(max(low, 0) * high) if low > 0 else np.zeros(len(levels), bool)
        low = max(low, (1 + _GAP) * levels[is_low].max(initial=-math.inf))
        high = min(high, (1 - _GAP) * levels[~is_low].min(initial=math.inf))
        if not high > max((1 + _GAP) * low, LEAST_LEVEL):
            raise FailsNearby(f"{self.condition.failure}, at any level of V")
        self.condition = replace(self.condition, low=float(low), high=float(high))

    def _yield_to_the_crowd(self, levels: Array) -> None:
        if self._gap:
            self.condition = replace(
                self.condition, ceiling=self.condition.ceiling + 0.02 * abs(self.condition.ceiling)
            )
        else:
            self._keep_clear_of(np.minimum(np.median(levels, keepdims=True), 0.97 * self.condition.high))


def _inner_side(proof: BoxProof) -> float:
    """Return half the side of a box about the equilibrium, all over which V is shown to fall."""
    corners = [
        np.column_stack([each, each]) for each in itertools.product((-1.0, 1.0), repeat=proof.sides - proof.n)
    ]
    sides = 2.0 ** -np.arange(2, 27)
    if first := next((each for each in sides if proof.falls_nearby(each, corners)), 0):
        # Between their ends, ranges need more room.
        for side in [first] if proof.sides == proof.n else first / np.array([4, 64]):
            if proof.falls_nearby(side):
                return float(side)
    raise FailsNearby("V is not shown to fall near the equilibrium")


def _proof_for(system: GraphSystem, V: BoxedFunction, centre: Array | None = None) -> BoxProof:
    try:
        return BoxProof(system, V, true_equilibrium(system) if centre is None else centre.tolist())
    except ProofError as error:
        raise NoCandidate(str(error)) from None


def _ball_inside(
    system: GraphSystem, V: BoxedFunction, claimed: float, pause: Callable[[], None], budget: int
) -> tuple[float, Array, bytes]:
    """Return a radius inside the set, the axes on which that was shown, and the tree."""
    radius, unit = (
        min(claimed, (1 - _GAP / 2) * nearest_boundary(V.inside, system.energy)),
        whitening(system.energy),
    )
    axes = (1 + _GAP) * radius * unit @ np.linalg.eigh(unit.T @ V.quadratic_part @ unit)[1]
    try:
        proof = about_the_ball(system, V, axes, radius)
    except ProofError as error:
        raise NoCandidate(str(error)) from None
    held = _Subdivision(proof, proof.holds_ball(radius), pause, budget, _GAP)
    return math.sqrt(-held.condition.ceiling) * (1 - _ROUNDING), axes, held.tree


def _ball_outside(
    proof: BoxProof, least: float, level: float, gap: float, pause: Callable[[], None], budget: int
) -> tuple[float, bytes]:
    """Return a size, from the `least` up, that holds the set up to the `level`; and the tree."""
    holding = _Subdivision(proof, proof.inside_ball(least, level), pause, budget, gap)
    return math.sqrt(holding.condition.ceiling) * (1 + _ROUNDING), holding.tree


@np.errstate(all="ignore")
def lowest_on_the_faces(
    system: GraphSystem, V: BoxedFunction, pause: Callable[[], None]
) -> tuple[float, Array | None]:
    """Return the level up to which the set keeps off the faces of its box, and any state that sets it."""
    closed = _Subdivision(proof := _proof_for(system, V), proof.closed(), pause, BUDGET)
    return closed.condition.high, None if closed.obstacle is None else V.T @ closed.obstacle[: system.n]


@np.errstate(all="ignore")
def prove_radius(
    system: GraphSystem,
    V: BoxedFunction,
    claimed: float = math.inf,
    pause: Callable[[], None] = lambda: None,
    budget: int = BUDGET,
) -> Found:
    """Prove as much of ``V ≤ 1`` as can be, or raise `NoCandidate`. It calls `pause`, which may raise."""
    proof, level, parts = _proof_for(system, V), 1.0, []
    inner = _inner_side(proof)
    for condition, stuck in [
        (proof.closed(), _STUCK),
        *((proof.within(each.graph), _STUCK_AT_A_LIMIT) for each in system.limits),
        (proof.falls(exempt=inner), _STUCK),
    ]:
        parts.append(_Subdivision(proof, replace(condition, high=level), pause, budget, stuck=stuck))
        level = parts[-1].condition.high
    closed, *limits, falls = parts
    proved = BoxedFunction(divided(V.inside, level * (1 - _ROUNDING)))
    radius, axes, ball = _ball_inside(system, proved, claimed, pause, budget)
    peak, outer = _ball_outside(
        _proof_for(system, proved), radius, 1.0, _PEAK_GAP * 2**system.n, pause, budget
    )
    witness = BoxWitness(inner, axes, (ball, closed.tree, falls.tree, outer, *(each.tree for each in limits)))
    if sum(map(len, witness.trees)) > MAX_BOXES:  # each limit has had a budget of its own
        raise TooManyBoxes(f"the proof needs more than the {MAX_BOXES:,} boxes that a certificate holds")
    failure = None if falls.failure is None else V.T @ falls.failure[: system.n]
    obstacles = [V.T @ each.obstacle[: system.n] for each in parts if each.obstacle is not None]
    certificate = Proof(system, V=proved, claim=Regional(radius, peak), witness=witness)
    return Found(certificate, level, failure, obstacle=obstacles[-1] if obstacles else None)


@np.errstate(all="ignore")
def prove_trap(
    forced: ForcedSystem,
    V: BoxedFunction,
    centre: Array,
    inner: float,
    pause: Callable[[], None] = lambda: None,
    budget: int = BUDGET,
) -> Proof:
    """Prove that V, about the `centre`, falls between levels as near to 1 and to `inner` as can be."""
    system = cast(GraphSystem, forced.unforced)
    proof = _proof_for(system, V, centre)
    closed = _Subdivision(proof, proof.closed(), pause, budget)
    falls = _Subdivision(proof, replace(proof.falls(inner=inner), high=closed.condition.high), pause, budget)
    try:
        proof.require_defined(falls.condition.low, leaves(falls.condition.roots, falls.tree))
    except ProofError as error:
        raise NoCandidate(str(error)) from None
    proved = BoxedFunction(divided(V.inside, falls.condition.high * (1 - _ROUNDING)))
    inner = falls.condition.low / falls.condition.high * (1 + 3 * _ROUNDING)
    radius, axes, ball = _ball_inside(system, proved, math.inf, pause, budget)
    proof, kept = _proof_for(system, proved, centre), list[bytes]()
    if system.is_map:
        inner, tree = _kept_level(proof, inner, pause, budget)
        kept.append(tree)
    bound, outer = _ball_outside(proof, 1e-6 * radius, inner, _GAP, pause, budget)
    witness = BoxWitness(inner, axes, (ball, closed.tree, falls.tree, outer, *kept))
    return Proof(forced, V=proved, claim=Trapped(tuple(centre.tolist()), bound, radius), witness=witness)


def _kept_level(proof: BoxProof, level: float, pause: Callable[[], None], budget: int) -> tuple[float, bytes]:
    """Return a level, from this one up, whose set the map takes into itself; and the tree."""
    for _ in range(_RAISES):
        kept = _Subdivision(proof, proof.keeps(level), pause, budget, _GAP)
        if kept.condition.ceiling == level:
            return level, kept.tree
        if (level := kept.condition.ceiling * (1 + _GAP)) >= 1:
            break
    raise NoCandidate(kept.condition.failure)
