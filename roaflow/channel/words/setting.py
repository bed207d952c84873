"""A channel flow in words: its equations, its base flow and its box."""

from collections.abc import Sequence

from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.read.ranges import describe_Re
from roaflow.support.formatting import describe_length, every_digit

NONE_IN_Z = "no perturbation that varies in z or has a component along it"
# By the dimensions, and then by whether the flux is fixed.
_DRIVES = {
    2: ("the mean pressure gradient", "the flux"),
    3: ("both mean pressure gradients", "the flux in x and the mean pressure gradient in z"),
}


def describe_setting(flow: ChannelFlow) -> dict[str, str]:
    """Put the numbers that the check uses into words, and none of the labels."""
    force = ", held by a steady body force" * (len(flow.U) > 3)
    Lx, Lz = describe_length(flow.Lx), describe_length(flow.Lz)
    drive, count = _DRIVES[flow.dimensions][flow.flux], "two" if flow.dimensions == 2 else "three"
    box = f"the perturbation u has the periods {Lx} in x and {Lz} in z"
    if flow.dimensions == 2:
        box = f"the perturbation u has the period {Lx} in x; this covers {NONE_IN_Z}"
    rotation = f"about z, which adds the force -Ro e_z × u with Ro = {every_digit(flow.Ro)}"
    return {
        "equations": f"incompressible Navier-Stokes in {count} dimensions, with the viscosity 1/Re, "
        f"{'for' if flow.ranges else 'at'} {describe_Re(flow)}",
        "base flow": f"U = {describe_base_flow(flow.U)}{force}, with {drive} fixed",
        **({"rotation": rotation} if flow.Ro else {}),
        "walls": "no-slip, at y = -1 and y = 1",
        "box": box,
        "norm": flow.norm_name,
    }


def describe_scope(flow: ChannelFlow) -> str:
    Lx, Lz = describe_length(flow.Lx), describe_length(flow.Lz)
    which = f"perturbations that are periodic in the box {Lx} by {Lz}"
    if flow.dimensions == 2:
        which = f"two-dimensional perturbations of the period {Lx} in x, and {NONE_IN_Z}"
    return (
        f"weak solutions of the Navier-Stokes equations about U = {describe_base_flow(flow.U)}, "
        f"between no-slip walls, at a fixed {'flux' if flow.flux else 'pressure gradient'}, "
        + f"with the rotation Ro = {every_digit(flow.Ro)} about z, " * bool(flow.Ro)
        + f"for {which}"
        + (f", and for {describe_Re(flow)}" if flow.ranges else "")
    )


def describe_base_flow(U: Sequence[float], power: str = "y^{}", times: str = "*") -> str:
    text = ""
    for degree, value in (each for each in enumerate(U) if each[1]):
        monomial = ("", "y")[degree] if degree < 2 else power.format(degree)
        size = "" if monomial and abs(value) == 1 else every_digit(abs(value))
        text += f" {'-' if value < 0 else '+'} {times.join(filter(None, [size, monomial]))}"
    return text[3:] if text.startswith(" +") else "-" + text[3:]
