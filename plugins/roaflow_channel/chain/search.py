"""Makes the viscosity that a chain needs ever less, with more links and a finer resolution as it goes."""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, cast

import numpy as np

from roaflow import ChannelFlow, NoCandidate, Run
from roaflow.channel.check.chain import ChainWitness, LinkForm, chain_fits
from roaflow.channel.model.function import ChannelFunction
from roaflow.channel.simulate.growth import energy_limit
from roaflow.channel.simulate.thresholds import Reach
from roaflow.core.check.proof import Proof
from roaflow.core.parts.run import BudgetSpent
from roaflow.solvers.descent import Descent
from roaflow_channel.chain.chains import chain_of, moved, plain_chain, with_another_link, witness_of
from roaflow_channel.chain.forms import MOST_KAPPA, FixedForms
from roaflow_channel.chain.objective import Chain, ChainObjective
from roaflow_channel.chain.settings import SETTINGS
from roaflow_channel.proof.resolution import Resolution, resolution_for, shear_of

_SPARE_DEGREES = 2
_POLISH = 1.03  # the last rounds raise Re by less than this factor


def _at_unit_shear(flow: ChannelFlow, Re: float) -> ChannelFlow:
    """Return the same flow at this `Re`, in the unit of time that makes its greatest shear 1."""
    speed = shear_of(flow)
    U = tuple(each / speed for each in flow.U)
    return flow.replace(U=U, Re=Re * speed, Ro=flow.Ro / speed, lowest_Re=None)


class ChainSearch:
    """Seeks chains for the `flow` at any Re, with a resolution that serves no more than the `goal`.

    `each` is a ``map`` that may use threads. Each link gets so many `steps`, and `tau` weighs the tail.
    """

    def __init__(
        self,
        flow: ChannelFlow,
        run: Run,
        each: Callable[..., Any],
        goal: float = math.inf,
        steps: int | None = None,
        tau: float | None = None,
    ) -> None:
        self._flow, self._run, self._each, self._speed = flow, run, each, shear_of(flow)
        self._goal, self._steps = goal / (1 - 2 * SETTINGS.margin), SETTINGS.steps
        if steps:
            self._steps = math.ceil(steps / len(SETTINGS.powers_per_link))
        self._tau = tau / self._speed if tau else SETTINGS.tau
        self._least_gain = SETTINGS.least_gain[flow.dimensions - 2]
        self._densities = list(SETTINGS.densities)
        self._energy_limit, self._best, self._gain = energy_limit(flow).Re, 0.0, math.inf

    def reaches(self) -> Iterator[Reach]:
        """Yield each better chain, and raise `NoCandidate` to say what ended the search."""
        try:
            yield from self._reaches()
        except np.linalg.LinAlgError as error:
            raise NoCandidate(f"the chain lost its bound: {error}") from None

    def _reaches(self) -> Iterator[Reach]:
        self._begin()
        powers = SETTINGS.powers_per_link if self._run.took_start else SETTINGS.first_powers
        while True:
            before = max(self._best, self._energy_limit)  # so a start always gets one more link
            yield from self._rounds(powers)
            self._gain = self._best / before - 1
            if self._forecast() < self._goal < math.inf:
                raise NoCandidate(f"{len(self._chain)} links reached only Re = {self._best:.4g}")
            if reason := self._add_a_link():
                break
            powers = SETTINGS.powers_per_link
        yield from self._rounds(SETTINGS.last_powers)
        raise NoCandidate(reason)

    def _forecast(self) -> float:
        """Return the Re that more links are unlikely to pass, from what the last one has gained."""
        if len(self._chain) > 2 or self._run.took_start:
            return _POLISH * self._best * (1 + max(self._gain, 0)) ** SETTINGS.hope
        hope = SETTINGS.first_hope[self._flow.dimensions - 2]
        return self._energy_limit * max(self._reached / self._energy_limit, 1) ** hope

    def _add_a_link(self) -> str:
        """Return why there is none, or nothing."""
        links, head = len(self._chain), self._forms.resolution.head
        if self._gain < self._least_gain:
            return f"link {links} raised Re by less than {self._least_gain:.1%}"
        if not chain_fits(links + 1, head):
            return f"a certificate holds no more than {links} links of this size"
        if not self._can_go_on_from(with_another_link(self._forms, self._chain)):
            return f"link {links + 1} had no bound to begin from"
        return ""

    def _begin(self) -> None:
        run = self._run
        run.stage = "building the matrices"
        run.checkpoint()
        if run.start and isinstance(run.start.witness, ChainWitness):
            with contextlib.suppress(np.linalg.LinAlgError):
                self._take_over(run.start)
        if not run.took_start:
            self._gain = math.inf
            self._resolve_beyond(self._energy_limit)
            if not any(
                self._can_go_on_from(plain_chain(self._forms, each)) for each in SETTINGS.first_centres
            ):
                raise NoCandidate("tau is too small for the first link")

    def _take_over(self, start: Proof[ChannelFlow]) -> None:
        """Its box may differ, as in a study over several. Then each harmonic takes over from its like."""
        flow, head = start.system, cast(ChannelFunction, start.V).head
        if (flow.U, flow.flux, flow.dimensions) != (self._flow.U, self._flow.flux, self._flow.dimensions):
            return
        witness = cast(ChainWitness, start.witness)
        used = max(2 * (each.s + each.epsilon + each.known_epsilon) for each in witness.links)
        self._tau = max(self._tau, (used + MOST_KAPPA / flow.Re) / self._speed)
        theirs = FixedForms(_at_unit_shear(flow, flow.Re), Resolution(head, 1.0, self._tau))
        self._gain = 2 * self._least_gain
        self._resolve_beyond(flow.Re)
        chain = moved(chain_of(theirs, witness, self._speed), theirs, self._forms)
        self._run.took_start = self._can_go_on_from(chain)

    def _resolve_beyond(self, Re: float) -> None:
        """Leave room for what the next links may gain, which is less than the last one did."""
        way = Re + SETTINGS.more_room * (Re - self._energy_limit)
        expected = Re * max(1 + 2 * self._gain, SETTINGS.least_room**2)
        self._resolve(max(min(way, expected), SETTINGS.first_room * self._energy_limit))

    def _resolve(self, Re: float) -> None:
        """Raises `TooLargeError` if the forms for this `Re` would not fit."""
        self._most = min(Re, self._goal)
        flow = _at_unit_shear(self._flow, self._most)
        resolution = resolution_for(flow, self._tau, _SPARE_DEGREES, exchange=True)
        # The links come to use all of τ, so they could not follow if the next disc had less to spare.
        self._forms = FixedForms(flow, resolution._replace(tau=self._tau))

    def _can_go_on_from(self, chain: Chain) -> bool:
        """Go on from this chain, if each of its links has a bound."""
        objective = self._objective_for(chain)
        try:
            objective(objective.vector(chain), power=1)
        except np.linalg.LinAlgError:
            return False
        self._go_on_from(chain, objective)
        return True

    def _objective_for(self, chain: Chain) -> ChainObjective:
        return ChainObjective(self._forms, chain, self._each, self._densities[0])

    def _go_on_from(self, chain: Chain, objective: ChainObjective | None = None) -> None:
        self._chain, self._objective = chain, objective or self._objective_for(chain)
        self._descent = Descent(self._objective.vector(chain), SETTINGS.remembered, self._objective.relative)

    def _rounds(self, powers: Iterable[int]) -> Iterator[Reach]:
        for power in powers:
            Re, witness = self._round(power)
            self._reached = Re  # which the resolution may not allow
            if (allowed := min(Re, self._most) * (1 - SETTINGS.margin)) > self._best:
                self._best, last = allowed, cast(LinkForm, witness.links[-1].form)
                yield Reach(allowed, ChannelFunction(self._forms.resolution.head, last.Q, 1.0), witness)
            self._run.checkpoint()
            if SETTINGS.least_room * Re > self._most < self._goal:
                coarse = self._forms
                self._resolve_beyond(Re)
                self._go_on_from(moved(self._chain, coarse, self._forms))

    def _round(self, power: int) -> tuple[float, ChainWitness]:
        """Take some steps, and return the Re that the exact rule allows. If that misled them, do it again."""
        run, objective, began = self._run, self._objective, self._run.seconds
        steps = self._descent.steps(functools.partial(objective, power=power))
        for done, _ in enumerate(itertools.islice(steps, self._steps), 1):
            run.stage = f"{len(self._chain)} links, near Re = {1 / objective.needed / self._speed:.4g}"
            run.seconds_to_prove = SETTINGS.check_in_steps * (run.seconds - began) / (done + 1)
            try:
                run.checkpoint()
            except BudgetSpent:  # which is raised again once this chain has been handed out
                break
        chain = objective.chain(self._descent.x)
        needed, witness = witness_of(self._forms, chain, self._speed)
        if needed > (1 + SETTINGS.rough_error) * objective.needed and self._densities[1:]:
            del self._densities[0]
            self._go_on_from(self._chain)
            return self._round(power)
        self._chain = chain
        return 1 / needed / self._speed, witness
