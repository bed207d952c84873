"""Pulls named arrays out of .npz, .json and .mat files, without unpickling or running anything."""

from __future__ import annotations

import io
import json
import math
import zipfile
from collections.abc import Callable
from typing import Any

import numpy as np

from roaflow.io.text import decodings
from roaflow.support.errors import InputError, TooLargeError
from roaflow.support.files import without_repeated_keys
from roaflow.systems.system import MAX_STATES

Wanted = Callable[[str], bool]


def _require_small(name: str, shape: tuple[int, ...], item_bytes: int = 8) -> None:
    """Checked from a header, before a compressed array is unpacked."""
    if math.prod(shape) * item_bytes > 16 * MAX_STATES**3 or math.prod(shape) > MAX_STATES**3:
        raise TooLargeError(f"{name} has shape {tuple(shape)}, past the limit for {MAX_STATES} states")


def read_json(data: bytes, encoding: str | None) -> dict[str, Any]:
    errors = []
    for text in decodings(data, encoding).values():
        try:
            document = json.loads(text, object_pairs_hook=without_repeated_keys)
        except (json.JSONDecodeError, RecursionError) as error:
            errors.append(error)
            continue
        if not isinstance(document, dict):
            raise InputError('the JSON must be an object, such as {"A": ..., "S": ...}')
        return document
    raise InputError(f"not valid JSON: {errors[0]}")


def read_npz(data: bytes, wanted: Wanted) -> dict[str, Any]:
    """The wanted arrays. Other names map to None, so that a message can list them."""
    arrays: dict[str, Any] = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.namelist():
            name = member.removesuffix(".npy")
            arrays[name] = None
            if not wanted(name):
                continue
            with archive.open(member) as stream:
                first_version = np.lib.format.read_magic(stream) == (1, 0)
                header = (
                    np.lib.format.read_array_header_1_0
                    if first_version
                    else np.lib.format.read_array_header_2_0
                )
                shape, _, dtype = header(stream)
                if dtype.hasobject:
                    raise InputError(
                        f"{name} holds pickled objects, which are never loaded; save a dense numeric array"
                    )
                _require_small(name, shape, dtype.itemsize)
                stream.seek(0)
                arrays[name] = np.lib.format.read_array(stream, allow_pickle=False)
    return arrays


def read_mat(data: bytes, wanted: Wanted) -> dict[str, Any]:
    """As `read_npz`, for every version of MATLAB's format."""
    from scipy.io import loadmat, whosmat

    if b"\x89HDF" in (data[:4], data[512:516]):
        return _read_hdf5(data, wanted)
    listing = whosmat(io.BytesIO(data))
    for name, shape, _ in listing:
        if wanted(name):
            _require_small(name, shape)
    names = [name for name, _, _ in listing if wanted(name)]
    loaded = loadmat(io.BytesIO(data), variable_names=names) if names else {}
    return {name: loaded.get(name) for name, _, _ in listing}


def _read_hdf5(data: bytes, wanted: Wanted) -> dict[str, Any]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            "a MATLAB v7.3 file needs h5py; install roaflow with the hdf5 extra, or save with -v7"
        ) from None

    def child(group: Any, name: str) -> Any:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise InputError(f"{name} is missing or is a link, and links are not followed")
        return group[name]

    def values(name: str, node: Any) -> np.ndarray:
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
            raise InputError(f"{name} must be an array stored in this file")
        _require_small(name, node.shape, node.dtype.itemsize)
        array = np.asarray(node[()])
        if array.dtype.names == ("real", "imag"):
            return array["real"] + 1j * array["imag"]
        return array

    def variable(name: str, node: Any) -> Any:
        if "MATLAB_sparse" in node.attrs:
            from scipy.sparse import csc_array

            starts = values(name, child(node, "jc")).astype(np.int64)
            shape = (int(node.attrs["MATLAB_sparse"]), len(starts) - 1)
            _require_small(name, shape)
            if "data" not in node:
                return np.zeros(shape)
            rows = values(name, child(node, "ir")).astype(np.int64)
            return csc_array((values(name, child(node, "data")), rows, starts), shape=shape)
        array = values(name, node)
        if node.attrs.get("MATLAB_empty", 0):
            return np.zeros((0, 0))
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(array.T)])
        if h5py.check_ref_dtype(array.dtype):  # a cell array
            return [variable(name, node.file[reference]) for reference in array.T.ravel()]
        return array.T  # MATLAB stores columns first

    with h5py.File(io.BytesIO(data)) as file:
        return {
            name: variable(name, child(file, name)) if wanted(name) else None
            for name in file
            if name[0] != "#"
        }
