"""Cuts a candidate's set to the level that keeps within a system's limits."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.core.parts.candidate import Candidate

_CLEARANCE = 1e-5  # of the level, which leaves a limit's proof its margin
_HIGHEST_LEVEL = 1e24  # for a global V, where no state breaks any limit


def fitted(candidate: Candidate, limits: Sequence[Any], share: float = 1.0) -> Candidate:
    """Cut the set to this `share` of the level that fits. A limit that has its witness is not measured."""
    V, known = candidate.V, getattr(candidate.evidence, "limits", ())
    if not limits or (V.P is None and not isinstance(V, PolynomialFunction)):
        return candidate
    unproved = [each for each, proof in itertools.zip_longest(limits, known) if proof is None]
    nearest = min((each.level(V) for each in unproved), default=np.inf)
    if nearest > 1 + _CLEARANCE / 2 and share == 1 and not candidate.is_global:
        return candidate
    level = share * min(nearest * (1 - _CLEARANCE), _HIGHEST_LEVEL if candidate.is_global else 1.0)
    if isinstance(V, PolynomialFunction):
        return Candidate(at_level(V, level))
    return Candidate(V.quadratic_part / level)


def divided(V: PolynomialFunction, level: float) -> PolynomialFunction:
    """Return the function whose set is ``V ≤ level``, in the same coordinates."""
    return PolynomialFunction.of(V.polynomial * (1 / level), V.T)


def at_level(V: PolynomialFunction, level: float) -> PolynomialFunction:
    """Divide by the `level`. The coordinates shrink too, so that the set stays near their unit ball."""
    smaller = divided(V, level)
    size = float(np.median(smaller.reach(V.T.T)))
    return PolynomialFunction.of(smaller.polynomial.in_coordinates(size * np.eye(len(V.T))), size * V.T)
