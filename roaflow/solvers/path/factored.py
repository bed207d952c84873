"""An iterate with its linear system factored: where each step of the path starts."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.lapack import dpotrf

from roaflow.arithmetic.squares import Block, Squares
from roaflow.solvers.geometry import symmetrize
from roaflow.solvers.path.factors import Factoring
from roaflow.solvers.path.identities import Identities
from roaflow.solvers.path.iterate import NesterovTodd, PathPoint
from roaflow.solvers.path.newton import Newton
from roaflow.support.arrays import Array

_AMPLE_REPAIRS = 10.0
_USABLE_ERROR = 0.03
_ROUNDING = 2.0**-48  # of a coefficient's terms, allowing for that of a change of coordinates


class FactoredPoint:
    """The `residual` can be repaired so many times, `repairs`, before a Gram block turns indefinite.

    A repair may move the unknowns that are `linear`: those of which no two multiply each other.
    It factors by the first of the `ways` that does not fail, and keeps the rest for the next point.
    Raises `LinAlgError` if the iterate is of no use.
    """

    def __init__(
        self, identities: Identities, iterate: PathPoint, ways: Sequence[type[Factoring]], linear: np.ndarray
    ) -> None:
        self.identities, self.cones, self.iterate = identities, identities.cones, iterate
        self.scaling = NesterovTodd(self.cones, iterate)
        for number, way in enumerate(ways):
            try:
                self.newton, self._ways = (
                    Newton(identities, self.scaling, iterate.unknowns, way),
                    ways[number:],
                )
                self._solve = self.newton.solver(linear, np.zeros((0, identities.size)))
                break
            except np.linalg.LinAlgError:
                if way is ways[-1]:
                    raise
        self.gap, self.residual = self.scaling.gap, self.residual_at(iterate)
        self._move, self._repair = self._repair_of(self.residual)
        self.repairs = self.scaling.reach(self._repair, _AMPLE_REPAIRS)

    def ways_after(self, error: float) -> Sequence[type[Factoring]]:
        """The ways for the next point, given the relative error of a solve at this one."""
        return self._ways[1:] if len(self._ways) > 1 and not error < _USABLE_ERROR else self._ways

    def residual_at(self, iterate: PathPoint) -> Array:
        return self.identities.at(iterate.unknowns) - self.cones.polynomial(iterate.grams)

    def _repair_of(self, residual: Array) -> tuple[Array, Array]:
        """The move of the unknowns, and the least change of the scaled blocks, that remove a residual."""
        du, dy = self._solve(residual, np.zeros(self.identities.size))
        return -du, self.scaling.of_moments(dy)

    def harm(self, residual: Array) -> float:
        """The inverse of the `repairs` that this residual would allow."""
        return 1 / self.scaling.reach(self._repair_of(residual)[1], _AMPLE_REPAIRS)

    def proof(self) -> tuple[Array, list[Squares]] | None:
        """The unknowns and each cone's blocks, repaired, if they are then definite beyond rounding."""
        if self.repairs <= 1:
            return None
        cones, grams = self.cones, self.iterate.grams + self.scaling.to_grams(self._repair)
        if not grams[cones.diagonal].min() > 0:
            return None
        # That count trusts H, which may have lost its digits. This does not.
        roots = np.sqrt(grams[cones.diagonal])
        units = roots[cones.left] * roots[cones.right]
        unknowns = self.iterate.unknowns + self._move
        left = self.residual_at(self.iterate._replace(unknowns=unknowns, grams=grams))
        grams = grams + units**2 * cones.hankel(left / cones.polynomial(units**2))
        # The checker puts a coefficient's rounding on one entry, so each row sets aside its share.
        noise = _ROUNDING * self.identities.term_sizes(unknowns)
        shares = np.where(cones.is_first, cones.hankel(noise) / units, 0.0)
        trial = grams / units
        trial[cones.diagonal] -= (
            _ROUNDING + (np.bincount(cones.left, shares) + np.bincount(cones.right, shares)) / 2
        )
        if any(dpotrf(each)[1] for each in cones.matrices(trial)):
            return None
        return unknowns, [[Block(z, symmetrize(gram)) for z, gram in each] for each in cones.squares(grams)]
