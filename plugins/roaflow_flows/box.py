"""The periodic box between walls at ``y = ±1``."""

from collections.abc import Mapping

import numpy as np

from roaflow import Array

NORM = "the root mean square velocity"
SYMBOLS = {"Lx": "L_x", "Lz": "L_z"}


def grid_of(parameters: Mapping[str, float]) -> tuple[Array, Array, Array]:
    """The x, y and z at which a velocity field is given."""
    return np.linspace(0, parameters["Lx"], 33), np.linspace(-1, 1, 49), np.linspace(0, parameters["Lz"], 65)
