"""`trap`: its bounds against known ones, its verdicts against simulation, and each command."""

import runpy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import roaflow
from helpers.common import LORENZ, in_coordinates, invoke, strict_json
from reference import lorenz96
from roaflow import ForcedSystem, QuadraticSystem
from roaflow.ode.read.forcing import as_forced


@pytest.fixture(scope="module")
def lorenz():
    return roaflow.trap(LORENZ, rho=28)


def shifted(forced, shift, units):
    """The same for z, where x = shift + units · z, with the Euclidean norm of z."""
    (corner,) = forced.corners
    moved = in_coordinates(corner.unforced.about(shift), np.diag(units))
    return ForcedSystem(moved, corner.rhs(shift) / units)


def planted(seed, n, leak=0.0):
    """Lossless but for the `leak`. Some centre damps it, though the origin need not."""
    random = np.random.default_rng(seed)
    S, skew = np.round(16 * random.normal(size=(n, n, n))) / 16, random.normal(size=(n, n))
    S = S - S.swapaxes(0, 1) + leak * random.normal(size=(n, n, n))
    system = QuadraticSystem(skew - skew.T - np.diag(random.uniform(0.5, 2, n)), S)
    return shifted(ForcedSystem(system, random.normal(size=n)), random.normal(size=n), np.ones(n))


def distances(found, start, duration=40):
    (corner,) = found.system.corners
    path = solve_ivp(lambda _, x: corner.rhs(x), (0, duration), start, "LSODA", rtol=1e-8, atol=1e-10)
    return corner.unforced.norm(path.y.T[path.t > duration / 2] - found.centre)


def test_lorenz_is_below_the_published_bound(lorenz):
    assert (lorenz.status, lorenz.radius, lorenz.finite_radius) == ("global", None, None)
    assert 30 < lorenz.reached < lorenz.bound < 1.001 * 38.164
    assert lorenz.centre == pytest.approx([0, 0, 36.118], abs=0.01)


def test_lorenz_96():
    found = roaflow.trap(lorenz96(40))
    assert (found.status, found.bound) == ("global", pytest.approx(47.685, rel=1e-3))


def test_the_centre_is_in_the_models_own_states_and_rounding_has_its_caveat():
    found = roaflow.trap("couette9", Re=400)
    assert (found.status, found.bound) == ("global", pytest.approx(0.8917, rel=1e-3))
    assert found.centre[[0, 8]] == pytest.approx([0.2, -0.184], abs=0.002)
    assert found.finite_radius > 1e12
    for text in (repr(found), repr(found.certificate), roaflow.export(found.certificate, "latex")):
        assert "lossless only to rounding" in text


def test_a_form_other_than_the_norm_may_be_conserved():
    stretched = shifted(as_forced(roaflow.load(LORENZ, rho=28)), np.zeros(3), np.array([1e3, 3, 1e-2]))
    assert roaflow.trap(stretched).status == "global"


def test_a_ball_that_is_only_approached_is_said_to_be():
    found = roaflow.trap("wkh", Re=1)
    assert (found.bound, found.message) == (0, "every solution ends within any distance of the centre")


@pytest.mark.parametrize(
    ("equations", "truth"),
    [
        ("x = x - x^3", 1),
        ("x = (x - 50) - (x - 50)^3", 1),
        ("x = 1e6*x - 1e18*x^3", 1e-6),
        ("x = x - 3*y - x*(x^2 + y^2)\ny = 3*x + y - y*(x^2 + y^2)", 1),
        ("x = x - x^3/3 - y + 0.5\ny = 0.08*(x + 0.7 - 0.8*y)", None),  # y has no cubic term
    ],
)
def test_higher_terms_that_drain_V(model, equations, truth):
    found = roaflow.trap(model(equations, ""))
    assert found.status == "global"
    assert found.reached <= found.bound
    assert truth is None or truth < found.bound < 1.01 * truth


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.integers(2, 5), st.sampled_from([0, 1e-3]))
def test_simulated_solutions_enter_the_ball_and_stay(seed, n, leak):
    found = roaflow.trap(planted(seed, n, leak))
    assert found.status == ("verified" if leak else "global")
    way = np.random.default_rng(seed).normal(size=n)
    start = found.centre + min(found.radius or np.inf, 20 * found.bound) * way / np.linalg.norm(way)
    assert distances(found, start).max() <= found.bound + 1e-6


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.integers(2, 4), st.sampled_from([0, 1e-3]))
def test_no_change_of_units_or_of_origin_changes_the_verdict(seed, n, leak):
    random = np.random.default_rng(seed + 1)
    moved = shifted(planted(seed, n, leak), 100 * random.normal(size=n), 10 ** random.uniform(-4, 4, n))
    assert roaflow.trap(moved).status == ("verified" if leak else "global")


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.integers(2, 4), st.sampled_from([1, 1e-6, 1e-12]))
def test_a_planted_runaway_is_never_global(seed, n, strength):
    (corner,) = planted(seed, n).corners
    S = corner.unforced.S.copy()
    S[:, 0, 0], S[0, 0], S[0, :, 0] = 0, 0, 0
    S[0, 0, 0] = strength  # far out along the first state, it outgrows all else
    assert roaflow.trap(ForcedSystem(corner.unforced.replace(S=S), corner.constant)).status != "global"


def test_where_nothing_is_found_the_direction_and_a_runaway_are_named(model):
    done = invoke("trap", model("x = -x + y*z\ny = -y - x*z\nz = z/2 + 1", ""), "--json")
    found = strict_json(done.stdout)
    assert (done.exit_code, found["status"], found["centre"], found["bound"]) == (1, "failed", None, None)
    assert "damps the direction z = 1" in found["message"]
    assert "runs away" in found["message"]
    assert "runs away" in roaflow.trap(model("x = -x + x^3", "")).message


def test_it_needs_no_equilibrium_and_the_refusals_point_to_it(tmp_path):
    (path := tmp_path / "model.toml").write_text('[equations]\nx = "2 - 2*x + x^2*(3 - x)/0.75"')
    np.savez(tmp_path / "arrays.npz", A=[[0.0]], S=[[[1.0]]], c=[1.0])
    assert roaflow.trap(path).status == "global"
    assert roaflow.trap(tmp_path / "arrays.npz").runaway is not None
    for model in (
        tmp_path / "arrays.npz",
        roaflow.load(LORENZ, rho=28),
        roaflow.load(LORENZ).replace(A=np.eye(3)),
        lorenz96(4),
    ):
        with pytest.raises(roaflow.InputError, match="use trap"):
            roaflow.certify(model)
    with pytest.raises(roaflow.InputError, match="trap takes only"):
        roaflow.trap("couette-pde")


def test_a_loaded_system_stands_for_its_equations_until_it_is_changed(lorenz):
    system = roaflow.load(LORENZ, rho=28)
    assert roaflow.verify(lorenz.certificate, system).matches_model
    with pytest.raises(roaflow.ProofError, match="not those of"):
        roaflow.verify(lorenz.certificate, system.replace(A=2 * system.A))


def test_the_commands_from_a_model_to_a_figure_and_a_function(tmp_path):
    proof, model = tmp_path / "proof.json", (LORENZ, "-p", "rho=28")
    done = invoke(
        "trap", *model, "--json", "--out", proof, "--figure", tmp_path / "ball.png", "--plane", "x,z"
    )
    found = strict_json(done.stdout)
    assert (done.exit_code, found["status"], found["radius"]) == (0, "global", None)
    assert (tmp_path / "ball.png").read_bytes().startswith(b"\x89PNG")
    assert (
        "every solution ends within 38.165 of the centre" in invoke("verify", proof, "--model", *model).stdout
    )
    assert invoke("verify", proof, "--model", LORENZ).exit_code == 1
    assert (
        r"\le 38.165$ from some time on" in invoke("export", proof, "--to", "latex", "--model", *model).stdout
    )
    invoke("export", proof, "--to", "python", "--out", tmp_path / "V.py")
    V = runpy.run_path(str(tmp_path / "V.py"))["V"]
    assert V(found["centre"]) == 0
    assert V(np.add(found["centre"], [0, 0, found["bound"]])) == pytest.approx(1, rel=1e-3)
    assert "the start is for" in invoke("certify", LORENZ, "--start", proof).stderr


def test_the_figure_shows_the_ball_and_solutions_that_enter_it(lorenz, model):
    (axes,) = lorenz.plot(["y", "z"]).axes
    edge = axes.lines[0].get_xydata()
    assert np.linalg.norm(edge - lorenz.centre[1:], axis=1) == pytest.approx(lorenz.bound)
    assert all(np.linalg.norm(each.states[0] - lorenz.centre) > lorenz.bound for each in lorenz.solutions)
    assert roaflow.trap(model("x = 1 - x", "")).plot().axes[0].get_xlabel() == "time"
    with pytest.raises(roaflow.InputError, match="state 'w'"):
        lorenz.plot(["x", "w"])


@pytest.mark.parametrize("whole", ["1..2", "..2"])
def test_one_centre_serves_a_range_whose_equilibrium_moves(model, tmp_path, whole):
    path = model("x = (3 - x)/c - y^2 + 1\ny = -y/c + x*y/4", f'c = "{whole}"')
    found = roaflow.trap(path)
    assert (found.status, "even one that changes with time" in found.message) == ("global", True)
    for c in (1, 2):
        single = roaflow.trap(path, c=c)
        assert single.bound <= found.bound * 1.001
        assert np.linalg.norm(single.solutions[0].states[-1] - found.centre) < found.bound
    limit = found.system.corners[-1]
    assert limit.constant.tolist() == ([4, 0] if whole == "1..2" else [1.5, 0])
    found.certificate.save(tmp_path / "proof.json")
    assert invoke("verify", tmp_path / "proof.json", "--model", path).exit_code == 0


def test_the_printed_ball_holds_the_proved_one():
    found = roaflow.trap(ForcedSystem(QuadraticSystem([[-1]], [[[0]]]), [1e9 / 3]))
    ball = found.theorem.ball
    assert float(ball.bound) >= found.bound + abs(float(ball.centre[0]) - found.centre[0])


@pytest.mark.parametrize(
    "equations",
    [
        "x = -x - y - x^2 - x^3\ny = 2*x - 2*y",
        "x = y\ny = -x - 0.3*x^3 - 0.1*y",  # its V needs the potential energy, exactly
        "x = -x + 1e4*y - 1e-6*x^3\ny = -y - 1e8*y^5",
    ],
)
def test_certify_proves_a_higher_degree_system_global(model, equations):
    result = roaflow.certify(model(equations, ""))
    assert (result.status, result.message) == ("global", "every state returns to the equilibrium")


def test_a_plugins_global_claim_for_a_cubic_system_is_proved_or_refuted(model):
    class Energy(roaflow.Method):
        max_degree = 3

        def propose(self, system, run):
            return roaflow.Candidate(np.eye(1), is_global=True)

    statuses = [roaflow.certify(model(f"x = -x {sign} x^3", ""), Energy()).status for sign in "-+"]
    assert statuses == ["global", "refuted"]


def test_the_threshold_of_a_cubic_system(model):
    path = model("x = -x + k*y - x^3\ny = k*x - 2*y - y^3", "k = 1")
    assert roaflow.threshold(path, "k").threshold == 1.414
