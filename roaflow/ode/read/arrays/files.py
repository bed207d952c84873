"""Gathers a model's arrays from its data files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from roaflow.core.read.documents import Sections
from roaflow.core.read.file_model import ModelFile
from roaflow.ode.read.arrays.model import DOTTED_NAME, ArraySource
from roaflow.ode.read.arrays.roles import SETTINGS, part_named
from roaflow.support.data.containers import HDF5_FILES, MATRIX_FILES, read_contents
from roaflow.support.data.entries import texts
from roaflow.support.data.hdf5 import checked_axis_order
from roaflow.support.errors import InputError
from roaflow.support.files import PathLike

_FILE_KEYS = ("file", "files", "data")


def _axis_order(settings: Mapping[str, Any], files: Sequence[PathLike]) -> str:
    order = checked_axis_order(texts(settings.get("axis_order", ""))[0])
    if order and not any(Path(each).suffix.lower() in HDF5_FILES for each in files):
        raise InputError("axis_order applies only to .h5 files")
    return order


def arrays_in(file: ModelFile) -> ArraySource:
    """Read one data file, or all that the section ``[arrays]`` of a TOML file names."""
    if file.document:
        return _listed_arrays(file.document, file)
    source = ArraySource({}, file.path.stem, file.arrays, file.settings)
    source.add(read_contents(file.path, file.encoding, _axis_order(file.settings, [file.path])))
    return source


def _listed_arrays(document: Sections, file: ModelFile) -> ArraySource:
    folder, overrides, settings = file.path.parent, file.arrays, file.settings
    source = ArraySource({}, document.name, tables=document.tables, notes=list(file.notes))

    def add(name: str, whole: bool = False, axis_order: str = "") -> None:
        """Read a data file. With `whole`, its one matrix goes by the file's name."""
        try:
            read = read_contents(folder / os.path.expanduser(name), file.encoding, axis_order)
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
        is_path = Path(text).suffix.lower() in MATRIX_FILES and os.path.isfile(folder / text)
        for name in [text] if is_path else DOTTED_NAME.findall(text):
            if Path(name).suffix.lower() in MATRIX_FILES and name not in source.contents:
                add(name, whole=True)
    if not source.contents and all(isinstance(each, str) for each in source.expressions.values()):
        raise InputError('the [arrays] section names no data; add a line like file = "model.mat"')
    return source
