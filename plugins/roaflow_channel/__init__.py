"""The search for a proof about the Navier-Stokes equations in a channel."""

from roaflow import Method, hookimpl
from roaflow_channel.proof.method import ChannelMethod

__all__ = ["ChannelMethod"]


@hookimpl
def roaflow_methods() -> list[Method]:
    return [ChannelMethod()]
