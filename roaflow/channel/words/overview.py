"""What `show` gives for a channel flow."""

import functools
from dataclasses import dataclass
from typing import Any

from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.simulate.growth import EnergyLimit, TransientGrowth, energy_limit, transient_growth
from roaflow.channel.simulate.stability import require_no_growing_wave
from roaflow.channel.words.setting import describe_setting
from roaflow.support.errors import UnstableSystemError
from roaflow.support.formatting import aligned


@dataclass(frozen=True, eq=False, repr=False)
class ChannelOverview:
    system: ChannelFlow

    def to_dict(self) -> dict[str, Any]:
        flow = self.system
        numbers = {"model": flow.name, "parameters": flow.parameters, "U": list(flow.U)}
        words = {key.replace(" ", "_"): text for key, text in describe_setting(flow).items()}
        limit, growth = self._growth
        growths = {"energy_limit": limit._asdict(), "transient_growth": growth and growth._asdict()}
        return (
            numbers | words | {"stable": not self._instability, **growths, "notes": list(flow.reading.notes)}
        )

    @functools.cached_property
    def _instability(self) -> str:
        try:
            require_no_growing_wave(self.system)
        except UnstableSystemError as error:
            return str(error).rpartition(": ")[2]
        return ""

    @functools.cached_property
    def _growth(self) -> tuple[EnergyLimit, TransientGrowth | None]:
        return energy_limit(self.system), None if self._instability else transient_growth(self.system)

    def __repr__(self) -> str:
        flow, (limit, growth) = self.system, self._growth
        facts = {"model": flow.label} | describe_setting(flow)
        facts["linearly stable"] = (
            f"no: {self._instability}" if self._instability else "no growing wave was found among the longest"
        )
        facts["energy limit"] = f"Re = {limit.Re:.5g}, past which the energy can grow, first {_at(limit)}"
        if growth is None:
            reason = "it has no bound" if self._instability else "it was not sought, as Re is too high"
        elif growth.time:
            reason = f"the energy can grow {growth.gain:.4g} times, by t = {growth.time:.3g}, {_at(growth)}"
        else:
            reason = "none"
        notes = {"notes": "; ".join(flow.reading.notes)} if flow.reading.notes else {}
        return aligned(facts | {"transient growth": reason} | notes)


def _at(wave: EnergyLimit | TransientGrowth) -> str:
    return f"at k_x = {wave.kx:.6g} and k_z = {wave.kz:.6g}"
