"""Pulls the named values out of a data file, without unpickling or running anything."""

from __future__ import annotations

import csv
import io
import json
import os
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from roaflow.io.formats.entries import Contents, Unread, flattened, is_empty, unless_too_large
from roaflow.io.formats.octave import is_octave_text, read_octave
from roaflow.io.formats.text import canonical, code_page_note, decodings
from roaflow.support.errors import InputError
from roaflow.support.files import read_limited, without_repeated_keys

_MIB = 2**20
MODEL_FILES = {
    ".json": 64 * _MIB,
    ".npz": 256 * _MIB,
    ".mat": 256 * _MIB,
    ".h5": 256 * _MIB,
    ".hdf5": 256 * _MIB,
}
MATRIX_FILES = {".npy": 256 * _MIB, ".csv": 64 * _MIB, ".tsv": 64 * _MIB, ".txt": 64 * _MIB}
HDF5_FILES = (".h5", ".hdf5")
_UNPACKED_BYTES = 1024 * _MIB


def read_contents(file: Path, encoding: str | None, axis_order: str = "") -> tuple[Contents, list[str]]:
    """The values that are not empty, and notes on what was assumed. A single matrix takes its file's stem."""
    kind, notes = file.suffix.lower(), list[str]()
    limits = MODEL_FILES | MATRIX_FILES
    if kind not in limits:
        raise InputError(f"{file.name} is not a data file; those end in {', '.join(limits)}")
    if not (data := read_limited(file, limits[kind])):
        raise InputError("the file is empty")
    try:
        if kind == ".json":
            contents = flattened(_read_json(data, encoding, file.name, notes))
        elif kind == ".npz":
            contents = _read_npz(data)
        elif kind == ".npy":
            contents = {file.stem: _read_npy(file.stem, io.BytesIO(data))}
        elif kind in MATRIX_FILES:
            contents = {
                file.stem: _read_table(next(iter(decodings(data, encoding).values())), file.name, notes)
            }
        elif is_octave_text(data):
            contents = read_octave(data, encoding)
        elif data.startswith(b"Octave-1-"):
            raise InputError("the file is in Octave's binary format; save it with -text or -v7")
        else:
            contents, notes = _read_apart(data, [kind, axis_order])
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"a library that reads {kind} files is missing or too old: {error}") from None
    except Exception as error:  # the format libraries raise many kinds for a damaged file
        raise InputError(f"the file is damaged, or is not a {kind} file ({error})") from None
    named = [(name.strip(), value) for name, value in contents.items() if not is_empty(value)]
    return without_repeated_keys(named), notes


def _read_apart(data: bytes, arguments: list[str]) -> tuple[Contents, list[str]]:
    """In a child process, as a damaged file can crash the compiled readers of SciPy and HDF5."""
    paths = os.pathsep.join(os.path.abspath(each) for each in sys.path)
    command = [sys.executable, "-P", "-m", "roaflow.io.formats.matlab", *arguments]
    child = subprocess.run(command, input=data, capture_output=True, env=os.environ | {"PYTHONPATH": paths})
    if child.returncode:
        raise ValueError(f"its reader crashed, with status {child.returncode}")
    answer = pickle.loads(child.stdout)  # from our own code, and not from the file
    if isinstance(answer, Exception):
        raise answer
    return answer


def _read_json(data: bytes, encoding: str | None, name: str, notes: list[str]) -> dict[str, Any]:
    errors, texts = [], decodings(data, encoding)
    for code_page, text in texts.items():
        try:
            document = json.loads(text, object_pairs_hook=without_repeated_keys)
        except (json.JSONDecodeError, RecursionError) as error:
            errors.append(error)
            continue
        if not isinstance(document, dict):
            raise InputError('the JSON must be an object, such as {"A": ..., "S": ...}')
        notes += [code_page_note(name, code_page)] * (len(texts) > 1)
        return document
    raise InputError(f"not valid JSON: {_json_fault(errors[0])}")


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
    contents, room = {}, _UNPACKED_BYTES
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        without_repeated_keys([(each.removesuffix(".npy"), None) for each in archive.namelist()])
        for member in sorted(archive.infolist(), key=lambda each: each.file_size):
            name, room = member.filename.removesuffix(".npy"), room - member.file_size
            if room < 0 or name == member.filename:
                cause = "past the limit of 1 GiB for all arrays" if room < 0 else "not an array"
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


def _read_table(text: str, name: str, notes: list[str]) -> np.ndarray:
    """Numbers between commas, semicolons, tabs or spaces. Beside another of these, a comma is decimal."""
    lines = [line for line in text.splitlines() if line.strip(" \t,;") and line.lstrip()[0] not in "#%"]
    if lines and lines[0].lower().startswith("sep="):
        lines = lines[1:]
    separator = next((each for each in ";\t," if any(each in line.strip() for line in lines)), None)
    rows = (
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        if separator
        else [line.split() for line in lines]
    )
    while rows and all(row and not row[-1].strip() for row in rows):
        rows = [row[:-1] for row in rows]
    table = []
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(f"in {name}, row {number} has {len(row)} entries, and row 1 has {len(rows[0])}")
        table.append([_number(cell, f"{name}, row {number}") for cell in row])
    if any("," in cell for row in rows for cell in row):
        notes.append(f"commas in the numbers of {name} were read as decimal marks")
    return np.array(table)


def _number(cell: str, place: str) -> float:
    text = canonical(cell)
    try:
        if "_" in text:
            raise ValueError
        return float(text if "." in text else text.replace(",", "."))
    except ValueError:
        raise InputError(
            f"in {place}, {cell!r} is not a number; the file must hold only the matrix, with no header"
        ) from None
