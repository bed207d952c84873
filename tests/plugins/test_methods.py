"""Radii against their targets. The long runs of toso are in the benchmarks."""

import functools

import numpy as np
import pytest

import roaflow
from helpers.common import LORENZ, TWO_STATE, in_coordinates
from reference import CASES, PAPER, TARGETS, dense_system

# The hardest case of wkh, and the paper's main case. The benchmark paper_table checks all ten.
QUICK = [(method, index) for method in [*TARGETS, "kalur-b"] if method != "toso" for index in (4, 5)]


@pytest.mark.parametrize(("method", "index"), QUICK)
def test_each_method_is_verified_and_reaches_its_target(method, index):
    model, Re = CASES[index]
    result = roaflow.certify(roaflow.load(model, Re=Re), method)
    share, radii = TARGETS.get(method, (1.5, TARGETS["liu-gayme"][1]))
    assert result.status == "verified"
    assert share * radii[index] <= result.radius <= 1.01 * TARGETS["sos"][1][index]
    assert 0.995 * result.claimed_radius <= result.radius <= result.claimed_radius
    if method == "toso-cc":
        assert result.sdp_solves <= 40
        assert model == "wkh" or result.radius > PAPER[index]


@pytest.mark.parametrize(("index", "solves"), [(2, 20), (5, 30)])
def test_toso_passes_the_papers_radius_early(index, solves):
    model, Re = CASES[index]
    assert roaflow.certify(roaflow.load(model, Re=Re), "toso", max_solves=solves).radius > PAPER[index]


@pytest.mark.parametrize(
    ("method", "least"),
    [
        ("null-space+cauchy-schwarz/fixed-ellipsoid/radius", 2.7355),
        ("null-space+cauchy-schwarz+valley/fixed-ellipsoid/radius", 3.5224),
        ("sos", 4.4),
    ],
)
def test_the_two_state_system_reaches_its_published_radii(method, least):
    assert least <= roaflow.certify(TWO_STATE, method).radius < 4.95


@pytest.mark.parametrize(("cutoff", "least"), [(5.3, 0.0054), (12, 0.0039)])
def test_tensor_on_waleffe_flow(cutoff, least):
    assert roaflow.certify(roaflow.load("waleffe", cutoff=cutoff), "tensor").radius >= least


@pytest.mark.parametrize(("model", "below", "above"), [("wkh", 1.999, 2.001), ("couette9", 8.05, 8.07)])
def test_the_energy_method_ends_at_the_energy_reynolds_number(model, below, above):
    assert roaflow.certify(roaflow.load(model, Re=below), "energy").status == "global"
    result = roaflow.certify(roaflow.load(model, Re=above), "energy")
    assert (result.status, result.radius) == ("failed", None)
    assert "energy can grow" in result.message


@pytest.mark.parametrize("method", ["auto", "tensor", "sos", "kalur-a", "toso-cc"])
def test_linear_and_energy_stable_systems_are_global(method):
    linear = roaflow.QuadraticSystem([[-1, 50], [0, -2]], np.zeros((2, 2, 2)))
    assert roaflow.certify(linear, method).status == "global"
    assert roaflow.certify(roaflow.load("wkh", Re=1.5), method).status == "global"


def test_a_conserved_form_other_than_the_energy_proves_global_stability():
    S = np.zeros((3, 3, 3))
    S[1, 0, 2], S[2, 0, 1] = -1, 1
    conduction = roaflow.QuadraticSystem([[-10, 10, 0], [0.9, -1, 0], [0, 0, -8 / 3]], S)
    assert roaflow.certify(conduction, "energy").status == "failed"
    assert roaflow.certify(conduction).status == "global"


@functools.cache
def radius_of_wkh(method):
    return roaflow.certify(roaflow.load("wkh", Re=10), method).radius


@pytest.mark.parametrize("method", ["auto", "tensor", "kalur-b", "toso-cc"])
@pytest.mark.parametrize(("unit", "time"), [(1e6, 1), (1, 1e-5), (1e-6, 1e5)])
def test_the_radius_follows_a_change_of_units(method, unit, time):
    system = roaflow.load("wkh", Re=10)
    changed = roaflow.certify(in_coordinates(system, unit * np.eye(4), time), method)
    assert changed.radius * unit == pytest.approx(radius_of_wkh(method), rel=0.01)


@pytest.mark.parametrize(("model", "method"), [("wkh", "auto"), ("wkh", "tensor"), ("couette9", "tensor")])
def test_the_radius_follows_a_change_of_basis_and_the_energy_that_goes_with_it(model, method):
    system = roaflow.load(model)
    random = np.random.default_rng(1)
    rotation = np.linalg.qr(random.normal(size=(system.n, system.n)))[0]
    skewed = rotation * 10 ** random.uniform(-3, 3, system.n)
    radius = pytest.approx(roaflow.certify(system, method).radius, rel=0.01)
    assert roaflow.certify(in_coordinates(system, rotation), method).radius == radius
    assert roaflow.certify(in_coordinates(system, skewed, energy=skewed.T @ skewed), method).radius == radius


def awkward_system(kind, n):
    random = np.random.default_rng([n, len(kind)])
    rates = 10 ** random.uniform(0, 5 if kind == "stiff" else 0.5, n)
    A = np.triu(random.normal(size=(n, n)), 1) * (20 if kind == "non-normal" else 1) - np.diag(rates)
    S = random.normal(size=(n, n, n))
    if kind == "cascade":  # globally stable, but by no quadratic V, so the best radius has no maximum
        return roaflow.QuadraticSystem(
            A, np.array([np.pad(S[i, i + 1 :, i + 1 :], (i + 1, 0)) for i in range(n)])
        )
    if kind == "zero rows":
        S[: n // 2] = 0
    basis = np.linalg.qr(random.normal(size=(n, n)))[0]
    return roaflow.QuadraticSystem(basis @ A @ basis.T, S)


@pytest.mark.parametrize(
    ("kind", "n"),
    [("stiff", 2), ("stiff", 6), ("non-normal", 2), ("non-normal", 6), ("zero rows", 3), ("cascade", 3)],
)
def test_auto_verifies_awkward_systems_and_keeps_up_with_kalur_a(kind, n):
    system = awkward_system(kind, n)
    auto, baseline = roaflow.certify(system), roaflow.certify(system, "kalur-a", max_solves=60)
    assert (auto.status, baseline.status) == ("verified", "verified")
    assert auto.radius >= 0.99 * baseline.radius


@pytest.mark.parametrize("method", ["auto", "tensor", "kalur-a", "toso-cc"])
def test_a_search_that_flattens_its_set_without_end_still_gets_a_proof(method):
    S = np.zeros((3, 3, 3))
    S[0, 2, 2] = 0.75
    system = roaflow.QuadraticSystem([[-2.75, 1.5, 1.25], [0, -1, -0.75], [0, 0, -3.25]], S)
    result = roaflow.certify(system, method)
    assert (result.status, result.message) == ("verified", "")
    assert result.radius > (1e3 if method in ("auto", "tensor") else 1)  # Cauchy-Schwarz has a finite limit


@pytest.mark.parametrize("method", ["auto", "kalur-a"])
def test_a_radius_with_no_maximum_stops_short_of_overflow(method):
    system = roaflow.QuadraticSystem(np.diag([-1, -2]), [np.diag([0, 1]), np.zeros((2, 2))])
    result = roaflow.certify(system, method)
    assert (result.status, result.message) == ("verified", "")
    assert result.radius > 1e9


@pytest.mark.parametrize(("model", "Re"), [("wkh", 1000), ("couette9", 2000)])
def test_high_reynolds_numbers(model, Re):
    system = roaflow.load(model, Re=Re)
    auto, baseline, ball = (roaflow.certify(system, name).radius for name in ("auto", "kalur-b", "liu-gayme"))
    assert auto > baseline > ball > baseline / 100


def test_one_state_reaches_its_true_radius():
    assert 0.499 < roaflow.certify(roaflow.QuadraticSystem([[-1]], [[[2]]])).radius < 0.5


def test_large_systems_are_refused_with_their_size_and_the_alternative(monkeypatch):
    with pytest.raises(
        roaflow.TooLargeError, match=r"sos for 95 states needs an SDP of 3,764,280 rows.*'tensor'"
    ):
        roaflow.certify(dense_system(95), "sos")
    with pytest.raises(roaflow.TooLargeError, match="use the method 'auto'"):
        roaflow.certify(dense_system(41), "kalur-a")
    with pytest.raises(roaflow.TooLargeError, match="3000 unknowns"):
        roaflow.certify(dense_system(20), "toso-cc", max_solves=1)


def test_the_default_takes_a_polynomial_V_wherever_that_is_quick():
    result = roaflow.certify(LORENZ)
    assert (result.chose, result.radius) == ("polynomial", pytest.approx(7.224, abs=2e-3))
