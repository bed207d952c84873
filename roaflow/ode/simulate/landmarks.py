"""The energy limit and the linear limit, which stand beside a threshold. Neither is proved."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Context, Decimal
from typing import Any, NamedTuple

from roaflow.api.loading import load_unlimited
from roaflow.core.parts.interfaces import Model
from roaflow.ode.model.limits import THRESHOLD
from roaflow.ode.model.system import QuadraticSystem, System
from roaflow.ode.read.holding_totals import with_totals_held
from roaflow.ode.simulate.losses import first_growth, first_instability, is_scanned
from roaflow.support.errors import UnstableSystemError

DIGITS = 4
REACH = 4.0**7  # how far from the parameter's default a search looks, each way
_ALWAYS = 1e12  # likewise, beyond which only rounding could make the energy grow


class Landmarks(NamedTuple):
    energy: float | None
    linear: float | None
    energy_always_decays: bool = False
    remark: str = ""


def landmarks(model: Model, name: str, others: Mapping[str, Any], first: float, is_rising: bool) -> Landmarks:
    """Find the limits, up from 0 or down from infinity. Here ``t`` is ``(value / first) ** power``."""
    anchored = load_unlimited(model, THRESHOLD, **{**others, name: (first, 2 * first)}).corners[0].parameters
    power = model.powers_of([name], {key: anchored[key] for key in (*others, name)})[name]
    at_one, at_two = (
        _corners(load_unlimited(model, THRESHOLD, **{**others, name: first * t**power})) for t in (1, 2)
    )
    if at_one[0].n != at_two[0].n or len(at_one) != len(at_two):  # a value with a total of its own
        return landmarks(model, name, others, 1.1 * first, is_rising)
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
