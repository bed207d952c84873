"""ONNX files: each operator against onnxruntime, and the files that are refused."""

import numpy as np
import onnx
import onnxruntime
import pytest
import sympy
from flint import arb

import roaflow
from falsifier.networks import chain, exported, forward, random_layers
from helpers.common import invoke
from roaflow import InputError
from roaflow.arithmetic.networks import NetworkOutput
from roaflow.arithmetic.series import BallArithmetic
from roaflow.arithmetic.slopes import FloatArithmetic, Sloped, ValueArithmetic
from roaflow.core.read.values import network_value
from roaflow.ode.read.networks.files import network_in

RANDOM = np.random.default_rng(0)
W, B, ROW = RANDOM.normal(size=(3, 4)), RANDOM.normal(size=4), RANDOM.normal(size=3)
DENSE = ("Gemm", "x", W, B)
LAYERS = random_layers(1, [2, 5, 1], ["Tanh"])
LOOP = 'x = "-x + y"\ny = "-y + (net(x, y) - net(0, 0))/10"'
CHAINS = {
    **{
        name: chain([1, 3], DENSE, (name, "x"))
        for name in ["Tanh", "Sigmoid", "Relu", "LeakyRelu", "Neg", "Identity", "Dropout"]
    },
    "leak": chain([1, 3], ("LeakyRelu", "x", {"alpha": -1.5}), ("Relu", "x"), ("Tanh", "x")),
    "alpha and beta": chain([1, 3], (*DENSE, {"alpha": 0.3, "beta": -1.7})),
    "no beta": chain([1, 3], (*DENSE, {"beta": 0.0})),
    "no bias": chain([1, 3], ("Gemm", "x", W)),
    "transA": chain([3, 1], (*DENSE, {"transA": 1})),
    "transB": chain([1, 3], ("Gemm", "x", W.T, B[None], {"transB": 1})),
    "a column": chain([1, 3], ("Gemm", W, "x", B[:, None], {"transA": 1, "transB": 1})),
    "Keras": chain(["batch", 3], ("Sub", "x", ROW), ("Mul", "x", ROW), ("MatMul", "x", W), ("Add", "x", B)),
    "a vector": chain([3], ("MatMul", W.T, "x"), ("Add", B, "x"), ("Add", "x", B), ("MatMul", "x", B)),
    "scalings": chain([3], ("Div", "x", ROW), ("Div", "x", 3.0), ("Sub", ROW[None], "x"), ("Mul", 2.0, "x")),
    "MATLAB": chain(
        ["BatchSize", 1, 1, 3],
        ("Sub", "x", ROW),
        (
            "Conv",
            "x",
            W.T.reshape(4, 1, 1, 3),
            B,
            {"kernel_shape": [1, 3], "pads": [0] * 4, "strides": [1, 1]},
        ),
        ("Relu", "x"),
        ("Conv", "x", W.reshape(3, 4, 1, 1), {"dilations": [1, 1], "group": 1, "auto_pad": "SAME_UPPER"}),
        ("Flatten", "x"),
        opset=9,
    ),
    "Clip": chain([1, 3], DENSE, ("Clip", "x", -0.5, 0.25)),
    "Clip above": chain([1, 3], ("Clip", "x", "", 0.25)),
    "Clip below": chain([1, 3], ("Clip", "x", 0.25, np.finfo("f4").max)),
    "Clip that crosses": chain([1, 3], ("Clip", "x", 1.0, 0.0)),
    "Clip by attributes": chain([1, 3], ("Clip", "x", {"min": -0.5, "max": 0.25}), opset=10),
    "Max and Min": chain([1, 3], ("Max", "x", ROW), ("Min", ROW + 0.5, "x")),
    "Flatten": chain(
        [1, 2, 3], ("Flatten", "x", {"axis": -1}), ("Mul", "x", ROW), ("Flatten", "x", {"axis": 0})
    ),
    "Reshape": chain([1, 6], ("Reshape", "x", [0, -1, 3]), ("Add", "x", ROW)),
    "Transpose": chain(
        [1, 2, 3], ("Transpose", "x", {"perm": [2, 0, 1]}), ("Transpose", "x"), ("Add", "x", ROW)
    ),
    "Squeeze": chain(
        [1, 3, 1], ("Squeeze", "x", [-1]), ("Unsqueeze", "x", [0]), ("Squeeze", "x"), ("MatMul", "x", W)
    ),
    "old Squeeze": chain(
        [3], ("Unsqueeze", "x", {"axes": [0, 2]}), ("Squeeze", "x", {"axes": [2]}), DENSE, opset=11
    ),
    "Cast": chain([1, 3], ("Cast", "x", {"to": 11}), ("Cast", "x", {"to": 1}), DENSE),
    "Constant": chain([1, 3], ("Constant", {"value_floats": [1.5, 2, 3]}), ("Mul", "input", "x")),
    "a turned weight": chain([1, 3], ("Transpose", W.T), ("MatMul", "input", "x")),
    "a view": chain(
        ["batch", 3, 1],
        ("Shape", "x"),
        ("Gather", "x", 0),
        ("Unsqueeze", "x", [0]),
        ("Concat", "x", [-1], {"axis": 0}),
        ("Reshape", "input", "x"),
        DENSE,
    ),
}


@pytest.mark.parametrize("name", CHAINS)
def test_each_arithmetic_gives_the_value_of_onnxruntime(name):
    session, network = (
        onnxruntime.InferenceSession(CHAINS[name].SerializeToString()),
        network_in(CHAINS[name]),
    )
    shape = [each if isinstance(each, int) else 1 for each in session.get_inputs()[0].shape]
    for x in np.random.default_rng(1).normal(size=(8, *shape)).astype("f4"):
        expected = pytest.approx(np.ravel(session.run(None, {"input": x})[0]), abs=1e-5, rel=1e-5)
        floats, balls = x.ravel().tolist(), list(map(arb, x.ravel().tolist()))
        assert ValueArithmetic().network(network, floats) == expected
        assert [
            each.value for each in FloatArithmetic().network(network, list(map(Sloped, floats)))
        ] == expected
        assert [
            float(each.value) for each in BallArithmetic().network(network, list(map(Sloped, balls)))
        ] == expected
        outputs = (NetworkOutput.of("net", network, place) for place in range(network.outputs))
        assert [float(network_value(each, balls)) for each in outputs] == expected


@pytest.fixture
def loop(tmp_path, model):
    """Writes a network, and a model that has it."""

    def write(network=exported(LAYERS), equations=LOOP, entry='net = "net.onnx"', parameters=""):  # noqa: B008
        (tmp_path / "net.onnx").write_bytes(
            network if isinstance(network, bytes) else network.SerializeToString()
        )
        return model(equations, parameters, f"[networks]\n{entry}")

    return write


def with_huge_dimensions():
    network = chain([1, 3], DENSE)
    network.graph.initializer[0].dims[:] = [10**6, 10**6]
    return network


def with_short_data():
    network = chain([1, 3], DENSE)
    network.graph.initializer[0].raw_data = b"1234"
    return network


@pytest.mark.parametrize(
    ("network", "cause"),
    [
        (b"", "damaged, or is no ONNX file"),
        (b"PK\x03\x04 a checkpoint of PyTorch", "damaged, or is no ONNX file"),
        (exported(LAYERS).SerializeToString()[:-60], "damaged, or is no ONNX file"),
        (with_short_data(), "its array 'array0' cannot be read"),
        (with_huge_dimensions(), "the limit is 1,000,000"),
        (chain([1, 3], ("MatMul", "x", np.ones((3, 1025)))), "may be 1,024 wide"),
        (chain([1, 10**9], ("Relu", "x")), "the limit is 1,024"),
        (chain([1, 3], *[("Tanh", "x")] * 129), "may have 1 to 128"),
        (chain([1, 3], *[("Identity", "x")] * 1001), "the limit is 1,000"),
        (chain([1, 17], ("Relu", "x")), "17 outputs, and the limit is 16"),
        *(
            (chain([1, 3], (name, "x")), f"operator {name} is not supported")
            for name in ("Softmax", "Elu", "Loop")
        ),
        (chain([1, 3], ("Concat", "x", "x", {"axis": 1})), "operator Concat is not supported"),
        (chain([1, 3], ("Relu", "x", {"domain": "custom"})), "operator custom.Relu is not supported"),
        (chain([1, 3], ("Relu", "x", {"slope": 2})), "Relu cannot be read.*'slope'"),
        (chain([1, 3], ("Tanh", "x"), ("Add", "x", "input")), "Add cannot be read: it joins two branches"),
        (chain([1, 3], ("Mul", 0.1, 0.1), ("Mul", "x", "input")), "combines constants"),
        (chain([1, 3], ("Div", 1.0, "x")), "divides by a value that depends on the input"),
        (chain([1, 3], ("Div", "x", 0.0)), "divides by zero"),
        (chain([1, 3], ("Add", "x", np.nan)), "not finite"),
        (chain([1, 1], ("Add", "x", ROW)), "repeats a tensor"),
        (chain([1, 3], ("Cast", "x", {"to": 7})), "rounds to a type"),
        (chain([1, 3], ("Dropout", "x", 0.5, True)), "training mode"),
        (chain([1, 1, 5], ("Conv", "x", np.ones((1, 1, 3)))), "kernel must cover the whole input"),
        (chain([5, 3], DENSE), "with a batch of 1"),
        (chain([1, "some"], ("Relu", "x")), "no stated size"),
        (chain([1, 3], ("Relu", "absent")), "lacks an input"),
        (chain([1, 3], ("Identity", ROW)), "does not depend on its input"),
        (chain([1, 3], DENSE), "4 outputs, and needs a name for each"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_file_that_is_damaged_too_large_or_unsupported_is_refused(loop, network, cause):
    with pytest.raises(InputError, match=f"the network net: .*{cause}"):
        roaflow.load(loop(network))


def test_every_damaged_byte_gives_a_refusal_or_a_network(tmp_path):
    data, refusals = CHAINS["a view"].SerializeToString(), 0
    for place in range(len(data)):
        (tmp_path / "net.onnx").write_bytes(data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :])
        try:
            network_in(tmp_path / "net.onnx")
        except InputError:
            refusals += 1
    assert refusals > len(data) / 2


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"entry": 'net = "absent.onnx"'}, "the network net: cannot read"),
        ({"entry": "net = 3"}, "must be the path of an ONNX file"),
        ({"entry": 'sin = "net.onnx"'}, "sin is already the name of a function"),
        ({"entry": 'x = "net.onnx"'}, "'x' is both a network and a state"),
        ({"equations": 'x = "-x + net(x)"'}, r"takes 2 inputs in round brackets, and 'net\(x\)' has 1"),
        ({"equations": 'x = "-x + net"'}, "takes 2 inputs"),
        ({"equations": 'x = "-x + nett(x, x)"'}, "unknown function 'nett'.*net"),
    ],
)
def test_a_network_that_is_misnamed_or_misused_is_refused(loop, changes, cause):
    with pytest.raises(InputError, match=cause):
        roaflow.load(loop(**changes))


def test_a_kink_at_the_equilibrium_points_to_the_local_trap(loop):
    with pytest.raises(InputError, match=r"'net\(x\)' is not smooth at the equilibrium.*trap --local"):
        roaflow.load(loop(chain([1, 1], ("Relu", "x")), 'x = "-x + net(x)/2"'))


def test_an_unused_network_is_noted(loop):
    with pytest.warns(roaflow.RoaflowWarning, match="the network net is in no equation"):
        roaflow.load(loop(equations='x = "-x"'))


def saved_apart(folder, location="net.data"):
    folder.mkdir(exist_ok=True)
    onnx.save(
        exported(LAYERS),
        folder / "net.onnx",
        save_as_external_data=True,
        location="net.data",
        size_threshold=0,
    )
    network = onnx.load(folder / "net.onnx", load_external_data=False)
    for tensor in network.graph.initializer:
        tensor.external_data[0].value = str(location)
    (folder / "net.onnx").write_bytes(network.SerializeToString())
    return folder / "net.onnx"


def test_external_data_is_read_only_from_the_folder_of_the_model(tmp_path):
    assert network_in(saved_apart(tmp_path)).digest == network_in(exported(LAYERS)).digest
    (tmp_path / "0").mkdir()
    (tmp_path / "0" / "link").symlink_to(tmp_path / "net.data")
    for number, location in enumerate(["link", "../net.data", tmp_path / "net.data"]):
        with pytest.raises(InputError, match="outside the folder of the model"):
            network_in(saved_apart(tmp_path / str(number), location))
    (tmp_path / "net.data").unlink()
    with pytest.raises(InputError, match="must lie beside it"):
        network_in(tmp_path / "net.onnx")


def test_each_output_has_its_name_in_terms_parameters_and_limits(loop):
    layers = random_layers(2, [2, 4, 2], ["Sigmoid"])
    equations = 'x = "-x + left(x, y) - rest"\ny = "-y + u"\n[limits]\npush = "right(x, y) <= 9"'
    parameters = 'rest = "left(0, 0)"\nu = "right(x, y) - right(0, 0)"'
    system = roaflow.load(loop(exported(layers), equations, "left, right = net.onnx", parameters))
    x = np.array([0.3, -0.7])
    assert system.rhs(x) == pytest.approx(forward(layers, x) - forward(layers, 0 * x) - x, abs=1e-14)
    slopes = [(system.rhs(x + each) - system.rhs(x - each)) / 2e-6 for each in 1e-6 * np.eye(2)]
    assert system.jacobian(x) == pytest.approx(np.transpose(slopes), abs=1e-8)
    shown = " ".join(
        invoke(
            "show", loop(exported(layers), equations, '"left, right" = "net.onnx"', parameters)
        ).stdout.split()
    )
    assert (
        f"right is output 2 of a network of sizes 2-4-2, SHA-256 {system.networks[0].network.digest[:16]}"
        in shown
    )
    assert "in real arithmetic" in shown


def test_python_gives_the_same_network(loop, tmp_path):
    x, y, net = *sympy.symbols("x y"), sympy.Function("net")
    rates, states = [y - x, (net(x, y) - net(0, 0)) / 10 - y], np.random.default_rng(0).normal(size=(4, 2))
    expected = roaflow.load(loop()).rhs(states)
    for system in (
        roaflow.io.from_sympy(rates, [x, y], networks={"net": tmp_path / "net.onnx"}),
        roaflow.load(loop(entry='net = "absent.onnx"'), networks={"net": exported(LAYERS)}),
    ):
        assert system.rhs(states) == pytest.approx(expected, abs=1e-15)


def test_a_network_of_over_100_000_weights_is_one_operation(loop):
    layers = random_layers(0, [2, 320, 320, 1], ["Tanh", "Tanh"])
    system = roaflow.load(loop(exported(layers)))
    assert (system.networks[0].network.weights, len(system.graph.nodes) < 20) == (104_001, True)
