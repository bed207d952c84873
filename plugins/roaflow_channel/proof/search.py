"""The search for a channel flow's V: the energy, then a global proof, and then a radius."""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from roaflow import Array, Candidate, ChannelFlow, NoCandidate, Run
from roaflow.channel.check.absorbing import AbsorbingBall
from roaflow.channel.check.witnesses import ChannelWitness, ExchangeWitness
from roaflow.core.check.claims import Global, Regional
from roaflow.core.check.proof import Proof
from roaflow.core.parts.candidate import Evidence
from roaflow.solvers.descent import Descent
from roaflow.support.threads import spare_threads
from roaflow_channel.proof.absorbing import absorbing_ball
from roaflow_channel.proof.beginnings import energy_proof, falls_by_viscosity, guesses_from, plain_guess
from roaflow_channel.proof.objective import Map, Objective, Trial
from roaflow_channel.proof.resolution import resolution_for, usual_tau
from roaflow_channel.proof.settings import SETTINGS


class Options(Protocol):
    """These are the options of the method `channel`."""

    @property
    def steps(self) -> int | None: ...
    @property
    def tau(self) -> float | None: ...
    @property
    def exchange(self) -> int: ...


def best_candidate(options: Options, flow: ChannelFlow, run: Run) -> Candidate:
    run.stage = "the energy"
    if candidate := energy_proof(flow):
        return candidate
    threads = spare_threads(most=math.inf)
    quietly = functools.partial(np.seterr, all="ignore")  # a step too far is told by its value
    with ThreadPoolExecutor(threads, initializer=quietly) as pool, np.errstate(all="ignore"):
        search = _ChannelSearch(options, flow, run, pool.map, threads)
        if options.exchange and (candidate := search.global_proof()):
            return candidate
        if run.only_global:
            raise NoCandidate(
                "the energy of some perturbation can grow"
                + ", and no other global proof was found" * bool(options.exchange)
            )
        search.improve_radius()
    return run.best()


@dataclass(frozen=True)
class _ChannelSearch:
    """`each` is a ``map`` that may use so many `threads`."""

    options: Options
    flow: ChannelFlow
    run: Run
    each: Map
    threads: int

    def global_proof(self) -> Candidate | None:
        """Seek a V that falls all over a ball that every solution enters."""
        flow, self.run.stage = self.flow, "a ball that every solution enters"
        calmer = flow.replace(Re=flow.Re / SETTINGS.global_reach, lowest_Re=None)
        if not (energy_proof(calmer) and (ball := absorbing_ball(flow))):
            return None
        with contextlib.suppress(NoCandidate):
            for trial, hopeless in self._trials(ball, "global proof, "):
                if trial.V.rho > 1 + SETTINGS.margins[1] and falls_by_viscosity(flow, trial.V):
                    proof = Proof(flow, V=replace(trial.V, rho=1.0), claim=Global(), witness=trial.witness)
                    return Candidate(proof.V, is_global=True, evidence=proof)
                if trial.V.rho < hopeless:
                    break
        self.run.took_start = False
        return None

    def improve_radius(self) -> None:
        for trial, _ in self._trials(None, ""):
            if self.flow.physics.lowest_Re != 0 or falls_by_viscosity(self.flow, trial.V):
                self.run.record(_candidate(self.flow, trial))
        if not self.run.history:
            raise NoCandidate(
                "no V was found that also falls under viscosity alone; give the range a low end"
            )

    def _trials(self, ball: AbsorbingBall | None, stage: str) -> Iterator[tuple[Trial, float]]:
        """Yield a trial now and then, each with the ρ that a global proof should have reached by then."""
        run, (objective, x, first) = self.run, self._begin(ball)
        yield first, 0.0
        stages = self._stages(ball, first)
        descent, total = Descent(x, SETTINGS.remembered, objective.relative), sum(each[1] for each in stages)
        done, began = 0, run.seconds
        for p, count, hopeless in stages:
            for _ in itertools.islice(descent.steps(functools.partial(objective, p=p)), count):
                if (done := done + 1) % SETTINGS.steps_per_record == 0:
                    yield objective.trial(descent.x), 0.0
                run.stage = f"{stage}step {done} of {total}"
                run.seconds_left = (run.seconds - began) * (total / done - 1)
                run.seconds_to_prove = SETTINGS.check_in_steps * (run.seconds - began) / (done + 1)
                run.checkpoint(done / total)
            yield objective.trial(descent.x), hopeless

    def _stages(self, ball: AbsorbingBall | None, first: Trial) -> list[tuple[int, int, float]]:
        """Return each power, with its steps and its hopeless ρ. Low powers would undo a start's fine work."""
        steps = self.options.steps or (SETTINGS.exchange_steps if self.options.exchange else SETTINGS.steps)
        counts = (math.ceil(share * steps) for share in SETTINGS.step_shares)
        stages = list(zip(SETTINGS.powers, counts, SETTINGS.hopeless, strict=True))
        if ball:
            return [each for each in stages[:-1] if first.V.rho < each[2]] + stages[-1:]
        kind = ExchangeWitness if self.options.exchange else ChannelWitness
        is_like_the_start = self.run.start is not None and isinstance(self.run.start.witness, kind)
        return stages[-1:] if self.run.took_start and is_like_the_start else stages

    def _begin(self, ball: AbsorbingBall | None) -> tuple[Objective, Array, Trial]:
        """Find the least degree that resolves the linear equations, and a first point."""
        flow, run = self.flow, self.run
        run.stage = "building the matrices"
        for spare_degrees in SETTINGS.spare_degrees:
            tau = self.options.tau or usual_tau(flow, is_global=bool(ball))
            resolution = resolution_for(flow, tau, spare_degrees, bool(self.options.exchange))
            run.checkpoint()
            work = resolution.size * (1 + 3 * self.options.exchange)
            threads = min(self.threads, math.ceil(work / SETTINGS.thread_size))
            objective = Objective(
                flow, resolution, self.each, threads, exchange=bool(self.options.exchange), ball=ball
            )
            earlier = list(guesses_from(run.start, objective)) if run.start else []
            for number, x in enumerate([*earlier, plain_guess(objective)]):
                with contextlib.suppress(np.linalg.LinAlgError):
                    if 0 < (trial := objective.trial(x)).V.rho < math.inf:
                        run.took_start = number < len(earlier)
                        return objective, x, trial
        raise NoCandidate(
            f"no V was found that falls under the linear equations, up to degree {resolution.head.degree}; "
            "the flow may be linearly unstable, or nearly so"
        )


@dataclass(frozen=True, eq=False)
class _Rounded(Evidence):
    """A trial, with ρ lowered by each margin in turn."""

    flow: ChannelFlow
    trial: Trial

    def certificates(self, claimed: float, solve: Any) -> Iterator[Proof]:
        V, witness, least, most = self.trial
        for margin in SETTINGS.margins:
            rho, wider = V.rho * (1 - margin), 1 + margin / 10
            radius, peak = rho / math.sqrt(most) / wider, rho / math.sqrt(least) * wider
            yield Proof(self.flow, replace(V, rho=rho), Regional(radius, peak), witness)


def _candidate(flow: ChannelFlow, trial: Trial) -> Candidate:
    if not 0 < trial.V.rho < math.inf:
        raise np.linalg.LinAlgError("the bound is not finite")
    return Candidate(trial.V, radius=trial.V.rho / math.sqrt(trial.most), evidence=_Rounded(flow, trial))
