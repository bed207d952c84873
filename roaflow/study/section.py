"""A cross-section of the flow that a state stands for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from roaflow.channel.read.velocity import VelocityField
from roaflow.core.parts.interfaces import Model
from roaflow.support.arrays import Array, real_array
from roaflow.support.errors import describe_exception
from roaflow.support.warning import warn


class Section(NamedTuple):
    """The `velocity` at the streamwise place `x`, in the shape (3, y, z)."""

    x: float
    y: Array
    z: Array
    velocity: Array

    @classmethod
    def of(cls, model: Model, parameters: Mapping[str, float], state: Array) -> Section | None:
        """Where the flow has the most energy; None if the model offers no field."""
        try:
            if (field := model.velocity_field(parameters, state)) is None:
                return None
            x, y, z = (real_array("a coordinate", each).ravel() for each in field[:3])
            velocity = real_array("the velocity", field[3], (3, len(x), len(y), len(z)))
        except Exception as error:  # a figure must not cost a study its results
            warn(f"{model.name} gave no velocity field: {describe_exception(error)}")
            return None
        return cls._through(x, y, z, velocity)

    @classmethod
    def of_field(cls, field: VelocityField) -> Section:
        return cls._through(*field.finely_sampled())

    @classmethod
    def _through(cls, x: Array, y: Array, z: Array, velocity: Array) -> Section:
        place = int(np.sum(velocity**2, axis=(0, 2, 3)).argmax())
        return cls(float(x[place]), y, z, velocity[:, place])
