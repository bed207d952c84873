"""Reads a file within a limit on its size."""

import os
from collections import Counter
from pathlib import Path
from typing import Any

from roaflow.support.errors import InputError, TooLargeError

PathLike = str | os.PathLike[str]


def read_limited(path: PathLike, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        with Path(path).open("rb") as stream:
            too_long = os.fstat(stream.fileno()).st_size > limit
            data = b"" if too_long else stream.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if too_long or len(data) > limit:
        raise TooLargeError(f"{path} is larger than the limit of {limit // 2**20} MiB")
    return data


def without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object hook. With a key given twice, a person and the program could read different values."""
    document = dict(pairs)
    if len(document) != len(pairs):
        ((repeated, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"ambiguous: the key {repeated!r} appears twice")
    return document
