"""A family of systems, given by its corners, and the ranges of parameters that it stands for."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn, cast

import numpy as np

from roaflow.core.model.ranges import MAX_RANGES, Range
from roaflow.core.model.subject import Subject
from roaflow.ode.model.system import System
from roaflow.support.errors import InputError


class Family(System):
    """Every sum of the `corners` with weights that are not negative, and add up to 1 or more.

    ``dV/dt`` is linear in the right-hand side. So a ``V`` that falls along each corner falls along all of
    those, even if the weights change with time. The first so many corners are `members` of the `ranges`.
    The rest are limits, such as the viscous term alone, to which a flow tends as Re falls to 0.

    It has no one right-hand side, and whatever asks for that gets an `InputError`.
    """

    ranges: dict[str, Range]
    members: tuple[System, ...]
    _corners: tuple[System, ...]

    def __init__(self, corners: Sequence[System], members: int, ranges: Mapping[str, Range]) -> None:
        if not 1 <= members <= len(corners) <= 2**MAX_RANGES or any(
            isinstance(each, Family) or each.is_graph for each in corners
        ):
            raise InputError(f"a family needs 1 to {2**MAX_RANGES} corners, each a single system")
        first = corners[0]
        if not all(np.array_equal(each.energy, first.energy) for each in corners):
            raise InputError("the corners of a family must have the same states and the same norm")
        shared = {
            name: value
            for name, value in first.parameters.items()
            if name not in ranges and all(each.parameters.get(name) == value for each in corners)
        }
        own = first.labels() | {"parameters": shared, "residual": max(each.residual for each in corners)}
        vars(self).update(own, _corners=tuple(corners), members=tuple(corners[:members]), ranges=dict(ranges))
        vars(self).update(_parameters=vars(self).pop("parameters"), derivation=first.derivation)
        vars(self)["has_functions"] = any(each.has_functions for each in corners)

    def replace(self, **changes: Any) -> Family:
        return Family([each.replace(**changes) for each in self.corners], len(self.members), self.ranges)

    @property
    def corners(self) -> tuple[System, ...]:
        return self._corners

    @property
    def n(self) -> int:
        return len(self.energy)

    @property
    def degree(self) -> int:
        return max(each.degree for each in self.corners)

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(" ".join(each.fingerprint for each in self.corners).encode()).hexdigest()

    def describe_corner(self, corner: Subject) -> str:
        """A limit has 0 for a parameter that falls to 0, and no value for one that grows without end."""

        def describe(name: str) -> str:
            if (value := corner.parameters.get(name)) is None:
                return f"{name} → ∞"
            return f"{name}={value:.10g}" if value or corner in self.members else f"{name} → 0"

        return ", ".join(map(describe, self.ranges))

    def _refuse(self, *_: Any) -> NoReturn:
        raise InputError(
            f"{self.label} is a range of systems, and this needs one; give each parameter one value"
        )

    A = field = property(_refuse)
    phi = jacobian = term_sizes = about = cast(Any, _refuse)
