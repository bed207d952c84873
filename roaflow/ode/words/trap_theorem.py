"""The theorem for a trapping region."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from roaflow.core.check.claims import Trapped
from roaflow.core.check.witness import Rounding
from roaflow.core.words.theorem import Words
from roaflow.ode.model.system import System
from roaflow.ode.words.theorem import SystemTheorem
from roaflow.support.formatting import LISTED, round_down, round_up
from roaflow.support.latex import latex_numbers

_DIGITS = 6


class PrintedBall(NamedTuple):
    """The claim in few digits. Rounding moves the centre, so the bound and the radius allow for that."""

    centre: list[str]
    bound: str
    radius: str | None

    @classmethod
    def of(cls, claim: Trapped, system: System, rounding: Rounding | None) -> PrintedBall:
        """Where the proof rests on `rounding`, the radius is that for the coefficients as given."""
        centre, weights = np.array(claim.centre), np.sqrt(system.energy.diagonal())
        texts = [repr(each + 0.0).removesuffix(".0") for each in claim.centre]
        if claim.bound:
            places = np.ceil(_DIGITS - np.log10(claim.bound / weights)).clip(-300, 300)
            texts = [
                repr(round(each, int(n)) + 0.0).removesuffix(".0")
                for each, n in zip(claim.centre, places, strict=True)
            ]
        moved = np.abs(np.array(texts, float) - centre) + np.abs(centre) * 2.0**-52 * bool(claim.bound)
        shift, radius = 1.001 * float(weights @ moved), rounding.radius if rounding else claim.radius
        bound = round_up(np.nextafter(claim.bound + shift, np.inf), 5) if claim.bound else "0"
        return cls(
            texts, bound, None if radius is None else round_down(max(np.nextafter(radius - shift, 0), 0))
        )

    @property
    def point(self) -> str:
        return f"({', '.join(self.centre[:LISTED] + ['...'] * (len(self.centre) > LISTED))})"


class TrapTheorem(SystemTheorem):
    """Solutions end in a ball: all of them, or those from a larger one."""

    @property
    def ball(self) -> PrintedBall:
        return PrintedBall.of(self.claim, self.equations, self.proved.rounding)

    def _conclusion(self, then: str = "") -> Words:
        ball, distance = self.ball, r"\|\mathbf{{x}}({}) - \mathbf{{c}}\|".format
        ends = Words("ends within any distance of the centre", rf"has ${distance('t')} \to 0$")
        if self.claim.bound:
            ends = Words(
                f"ends within {ball.bound} of the centre",
                rf"has ${distance('t')} \le {latex_numbers(ball.bound)}$ from some time on",
            )
        centre = r",\allowbreak ".join(map(latex_numbers, ball.centre))
        every = rf"Let $\mathbf{{c}} = ({centre})$. {then} every solution"
        if ball.radius is None:
            return Words(f"every solution {ends.text}", f"{every} {ends.latex}.")
        starts = f"starts within {ball.radius} of the centre"
        from_ball = rf"{every} with ${distance(0)} \le {latex_numbers(ball.radius)}$ {ends.latex}."
        if self.finite_radius is None:
            return Words(f"every solution that {starts} {ends.text}", from_ball)
        rounding = self._if_lossless
        return Words(
            f"every solution {ends.text} {rounding.text}, that holds if it {starts}",
            f"{from_ball} {rounding.latex} does so.",
        )

    @property
    def _origin(self) -> str:
        return f"centre: {self.ball.point}"
