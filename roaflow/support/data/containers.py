"""Pulls the named values out of a data file, without unpickling or running anything.

A suffix cannot tell the format: a .mat file may be in any of four, and Octave saves with no suffix at all.
`numpy.load` would set memory aside for an array before its size could be refused.
"""

import gzip
import io
import json
import os
import pickle
import re
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np

from roaflow.support.data.entries import Contents, DataFile, Unread, flattened, is_empty, unless_too_large
from roaflow.support.data.octave import read_octave
from roaflow.support.data.tables import read_matrix_market, read_table
from roaflow.support.errors import InputError, TooLargeError
from roaflow.support.files import read_limited, without_repeated_keys
from roaflow.support.text import code_page_notes, decoded

_MIB = 2**20
MODEL_FILES = {
    ".json": 64 * _MIB,
    ".npz": 256 * _MIB,
    ".mat": 256 * _MIB,
    ".h5": 256 * _MIB,
    ".hdf5": 256 * _MIB,
}
MATRIX_FILES = {".npy": 256 * _MIB} | dict.fromkeys((".csv", ".tsv", ".txt", ".mtx"), 64 * _MIB)
HDF5_FILES = (".h5", ".hdf5")
_LARGEST_FILE, _UNPACKED_BYTES, _HEAD = 256 * _MIB, 1024 * _MIB, _MIB

# How the content of each format begins. That decides how a file is read, and its name only if none fits.
_BINARY_MARKS = {
    rb"PK\x03\x04": ".npz",
    rb"\x93NUMPY": ".npy",
    rb"MATLAB \d\.\d MAT-file": ".mat",
    rb"\x89HDF\r\n": ".h5",
    rb"Octave-1-": "Octave binary",
    rb"CDF[\x01\x02\x05]": "classic NetCDF",
}
_TEXT_MARKS = {
    rb"(?i)\s*%%?MatrixMarket": ".mtx",
    rb"\s*[#%] Created by Octave": "Octave text",
    rb"(?:\s*+[#%][^\r\n]*+)*?\s*+[#%] name: [^\r\n]*+\s++[#%] type: ": "Octave text",
    rb"\s*\{": ".json",
}
_NAMED_VALUES = {*MODEL_FILES, "Octave text", "Octave binary"}


def holds_named_values(file: Path) -> bool:
    """Whether it could be a whole model, by its content or else by its name."""
    if file.suffix.lower() in MODEL_FILES or not os.path.isfile(file):
        return file.suffix.lower() in MODEL_FILES
    return _format_of(_unzipped(file), "") in _NAMED_VALUES


def read_contents(file: Path, encoding: str | None, axis_order: str = "") -> DataFile:
    """Return the values that are not empty. A single matrix takes its file's stem."""
    data = _unzipped(file)
    kind = _format_of(data, file.suffix.lower())
    if kind in ("classic NetCDF", ".nc"):
        raise InputError("the file is not NetCDF-4; nccopy -k nc4 converts the classic format")
    if kind not in _NAMED_VALUES | MATRIX_FILES.keys():
        raise InputError(
            f"{file.name} is not a data file; those end in {', '.join(MODEL_FILES | MATRIX_FILES)}"
        )
    if not data:
        raise InputError("the file is empty")
    try:
        read = _read(kind, data, file, encoding, axis_order)
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"a library that reads {kind} files is missing or too old: {error}") from None
    except Exception as error:  # the format libraries raise many kinds for a damaged file
        raise InputError(f"the file is damaged, or is not a {kind} file ({error})") from None
    named = [(name.strip(), value) for name, value in read.contents.items() if not is_empty(value)]
    return read._replace(contents=without_repeated_keys(named))


def _read(kind: str, data: bytes, file: Path, encoding: str | None, axis_order: str) -> DataFile:
    if kind == ".json":
        return _read_json(data, encoding, file.name)
    if kind == ".npz":
        return DataFile(_read_npz(data))
    if kind == ".npy":
        return DataFile({file.stem: _read_npy(file.stem, io.BytesIO(data))})
    if kind == ".mtx":
        return DataFile({file.stem: read_matrix_market(decoded(data, encoding)[0], file.stem)})
    if kind in MATRIX_FILES:
        return DataFile({file.stem: read_table(decoded(data, encoding)[0], file.name)})
    if kind == "Octave text":
        return DataFile(read_octave(data, encoding))
    if kind == "Octave binary":
        raise InputError("the file is in Octave's binary format; save it with -text or -v7")
    return _read_apart(data, [kind, axis_order])


def _unzipped(file: Path) -> bytes:
    """The content, less any gzip around it, as Octave's ``save -zip`` writes."""
    limit = (MODEL_FILES | MATRIX_FILES).get(file.suffix.lower(), _LARGEST_FILE)
    if not (data := read_limited(file, limit)).startswith(b"\x1f\x8b"):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the file is zipped, and damaged ({error})") from None
    if len(data) > limit:
        raise TooLargeError(f"{file} unpacks to more than the limit of {limit // _MIB} MiB")
    return data


def _format_of(data: bytes, suffix: str) -> str:
    for marks, head in ((_BINARY_MARKS, data), (_TEXT_MARKS, _ascii_of(data[:_HEAD]))):
        for mark, kind in marks.items():
            if re.match(mark, head):
                return suffix if (kind, suffix) == (".h5", ".mat") else kind  # Octave's -hdf5 has no header
    return suffix


def _ascii_of(data: bytes) -> bytes:
    """Return the ASCII characters of text in any encoding, which are all that its marks need."""
    return re.sub(rb"[^\t-~]+", b"", data)


def _read_apart(data: bytes, arguments: list[str]) -> DataFile:
    """In a child process, as a damaged file can crash the compiled readers of SciPy and HDF5."""
    paths = os.pathsep.join(os.path.abspath(each) for each in sys.path)
    command = [sys.executable, "-P", "-m", "roaflow.support.data.matlab", *arguments]
    child = subprocess.run(command, input=data, capture_output=True, env=os.environ | {"PYTHONPATH": paths})
    if child.returncode:
        raise ValueError(f"its reader crashed, with status {child.returncode}")
    answer = pickle.loads(child.stdout)  # from our own code, and not from the file
    if isinstance(answer, Exception):
        raise answer
    return answer


def _read_json(data: bytes, encoding: str | None, name: str) -> DataFile:
    text, code_page = decoded(data, encoding)
    try:
        document = json.loads(text, object_pairs_hook=without_repeated_keys)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"not valid JSON: {_json_fault(error)}") from None
    if not isinstance(document, dict):
        raise InputError('the JSON must be an object, such as {"A": ..., "S": ...}')
    return DataFile(flattened(document), code_page_notes(name, code_page, encoding))


def _json_fault(error: Exception) -> str:
    if not isinstance(error, json.JSONDecodeError):
        return "it is nested too deeply"
    rest = error.doc[error.pos :]
    cause = "JSON allows no comment" if rest.startswith(("//", "/*", "#", "%")) else error.msg
    if rest.startswith(("]", "}")) and error.doc[: error.pos].rstrip().endswith(","):
        cause = "JSON allows no comma before a closing bracket"
    place = repr(rest.partition("\n")[0][:40]) if rest else "the end of the file"
    return f"{cause}, at line {error.lineno}, column {error.colno}: {place}"


def _read_npz(data: bytes) -> Contents:
    contents, left = {}, _UNPACKED_BYTES
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        without_repeated_keys([(each.removesuffix(".npy"), None) for each in archive.namelist()])
        for member in sorted(archive.infolist(), key=lambda each: each.file_size):
            name, left = member.filename.removesuffix(".npy"), left - member.file_size
            if left < 0 or name == member.filename:
                cause = "past the limit of 1 GiB for all arrays" if left < 0 else "not an array"
                contents[name] = Unread(cause, InputError(f"{name} is {cause}"))
                continue
            with archive.open(member) as stream:
                contents[name] = _read_npy(name, stream)
    return dict(sorted(contents.items()))


def _read_npy(name: str, stream: IO[bytes]) -> Any:
    is_first_version = np.lib.format.read_magic(stream) == (1, 0)
    header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    shape, _, dtype = header(stream)
    if dtype.hasobject:
        error = InputError(
            f"{name} holds pickled objects, which are never loaded; save a dense numeric array"
        )
        return Unread("pickled objects", error)
    stream.seek(0)
    return unless_too_large(name, shape, dtype.itemsize) or np.lib.format.read_array(
        stream, allow_pickle=False
    )
