"""The two rules that steer the joint path: how wide a gap to aim at, and how hard to damp a step."""

from __future__ import annotations

import numpy as np

from roaflow.squares.path.iterate import Iterate
from roaflow.squares.path.station import Station
from roaflow.squares.path.stepper import Direction, Goal, Stepper
from roaflow.systems.system import Array

_CRAMPED = 0.25  # room
_SHRINKAGE = 0.3
_LAG = 4
_LONGEST_MOVE = 0.7
_ALLOWED_HARM = 10
_TRIES = 5


class GapRule:
    """Keeps the gap a few times the `gain` of a step in the log of the radius, down to the `last` gap.

    If the gap falls early, ``s`` freezes short of its best. If it stays wide, the barrier inflates ``s``.
    """

    def __init__(self, last: float) -> None:
        self.last, self.gain, self.is_closing = last, 0.0, False

    def observe(self, gain: float) -> None:
        self.gain = (self.gain + abs(gain)) / 2

    def aim(self, station: Station) -> float:
        if station.room < (1 if self.is_closing else _CRAMPED):
            return station.gap
        lagging = 0.0 if self.is_closing else min(station.gap, _LAG * self.gain)
        return max(_SHRINKAGE * station.gap, lagging, 0.7 * self.last)

    def is_met(self, station: Station) -> bool:
        return station.gap < self.last and (self.is_closing or self.gain < self.last / 10)


class Damping:
    """Restrains the unknowns that enter products, while a step leaves a residual too large to repair."""

    def __init__(self) -> None:
        self._weight = 0.02

    def step(
        self, station: Station, goal: Goal, changes: Array, is_ending: bool
    ) -> tuple[Iterate, Direction]:
        """``changes @ du`` are the relative changes that a step makes in those unknowns."""
        allowed = _ALLOWED_HARM if station.room > _CRAMPED and not is_ending else 1.0
        for _ in range(_TRIES):  # each reuses the factors of H
            direction = Stepper(station, goal, self._weight**0.5 * changes).direction()
            length = min(
                direction.length,
                _LONGEST_MOVE / max(float(np.linalg.norm(changes @ direction.unknowns)), 1e-9),
            )
            iterate = direction.taken(station, length)
            harm = station.harm(station.residual_at(iterate) - (1 - length) * station.residual)
            if harm < allowed * length:
                self._weight = max(self._weight / 3, 1e-7) if 3 * harm < allowed * length else self._weight
                break
            self._weight *= 4
        return iterate, direction
