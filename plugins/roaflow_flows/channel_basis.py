"""Divergence-free modes between no-slip walls at ``y = ±1``, in the basis of Aghor and Gibson.

A *harmonic* ``h`` stands for ``cos(|h| θ)`` if it is negative, 1 if it is 0, and ``sin(h θ)`` if it is
positive. Its derivative is then ``h`` times the harmonic ``-h``.

The wall-normal shapes are ``S_0 = y - y³/3`` and ``S_l = (1 - y²)² P_(l-1)(y)``. In all there are
``(2J + 1)(2K + 1)(2L + 1) + 1`` modes, and each is made orthogonal to those before it. A state such as
``uw_s1_c2_3`` names its mode's components; the sine or cosine and the harmonic, of ``w`` in x and of ``u``
in z; and ``l``.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, legendre

from roaflow import Array

_WALLS = Legendre.fromroots([-1, -1, 1, 1])  # (1 - y²)²


class ModeShape(NamedTuple):
    """Component ``c`` is ``weights[c]`` times the harmonics ``along[c]`` in x and ``across[c]`` in z, times
    ``S_l(y)`` for the wall-normal one and its derivative for the others.
    """

    kind: str
    j: int
    k: int
    order: int  # l
    weights: tuple[float, float, float]

    @property
    def name(self) -> str:
        def spelled(harmonic: int) -> str:
            return f"{'c' if harmonic < 0 else 's' if harmonic else ''}{abs(harmonic)}"

        return f"{self.kind}_{spelled(self.j)}_{spelled(self.k)}_{self.order}"

    @property
    def along(self) -> tuple[int, int, int]:
        return -self.j, self.j, self.j

    @property
    def across(self) -> tuple[int, int, int]:
        return self.k, self.k, -self.k

    @property
    def is_odd(self) -> tuple[bool, bool, bool]:
        """In y. ``S_0`` is odd, and the rest alternate."""
        odd = self.order % 2 == 0
        return not odd, odd, not odd

    @property
    def has_nagata_symmetry(self) -> bool:
        """Whether ``-u(-x, -y, -z)`` and ``(u, v, -w)(x + Lx/2, y, Lz/2 - z)`` both leave it as it is."""
        c = int(np.flatnonzero(self.weights)[0])
        odd_x, odd_z = self.along[c] > 0, self.across[c] > 0
        return (odd_x + self.is_odd[c] + odd_z) % 2 == 1 and (self.j + self.k + odd_z + (c == 2)) % 2 == 0


def shapes(J: int, K: int, L: int, α: float, γ: float) -> Iterator[ModeShape]:
    """Each is named after the components that it has."""
    for j, k, order in itertools.product(range(-J, J + 1), range(-K, K + 1), range(L + 1)):
        a, g = α * j, γ * k
        kinds = [
            ("u", not j, (1.0, 0.0, 0.0)),
            ("vw", not j and k and order, (0.0, g, 1.0)),
            ("w", not k, (0.0, 0.0, 1.0)),
            ("uv", not k and j and order, (1.0, a, 0.0)),
            ("uw", j and k, (g, 0.0, -a)),
            ("uvw", j and k and order, (g, 2 * a * g, a)),
        ]
        yield from (ModeShape(kind, j, k, order, weights) for kind, exists, weights in kinds if exists)


def harmonic(numbers: np.ndarray, angles: Array) -> Array:
    """With the axes of `numbers` first."""
    phases = np.multiply.outer(np.abs(numbers), angles)
    return np.where(numbers.reshape(numbers.shape + (1,) * angles.ndim) > 0, np.sin(phases), np.cos(phases))


@dataclass(frozen=True, eq=False)
class Basis:
    """The `shapes`, each made orthogonal to those before it, and of mean square 1.

    `profiles` has the Legendre coefficients in y of each mode's three components.
    """

    shapes: list[ModeShape]
    profiles: Array

    @classmethod
    def of(cls, shapes: list[ModeShape]) -> Basis:
        size = max(each.order for each in shapes) + 4
        profiles = np.zeros((len(shapes), 3, size))
        groups: dict[object, list[int]] = {}
        for number, each in enumerate(shapes):
            S = _WALLS * Legendre.basis(each.order - 1) if each.order else Legendre([0, 0.8, 0, -2 / 15])
            for c, profile in enumerate((S.deriv(), S, S.deriv())):
                profiles[number, c, : len(profile)] = each.weights[c] * profile.coef.astype(float)
            profiles[number] *= (np.arange(size) % 2) == np.c_[list(each.is_odd)]
            # Shapes in different groups are orthogonal already, and must not mix even by rounding.
            groups.setdefault((each.j, each.k, each.order % 2, each.j * each.k or each.kind), []).append(
                number
            )
        for members in groups.values():
            first = shapes[members[0]]
            means = np.sqrt(0.5 ** np.count_nonzero([first.j, first.k]) / (2 * np.arange(size) + 1))
            columns = (profiles[members] * means).reshape(len(members), -1).T
            used = columns.any(axis=1)
            orthonormal, triangle = np.linalg.qr(columns[used])
            columns[used] = orthonormal * np.sign(triangle.diagonal())
            profiles[members] = columns.T.reshape(-1, 3, size) / means
        return cls(shapes, profiles)

    def table(self, name: str) -> np.ndarray:
        """An attribute of the shapes, with a row for each."""
        return np.array([getattr(each, name) for each in self.shapes], int)

    def at(self, y: Array, derivative: int = 0) -> Array:
        """The profiles or their derivatives, by mode, component and point."""
        return np.asarray(legendre.legval(y, legendre.legder(np.moveaxis(self.profiles, 2, 0), derivative)))

    def velocity(self, state: Array, θx: Array, y: Array, θz: Array) -> Array:
        """By component and on the grid, where the angles are ``α x`` and ``γ z``."""
        factors = harmonic(self.table("along"), θx), self.at(y), harmonic(self.table("across"), θz)
        return np.asarray(np.einsum("n,ncx,ncy,ncz->cxyz", state, *factors, optimize=True))
