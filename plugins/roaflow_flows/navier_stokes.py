"""Plane Couette and Poiseuille flow, with no truncation."""

from collections.abc import Mapping
from math import pi
from types import MappingProxyType

from roaflow import ChannelFlow, Model


class _WholeChannel(Model):
    U: tuple[float, ...]
    parameters = MappingProxyType({"Re": 100.0, "Lx": 2 * pi, "Lz": pi})

    def build(self, parameters: Mapping[str, float]) -> ChannelFlow:
        return ChannelFlow(self.U, parameters["Re"], parameters["Lx"], parameters["Lz"])


class CouettePde(_WholeChannel):
    """The Navier-Stokes equations for plane Couette flow, U = y."""

    name = "couette-pde"
    U = (0.0, 1.0)


class PoiseuillePde(_WholeChannel):
    """The Navier-Stokes equations for plane Poiseuille flow, U = 1 - y², at a fixed pressure gradient."""

    name = "poiseuille-pde"
    U = (1.0, 0.0, -1.0)
