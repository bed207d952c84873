"""Opens an ONNX file, and reads its arrays. Nothing in it is executed."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from roaflow.arithmetic.networks import Network, require_few_weights
from roaflow.ode.read.networks.operators import FLOAT_TYPES, Signal, applied
from roaflow.support.errors import InputError, TooLargeError
from roaflow.support.files import read_limited

MAX_BYTES = 64 * 2**20
MAX_OPERATORS = 1000


def network_in(source: Any) -> Network:
    """The `source` is the path of a file, or a model of the package onnx."""
    try:
        import onnx
        from google.protobuf.message import DecodeError
    except ImportError:
        raise InputError('reading it needs the package onnx; run pip install ".[onnx]"') from None

    if isinstance(source, onnx.ModelProto):
        return _Reader(None).network(source.graph)
    if not isinstance(source, Path):
        raise InputError(f"it must be the path of an ONNX file, or an ONNX model, and not {source!r:.60}")
    try:
        graph = onnx.load_model_from_string(read_limited(source, MAX_BYTES)).graph
    except DecodeError:
        graph = None
    if graph is None or not graph.output:
        raise InputError(f"{source} is damaged, or is no ONNX file; export the network to ONNX first")
    return _Reader(source.parent).network(graph)


class _Reader:
    """Any external data lies in the `folder`."""

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._count = folder, 0

    def network(self, graph: Any) -> Network:
        if len(graph.node) > MAX_OPERATORS:
            raise TooLargeError(f"it has {len(graph.node):,} operators, and the limit is {MAX_OPERATORS:,}")
        values: dict[str, Any] = {"": None}  # an input with no name is left out
        for tensor in graph.initializer:
            _define(values, tensor.name, self._array(tensor))
        inputs = [each for each in graph.input if each.name not in values]
        if (len(inputs), len(graph.output)) != (1, 1):
            raise InputError(
                f"it has {len(inputs)} input and {len(graph.output)} output tensors, and needs one of each"
            )
        _define(values, inputs[0].name, Signal.of(_shape_of(inputs[0])))
        for node in graph.node:
            if missing := [each for each in node.input if each not in values] or not node.output:
                raise InputError(
                    f"it is damaged, as its {node.op_type} lacks an input or an output: {missing}"
                )
            operator = node.op_type if node.domain in ("", "ai.onnx") else f"{node.domain}.{node.op_type}"
            options = {each.name: self._option(each) for each in node.attribute}
            _define(values, node.output[0], applied(operator, [values[each] for each in node.input], options))
        if not isinstance(output := values.get(graph.output[0].name), Signal):
            raise InputError("its output does not depend on its input")
        network = Network(output.layers)
        require_few_weights(network.weights)
        return network

    def _option(self, attribute: Any) -> Any:
        kinds = {attribute.FLOAT: "f", attribute.INT: "i", attribute.STRING: "s"}
        if attribute.type == attribute.TENSOR:
            return self._array(attribute.t)
        return (
            getattr(attribute, kinds[attribute.type])
            if attribute.type in kinds
            else [*attribute.ints, *attribute.floats]
        )

    def _array(self, tensor: Any) -> np.ndarray:
        import onnx

        self._count += math.prod(max(abs(each), 1) for each in tensor.dims)
        require_few_weights(self._count)  # before any memory is taken
        try:
            if tensor.data_location == tensor.EXTERNAL:
                tensor = self._with_its_data(tensor, onnx.helper.tensor_dtype_to_np_dtype(tensor.data_type))
            array: np.ndarray = onnx.numpy_helper.to_array(tensor)
            if array.dtype.kind in "cOSU":
                raise TypeError("it does not hold real numbers")
            return array if array.dtype.kind in "iub" else array.astype(float)
        except (OSError, ValueError, TypeError, KeyError, OverflowError) as error:
            raise InputError(f"its array {tensor.name!r} cannot be read: {error}") from None

    def _with_its_data(self, tensor: Any, kind: np.dtype) -> Any:
        place = {each.key: each.value for each in tensor.external_data}
        if self._folder is None:
            raise InputError("its data is in another file, so give the path of the model")
        path = (self._folder / place["location"]).resolve()
        if not path.is_relative_to(self._folder.resolve()):
            raise InputError(f"its data is at {place['location']!r}, outside the folder of the model")
        if not path.is_file():
            raise InputError(f"its data is in {place['location']!r}, which must lie beside it")
        with path.open("rb") as stream:
            stream.seek(int(place.get("offset", 0)))
            data = stream.read(math.prod(map(abs, tensor.dims)) * kind.itemsize)
        return type(tensor)(name=tensor.name, dims=tensor.dims, data_type=tensor.data_type, raw_data=data)


def _define(values: dict[str, Any], name: str, value: Any) -> None:
    if name in values:
        raise InputError(f"it is damaged, as it defines {name!r} twice")
    values[name] = value


def _shape_of(given: Any) -> tuple[int, ...]:
    """A first axis of no stated size is that of the batch, which is taken as one state."""
    tensor = given.type.tensor_type
    sizes = [max(each.dim_value, int(not place)) for place, each in enumerate(tensor.shape.dim)]
    if not tensor.HasField("shape") or min(sizes, default=1) < 1:
        raise InputError("its input has no stated size")
    if tensor.elem_type not in FLOAT_TYPES:
        raise InputError("its input is not of floating-point numbers")
    return tuple(sizes)
