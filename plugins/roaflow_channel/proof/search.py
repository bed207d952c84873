"""The search for a radius."""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from roaflow import Array, Candidate, ChannelFlow, NoCandidate, Run
from roaflow.channel.check.witnesses import ChannelWitness, ExchangeWitness
from roaflow.core.check.claims import Regional
from roaflow.core.check.proof import Proof
from roaflow.core.parts.candidate import Evidence
from roaflow.solvers.descent import Descent
from roaflow_channel.proof.beginnings import falls_by_viscosity, guesses_from, plain_guess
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


@dataclass(frozen=True)
class RadiusSearch:
    """`each` is a ``map`` that may use so many `threads`."""

    options: Options
    flow: ChannelFlow
    run: Run
    each: Map
    threads: int

    def improve(self) -> None:
        for trial in self._trials():
            if self.flow.physics.lowest_Re != 0 or falls_by_viscosity(self.flow, trial.V):
                self.run.record(_candidate(self.flow, trial))
        if not self.run.has_best:
            raise NoCandidate(
                "no V was found that also falls under viscosity alone; give the range a low end"
            )

    def _trials(self) -> Iterator[Trial]:
        run, (objective, x, first) = self.run, self._begin()
        yield first
        stages = self._stages()
        descent, total = Descent(x, SETTINGS.remembered, objective.relative), sum(each[1] for each in stages)
        done, began = 0, run.seconds
        for p, count in stages:
            for _ in itertools.islice(descent.steps(functools.partial(objective, p=p)), count):
                if (done := done + 1) % SETTINGS.steps_per_record == 0:
                    yield objective.trial(descent.x)
                run.stage = f"step {done} of {total}"
                run.seconds_left = (run.seconds - began) * (total / done - 1)
                run.seconds_to_prove = SETTINGS.check_in_steps * (run.seconds - began) / (done + 1)
                run.checkpoint(done / total)
            yield objective.trial(descent.x)

    def _stages(self) -> list[tuple[int, int]]:
        """Return each power, with its steps. Low powers would undo a start's fine work."""
        steps = self.options.steps or (SETTINGS.exchange_steps if self.options.exchange else SETTINGS.steps)
        counts = (math.ceil(share * steps) for share in SETTINGS.step_shares)
        stages = list(zip(SETTINGS.powers, counts, strict=True))
        kind = ExchangeWitness if self.options.exchange else ChannelWitness
        is_like_the_start = self.run.start is not None and isinstance(self.run.start.witness, kind)
        return stages[-1:] if self.run.took_start and is_like_the_start else stages

    def _begin(self) -> tuple[Objective, Array, Trial]:
        """Find the least degree that resolves the linear equations, and a first point."""
        flow, run, exchange = self.flow, self.run, bool(self.options.exchange)
        run.stage = "building the matrices"
        for spare_degrees in SETTINGS.spare_degrees:
            resolution = resolution_for(flow, self.options.tau or usual_tau(flow), spare_degrees, exchange)
            run.checkpoint()
            work = resolution.size * (1 + 3 * exchange)
            threads = min(self.threads, math.ceil(work / SETTINGS.thread_size))
            objective = Objective(flow, resolution, self.each, threads, exchange=exchange)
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
