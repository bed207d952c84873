"""From a fit to the simulated basin to a proof, for each of the three things that it can be for."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, cast

from roaflow import Array, Candidate, ForcedSystem, NoCandidate, Run
from roaflow.core.check.proof import Proof
from roaflow.core.model.boxed_function import BoxedFunction
from roaflow.core.parts.volume import volume_of
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.ode.prove.boxes.prover import BoxEvidence, prove_within_budget
from roaflow.ode.prove.boxes.subdividing import (
    Found,
    TooManyBoxes,
    lowest_on_the_faces,
    prove_radius,
    prove_trap,
)
from roaflow.ode.read.as_written import as_written
from roaflow.ode.simulate.basin import Basin, basin_about_a_ball, basin_of
from roaflow_boxes.balls import BallFilling, TrapFilling, worth_of_a_local_trap, worth_of_a_tight_trap
from roaflow_boxes.filling import Filled, Filling
from roaflow_boxes.trapping import late_states, reach_with_switching

_REPAIRS, _MANY_BOXES = 4, 1_000_000
_WORTH_MENDING = 0.97, 0.8  # the level below which a V is mended: usually, and if its proof took many boxes
_CLOSED = 0.98  # the same for a dip on the faces
_MOST_OF_THE_BASIN = 0.7  # a share from which the degree is not raised
_WORTH_A_DEGREE = 1.05  # the least gain in volume
_AS_PROMISED = 0.9  # of the volume of a fit, which is about what its proof keeps
_TRAPS_PROVED = 3  # of the best trials
_ABOUT_A_TIGHT_TRAP = 1.45  # its radius, over the reach of the solutions
_NUDGE = 1e-6  # from the equilibrium, of the solutions whose reach is simulated
_LAST_DIGITS = 1e-11  # of a large equilibrium, below which rounding would swallow that nudge
_ARRIVAL = 1.05  # times the reach of the solutions, within which an orbit has come back to them


def largest_set(system: GraphSystem, degrees: Sequence[int], rounds: int, run: Run) -> Candidate:
    """Fit with the first of the `degrees`, and with each later one while much of the basin is left out."""
    run.stage = "simulating the basin"
    basin = basin_of(system, run.checkpoint)
    filling = Filling(basin, degrees[0], run.checkpoint)
    with run.provisionally():  # a fit may claim more than its proof bears out
        run.stage = "fitting to the basin"
        bests = [_best_of(_recorded(filling.trials(rounds), run))]
        for degree in degrees[1:]:
            if (before := bests[-1]).score < _MOST_OF_THE_BASIN:
                run.stage = f"fitting degree {degree}"
                trials = _recorded(filling.raised(before, degree, rounds), run)
                if (best := _best_of([before, *trials])).score > _WORTH_A_DEGREE * before.score:
                    bests.append(best)
        proofs = list[Proof]()
        for best in reversed(bests):  # a lower degree takes fewer boxes, should those run out
            if any(_volume_of(each) > _AS_PROMISED * best.score * basin.volume for each in proofs):
                break
            try:
                proofs += _proofs_of(system, filling, best, run)
            except NoCandidate:
                if best is bests[0] and not proofs:
                    raise
    return _offer(max(proofs, key=_volume_of), run)


def largest_ball(system: GraphSystem, degree: int, rounds: int, run: Run) -> Candidate:
    run.stage = "simulating the basin"
    filling = BallFilling(basin_about_a_ball(system, run.checkpoint), degree, run.checkpoint)
    run.stage = "fitting to the basin"
    proofs = _proofs_of(system, filling, _best_of(filling.trials(rounds)), run)
    return _offer(max(proofs, key=lambda each: each.radius or 0.0), run)


def _volume_of(proof: Proof) -> float:
    return volume_of(proof.V) or 0.0


def _offer(proof: Proof, run: Run) -> Candidate:
    run.record(candidate := Candidate(proof.V, radius=proof.radius, evidence=BoxEvidence(proof)))
    return candidate


def _recorded(trials: Iterable[Filled], run: Run) -> Iterator[Filled]:
    """The best of those that are recorded gets proved if the run is cut short."""
    highest = 0.0
    for trial in trials:
        if trial.score > highest:
            highest = trial.score
            run.record(Candidate(_function(trial)))
        yield trial


def _best_of(trials: Iterable[Filled]) -> Filled:
    if not (best := max(trials, key=lambda each: each.score)).score:
        raise NoCandidate("no V was found that falls on the simulated basin")
    return best


def _proofs_of(system: GraphSystem, filling: Filling, trial: Filled, run: Run) -> list[Proof]:
    """Prove the trial. Where that falls short, fit again about the state that stopped it."""
    proofs = list[Proof]()
    try:
        for repairs_left in reversed(range(1 + _REPAIRS)):
            run.stage, trial = "proving", _closed(system, filling, trial, run)
            proofs.append((found := _as_much_as_can_be(system, trial, run)).certificate)
            if found.shortage:
                run.advice = f"V seems to fall further out, but {found.shortage}"
            is_costly = sum(map(len, cast(Any, found.certificate.witness).trees)) > _MANY_BOXES
            is_enough = found.level > _WORTH_MENDING[is_costly]
            if is_enough or found.obstacle is None or found.shortage or not repairs_left:
                break
            run.stage = "fitting where the proof failed"
            trial = _best_of(filling.mended(trial, found.obstacle))
    except NoCandidate:
        if not proofs:
            raise
    return proofs


def _closed(system: GraphSystem, filling: Filling, trial: Filled, run: Run) -> Filled:
    """The faces take few boxes, so any dip of V there is mended before the proof."""
    for _ in range(_REPAIRS):
        try:
            level, state = lowest_on_the_faces(system, _function(trial), run.checkpoint)
        except NoCandidate:
            break
        if state is None or level > _CLOSED:
            break
        cut = trial._replace(score=trial.score * level ** (system.n / 2), level=trial.level * level)
        trial = _best_of([cut, *filling.mended(trial, state)])
    return trial


def _function(trial: Filled) -> BoxedFunction:
    return BoxedFunction(trial.shape.function(trial.level))


def _as_much_as_can_be(system: GraphSystem, trial: Filled, run: Run) -> Found:
    try:
        return prove_radius(system, _function(trial), pause=run.checkpoint)
    except TooManyBoxes as reason:
        smaller = prove_within_budget(system, trial.shape.function(trial.level / 2), pause=run.checkpoint)
        return smaller._replace(shortage=f"on a larger set {reason}")
    except NoCandidate:  # it may yet be proved on a far smaller set, whose proof shows where to mend it
        return prove_within_budget(system, trial.shape.function(trial.level), pause=run.checkpoint)


def tighter_trap(
    forced: ForcedSystem, centre: Array, reach: float, degree: int, rounds: int, run: Run
) -> Any | None:
    """Seek the least bound, where solutions end within the `reach` of the `centre`."""
    basin = _basin_about(forced, centre, reach, _ABOUT_A_TIGHT_TRAP * reach, run)
    filling = TrapFilling(basin, degree, run.checkpoint, reach, worth_of_a_tight_trap)
    traps = _traps_of(forced, centre, filling, rounds, run)
    return min((each for each in traps if each.radius > each.claim.bound), key=_bound_of, default=None)


def local_trap(forced: ForcedSystem, degree: int, rounds: int, run: Run) -> Any:
    """Seek a small bound and a large radius, about the origin of the equations."""
    system, centre = as_written(forced.unforced), forced.origin
    start = max(_NUDGE, _LAST_DIGITS * float(system.norm(centre)))
    # A jump may stop a simulation whose solution stays bounded.
    reach = reach_with_switching(system, *late_states(system, [start], must_all_stay=not system.has_jumps))
    reach *= reach > 10 * start  # or else they stay at the equilibrium
    basin = _basin_about(forced, centre, reach, math.inf, run)
    filling = TrapFilling(basin, degree, run.checkpoint, reach, worth_of_a_local_trap)
    traps = [
        each for each in _traps_of(forced, centre, filling, rounds, run) if each.radius > _bound_of(each)
    ]
    if not traps:
        raise NoCandidate("no V was found that falls all around the equilibrium, from further than its bound")
    return max(traps, key=lambda each: worth_of_a_local_trap(each.radius, _bound_of(each)))


def _bound_of(trap: Any) -> float:
    return float(trap.claim.bound)


def _basin_about(forced: ForcedSystem, centre: Array, reach: float, most: float, run: Run) -> Basin:
    run.stage, system = "simulating the basin", as_written(forced.unforced).replace(equilibrium=centre)
    return basin_about_a_ball(system, run.checkpoint, _ARRIVAL * reach, most)


def _traps_of(forced: ForcedSystem, centre: Array, filling: Filling, rounds: int, run: Run) -> list[Any]:
    """Prove the best few trials."""
    run.stage, traps = "fitting to the basin", []
    trials = sorted(filling.trials(2 * rounds), key=lambda each: -each.score)
    run.stage = "proving"
    for trial in (each for each in trials[:_TRAPS_PROVED] if each.score):
        with contextlib.suppress(NoCandidate):
            inner = trial.inner / trial.level
            traps.append(prove_trap(forced, _function(trial), centre, inner, run.checkpoint))
    return traps
