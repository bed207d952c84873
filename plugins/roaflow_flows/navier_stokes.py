"""Plane Couette and Poiseuille flow, with no truncation."""

from collections.abc import Mapping
from math import pi
from types import MappingProxyType

from roaflow import ChannelFlow, Model


class _WholeChannel(Model):
    U: tuple[float, ...]
    parameters = MappingProxyType(
        {"Re": 100.0, "Lx": 2 * pi, "Lz": pi, "Ro": 0.0, "flux": 0.0, "dimensions": 3.0}
    )

    def build(self, parameters: Mapping[str, float]) -> ChannelFlow:
        Re, Lx, Lz = (parameters[each] for each in ("Re", "Lx", "Lz"))
        Ro, flux, dimensions = map(parameters.get, ("Ro", "flux", "dimensions"))
        return ChannelFlow(self.U, Re, Lx, Lz, Ro=Ro, flux=flux, dimensions=dimensions)


class CouettePde(_WholeChannel):
    """The Navier-Stokes equations for plane Couette flow, U = y."""

    name = "couette-pde"
    U = (0.0, 1.0)


class PoiseuillePde(_WholeChannel):
    """The Navier-Stokes equations for plane Poiseuille flow, U = 1 - y²."""

    name = "poiseuille-pde"
    U = (1.0, 0.0, -1.0)
