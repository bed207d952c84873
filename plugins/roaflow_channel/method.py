"""The method `channel`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from roaflow import Candidate, ChannelFlow, InputError, Run
from roaflow.channel.simulate.thresholds import ClimbingMethod, Reach
from roaflow.support.validation import require_positive


@dataclass(frozen=True)
class ChannelMethod(ClimbingMethod):
    """Finds a V for a channel flow: the energy, plus a form in finitely many modes.

    It tries the energy alone, then a chain of ellipsoids where that may be global, and then a radius.
    The radius takes so many `steps`, and so do the rounds for each link of a chain. `tau` is the weight on
    the tail, which by default it chooses. With ``exchange=0`` it takes a simpler bound, which is quicker and
    proves less, and it has no global proof but the energy.
    """

    name = "channel"
    subjects = (ChannelFlow,)
    compared_up_to = math.inf
    takes_ranges = True
    steps: int | None = None
    tau: float | None = None
    exchange: int = 1

    def __post_init__(self) -> None:
        require_positive(steps=self.steps, tau=self.tau)
        if self.steps is not None and self.steps != int(self.steps):
            raise InputError(f"steps must be a whole number, not {self.steps}")
        if self.exchange not in (0, 1):
            raise InputError(f"exchange must be 0 or 1, not {self.exchange}")

    def propose(self, system: ChannelFlow, run: Run) -> Candidate:
        # Imported here because Numba is slow to load, and every command loads this plugin.
        from roaflow_channel.search import best_candidate

        return best_candidate(self, system, run)

    def climb(self, flow: ChannelFlow, run: Run) -> Iterator[Reach] | None:
        from roaflow_channel.search import reaches

        return reaches(self, flow, run) if self.exchange else None
