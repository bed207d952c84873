"""The Navier-Stokes equations in a channel: the search for a proof, and that for the minimal seed."""

from roaflow import Method, Simulator, hookimpl
from roaflow_channel.method import ChannelMethod
from roaflow_channel.seed.simulator import ChannelSimulator

__all__ = ["ChannelMethod", "ChannelSimulator"]


@hookimpl
def roaflow_methods() -> list[Method]:
    return [ChannelMethod()]


@hookimpl
def roaflow_simulators() -> list[Simulator]:
    return [ChannelSimulator()]
