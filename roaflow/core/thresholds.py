"""The search for a threshold by bisection, which each kind of subject completes."""

import contextlib
import dataclasses
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from roaflow.core.check.proof import Proof
from roaflow.core.model.ranges import Range
from roaflow.core.model.subject import Subject
from roaflow.core.parts.interfaces import Model
from roaflow.core.parts.run import BudgetSpent, Progress
from roaflow.support.ending import How
from roaflow.support.errors import InputError, UnstableSystemError
from roaflow.support.formatting import round_down

DIGITS = 4
REACH = 4.0**7  # how far from the parameter's default a search looks, each way

Side = Literal["below", "above"]
Load = Callable[..., Any]  # builds the model with these values or ranges, beside those that the user gave
Prove = Callable[
    ..., Any
]  # gives the `Result` for a subject and a method, with any `start` and `max_seconds`


class Effort(NamedTuple):
    """A search may `report` its progress, keep to a budget, go on from a `start`, and hand out proofs."""

    report: Progress | None = None
    max_seconds: float | None = None
    start: Proof | None = None
    on_proof: Callable[[Any], None] | None = None


class Landmarks(NamedTuple):
    """The energy limit and the linear limit stand beside a threshold. Neither is proved."""

    energy: float | None
    linear: float | None
    energy_always_decays: bool = False
    remark: str = ""


@dataclass
class Way:
    """The ranges from one `end` of the parameter, where the model is stable, to a value on trial."""

    side: Side
    end: float
    tried: dict[float, Any] = dataclasses.field(default_factory=dict)
    remarks: list[str] = dataclasses.field(default_factory=list)
    how: How = How.SOLVED

    def cut_short(self, how: How, remark: str) -> None:
        self.how = how
        self.remarks.append(remark)

    def range_to(self, value: float) -> Range:
        return Range(*sorted([self.end, value]))

    def best(self) -> tuple[float | None, Any]:
        proved = [value for value, result in self.tried.items() if result.proved]
        value = (max if self.side == "below" else min)(proved, default=None)
        return value, list(self.tried.values())[-1] if value is None else self.tried[value]


class ThresholdSearch(ABC):
    """Seeks how far the `parameter` of a `model` can go, with a global proof by the default `method`."""

    method: str

    def __init__(
        self, model: Model, parameter: str, others: Collection[str], load: Load, prove: Prove
    ) -> None:
        self._model, self._parameter, self._others = model, parameter, others
        self._load, self._prove = load, prove
        default = model.parameters[parameter]
        self._first = float(round_down(default)) if 0 < default < math.inf else 1.0

    @abstractmethod
    def landmarks(self, way: Way) -> Landmarks:
        """Find the limits along this way."""

    @abstractmethod
    def _ways(self, refusals: list[InputError]) -> Iterator[Way]:
        """Yield the ways that are worth following, and add to the `refusals` why any other is not."""

    @abstractmethod
    def _stable_over(self, whole: Range) -> Subject:
        """Return the subject for this range. Raises `UnstableSystemError` if it is not stable."""

    @staticmethod
    def value_in(subject: Any, parameter: str, side: Side) -> float:
        """Return the threshold that a global proof for this subject amounts to."""
        whole = subject.ranges[parameter]
        return float(whole.high if side == "below" else whole.low)

    def run(self, method: Any, effort: Effort) -> Way:
        """Return the first way that proves anything, or else the first from a stable end."""
        refusals: list[InputError] = []
        fruitless, self._began = [], time.perf_counter()
        for way in self._ways(refusals):
            try:
                self._follow(way, method, effort)
            except BudgetSpent as stop:
                way.cut_short(How.OUT_OF_BUDGET, f"the search {stop}, and more time may prove more")
                return way
            except KeyboardInterrupt:
                if not way.tried:
                    raise
                way.cut_short(How.INTERRUPTED, "the search was interrupted")
                return way
            if way.tried and way.best()[0] is not None:
                return way
            fruitless += [way] * bool(way.tried and way.end in (0, math.inf))
        if not fruitless:
            raise type(refusals[0])(
                f"{refusals[0]}; nor was the model proved global for large {self._parameter}"
            )
        return fruitless[0]

    def _seconds_left(self, way: Way, effort: Effort) -> float | None:
        """Raise `BudgetSpent` if there are none, once anything has been tried."""
        if effort.max_seconds is None or not way.tried:
            return effort.max_seconds
        if (left := self._began + effort.max_seconds - time.perf_counter()) <= 0:
            raise BudgetSpent(f"stopped at the budget of {effort.max_seconds:g} seconds")
        return left

    def _keep(self, way: Way, value: float, result: Any, effort: Effort) -> bool:
        """Note the result at this value, and say whether it has a proof."""
        way.tried[value] = result
        if result.proved and effort.on_proof and way.best()[0] == value:
            effort.on_proof(result.certificate)
        if result.interrupted:
            raise KeyboardInterrupt
        return bool(result.proved)

    def _follow(self, way: Way, method: Any, effort: Effort) -> None:
        if effort.start:
            raise InputError(
                f"the method {method.name} finds a threshold by bisection, which cannot go on from a start"
            )

        def is_proved(value: float) -> bool:
            if way.side == "above" and value >= way.end:
                return True  # which sends the search back
            if effort.report:
                so_far = f"{way.best()[0]:g} is proved, " if way.tried and way.best()[0] else ""
                direction = "up to" if way.side == "below" else "from"
                effort.report(f"{so_far}trying {self._parameter} {direction} {value:g}", None)
            left = self._seconds_left(way, effort)
            with contextlib.suppress(UnstableSystemError):
                result = self._prove(self._stable_over(way.range_to(value)), method, max_seconds=left)
                if self._keep(way, value, result, effort):
                    return True
                self._seconds_left(way, effort)  # an attempt that was cut short is no finding
            return False

        is_below = way.side == "below"
        if _bisect(lambda value: is_proved(value) == is_below, self._first) == (math.inf if is_below else 0):
            way.remarks.append(
                f"the search ended there, and a {'larger' if is_below else 'smaller'} value may be proved too"
            )


def _bisect(is_low: Callable[[float], bool], first: float) -> float:
    """Return the largest value of `DIGITS` digits that `is_low`; 0 or infinity if none is found."""
    low, high, value = 0.0, math.inf, first
    while low < value < high:
        low, high = (value, high) if is_low(value) else (low, value)
        if low >= first * REACH / 1.01 or high <= first / REACH * 1.01:
            return math.inf if low else 0.0
        middle = 4 * low if high == math.inf else (low + high) / 2 if low else high / 4
        value = float(f"{middle:.{DIGITS}g}")
    return low
