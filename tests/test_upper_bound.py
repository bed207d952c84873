import numpy as np
import pytest
from scipy.integrate import solve_ivp

import roaflow
from roaflow.dynamics.probes import Flow, Lifetime
from support import LORENZ, TWO_STATE, in_coordinates


@pytest.mark.parametrize(
    ("Re", "radius"), [(5, 0.2188), (10, 0.04793), (15, 0.02158), (20, 0.01239), (25, 0.00808)]
)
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


# The thresholds are known to three figures, so each is given half a unit in the last place.
@pytest.mark.parametrize(("Re", "threshold"), [(100, 0.05655), (150, 0.02325), (200, 0.01105)])
def test_the_nine_state_edge_is_tracked(Re, threshold):
    system = roaflow.load("couette9", Re=Re)
    found = roaflow.upper_bound(system, max_seconds=1e4)
    assert found.kind == "edge"
    assert roaflow.certify(system).radius < found.radius < threshold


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
