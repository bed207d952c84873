"""Format 4, which holds a channel flow.

A Hermitian block is stored as one real matrix: its real part on and above the diagonal, and its imaginary
part below. So whatever a file holds, the block is exactly Hermitian.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from roaflow.checker.channel.setting import degrees_of
from roaflow.checker.channel.witnesses import ChannelEnergyWitness, ChannelWitness
from roaflow.checker.encoding import decode_array, encode_array, field
from roaflow.checker.kind import Document, Parts, decode_balls, encode_balls
from roaflow.support.errors import CertificateError, InputError
from roaflow.support.validation import real_number
from roaflow.systems.channel import ChannelFlow, Physics
from roaflow.systems.channel_function import ChannelFunction, Head
from roaflow.systems.reading import Reading
from roaflow.systems.system import Array

WITNESSES = (ChannelEnergyWitness, ChannelWitness)
_LEAST_FIELD_DEGREE = 4  # which leaves Q one field of each kind


def encode(parts: Parts[ChannelFlow]) -> Document:
    flow, V, claim, witness = parts
    flow.require_known()
    if not isinstance(V, ChannelFunction) or type(witness) not in WITNESSES:
        raise CertificateError(
            "a certificate for a channel flow needs a ChannelFunction, and a witness for one"
        )
    labels = {"name": flow.name, "parameters": flow.parameters, "notes": list(flow.reading.notes)}
    return {
        "version": 4,
        **encode_balls(claim),
        "system": labels | vars(flow.physics) | {"U": list(flow.U)},
        "V": {"rows": list(V.head.rows), "degree": V.head.degree, "rho": V.rho, "Q": _packed(V.Q)},
        "witness": {"kind": witness.kind} | {key: _packed(value) for key, value in vars(witness).items()},
    }


def _packed(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return value
    return encode_array(np.triu(value.real) + np.tril(value.imag, -1))


def decode(document: Document) -> Parts[ChannelFlow]:
    system, function, witness = (field(document, key, dict) for key in ("system", "V", "witness"))
    for key in system.keys() - {*Physics.names(), "name", "parameters", "notes"}:
        raise InputError(f"the flow has the field {key!r}, which is physics that this roaflow does not know")
    flow = ChannelFlow(
        **{key: field(system, key) for key in Physics.names()},
        name=field(system, "name", str),
        parameters=field(system, "parameters", dict),
        reading=Reading(notes=tuple(map(str, field(system, "notes", list)))),
    )
    head = Head(tuple(field(function, "rows", list)), field(function, "degree"))
    (rho,), (_, field_degree, m) = _numbers(function, "rho"), degrees_of(flow, head)
    if field_degree < _LEAST_FIELD_DEGREE:
        raise InputError(f"the head's degree must be at least {_LEAST_FIELD_DEGREE} more than that of U")

    def blocks(place: dict[str, Any], key: str, order: int) -> Array:
        stored = decode_array(key, field(place, key), (sum(head.rows), order, order))
        lower = np.tril(stored, -1)
        return np.triu(stored) + np.triu(stored, 1).mT + 1j * (lower - lower.mT)

    order = 2 * field_degree - 4
    V = ChannelFunction(head, None if field(function, "Q") is None else blocks(function, "Q", order), rho)
    if (kind := field(witness, "kind", str)) == ChannelEnergyWitness.kind:
        return Parts(flow, V, decode_balls(document), ChannelEnergyWitness(*_numbers(witness, "shear")))
    if kind != ChannelWitness.kind:
        raise InputError(f"the witness has the kind {kind!r}, which is none for a channel flow")
    shear, s, epsilon = _numbers(witness, "shear", "s", "epsilon")
    return Parts(
        flow,
        V,
        decode_balls(document),
        ChannelWitness(shear, s, epsilon, blocks(witness, "W", order), blocks(witness, "H", 2 * m + 2)),
    )


def _numbers(place: dict[str, Any], *keys: str) -> list[float]:
    return [real_number(key, field(place, key)) for key in keys]
