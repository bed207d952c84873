"""A velocity field in a file: Channelflow's NetCDF, or NumPy's arrays."""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from roaflow.io.formats.containers import read_contents
from roaflow.io.formats.entries import Unread
from roaflow.support.errors import InputError
from roaflow.support.validation import real_array
from roaflow.systems.system import Array

_IN_ARRAYS = ("x", "y", "z", "u", "v", "w")
_IN_NETCDF = ("X", "Y", "Z", "Velocity_X", "Velocity_Y", "Velocity_Z")


def read_field(file: Path) -> tuple[list[Array], Array]:
    """Return the points in x, y and z, and the velocity with the axes (component, x, y, z)."""
    if file.suffix.lower() not in (".nc", ".npz"):
        raise InputError(f"a velocity field is a .nc or a .npz file, and {file} is neither")
    try:
        contents = read_contents(file, None, "c")[0]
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
    return [x, y, z], np.array([each.transpose(range(3)[order]) for each in parts])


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


def written_field(file: Path, points: Sequence[Array], velocity: Array, Lx: float, Lz: float) -> bytes:
    """Return the content of the file. The points in y must rise."""
    require_writable(file)
    stream = io.BytesIO()
    if file.suffix.lower() == ".npz":
        np.savez(stream, **dict[str, Any](zip(_IN_ARRAYS, [*points, *velocity], strict=True)))
        return stream.getvalue()
    import h5netcdf

    # Channelflow takes each variable but X, Y and Z for a component, in the order of their making.
    with h5netcdf.File(stream, "w", track_order=True) as netcdf:
        netcdf.dimensions = dict(zip("XYZ", map(len, points), strict=True))
        for name, values in zip("XYZ", (points[0], points[1][::-1], points[2]), strict=True):
            netcdf.create_variable(name, (name,), data=values)
            netcdf.attrs[f"N{name.lower()}"] = np.int32(len(values))
        for name, values in zip(_IN_NETCDF[3:], velocity[:, :, ::-1], strict=True):
            netcdf.create_variable(name, ("Z", "Y", "X"), data=values.T)
        netcdf.attrs.update(Lx=Lx, Lz=Lz, a=-1.0, b=1.0)
    return stream.getvalue()
