"""The threshold of the Reynolds number of a flow, and the two limits that stand beside it."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.model.function import ChannelFunction
from roaflow.channel.simulate.stability import linear_limit
from roaflow.core.check.claims import Global
from roaflow.core.check.proof import Proof
from roaflow.core.check.witness import Witness
from roaflow.core.model.ranges import Range
from roaflow.core.parts.candidate import Candidate
from roaflow.core.parts.interfaces import Method
from roaflow.core.parts.registry import lookup
from roaflow.core.parts.run import Run
from roaflow.core.thresholds import DIGITS, Effort, Landmarks, Side, ThresholdSearch, Way
from roaflow.support.ending import How
from roaflow.support.errors import InputError, NoCandidate, TooLargeError, describe_exception
from roaflow.support.formatting import round_down
from roaflow.support.pacing import Pacer

_IN_RESERVE = 4  # claims, in case the best should fail the check


class Reach(NamedTuple):
    """A `V` and its `witness`, which are claimed to prove global stability at every Re up to this one."""

    Re: float
    V: ChannelFunction
    witness: Witness[ChannelFlow]

    def candidate(self, flow: ChannelFlow) -> Candidate:
        return Candidate(self.V, is_global=True, evidence=Proof(flow, self.V, Global(), self.witness))


class ClimbingMethod(Method[ChannelFlow]):
    """A method that may raise Re by itself, so that its threshold needs no bisection."""

    def climb(self, flow: ChannelFlow, run: Run) -> Iterator[Reach] | None:
        """Return ever better claims, which end in a `NoCandidate` that says why. None asks for bisection."""
        return None


@dataclass(frozen=True)
class _Offer(Method[ChannelFlow]):
    """Hands a claim to the judge, in the name of the method that found it."""

    subjects = (ChannelFlow,)
    reach: Reach
    name: str = ""

    def propose(self, system: ChannelFlow, run: Run) -> Candidate:
        return self.reach.candidate(system)


class ChannelThreshold(ThresholdSearch):
    """A global proof at one Reynolds number covers every smaller one, so no range is needed."""

    method = "channel"

    @staticmethod
    def value_in(subject: ChannelFlow, parameter: str, side: Side) -> float:
        return subject.Re

    @cached_property
    def _by_energy(self) -> Way:
        super()._follow(way := Way("below", 0), lookup("method", "energy"), Effort())
        return way

    def landmarks(self, way: Way) -> Landmarks:
        linear, highest = linear_limit(self._stable_over(Range(0, self._first)))
        remark = "" if linear else f"no growing wave was found up to Re = {highest:.3g}"
        return Landmarks(self._by_energy.best()[0], linear and float(f"{linear:.{DIGITS}g}"), remark=remark)

    def _ways(self, refusals: list[InputError]) -> Iterator[Way]:
        yield Way("below", 0)

    def _stable_over(self, whole: Range) -> ChannelFlow:
        flow, other = (self._load(**{self._parameter: whole.high / each}) for each in (1, 3))
        if flow.Re != whole.high or flow.fingerprint != other.replace(Re=flow.Re).fingerprint:
            raise InputError("the threshold of a channel flow is sought only in Re, with U and the box held")
        return cast(ChannelFlow, flow)

    def _follow(self, way: Way, method: Any, effort: Effort) -> None:
        """Go from the energy limit, or from the start, as far as the method climbs."""
        flow = self._stable_over(Range(0, self._first))

        def report(text: str, _: float | None) -> None:
            if effort.report:
                effort.report(f"{way.best()[0]:g} is proved; {text.removesuffix(': starting')}", None)

        run = Run(flow, lookup("backend", method.solver), max_seconds=effort.max_seconds, progress=report)
        run.start = effort.start
        reaches = method.climb(flow, run) if isinstance(method, ClimbingMethod) else None
        if reaches is None:
            return super()._follow(way, method, effort)
        if effort.start and not isinstance(effort.start.system, ChannelFlow):
            raise InputError(f"the start is for {effort.start.system.kind}, and {flow.label} is not one")
        value, result = self._by_energy.best()
        if value is None or self._by_energy.remarks:  # it is at an end of the search
            way.tried, way.remarks = self._by_energy.tried, self._by_energy.remarks
            return None
        self._keep(way, value, result, effort)
        unchecked = deque(filter(None, [reach_of(effort.start, flow)]), _IN_RESERVE)
        try:
            self._check_best(way, unchecked, method, effort)
            self._climb(way, reaches, unchecked, method, effort)
        finally:
            report("proving", None)
            self._check_best(way, unchecked, method, effort)
            way.remarks += ["the method did not go on from the start"] * bool(
                run.start and not run.took_start
            )
        return None

    def _climb(
        self, way: Way, reaches: Iterator[Reach], unchecked: deque[Reach], method: Any, effort: Effort
    ) -> None:
        pacer = Pacer()
        while reach := _next_of(reaches, way):
            unchecked.append(reach)
            if effort.on_proof and pacer.is_due:
                with pacer.checking():
                    self._check_best(way, unchecked, method, effort)

    def _check_best(self, way: Way, unchecked: deque[Reach], method: Any, effort: Effort) -> None:
        while unchecked:
            value = float(round_down(math.nextafter(unchecked[-1].Re, math.inf), DIGITS))  # 0.3 stays 0.3
            if value > cast(float, way.best()[0]):
                result = self._prove(self._stable_over(Range(0, value)), _Offer(unchecked[-1], method.name))
                if not self._keep(way, value, result, effort):
                    way.remarks.append(f"the claim for Re = {value:g} failed: {result.message}")
            unchecked.pop()


def _next_of(reaches: Iterator[Reach], way: Way) -> Reach | None:
    """Return the next claim, or say on the `way` why there is none."""
    try:
        return next(reaches, None)
    except (NoCandidate, TooLargeError) as reason:
        way.remarks.append(f"the search ended, as {reason}")
    except Exception as error:
        way.cut_short(How.BROKEN, f"the method raised {describe_exception(error)}")
    return None


def reach_of(start: Proof | None, flow: ChannelFlow) -> Reach | None:
    """Return what the start claims, if it is a global proof for this flow at some Re."""
    if not (start and start.is_global):
        return None
    is_same = start.system.replace(Re=flow.Re, lowest_Re=None).fingerprint == flow.fingerprint
    return Reach(start.system.Re, cast(ChannelFunction, start.V), start.witness) if is_same else None
