"""HDF5 files: MATLAB's version 7.3, opinf's saved models, and plain datasets.

An array's size is checked before it is read, and links and data outside the file are refused.
None of pymatreader, mat73 and mat-io does that, and pymatreader drops the axes of length 1 as well.
"""

import io
from typing import Any

import numpy as np

from roaflow.support.data.entries import (
    Contents,
    DataFile,
    Unread,
    cell_list,
    flattened,
    texts,
    unless_too_large,
    unsupported,
)
from roaflow.support.errors import InputError

_MAX_DEPTH = 30
_ATTRIBUTES = ("axis_order", "Ts", "dt", "Nx", "Nz")  # these count like datasets
_MISSING = ("_FillValue", "missing_value")
_NUMERIC = {"double", "single", "logical", "canonical empty"} | {
    f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)
}
_OPERATORS = {"Constant": "c", "Linear": "A", "Quadratic": "H", "Cubic": "G", "Input": "B", "StateInput": "N"}


def is_hdf5(data: bytes) -> bool:
    return b"\x89HDF" in (data[:4], data[512:516])


def read_hdf5(data: bytes, is_mat_file: bool, axis_order: str) -> DataFile:
    """`axis_order` is the user's word, if any, on whether a plain file has its axes reversed."""
    try:
        import h5py
    except ImportError:
        raise InputError(
            "an HDF5 or MATLAB v7.3 file needs h5py; install roaflow with the hdf5 extra, or save with -v7"
        ) from None
    with h5py.File(io.BytesIO(data)) as file:
        nodes = (_child(h5py, file, key) for key in file)
        attributes = {name for node in nodes if node is not None for name in node.attrs}
        is_matlab = is_mat_file or data.startswith(b"MATLAB") or "MATLAB_class" in attributes
        contents = flattened(_Walker(h5py, is_matlab).group(file, "", 0))
        is_opinf = "meta" in contents and "operator_0.meta" in contents
        is_reversed = is_matlab or "OCTAVE_NEW_FORMAT" in attributes or b"Julia" in data[:32]
        known = "fortran" if is_reversed else "c" if is_opinf else ""
        if known and axis_order not in ("", known):
            raise InputError(f"the file itself says that its axis order is {known}, and not {axis_order}")
        if is_matlab or is_opinf:
            return _opinf_model(file, contents) if is_opinf else DataFile(contents)
    stated = texts(contents.pop("axis_order", ""))[0]
    return _in_order(contents, known or axis_order or checked_axis_order(stated))


def checked_axis_order(word: str | None) -> str:
    if word and word.lower() not in ("c", "fortran"):
        raise InputError(f"axis_order must be 'c' or 'fortran', not {word!r}")
    return (word or "").lower()


def _in_order(contents: Contents, axis_order: str) -> DataFile:
    if axis_order == "fortran":
        return DataFile(
            {name: each.T if type(each) is np.ndarray else each for name, each in contents.items()}
        )
    return DataFile(contents, may_be_reversed=not axis_order)


def _unpacked(array: np.ndarray, attributes: Any) -> np.ndarray:
    """Apply NetCDF's conventions for packed numbers. A value that is marked as missing becomes NaN."""
    if not any(key in attributes for key in (*_MISSING, "scale_factor", "add_offset")):
        return array
    is_missing = np.isin(array, [each for key in _MISSING for each in np.ravel(attributes.get(key, []))])
    if array.dtype.kind == "i" and texts(attributes.get("_Unsigned", ""))[0].lower() == "true":
        array = array.astype(array.dtype.str.replace("i", "u"))
    scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
    return np.where(
        is_missing,
        np.nan,
        array.astype(float) * np.asarray(scale, float).item() + np.asarray(offset, float).item(),
    )


def _child(h5py: Any, group: Any, key: str) -> Any:
    return group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None


class _Walker:
    def __init__(self, h5py: Any, is_matlab: bool) -> None:
        self._h5py, self._is_matlab = h5py, is_matlab

    def group(self, group: Any, prefix: str, depth: int) -> dict[str, Any]:
        keys = (each for each in group if each[0] != "#")
        stated = {key: group.attrs[key] for key in _ATTRIBUTES if key in group.attrs}
        return stated | {
            key: self._node(prefix + key, _child(self._h5py, group, key), depth + 1) for key in keys
        }

    def _node(self, name: str, node: Any, depth: int) -> Any:
        if node is None:
            return Unread("a link", InputError(f"{name} is missing or is a link, and links are not followed"))
        if depth > _MAX_DEPTH:
            raise InputError(
                f"the file is damaged: {name[:40]} is nested deeper than the limit of {_MAX_DEPTH}"
            )
        kind = texts(node.attrs.get("MATLAB_class", "double"))[0]
        if "MATLAB_object_decode" in node.attrs or kind not in _NUMERIC | {"char", "cell", "struct"}:
            return unsupported(name, "a MATLAB object")
        if "MATLAB_sparse" in node.attrs:
            return self._sparse(name, node)
        if isinstance(node, self._h5py.Group):
            return self.group(node, f"{name}.", depth)
        array = self._values(name, node)
        if isinstance(array, Unread) or not self._is_matlab:
            return array
        if node.attrs.get("MATLAB_empty", 0):
            return None
        if kind == "char":
            return ["".join(map(chr, row)) for row in np.atleast_2d(array.T)]
        if self._h5py.check_ref_dtype(array.dtype):
            return cell_list(self._node(name, node.file[each], depth + 1) for each in array.ravel())
        return array.T  # MATLAB stores columns first

    def _values(self, name: str, node: Any) -> Any:
        if not isinstance(node, self._h5py.Dataset) or node.external or node.is_virtual:
            return Unread("stored elsewhere", InputError(f"{name} must be an array stored in this file"))
        if not self._is_matlab and self._h5py.check_ref_dtype(node.dtype):
            return unsupported(name, "a table of references")
        if too_large := unless_too_large(name, node.shape or (), node.dtype.itemsize):
            return too_large
        array: Any = np.asarray(node[()]) if node.shape is not None else np.zeros(0)
        if array.dtype.names == ("real", "imag"):
            return array["real"] + 1j * array["imag"]
        return _unpacked(array, node.attrs) if array.dtype.kind in "iuf" else array

    def _sparse(self, name: str, node: Any) -> Any:
        from scipy.sparse import csc_array

        parts = [
            self._values(name, _child(self._h5py, node, key)) for key in ("jc", "ir", "data") if key in node
        ]
        if unread := next((each for each in parts if isinstance(each, Unread)), None):
            return unread
        shape = (int(np.ravel(node.attrs["MATLAB_sparse"])[0]), len(parts[0]) - 1)
        if too_large := unless_too_large(name, shape):
            return too_large
        if len(parts) == 1:
            return csc_array(shape)
        matrix = csc_array((parts[2], parts[1].astype(np.int64), parts[0].astype(np.int64)), shape=shape)
        matrix.check_format(full_check=True)
        return matrix


def _opinf_model(file: Any, contents: Contents) -> DataFile:
    """Its operators, under the letters that a model file uses."""
    arrays: Contents = {"compact_order": "column"}
    for number in range(int(file["meta"].attrs["num_operators"])):
        kind = texts(file[f"operator_{number}/meta"].attrs["class"])[0]
        letter, entries = (
            _OPERATORS.get(kind.removesuffix("Operator")),
            contents.get(f"operator_{number}.entries"),
        )
        if letter is None:
            raise InputError(f"the opinf model has a {kind}; load it with opinf, and pass it to from_opinf")
        if not isinstance(entries, np.ndarray):
            raise InputError("the opinf model has not been fitted")
        if letter != "N":  # with the input at zero it adds nothing
            arrays[letter] = arrays.get(letter, 0) + entries
    if "A" in arrays and not {"H", "G"} & arrays.keys():
        arrays["H"] = np.zeros((len(arrays["A"]), len(arrays["A"]) ** 2))
    return DataFile(arrays, may_be_a_map=True)
