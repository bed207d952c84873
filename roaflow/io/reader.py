"""`read_model`: a model from a file of any supported kind."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from roaflow.io.arrays import from_arrays
from roaflow.io.containers import read_json, read_mat, read_npz
from roaflow.io.equations import read_equations
from roaflow.parts.interfaces import FixedModel, Model
from roaflow.support.errors import InputError
from roaflow.support.files import PathLike, read_limited
from roaflow.systems.system import QuadraticSystem

_MIB = 2**20
SIZE_LIMITS = {".toml": 4 * _MIB, ".json": 64 * _MIB, ".npz": 256 * _MIB, ".mat": 256 * _MIB}
_ROLES = {"linear part": ("A", "L"), "quadratic part": ("S", "Q", "H"), "constant": ("c", "C")}
_OPTIONAL = ("equilibrium", "energy", "states", "name", "equation_axis")


def read_model(path: PathLike, *, equation_axis: int | None = None, encoding: str | None = None) -> Model:
    """Read a .toml equation file, or the arrays in a .npz, .json or .mat file.

    Parameters
    ----------
    equation_axis : which index of an (n, n, n) quadratic part is the equation; the first by default.
    encoding : of a text file, where it cannot be told.
    """
    file = Path(os.path.expanduser(path))
    kind = file.suffix.lower()
    if kind not in SIZE_LIMITS:
        state = (
            "is not a model file" if os.path.exists(file) else "does not exist, and is not a registered model"
        )
        raise InputError(f"{file} {state}; model files end in {', '.join(SIZE_LIMITS)}")
    data = read_limited(file, SIZE_LIMITS[kind])
    try:
        if not data:
            raise InputError("the file is empty")
        if kind == ".toml":
            if equation_axis is not None:
                raise InputError("equation_axis applies only to array files")
            return read_equations(data, file.stem, encoding)
        return FixedModel(_system_from(_read_arrays(kind, data, encoding), file.stem, equation_axis))
    except InputError as error:
        raise type(error)(f"{file}: {error}") from None


def _is_wanted(name: str) -> bool:
    return name.strip().lower() in _OPTIONAL or any(name.strip() in names for names in _ROLES.values())


def _read_arrays(kind: str, data: bytes, encoding: str | None) -> dict[str, Any]:
    try:
        if kind == ".json":
            return read_json(data, encoding)
        arrays = (read_npz if kind == ".npz" else read_mat)(data, _is_wanted)
        for value in arrays.values():
            if hasattr(value, "check_format"):  # a damaged sparse matrix would be read out of bounds
                value.check_format(full_check=True)
        return arrays
    except InputError:
        raise
    except Exception as error:  # the format libraries raise many kinds for a damaged file
        raise InputError(f"the file is damaged, or is not a {kind} file ({error})") from None


def _system_from(arrays: dict[str, Any], default_name: str, equation_axis: int | None) -> QuadraticSystem:
    given = {
        name.strip(): value for name, value in arrays.items() if value is not None and not _is_empty(value)
    }
    parts = []
    for role, names in _ROLES.items():
        present = [name for name in names if name in given]
        if len(present) > 1:
            raise InputError(f"ambiguous: {' and '.join(present)} could each be the {role}; keep only one")
        if not present and role != "constant":
            raise InputError(
                f"there is no {role} ({' or '.join(names)}); the file has: {', '.join(arrays) or 'nothing'}"
            )
        parts.append(_from_cells(given[present[0]]) if present else None)
    options = {name.lower(): value for name, value in given.items() if name.lower() in _OPTIONAL}
    if equation_axis is None and "equation_axis" in options:
        equation_axis = np.ravel(options["equation_axis"]).tolist()[0]
    A, S, c = parts
    return from_arrays(
        A,
        S,
        c,
        equilibrium=options.get("equilibrium"),
        equation_axis=equation_axis,
        states=_texts(options["states"]) if "states" in options else None,
        energy=options.get("energy"),
        name=" ".join(_texts(options.get("name", default_name))),
    )


def _is_empty(value: Any) -> bool:
    return 0 in value.shape if hasattr(value, "shape") else value in ([], "")


def _from_cells(value: Any) -> Any:
    """A MATLAB cell array of matrices, as a list of them."""
    return list(value.ravel()) if isinstance(value, np.ndarray) and value.dtype == object else value


def _texts(value: Any) -> list[str]:
    if isinstance(value, list | np.ndarray):
        items = value if isinstance(value, list) else value.ravel().tolist()
        return [text for item in items for text in _texts(item)]
    return [(value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()]
