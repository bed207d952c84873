import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import roaflow
from helpers.common import LORENZ, TWO_STATE, in_coordinates
from roaflow.ode.simulate import simulation, upper
from roaflow.ode.simulate.evidence import confirm_escape
from roaflow.ode.simulate.fate import escape_of
from roaflow.ode.simulate.flow import Flow
from roaflow.ode.simulate.probes import Lifetime
from roaflow.ode.simulate.search import BoundSearch
from roaflow.ode.simulate.simulation import Stop


@pytest.mark.parametrize(("Re", "radius"), [(5, 0.2188), (25, 0.00808)])
def test_wkh_escapes_just_beyond_its_proved_radius(Re, radius):
    system = roaflow.load("wkh", Re=Re)
    found = roaflow.upper_bound(system)
    assert found.kind == "escape"
    assert found.radius == pytest.approx(radius, rel=0.002)
    assert found.radius == pytest.approx(np.linalg.norm(found.state))
    assert roaflow.certify(system).radius < found.radius
    end = solve_ivp(
        lambda _, x: system.rhs(x), (0, 60 * Re), found.state, "DOP853", rtol=1e-10, atol=1e-13
    ).y[:, -1]
    assert np.linalg.norm(end) > 0.1


def test_blow_up_counts_as_escape_in_any_units():
    system = roaflow.load(TWO_STATE)
    found = roaflow.upper_bound(system)
    assert (found.kind, found.message) == ("escape", "its trajectory blows up")
    assert found.radius == pytest.approx(4.95, rel=0.02)
    rescaled = roaflow.upper_bound(in_coordinates(system, 1e6 * np.eye(2), time=1e-5))
    assert rescaled.radius * 1e6 == pytest.approx(found.radius, rel=1e-3)


def test_one_state_has_its_exact_basin():
    assert roaflow.upper_bound(roaflow.QuadraticSystem([[-1]], [[[2]]])).radius == pytest.approx(
        0.5, rel=1e-4
    )


def test_a_shifted_equilibrium_has_a_bound_above_its_radius():
    found = roaflow.upper_bound(LORENZ)
    assert found.is_bound
    assert found.radius > roaflow.certify(LORENZ).radius


def test_the_nine_state_edge_is_tracked():
    system = roaflow.load("couette9", Re=200)  # the benchmark upper_bounds has the paper's other cases
    found = roaflow.upper_bound(system, starts=6, max_seconds=1e4)
    assert found.kind == "edge"
    assert roaflow.certify(system).radius < found.radius < 0.01105  # known to three figures


@pytest.mark.parametrize(("losses", "size"), [(0, 1), (3, 1), (100, 1.06)])
def test_a_smaller_edge_that_was_lost_by_chance_is_tried_again(losses, size, monkeypatch):
    lost = iter([True] * losses)
    monkeypatch.setattr("roaflow.ode.simulate.search.confirm_escape", lambda *_: None)
    monkeypatch.setattr(
        "roaflow.ode.simulate.search.confirm_edge",
        lambda _, x, *__: None if x[0] == 1 and next(lost, False) else x,
    )
    flow = Flow(roaflow.QuadraticSystem([[-1]], [[[2]]]), 100 * np.eye(1))
    found = BoundSearch(flow, np.eye(1), 0.0, np.inf)._confirm([np.array([1.0]), np.array([1.06])], 9.0)
    assert (found.kind, found.size) == ("edge", size)


def test_a_transition_threshold_meets_its_criterion_and_is_no_bound():
    system = roaflow.load("wkh", Re=10)
    found = roaflow.upper_bound(system, transition=0.1)
    assert (found.kind, found.is_bound) == ("transition", False)
    assert system.norm(roaflow.simulate(system, found.state, 100)[1]).max() == pytest.approx(0.1, rel=1e-3)
    assert "not an upper bound" in found.message


def test_globally_stable_systems_have_none_however_much_they_grow():
    S = np.zeros((3, 3, 3))
    S[0, 1, 1] = S[1, 2, 2] = 1
    for system in (roaflow.load("wkh", Re=1.5), roaflow.QuadraticSystem(-np.eye(3), S)):
        found = roaflow.upper_bound(system, starts=6)
        assert (found.kind, found.radius, found.state) == ("none", None, None)


def test_the_compiled_integrator_and_its_adjoint_agree_with_scipy():
    system, x = roaflow.load("wkh", Re=10), np.array([0.01, 0.03, 0.02, -0.01])
    P = 1e4 * np.diag([1.0, 2, 3, 4])
    flow = Flow(system, P)
    flow.tolerance = 1e-11
    assert flow.lifetime(x, 15) == np.inf
    assert flow.path[-1] == pytest.approx(roaflow.simulate(system, x, 15)[1][-1], rel=1e-8)
    probe = Lifetime(flow, 500)
    slopes = np.array([probe.score(x + step) - probe.score(x - step) for step in 1e-5 * np.eye(4)])
    normal = probe.normal(x)
    assert normal / np.linalg.norm(normal) == pytest.approx(slopes / np.linalg.norm(slopes), abs=5e-3)


def test_an_escape_past_a_slow_saddle_is_found_and_is_not_called_an_edge():
    S = np.zeros((2, 2, 2))
    S[0, 0, 0] = 1
    # The saddle at x1 = 1 repels as slowly as the origin attracts, and nudges could hold a state on it.
    found = roaflow.upper_bound(roaflow.QuadraticSystem([[-1, 0], [30, -1]], S))
    assert (found.kind, found.radius) == ("escape", pytest.approx(1, rel=5e-3))


def from_terms(A, **terms):
    """Keywords like ``s001=2`` set ``S[0, 0, 1]``."""
    S = np.zeros((len(A),) * 3)
    for key, value in terms.items():
        S[tuple(map(int, key[1:]))] = value
    return roaflow.QuadraticSystem(A, S)


def test_the_ghost_of_a_saddle_node_is_no_bound(monkeypatch):
    Re = 4.610715  # the saddle and the node appear at 4.610719
    assert roaflow.upper_bound(roaflow.load("wkh", Re=Re)).message == "every state returns to the equilibrium"
    monkeypatch.setattr(upper, "_QUICK_MOMENTS", 0)  # without that proof, the search must see it too
    found = roaflow.upper_bound(roaflow.load("wkh", Re=Re))
    assert (found.kind, found.radius) == ("none", None)
    assert "slow to return" in found.message


def test_just_past_the_saddle_node_there_is_an_escape():
    found = roaflow.upper_bound(roaflow.load("wkh", Re=4.6108))
    assert (found.kind, found.message) == ("escape", "its trajectory settles on another equilibrium")
    assert found.radius == pytest.approx(0.2871, rel=2e-3)


@pytest.mark.parametrize(("offset", "kind"), [(-2e-6, "none"), (1e-2, "escape")])
def test_the_ghost_of_a_periodic_orbit_is_no_bound(offset, kind):
    # r' = r (z - w - 1) turning at rate 3, while z follows r² and w follows z²/4. Two cycles meet at z = 2.
    system = from_terms(
        [[-1, 3, 0, 0], [-3, -1, 0, 0], [0, 0, -30, 0], [0, 0, 0, -30]],
        s002=1, s112=1, s003=-1, s113=-1, s200=30, s211=30, s322=30 * (0.25 - offset),
    )  # fmt: skip
    found = roaflow.upper_bound(system, starts=2 if kind == "none" else 4)
    assert found.kind == kind
    assert kind == "none" or "periodic orbit" in found.message


def test_a_transient_that_overflows_or_outlasts_the_horizon_is_no_escape():
    system = from_terms(-np.eye(2), s001=1)  # x' = -x + xy and y' = -y: every state returns
    flow = Flow(system, 100 * np.eye(2))
    for y, stop in [(225.0, Stop.HORIZON), (1e3, Stop.OVERFLOW)]:
        assert (flow.lifetime(np.array([1.0, y]), 200), flow.stop) == (np.inf, stop)
        assert confirm_escape(flow, np.array([1.0, y])) is None
    assert roaflow.upper_bound(system, starts=6).kind == "none"


def test_an_integration_that_runs_out_of_steps_is_no_escape():
    # The same, with x as the frequency of a damped oscillator.
    system = from_terms(-np.eye(4), s001=1, s203=1, s302=-1)
    flow, state = Flow(system, 100 * np.eye(4)), np.array([1e-3, 40, 1.0, 0])
    assert (flow.lifetime(state, 200), flow.stop) == (np.inf, Stop.OUT_OF_STEPS)
    assert escape_of(flow, state) is None


def test_a_stiff_system_has_its_bound():
    system = from_terms([[-1, 1], [0, -1e7]], s000=1, s100=3e7)  # y follows 3x², so x' = -x + 4x²
    found = roaflow.upper_bound(system, starts=6)
    assert (found.kind, found.radius) == ("escape", pytest.approx(0.25, rel=1e-3))


ROSSLER = '[equations]\nx = "-y - z"\ny = "x + 0.1*y"\nz = "0.5 + (x - 1)*z"'


def test_an_escape_beside_ever_faster_spirals_is_confirmed(tmp_path):
    (tmp_path / "spiral.toml").write_text(ROSSLER)
    found = roaflow.upper_bound(tmp_path / "spiral.toml", starts=4)
    assert found.kind == "escape"
    assert 1.76 < found.radius < 1.78


def test_a_chaotic_set_bounds_the_radius():
    found = roaflow.upper_bound(roaflow.load(LORENZ, rho=24), max_seconds=1e4)
    assert "chaotic" in found.message
    assert 3.47 < found.radius < 3.49


@pytest.mark.parametrize(
    "system", [roaflow.load("wkh"), from_terms([[-1, 1], [0, -1e7]], s000=1)], ids=["wkh", "stiff"]
)
def test_a_short_budget_gets_the_cheap_bound_and_is_kept(system, monkeypatch):
    """Time here is the work done, so that the test does not depend on the machine."""
    flows, start = [], Flow.__init__
    monkeypatch.setattr(Flow, "__init__", lambda flow, *given: flows.append(flow) or start(flow, *given))
    clock = SimpleNamespace(perf_counter=lambda: float(sum(flow.work for flow in flows)))
    for user in (Flow, BoundSearch, roaflow.upper_bound):
        monkeypatch.setattr(sys.modules[user.__module__], "time", clock)
    best = roaflow.upper_bound(system, max_seconds=1e12)
    flows.clear()
    budget = 0.5 * best.seconds
    found = roaflow.upper_bound(system, max_seconds=budget)
    assert (found.is_bound, "stopped at its budget" in found.message) == (True, True)
    assert best.radius * 0.999 < found.radius < 1.3 * best.radius
    assert found.seconds < 2 * budget


def test_a_simulation_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(simulation, "_MAX_STEPS", 50)
    with pytest.warns(roaflow.RoaflowWarning, match="ended at t = .* after 50 steps"):
        roaflow.simulate(roaflow.load("wkh"), np.full(4, 0.01), 100)
