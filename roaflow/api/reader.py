"""`read_model`: a model from a file of any supported kind."""

from __future__ import annotations

import functools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from roaflow.channel.read.model import ChannelModel
from roaflow.core.parts.interfaces import Model
from roaflow.core.read.documents import Document, parse_document
from roaflow.ode.read.arrays.model import DOTTED_NAME, ArrayModel, ArraySource
from roaflow.ode.read.arrays.roles import SETTINGS, part_named
from roaflow.ode.read.equations.model import EquationModel
from roaflow.ode.read.equations.notation import notation_in
from roaflow.support.data.containers import (
    HDF5_FILES,
    MATRIX_FILES,
    MODEL_FILES,
    holds_named_values,
    read_contents,
)
from roaflow.support.data.entries import texts
from roaflow.support.data.hdf5 import checked_axis_order
from roaflow.support.errors import InputError
from roaflow.support.files import PathLike, read_limited
from roaflow.support.text import code_page_notes, decoded

_TOML_BYTES = 4 * 2**20
_FILE_KEYS = ("file", "files", "data")


def read_model(
    path: PathLike,
    *,
    equation_axis: int | None = None,
    encoding: str | None = None,
    arrays: Mapping[str, Any] | None = None,
    compact_order: str | None = None,
    axis_order: str | None = None,
    time: str | None = None,
) -> Model:
    """Read a .toml file, or the arrays in a .npz, .json, .mat or .h5 file.

    Parameters
    ----------
    arrays : an expression for each part that the file does not name, as in ``{"A": "L/Re + L2"}``.
    equation_axis : which index of an (n, n, n) quadratic part is the equation; the first by default.
    compact_order : ``"column"`` or ``"row"``; see `from_arrays`.
    axis_order : of a plain HDF5 file: ``"c"`` from Python or C, and ``"fortran"`` from MATLAB or Julia.
    time : ``"continuous"``, for a file that may also be that of a map in discrete time.
    encoding : of a text file, where it cannot be told.
    """
    file = Path(os.path.expanduser(path))
    kind = file.suffix.lower()
    if kind != ".toml" and not holds_named_values(file):
        state = (
            "is not a model file" if os.path.exists(file) else "does not exist, and is not a registered model"
        )
        hint = "; name it in the [arrays] section of a .toml file" if kind in MATRIX_FILES else ""
        raise InputError(f"{file} {state}; model files end in .toml, {', '.join(MODEL_FILES)}{hint}")
    options = {"equation_axis": equation_axis, "compact_order": compact_order, "axis_order": axis_order}
    settings = {key: value for key, value in (options | {"time": time}).items() if value is not None}
    try:
        if kind == ".toml":
            return _read_toml(file, encoding, arrays or {}, settings)
        source = ArraySource({}, file.stem, arrays or {}, settings)
        source.add(read_contents(file, encoding, _axis_order(settings, [file])))
        return ArrayModel(source)
    except InputError as error:
        raise (error if str(file) in str(error) else type(error)(f"{file}: {error}")) from None


def _axis_order(settings: Mapping[str, Any], files: Sequence[PathLike]) -> str:
    order = checked_axis_order(texts(settings.get("axis_order", ""))[0])
    if order and not any(Path(each).suffix.lower() in HDF5_FILES for each in files):
        raise InputError("axis_order applies only to .h5 files")
    return order


def _read_toml(
    file: Path, encoding: str | None, arrays: Mapping[str, Any], settings: dict[str, Any]
) -> Model:
    if not (data := read_limited(file, _TOML_BYTES)):
        raise InputError("the file is empty")
    text, code_page = decoded(data, encoding)
    notes = code_page_notes(file.stem, code_page, encoding)
    try:
        document = parse_document(text, file.stem)
        if document.arrays:
            source = _array_source(document, file, encoding, arrays, settings, notes)
            return _completed(ArrayModel(source), document)
        for option in [*settings, *(["--array"] if arrays else [])]:
            raise InputError(f"{option} applies only to array files")
        kind = EquationModel if document.channel is None else ChannelModel
        return _completed(kind(document, notes), document)
    except InputError as error:
        raise type(error)("; ".join([str(error), *notes])) from None


def _completed(model: Model, document: Document) -> Model:
    model.state_limits = document.limits
    vars(model)["notation"] = functools.partial(notation_in, document)
    model.notation({})  # so that a bad symbol is refused as the file is read
    return model


def _array_source(
    document: Document,
    file: Path,
    encoding: str | None,
    overrides: Mapping[str, Any],
    settings: dict[str, Any],
    notes: list[str],
) -> ArraySource:
    source = ArraySource({}, document.name, tables=document.tables, notes=list(notes))

    def add(name: str, whole: bool = False, axis_order: str = "") -> None:
        """Read a data file. With `whole`, its one matrix goes by the file's name."""
        try:
            read = read_contents(file.parent / os.path.expanduser(name), encoding, axis_order)
        except InputError as error:
            raise type(error)(f"{name}: {error}") from None
        if whole and len(read.contents) != 1:
            raise InputError(
                f"{name} holds {', '.join(read.contents) or 'no values'}, and not one matrix; "
                f'to use its arrays by name, list it as in files = ["{name}"]'
            )
        if whole:
            source.matrix_files.add(name)
            read = read._replace(contents={name: next(iter(read.contents.values()))})
        source.add(read)

    section = dict(document.arrays)
    words = (*_FILE_KEYS, *SETTINGS, "axis_order", "time")
    stated = {key.lower(): section.pop(key) for key in list(section) if key.lower() in words}
    names = [name for key in _FILE_KEYS for name in texts(stated.pop(key, []))]
    axis_order = _axis_order(stated | settings, names)
    for name in names:
        add(name, axis_order=axis_order)
    replaced = {part_named(key) for key in overrides if key != "ignore"}
    source.expressions = {
        key: each for key, each in section.items() if key == "ignore" or part_named(key) not in replaced
    } | dict(overrides)
    source.settings = ({"name": document.name} if document.is_named else {}) | stated | settings
    for text in (each for each in source.expressions.values() if isinstance(each, str)):
        is_path = Path(text).suffix.lower() in MATRIX_FILES and os.path.isfile(file.parent / text)
        for name in [text] if is_path else DOTTED_NAME.findall(text):
            if Path(name).suffix.lower() in MATRIX_FILES and name not in source.contents:
                add(name, whole=True)
    if not source.contents and all(isinstance(each, str) for each in source.expressions.values()):
        raise InputError('the [arrays] section names no data; add a line like file = "model.mat"')
    return source
