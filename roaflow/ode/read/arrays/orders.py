"""Signs that a nonlinear part was stored in another index order than it was read in.

A tensor from a projection or a fit has none of its symmetries exactly. So each sign is a share of the
tensor's size, which is compared between the orders.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.ode.model.lossless import over_monomials
from roaflow.solvers.geometry import symmetrize
from roaflow.support.arrays import Array

LOSSLESS_OTHERWISE = "φ is not lossless as read, but it is, or nearly, under another index order"
_SLIGHT = 0.1  # a share below this is nearly nothing
_NOISE = 1e-9
_ORDINALS = ("first", "second", "third")
_OTHER_AXES = (2, 1)  # the likelier first


def cube_doubts(cube: Array, energy: Array) -> Iterator[str]:
    """The Euclidean ``xᵀφ`` treats a cube's indices alike, so losslessness tells only with an `energy`."""
    if _mostly_cancels(cube):
        yield f"{_cancelling(cube)}: {_advice(2)}, and if the second is, --equation-axis 1"
        return
    is_weighted = not np.array_equal(energy, np.eye(len(energy)))
    for axis in _OTHER_AXES:
        other = np.moveaxis(cube, axis, 0)
        if is_weighted and is_far_more_lossless(other, cube, energy):
            yield f"{LOSSLESS_OTHERWISE}: {_advice(axis)}"
        elif np.triu(other, 1).any() and _is_far_less(_skew_share(other), _skew_share(cube)):
            pair = "first two" if axis == 2 else "first and last"
            yield f"the quadratic part is symmetric, or nearly, only in its {pair} indices: {_advice(axis)}"


def flat_doubts(cube: Array) -> Iterator[str]:
    """Yield any doubts about a quadratic part that was given as n×n²."""
    if _mostly_cancels(cube):
        yield (
            f"{_cancelling(cube)}: it may have been flattened with the equation last; "
            "if so, give it as n×n×n, and pass --equation-axis 2"
        )


def cubic_doubts(array: Array, as_read: Sequence[Polynomial]) -> Iterator[str]:
    """Six entries add up to a monomial here, so over half of an ordinary array may cancel."""
    kept = sum(np.abs(each.coefficients).sum() for each in as_read)
    if kept < _SLIGHT * (size := np.abs(array).sum()):
        yield (
            f"most of the cubic part cancels as read, all but {100 * kept / size:.2g}%; "
            "if its last index is the equation, move that axis to the front"
        )


def is_far_more_lossless(other: Array, as_read: Array, energy: Array) -> bool:
    return _is_far_less(_leak(other, energy), _leak(as_read, energy))


def _advice(axis: int) -> str:
    return f"if the {_ORDINALS[axis]} index is the equation, pass --equation-axis {axis}"


def _is_far_less(share: float, as_read: float) -> bool:
    return share < _SLIGHT and as_read > max(4 * share, _NOISE)


def _mostly_cancels(cube: Array) -> bool:
    """Advection is skew in the equation and the advected field, and only the symmetric part acts."""
    best = max(_kept_share(np.moveaxis(cube, axis, 0)) for axis in _OTHER_AXES)
    return bool(cube.any()) and _kept_share(cube) < max(best / 2, _SLIGHT)


def _cancelling(cube: Array) -> str:
    return (
        f"most of the quadratic part cancels as read, all but {100 * _kept_share(cube):.2g}%, "
        "as it is nearly skew in its last two indices, so the radius may be far too large"
    )


def _share(part: Array, whole: Array) -> float:
    return float(np.abs(part).sum() / (np.abs(whole).sum() or 1.0))


def _kept_share(cube: Array) -> float:
    return _share(symmetrize(cube), cube)


def _skew_share(cube: Array) -> float:
    """Return the skew share of the entries that have a mirror image in the last two indices."""
    return _share(cube - symmetrize(cube), cube * (1 - np.eye(len(cube))))


def _leak(cube: Array, energy: Array) -> float:
    """Return the share of the terms of ``xᵀ energy φ(x)`` that does not cancel, with states of norm 1."""
    with np.errstate(all="ignore"):
        root = np.sqrt(np.abs(energy.diagonal()))
        flux = np.tensordot(energy / root[:, None], symmetrize(cube), 1) / root[:, None] / root
        return _share(over_monomials(flux), 3 * flux)
