"""Writes a file so that a crash leaves the old one whole."""

import contextlib
import os
import uuid
from pathlib import Path
from typing import Any, cast

import safer

from roaflow.support.errors import InputError
from roaflow.support.files import PathLike


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step, creating its folder if need be. A symbolic link is written through."""
    data = content.encode() if isinstance(content, str) else content
    try:
        with contextlib.suppress(FileNotFoundError):
            os.stat(path)  # which refuses a loop of links
        if Path(path).exists() and not Path(path).is_file():  # a device or pipe must not be replaced
            Path(path).write_bytes(data)
            return
        # A scratch file that safer named itself would be for its owner alone to read.
        scratch: Any = os.path.join(os.path.dirname(os.path.realpath(path)), f".{uuid.uuid4().hex}.tmp")
        with safer.open(path, "wb", make_parents=True, temp_file=scratch) as stream:
            stream.write(data)
            stream.flush()
            os.fsync(cast(Any, stream))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
