"""What a subject's floats were rounded from."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roaflow.arithmetic.expressions import Formulas
from roaflow.arithmetic.rationals import Rational


@dataclass(frozen=True)
class Blend:
    """How the system at any values of the `ranges` is a sum of a family's corners.

    The coefficients are affine in each parameter to its power, 1 or -1. For each range, a corner is at its
    anchor, 0, or at its other end, 1. `corners` has the index of each such choice in turn, or None for one
    with no terms. At an `endless` end, the corner holds only the terms that the parameter multiplies.
    `held` has the other parameters that were given a value.
    """

    ranges: Mapping[str, Any]
    powers: Mapping[str, int]
    endless: Sequence[str]
    corners: Sequence[int | None]
    held: Mapping[str, float]

    def weights(self, values: Mapping[str, float], count: int) -> list[float]:
        """Return the weight of each of so many corners."""
        pairs = []
        for name, whole in self.ranges.items():
            here, anchor = values[name] ** self.powers[name], whole.anchor ** self.powers[name]
            if name in self.endless:
                pairs.append((1.0, here / anchor - 1))
            else:
                far = whole.low ** self.powers[name]
                pairs.append(((far - here) / (far - anchor), (here - anchor) / (far - anchor)))
        weights = [0.0] * count
        for corner, factors in zip(self.corners, itertools.product(*pairs), strict=True):
            if corner is not None:
                weights[corner] += math.prod(factors)
        return weights


@dataclass(frozen=True, eq=False)
class Derivation:
    """The way from a model to one of its systems. A certificate stores none of it.

    Attributes
    ----------
    exact : the `ExactEquations`, in the model's own states. It is None for a graph.
    formulas : the same as they were written. A model of arrays has only definitions, and no trees.
    point, doubt : the exact state that the system's own are measured from, and how far off it may be.
    landmark : a state near which the solutions are likely to be, if the `point` is not one.
    basis, kept : where conserved totals are held, each of the model's states in terms of the `kept` ones.
    blend : in a family, how its corners stand for the ranges.
    """

    exact: Any
    formulas: Formulas | None
    point: Sequence[Rational] = ()
    doubt: Any = 0.0
    landmark: np.ndarray | None = None
    basis: Sequence[Sequence[Rational]] | None = None
    kept: Sequence[int] = ()
    blend: Blend | None = None

    @property
    def doubts(self) -> np.ndarray:
        return np.broadcast_to(self.doubt, len(self.point))

    def centred(self) -> Any:
        """Return the exact equations about the `point`."""
        return self.exact.about(self.point).cleaned(self.doubts)

    def local(self) -> Any:
        """Return the exact equations in the system's own states: about the `point`, with any totals held."""
        if self.basis is None:
            return self.centred()
        states = [{(j,): each for j, each in enumerate(row) if each} for row in self.basis]
        return self.centred().among(self.kept, states).cleaned(np.zeros(len(self.kept)))
