"""The method `channel`."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roaflow import Array, Candidate, Certificate, ChannelFlow, InputError, Method, NoCandidate, Run
from roaflow.lmi import Descent, require_positive, spare_threads
from roaflow.proof import Evidence
from roaflow_channel.beginnings import energy_proof, guesses_from, plain_guess
from roaflow_channel.objective import Map, Objective, Trial
from roaflow_channel.resolution import resolution_for, usual_tau
from roaflow_channel.settings import SETTINGS


@dataclass(frozen=True)
class ChannelMethod(Method):
    """Finds a V for a channel flow: the energy, plus a form in finitely many modes.

    It takes up to so many `steps`. `tau` is the weight on the tail, which by default it chooses.
    """

    name = "channel"
    subjects = (ChannelFlow,)
    compared_up_to = math.inf
    steps: int = SETTINGS.steps
    tau: float | None = None

    def __post_init__(self) -> None:
        require_positive(steps=self.steps, tau=self.tau)
        if self.steps != int(self.steps):
            raise InputError(f"steps must be a whole number, not {self.steps}")

    def propose(self, system: ChannelFlow, run: Run) -> Candidate:
        run.stage = "the energy"
        if candidate := energy_proof(system):
            return candidate
        if run.only_global:
            raise NoCandidate("the energy of some perturbation can grow")
        threads = spare_threads(most=math.inf)
        quietly = functools.partial(np.seterr, all="ignore")  # a step too far is told by its value
        with ThreadPoolExecutor(threads, initializer=quietly) as pool, np.errstate(all="ignore"):
            objective, x = self._begin(system, run, pool.map, threads)
            self._descend(system, objective, x, run)
        return run.best()

    def _begin(self, flow: ChannelFlow, run: Run, each: Map, threads: int) -> tuple[Objective, Array]:
        """Return the least degree that resolves the linear equations, and record a first point."""
        run.stage = "building the matrices"
        for spare_degrees in SETTINGS.spare_degrees:
            resolution = resolution_for(flow, self.tau or usual_tau(flow), spare_degrees)
            run.checkpoint()
            objective = Objective(
                flow, resolution, each, min(threads, math.ceil(resolution.size / SETTINGS.thread_size))
            )
            earlier = list(guesses_from(run.start, objective)) if run.start else []
            for number, x in enumerate([*earlier, plain_guess(objective)]):
                with contextlib.suppress(np.linalg.LinAlgError):
                    run.record(_candidate(flow, objective.trial(x)))
                    run.took_start = number < len(earlier)
                    return objective, x
        raise NoCandidate(
            f"no V was found that falls under the linear equations, up to degree {resolution.head.degree}; "
            "the flow may be linearly unstable, or nearly so"
        )

    def _descend(self, flow: ChannelFlow, objective: Objective, x: Array, run: Run) -> None:
        counts = (math.ceil(share * self.steps) for share in SETTINGS.step_shares)
        stages = list(zip(SETTINGS.powers, counts, strict=True))
        stages = stages[-1:] if run.took_start else stages  # the others would undo the start's fine work
        descent, total = (
            Descent(x, SETTINGS.remembered, objective.relative),
            sum(count for _, count in stages),
        )
        done, began = 0, run.seconds
        for p, count in stages:
            for _ in itertools.islice(descent.steps(functools.partial(objective, p=p)), count):
                if (done := done + 1) % SETTINGS.steps_per_record == 0:
                    run.record(_candidate(flow, objective.trial(descent.x)))
                run.stage = f"step {done} of {total}"
                run.seconds_left = (run.seconds - began) * (total / done - 1)
                run.checkpoint(done / total)
        run.record(_candidate(flow, objective.trial(descent.x)))


@dataclass(frozen=True, eq=False)
class _Rounded(Evidence):
    """A trial, with ρ lowered by each margin in turn."""

    flow: ChannelFlow
    trial: Trial

    def certificates(self, claimed: float, solve: Any) -> Iterator[Certificate]:
        V, witness, least, most = self.trial
        for margin in SETTINGS.margins:
            rho, wider = V.rho * (1 - margin), 1 + margin / 10
            radius, peak = rho / math.sqrt(most) / wider, rho / math.sqrt(least) * wider
            yield Certificate(self.flow, replace(V, rho=rho), radius, peak, witness)


def _candidate(flow: ChannelFlow, trial: Trial) -> Candidate:
    if not 0 < trial.V.rho < math.inf:
        raise np.linalg.LinAlgError("the bound is not finite")
    return Candidate(trial.V, radius=trial.V.rho / math.sqrt(trial.most), evidence=_Rounded(flow, trial))
