"""`read_model`: a model from a file of any supported kind."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from roaflow.api.kinds import KINDS, refuse_known_wish
from roaflow.core.parts.interfaces import Model
from roaflow.core.read.documents import parse_document
from roaflow.core.read.file_model import ModelFile, notation_in
from roaflow.support.data.containers import (
    MATRIX_FILES,
    MODEL_FILES,
    holds_named_values,
)
from roaflow.support.errors import InputError
from roaflow.support.files import PathLike, read_limited
from roaflow.support.text import code_page_notes, decoded

_TOML_BYTES = 4 * 2**20


def read_model(
    path: PathLike,
    *,
    equation_axis: int | None = None,
    encoding: str | None = None,
    arrays: Mapping[str, Any] | None = None,
    compact_order: str | None = None,
    axis_order: str | None = None,
    time: str | None = None,
    networks: Mapping[str, Any] | None = None,
) -> Model:
    """Read a .toml file, or the arrays in a .npz, .json, .mat or .h5 file.

    Parameters
    ----------
    arrays : an expression for each part that the file does not name, as in ``{"A": "L/Re + L2"}``.
    equation_axis : which index of an (n, n, n) quadratic part is the equation; the first by default.
    compact_order : ``"column"`` or ``"row"``; see `from_arrays`.
    axis_order : of a plain HDF5 file: ``"c"`` from Python or C, and ``"fortran"`` from MATLAB or Julia.
    time : ``"continuous"``, or ``"discrete"`` if the arrays give the state after one step of a map.
    networks : entries for ``[networks]``, over any of the file's own. Each is a path or an ONNX model.
    encoding : of a text file, where it cannot be told.
    """
    file = Path(os.path.expanduser(path))
    suffix = file.suffix.lower()
    if suffix != ".toml" and not holds_named_values(file):
        state = (
            "is not a model file" if os.path.exists(file) else "does not exist, and is not a registered model"
        )
        hint = "; name it in the [arrays] section of a .toml file" if suffix in MATRIX_FILES else ""
        raise InputError(f"{file} {state}; model files end in .toml, {', '.join(MODEL_FILES)}{hint}")
    options = {"equation_axis": equation_axis, "compact_order": compact_order, "axis_order": axis_order}
    settings = {key: value for key, value in (options | {"time": time}).items() if value is not None}
    given = ModelFile(file, encoding, arrays or {}, settings, networks=networks or {})
    try:
        return _read_toml(given) if suffix == ".toml" else _model_in(given)
    except InputError as error:
        raise (error if str(file) in str(error) else type(error)(f"{file}: {error}")) from None


def _model_in(file: ModelFile) -> Model:
    return next(model for kind in KINDS if (model := kind.model_in(file)))


def _read_toml(file: ModelFile) -> Model:
    if not (data := read_limited(file.path, _TOML_BYTES)):
        raise InputError("the file is empty")
    text, code_page = decoded(data, file.encoding)
    notes = code_page_notes(file.path.stem, code_page, file.encoding)
    try:
        sections = [name for kind in KINDS for name in kind.sections]
        document = parse_document(text, file.path.stem, sections, refuse_known_wish)
        model = _model_in(file._replace(document=document, notes=notes))
        model.state_limits = document.limits
        vars(model)["notation"] = functools.partial(notation_in, document)
        model.notation({})  # so that a bad symbol is refused as the file is read
        return model
    except InputError as error:
        raise type(error)("; ".join([str(error), *notes])) from None
