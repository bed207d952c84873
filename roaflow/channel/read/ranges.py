"""A channel flow for a range of its Reynolds number."""

import math
from collections.abc import Mapping

import numpy as np

from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.read.model import ChannelModel
from roaflow.core.model.ranges import Range
from roaflow.core.parts.interfaces import Model
from roaflow.core.read.building import built
from roaflow.support.errors import InputError
from roaflow.support.formatting import every_digit

_SAMPLES = 16  # of Re, for a model that has no expressions to read


def flow_over(model: Model, held: dict[str, float], ranges: Mapping[str, Range]) -> ChannelFlow:
    """Return the flow for all of the range. `held` has the other parameters that were given a value."""
    for name in ranges.keys() - {"Re"}:
        raise InputError(f"in a channel flow only Re can be a range, and {name} cannot")
    if (whole := ranges["Re"]).low < 0 or whole.high == math.inf:
        raise InputError(f"the range Re={whole} must have a high end, and no negative value")
    top: ChannelFlow = built(model, held | {"Re": whole.high})
    values = np.random.default_rng(0).uniform(whole.low, whole.high, _SAMPLES).tolist()
    others = {Re: built(model, held | {"Re": Re}) for Re in values}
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


def describe_Re(flow: ChannelFlow) -> str:
    return flow.ranges["Re"].describe("Re") if flow.ranges else f"Re = {every_digit(flow.Re)}"
