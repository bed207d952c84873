"""A velocity field in a file: Channelflow's NetCDF, or NumPy's arrays."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from roaflow.support.arrays import Array, real_array
from roaflow.support.data.containers import read_contents
from roaflow.support.data.entries import Unread
from roaflow.support.errors import InputError

_IN_ARRAYS = ("x", "y", "z", "u", "v", "w")
_IN_NETCDF = ("X", "Y", "Z", "Velocity_X", "Velocity_Y", "Velocity_Z")
_NOISE = 1e-13  # of the largest harmonic


def read_field(file: Path) -> tuple[list[Array], Array, tuple[int, int] | None]:
    """Return the points in x, y and z, the velocity with the axes (component, x, y, z), and any full grid.

    Channelflow stores a dealiased field on two thirds of its full grid in x and z.
    """
    if file.suffix.lower() not in (".nc", ".npz"):
        raise InputError(f"a velocity field is a .nc or a .npz file, and {file} is neither")
    try:
        contents = read_contents(file, None, "c").contents
        names = _IN_NETCDF if _IN_NETCDF[-1] in contents or file.suffix.lower() == ".nc" else _IN_ARRAYS
        x, y, z, *parts = (_array(contents, name, names) for name in names)
        if any(each.ndim != 1 or len(each) < 2 for each in (x, y, z)):
            raise InputError(f"each of {', '.join(names[:3])} must list at least two points")
        order = slice(None, None, -1 if names is _IN_NETCDF else 1)
        for name, part in zip(names[3:], parts, strict=True):
            if part.shape != (shape := (len(x), len(y), len(z))[order]):
                axes = ", ".join(names[:3][order])
                raise InputError(f"{name} has the shape {part.shape}, and its axes ({axes}) need {shape}")
    except InputError as error:
        raise type(error)(f"{file}: {error}") from None
    Nx, Nz = (int(np.ravel(contents.get(name, 0))[0]) for name in ("Nx", "Nz"))
    is_dealiased = (_stored(Nx), _stored(Nz)) == (len(x), len(z))
    velocity = np.array([each.transpose(range(3)[order]) for each in parts])
    return [x, y, z], velocity, (Nx, Nz) if is_dealiased else None


def _stored(full: int) -> int:
    return 2 * (full // 3)


def _for_channelflow(velocity: Array, full_grid: tuple[int, int] | None) -> tuple[Array, tuple[int, int]]:
    """Return the velocity to store, and a full grid whose dealiasing keeps every harmonic of it.

    Of N points, that keeps the harmonics below N/3.
    """
    sizes, needed = (velocity.shape[1], velocity.shape[3]), []
    for axis in (1, 3):
        amplitudes = np.abs(np.fft.rfft(velocity, axis=axis)).swapaxes(0, axis).max(axis=(1, 2, 3))
        needed.append(1 + int(np.flatnonzero(amplitudes > _NOISE * amplitudes.max()).max(initial=0)))
    if full_grid and tuple(map(_stored, full_grid)) == sizes:
        return velocity, full_grid
    if all(each <= size // 3 for each, size in zip(needed, sizes, strict=True)):
        return velocity, sizes
    halves = [max(each, size // 2) for each, size in zip(needed, sizes, strict=True)]
    from scipy.signal import resample

    for axis, half in zip((1, 3), halves, strict=True):
        velocity = velocity if 2 * half == velocity.shape[axis] else resample(velocity, 2 * half, axis=axis)
    return velocity, (3 * halves[0], 3 * halves[1])


def _array(contents: dict[str, Any], name: str, names: Sequence[str]) -> Array:
    if name not in contents:
        raise InputError(f"it has no {name}, and a velocity field needs {', '.join(names)}")
    if isinstance(value := contents[name], Unread):
        raise value.error
    return real_array(name, value)


def require_writable(file: Path) -> None:
    """Raise `InputError` unless a field can be written in the format that this name asks for."""
    if file.suffix.lower() not in (".nc", ".npz"):
        raise InputError(f"a velocity field is written as .nc or .npz, and {file} is neither")
    if file.suffix.lower() == ".nc":
        try:
            import h5netcdf  # noqa: F401
        except ImportError:
            raise InputError(
                "a .nc file needs h5netcdf; install roaflow with the hdf5 extra, or use .npz"
            ) from None


def written_field(
    file: Path,
    points: Sequence[Array],
    velocity: Array,
    Lx: float,
    Lz: float,
    full_grid: tuple[int, int] | None,
) -> bytes:
    """Return the content of the file. The points in y must rise."""
    require_writable(file)
    stream = io.BytesIO()
    if file.suffix.lower() == ".npz":
        np.savez(stream, **dict[str, Any](zip(_IN_ARRAYS, [*points, *velocity], strict=True)))
        return stream.getvalue()
    import h5netcdf

    velocity, (Nx, Nz) = _for_channelflow(velocity, full_grid)
    x, z = (
        np.linspace(0, period, size, endpoint=False)
        for period, size in zip((Lx, Lz), velocity.shape[1::2], strict=True)
    )
    # Channelflow takes each variable but X, Y and Z for a component, in the order of their making.
    with h5netcdf.File(stream, "w", track_order=True) as netcdf:
        netcdf.dimensions = dict(zip("XYZ", velocity.shape[1:], strict=True))
        for name, values in zip("XYZ", (x, points[1][::-1], z), strict=True):
            netcdf.create_variable(name, (name,), data=values)
        netcdf.attrs.update(Nx=np.int32(Nx), Ny=np.int32(len(points[1])), Nz=np.int32(Nz))
        for name, values in zip(_IN_NETCDF[3:], velocity[:, :, ::-1], strict=True):
            netcdf.create_variable(name, ("Z", "Y", "X"), data=values.T)
        netcdf.attrs.update(Lx=Lx, Lz=Lz, a=-1.0, b=1.0)
    return stream.getvalue()
