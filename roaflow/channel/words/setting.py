"""A channel flow in words: its equations, its base flow and its box."""

from collections.abc import Sequence

from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.read.ranges import describe_Re
from roaflow.support.formatting import describe_length, every_digit


def describe_setting(flow: ChannelFlow) -> dict[str, str]:
    """Put the numbers that the check uses into words, and none of the labels."""
    force = ", held by a steady body force" * (len(flow.U) > 3)
    Lx, Lz = describe_length(flow.Lx), describe_length(flow.Lz)
    drive = (
        "the flux in x and the mean pressure gradient in z" if flow.flux else "both mean pressure gradients"
    )
    rotation = f"about z, which adds the force -Ro e_z × u with Ro = {every_digit(flow.Ro)}"
    return {
        "equations": "incompressible Navier-Stokes in three dimensions, with the viscosity 1/Re, "
        f"{'for' if flow.ranges else 'at'} {describe_Re(flow)}",
        "base flow": f"U = {describe_base_flow(flow.U)}{force}, with {drive} fixed",
        **({"rotation": rotation} if flow.Ro else {}),
        "walls": "no-slip, at y = -1 and y = 1",
        "box": f"the perturbation u has the periods {Lx} in x and {Lz} in z",
        "norm": flow.norm_name,
    }


def describe_scope(flow: ChannelFlow) -> str:
    box = " by ".join(map(describe_length, (flow.Lx, flow.Lz)))
    return (
        f"weak solutions of the Navier-Stokes equations about U = {describe_base_flow(flow.U)}, "
        f"between no-slip walls, at a fixed {'flux' if flow.flux else 'pressure gradient'}, "
        + f"with the rotation Ro = {every_digit(flow.Ro)} about z, " * bool(flow.Ro)
        + f"for perturbations that are periodic in the box {box}"
        + (f", and for {describe_Re(flow)}" if flow.ranges else "")
    )


def describe_base_flow(U: Sequence[float], power: str = "y^{}", times: str = "*") -> str:
    text = ""
    for degree, value in (each for each in enumerate(U) if each[1]):
        monomial = ("", "y")[degree] if degree < 2 else power.format(degree)
        size = "" if monomial and abs(value) == 1 else every_digit(abs(value))
        text += f" {'-' if value < 0 else '+'} {times.join(filter(None, [size, monomial]))}"
    return text[3:] if text.startswith(" +") else "-" + text[3:]
