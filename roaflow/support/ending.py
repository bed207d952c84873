"""How a solve or a run ended."""

from __future__ import annotations

import enum
from typing import NamedTuple


class How(enum.StrEnum):
    SOLVED = "solved"
    INFEASIBLE = "infeasible"  # or, for a method, it found that it has nothing to offer
    REFUSED = "refused"  # the method does not take this model
    STALLED = "stalled"  # numerical trouble, which may still have left a usable point
    OUT_OF_BUDGET = "out of budget"
    INTERRUPTED = "interrupted"
    BROKEN = "broken"  # a fault in the software or its surroundings, which says nothing about the problem


class Ending(NamedTuple):
    """`how` it ended, and the `cause` in words where there is more to say."""

    how: How = How.SOLVED
    cause: str = ""

    def unless_broken(self, fault: str) -> Ending:
        """This ending, or a broken one if there was a `fault` on the way."""
        if not fault:
            return self
        # Having found nothing is no finding when the tools did not work.
        causes = [fault] if self.how is How.INFEASIBLE else [fault, self.cause]
        return Ending(
            self.how if self.how is How.INTERRUPTED else How.BROKEN, "; ".join(filter(None, causes))
        )
