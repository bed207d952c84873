"""A channel flow for a range of its Reynolds number."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.read.model import ChannelModel
from roaflow.core.parts.interfaces import Model
from roaflow.ode.model.family import Range
from roaflow.support.errors import InputError

_SAMPLES = 16  # of Re, for a model that has no expressions to read


def flow_over(
    model: Model,
    build: Callable[[dict[str, float]], ChannelFlow],
    ranges: Mapping[str, Range],
    held: dict[str, float],
) -> ChannelFlow:
    """`build` takes a value for each range, and `held` has those of the other parameters that were given."""
    for name in ranges.keys() - {"Re"}:
        raise InputError(f"in a channel flow only Re can be a range, and {name} cannot")
    if (whole := ranges["Re"]).low < 0 or whole.high == math.inf:
        raise InputError(f"the range Re={whole} must have a high end, and no negative value")
    top = build({"Re": whole.high})
    values = np.random.default_rng(0).uniform(whole.low, whole.high, _SAMPLES).tolist()
    others = {Re: build({"Re": Re}) for Re in values}
    moving = {
        name for each in others.values() for name, _ in each.parameters.items() - top.parameters.items()
    }
    is_held = top.Re == whole.high and all(
        each.fingerprint == top.replace(Re=Re).fingerprint for Re, each in others.items()
    )
    if isinstance(model, ChannelModel):
        moving |= model.moving_with(["Re"], held | {"Re": whole.high})
        is_held = is_held and not model.shape_moves_with(moving)
    if not is_held:
        raise InputError(
            "Re can be a range only with U and the box held, and Ro too; this model changes them with Re"
        )
    labels = {name: value for name, value in top.parameters.items() if name not in moving}
    return top.replace(lowest_Re=whole.low, parameters=labels)
