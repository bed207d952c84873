"""Small ONNX files, and a forward pass of their own."""

import numpy as np
from onnx import TensorProto, helper, numpy_helper

ACTIVATIONS = {
    "Tanh": np.tanh,
    "Sigmoid": lambda z: (1 + np.tanh(z / 2)) / 2,
    "Relu": lambda z: np.maximum(z, 0),
    "LeakyRelu": lambda z: np.where(z > 0, z, z / 4),
    "Clip": lambda z: np.clip(z, -0.5, 1),
}


def chain(shape, *steps, opset=17):
    """Each step is an operator, its inputs and any attributes. The input "x" is the last step's output."""
    nodes, arrays, last = [], [], "input"
    for number, (operator, *inputs) in enumerate(steps):
        options, names = inputs.pop() if inputs and isinstance(inputs[-1], dict) else {}, []
        for each in inputs:
            if isinstance(each, str):
                names.append(last if each == "x" else each)
                continue
            array = np.asarray(each)
            names.append(f"array{len(arrays)}")
            arrays.append(
                numpy_helper.from_array(
                    array.astype("f4" if array.dtype.kind == "f" else array.dtype), names[-1]
                )
            )
        nodes.append(helper.make_node(operator, names, [last := f"step{number}"], **options))
    ends = (
        helper.make_tensor_value_info(*each)
        for each in [("input", TensorProto.FLOAT, shape), (last, TensorProto.FLOAT, None)]
    )
    graph = helper.make_graph(nodes, "chain", *([each] for each in ends), arrays)
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", opset)], ir_version=8)


def random_layers(seed, sizes, activations):
    """Return the weights, the biases and the activation of each layer. The last has none."""
    random = np.random.default_rng(seed)
    return [
        ((random.normal(size=(m, n)) * 2 / n**0.5).astype("f4"), random.normal(size=m).astype("f4"), name)
        for n, m, name in zip(sizes, sizes[1:], [*activations, None], strict=False)
    ]


def forward(layers, x):
    for weights, biases, name in layers:
        x = ACTIVATIONS.get(name, np.asarray)(x @ weights.T.astype(float) + biases)
    return x


def exported(layers):
    steps, more = [], {"LeakyRelu": [{"alpha": 0.25}], "Clip": [-0.5, 1.0]}
    for weights, biases, name in layers:
        steps += [
            ("Gemm", "x", weights, biases, {"transB": 1}),
            *[(name, "x", *more.get(name, []))] * bool(name),
        ]
    return chain(["batch", layers[0][0].shape[1]], *steps)
