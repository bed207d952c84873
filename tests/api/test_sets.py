"""Sets of large volume, their pictures, and local traps."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import roaflow
from helpers.common import FIXTURES, Claims, invoke, strict_json
from roaflow import PolynomialFunction
from roaflow.core.model.boxed_function import BoxedFunction
from roaflow.core.parts.volume import volume_of
from roaflow.ode.simulate.basin import basin_of
from roaflow_boxes import method, proving

QUICK = "boxes:degree=4:rounds=2"
MACHINES = "x = y\ny = sin(pi/3) - sin(x + pi/3) - y/2"
WINDOW = "[limits]\nacross = |x| <= 2\nup = |y| <= 3"
CUBIC = "x = -x*(1 + x)*(2 - x)"  # its basin is from -1 to 2


@pytest.fixture(scope="module")
def machines(tmp_path_factory):
    path = tmp_path_factory.mktemp("sets") / "machines.toml"
    path.write_text(f"[equations]\n{MACHINES}\n{WINDOW}")
    return roaflow.certify(path, "boxes:degree=8", goal="volume")


@pytest.mark.parametrize(
    ("V", "volume"),
    [
        (PolynomialFunction([[2, 0], [0, 2]], [1 / 4, 1 / 9]), 6 * math.pi),
        (PolynomialFunction([[2, 0], [0, 2], [4, 0], [0, 4]], [1e-9, 1e-9, 1, 1]), 3.70815),
        (PolynomialFunction([[2, 0], [4, 0], [0, 2]], [1e-9, 1, 1], [[1e3, 5], [0, 1e-2]]), 34.9608),
        (PolynomialFunction(2 * np.eye(4, dtype=int), np.ones(4)), math.pi**2 / 2),
        # x² (x - 3)² ≤ 1 has two pieces, and a box keeps only its own.
        (PolynomialFunction([[2], [3], [4]], [9, -6, 1]), 13**0.5 - 5**0.5),
        (BoxedFunction(PolynomialFunction([[2], [3], [4]], [9, -6, 1])), (13**0.5 - 5**0.5) / 2),
    ],
)
def test_a_volume_is_the_known_one(V, volume):
    assert volume_of(V) == pytest.approx(volume, rel=2e-3)


def test_an_unbounded_set_has_no_volume():
    assert volume_of(PolynomialFunction([[2, 0], [0, 2], [0, 4]], [1, 1, -1])) is None


@pytest.mark.parametrize(
    ("equations", "volume"),
    [
        (CUBIC, 3),
        ("x = y - x*(1 - x^2/4 - y^2)\ny = -x/4 - y*(1 - x^2/4 - y^2)", 2 * math.pi),
        ("x = -x + x^3\ny = 1e4*(y^3 - y)", 4),
    ],
)
def test_a_simulated_basin_has_the_known_volume(model, equations, volume):
    assert basin_of(roaflow.load(model(equations))).volume == pytest.approx(volume, rel=0.01)


def test_every_finite_result_has_its_volume(sos_result):
    exact = math.pi**2 / 2 / np.linalg.det(sos_result.P) ** 0.5
    assert sos_result.to_dict()["volume"] == pytest.approx(exact)
    assert "an estimate" in repr(sos_result)
    assert sos_result.basin_volume is None


def test_the_set_fills_the_basin_and_each_of_its_states_returns(machines):
    assert machines.basin_volume == pytest.approx(8.64, rel=0.01)
    assert 0.92 * machines.basin_volume < machines.volume < machines.basin_volume
    states = np.random.default_rng(0).uniform([-2, -3], [2, 3], (3000, 2))
    inside = states[machines.contains(states)]
    assert 24 * len(inside) / len(states) == pytest.approx(machines.volume, rel=0.06)

    def rates(_, flat):
        x, y = flat.reshape(2, -1)
        return np.r_[y, np.sin(np.pi / 3) - np.sin(x + np.pi / 3) - y / 2]

    paths = solve_ivp(rates, (0, 80), inside.T.ravel(), rtol=1e-8).y.reshape(2, len(inside), -1)
    assert np.abs(paths[..., -1]).max() < 1e-3
    assert np.all(np.abs(paths).max(axis=(1, 2)) < [2, 3])


@pytest.fixture
def from_degree_two(monkeypatch, model):
    """An ellipse about the equilibrium leaves out much of this basin, which is from -1 to 4."""
    monkeypatch.setitem(method._FILLING_DEGREES, 1, 2)
    return model("x = -x*(1 + x)*(4 - x)")


def test_the_degree_rises_where_much_of_the_basin_is_left_out_unless_it_was_given(from_degree_two):
    raised, held = (roaflow.certify(from_degree_two, m, goal="volume") for m in ("boxes", "boxes:degree=2"))
    assert [each.V.inside.polynomial.degree for each in (raised, held)] == [4, 2]
    assert 1.9 < held.volume < 2 < raised.volume / 1.1 < 5
    assert [each.radius for each in raised.history] == pytest.approx([raised.radius])


@pytest.mark.parametrize("fate", ["fails", "proves little"])
def test_the_lower_degree_stands_if_the_proof_of_the_higher(from_degree_two, monkeypatch, fate):
    prove = proving._as_much_as_can_be

    def hindered(system, trial, run):
        if trial.shape.degree == 2:
            return prove(system, trial, run)
        if fate == "fails":
            raise roaflow.NoCandidate("the boxes ran out")
        return prove(system, trial._replace(level=trial.level / 100), run)._replace(shortage="they ran out")

    monkeypatch.setattr(proving, "_as_much_as_can_be", hindered)
    result = roaflow.certify(from_degree_two, "boxes", goal="volume")
    assert (result.V.inside.polynomial.degree, result.volume) == (2, pytest.approx(2, rel=0.05))


def test_many_states_get_the_answers_that_each_gets_alone(machines):
    edge = machines.V.reach(np.eye(2))[0] * np.array([[1 - 1e-9, 0], [1 + 1e-9, 0], [1e300, 0], [0, 0]])
    assert list(machines.contains(edge)) == [machines.contains(each) for each in edge] == [1, 0, 0, 1]
    stored = roaflow.Certificate.from_dict(machines.certificate.to_dict())
    assert stored.contains(edge.reshape(2, 2, 2)).tolist() == [[True, False], [False, True]]
    with pytest.raises(roaflow.InputError, match=r"shape \(2,\), or a row for each"):
        machines.contains(edge.T)


def test_a_certificate_that_is_false_holds_nothing(machines):
    document = machines.certificate.to_dict()
    document["claim"]["radius"] *= 2
    with pytest.raises(roaflow.ProofError):
        roaflow.Certificate.from_dict(document).contains([0, 0])


def test_the_certificate_of_a_channel_flow_takes_a_field():
    proof = roaflow.Certificate.load(FIXTURES / "certificates-4" / "channel-energy.json")
    with pytest.raises(roaflow.InputError, match="velocity field"):
        proof.contains([0.0, 0.0])


def test_the_picture_has_the_set_the_basin_and_the_limits(machines):
    figure = machines.plot(plane=["y", "x"], width="8.6cm")
    axes = figure.axes[0]
    labels = " ".join(each.get_label() for each in axes.lines)
    assert all(word in labels for word in ("proved set", "simulated", "limits", "proved ball"))
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("y", "x")
    outline = np.vstack([path.vertices for path in axes.collections[2].get_paths()])
    assert machines.V(outline[:, ::-1]) == pytest.approx(1, abs=0.05)
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(roaflow.InputError, match="unknown state 'z'"):
        machines.plot(plane=["x", "z"])


def test_one_command_proves_the_set_and_draws_it(model, tmp_path):
    figure = tmp_path / "set.pdf"
    done = invoke("certify", model(CUBIC), "--goal", "volume", "--figure", figure, "--json")
    result = strict_json(done.stdout)
    assert (result["goal"], result["window"]) == ("volume", None)
    assert 2.85 < result["volume"] < 3
    assert result["radius"] < 1
    assert figure.read_bytes().startswith(b"%PDF")


def test_a_set_holds_for_the_whole_of_a_range(model):
    result = roaflow.certify(model("x = -x*(1 + x)*(c - x)"), QUICK, goal="volume")
    assert 1.7 < result.volume < 2
    assert result.basin_volume == pytest.approx(2, rel=0.01)


def test_a_basin_with_no_end_gets_a_window_that_is_stated(model):
    result = roaflow.certify(model("x = -x + x^2"), QUICK, goal="volume")
    assert f"the window |x| ≤ {result.window[0]:g}" in result.message
    assert result.basin_volume == pytest.approx(1 + result.window[0], rel=0.01)


def test_a_global_system_is_proved_global_for_either_goal(model, tmp_path):
    done = invoke("certify", model("x = -x - x^3"), "--goal", "volume", "--figure", tmp_path / "set.png")
    assert (done.exit_code, "global" in done.stdout) == (0, True)
    assert "no set to draw" in done.stderr


def test_a_method_can_read_the_goal_and_the_result_says_if_it_did_not(model):
    class Reads(roaflow.Method):
        def propose(self, system, run):
            return roaflow.Candidate(np.eye(1) * {"radius": 16, "volume": 4}[run.goal])

    path = model("x = -x + x^2")
    read, unread = (roaflow.certify(path, each, goal="volume") for each in (Reads(), Claims(4 * np.eye(1))))
    assert read.volume == pytest.approx(1, rel=1e-3)
    assert ["did not read the goal" in each.message for each in (read, unread)] == [False, True]


def test_too_many_states_for_that_goal_are_stated():
    result = roaflow.certify("couette9", "auto:degree=2", goal="volume")
    assert result.status == "verified"
    assert "so this is the set of the largest radius" in result.message


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["certify", "wkh", "--goal", "area"], "unknown goal 'area'"),
        (["compare", "wkh", "--goal", "area"], "unknown goal 'area'"),
        (["certify", "couette-pde", "--goal", "volume"], "infinitely many states"),
        (["certify", "couette-pde", "--figure", "a.png"], "no plane of states"),
        (["certify", "wkh", "--figure", "a.jpg"], ".png, .pdf or .svg"),
        (["certify", "wkh", "--figure", "a.png", "--plane", "u,q"], "unknown state 'q'"),
        (["certify", "wkh", "--plane", "u,v"], "--figure"),
        (["trap", "couette9", "--local"], "up to 8 states"),
    ],
)
def test_bad_input_is_refused_before_any_search(arguments, cause):
    done = invoke(*arguments)
    assert (done.exit_code, cause in done.stderr) == (2, True), done.stderr


def test_a_domain_that_bounds_the_set_is_named(model):
    result = roaflow.certify(model("x = 1 - sqrt(1 + x)"), QUICK)
    assert "bounded by the domain of" in result.message
    assert "domain" not in roaflow.certify(model("x = -sin(x)"), QUICK).message


def test_a_high_gain_does_not_defeat_the_radius(model):
    path = model("x = y\ny = 10*sin(x) - 2*y - 100*tanh(3*x + 2*y)", "", "[limits]\nfar = x^2 + y^2/9 <= 400")
    assert roaflow.certify(path, "boxes:degree=4:rounds=1").radius > 10


@pytest.mark.parametrize("equation", ["x = -x^3 + x^5", "x = -x + abs(x)/2 + x^3/2"])
def test_a_local_trap_serves_where_the_linear_equations_say_nothing(model, equation):
    with pytest.raises(roaflow.InputError, match="trap --local"):
        roaflow.certify(model(equation))
    found = roaflow.trap(model(equation), local=True)
    assert found.centre == [0]
    assert 0.9 < found.radius < 1
    assert found.bound < 0.02


def test_a_local_trap_is_about_the_equilibrium_that_the_model_names(model):
    path = model("x = -sin(x) + push", 'push = "-0.1..0.1"', "[equilibrium]\nx = 6")
    found = roaflow.trap(path, "boxes:degree=4", local=True)
    assert found.centre == pytest.approx([2 * math.pi])
    assert math.asin(0.1) < found.bound < 0.15
    assert 2.7 < found.radius < math.pi - math.asin(0.1)
    assert list(found.certificate.contains([[4.0], [3.0]], absolute=True)) == [True, False]


def test_a_local_trap_is_the_same_far_from_the_origin(model):
    """Solutions reach 0.25 from the equilibrium, which is little beside its own size."""
    path = model("x = (x - 1e6)^2 - (x - 1e6) + push", 'push = "-0.1875..0.1875"', "[equilibrium]\nx = 1e6")
    found = roaflow.trap(path, "boxes:degree=4", local=True)
    assert 0.25 < found.bound < 0.3 < 0.6 < found.radius < 0.75


def test_a_push_that_drives_solutions_away_is_named(model):
    found = roaflow.trap(model("x = x^2 - x + push", 'push = "-0.3..0.3"'), local=True)
    assert found.status == "failed"
    assert "with push=0.3, a simulated solution from the equilibrium does not stay" in found.message


def test_a_local_trap_needs_an_equilibrium(model):
    with pytest.raises(roaflow.InputError, match="found no equilibrium"):
        roaflow.trap(model("x = 2 + sin(x)"), local=True)


def test_a_study_ranks_by_the_volume_names_the_best_gain_and_reopens(model, tmp_path):
    path, folder = model("x = -x*(a + x)*(b - x)", "a = 1\nb = 1"), tmp_path / "gains"
    methods = [QUICK, "polynomial:degree=2"]
    study = roaflow.compare(path, methods, a=[1, 2], b=[1, 3], goal="volume", upper=False, out=folder)
    for each in (study, roaflow.Study.open(folder)):
        assert (each.best.parameters, each.best.method) == ({"a": 2, "b": 3}, QUICK)
        assert each.best.basin_volume == pytest.approx(5, rel=0.01)
        assert [standing.method for standing in each.ranking] == methods
        assert f"best: the volume {each.best.volume:.4g} at a=2, b=3, by {QUICK}" in repr(each)
    assert study.rows()[-2]["volume"] == study.best.volume
    assert study.plot("map").caption.startswith("Proved volume over a and b")
    assert (folder / "volume.pdf").exists()
    again = roaflow.compare(path, methods, a=[2], b=[3], goal="volume", upper=False, out=folder)
    assert again.reused == 2


def test_a_study_by_boxes_of_release_0_5_opens():
    assert [each.status for each in roaflow.Study.open(FIXTURES / "study-boxes-0.5")] == ["verified"]


def test_several_models_are_ranked_by_the_volume(model, tmp_path):
    (other := tmp_path / "other.toml").write_text("[equations]\nx = -x*(1 + x)*(1.5 - x)")
    found = roaflow.compare([model(CUBIC), other], ["polynomial:degree=2", QUICK], goal="volume", upper=False)
    assert found.ranking[0].method == QUICK
    assert found.ranking[1].shares == pytest.approx((2 / 3, 4 / 5), rel=0.1)
    assert "volume is within a factor" in found.plot("volume").caption
