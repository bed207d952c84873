"""The threshold of a parameter of some equations, and the two limits that stand beside it."""

import math
from collections.abc import Collection, Iterator
from decimal import Context, Decimal

from roaflow.core.model.ranges import Range
from roaflow.core.parts.interfaces import Model
from roaflow.core.thresholds import DIGITS, REACH, Landmarks, Load, ThresholdSearch, Way
from roaflow.ode.model.system import QuadraticSystem, System
from roaflow.ode.read.holding_totals import with_totals_held
from roaflow.ode.simulate.losses import first_growth, first_instability, is_scanned
from roaflow.support.errors import InputError, UnstableSystemError
from roaflow.support.formatting import round_down

_ALWAYS = 1e12  # likewise, beyond which only rounding could make the energy grow


class SystemThreshold(ThresholdSearch):
    """Each attempt proves a whole range at once, from 0 or from infinity."""

    method = "polynomial"

    def landmarks(self, way: Way) -> Landmarks:
        return _landmarks(
            self._model, self._parameter, self._others, self._load, self._first, way.side == "below"
        )

    def _ways(self, refusals: list[InputError]) -> Iterator[Way]:
        """A large value stands in for infinity, if only some states are damped."""
        least, most = self._first / REACH, float(round_down(self._first * REACH))
        for way, inner in ((Way("below", 0), least), (Way("above", math.inf), most)):
            try:
                self._stable_over(way.range_to(inner))
            except InputError as error:
                if way.side == "below" and not isinstance(error, UnstableSystemError):
                    raise
                refusals.append(error)
            else:
                yield way
                if way.side == "above":
                    return
        reason = f"the proof ends at {self._parameter} = {most:g}, as none holds in the limit"
        yield Way("above", most, remarks=[reason])

    def _stable_over(self, whole: Range) -> System:
        family: System = self._load(**{self._parameter: whole})
        with_totals_held(family).require_stable()
        return family


def _landmarks(
    model: Model, name: str, others: Collection[str], load: Load, first: float, is_rising: bool
) -> Landmarks:
    """Find the limits, up from 0 or down from infinity. Here ``t`` is ``(value / first) ** power``."""
    anchored = load(**{name: (first, 2 * first)}).corners[0].parameters
    power = model.powers_of([name], {key: anchored[key] for key in (*others, name)})[name]
    at_one, at_two = (_corners(load(**{name: first * t**power})) for t in (1, 2))
    if at_one[0].n != at_two[0].n or len(at_one) != len(at_two):  # a value with a total of its own
        return _landmarks(model, name, others, load, 1.1 * first, is_rising)
    lines = [(2 * one.A - two.A, two.A - one.A) for one, two in zip(at_one, at_two, strict=True)]
    forward = power if is_rising else -power
    start = REACH**-forward

    def earliest(losses: list[float | None]) -> float | None:
        return min(filter(None, losses), key=lambda t: t**forward, default=None)

    loss = earliest([first_instability(*line, start, REACH**forward) for line in lines])
    linear = loss and float(_first_past(first * loss**power, is_rising))
    remark = (
        "with so many coupled states, the linear limit could lie in a window under 2% wide that was missed"
    )
    found = Landmarks(None, linear, remark=remark * any(is_scanned(*line) for line in lines))
    if not all(isinstance(each, QuadraticSystem) and each.is_nearly_lossless for each in (*at_one, *at_two)):
        return found
    growth = earliest([first_growth(*line, at_one[0].energy, start, _ALWAYS**forward) for line in lines])
    if growth is None or growth == start:
        return found._replace(energy_always_decays=growth is None)
    past, digits = _first_past(first * growth**power, is_rising), Context(DIGITS)
    return found._replace(energy=float(digits.next_minus(past) if is_rising else digits.next_plus(past)))


def _corners(system: System) -> tuple[System, ...]:
    try:
        return with_totals_held(system).corners
    except UnstableSystemError:
        return system.corners


def _first_past(value: float, is_rising: bool) -> Decimal:
    """The first number of `DIGITS` digits at the value or past it, once its own rounding error is gone."""
    return Context(DIGITS, "ROUND_CEILING" if is_rising else "ROUND_FLOOR").create_decimal(f"{value:.7g}")
