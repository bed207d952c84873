"""Plane Couette and Poiseuille flow between no-slip walls."""

from collections.abc import Mapping
from math import pi
from types import MappingProxyType

import numpy as np
from numpy.polynomial import Legendre

from roaflow import MAX_STATES, Array, InputError, Model, Notation, QuadraticSystem, TooLargeError
from roaflow.lmi import require_positive
from roaflow_flows.box import NORM, SYMBOLS, grid_of
from roaflow_flows.channel_basis import Basis, ModeShape, shapes
from roaflow_flows.channel_projection import Projection

_BOX = {"Lx": 2 * pi, "Lz": pi, "J": 1.0, "K": 1.0, "L": 3.0}
_SYMMETRY = (
    " Of the modes in that range, it keeps those with Nagata's symmetry. They are unchanged by "
    r"$\mathbf{u} \mapsto -\mathbf{u}(-x,\allowbreak -y,\allowbreak -z)$ and by "
    r"$(u, v, w) \mapsto (u, v, -w)\allowbreak (x + L_x/2,\allowbreak y,\allowbreak L_z/2 - z)$."
)


class Channel(Model):
    """Perturbations of the base flow between walls at ``y = ±1``, periodic over `Lx` and `Lz`.

    They have harmonics up to `J` in x and `K` in z, and wall-normal shapes up to `L`. The states are the
    amplitudes of an orthonormal `basis`, so the norm is the root mean square velocity.
    """

    base: tuple[float, ...]  # the Legendre coefficients of U(y)
    untruncated = "of a [channel] section"

    def basis(self, parameters: Mapping[str, float]) -> Basis:
        values = self.resolve(parameters)
        require_positive(Re=values["Re"], Lx=values["Lx"], Lz=values["Lz"])
        for name in (each for each in "JKL" if values[each] < 0 or values[each] != int(values[each])):
            raise InputError(f"{name} must be a whole number from 0 up, not {values[name]:g}")
        if values.get("nagata", 0) not in (0, 1):
            raise InputError(f"nagata must be 0 or 1, not {values['nagata']:g}")
        size = [int(values[name]) for name in "JKL"]
        if (chosen := _shapes_within_limit(size, values)) is None:
            raise TooLargeError(
                f"{_spelled(size)} gives more than the limit of {MAX_STATES} states; "
                f"{_spelled(_fitting(size, values))} would fit"
            )
        if not chosen:
            raise InputError(f"no mode with {_spelled(size)} has Nagata's symmetry; raise L")
        return Basis.of(chosen)

    def build(self, parameters: Mapping[str, float]) -> QuadraticSystem:
        basis = self.basis(parameters)
        projection = Projection(basis, 2 * pi / parameters["Lx"], 2 * pi / parameters["Lz"])
        A = projection.inviscid(Legendre(self.base)) + projection.viscous() / parameters["Re"]
        system = QuadraticSystem(A, projection.quadratic(), [each.name for each in basis.shapes])
        return system.replace(reading=system.reading.noting(*self._notes(system.n, parameters)))

    def _notes(self, n: int, parameters: Mapping[str, float]) -> list[str]:
        truncated = (
            f"this is about a truncation to {n} modes, and not the Navier-Stokes equations, "
            f"which are the model {self.untruncated}"
        )
        symmetric = "it holds only for perturbations that have Nagata's symmetry"
        return [truncated, symmetric] if parameters.get("nagata") else [truncated]

    def _notation(self, flow: str, parameters: Mapping[str, float]) -> Notation:
        n, (J, K, L) = len(self.basis(parameters).shapes), (int(parameters[name]) for name in "JKL")
        return Notation(
            NORM,
            f"a Galerkin truncation of {flow} to {n} modes",
            r"There is no slip at the walls $y = \pm 1$, and perturbations have the periods $L_x$ and $L_z$. "
            f"The basis is that of Aghor and Gibson (arXiv:2605.31385), with harmonics up to {J} in $x$ and "
            f"{K} in $z$, and wall-normal shapes up to the order {L}."
            + _SYMMETRY * bool(parameters.get("nagata"))
            + " What follows holds for this truncation, and not for the Navier-Stokes equations.",
            SYMBOLS,
            equilibrium="the laminar flow",
            covers=("J", "K", "L", "nagata", *self._notes(n, parameters)),
        )

    def velocity_field(
        self, parameters: Mapping[str, float], state: Array
    ) -> tuple[Array, Array, Array, Array]:
        x, y, z = grid_of(parameters)
        return x, y, z, self.basis(parameters).velocity(state, 2 * pi * x / x[-1], y, 2 * pi * z / z[-1])


class Couette(Channel):
    """Plane Couette flow with no-slip walls, 64 states by default; nagata=1 keeps the 17 symmetric ones."""

    name = "couette"
    untruncated = "couette-pde"
    base = (0.0, 1.0)
    affine_in = MappingProxyType({"Re": -1})
    parameters = MappingProxyType({"Re": 200.0, **_BOX, "nagata": 0.0})

    def notation(self, parameters: Mapping[str, float]) -> Notation:
        return self._notation("plane Couette flow, $U = y$,", parameters)


class Poiseuille(Channel):
    """Plane Poiseuille flow with no-slip walls, at a fixed pressure gradient, 64 states by default."""

    name = "poiseuille"
    untruncated = "poiseuille-pde"
    base = (2 / 3, 0.0, -2 / 3)
    affine_in = MappingProxyType({"Re": -1})
    parameters = MappingProxyType({"Re": 1000.0, **_BOX})

    def notation(self, parameters: Mapping[str, float]) -> Notation:
        return self._notation(
            "plane Poiseuille flow, $U = 1 - y^2$ at a fixed pressure gradient,", parameters
        )


def _shapes_within_limit(size: list[int], values: Mapping[str, float]) -> list[ModeShape] | None:
    J, K, L = size
    if (2 * J + 1) * (2 * K + 1) * (2 * L + 1) > 8 * MAX_STATES:  # the symmetry keeps about a quarter
        return None
    every = shapes(J, K, L, 2 * pi / values["Lx"], 2 * pi / values["Lz"])
    chosen = [each for each in every if each.has_nagata_symmetry or not values.get("nagata")]
    return chosen if len(chosen) <= MAX_STATES else None


def _fitting(size: list[int], values: Mapping[str, float]) -> list[int]:
    """With the largest of the three lowered, again and again."""
    size = [min(each, 4 * MAX_STATES) for each in size]
    while _shapes_within_limit(size, values) is None:
        size[int(np.argmax(size))] -= 1
    return size


def _spelled(size: list[int]) -> str:
    return ", ".join(f"{name}={value:g}" for name, value in zip("JKL", size, strict=True))
