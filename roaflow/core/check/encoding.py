"""Float64 arrays in JSON, with no loss of bits."""

import base64
import math
import zlib
from typing import Any

import numpy as np

from roaflow.support.arrays import Array, real_array
from roaflow.support.errors import CertificateError, InputError

_PLAIN_ENTRIES = 4096
_PACKING = "float64-le+zlib+base64"


def encode_array(array: Array) -> Any:
    """Nested lists if small, since Python prints floats so that they read back exactly; else packed."""
    if array.size <= _PLAIN_ENTRIES:
        return array.tolist()
    packed = zlib.compress(array.astype("<f8").tobytes())
    return {"encoding": _PACKING, "data": base64.b64encode(packed).decode("ascii")}


def decode_array(name: str, value: Any, shape: tuple[int, ...]) -> Array:
    if not isinstance(value, dict):
        return real_array(name, value, shape)
    if value.get("encoding") != _PACKING:
        raise CertificateError(f"{name} has the unknown encoding {value.get('encoding')!r}")
    expected = 8 * math.prod(shape)
    unpacker = zlib.decompressobj()
    try:
        raw = unpacker.decompress(base64.b64decode(value["data"], validate=True), expected + 1)
    except (KeyError, TypeError, ValueError, zlib.error):
        raise CertificateError(f"the packed data of {name} is damaged") from None
    if len(raw) != expected or not unpacker.eof:
        raise CertificateError(f"the packed data of {name} does not have the shape {shape}")
    return real_array(name, np.frombuffer(raw, "<f8").reshape(shape))


def field(document: dict[str, Any], key: str, kind: type = object) -> Any:
    if key not in document:
        raise InputError(f"the field {key!r} is missing")
    if not isinstance(document[key], kind):
        raise InputError(f"the field {key!r} must be of type {kind.__name__}")
    return document[key]


def square_array(document: dict[str, Any], key: str, n: int, dimensions: int) -> Array:
    return decode_array(key, field(document, key), (n,) * dimensions)
