"""MATLAB's binary formats. Run as a module, it reads a file on standard input and pickles what it holds."""

from __future__ import annotations

import io
import pickle
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from roaflow.io.formats.entries import Contents, unless_too_large, unsupported
from roaflow.io.formats.hdf5 import is_hdf5, read_hdf5
from roaflow.support.errors import InputError


def read_mat(data: bytes) -> Contents:
    from scipy.io import loadmat

    contents: Contents = {}
    for name, shape, stream in _variables(data):
        if shape is None:
            contents[name] = unsupported(name, "a MATLAB object")
        elif too_large := unless_too_large(name, shape):
            contents[name] = too_large
        else:
            contents |= _plain(name, loadmat(stream, variable_names=[name])[name])
    return contents


def _variables(data: bytes) -> Iterator[tuple[str, tuple[int, ...] | None, io.BytesIO]]:
    """Each variable's name and shape, and a file that holds it. An object has no shape and hides its name."""
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatlabOpaque, matfile_version, varmats_from_mat

    whole = io.BytesIO(data)
    for stream in (
        [each for _, each in varmats_from_mat(whole)] if matfile_version(whole)[0] == 1 else [whole]
    ):
        try:
            listing = whosmat(stream)
        except TypeError:  # which is how SciPy fails on an object
            (value,) = (each for key, each in loadmat(stream).items() if not key.startswith("__"))
            if not isinstance(value, MatlabOpaque):
                raise
            listing = [(_object_name(value, stream), None, "")]
        yield from ((name, shape, stream) for name, shape, _ in listing if not name.startswith("__"))


def _object_name(value: Any, stream: io.BytesIO) -> str:
    from scipy.io import loadmat

    key = next(key for key in loadmat(stream) if not key.startswith("__"))
    return bytes(value[0][0]).decode(errors="replace") if key == "None" else key


def _plain(name: str, value: Any) -> Contents:
    """A struct as its fields, a cell array as a list, and every sparse matrix checked."""
    if hasattr(value, "nnz"):
        if value.format != "coo":  # which some versions of SciPy return, and check as they build it
            value.check_format(full_check=True)  # a damaged one would be read out of bounds
        return {name: unless_too_large(name, value.shape) or value}
    if type(value) is not np.ndarray:
        if isinstance(value, str):  # SciPy's account of a variable that it could not read
            raise ValueError(f"{name}: {value}")
        return {name: None if value is None else unsupported(name, "a MATLAB object")}
    if value.dtype.names:
        fields = [_plain(f"{name}.{key}", each[key]) for each in value.ravel() for key in value.dtype.names]
        if value.size != 1:
            return {name: unsupported(name, "an array of structs")}
        return {key: each for field in fields for key, each in field.items()}
    if value.dtype == object:
        return {name: [_plain(name, each).get(name) for each in value.ravel()]}
    return {name: value}


def main() -> None:
    data, kind = sys.stdin.buffer.read(), sys.argv[1]
    answer: Any
    try:
        with warnings.catch_warnings(action="ignore"):
            answer = (
                read_hdf5(data, kind == ".mat") if is_hdf5(data) or kind != ".mat" else (read_mat(data), [])
            )
    except Exception as error:
        answer = error if isinstance(error, InputError) else ValueError(str(error) or type(error).__name__)
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    main()
