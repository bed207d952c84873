"""How large the programs are, and what they will cost. Sizes alone decide, so any machine chooses alike."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from roaflow import Run, System
from roaflow.solvers.squares.sizes import (
    block_work,
    fits_in_memory,
    memory_needed,
    moment_count,
    require_memory,
)
from roaflow.support.formatting import describe_duration
from roaflow.support.threads import spare_threads

SCHUR_ROWS = 8000  # an interior-point solve of this size takes about ten minutes
_USUAL_STEPS = 80
_STEPS_PER_DECADE = 15  # of the duality gap
_LAST_GAP = 1e-3


def is_first_order(labels: Sequence[int], half: int, run: Run) -> bool:
    """Whether a condition with a basis of degrees up to `half` goes to a first-order solver."""
    return run.backend.is_first_order or (run.backend.takes_large and moment_count(labels, half) > SCHUR_ROWS)


def tensor_cost(labels: Sequence[int]) -> float:
    """In rough seconds on one core."""
    n, classes = len(labels), len(labels) / max(Counter(labels).values())
    return 0.25 + 1.5e-6 * n**3 + 1e-6 * n**4 / classes**1.4


def level_cost(labels: Sequence[int]) -> float:
    """Likewise, of one level step by a first-order solver."""
    return 1.2e-7 * block_work(labels, 2)


class Forecast:
    """For a `system` whose variables have these symmetry `labels`, on the backends of a `run`."""

    def __init__(self, system: System, labels: Sequence[int], run: Run) -> None:
        self._labels, self._run = labels, run
        self._s_half, self._corners = system.degree // 2, len(system.corners)

    def rows(self, degree: int) -> int:
        return moment_count(self._labels, degree // 2 + self._s_half)

    def is_first_order(self, degree: int) -> bool:
        return is_first_order(self._labels, degree // 2 + self._s_half, self._run)

    def _programs(self, degree: int) -> list[tuple[int, bool]]:
        """The basis degree and the kind of solver for the decrease, and for the two balls."""
        decrease = degree // 2 + self._s_half, self.is_first_order(degree)
        return [decrease, (degree // 2, self._run.backend.is_first_order)]

    def fits(self, degree: int) -> bool:
        return all(fits_in_memory(self._labels, *each) for each in self._programs(degree))

    def require_memory(self, degree: int, advice: str) -> None:
        task = f"a V of degree {degree} in {len(self._labels)} states"
        self._run.backend.require_equalities(task)
        for half, first_order in self._programs(degree):
            require_memory(self._labels, half, task, advice, first_order)

    def seconds(self, degree: int) -> float:
        """Of the path, on a typical machine. It informs the user, and decides nothing."""
        rows = self.rows(degree)
        dense = (1.5e-8 * rows**2 + 1e-11 * rows**3) / spare_threads() ** 0.7
        return _USUAL_STEPS * self._corners * (4e-3 + 1.5e-5 * rows + dense)

    def advice(self, degree: int) -> str:
        if not self.fits(degree):
            return f"degree {degree} would not fit in memory"
        if not self._run.is_solver_open or self.is_first_order(degree):
            return f"degree {degree} may prove more, with SDPs of {self.rows(degree):,} rows"
        memory = self._corners * memory_needed(self._labels, *self._programs(degree)[0])
        return (
            f"polynomial:degree={degree} may prove more, in about {describe_duration(self.seconds(degree))} "
            f"and {memory / 2**30:.1f} GiB; --start goes on from a saved certificate"
        )

    def left(self, degree: int, later: Sequence[int], steps: int, spent: float, gap: float) -> float:
        """The seconds to go at this degree and the `later` ones, after so many `steps` at this one."""
        usual = self.seconds(degree) / _USUAL_STEPS
        pace = (spent + usual) / (steps + 1)
        to_go = min(
            max(_USUAL_STEPS - steps, 20), 3 + 2 * _STEPS_PER_DECADE * max(np.log10(gap / _LAST_GAP), 0)
        )
        return float(pace * to_go + sum(map(self.seconds, later)) * np.clip(pace / usual, 0.5, 2))
