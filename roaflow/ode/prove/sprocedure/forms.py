"""Sorts a system's bounds into the kinds that the S-procedure treats differently."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roaflow.core.parts.bounds import Bound
from roaflow.ode.prove.scaling import Scaling
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError

_RANK_TOLERANCE = 1e-10


def column_space(matrix: Array) -> Array:
    """An orthonormal basis of the columns, as columns."""
    left, sizes, _ = np.linalg.svd(matrix, full_matrices=False)
    return left[:, sizes > _RANK_TOLERANCE * sizes.max(initial=0)]


@dataclass(frozen=True, eq=False)
class LocalBound:
    """A bound with factors, with the `directions` and state `axes` through which it sees ``Q``.

    Its multiplier, times the `unit`, is that of the bound as it was written.
    """

    F: Array
    factors: Array
    directions: Array
    axes: Array
    label: str
    unit: float


class Forms:
    """Scaled bounds: `local` ones, `everywhere` ones without factors, and `equalities`.

    Where the bounds say that a linear function of ``η`` is zero, its multiplier would run to
    infinity. The LMI is restricted to the remaining `subspace` instead, which is equivalent
    (Finsler's lemma) and is well posed.
    """

    def __init__(self, bounds: Sequence[Bound], scaling: Scaling) -> None:
        size = 2 * scaling.system.n
        self.local: list[LocalBound] = []
        self.everywhere: list[Array] = []
        equalities, vanishing = [], [np.zeros((size, 0))]
        for original in bounds:
            if len(original.F) != size:
                raise InputError(
                    f"the bound {original.label!r} has an F of size {len(original.F)}, not {size}"
                )
            bound = scaling.scale_bound(original)
            if bound.equality:
                equalities.append(bound.F)
            elif bound.factors:
                axes = scaling.T[np.any(original.factors, axis=(0, 1))].T
                directions = column_space(np.vstack(list(bound.factors)).T)
                unit = scaling.multiplier_unit(original)
                self.local.append(
                    LocalBound(bound.F, np.array(bound.factors), directions, axes, bound.label, unit)
                )
            elif np.linalg.eigvalsh(bound.F)[-1] <= _RANK_TOLERANCE:
                vanishing.append(column_space(bound.F))
            else:
                self.everywhere.append(bound.F)
        basis = independent_forms(np.reshape(equalities, (-1, size, size)))
        vanishing.append(_implied_zeros(basis))
        zeros = column_space(np.hstack(vanishing))
        self.subspace = np.linalg.svd(zeros)[0][:, zeros.shape[1] :]
        projector = self.subspace @ self.subspace.T
        self.equalities = independent_forms(projector @ basis @ projector, scale=1.0)


def independent_forms(forms: Array, scale: float | None = None) -> Array:
    """An orthonormal basis of the span of a stack of matrices, less what is rounding against `scale`."""
    if not len(forms):
        return forms
    _, sizes, rows = np.linalg.svd(forms.reshape(len(forms), -1), full_matrices=False)
    floor = _RANK_TOLERANCE * (sizes[0] if scale is None else scale)
    return rows[sizes > floor].reshape(-1, *forms.shape[1:])


def _implied_zeros(basis: Array) -> Array:
    """The vectors ``v`` for which every product ``(vᵀη)(wᵀη)`` lies in the span of `basis`."""
    # The products with the unit vectors w have total squared norm (size + 1) / 2, and the part
    # inside the span is vᵀ (Σ B²) v.
    inside, vectors = np.linalg.eigh(np.sum(basis @ basis, axis=0))
    return vectors[:, inside > (basis.shape[1] + 1) / 2 - _RANK_TOLERANCE]
