"""Equations as they were given, with their constant. They need have no equilibrium."""

from __future__ import annotations

import hashlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from roaflow.core.model.subject import TRAP
from roaflow.ode.model.system import Equations, System, finite_only
from roaflow.support.arrays import Array, real_array
from roaflow.support.errors import InputError


class Corner(NamedTuple):
    """``x' = constant + unforced(x)``."""

    unforced: System
    constant: Array

    def rhs(self, x: Array) -> Array:
        return self.constant + self.unforced.rhs(x)


class ForcedSystem(Equations):
    """The system ``x' = constant + A x + φ(x)``, where `unforced` has all but the constant, and the labels.

    Here ``x`` is the model's state less `origin`. That is 0, unless the model gave its equations about an
    equilibrium, or their terms cancel where the solutions are. For a `Family`, the constant has a row for
    each corner. A graph has its own constant, so this one is then 0.
    """

    kind = "systems that are taken with their constant"
    has_equilibrium = False
    _unforced: System
    corners: tuple[Corner, ...]

    def __init__(self, unforced: System, constant: ArrayLike | None = None) -> None:
        if finite_only(unforced, "trap").reading.leaf:
            raise InputError(f"{unforced.label} has its totals held; give trap the model itself")
        if unforced.limits:
            unforced = unforced.without_limits(TRAP)
        shape = (len(unforced.corners), unforced.n) if unforced.ranges else (unforced.n,)
        rows = np.atleast_2d(
            real_array("the constant", np.zeros(shape) if constant is None else constant, shape)
        )
        if unforced.has_functions and rows.any():
            raise InputError(
                f"{unforced.label} has functions of its states, so its equations hold the constant"
            )
        vars(self).update(
            is_graph=unforced.is_graph,
            is_map=unforced.is_map,
            _unforced=unforced,
            states=unforced.states,
            corners=tuple(map(Corner, unforced.corners, rows)),
            name=unforced.name,
            reading=unforced.reading,
            ranges=unforced.ranges,
            derivation=unforced.derivation,
            _parameters=unforced.parameters,
        )

    @property
    def unforced(self) -> System:
        return self._unforced

    @property
    def can_move(self) -> bool:
        """Whether the exact equations are known, so that they can be rounded again about another origin."""
        return not self.is_graph and all(each.derivation for each in self.unforced.corners)

    def __repr__(self) -> str:
        return f"<ForcedSystem {self.label}: {self.unforced.n} states>"

    @property
    def members(self) -> tuple[Corner, ...]:
        """The corners that are not limits."""
        return self.corners[: len(getattr(self.unforced, "members", self.corners))]

    @property
    def origin(self) -> Array:
        return self.unforced.equilibrium

    @property
    def label(self) -> str:
        return self.unforced.label

    @property
    def degree(self) -> int:
        return self.unforced.degree

    @property
    def dimension(self) -> float:
        return self.unforced.n

    @property
    def fingerprint(self) -> str:
        numbers = np.array([self.origin, *(each.constant for each in self.corners)], "<f8") + 0.0
        return hashlib.sha256(self.unforced.fingerprint.encode() + numbers.tobytes()).hexdigest()

    def replace(self, **changes: Any) -> ForcedSystem:
        constants = [each.constant for each in self.corners]
        return ForcedSystem(self.unforced.replace(**changes), constants if self.ranges else constants[0])


class NoEquilibrium(InputError):
    """Newton's method found none for the equations that were `given`."""

    given: ForcedSystem
