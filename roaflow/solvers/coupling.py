"""What a set containment is given to work with."""

from collections.abc import Sequence
from dataclasses import dataclass

from roaflow.solvers.affine import Affine
from roaflow.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Link:
    """One local bound, as a containment sees it.

    Attributes
    ----------
    multiplier : the unknown ``λ ≥ 0``.
    root : ``μ``, with ``λ ≤ μ²`` already imposed. None when the ellipsoid is held.
    directions : (n, r) orthonormal columns. The bound depends on ``Q`` only through ``Uᵀ Q U``.
    axes : (n, k) unit columns. The states that the bound involves, as linear functions of the
        working coordinates. They span `directions`.
    """

    multiplier: Affine
    root: Affine | None
    directions: Array
    axes: Array


@dataclass(frozen=True, eq=False)
class Coupling:
    """The unknown `P`, the `links`, and the held `ellipsoid` ``Q``, if any.

    All are in working coordinates, chosen for each solve so that ``P`` is near the identity.
    """

    P: Affine
    links: Sequence[Link]
    ellipsoid: Array | None
