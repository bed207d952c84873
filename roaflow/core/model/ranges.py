"""The range of values that a parameter may take."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from roaflow.support.errors import InputError
from roaflow.support.validation import real_number

MAX_RANGES = 4


@dataclass(frozen=True)
class Range:
    """Every value from `low` to `high`. With a `low` of 0, that is every positive value up to `high`.

    From a positive `low`, `high` may be infinity.
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        low = real_number("an end of a range", self.low)
        is_endless = low > 0 and self.high == math.inf
        vars(self).update(
            low=low, high=math.inf if is_endless else real_number("an end of a range", self.high)
        )
        if not self.low < self.high:
            raise InputError(f"the range {self} must rise from its first end to its second")

    def __str__(self) -> str:
        low, high = (repr(end).removesuffix(".0") for end in (self.low, self.high))
        return f"{low if self.low else ''}..{high}"

    @property
    def anchor(self) -> float:
        """The end that stands for the range where one value is needed."""
        return self.high if self.high < math.inf else self.low

    @property
    def ends(self) -> list[float | None]:
        """The two ends as JSON holds them, with None for infinity."""
        return [self.low, self.high if self.high < math.inf else None]

    @classmethod
    def from_ends(cls, ends: Any) -> Range:
        if not isinstance(ends, list) or len(ends) != 2:
            raise InputError("a range must have the shape [low, high]")
        return cls(ends[0], math.inf if ends[1] is None else ends[1])

    def describe(self, name: str) -> str:
        low, _, high = str(self).partition("..")
        if self.high == math.inf:
            return f"every {name} from {low} up"
        return f"every {name} from {low} to {high}" if low else f"every positive {name} up to {high}"


def describe_ranges(ranges: Mapping[str, Range]) -> str:
    whole = " and ".join(each.describe(name) for name, each in ranges.items())
    return f"{whole}, even one that changes with time"
