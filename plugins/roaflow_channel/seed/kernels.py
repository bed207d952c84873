"""The compiled loops of the simulation, and of its adjoint.

Amplitudes have the axes (wave, real or imaginary, field). The waves run through k_x for each k_z ≥ 0.
Values on the grid have the axes (z and x, component, y). The components are u, and then its curl.
At these sizes a product with a matrix of sines is quicker than a fast Fourier transform.
Whole numbers are passed as ``np.int64``, since Numba would compile a function again for each plain constant.
"""

from typing import NamedTuple

import numpy as np

from roaflow import Array
from roaflow.support.compilation import compiled

KIND_OF_PROFILE = (0, 0, 1, 1, 1)  # φ and φ' belong to the first kind of field; ψ, ψ' and ψ'' to the second
_IN_CURL_ALONE = (1, 4)


class Transform(NamedTuple):
    """Takes amplitudes to the grid, or back. Each matrix is as a product in that direction needs it.

    `factors` give each component from each profile. Their axes are (wave, component, profile, real or
    imaginary).
    """

    scales: Array
    profiles: Array
    factors: Array
    along_x: Array
    along_z: Array


class Stepper(NamedTuple):
    """Each of the `matrices` has the axes (wave, column, real or imaginary and row).

    They are the exponential of the linear part, and the two weights of the forcing.
    """

    out: Transform
    back: Transform
    matrices: Array


@compiled
def to_grid(out: Transform, state: Array, components: np.int64) -> Array:
    (waves, _, order), nodes, across = state.shape, out.profiles.shape[2], out.along_x.shape[1] // 2
    count, rows = order // 2, waves // across
    scaled = np.empty((2, 2 * waves, count), state.dtype)
    for row in range(2 * waves):
        for kind in range(2):
            for i in range(count):
                place = kind * count + i
                scaled[kind, row, i] = state[row // 2, row % 2, place] * out.scales[row // 2, place]
    spectrum = np.zeros((waves, 2, components, nodes), state.dtype)
    for profile, kind in enumerate(KIND_OF_PROFILE):
        if components == 6 or profile not in _IN_CURL_ALONE:
            values = scaled[kind] @ out.profiles[profile]
            for wave in range(waves):
                for c in range(components):
                    a, b = out.factors[wave, c, profile, 0], out.factors[wave, c, profile, 1]
                    for y in range(nodes if a or b else 0):
                        spectrum[wave, 0, c, y] += a * values[2 * wave, y] - b * values[2 * wave + 1, y]
                        spectrum[wave, 1, c, y] += a * values[2 * wave + 1, y] + b * values[2 * wave, y]
    by_row = spectrum.reshape(rows, 2 * across, -1)
    by_x = np.empty((rows, len(out.along_x), by_row.shape[2]), state.dtype)
    for row in range(rows):
        np.dot(out.along_x, by_row[row], by_x[row])
    return (out.along_z @ by_x.reshape(2 * rows, -1)).reshape(-1, components, nodes)


@compiled
def from_grid(back: Transform, grid: Array) -> Array:
    """Return the mean of the product with each field. That is the adjoint of `to_grid`."""
    (_, components, nodes), (waves, order), rows = grid.shape, back.scales.shape, len(back.along_z) // 2
    by_x = (back.along_z @ grid.reshape(back.along_z.shape[1], -1)).reshape(rows, back.along_x.shape[1], -1)
    by_row = np.empty((rows, len(back.along_x), by_x.shape[2]), grid.dtype)
    for row in range(rows):
        np.dot(back.along_x, by_x[row], by_row[row])
    spectrum, count = by_row.reshape(waves, 2, components, nodes), order // 2
    state = np.zeros((waves, 2, order), grid.dtype)
    for profile, kind in enumerate(KIND_OF_PROFILE):
        if components == 6 or profile not in _IN_CURL_ALONE:
            values = np.zeros((2 * waves, nodes), grid.dtype)
            for wave in range(waves):
                for c in range(components):
                    a, b = back.factors[wave, c, profile, 0], back.factors[wave, c, profile, 1]
                    for y in range(nodes if a or b else 0):
                        values[2 * wave, y] += a * spectrum[wave, 0, c, y] - b * spectrum[wave, 1, c, y]
                        values[2 * wave + 1, y] += a * spectrum[wave, 1, c, y] + b * spectrum[wave, 0, c, y]
            moments = values @ back.profiles[profile]
            for row in range(2 * waves):
                for i in range(count):
                    place = kind * count + i
                    state[row // 2, row % 2, place] += moments[row, i] * back.scales[row // 2, place]
    return state


@compiled
def _cross(product: Array, place: np.int64, a: Array, first: np.int64, b: Array, second: np.int64) -> None:
    """Each of the three vectors takes three components of its array, from the one given."""
    for c in range(3):
        one, other = (c + 1) % 3, (c + 2) % 3
        i, j, k, m = first + one, second + other, first + other, second + one
        for at in range(len(product)):
            for y in range(product.shape[2]):
                product[at, place + c, y] = a[at, i, y] * b[at, j, y] - a[at, k, y] * b[at, m, y]


@compiled
def forcing(stepper: Stepper, state: Array) -> Array:
    """Return ``u × curl u``, projected on the fields."""
    grid = to_grid(stepper.out, state, np.int64(6))
    product = np.empty((len(grid), 3, grid.shape[2]), grid.dtype)
    _cross(product, np.int64(0), grid, np.int64(0), grid, np.int64(3))
    return from_grid(stepper.back, product)


@compiled
def _forcing_adjoint(stepper: Stepper, state: Array, slope: Array) -> Array:
    first, second = np.int64(0), np.int64(3)
    grid, pull = to_grid(stepper.out, state, np.int64(6)), to_grid(stepper.out, slope, second)
    product = np.empty_like(grid)
    _cross(product, first, grid, second, pull, first)
    _cross(product, second, pull, first, grid, first)
    return from_grid(stepper.back, product)


@compiled
def _plus_product(start: Array, matrices: Array, state: Array) -> Array:
    total, order = start.copy(), state.shape[2]
    by_real, by_imaginary = np.empty(2 * order, state.dtype), np.empty(2 * order, state.dtype)
    for wave in range(len(state)):
        by_real[:], by_imaginary[:] = 0, 0
        for column in range(order):
            a, b = state[wave, 0, column], state[wave, 1, column]
            for i in range(2 * order):
                by_real[i] += a * matrices[wave, column, i]
                by_imaginary[i] += b * matrices[wave, column, i]
        for i in range(order):
            total[wave, 0, i] += by_real[i] - by_imaginary[order + i]
            total[wave, 1, i] += by_real[order + i] + by_imaginary[i]
    return total


@compiled
def advance(stepper: Stepper, state: Array, steps: int, record: Array) -> Array:
    """Take so many steps of Cox and Matthews's exponential Runge-Kutta method, of second order.

    Unless `record` is empty, it gets each step's first state and its guess at the next.
    """
    exponential, first, second = stepper.matrices[0], stepper.matrices[1], stepper.matrices[2]
    for step in range(steps):
        force = forcing(stepper, state)
        guess = _plus_product(_plus_product(np.zeros_like(state), exponential, state), first, force)
        if len(record):
            record[step, 0], record[step, 1] = state, guess
        state = _plus_product(guess, second, forcing(stepper, guess) - force)
    return state


@compiled
def retreat(adjoint: Stepper, record: Array, slope: Array) -> Array:
    """Take a slope in the last state back through the steps of a `record`, by the adjoint matrices."""
    exponential, first, second = adjoint.matrices[0], adjoint.matrices[1], adjoint.matrices[2]
    zero = np.zeros_like(slope)
    for step in range(len(record) - 1, -1, -1):
        by_change = _plus_product(zero, second, slope)
        by_guess = slope + _forcing_adjoint(adjoint, record[step, 1], by_change)
        by_force = _plus_product(-by_change, first, by_guess)
        slope = _plus_product(_forcing_adjoint(adjoint, record[step, 0], by_force), exponential, by_guess)
    return slope
