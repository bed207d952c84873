"""The networks of a certificate, with every weight."""

import math
from collections.abc import Sequence
from typing import Any

from roaflow.arithmetic.networks import Layer, Network, NetworkOutput, require_few_weights
from roaflow.core.check.encoding import decode_array, encode_array, field
from roaflow.core.check.formats import Document
from roaflow.support.errors import InputError
from roaflow.support.validation import real_number


def encode_networks(outputs: Sequence[NetworkOutput]) -> list[Document]:
    return [
        {
            "outputs": {str(each): each.place for each in outputs if each.network.digest == digest},
            "layers": list(map(_encode_layer, network.layers)),
        }
        for digest, network in {each.network.digest: each.network for each in outputs}.items()
    ]


def _encode_layer(layer: Layer) -> Document:
    arrays = {key: encode_array(getattr(layer, key)) for key in ("weights", "biases", "divisors")}
    return {"shape": list(layer.weights.shape), "leak": layer.leak} | arrays


def decode_networks(stored: list[Any]) -> dict[str, NetworkOutput]:
    layers = [layer for each in _objects(stored) for layer in _objects(field(each, "layers", list))]
    require_few_weights(sum(math.prod(shape) + shape[0] for shape in map(_shape_of, layers)))
    outputs: dict[str, NetworkOutput] = {}
    for each in stored:
        network = Network(tuple(map(_layer, each["layers"])))
        for name, place in field(each, "outputs", dict).items():
            if name in outputs:
                raise InputError(f"two networks are named {name!r}")
            outputs[name] = NetworkOutput.of(name, network, place)
    return outputs


def _objects(values: list[Any]) -> list[Document]:
    if not all(isinstance(each, dict) for each in values):
        raise InputError("each network, and each of its layers, must be an object")
    return values


def _shape_of(layer: Document) -> tuple[int, ...]:
    shape = field(layer, "shape", list)
    if not (len(shape) in (1, 2) and all(type(each) is int and each > 0 for each in shape)):
        raise InputError("the shape of a layer must be one or two positive whole numbers")
    return tuple(shape)


def _layer(stored: Document) -> Layer:
    shape, leak = _shape_of(stored), field(stored, "leak")
    weights = decode_array("weights", field(stored, "weights"), shape)
    biases, divisors = (decode_array(key, field(stored, key), shape[:1]) for key in ("biases", "divisors"))
    return Layer(weights, biases, divisors, None if leak is None else real_number("leak", leak))
