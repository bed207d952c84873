"""Upper bounds from the other equilibria and their stable manifolds."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import fsolve, minimize_scalar

import roaflow
from helpers.common import ROOT, in_coordinates, invoke, strict_json
from reference import dense_system
from roaflow.ode.prove.equilibria import equilibria_from, random_starts
from roaflow.ode.simulate import search
from roaflow.ode.simulate.flow import Flow
from roaflow.ode.simulate.manifold import confirmed, nearest_nodes
from roaflow.ode.simulate.shooting import Shooting
from roaflow.ode.simulate.subspaces import symmetric_flows

SELF_SUSTAINING = ROOT / "examples" / "self_sustaining.toml"
FLOW, EDGE = roaflow.load(SELF_SUSTAINING, Re=120), 0.08276


@pytest.fixture
def no_random_starts(monkeypatch):
    monkeypatch.setattr(search, "random_starts", lambda system, *_: np.zeros((0, system.n)))


@pytest.mark.parametrize(
    ("Re", "saddle", "edge"), [(120, 0.6085, EDGE), (600, 0.4631, 0.01272), (1200, 0.4511, 0.006109)]
)
def test_an_edge_whose_bursts_decay_is_found_from_its_saddle(Re, saddle, edge):
    system = roaflow.load(SELF_SUSTAINING, Re=Re)
    found = roaflow.upper_bound(system)
    assert (found.kind, found.radius) == ("edge", pytest.approx(edge, rel=5e-4))
    assert re.search(
        rf"saddle at the distance {saddle} \(M = .*1 unstable direction;.*gap is \S+e-1\d", found.message
    )
    times, norms = found.trajectory
    assert (norms[0], norms[-1]) == pytest.approx((found.radius, saddle), rel=2e-4)
    # A plain simulation follows it for as long as the saddle's instability allows.
    simulated, path = roaflow.simulate(system, found.state, Re / 10)
    assert system.norm(path[-1]) == pytest.approx(np.interp(simulated[-1], times, norms), rel=1e-3)


def test_a_manifold_that_is_known_in_closed_form():
    """The flow is u' = u (u - 1) and y' = -y, so u = 1 never returns. In x and y it has degree 6."""
    x, y = (roaflow.Polynomial.from_terms([row], [1]) for row in np.eye(2))
    u = x + y + 3 * y**2 + y**3
    system = roaflow.PolynomialSystem([u * (u - 1) + y * u.derivative(1), -y])
    nearest = min(
        minimize_scalar(lambda t: np.hypot(1 - u([0, t]), t), bounds=ends, method="bounded").fun
        for ends in ((-1, 0), (0, 1))
    )
    shooting = Shooting(Flow(system, 100 * np.eye(2)), np.array([1.0, 0.0]))
    orbit = confirmed(shooting, nearest_nodes(shooting))
    assert u(orbit.path) == pytest.approx(1, abs=1e-8)
    assert np.linalg.norm(orbit.path[0]) < 0.65
    assert roaflow.upper_bound(system, starts=4).radius == pytest.approx(nearest, rel=2e-4)


def test_nodes_that_are_on_no_trajectory_are_not_confirmed():
    system = roaflow.QuadraticSystem([[-1, 0], [0, -1]], [[[1, 0], [0, 0]], [[0, 0], [0, 0]]])
    flow = Flow(system, 100 * np.eye(2))
    assert confirmed(Shooting(flow, np.array([1.0, 0])), np.array([[0.2, 0.0], [1, 0], [1, 0]])) is None
    no_saddle = np.array([0.9, 0.0])
    assert confirmed(Shooting(flow, no_saddle), np.tile(no_saddle, (8, 1))) is None


def test_other_units_a_rotation_and_a_norm_leave_the_bound():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    skewed = rotation * [1e-3, 1, 10, 1e3]
    assert roaflow.upper_bound(in_coordinates(FLOW, 1e7 * rotation, time=1e-4)).radius * 1e7 == pytest.approx(
        EDGE, rel=1e-3
    )
    assert roaflow.upper_bound(
        in_coordinates(FLOW, skewed, energy=skewed.T @ skewed)
    ).radius == pytest.approx(EDGE, rel=1e-3)


def test_with_a_conserved_total_the_saddle_is_named_in_the_models_states(tmp_path):
    (tmp_path / "model.toml").write_text('[equations]\na = "-a + a^2"\nb = "a - a^2"\n[equilibrium]\nb = 5')
    found = roaflow.upper_bound(tmp_path / "model.toml", state={"a": 1.1, "b": 3.9})
    assert (found.kind, found.state) == ("edge", pytest.approx([1, -1]))
    assert "another equilibrium, at the distance 1.414 (b = 4, a = 1), with 1 unstable" in found.message


def test_the_search_by_lifetime_finds_the_saddle_that_its_trajectories_pass(no_random_starts):
    assert roaflow.upper_bound(FLOW).radius == pytest.approx(EDGE, rel=5e-4)


@pytest.mark.parametrize("text", ["M=0.49,U=0.32,V=0.03,W=0.1", "-0.51 0.32 0.03 0.1", "file"])
def test_a_known_state_is_a_start(no_random_starts, monkeypatch, tmp_path, text):
    monkeypatch.setattr(search, "_STAGES", {0.01: 0})
    (tmp_path / "state.txt").write_text("0.49\r\n0.32\r\n0.03\r\n0.1\r\n")
    state = tmp_path / "state.txt" if text == "file" else text
    found = strict_json(
        invoke("upper-bound", SELF_SUSTAINING, "-p", "Re=120", f"--state={state}", "--json").stdout
    )
    assert found["radius"] == pytest.approx(EDGE, rel=5e-4)


def test_a_state_that_leads_nowhere_is_said_to():
    found = roaflow.upper_bound(roaflow.load("wkh"), state=[1e-4, 0, 0, 0])
    assert (found.kind, "the given state led to no equilibrium" in found.message) == ("escape", True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2", "shape"),
        ("m=1,1", "name each"),
        ("q=1", "unknown state 'q'"),
        ("a,b", "takes numbers"),
        ("0,0,0,0", "itself"),
        ("nan,0,0,0", "NaN"),
    ],
)
def test_a_bad_state_is_refused_by_its_cause(text, cause):
    done = invoke("upper-bound", "wkh", "--state", text)
    assert (done.exit_code, cause in done.stderr) == (2, True)


def test_the_state_is_printed_by_name_and_progress_has_the_best_bound():
    texts = []
    found = roaflow.upper_bound(FLOW, progress=lambda text, fraction: texts.append(text))
    printed = re.findall(r"(\w) = ([^,]+)", repr(found).splitlines()[2])
    assert {name: float(value) for name, value in printed} == pytest.approx(
        dict(zip(FLOW.states, found.state, strict=True))
    )
    assert np.diff([abs(float(value)) for _, value in printed]).max() < 0
    bounds = [float(text.rpartition(" ")[2]) for text in texts if "best bound" in text]
    assert (bounds[0], bounds[-1]) == pytest.approx((0.6085, EDGE), rel=1e-3)


@settings(max_examples=5)
@given(st.integers(2, 4), st.integers(0, 999))
def test_a_bound_lies_between_the_proved_radius_and_every_other_equilibrium(n, seed):
    system = dense_system(n, seed)
    roots = (
        fsolve(system.rhs, start, full_output=True)
        for start in 5 * np.random.default_rng(0).normal(size=(60, n))
    )
    sizes = [system.norm(root) for root, _, status, _ in roots if status == 1 and system.norm(root) > 1e-6]
    found = roaflow.upper_bound(system, starts=4)
    assert found.is_bound or not sizes
    assert (
        roaflow.certify(system, "tensor").radius
        < (found.radius or np.inf)
        <= min(sizes, default=np.inf) * (1 + 1e-7)
    )


def test_newton_finds_a_circle_of_equilibria_and_no_ghost():
    x, y = (roaflow.Polynomial.from_terms([row], [1]) for row in np.eye(2))
    ring = roaflow.PolynomialSystem([each * (x**2 + y**2 - 4) for each in (x, y)])
    assert ring.norm(equilibria_from(ring, random_starts(ring, 50))) == pytest.approx([2])
    for Re, count in ((4.610718, 0), (4.61072, 2)):
        system = roaflow.load("wkh", Re=Re)
        assert len(equilibria_from(system, random_starts(system, 600))) == count


def test_the_report_draws_the_critical_trajectory(tmp_path):
    roaflow.compare(FLOW, "tensor", out=tmp_path)
    study = roaflow.Study.open(tmp_path)
    norm, peak, radius, _ = (line.get_ydata() for line in study.plot("trajectory").axes[0].lines)
    assert (norm[0], norm[-1]) == pytest.approx((EDGE, 0.6085), rel=1e-3)
    assert (radius[0], peak[0]) == (study.results[0].radius, study.results[0].peak)
    assert (tmp_path / "trajectory.pdf").exists()
    assert "V = " in repr(study.points[0].upper)


def test_a_large_system_is_searched_in_its_symmetric_subspaces(monkeypatch):
    """Two more states each have a flip of their own, and the edge lies where both are zero."""
    flow = roaflow.load("wkh", Re=10)
    A, S = -np.eye(6), np.zeros((6, 6, 6))
    A[:4, :4], S[:4, :4, :4] = flow.A, flow.S
    S[4, 4, 0] = S[5, 5, 1] = -0.01
    monkeypatch.setattr("roaflow.ode.simulate.search._MANY_STATES", 6)
    found = roaflow.upper_bound(system := roaflow.QuadraticSystem(A, S))
    assert "within a symmetric subspace of 4 states" in found.message
    assert found.radius == pytest.approx(0.04793, rel=1e-3)
    assert found.state[4:].tolist() == [0, 0]
    assert system.norm(roaflow.simulate(system, found.state * 1.001, 2000)[1][-1]) > 0.1


def test_each_symmetric_subspace_is_invariant_and_nagatas_comes_once():
    system = roaflow.load("couette")
    flows = list(symmetric_flows(Flow(system, np.eye(system.n))))
    for flow, basis in flows:
        y = np.random.default_rng(0).normal(size=flow.system.n)
        assert system.rhs(basis @ y) == pytest.approx(basis @ flow.system.rhs(y), abs=1e-12)
    size = np.linalg.norm(roaflow.load("couette", nagata=1).S)
    assert sum(np.isclose(np.linalg.norm(flow.system.S), size) for flow, _ in flows) == 1
