import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roaflow
from roaflow import testing
from roaflow_flows import Waleffe


@pytest.mark.parametrize("name", ["wkh", "couette9", "waleffe"])
@settings(max_examples=15)
@given(data=st.data())
def test_the_flow_models_are_lossless_for_any_parameters(name, data):
    system = data.draw(testing.model_systems(name))
    x = np.random.default_rng(0).normal(size=(20, system.n))
    assert np.abs(np.sum(x * system.phi(x), axis=1)).max() < 1e-13 * np.abs(x * system.phi(x)).sum() + 1e-300
    assert system.is_lossless


def test_wkh_uses_all_six_coefficients():
    system = roaflow.load("wkh", Re=7, lam=2, mu=3, nu=4, sigma=5, gamma=6, delta=8)
    u, v, w, m = x = np.array([0.3, -0.7, 1.1, 0.2])
    expected = [
        -2 * u / 7 + v + v * m - 6 * w**2,
        -3 * v / 7 + 8 * w**2,
        -4 * w / 7 + w * (6 * u - 8 * v),
        -5 * m / 7 - u * v,
    ]
    assert system.rhs(x) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("wkh", {"Re": 0}, "Re must be positive"),
        ("wkh", {"re": 5}, "Did you mean 'Re'"),
        ("wkh", {"Re": float("nan")}, "finite"),
        ("wkh", {"Re": "10"}, "must be a number"),
        ("couette9", {"Lx": -1}, "Lx must be positive"),
        ("couete9", {}, "Did you mean 'couette9'"),
        ("waleffe", {"cutoff": 1}, "base flow"),
        ("waleffe", {"cutoff": 40}, "limit of 256"),
        ("waleffe", {"cutoff": 1e300}, "limit of 256"),
        ("waleffe", {"Lx": 1e12}, "limit of 256"),
    ],
)
def test_bad_parameters_are_refused(name, parameters, cause):
    with pytest.raises(roaflow.InputError, match=cause):
        roaflow.load(name, **parameters)


@pytest.mark.parametrize(("cutoff", "n"), [(5.3, 20), (7, 28), (9, 36), (12, 54)])
def test_waleffe_has_every_mode_within_its_cutoff(cutoff, n):
    assert roaflow.load("waleffe", cutoff=cutoff).n == n


@pytest.fixture(scope="module")
def sampled_modes():
    """Velocities and their gradients on a grid where the midpoint rule is exact for triple products."""
    parameters = {"Re": 50, "Lx": 5.0, "Lz": 4.0, "cutoff": 12}
    cells = (np.arange(12) + 0.5) / 12
    points = np.array(np.meshgrid(5 * cells, 2 * cells - 1, 4 * cells)).reshape(3, -1)
    modes = Waleffe().modes(parameters)
    u = np.array([mode.velocity(*points) for mode in modes])
    steps = [points + 1e-30j * axis[:, None] for axis in np.eye(3)]  # complex-step derivatives
    gradient = np.array([[mode.velocity(*each).imag / 1e-30 for each in steps] for mode in modes])
    return roaflow.load("waleffe", **parameters), modes, points, u, gradient


def test_waleffe_modes_are_orthonormal_divergence_free_and_stay_off_the_walls(sampled_modes):
    _, modes, points, u, gradient = sampled_modes
    assert np.einsum("icp,jcp->ij", u, u) / u.shape[-1] == pytest.approx(np.eye(len(u)), abs=1e-13)
    assert np.abs(np.einsum("iccp->ip", gradient)).max() < 1e-13
    for wall in (-1, 1):
        assert (
            max(np.abs(mode.velocity(points[0], wall + 0 * points[1], points[2])[1]).max() for mode in modes)
            < 1e-14
        )


def test_waleffe_is_the_galerkin_projection_about_the_base_flow(sampled_modes):
    system, modes, points, u, gradient = sampled_modes
    base = np.tensordot(system.equilibrium, u, 1)
    assert base == pytest.approx(np.outer([np.sqrt(2), 0, 0], np.sin(np.pi * points[1] / 2)))
    x = np.random.default_rng(0).normal(size=system.n)
    total = x + system.equilibrium
    advection = np.einsum("dp,dcp->cp", np.tensordot(total, u, 1), np.tensordot(total, gradient, 1))
    viscous = np.array([mode.wave @ mode.wave for mode in modes]) * x / 50
    assert system.rhs(x) == pytest.approx(
        -np.einsum("icp,cp->i", u, advection) / u.shape[-1] - viscous, abs=1e-11
    )
