"""One named value in a data file."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from roaflow.support.arrays import MAX_STATES
from roaflow.support.errors import InputError, TooLargeError
from roaflow.support.files import without_repeated_keys


class Unread(NamedTuple):
    """A value that was not loaded. That is an `error` only if the model turns out to need it."""

    what: str
    error: InputError


Contents = dict[str, Any]  # by name, with a dot between a struct and its field


class DataFile(NamedTuple):
    """What a data file holds, and what it leaves unsaid.

    Attributes
    ----------
    notes : remarks that cannot change the model.
    may_be_reversed : the file does not say whether its arrays have their axes in the reverse order.
    may_be_a_map : it is a saved model, and does not say whether that is in discrete time.
    """

    contents: Contents
    notes: Sequence[str] = ()
    may_be_reversed: bool = False
    may_be_a_map: bool = False


def flattened(document: dict[str, Any]) -> Contents:
    """Nested dicts as one, with dots in the names. No value may take the name of another."""
    named: list[tuple[str, Any]] = []
    for key, value in document.items():
        if isinstance(value, dict):
            named += [(f"{key}.{field}", each) for field, each in flattened(value).items()]
        else:
            named.append((key, value))
    return without_repeated_keys(named)


def cell_list(cells: Iterable[Any]) -> list[Any]:
    """A cell array, column by column, as ``c{:}`` lists it. A struct in one has no name, so is left out."""
    return [None if isinstance(each, dict) else each for each in cells]


def unless_too_large(name: str, shape: tuple[int, ...], item_bytes: int = 8) -> Unread | None:
    """Decided from a header, before a compressed array is unpacked."""
    if math.prod(shape) * item_bytes <= 16 * MAX_STATES**3 and math.prod(shape) <= MAX_STATES**3:
        return None
    error = TooLargeError(f"{name} has shape {tuple(shape)}, past the limit for {MAX_STATES} states")
    return Unread("×".join(map(str, shape)), error)


def unsupported(name: str, what: str) -> Unread:
    return Unread(what, InputError(f"{name} is {what}, which cannot be part of a model"))


def numeric_shape(value: Any) -> tuple[int, ...] | None:
    """The shape of an array or a sparse matrix of numbers, or of a list of like ones; otherwise None."""
    if isinstance(value, Unread | str | dict) or value is None:
        return None
    if isinstance(value, list):
        shapes = (
            {numeric_shape(each) for each in value}
            if value and not isinstance(value[0], int | float)
            else {()}
        )
        shape = shapes.pop() if len(shapes) == 1 else None
        return None if shape is None else (len(value), *shape)
    array = value if hasattr(value, "toarray") else np.asarray(value)
    return tuple(array.shape) if array.dtype.kind in "biufc" else None


def describe(value: Any) -> str:
    if isinstance(value, Unread):
        return value.what
    shape = numeric_shape(value)
    return (
        "not numbers" if shape is None else "×".join(map(str, shape)) if math.prod(shape) != 1 else "a number"
    )


def texts(value: Any) -> list[str]:
    if isinstance(value, list | np.ndarray):
        items = value if isinstance(value, list) else value.ravel().tolist()
        return [text for item in items for text in texts(item)]
    return [(value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()]


def is_empty(value: Any) -> bool:
    return value is None or (0 in value.shape if hasattr(value, "shape") else value in ([], ""))
