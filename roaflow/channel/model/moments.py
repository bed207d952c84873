"""The quadratic form of a channel flow's V, for a velocity field, in floating point."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.polynomial import legendre

from roaflow.channel.model.flow import ChannelFlow
from roaflow.support.arrays import Array


@runtime_checkable
class Field(Protocol):
    """This is what V needs of a `VelocityField`."""

    @property
    def y(self) -> Array: ...
    @property
    def norm(self) -> float: ...
    def at_heights(self, y: Array) -> Array: ...
    def require_perturbation_of(self, flow: ChannelFlow) -> None: ...


def quadratic_form(flow: ChannelFlow, waves: Sequence[tuple[int, int]], Q: Array, field: Field) -> float:
    """Return ``cᴴQc`` over every wavenumber. A block serves ``-k_z`` by way of the field's mirror image."""
    order = Q.shape[-1]
    y, weights = legendre.leggauss(len(field.y) + order + 4)
    spectrum = np.fft.fftn(field.at_heights(y), axes=(1, 3), norm="forward") * weights[:, None] / 2
    (_, nx, _, nz), total = spectrum.shape, 0.0
    phi, psi = (legendre.legval(y, legendre.legint(np.eye(order + 3), m, lbnd=-1)).T for m in (1, 2))
    for (j, k), block in zip(waves, Q, strict=True):
        if 2 * j > nx or 2 * k > nz:
            continue
        # On an even grid, the last harmonic is shared between its two signs.
        share = 1 / ((1 + (2 * j == nx)) * (1 + (2 * k == nz)))
        fields = _fields_of_Q(flow, j, k, order, phi, psi).conj()
        for velocity in (spectrum[:, j, :, k], spectrum[:, j, :, -k] * [[1], [1], [-1]]):
            c = share * np.einsum("cyi,cy->i", fields, velocity)
            total += (1 + (j > 0)) * (1 + (k > 0)) / 2 * np.vdot(c, block @ c).real
    return float(total)


def _fields_of_Q(flow: ChannelFlow, j: int, k: int, order: int, phi: Array, psi: Array) -> Array:
    """Return them with the axes (component, y, field). Column ``l`` of `phi` is φ_l, and of `psi` ψ_l."""
    kx, kz, is_mean = 2 * np.pi * j / flow.Lx, 2 * np.pi * k / flow.Lz, j == k == 0
    first_count = order // 2 + 1 if flow.dimensions == 3 else order * is_mean
    first = phi[:, 1 + (is_mean and flow.flux) :][:, :first_count]
    slope, second = (each[:, 2 - is_mean :][:, : order - first_count] for each in (phi, psi))
    if is_mean:
        return np.block([[[first, 0 * slope]], [[0 * first, 0 * slope]], [[0 * first, slope]]])
    return np.block(
        [
            [[kz * first, 1j * kx * slope]],
            [[0 * first, (kx**2 + kz**2) * second]],
            [[-kx * first, 1j * kz * slope]],
        ]
    )
