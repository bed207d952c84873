"""What a checked certificate proves of a channel flow, in words."""

from __future__ import annotations

import math
from collections.abc import Sequence

from roaflow.channel.check.setting import NEARNESS_IN_WORDS
from roaflow.channel.model.flow import ChannelFlow
from roaflow.core.check.claims import Regional
from roaflow.ode.words.statement import Statement
from roaflow.support.formatting import printable, round_down, round_up

_SOLUTIONS = (
    "all weak ones that are weakly continuous in L², and obey the perturbation's energy "
    "inequality from t = 0 and from almost every later time"
)


def describe_Re(flow: ChannelFlow) -> str:
    return flow.ranges["Re"].describe("Re") if flow.ranges else f"Re = {describe_number(flow.Re)}"


def describe_setting(flow: ChannelFlow) -> dict[str, str]:
    """Put the numbers that the check uses into words, and none of the labels."""
    force = ", held by a steady body force" * (len(flow.U) > 3)
    Lx, Lz = describe_length(flow.Lx), describe_length(flow.Lz)
    drive = (
        "the flux in x and the mean pressure gradient in z" if flow.flux else "both mean pressure gradients"
    )
    rotation = f"about z, which adds the force -Ro e_z × u with Ro = {describe_number(flow.Ro)}"
    return {
        "equations": "incompressible Navier-Stokes in three dimensions, with the viscosity 1/Re, "
        f"{'for' if flow.ranges else 'at'} {describe_Re(flow)}",
        "base flow": f"U = {describe_base_flow(flow.U)}{force}, with {drive} fixed",
        **({"rotation": rotation} if flow.Ro else {}),
        "walls": "no-slip, at y = -1 and y = 1",
        "box": f"the perturbation u has the periods {Lx} in x and {Lz} in z",
        "norm": flow.norm_name,
    }


class ChannelStatement(Statement[ChannelFlow]):
    @property
    def text(self) -> str:
        flow = self.proved.subject
        every = "every perturbation" + " of zero flux in x" * flow.flux
        same = "with the same U" + ", the same Ro" * bool(flow.Ro) + " and the same box"
        if not isinstance(claim := self.claim, Regional):
            return (
                f"{every} that is periodic in the box decays exponentially, whatever its size, "
                f"at Re = {describe_number(flow.Re)} and at any smaller one {same}"
            )
        whole = f"; this holds for {describe_Re(flow)}, {same}"
        return (
            f"{every} with |u| ≤ {round_down(claim.radius, 6)} decays exponentially, "
            f"and stays within |u| ≤ {round_up(claim.peak)}{whole if flow.ranges else ''}"
        )

    @property
    def lines(self) -> list[str]:
        flow = self.proved.subject
        numbers = "Re, " + "Ro, " * bool(flow.Ro) + "periods and coefficients of U"
        facts = {self.status: self.text, **describe_setting(flow), "solutions": _SOLUTIONS}
        facts["rounding"] = f"the proof covers any {numbers} within {NEARNESS_IN_WORDS} of these"
        facts["system"] = self.label(flow.label, "matches ")
        return [printable(line) for line in (*(f"{key}: {text}" for key, text in facts.items()), *self.notes)]


def describe_scope(flow: ChannelFlow) -> str:
    box = " by ".join(map(describe_length, (flow.Lx, flow.Lz)))
    return (
        f"weak solutions of the Navier-Stokes equations about U = {describe_base_flow(flow.U)}, "
        f"between no-slip walls, at a fixed {'flux' if flow.flux else 'pressure gradient'}, "
        + f"with the rotation Ro = {describe_number(flow.Ro)} about z, " * bool(flow.Ro)
        + f"for perturbations that are periodic in the box {box}"
        + (f", and for {describe_Re(flow)}" if flow.ranges else "")
    )


def describe_number(value: float) -> str:
    """Spell a number with every digit."""
    return repr(value).removesuffix(".0")


def describe_length(length: float) -> str:
    """Spell a length as a multiple of π, if it is a short one to within what a proof allows for rounding."""
    multiple = float(f"{length / math.pi:.6g}")
    if abs(multiple * math.pi - length) > 2.0**-51 * abs(length):
        return describe_number(length)
    return "π" if multiple == 1 else f"{describe_number(multiple)}π"


def describe_base_flow(U: Sequence[float], power: str = "y^{}", times: str = "*") -> str:
    text = ""
    for degree, value in (each for each in enumerate(U) if each[1]):
        monomial = ("", "y")[degree] if degree < 2 else power.format(degree)
        size = "" if monomial and abs(value) == 1 else describe_number(abs(value))
        text += f" {'-' if value < 0 else '+'} {times.join(filter(None, [size, monomial]))}"
    return text[3:] if text.startswith(" +") else "-" + text[3:]
