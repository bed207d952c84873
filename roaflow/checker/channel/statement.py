"""What a checked certificate proves of a channel flow, in words."""

from __future__ import annotations

from roaflow.checker.channel.setting import NEARNESS_IN_WORDS
from roaflow.checker.claims import Regional
from roaflow.checker.statement import Statement
from roaflow.support.formatting import printable, round_down, round_up
from roaflow.systems.channel import ChannelFlow, describe_base_flow, describe_length, describe_number

_CONDITIONS = {
    "solutions": "all weak ones that are weakly continuous in L², and obey the perturbation's energy "
    "inequality from t = 0 and from almost every later time",
    "rounding": f"the proof covers any Re, periods and coefficients of U within {NEARNESS_IN_WORDS} of these",
}


def describe_setting(flow: ChannelFlow) -> dict[str, str]:
    """From the numbers that the check uses, and none of the labels."""
    force = ", held by a steady body force" * (len(flow.U) > 3)
    Lx, Lz = describe_length(flow.Lx), describe_length(flow.Lz)
    return {
        "equations": "incompressible Navier-Stokes in three dimensions, with the viscosity 1/Re, "
        f"at Re = {describe_number(flow.Re)}",
        "base flow": f"U = {describe_base_flow(flow.U)}{force}, with both mean pressure gradients fixed",
        "walls": "no-slip, at y = -1 and y = 1",
        "box": f"the perturbation u has the periods {Lx} in x and {Lz} in z",
        "norm": flow.norm_name,
    }


class ChannelStatement(Statement):
    @property
    def _claim(self) -> str:
        if not isinstance(claim := self.claim, Regional):
            return (
                "the energy of every perturbation decays exponentially, at this Re and at any smaller one "
                "with the same U and the same box"
            )
        return (
            f"every perturbation with |u| ≤ {round_down(claim.radius, 6)} decays exponentially, "
            f"and stays within |u| ≤ {round_up(claim.peak)}"
        )

    @property
    def lines(self) -> list[str]:
        facts = {self.status: self.text, **describe_setting(self.system), **_CONDITIONS}
        facts["system"] = self.label(self.system.label, "matches ")
        return [printable(line) for line in (*(f"{key}: {text}" for key, text in facts.items()), *self.notes)]
