"""The steps in the history of a run."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple


class _Standing(NamedTuple):
    solves: int
    seconds: float
    radius: float


class Step(_Standing):
    """The best claimed `radius` after so many SDPs and seconds, which is 0 before the first.

    A search over quadratic constraints has a step for each solve, with these too, in the model's own units.

    Attributes
    ----------
    caps, multipliers : ``λ̄`` and ``λ``, by labels that name the constraint and its bound.
        A solve that held an ellipsoid has no caps, and one that was rejected has no multipliers.
    reached : the radius of that solve itself, or None if it was rejected.
    """

    caps: Mapping[str, float] = MappingProxyType({})
    multipliers: Mapping[str, float] = MappingProxyType({})
    reached: float | None = None

    @classmethod
    def of(cls, solves: int, seconds: float, radius: float, solve: Mapping[str, Any] | None = None) -> Step:
        step = cls(solves, seconds, radius)
        if solve:
            step.caps, step.multipliers = dict(solve["caps"]), dict(solve["multipliers"])
            step.reached = solve["reached"]
        return step

    def to_list(self) -> list[Any]:
        """Return the arguments of `of`."""
        return [*self, vars(self)] if vars(self) else [*self]
