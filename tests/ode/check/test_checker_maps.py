"""The check of maps and of networks: its models hold the true values, and each condition rejects a lie."""

import dataclasses
import itertools
import json

import numpy as np
import pytest
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

import roaflow
from falsifier.networks import ACTIVATIONS, exported, random_layers
from helpers.common import FIXTURES
from helpers.graphs import even_tree, proof_by_hand, system_of
from roaflow import Certificate, CertificateError, PolynomialFunction, ProofError
from roaflow.arithmetic.layers import through
from roaflow.arithmetic.networks import NetworkOutput
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.arithmetic.taylor import Taylor, layout
from roaflow.core.check.claims import Regional
from roaflow.core.model.boxed_function import BoxedFunction
from roaflow.core.read.values import network_value
from roaflow.ode.check.boxes.commands import commands_in
from roaflow.ode.check.boxes.conditions import BoxProof
from roaflow.ode.check.boxes.cover import Boxes
from roaflow.ode.check.boxes.polynomial import BoxedPolynomial, Monomials
from roaflow.ode.check.boxes.witness import BoxWitness
from roaflow.ode.read.networks.files import network_in

STORED = FIXTURES / "certificates-11"
PLACES = np.array(list(itertools.product([-1, -0.5, 0.25, 1], repeat=2)))  # in a box's own coordinates
SEEDS = st.integers(0, 2**32)


def random_model(random, value, width):
    """Return a model in two coordinates on one box."""
    terms = np.r_[value, random.normal(size=5) * width ** np.array([1, 1, 2, 2, 2])]
    return Taylor(2, terms[:, None], np.array([random.choice([0, width / 3, width**3])]))


def polynomial_at(model, e):
    powers = layout(2)[: len(model.terms)].tolist()
    return sum(
        arb(c) * float(np.prod(e**each)) for c, each in zip(model.terms[:, 0].tolist(), powers, strict=True)
    )


def any_value(random, model, e):
    return polynomial_at(model, e) + random.choice([-1, 1]).item() * arb(model.rest[0].item())


def holds(model, e, value):
    return abs(value - polynomial_at(model, e)) < model.rest[0].item()


@given(
    SEEDS,
    st.lists(st.sampled_from(list(ACTIVATIONS)), min_size=1, max_size=3),
    st.floats(-6, 1),
    st.floats(-1, 2),
)
@ball_arithmetic(200)
def test_the_model_of_a_network_holds_its_values(seed, names, power, reach):
    random, network = (
        np.random.default_rng(seed),
        network_in(exported(random_layers(seed, [2, *[3] * len(names), 2], names))),
    )
    inputs = [random_model(random, random.normal() * 10**reach, 10**power) for _ in range(2)]
    for (place, model), e in itertools.product(enumerate(through(network, inputs)), PLACES):
        values = [any_value(random, each, e) for each in inputs]
        assert holds(model, e, network_value(NetworkOutput.of("net", network, place), values))


@pytest.mark.parametrize("width", [1e-3, 0.05, 0.3, 1, 3, 40])
@ball_arithmetic(200)
def test_the_model_of_tanh_holds_its_values_everywhere_and_is_tight(width):
    network, middles = (
        network_in(exported([(np.ones((1, 1)), np.zeros(1), "Tanh")])),
        np.r_[-4:4:0.013, 19.9, 25],
    )
    (model,) = through(network, [Taylor(1, np.array([middles, width + 0 * middles]), 0 * middles)])
    for e in np.linspace(-1, 1, 201):
        assert np.all(np.abs(np.tanh(middles + width * e) - [1, e, e * e] @ model.terms) < model.rest)
    assert model.rest.max() < min((width + 1e-3) ** 3 / 3, width / 4)


def test_a_rest_cancels_between_neurons_and_an_undefined_input_is_not_lost():
    layers = [
        (np.array([[1.0, 0], [1, 0]]), np.array([5.0, 6]), "Relu"),
        (np.array([[1.0, -1]]), np.zeros(1), None),
    ]
    network, x = network_in(exported(layers)), Taylor.constant(1, 0.0, 1.0)
    assert through(network, [x, x])[0].rest < 1e-9
    with np.errstate(all="ignore"):
        assert not np.isfinite(through(network, [x, Taylor.constant(1, 0.0, np.nan)])[0].size)


@given(SEEDS, st.integers(2, 7), st.integers(1, 12), st.floats(-9, 0.5))
@ball_arithmetic(300)
def test_the_model_of_a_change_in_V_holds_its_values(seed, degree, halvings, power):
    random, exponents = np.random.default_rng(seed), Monomials(2, degree).exponents[3:]
    V = PolynomialFunction(exponents, 100 * random.normal(size=len(exponents)))
    half = 2.0 ** -np.array([[halvings], [halvings + 1]])
    boxes = Boxes(np.round(random.uniform(-0.9, 0.9, (2, 1)) / half) * half, half)
    steps = [
        random_model(random, random.normal(), half[0, 0]) * Taylor.constant(2, 10**power) for _ in range(2)
    ]
    model = BoxedPolynomial(V.polynomial, 2).change(boxes, steps)

    def exactly(y):
        terms = zip(V.polynomial.coefficients.tolist(), V.polynomial.exponents.tolist(), strict=True)
        return sum(c * y[0] ** a * y[1] ** b for c, (a, b) in terms)

    for e in PLACES:
        y = list(map(arb, (boxes.centre + half * e[:, None]).ravel().tolist()))
        image = [each + any_value(random, step, e) for each, step in zip(y, steps, strict=True)]
        assert holds(model, e, exactly(image) - exactly(y))


@pytest.mark.parametrize("step", ["0.5", "0.001", "1e-9"])
def test_a_short_step_needs_no_more_boxes_even_far_from_the_origin(step):
    system = system_of(f"x + {step}*(1e5 - x + (x - 1e5)^2/2)", is_map=True, equilibrium=[1e5])
    assert roaflow.verify(proof_by_hand(system)).radius == 0.99


def refused(proof, cause):
    with pytest.raises(ProofError, match=cause):
        roaflow.verify(proof)


def test_a_map_that_overshoots_is_refused_though_its_flow_would_pass():
    assert roaflow.verify(proof_by_hand(system_of("-x/2", is_map=True)))
    refused(proof_by_hand(system_of("-3*x/2", is_map=True)), "V is not shown to fall near the equilibrium")
    refused(proof_by_hand(system_of("-x/2 - 0.6*x^3", is_map=True)), "the map is not shown .* to lower V")


def with_three_wells(step, way=1):
    """V has wells at 0 and 0.6, and a deeper one at 1.5, which is outside its box. `way` mirrors y."""
    coefficients = 400 * np.polymul([1, -1.2, 0.362], [1, -3, 2.25])[::-1]
    V = BoxedFunction(
        PolynomialFunction(np.arange(2, 7)[:, None], coefficients * way ** np.arange(5), [[way]])
    )
    fine = even_tree(12)
    witness = BoxWitness(2.0**-8, np.array([[0.05]]), (fine, even_tree(0, roots=2), fine, fine))
    return Certificate(system_of(step, is_map=True), V=V, claim=Regional(0.04, 0.8), witness=witness)


@pytest.mark.parametrize("way", [1, -1])
def test_a_map_that_jumps_over_a_face_is_refused_though_V_falls(way):
    assert roaflow.verify(with_three_wells("x/2*(1 - min(1, 20*max(0, x - 0.25)))", way))
    proof = with_three_wells("min(x/2 + 20*max(0, x - 0.25), 1.5)", way)
    x = np.linspace(0.5, 0.7, 99)[:, None]
    assert np.all(proof.V.inside(x + proof.system.rhs(x)) < proof.V.inside(x))
    refused(proof, r"to keep within the box of V, and to lower V, near x = \(0\.[56]")


@pytest.mark.parametrize(
    ("quartic", "side", "falls"),
    [
        (0, 0.09, True),
        (0, 0.11, False),  # the image leaves the first box
        (8, 0.002, True),
        (8, 0.05, False),  # V rises, by a term that is small on the inner box and not on its image
    ],
)
def test_the_inner_box_is_tested_with_its_image(quartic, side, falls):
    V = BoxedFunction(PolynomialFunction([[2, 0], [0, 2], [4, 0]], [1, 200, quartic]))
    assert BoxProof(system_of("10*y", "0*x", is_map=True), V, [0.0, 0.0]).falls_nearby(side) == falls


@pytest.mark.parametrize(
    ("steps", "coefficients", "rises_at"),
    [
        (("x/10", "y/10"), [1, 1, -500], [0.05, 0]),  # the image is far smaller than the box
        (("18*abs(y)", "0*x"), [1, 2500, 10], [0, 0.05]),  # only one end of the slopes shows its size
    ],
)
def test_V_is_bounded_on_the_larger_of_the_inner_box_and_its_image(steps, coefficients, rises_at):
    V, system = PolynomialFunction([[2, 0], [0, 2], [4, 0]], coefficients), system_of(*steps, is_map=True)
    assert V(rises_at + system.rhs(rises_at)) > V(np.array(rises_at))
    proof = BoxProof(system, BoxedFunction(V), [0.0, 0.0])
    assert (proof.falls_nearby(0.001), proof.falls_nearby(0.05)) == (True, False)


@ball_arithmetic(300)
def test_the_model_of_a_change_in_V_allows_for_terms_that_cancel():
    """V is 10⁶ x² (x - 0.7)⁸, and on these boxes rounding is all that is left of it."""
    coefficients = 1e6 * np.poly([0.7] * 8)[::-1]
    V, step, half = PolynomialFunction(np.arange(2, 11)[:, None], coefficients), 2.0**-20, 2.0**-30

    def exactly(y):
        return sum(each * arb(y) ** power for power, each in enumerate(coefficients.tolist(), 2))

    for centre in (np.arange(710, 724) / 1024).tolist():
        boxes = Boxes(np.array([[centre]]), np.array([[half]]))
        model = BoxedPolynomial(V.polynomial, 1).change(boxes, [Taylor.constant(1, step)])
        assert abs(exactly(centre + step) - exactly(centre) - model.value.item()) < model.rest.item()


def test_a_box_inside_the_ball_is_in_doubt_where_V_is_above_1_and_falls_outwards():
    certificate = with_three_wells("x/2")
    proof = BoxProof(certificate.system, certificate.V, [0.0])
    assert certificate.V.inside(np.array([0.4])) > 2
    assert proof.doubts(proof.holds_ball(0.5), Boxes(np.array([[0.4]]), np.array([[2.0**-10]])))


@np.errstate(all="ignore")
def test_a_hole_is_found_after_boxes_that_have_none():
    V = BoxedFunction(PolynomialFunction([[2]], [1.0]))
    proof = BoxProof(system_of("1/(x + 0.7)"), V, [0.0])
    clear, holed = (Boxes(np.array([[each]]), np.array([[0.25]])) for each in (0.25, -0.75))
    proof.require_defined(0.9, [clear])
    with pytest.raises(ProofError, match="not shown to be defined"):
        proof.require_defined(0.9, [clear, holed])


def trap_by_hand(step, ranges=None):
    proof = proof_by_hand(
        system_of(step, is_map=True, ranges=ranges), generations=12, inner=0.04, is_trap=True
    )
    trees = (*proof.witness.trees, proof.witness.trees[2])
    return dataclasses.replace(proof, witness=dataclasses.replace(proof.witness, trees=trees))


def test_a_map_that_jumps_out_of_the_inner_set_is_refused():
    assert roaflow.verify(trap_by_hand("x/2 + 2*max(0, 0.05 - abs(x))"))
    refused(trap_by_hand("x/2 + 10*max(0, 0.05 - abs(x))"), "not shown to keep the inner set within itself")
    refused(trap_by_hand("x/2 + p*max(0, 0.05 - abs(x))", (0, 10)), "not shown to keep the inner set")
    refused(proof_by_hand(system_of("x/2", is_map=True), is_trap=True), "a tree of boxes for each condition")


def test_the_proof_for_a_flow_does_not_hold_for_the_map():
    document = proof_by_hand(system_of("-3*x/2")).to_dict()
    document["system"] |= {"is_map": True, "networks": []}
    with pytest.raises(CertificateError, match="format 9 has neither maps nor networks"):
        roaflow.verify(document)
    refused(document | {"version": 11}, "not shown to fall")


@pytest.mark.parametrize("name", ["map", "map-trap", "network", "network-map-range"])
def test_the_stored_certificates_open_and_are_written_back_alike(name):
    assert roaflow.verify(STORED / f"{name}.json").radius > 0.5
    assert Certificate.load(STORED / f"{name}.json").to_dict() == json.loads(
        (STORED / f"{name}.json").read_text()
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda net, layer: layer.update(weights=(-9 * np.array(layer["weights"])).tolist()), "not shown"),
        (lambda net, layer: layer.update(shape=[10**5, 10**5]), "the limit is 1,000,000"),
        (lambda net, layer: layer.update(shape=[-1, 2]), "positive whole numbers"),
        (lambda net, layer: layer.update(divisors=[0] * len(layer["divisors"])), "divides by zero"),
        (lambda net, layer: layer.update(biases=[0]), "biases"),
        (lambda net, layer: layer.update(leak="relu"), "leak"),
        (lambda net, layer: net["layers"].append(layer), "as many values"),
        (lambda net, layer: net.update(layers=[]), "may have 1 to 128"),
        (lambda net, layer: net.update(layers=[3]), "must be an object"),
        (lambda net, layer: net["outputs"].update(net=1), "one of its network's outputs"),
        (lambda net, layer: net["outputs"].update({"a b": 0}), "must be a name"),
        (lambda net, layer: net["outputs"].update(number=0), "malformed"),
        (lambda net, layer: net.update(outputs={}), "malformed"),
    ],
)
def test_a_certificate_with_another_or_a_malformed_network_is_refused(change, cause):
    document = json.loads((STORED / "network.json").read_text())
    change(network := document["system"]["networks"][0], network["layers"][0])
    with pytest.raises(roaflow.RoaflowError, match=cause):
        roaflow.verify(document)


def test_a_box_has_the_same_model_alone_as_among_many():
    network, random = network_in(exported(random_layers(0, [1, 64, 2], ["Tanh"]))), np.random.default_rng(0)
    terms, rests = random.normal(size=(2, 300)) / 10, random.random(300) / 100
    whole, last = (
        through(network, [Taylor(1, terms[:, each], rests[each])])[1]
        for each in (slice(None), slice(299, None))
    )
    assert np.r_[whole.terms[:, -1], whole.rest[-1]] == pytest.approx(np.r_[last.terms[:, 0], last.rest])


def closed_loop(model, tmp_path, equations):
    (tmp_path / "net.onnx").write_bytes(exported(random_layers(0, [2, 4, 1], ["Tanh"])).SerializeToString())
    return roaflow.load(
        model(equations, "u = tanh(40*(net(x, y) - net(0, 0)))", "[networks]\nnet = net.onnx")
    )


@pytest.mark.filterwarnings("ignore:.*is in no equation")
@pytest.mark.parametrize(
    ("equations", "operations"),
    [
        ("x = -x + u\ny = -y - u*cos(x)", ["tanh"]),
        ("x = -x + sin(u)\ny = -y - u", ["tanh"]),
        ("x = -x + net(x, y) - net(0, 0)\ny = -y + u", ["net"]),
        ("x = -x + y\ny = -y - u", []),
        ("x = -x - (2*u + x)\ny = -y - (2*u + x)", ["tanh"]),
    ],
)
def test_a_command_is_the_last_function_of_a_network_that_two_equations_need(
    model, tmp_path, equations, operations
):
    graph = closed_loop(model, tmp_path, equations).rates
    assert [graph.nodes[each][0] for each in commands_in(graph)] == operations


@pytest.mark.parametrize("step", ["{0} = {1}", "{0}[k+1] = {0} + ({1})/100"])
@pytest.mark.parametrize("half", [0.2, 0.02, 0.002])
@pytest.mark.parametrize("push", ["u", "((9 + u)^1.5 - 27)", "(sin(3*u) - tanh(30*(net(y, x) - net(0, 0))))"])
def test_the_bound_on_the_rise_holds_where_a_command_has_a_coordinate(model, tmp_path, step, half, push):
    equations = [step.format("x", f"-x + {push}/2"), step.format("y", f"-y - {push}*cos(x)/3")]
    system, random = closed_loop(model, tmp_path, "\n".join(equations)), np.random.default_rng(0)
    V = PolynomialFunction([[2, 0], [1, 1], [0, 2], [3, 1]], [2, 1, 3, 0.5])
    proof, centres = BoxProof(system, BoxedFunction(V), [0.0, 0.0]), random.uniform(-0.5, 0.5, (2, 500))
    centres, halves = np.pad(centres, ((0, proof.d - 2), (0, 0))), [half, half, 0, 0][: proof.d]
    boxes = Boxes(centres, np.outer(halves, np.ones(500)))
    rise = proof.falls().quantity(boxes, BoxedPolynomial(V.polynomial, proof.d).terms(boxes))
    for place in PLACES:
        x = centres[:2].T + half * place
        rates = system.rhs(x)
        true = (
            V(x + rates) - V(x)
            if system.is_map
            else [V.gradient(a) @ b for a, b in zip(x, rates, strict=True)]
        )
        assert np.all((-(-rise).top() <= true) & (true <= rise.top()))
    assert np.isfinite(rise.top()).mean() > 0.5


def test_the_parts_of_a_saturated_command_cancel(model, tmp_path, monkeypatch):
    """V does not feel the command, however wide its rest."""
    system = closed_loop(model, tmp_path, "x = -x + u\ny = -y - u")
    V = PolynomialFunction([[2, 0], [1, 1], [0, 2]], [1, 2, 1])

    def rest():
        proof = BoxProof(system, BoxedFunction(V), [0.0, 0.0])
        boxes = Boxes(np.zeros((proof.d, 1)), np.c_[[0.1, 0.1, 0][: proof.d]])
        return proof.falls().quantity(boxes, BoxedPolynomial(V.polynomial, proof.d).terms(boxes)).rest

    named = rest()
    monkeypatch.setattr("roaflow.ode.check.boxes.conditions.commands_in", lambda _: ())
    assert named < rest() / 10
