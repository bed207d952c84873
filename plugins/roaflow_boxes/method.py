"""The method `boxes`."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from roaflow import Candidate, ForcedSystem, InputError, Method, NoCandidate, Run, Subject, System
from roaflow.core.parts.run import BudgetSpent
from roaflow.ode.check.boxes.polynomial import require_small
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.ode.prove.boxes.framing import boxed
from roaflow.ode.prove.boxes.prover import BoxEvidence, is_quick, prove_within_budget, require_affordable
from roaflow.ode.prove.boxes.subdividing import prove_radius, prove_trap
from roaflow.ode.read.as_written import as_written
from roaflow.ode.simulate.quick_look import all_return
from roaflow.support.formatting import round_down, round_up
from roaflow.support.validation import require_positive
from roaflow_boxes.growing import Growth, SampledLevel
from roaflow_boxes.proving import largest_ball, largest_set, local_trap, tighter_trap
from roaflow_boxes.trapping import INNER, Ring, rings

_DEGREES = {1: 4, 2: 8, 3: 6, 4: 4, 5: 4, 6: 4}  # the highest that is quick, for so many states; or else 2
_TRAP_DEGREES = {1: 4, 2: 8, 3: 6, 4: 4}
_FILLING_DEGREES = {1: 8, 2: 12, 3: 8, 4: 6, 5: 4, 6: 4}  # the same, for a fit to the simulated basin
_STATES_TO_RISE = 4  # for a volume, by one more degree. With five, its proof takes over ten minutes.
_ROUNDS = 12
# Times the radius, from which solutions must return for that fit to be tried. Past four states it is slow.
_ROOM, _ROOM_PAST_FOUR = 2.0, 8.0
_LOOSE = 1.2  # the same for a trap's bound, over the reach of the solutions
_FAR_TIGHTER = 1.05  # the least factor by which its bound must then be smaller
_REPAIRS, _WORTH_MENDING = 3, 0.95  # of a V whose proof ends below that level
_FOR_THE_PROOF = 0.6  # of a budget of seconds
_FEW_SIDES, _FEW_BOXES = 3, 100_000  # up to which a V can be proved to where it barely falls
_WORTHWHILE = 1.004  # the gain of a degree, below which none follows


@dataclass(frozen=True)
class BoxMethod(Method):
    """A polynomial V for any equations of a few states, fitted on samples and proved box by box.

    It starts from a quadratic V, and raises the degree up to `degree`: by default, as high as is quick and
    gains something. Each degree takes so many `rounds`. It also finds trapping regions. For a volume, a local
    trap, or where the quadratic V is a poor start, it fits V to the simulated basin instead.
    """

    name = "boxes"
    subjects = (System, ForcedSystem)
    max_degree = math.inf
    takes_ranges = takes_graphs = takes_maps = proves_limits = True
    degree: int | None = None
    rounds: int = _ROUNDS

    def __post_init__(self) -> None:
        require_positive(degree=self.degree, rounds=self.rounds)
        if self.rounds != int(self.rounds) or (self.degree or 0) % 2:
            raise InputError(
                f"rounds must be a whole number and degree an even one, not {self.rounds} and {self.degree}"
            )

    def propose(self, system: Subject, run: Run) -> Candidate:
        require_affordable(system)
        if run.only_global:
            raise NoCandidate("boxes cover only a bounded set, so they prove nothing global")
        n, usual = int(system.dimension), _DEGREES if system.has_equilibrium else _TRAP_DEGREES
        require_small(n, highest := int(self.degree or usual.get(n, 2)))
        equations, degrees = as_written(system), list(range(2, highest + 1, 2))
        with np.errstate(all="ignore"):
            if run.goal == "local":
                trap = local_trap(equations, *self._for_filling(n), run)
                return Candidate(trap.V, evidence=BoxEvidence(trap))
            if not system.has_equilibrium:
                return self._trap(equations, degrees, run)
            if run.max_seconds:
                run.seconds_to_prove = _FOR_THE_PROOF * (run.max_seconds - run.seconds)
            if run.goal == "volume":
                degree, rounds = self._for_filling(n)
                may_rise = not self.degree and n <= _STATES_TO_RISE
                try:
                    return largest_set(equations, [degree, degree + 2][: 1 + may_rise], rounds, run)
                except NoCandidate as reason:
                    run.remark = f"{reason}, so this is the set of the largest radius"
            return self._either_radius(equations, degrees, run)

    def _for_filling(self, n: int) -> tuple[int, int]:
        return int(self.degree or _FILLING_DEGREES.get(n, 2)), int(self.rounds)

    def _either_radius(self, system: GraphSystem, degrees: list[int], run: Run) -> Candidate:
        """Grow the V of the linear equations. If that leaves much room, fit to the simulated basin too."""
        with run.provisionally():  # a fit may claim more than its proof bears out
            grown = self._radius(system, degrees, run)
        run.record(grown)
        room = _ROOM if system.n <= 4 else _ROOM_PAST_FOUR
        if is_quick(system) and all_return(system, room * grown.claimed_radius(system)):
            advice, run.advice = run.advice, ""
            with contextlib.suppress(NoCandidate):
                filled = largest_ball(system, *self._for_filling(system.n), run)
                if filled.claimed_radius(system) > grown.claimed_radius(system):
                    return filled
            run.advice = advice
        return grown

    def _radius(self, system: GraphSystem, degrees: list[int], run: Run) -> Candidate:
        growth, trials = Growth(system, run.checkpoint), list[SampledLevel]()
        try:
            self._fit(system, growth, degrees, trials, run)
            stretched = _proved_further_out(system, growth, trials[-1], run)
        except BudgetSpent:
            if run.max_seconds:  # the judge would prove the last fit with no eye on the clock
                run.record(_best_proved(system, None, trials, run))
            raise
        return stretched or _best_proved(system, growth, trials, run)

    def _fit(
        self, system: GraphSystem, growth: Growth, degrees: list[int], bests: list[SampledLevel], run: Run
    ) -> None:
        """Add the best trial of each degree to `bests`, as it goes."""
        bests.append(growth.first())
        for degree in degrees:
            run.stage, before = f"fitting degree {degree}", bests[-1]
            bests.append(before)
            for trial in growth.rounds(before.shape.raised(degree), int(self.rounds)):
                bests[-1] = max(bests[-1], trial, key=lambda each: each.radius)
            if (best := bests[-1]) is before:
                bests.pop()
            elif not run.max_seconds:  # this is what gets proved on Ctrl-C
                run.record(Candidate(boxed(best.shape.function(0.99 * best.level), system.A)))
            if degree > 2 and not self.degree and best.radius < _WORTHWHILE * before.radius:
                break

    def _trap(self, forced: ForcedSystem, degrees: list[int], run: Run) -> Candidate:
        run.stage = "fitting"
        proofs: list[Any] = []  # certificates, each of a trap
        obstacle = "no V was found that falls all around where the simulated solutions end"
        for ring in sorted(
            rings(as_written(forced.unforced), degrees, run.checkpoint), key=lambda each: each.bound
        ):
            # A ring that fails between its samples is proved with a larger bound than it promised.
            if any(each.claim.bound < ring.bound for each in proofs):
                break
            try:
                V = boxed(ring.shape.function(ring.outer))
                proofs.append(prove_trap(forced, V, ring.centre, INNER / ring.outer, run.checkpoint))
            except NoCandidate as reason:
                obstacle = str(reason)
        if not proofs:
            raise NoCandidate(obstacle)
        best = min(proofs, key=lambda each: each.claim.bound)
        if 0 < _LOOSE * ring.reach < best.claim.bound:
            best = self._tightened(forced, ring, best, run)
        return Candidate(best.V, evidence=BoxEvidence(best))

    def _tightened(self, forced: ForcedSystem, ring: Ring, loose: Any, run: Run) -> Any:
        """Fit to the simulated basin too. A far smaller bound stands, even if its radius is smaller."""
        try:
            tight = tighter_trap(forced, ring.centre, ring.reach, *self._for_filling(len(ring.centre)), run)
        except NoCandidate:
            return loose
        if tight is None or _FAR_TIGHTER * tight.claim.bound > loose.claim.bound:
            return loose
        if tight.radius < loose.radius:
            run.remark = (
                f"another V proved the wider radius {round_down(loose.radius)}, with the bound "
                f"{round_up(loose.claim.bound)}"
            )
        return tight


def _proved_further_out(
    system: GraphSystem, growth: Growth, best: SampledLevel, run: Run
) -> Candidate | None:
    """Prove V out to where it barely falls, if that gains something and takes few boxes."""
    if system.graph.variables > _FEW_SIDES or (trial := growth.stretched(best)) is best:
        return None
    with contextlib.suppress(NoCandidate):
        V = boxed(trial.shape.function(trial.level), system.A)
        proof = prove_radius(system, V, pause=run.checkpoint, budget=_FEW_BOXES).certificate
        if (proof.radius or 0) > best.radius:
            return Candidate(proof.V, radius=proof.radius, evidence=BoxEvidence(proof))
    return None


def _best_proved(
    system: GraphSystem, growth: Growth | None, trials: list[SampledLevel], run: Run
) -> Candidate:
    """Prove the last trial, and any other that promises more than has been proved by then.

    Where a proof fails, any `growth` fits again. The proofs keep to what is left of a budget of seconds.
    """
    best, obstacle, repairs = None, "no V was found that falls near the equilibrium", _REPAIRS
    pause = (lambda: None) if run.max_seconds else run.checkpoint
    while trials:
        if (trial := trials.pop()).radius <= (1.01 * best.claimed_radius(system) if best else 0):
            continue
        run.stage = "proving"
        try:
            found = prove_within_budget(
                system, trial.shape.function(trial.level), pause=pause, deadline=run.deadline
            )
        except NoCandidate as reason:
            obstacle = str(reason)
            continue
        proof = found.certificate
        proved = Candidate(proof.V, radius=proof.radius, evidence=BoxEvidence(proof))
        best = max(filter(None, [best, proved]), key=lambda each: each.claimed_radius(system))
        run.record(best)
        if found.shortage:
            run.advice = f"V seems to fall further out, but {found.shortage}"
        elif growth and repairs and found.failure is not None and found.level < _WORTH_MENDING:
            run.stage, repairs = "fitting where the proof failed", repairs - 1
            trials += growth.mended(trial.shape, found.failure, trial.level * found.level)
    if best is None:
        raise NoCandidate(obstacle)
    return best
