"""The numbers of a flow as balls, and the conditions on the tail, which need no matrix."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from flint import arb, fmpq, fmpq_poly

from roaflow.arithmetic.matrices import fraction
from roaflow.channel.check.legendre import stays_below
from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.model.function import Head
from roaflow.core.check.witness import require

# No float is 2π or 1/3. So a proof covers all numbers this near those given, in relative terms.
NEARNESS = fmpq(1, 2**49)
NEARNESS_IN_WORDS = "one part in 10^15"


def _near(value: float) -> Any:
    return arb(value) * arb(1, NEARNESS)


class Setting:
    """A flow and a head, with the claimed bound `shear` on ``|U'|``, and the weight `tau` on the tail.

    The head has the degrees up to `N`, the fields of Q those up to `field_degree`, and ``U'`` times
    the head those up to `m`. Any `centre` is the φ that is added to U, by its coefficients in the ``φ_l``.
    """

    def __init__(
        self, flow: ChannelFlow, head: Head, shear: float, tau: Any, centre: Sequence[float] = ()
    ) -> None:
        flow.require_known()
        self.head, self._flow, self._shear = head, flow, shear
        # A constant in U only carries the perturbation along x, which leaves V as it is.
        self.nu, self.U = 1 / _near(flow.Re), [arb(0), *map(_near, flow.U[1:])]
        self.Ro, self.flux, self.is_planar = _near(flow.Ro), flow.flux, flow.dimensions == 2
        self._added_slope = sum(
            (fmpq_poly.legendre_p(i) * fraction(each) for i, each in enumerate(centre, 1)), fmpq_poly()
        )
        # A coefficient of 0 still counts towards the degree, so that the coordinates always hold φ.
        added = [self._added_slope.integral()[i] for i in range(len(centre) + 2)] if len(centre) else []
        self.U = [ours + more for ours, more in zip_longest(self.U, added, fillvalue=0)]
        self._alpha, self._gamma = (2 * arb.pi() / _near(side) for side in (flow.Lx, flow.Lz))
        self.N, self.field_degree, self.m = degrees_of(len(self.U) - 1, head)
        self.b = arb(shear) + tau
        self.delta = 4 / arb((2 * self.m + 1) * (2 * self.m + 3))

    def wavenumbers(self, j: int, k: int) -> tuple[Any, Any]:
        return j * self._alpha, k * self._gamma

    def require_damped_tail(self) -> None:
        slope = fmpq_poly(list(map(fraction, self._flow.U))).derivative()
        bound = fraction(self._shear) - NEARNESS * sum(map(abs, slope.coeffs()))
        slope += self._added_slope
        require(
            stays_below(slope, bound) and stays_below(-slope, bound), "|U'| is not below the stated shear"
        )
        rows = self.head.rows
        require(len(rows) == 1 or not self.is_planar, "in two dimensions, the head has no harmonic in z")
        # Every other wavenumber outside the head is larger than one of these.
        for j, k in [*zip(rows, range(len(rows)), strict=True), *[(0, len(rows))] * (not self.is_planar)]:
            kx, kz = self.wavenumbers(j, k)
            require(
                2 * self.nu * (kx * kx + kz * kz + arb.pi() ** 2 / 4) > self.b,
                f"the head leaves out the harmonic ({j}, {k}), which viscosity does not damp enough",
            )
        require(
            self.b * self.delta < 2 * self.nu, "viscosity does not damp the degrees above the head enough"
        )


def degrees_of(base: int, head: Head) -> tuple[int, int, int]:
    """Return `N`, `field_degree` and `m`, where U has the degree `base`."""
    return head.degree, head.degree - base, head.degree + base - 1


def orders_of(flow: ChannelFlow, head: Head) -> tuple[int, int, int]:
    """Count a wave's coordinates, its fields of Q, and those of them that run along x at ``k = 0``."""
    _, top, m = degrees_of(len(flow.U) - 1, head)
    return (m + 1, top - 3, top - 3) if flow.dimensions == 2 else (2 * m + 2, 2 * top - 4, top - 1)
