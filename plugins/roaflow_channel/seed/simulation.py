"""Steps a perturbation of a channel flow through time, and takes a slope back through those steps.

It works in solenoidal fields, so it needs no pressure. It takes the linear terms exactly, by an exponential
Runge-Kutta method of second order, and the rest on a grid that has no aliases.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from roaflow import Array, ChannelFlow, TooLargeError
from roaflow.support.memory import usable_memory
from roaflow_channel.seed.kernels import Stepper, advance, forcing, retreat
from roaflow_channel.seed.modes import Modes, Truncation

_BYTES_PER_ENTRY = 400  # of a wave's matrix: for the steps, their adjoint, and the fields at the nodes
_TERMS = 9  # of a series, for a matrix of norm up to 1/4
_NEGLIGIBLE = 1e-14  # entries below this would only make subnormal numbers, which are very slow


class Simulation:
    """Takes steps of the length `dt`, in the precision of the type `real`. The linear part is exact."""

    def __init__(self, flow: ChannelFlow, truncation: Truncation, dt: float, real: Any = np.float32) -> None:
        require_memory(truncation)
        self.modes, self.dt, self.real = Modes(flow, truncation), dt, real
        equations, waves = self.modes.equations, list(zip(self.modes.kx, self.modes.kz, strict=True))
        self._matrices = np.stack([_exponentials(equations.rates(*each, flow.Re), dt) for each in waves], 1)
        self._stiffness = np.array([equations.stiffness(*each) for each in waves], real)
        self._stepper = Stepper(*self.modes.transforms(real), self._by_columns(self._matrices.mT))
        self._no_record = np.empty((0, 2, *self.modes.shape), real)
        self.wavy = self.modes.copies * (self.modes.kx != 0)

        shear = Polynomial(flow.U).deriv()(equations.y)
        self._laminar = float(equations.weights @ shear**2)
        self._shear = equations.weights * shear @ equations.profiles(equations.y)[4 if flow.flux else 1]

    def _by_columns(self, columns: Array) -> Array:
        parts = np.concatenate([columns.real, columns.imag], -1)
        return np.ascontiguousarray(parts * (np.abs(parts) > _NEGLIGIBLE * min(self.dt, 1)), self.real)

    @functools.cached_property
    def _adjoint(self) -> Stepper:
        return self._stepper._replace(matrices=self._by_columns(self._matrices.conj()))

    @functools.cached_property
    def halved(self) -> Simulation:
        """The same, with steps of half the length."""
        return Simulation(self.modes.flow, self.modes.truncation, self.dt / 2, self.real)

    def forcing(self, state: Array) -> Array:
        return forcing(self._stepper, np.ascontiguousarray(state, self.real))

    def advance(self, state: Array, steps: int) -> Array:
        return advance(self._stepper, np.ascontiguousarray(state, self.real), steps, self._no_record)

    def recorded(self, state: Array, steps: int) -> tuple[Array, Callable[[Array], Array]]:
        """Return the state after so many steps, and what takes a slope in that back to this `state`."""
        record = np.empty((steps, 2, *self.modes.shape), self.real)
        last = advance(self._stepper, np.ascontiguousarray(state, self.real), steps, record)
        return last, lambda slope: retreat(self._adjoint, record, np.ascontiguousarray(slope, self.real))

    def smoothed(self, state: Array) -> Array:
        """Return the Stokes flow that this state would drive as a force, which has little in fine scales."""
        return np.linalg.solve(self._stiffness, state.mT).mT

    def waves(self, state: Array) -> float:
        """Return the squared norm of the part that varies along x. Without that, every flow decays."""
        return float(self.wavy @ np.einsum("wpf,wpf->w", state, state))

    def dissipation(self, state: Array) -> float:
        """Return that of the whole flow, over that of laminar flow."""
        J, _, count = self.modes.truncation
        mean = state[J, 0, count:] if self.modes.flow.flux else state[J, 0, :count]
        return (
            1
            + (self.modes.dot(state @ self._stiffness, state) + 2 * float(self._shear @ mean)) / self._laminar
        )


def require_memory(truncation: Truncation) -> None:
    J, K, count = truncation
    needed, usable = _BYTES_PER_ENTRY * (2 * J + 1) * (K + 1) * (2 * count) ** 2, usable_memory()
    if needed > usable:
        raise TooLargeError(
            f"a simulation of {2 * J + 1:,} by {2 * K + 1:,} harmonics of degree {count + 3:,} needs about "
            f"{needed / 2**30:,.1f} GiB of memory, and there are {usable / 2**30:.1f} GiB; "
            "lower Re, or take a smaller box"
        )


def _exponentials(rates: Array, dt: float) -> Array:
    """Return the exponential over one step, and the weights of a constant forcing and of a rising one."""
    halvings = max(math.ceil(math.log2(4 * dt * np.linalg.norm(rates, 1))), 0)
    small, unit = rates * (dt / 2**halvings), np.eye(len(rates))
    second = unit / math.factorial(_TERMS + 2)
    for power in reversed(range(_TERMS)):
        second = small @ second + unit / math.factorial(power + 2)
    first = small @ second + unit
    step = small @ first + unit
    for _ in range(halvings):  # no difference is taken, so a wave that is nearly neutral loses no digits
        step, first, second = step @ step, (step + unit) @ first / 2, (first @ first + 2 * second) / 4
    return np.array([step, dt * first, dt * second])
