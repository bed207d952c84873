"""What the path will cost at each degree. It informs the user, and decides nothing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roaflow.squares.sizes import memory_needed, moment_count
from roaflow.support.formatting import describe_duration
from roaflow.support.threads import spare_threads

_USUAL_STEPS = 80
_STEPS_PER_DECADE = 15  # of the duality gap
_LAST_GAP = 1e-3


@dataclass(frozen=True)
class Forecast:
    """For variables with these `labels`, an ``s`` of twice the degree `s_half`, and so many `corners`."""

    labels: Sequence[int]
    s_half: int
    corners: int

    def seconds(self, degree: int) -> float:
        """On a typical machine."""
        rows = moment_count(self.labels, degree // 2 + self.s_half)
        dense = (1.5e-8 * rows**2 + 1e-11 * rows**3) / spare_threads() ** 0.7
        return _USUAL_STEPS * self.corners * (4e-3 + 1.5e-5 * rows + dense)

    def describe(self, degree: int) -> str:
        memory = self.corners * memory_needed(self.labels, degree // 2 + self.s_half, first_order=False)
        return f"about {describe_duration(self.seconds(degree))} and {memory / 2**30:.1f} GiB"

    def left(self, degree: int, later: Sequence[int], steps: int, spent: float, gap: float) -> float:
        """The seconds to go at this degree and the `later` ones, after so many `steps` at this one."""
        usual = self.seconds(degree) / _USUAL_STEPS
        pace = (spent + usual) / (steps + 1)
        to_go = min(
            max(_USUAL_STEPS - steps, 20), 3 + 2 * _STEPS_PER_DECADE * max(np.log10(gap / _LAST_GAP), 0)
        )
        return float(pace * to_go + sum(map(self.seconds, later)) * np.clip(pace / usual, 0.5, 2))
