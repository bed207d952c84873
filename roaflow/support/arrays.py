"""The type of a float64 array, and the check that makes one from a user's value."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roaflow.support.errors import InputError

Array = NDArray[Any]  # of float64

MAX_STATES = 256  # which bounds each side of a model's arrays


def real_array(name: str, value: Any, shape: tuple[int, ...] | None = None) -> NDArray[np.float64]:
    """Return a read-only float64 copy of a finite real array, dense or sparse."""
    if hasattr(value, "toarray"):
        if shape is not None and value.shape != shape:
            raise InputError(f"{name} must have shape {shape}, but has shape {value.shape}")
        value = value.toarray()
    try:
        array = np.asarray(value)
        if array.dtype == object:
            if any(not isinstance(entry, numbers.Number) for entry in array.flat):
                raise TypeError
            array = array.astype(complex)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a rectangular array of numbers, with none missing") from None
    if array.dtype.kind == "c":
        if np.any(array.imag != 0):
            raise InputError(f"{name} has complex values; only real systems are supported")
        array = array.real
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold numbers, but holds text or other objects")
    if shape is not None and array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, but has shape {array.shape}")
    array = np.array(array, dtype=np.float64, order="C")
    if not np.isfinite(array).all():
        index = [int(i) for i in np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]]
        raise InputError(f"{name} has a NaN or infinite value at index {index}")
    array.flags.writeable = False
    return array


def in_batches(function: Callable[[Array], Any], rows: Array) -> Array:
    """Apply a function to a thousand rows at a time, as a polynomial takes memory for each of its terms."""
    return np.concatenate([function(each) for each in np.array_split(rows, 1 + len(rows) // 1000)])
