"""What a certificate can claim."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Regional:
    """Every state with ``V ≤ 1`` returns. That set holds the ball of `radius`, and lies in that of `peak`."""

    radius: float
    peak: float


@dataclass(frozen=True)
class Global:
    """Every state returns."""


@dataclass(frozen=True)
class Trapped:
    """Solutions end within `bound` of the `centre`: those that start within `radius` of it, or all."""

    centre: tuple[float, ...]
    bound: float
    radius: float | None = None


Claim = Regional | Global | Trapped


def claim_from(radius: float | None, peak: float | None) -> Claim:
    """The claim as a file spells it, with two nulls for a global one. A lone null proves nothing."""
    return Global() if radius is None and peak is None else Regional(radius or 0.0, peak or 0.0)
