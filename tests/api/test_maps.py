"""Maps in discrete time and neural controllers, from a model through each command."""

import numpy as np
import opinf
import pysindy
import pytest
import sympy

import roaflow
from falsifier.networks import exported, forward, random_layers
from helpers.common import invoke, strict_json
from roaflow import InputError, ProofError
from roaflow.ode.simulate.orbits import Orbits

QUICK = "boxes:degree=2:rounds=4"
SQUARE = '"x[k+1]" = "0.4*x + x^2"\n"y[k+1]" = "0.5*y + 0.3*x*y"'
STATES = np.random.default_rng(0).uniform(-0.3, 0.3, (30, 2))


def squared(states):
    x, y = states.T
    return np.transpose([0.4 * x + x * x, 0.5 * y + 0.3 * x * y])


def is_the_square_map(system, tolerance=1e-14):
    return system.is_map and STATES + system.rhs(STATES) == pytest.approx(squared(STATES), abs=tolerance)


@pytest.mark.parametrize(
    "equations",
    [
        SQUARE,
        "x(k+1) = 0.4*x(k) + x(k).^2;\ny(k + 1) = 0.5*y(k) + 0.3*x(k)*y(k);  % decays",
        "x[t+1] = 0.4*x[t] + x[t]**2\ny[t+1] = 0.5*y[t] + 0.3*x[t]*y",
        "x_{n+1} = 0.4*x_n + x_{n}^2\ny_{n+1} = 0.5*y_n + 0.3*x_n*y_n",
        "x⁺ = 0.4·x + x²\ny^{+} = 0.5*y + 0.3*x*y",
        "x_next = 0.4*x + x^2\nynew = 0.5*y + 0.3*x*y",
        "x_{1}[k+1] = 0.4*x_{1}[k] + x_1^2\nx_{2}[k+1] = 0.5*x_2[k] + u[k]*x_2\n[parameters]\nu = 0.3*x_1[k]",
        "(x0)[k+1] = 0.400 x0[k] + 1.000 x0[k]^2\n(x1)[k+1] = 0.500 x1[k] + 0.300 x0[k] x1[k]",
        "x(k+1) = k*x(k) + x(k)^2\ny(k+1) = 0.5*y(k) + 0.3*x*y\n[parameters]\nk = 0.4",
    ],
)
@pytest.mark.filterwarnings("ignore:the equations were read as PySINDy")
def test_each_spelling_gives_the_same_map(tmp_path, equations):
    (tmp_path / "map.toml").write_text(f"[equations]\n{equations}", "utf-8")
    assert is_the_square_map(roaflow.load(tmp_path / "map.toml"))


@pytest.mark.parametrize(
    ("equations", "cause"),
    [
        ("x[k+1] = x/2\ny' = -y", "either a map or differential equations"),
        ("x[k+1] = x/2\ny = -y", "either a map or differential equations"),
        ("x_next = x/2\ny_dot = -y", "either a map or differential equations"),
        ("x[k+1] = x/2 + x[k-1]/4", r"'x\[k-1\]' is at another step"),
        ("x[k+1] = y/2\ny[k+1] = x[k+1]/2", "is at another step"),
        ("x[k+2] = x/2", "is not a name"),
        ("x[k+1] = x/2\nx(k+1) = x/3", "appears twice"),
        ("x = x[k]/2", r'write each left side as in "x\[k\+1\]"'),
        ("x[k+1] = k*x/2", "unknown name 'k'"),
        ("\n".join(f"x{i}[k+1] = x{i}/2" for i in range(13)), "takes up to 8 states"),
    ],
)
def test_a_file_with_no_one_reading_is_refused(model, equations, cause):
    with pytest.raises(InputError, match=cause):
        roaflow.load(model(equations, ""))


@pytest.mark.parametrize(
    "comment", ["; % x(k+1) is the next state", " % the stock, as x(k-1) was", " # x(k+1)"]
)
def test_a_comment_may_name_another_step(model, comment):
    plain = roaflow.load(model("x(k+1) = x(k)/2 + x(k)^2", "")).fingerprint
    assert roaflow.load(model(f"x(k+1) = x(k)/2 + x(k)^2{comment}", "")).fingerprint == plain


@pytest.mark.parametrize("left", ["x = ", "x[k+1] = x "])
def test_a_root_cancels_against_its_own_value_all_through_a_range(model, left):
    path = model(f"{left}- c*x + (sqrt((x - 0.7)^2 - 0.001^2) - sqrt(0.7^2 - 0.001^2))/100", "c = [0.3, 0.6]")
    assert 0.6 < roaflow.certify(path, "boxes:degree=2:rounds=2").radius < 0.699


def test_arrays_are_a_map_only_when_the_user_says_so(tmp_path):
    A, S = np.diag([0.4, 0.5]), np.zeros((2, 2, 2))
    S[0, 0, 0], S[1, 0, 1] = 1, 0.3
    np.savez(path := tmp_path / "fitted.npz", A=A, H=S, dt=0.1)
    with pytest.raises(InputError, match="--time discrete"):
        roaflow.load(path)
    assert is_the_square_map(roaflow.load(roaflow.io.read_model(path, time="discrete")))
    assert is_the_square_map(roaflow.io.from_arrays(2 * A, 2 * S, E=[2, 2], time="discrete"))
    with pytest.raises(InputError, match="'continuous' or 'discrete'"):
        roaflow.io.from_arrays(A, S, time="stepped")
    ranged = roaflow.io.read_model(path, time="discrete", arrays={"A": "gain*A", "ignore": "dt"})
    for command in (roaflow.load, roaflow.trap):
        with pytest.raises(InputError, match="a map takes a range only in a file of equations"):
            command(ranged, gain="0.5..1")


def test_fitted_and_symbolic_maps_are_maps():
    x, y = sympy.symbols("x y")
    assert is_the_square_map(
        roaflow.io.from_sympy([0.4 * x + x**2, y / 2 + 0.3 * x * y], [x, y], time="discrete")
    )
    fitted = opinf.models.DiscreteModel("AH").fit(STATES.T, squared(STATES).T)
    assert is_the_square_map(roaflow.io.from_opinf(fitted), 1e-12)
    with pytest.raises(InputError, match="fitted in discrete time"):
        roaflow.io.from_opinf(fitted, time="continuous")
    sindy = pysindy.DiscreteSINDy(optimizer=pysindy.STLSQ(threshold=0.01, alpha=0))
    assert is_the_square_map(roaflow.io.from_pysindy(sindy.fit(STATES, t=1, x_next=squared(STATES))), 1e-12)


def test_the_shift_of_a_discrete_rom_is_undone():
    shift = opinf.pre.ShiftTransformer(np.array([3.0, -2.0]))
    fitted = opinf.models.DiscreteModel("AH").fit(STATES.T, squared(STATES).T)
    system = roaflow.io.from_opinf(opinf.ROM(fitted, transformer=shift))
    assert system.equilibrium == pytest.approx([3, -2])
    assert is_the_square_map(system, 1e-11)


def test_a_map_goes_through_each_command(model, tmp_path):
    path, proof = model(SQUARE, ""), tmp_path / "proof.json"
    shown = strict_json(invoke("show", path, "--json").stdout)
    assert (shown["time"], shown["eigenvalues"], shown["stable"]) == ("discrete", [[0.5, 0], [0.4, 0]], True)
    result = strict_json(invoke("certify", path, "--method", QUICK, "--out", proof, "--json").stdout)
    assert 0.98 * 0.6 < result["radius"] < 0.6
    assert "equation: x[k+1] = 0.4*x + x^2" in invoke("verify", proof, "--model", path).stdout
    latex = invoke("export", proof, "--to", "latex").stdout
    assert ("{x}^+" in latex, "counts the steps" in latex, r"\dot" in latex) == (True, True, False)
    bound = roaflow.upper_bound(path)
    assert (bound.kind, bound.radius) == ("escape", pytest.approx(0.6, rel=1e-3))
    times, states = roaflow.simulate(roaflow.load(path), STATES[0], 3)
    assert (times.tolist(), states[1:]) == ([0, 1, 2, 3], pytest.approx(squared(states[:-1])))
    with pytest.raises(InputError, match="a whole number of steps"):
        roaflow.simulate(roaflow.load(path), STATES[0], 0.5)


def test_a_study_of_a_map_has_its_bounds_and_its_figures(model, tmp_path):
    path = model('"x[k+1]" = "a*x + x^2"', "a = 0.5")
    study = roaflow.compare(path, QUICK, a=[0.2, 0.5], out=tmp_path / "study")
    assert [each.radius(None) for each in study.points] == pytest.approx([0.8, 0.5], rel=1e-3)
    assert all(0.98 < each.ratio(QUICK) < 1 for each in roaflow.Study.open(tmp_path / "study").points)
    assert (tmp_path / "study" / "slice.png").exists()


@pytest.mark.parametrize(
    ("step", "limit", "radius"),
    [
        ("x/2 + 40*max(0, 0.05 - abs(x - 1))", None, 38 / 39.5),  # states on both sides of that return
        ("-x/2 - x^3", None, 0.5**0.5),  # a cycle of two steps
        ("c*x/4 + x^2", None, 0.5),
        ("-0.9*x + x^2/9", "x >= -0.5", 0.5),
        ("x + 0.001*(x^2 - x)", None, 1),
        ("0*x + x^2", None, 1),
    ],
)
def test_the_radius_and_the_upper_bound_meet(model, step, limit, radius):
    system = roaflow.load(model(f'"x[k+1]" = "{step}"', "c = [1, 2]" * ("c" in step)), limits=limit)
    assert 0.98 * radius < roaflow.certify(system, QUICK).radius < radius
    assert radius * (1 - 1e-9) < roaflow.upper_bound(system).radius < 1.002 * radius


def test_a_map_with_no_lost_state_has_no_upper_bound_but_may_grow(model):
    path = model('"x[k+1]" = "x/2 + 10*y"\n"y[k+1]" = "y/2"', "")
    assert roaflow.upper_bound(path).kind == "none"
    grown = roaflow.upper_bound(path, transition=1)
    assert (grown.kind, grown.radius) == ("transition", pytest.approx(0.1, rel=0.02))


def test_the_set_of_a_map_fills_its_basin(model):
    result = roaflow.certify(model(SQUARE, ""), "boxes:degree=6", goal="volume", limits="|y| <= 1")
    assert 0.9 * result.basin_volume < result.volume < result.basin_volume == pytest.approx(3.2, rel=0.01)
    states = np.random.default_rng(0).uniform(-1.2, 1.2, (2000, 2))
    states = states[result.contains(states)]
    for _ in range(60):
        states = squared(states)
        assert np.abs(states[:, 1]).max() < 1
    assert np.abs(states).max() < 1e-9


def test_a_map_is_trapped_under_a_disturbance(model):
    path = model('"x[k+1]" = "-x/2 - x^3/8 + push"', 'push = "-0.05..0.05"')
    for found in (roaflow.trap(path, "boxes:degree=2"), roaflow.trap(path, "boxes:degree=4", local=True)):
        assert 0.1 < found.bound + abs(found.centre[0]) < 0.2  # a push that alternates holds it at 0.1
        assert found.bound < found.radius < 2


def test_a_cycle_of_a_map_is_trapped(model):
    found = roaflow.trap(model('"x[k+1]" = "-2*tanh(x)"', ""))
    assert found.reached == pytest.approx(1.915, rel=0.01)
    assert found.reached < found.bound < 1.1 * found.reached


def test_a_proof_matches_only_its_own_kind_of_time(model):
    """Both the map and the flow are stable, and the same V would serve for either."""
    proofs = [roaflow.certify(model(f'"{left}" = "-x/2 + x^3/2"', ""), QUICK) for left in ("x[k+1]", "x")]
    for proof, left, theirs in zip(
        proofs, ("x", "x[k+1]"), ("a differential equation", "a map"), strict=True
    ):
        with pytest.raises(ProofError, match=f"and model is {theirs}"):
            roaflow.verify(proof.certificate, roaflow.load(model(f'"{left}" = "-x/2 + x^3/2"', "")))


@pytest.mark.parametrize(
    ("step", "arguments", "cause"),
    [
        ("x/2", ["certify", "--method", "toso"], "takes only differential equations, as it works on dV/dt"),
        ("x/2", ["certify", "--method", "polynomial"], "is a map in discrete time; use the method 'boxes'"),
        ("c*x/4", ["threshold", "c"], "a threshold takes only differential equations"),
        ("-3*x/2", ["certify"], "linearly unstable: at the origin, the map has the eigenvalue -1.5"),
        ("-x + x^3", ["certify"], "whose modulus is 1 to within rounding; to prove that solutions end in"),
    ],
)
def test_what_a_map_cannot_have_is_refused(model, step, arguments, cause):
    done = invoke(arguments[0], model(f'"x[k+1]" = "{step}"', "c = 1"), *arguments[1:])
    assert (done.exit_code, cause in " ".join(done.stderr.split())) == (2, True), done.stderr


def test_a_network_is_proved_stated_and_held_against_its_model(model, tmp_path):
    layers = [
        (np.array([[1.0], [2.0]]), np.array([0.25, -0.5]), "Tanh"),
        (np.array([[1.0, 0.5]]), np.ones(1), None),
    ]
    path = model('x = "x/2 - gain*(net(x) - net(0))"', "gain = [1, 1.5]", '[networks]\nnet = "net.onnx"')
    (tmp_path / "net.onnx").write_bytes(exported(layers).SerializeToString())
    result, x = roaflow.certify(path, QUICK), np.linspace(0.1, 5, 50_000)[:, None]
    edge = min(
        x[np.argmax(x / 2 > sign * (forward(layers, sign * x) - forward(layers, 0 * x))), 0]
        for sign in (1, -1)
    )
    assert 0.97 * edge < result.radius < edge == pytest.approx(roaflow.upper_bound(path).radius, rel=1e-3)
    for words in (
        repr(roaflow.verify(result.certificate.to_dict())),
        roaflow.export(result.certificate, "latex"),
    ):
        assert all(each in words for each in ("sizes 1-2-1, SHA-256", "in real arithmetic"))
    (tmp_path / "net.onnx").write_bytes(exported(random_layers(0, [1, 2, 1], ["Tanh"])).SerializeToString())
    with pytest.raises(ProofError, match="in the certificate net is a network of sizes 1-2-1"):
        roaflow.verify(result.certificate, roaflow.load(path))


def test_a_map_of_short_steps_lets_an_orbit_go_past_a_jump(model):
    system = roaflow.load(model("x[k+1] = x + 0.05*(2*(1 + sign(x - 0.6)) - x/4)", ""))
    fates = Orbits(system, near=0.01).follow(np.array([[0.59], [0.5999], [0.61], [0.69]]))
    assert (fates.returns.tolist(), fates.is_undecided.any()) == ([True, True, False, False], False)
