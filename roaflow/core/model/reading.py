"""How a system came from the model that the user gave."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from roaflow.core.model.notation import Notation


@dataclass(frozen=True, eq=False)
class HeldTotals:
    """The states of a larger model that share its conserved totals: ``equilibrium + basis @ x``.

    ``x`` holds the `kept` states of that model, and `description` names its norm and its totals.
    """

    states: tuple[str, ...]
    equilibrium: np.ndarray
    basis: np.ndarray
    kept: tuple[int, ...]
    description: str


@dataclass(frozen=True, eq=False)
class Reading:
    """What `show` prints beside the equations.

    Attributes
    ----------
    source : the kind of file, which decides how to tell the user to change it.
    used, unused : the expression behind each part, and a few words on each array that was left.
    notes : whatever was assumed or left out. Every result repeats them.
    declared : for a range that rests on a model's own word, what that says its coefficients are affine in.
    moving : the parameters that are defined by a range, and so have no one value.
    notation : the model's own words for it.
    networks : the outputs that the model names, which a limit may use too.
    """

    source: Literal["equations", "arrays", ""] = ""
    used: Mapping[str, str] = field(default_factory=dict)
    unused: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    leaf: HeldTotals | None = None
    declared: str = ""
    moving: tuple[str, ...] = ()
    notation: Notation = field(default_factory=Notation)
    networks: tuple[str, ...] = ()

    def noting(self, *notes: str) -> Reading:
        return replace(self, notes=tuple(dict.fromkeys(self.notes + notes)))
