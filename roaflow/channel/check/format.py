"""Formats 4, 8 and 10, which hold a channel flow.

Format 8 has more witnesses, a range, and more physics. Format 10 has the chain, and two dimensions.
A Hermitian block is stored as one real matrix: its real part on and above the diagonal, and its imaginary
part below. So whatever a file holds, the block is exactly Hermitian. Any other block is stored whole.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from roaflow.channel.check.absorbing import MAX_CENTRE, AbsorbingBall
from roaflow.channel.check.chain import MAX_LINKS, ChainLink, ChainWitness, LinkForm, Target, chain_fits
from roaflow.channel.check.setting import degrees_of, orders_of
from roaflow.channel.check.witnesses import (
    AbsorbingWitness,
    ChannelEnergyWitness,
    ChannelWitness,
    ExchangeWitness,
)
from roaflow.channel.model.flow import ChannelFlow, Physics
from roaflow.channel.model.function import ChannelFunction, Head
from roaflow.core.check.encoding import decode_array, encode_array, field
from roaflow.core.check.formats import Document, Format, Formats, decode_balls, encode_balls
from roaflow.core.check.proof import Proof
from roaflow.core.check.witness import Witness
from roaflow.core.model.reading import Reading
from roaflow.support.arrays import Array, real_array
from roaflow.support.errors import CertificateError, InputError
from roaflow.support.validation import real_number

WITNESSES = (ChannelEnergyWitness, ChannelWitness, ExchangeWitness, AbsorbingWitness, ChainWitness)
_OF_FORMAT_4 = WITNESSES[:2]
_WHOLE = ("X", "Y", "Z")
_OF_EVERY_LINK = ("s", "epsilon", "known_epsilon")
_LEAST_FIELD_DEGREE = 4  # which leaves Q one field of each kind


def encode(proof: Proof[ChannelFlow]) -> Document:
    flow, V, claim, witness = proof.parts
    flow.require_known()
    if not isinstance(V, ChannelFunction) or type(witness) not in WITNESSES:
        raise CertificateError(
            "a certificate for a channel flow needs a ChannelFunction, and a witness for one"
        )
    labels = {"name": flow.name, "parameters": flow.parameters, "notes": list(flow.reading.notes)}
    return {
        "version": _version_for(flow, type(witness)),
        **encode_balls(claim),
        "system": labels | flow.physics.stated | {"U": list(flow.U)},
        "V": _encode_head(V.head) | {"rho": V.rho, "Q": _packed("Q", V.Q)},
        "witness": {"kind": witness.kind} | _encode_witness(witness, V),
    }


def _encode_witness(witness: Witness, V: ChannelFunction) -> Document:
    if not isinstance(witness, ChainWitness):
        return {key: _packed(key, value) for key, value in vars(witness).items()}
    witness.require_shape(V)
    links = []
    for link in witness.links:
        blocks = {key: _packed(key, each) for key, each in link.form._asdict().items()} if link.form else {}
        target = link.target._asdict() | {"centre": list(link.target.centre)} if link.target else {}
        links.append({key: getattr(link, key) for key in _OF_EVERY_LINK} | blocks | target)
    del links[-1]["Q"]  # which is that of V
    return {"shear": witness.shear, "links": links}


def _version_for(flow: ChannelFlow, witness: type) -> int:
    if witness is ChainWitness or flow.dimensions == 2:
        return 10
    return 4 if witness in _OF_FORMAT_4 and flow.physics.stated.keys() == {"Re", "Lx", "Lz", "U"} else 8


def _encode_head(head: Head) -> Document:
    return {"rows": list(head.rows), "degree": head.degree}


def _packed(key: str, value: Any) -> Any:
    if isinstance(value, AbsorbingBall):
        numbers = {name: getattr(value, name) for name in ("kappa", "radius", "shear")}
        return numbers | _encode_head(value.head) | {"centre": list(value.centre)}
    if not isinstance(value, np.ndarray):
        return value
    if key in _WHOLE:
        return encode_array(np.stack([value.real, value.imag]))
    return encode_array(np.triu(value.real) + np.tril(value.imag, -1))


def decode(document: Document) -> Proof[ChannelFlow]:
    flow = _flow(field(document, "system", dict))
    function, stored = field(document, "V", dict), field(document, "witness", dict)
    kinds, head = {each.kind: each for each in WITNESSES}, _head(function)
    if (kind := kinds.get(field(stored, "kind", str))) is None:
        raise InputError(f"the witness has the kind {stored['kind']!r}, which is none for a channel flow")
    if document["version"] != _version_for(flow, kind):
        raise InputError(f"this witness and this flow have the format {_version_for(flow, kind)}")
    wide, narrow, along_x = orders_of(flow, head)
    if degrees_of(len(flow.U) - 1, head)[1] < _LEAST_FIELD_DEGREE:
        raise InputError(f"the head's degree must be at least {_LEAST_FIELD_DEGREE} more than that of U")

    def value(place: Document, key: str) -> Any:
        if key == "ball":
            return _ball(field(place, key, dict))
        if key.islower():
            return real_number(key, field(place, key))
        order = wide if key == "H" else narrow
        return _blocks(key, field(place, key), (sum(head.rows), order, order))

    V = ChannelFunction(
        head, None if field(function, "Q") is None else value(function, "Q"), value(function, "rho")
    )
    if kind is ChainWitness:
        links = _links(field(stored, "links", list), V, along_x, value)
        return Proof(flow, V, decode_balls(document), ChainWitness(value(stored, "shear"), links))
    witness = kind(**{each.name: value(stored, each.name) for each in dataclasses.fields(kind)})
    return Proof(flow, V, decode_balls(document), witness)


def _links(
    stored: list[Any], V: ChannelFunction, along_x: int, value: Callable[[Document, str], Any]
) -> list[ChainLink]:
    """The `value` of each key has the shape that its name calls for."""
    count = len(stored)
    if not (count >= 2 and chain_fits(count, V.head)):
        raise InputError(
            f"a chain has from 2 to {MAX_LINKS} links, which together must fit the limit of one head"
        )
    if V.Q is None:
        raise InputError("the V of a chain must have a form Q")
    links = []
    for number, each in enumerate(stored, 1):
        blocks = [key for key in LinkForm._fields if number > 1 and (key != "Q" or number < count)]
        keys = [*_OF_EVERY_LINK, *blocks, *Target._fields * (number < count)]
        if not isinstance(each, dict) or each.keys() != set(keys):
            raise InputError(f"link {number} of {count} must have just the fields {', '.join(keys)}")
        form = LinkForm(**{"Q": V.Q} | {key: value(each, key) for key in blocks}) if blocks else None
        target = None
        if number < count:
            centre = real_array("the centre", each["centre"], (along_x,))
            target = Target(tuple(centre.tolist()), value(each, "kappa"), value(each, "level"))
        links.append(ChainLink(form, target, *(value(each, key) for key in _OF_EVERY_LINK)))
    return links


def _flow(stored: Document) -> ChannelFlow:
    for key in stored.keys() - {*Physics.names(), "name", "parameters", "notes"}:
        raise InputError(f"the flow has the field {key!r}, which is physics that this roaflow does not know")
    needed = [each.name for each in dataclasses.fields(Physics) if each.default is dataclasses.MISSING]
    return ChannelFlow(
        **{key: field(stored, key) for key in Physics.names() if key in needed or key in stored},
        name=field(stored, "name", str),
        parameters=field(stored, "parameters", dict),
        reading=Reading(notes=tuple(map(str, field(stored, "notes", list)))),
    )


def _head(stored: Document) -> Head:
    return Head(tuple(field(stored, "rows", list)), field(stored, "degree"))


def _blocks(key: str, stored: Any, shape: tuple[int, ...]) -> Array:
    if key in _WHOLE:
        real, imaginary = decode_array(key, stored, (2, *shape))
        return np.asarray(real + 1j * imaginary)
    packed = decode_array(key, stored, shape)
    lower = np.tril(packed, -1)
    return np.asarray(np.triu(packed) + np.triu(packed, 1).mT + 1j * (lower - lower.mT))


def _ball(stored: Document) -> AbsorbingBall:
    centre = real_array("the centre", field(stored, "centre", list))
    if centre.ndim != 1 or not 1 <= len(centre) <= MAX_CENTRE:
        raise InputError(f"the centre must list from 1 to {MAX_CENTRE} coefficients")
    kappa, radius, shear = (real_number(key, field(stored, key)) for key in ("kappa", "radius", "shear"))
    return AbsorbingBall(tuple(centre.tolist()), kappa, radius, _head(stored), shear)


CHANNEL_FORMATS = Formats(
    [Format((4, 8, 10), lambda flow: isinstance(flow, ChannelFlow), encode, decode, WITNESSES)]
)
