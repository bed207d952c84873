"""A perturbation of a channel flow, by its values on a grid."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.read.field_files import read_field, written_field
from roaflow.support.arrays import Array, real_array
from roaflow.support.errors import InputError
from roaflow.support.files import PathLike
from roaflow.support.saving import write_atomically
from roaflow.support.validation import real_number, require_positive

_SAME_PLACE = 1e-5  # of a period, or of half the gap; a file may be in single precision
_MOST_FAULT = 1e-3  # of a slip at the walls, a divergence or a flux, for the field's size


@dataclass(frozen=True, eq=False, repr=False)
class VelocityField:
    """The difference from laminar flow, as a `velocity` with the axes (component, x, y, z).

    The points are uniform over the periods `Lx` and `Lz`, from 0. In y they are Chebyshev's, from -1 up to 1.
    A dealiased field from Channelflow keeps that program's `full_grid` in x and z, to be saved with it again.
    """

    velocity: Array
    Lx: float
    Lz: float
    full_grid: tuple[int, int] | None = dataclasses.field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        velocity = real_array("the velocity", self.velocity)
        if velocity.ndim != 4 or len(velocity) != 3 or velocity.shape[2] < 5 or not velocity.size:
            raise InputError(
                "the velocity must have the shape (3, x, y, z), with at least 5 points in y, "
                f"and has {velocity.shape}"
            )
        periods = {name: real_number(name, getattr(self, name)) for name in ("Lx", "Lz")}
        require_positive(**periods)
        vars(self).update(velocity=velocity, **periods)

    def __repr__(self) -> str:
        points = " by ".join(map(str, self.velocity.shape[1:]))
        return f"<VelocityField of norm {self.norm:.5g}, on {points} points>"

    @staticmethod
    def heights(count: int) -> Array:
        return chebyshev.chebpts2(count)

    @property
    def x(self) -> Array:
        return np.linspace(0, self.Lx, self.velocity.shape[1], endpoint=False)

    @property
    def y(self) -> Array:
        return self.heights(self.velocity.shape[2])

    @property
    def z(self) -> Array:
        return np.linspace(0, self.Lz, self.velocity.shape[3], endpoint=False)

    @property
    def norm(self) -> float:
        """The root mean square velocity over the box."""
        y, weights = legendre.leggauss(len(self.y))
        return math.sqrt(np.mean(self.at_heights(y) ** 2, axis=(1, 3)).sum(axis=0) @ weights / 2)

    def scaled(self, factor: float) -> VelocityField:
        return replace(self, velocity=factor * self.velocity)

    def at_heights(self, y: Array, derivatives: int = 0) -> Array:
        """Return the velocity, or a derivative of it in y, at other heights."""
        series = chebyshev.chebder(np.linalg.inv(chebyshev.chebvander(self.y, len(self.y) - 1)), derivatives)
        return np.asarray(chebyshev.chebvander(y, len(series) - 1) @ series @ self.velocity)

    def finely_sampled(self) -> tuple[Array, Array, Array, Array]:
        """Return points in x, y and z that are close enough to draw a section, and the velocity on them."""
        from scipy.signal import resample

        y, z = np.linspace(-1, 1, 61), np.linspace(0, self.Lz, max(len(self.z), 84), endpoint=False)
        return self.x, y, z, resample(self.at_heights(y), len(z), axis=3)

    def to_list(self) -> list[Any]:
        """Return the arguments of its constructor, as JSON data."""
        return [self.velocity.tolist(), self.Lx, self.Lz]

    def require_perturbation_of(self, flow: ChannelFlow) -> None:
        """Raise `InputError`, with the cause, unless the flow's equations can start from this field."""
        own, theirs = ([each.Lx, each.Lz][: flow.dimensions - 1] for each in (self, flow))
        if not np.allclose(own, theirs, rtol=_SAME_PLACE, atol=0):
            boxes = [" by ".join(f"{side:.7g}" for side in each) for each in (own, theirs)]
            raise InputError(f"the field is for the box {boxes[0]}, and the flow has {boxes[1]}")
        if flow.dimensions == 2 and (self.velocity[2].any() or np.ptp(self.velocity, axis=3).any()):
            raise InputError("in two dimensions, a field may neither vary in z nor have a component along it")
        if (slip := np.abs(self.velocity[:, :, [0, -1]]).max()) > _MOST_FAULT * np.abs(self.velocity).max():
            raise InputError(
                f"the field has the speed {slip:.3g} at a wall; it must be the difference from laminar flow"
            )
        y, weights = legendre.leggauss(len(self.y))
        u, _, w = values = self.at_heights(y)
        terms = [_slope(u, 0, self.Lx), self.at_heights(y, 1)[1], _slope(w, 2, self.Lz)]
        divergence, scale = np.linalg.norm(np.sum(terms, axis=0)), np.linalg.norm([*terms, *values])
        if divergence > _MOST_FAULT * scale:
            raise InputError(
                f"the field is not solenoidal: its divergence is {divergence / scale:.2g} of its terms; "
                "check the order of its axes, and the direction of y"
            )
        if flow.flux and abs(mean := u.mean(axis=(0, 2)) @ weights / 2) > _MOST_FAULT * self.norm:
            raise InputError(
                f"the field changes the flux, which is fixed: its mean velocity in x is {mean:.3g}"
            )

    def save(self, path: PathLike) -> None:
        """Write NetCDF for Channelflow if the name ends in ``.nc``, or NumPy's arrays if in ``.npz``."""
        write_atomically(
            path,
            written_field(
                Path(path), (self.x, self.y, self.z), self.velocity, self.Lx, self.Lz, self.full_grid
            ),
        )

    @classmethod
    def load(cls, path: PathLike) -> VelocityField:
        """Read either kind of file. The points in y may also run down from 1."""
        (x, y, z), velocity, full_grid = read_field(Path(path))
        periods = (float(each[-1] - each[0]) * len(each) / (len(each) - 1) for each in (x, z))
        flip = slice(None, None, -1 if y[0] > y[-1] else 1)
        field = cls(velocity[:, :, flip], *periods, full_grid=full_grid)
        for name, given, size in (("x", x - x[0], field.Lx), ("y", y[flip], 1), ("z", z - z[0], field.Lz)):
            if np.abs(given - getattr(field, name)).max() > _SAME_PLACE * size:
                rule = "Chebyshev's, from wall to wall at ±1" if name == "y" else "uniform over one period"
                raise InputError(f"in {path}, the points in {name} must be {rule}")
        return field


def _slope(values: Array, axis: int, period: float) -> Array:
    wavenumbers = 2 * np.pi * np.fft.fftfreq(values.shape[axis], period / values.shape[axis])
    spectrum = np.fft.fft(values.swapaxes(axis, -1))
    return np.fft.ifft(1j * wavenumbers * spectrum).real.swapaxes(axis, -1)
