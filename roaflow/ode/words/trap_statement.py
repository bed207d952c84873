"""What a checked trapping region proves, in words."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from roaflow.core.check.claims import Trapped
from roaflow.core.check.witness import Rounding
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.model.system import System
from roaflow.ode.words.statement import SystemStatement
from roaflow.support.formatting import LISTED, round_down, round_up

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


class TrappingStatement(SystemStatement):
    @property
    def system(self) -> System:
        return ForcedSystem.of(self.proved.subject).unforced

    @property
    def status(self) -> str:
        return "global" if self.claim.radius is None else "verified"

    @property
    def ball(self) -> PrintedBall:
        return PrintedBall.of(self.claim, self.system, self.rounding)

    @property
    def _claim(self) -> str:
        ball = self.ball
        ends = f"ends within {ball.bound if self.claim.bound else 'any distance'} of the centre"
        if self.claim.radius is not None:
            return f"every solution that starts within {ball.radius} of the centre {ends}"
        if self.rounding is None:
            return f"every solution {ends}"
        return (
            f"every solution {ends} for the nearest exactly lossless φ, but the given φ is lossless only to "
            f"rounding (relative distance {round_up(self.rounding.distance, 2)}); "
            f"for the coefficients as given, that holds if it starts within {ball.radius} of the centre"
        )

    @property
    def _origin(self) -> str:
        return f"centre: {self.ball.point}"
