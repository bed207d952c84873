"""Cuts a candidate's set to the level that keeps within a system's fences."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from roaflow.parts.candidate import Candidate
from roaflow.systems.fences import Fence
from roaflow.systems.lyapunov import PolynomialFunction

_CLEARANCE = 1e-5  # of the level, which leaves a limit's proof its margin
_HIGHEST_LEVEL = 1e24  # for a global V, where no state breaks any limit


def fitted(candidate: Candidate, fences: Sequence[Fence], share: float = 1.0) -> Candidate:
    """At this `share` of the level that fits. A fence that its evidence has a witness for is not measured."""
    V, known = candidate.V, getattr(candidate.evidence, "limits", ())
    if not fences or (V.P is None and not isinstance(V, PolynomialFunction)):
        return candidate
    open_fences = [each for each, proof in itertools.zip_longest(fences, known) if proof is None]
    nearest = min((each.level(V) for each in open_fences), default=np.inf)
    if nearest > 1 + _CLEARANCE / 2 and share == 1 and not candidate.is_global:
        return candidate
    level = share * min(nearest * (1 - _CLEARANCE), _HIGHEST_LEVEL if candidate.is_global else 1.0)
    if isinstance(V, PolynomialFunction):
        # Its coordinates shrink with it, so that the set stays near their unit ball.
        smaller = PolynomialFunction.of(V.polynomial * (1 / level), V.T)
        size = float(np.median(smaller.reach(V.T.T)))
        return Candidate(
            PolynomialFunction.of(smaller.polynomial.in_coordinates(size * np.eye(len(V.T))), size * V.T)
        )
    return Candidate(V.quadratic_part / level)
