"""Galerkin truncations of Waleffe flow, of any size."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import pi, sqrt
from types import MappingProxyType

import numpy as np

from roaflow import MAX_STATES, Array, InputError, Model, Notation, QuadraticSystem, TooLargeError
from roaflow.lmi import require_positive
from roaflow_flows.box import NORM, SYMBOLS, grid_of

_COS, _SIN = 0, 1


@dataclass(frozen=True, eq=False)
class Mode:
    """A real velocity field of mean square 1.

    Component ``c`` is ``amplitudes[c]`` times a product over the axes ``d`` of the cosine or sine
    (``sines[c, d]`` is 0 or 1) of ``wave[d]`` times the coordinate ``x``, ``y + 1`` or ``z``.
    """

    name: str
    harmonics: tuple[int, ...]
    wave: Array
    amplitudes: Array
    sines: np.ndarray

    def velocity(self, x: Array, y: Array, z: Array) -> Array:
        """The three components at these points, along a new first axis."""
        angles = [k * coordinate for k, coordinate in zip(self.wave, (x, y + 1, z), strict=True)]
        factors = [
            [np.sin(a) if sine else np.cos(a) for sine, a in zip(row, angles, strict=True)]
            for row in self.sines
        ]
        return np.array([size * f * g * h for size, (f, g, h) in zip(self.amplitudes, factors, strict=True)])


class Waleffe(Model):
    """Sinusoidally forced shear flow between free-slip walls: all modes with |k|² ≤ cutoff.

    The base flow is ``U = √2 sin(πy/2)`` on ``-1 ≤ y ≤ 1``, periodic in x and z, and
    ``k = (2πl/Lx, πm/2, 2πn/Lz)``. The states are the amplitudes of the perturbation's `modes`.
    """

    name = "waleffe"
    parameters = MappingProxyType({"Re": 100.0, "Lx": 1.75 * pi, "Lz": 1.2 * pi, "cutoff": 5.3})
    affine_in = MappingProxyType({"Re": -1})

    def notation(self, parameters: Mapping[str, float]) -> Notation:
        return Notation(
            NORM,
            r"a Galerkin truncation of the shear flow of Waleffe (Phys.\ Fluids 9, 883, 1997)",
            r"The base flow is $U = \sqrt{2} \sin(\pi y/2)$, between free-slip walls at $y = \pm 1$. "
            "Perturbations have the periods $L_x$ and $L_z$. The truncation keeps the "
            f"{len(self.modes(parameters))} divergence-free Fourier modes "
            rf"with $|k|^2 \le {parameters['cutoff']!r}$.",
            SYMBOLS,
            equilibrium="the laminar flow",
            covers=("cutoff",),
        )

    def modes(self, parameters: Mapping[str, float]) -> list[Mode]:
        """The orthonormal, divergence-free modes, in the order of the states: the base flow's first."""
        values = self.resolve(parameters)
        require_positive(**values)
        cutoff = values["cutoff"]
        steps = np.array([2 * pi / values["Lx"], pi / 2, 2 * pi / values["Lz"]])
        if cutoff < steps[1] ** 2:
            raise InputError(f"cutoff must be at least π²/4 ≈ 2.47, to hold the base flow, not {cutoff:g}")
        too_many = TooLargeError(
            f"cutoff={cutoff:g} gives more than the limit of {MAX_STATES} states in this box"
        )
        highest = sqrt(cutoff) / steps
        if highest.sum() > MAX_STATES:
            raise too_many
        modes: list[Mode] = []
        for harmonics in itertools.product(*(range(int(each) + 1) for each in highest)):
            wave = steps * harmonics
            if 0 < wave @ wave <= cutoff:
                modes += _modes_of(harmonics, wave)
            if len(modes) > MAX_STATES:
                raise too_many
        return sorted(modes, key=lambda mode: (mode.harmonics != (0, 1, 0), mode.wave @ mode.wave))

    def build(self, parameters: Mapping[str, float]) -> QuadraticSystem:
        modes = self.modes(parameters)
        advection = _advection(modes)
        S = -(advection + advection.swapaxes(1, 2)) / 2
        S[np.abs(S) < 1e-13 * np.abs(S).max()] = 0  # what cancels must leave no rounding behind
        base = np.zeros(len(modes))
        base[0] = -1  # sin(πy/2) = -cos(π(y+1)/2)
        A = -np.diag([mode.wave @ mode.wave for mode in modes]) / parameters["Re"] + 2 * S @ base
        return QuadraticSystem(A, S, [mode.name for mode in modes], equilibrium=base)

    def velocity_field(
        self, parameters: Mapping[str, float], state: Array
    ) -> tuple[Array, Array, Array, Array]:
        x, y, z = grid_of(parameters)
        grid, pairs = np.ix_(x, y, z), zip(state, self.modes(parameters), strict=True)
        return x, y, z, np.asarray(sum(amplitude * mode.velocity(*grid) for amplitude, mode in pairs))


def _modes_of(harmonics: tuple[int, ...], wave: Array) -> Iterator[Mode]:
    """The modes of one wave vector: up to two polarisations for each of the four phases in x and z."""
    kx, ky, kz = wave
    for phase_x, phase_z in itertools.product((_SIN, _COS), repeat=2):
        # Each component differs from the divergence's pattern along its own axis, so that
        # the divergence is that pattern times slopes · amplitudes.
        pattern = np.array([phase_x, _COS, phase_z])
        sines = pattern ^ np.eye(3, dtype=int)
        slopes = wave * (1 - 2 * pattern)
        present = ~np.any((sines == _SIN) & (wave == 0), axis=1)
        if kx or kz:
            horizontal = np.array([-slopes[2], 0, slopes[0]])
            polarisations = [horizontal, np.cross(slopes, horizontal)]
        else:
            polarisations = list(np.eye(3)[[0, 2]])
        mean_square = 0.5 ** np.count_nonzero([kx, ky, kz])
        for number, polarisation in enumerate(polarisations):
            amplitudes = polarisation * present
            if amplitudes.any():
                name = "k{}_{}_{}_".format(*harmonics) + "cs"[phase_x] + "cs"[phase_z] + "ab"[number]
                yield Mode(
                    name, harmonics, wave, amplitudes / np.linalg.norm(amplitudes) / sqrt(mean_square), sines
                )


def _triple_means(harmonics: np.ndarray, first: np.ndarray, second: np.ndarray, third: np.ndarray) -> Array:
    """The mean over a period of the product of three cosines or sines, for every triple of modes.

    Along y the domain is half a period, but there each product is even, so the mean is the same.
    """
    i, j, k = np.ix_(*[np.arange(len(harmonics))] * 3)
    count = first[i] + second[j] + third[k]
    total = np.zeros(count.shape, np.int8)
    for sign_j, sign_k in itertools.product((1, -1), repeat=2):
        resonant = harmonics[i] + sign_j * harmonics[j] + sign_k * harmonics[k] == 0
        total += resonant * (np.where(second[j], sign_j, 1) * np.where(third[k], sign_k, 1)).astype(np.int8)
    return total * np.array([0.25, 0, -0.25, 0])[count]


def _advection(modes: list[Mode]) -> Array:
    """``⟨u_i · (u_j·∇) u_k⟩``, from exact means of trigonometric products."""
    harmonics = np.array([mode.harmonics for mode in modes], np.int16)
    sines = np.array([mode.sines for mode in modes], np.int8)
    amplitudes, waves = np.array([mode.amplitudes for mode in modes]), np.array([mode.wave for mode in modes])
    total = np.zeros((len(modes),) * 3)
    for component, direction in itertools.product(range(3), repeat=2):
        slopes = waves[:, direction] * (2 * sines[:, component, direction] - 1)
        term = np.einsum(
            "i,j,k->ijk",
            amplitudes[:, component],
            amplitudes[:, direction],
            amplitudes[:, component] * slopes,
        )
        for axis in range(3):
            own = sines[:, component, axis]
            term *= _triple_means(
                harmonics[:, axis], own, sines[:, direction, axis], own ^ (axis == direction)
            )
        total += term
    return total
