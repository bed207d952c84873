"""The threshold of the Reynolds number of a flow, and the two limits that stand beside it."""

from collections.abc import Iterator
from typing import Any, cast

from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.simulate.stability import linear_limit
from roaflow.core.model.ranges import Range
from roaflow.core.thresholds import DIGITS, Landmarks, ThresholdSearch, Way
from roaflow.support.errors import InputError


class ChannelThreshold(ThresholdSearch):
    """A global proof at one Reynolds number covers every smaller one, so no range is needed."""

    method = "channel"

    def landmarks(self, way: Way) -> Landmarks:
        by_energy = self.run("energy", None)
        linear, highest = linear_limit(self._stable_over(Range(0, self._first)))
        remark = "" if linear else f"no growing wave was found up to Re = {highest:.3g}"
        return Landmarks(by_energy.best()[0], linear and float(f"{linear:.{DIGITS}g}"), remark=remark)

    def _start(self, way: Way) -> Any:
        """Each attempt goes on from the best proof so far, if a search went into that."""
        best = way.best()[1] if way.tried else None
        return best if best and best.proved and best.V.Q is not None else None

    def _ways(self, refusals: list[InputError]) -> Iterator[Way]:
        yield Way("below", 0)

    def _stable_over(self, whole: Range) -> ChannelFlow:
        flow, other = (self._load(**{self._parameter: whole.high / each}) for each in (1, 3))
        if flow.Re != whole.high or flow.fingerprint != other.replace(Re=flow.Re).fingerprint:
            raise InputError("the threshold of a channel flow is sought only in Re, with U and the box held")
        return cast(ChannelFlow, flow)
