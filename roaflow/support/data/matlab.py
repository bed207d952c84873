"""MATLAB's binary formats. Run as a module, it reads a file on standard input and pickles what it holds."""

import io
import pickle
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from roaflow.support.data.entries import (
    Contents,
    DataFile,
    cell_list,
    flattened,
    unless_too_large,
    unsupported,
)
from roaflow.support.data.hdf5 import is_hdf5, read_hdf5
from roaflow.support.errors import InputError
from roaflow.support.files import without_repeated_keys


def read_mat(data: bytes) -> Contents:
    return flattened(without_repeated_keys([(each[0], _variable(*each)) for each in _variables(data)]))


def _variable(name: str, shape: tuple[int, ...], kind: str, stream: io.BytesIO) -> Any:
    from scipy.io import loadmat

    if kind == "hidden":
        return unsupported(name, "a MATLAB object")
    try:
        return unless_too_large(name, shape) or _plain(name, loadmat(stream, variable_names=[name])[name])
    except (TypeError, ValueError):
        if kind not in ("logical", "char"):
            raise
        return unsupported(name, f"a {kind} array that SciPy cannot read")  # as Octave writes some


def _variables(data: bytes) -> Iterator[tuple[str, tuple[int, ...], str, io.BytesIO]]:
    """Each variable's name, shape and class, and a file that holds it. An object hides the first three."""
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
            listing = [(_object_name(value, stream), (), "hidden")]
        yield from ((name, shape, kind, stream) for name, shape, kind in listing if not name.startswith("__"))


def _object_name(value: Any, stream: io.BytesIO) -> str:
    from scipy.io import loadmat

    key = next(key for key in loadmat(stream) if not key.startswith("__"))
    return bytes(value[0][0]).decode(errors="replace") if key == "None" else key


def _plain(name: str, value: Any) -> Any:
    """A struct as a dict, a cell array as a list, and every sparse matrix checked."""
    if hasattr(value, "nnz"):
        if value.format != "coo":  # which some versions of SciPy return, and check as they build it
            value.check_format(full_check=True)  # a damaged one would be read out of bounds
        return unless_too_large(name, value.shape) or value
    if type(value) is not np.ndarray:
        if isinstance(value, str):  # SciPy's account of a variable that it could not read
            raise ValueError(f"{name}: {value}")
        return None if value is None else unsupported(name, "a MATLAB object")
    if keys := value.dtype.names:
        structs = [{key: _plain(f"{name}.{key}", each[key]) for key in keys} for each in value.ravel()]
        return structs[0] if len(structs) == 1 else unsupported(name, "an array of structs")
    if value.dtype == object:
        return cell_list(_plain(name, each) for each in value.ravel(order="F"))
    return value


def main() -> None:
    data, (kind, axis_order) = sys.stdin.buffer.read(), sys.argv[1:]
    answer: Any
    try:
        with warnings.catch_warnings(action="ignore"):
            is_classic = kind == ".mat" and not is_hdf5(data)
            answer = DataFile(read_mat(data)) if is_classic else read_hdf5(data, kind == ".mat", axis_order)
    except Exception as error:
        answer = error if isinstance(error, InputError) else ValueError(str(error) or type(error).__name__)
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    main()
