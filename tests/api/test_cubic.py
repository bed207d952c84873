"""Right-hand sides of degree 3 and more."""

import numpy as np
import opinf
import pysindy
import pytest
import sympy

import roaflow
from helpers.common import ROOT, TWO_STATE, Claims, invoke, strict_json
from reference import cubic_system
from roaflow import InputError, Polynomial, PolynomialSystem
from roaflow.io import from_arrays, from_opinf, from_pysindy, from_sympy, read_model

VAN_DER_POL = ROOT / "examples" / "van_der_pol.toml"


@pytest.fixture
def equations(tmp_path):
    def load(text):
        (tmp_path / "model.toml").write_text(f"[equations]\n{text}")
        return roaflow.load(tmp_path / "model.toml")

    return load


def test_reversed_van_der_pol_from_the_command_line(tmp_path):
    row = strict_json(invoke("certify", VAN_DER_POL, "--json", "--out", tmp_path / "proof.json").stdout)
    assert (row["status"], row["chose"], row["P"]) == ("verified", "polynomial", None)
    assert 1.50 <= row["radius"] < 1.5317
    assert invoke("verify", tmp_path / "proof.json", "--model", VAN_DER_POL).exit_code == 0
    assert invoke("verify", tmp_path / "proof.json", "--model", VAN_DER_POL, "-p", "mu=2").exit_code == 1
    upper = strict_json(invoke("upper-bound", VAN_DER_POL, "--json").stdout)
    assert (upper["kind"], upper["radius"]) == ("escape", pytest.approx(1.5317, rel=0.005))
    assert "y' = x - y + x^2*y" in invoke("show", VAN_DER_POL).stdout


@pytest.mark.parametrize(
    ("text", "radius", "share"),
    [
        ("x = -4*x + x^3", 2, 0.995),
        ("x = -x + x^7/64", 2, 0.995),
        ("x = -x + x^4/8", 2, 0.99),
        ("a = -a/4 - 3*b + (a^2 + b^2)*(a - 2*b)\nb = 3*a - b/4 + (a^2 + b^2)*(b + 2*a)", 0.5, 0.99),
        (
            "a = -a - b + a*(a^2 + b^2)*(5 - 4*(a^2 + b^2))\nb = a - b + b*(a^2 + b^2)*(5 - 4*(a^2 + b^2))",
            0.5,
            0.99,
        ),
        ("x = x - x^3\n[equilibrium]\nx = 0.8", 1, 0.99),
        ("x = -1e-6*x + 1e6*x^3", 1e-6, 0.995),
    ],
    ids=["cubic", "seventh", "quartic", "stuart-landau", "quintic stuart-landau", "shifted", "units"],
)
def test_a_known_basin_is_nearly_reached_and_never_passed(equations, text, radius, share):
    system = equations(text)
    assert share * radius <= roaflow.certify(system, "polynomial:degree=6").radius <= radius
    assert roaflow.upper_bound(system, starts=4).radius == pytest.approx(radius, rel=2e-3)


def test_a_globally_stable_cubic_system_is_global_and_else_keeps_its_radius(equations):
    assert roaflow.certify(equations("x = -x - x^3")).status == "global"
    assert 0.99 < roaflow.certify(equations("x = -x + 2*x^3 - x^5")).radius < 1


@pytest.mark.parametrize(("n", "seed"), [(2, 1), (2, 3), (3, 0)])
def test_a_random_cubic_system_is_verified_below_its_upper_bound(n, seed):
    system = cubic_system(n, seed)
    result, upper = roaflow.certify(system, "polynomial:degree=4"), roaflow.upper_bound(system, starts=12)
    assert result.status == "verified"
    assert 0.7 * upper.radius < result.radius < upper.radius
    start = upper.state * result.radius / upper.radius
    assert system.norm(roaflow.simulate(system, start, 40)[1][-1]) < 1e-8


def test_every_source_gives_the_same_cubic_system(equations, tmp_path):
    true = equations("p = -p + q*r + 2*p*q*r\nq = -2*q + p^2*r - q^3\nr = -3*r + p*r^2")
    states = np.random.default_rng(0).normal(size=(200, 3))
    rates, full = true.rhs(states), np.zeros((3, 3, 3, 3))
    full[0, 0, 1, 2], full[1, 0, 2, 0], full[1, 1, 1, 1], full[2, 2, 2, 0] = 2, 1, -1, 1
    inferred = opinf.models.ContinuousModel("AHG").fit(states.T, rates.T)
    A, H, G = (each.entries for each in inferred.operators)
    np.savez(tmp_path / "compact.npz", A=A, H=H, G=G, compact_order="column")
    p, q, r = sympy.symbols("p q r")
    sindy = pysindy.SINDy(pysindy.STLSQ(threshold=0.01, alpha=0), pysindy.PolynomialLibrary(3))
    for system in (
        from_arrays(A, H, G=full.reshape(3, 27), compact_order="column"),
        roaflow.load(read_model(tmp_path / "compact.npz")),
        from_opinf(inferred),
        from_pysindy(sindy.fit(states, t=1.0, x_dot=rates)),
        from_sympy({p: -p + q * r + 2 * p * q * r, q: -2 * q + p**2 * r - q**3, r: -3 * r + p * r**2}),
    ):
        assert (type(system), system.degree) == (PolynomialSystem, 3)
        assert system.rhs(states) == pytest.approx(rates, abs=1e-9)
    x = states[0]
    slopes = [(true.rhs(x + step) - true.rhs(x - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    assert true.jacobian(x) == pytest.approx(np.transpose(slopes), abs=1e-7)


def test_a_quadratic_model_stays_one(equations):
    assert type(roaflow.load(TWO_STATE)) is roaflow.QuadraticSystem
    assert type(equations("x = -x + x^3 - x*x^2 + x^2")) is roaflow.QuadraticSystem


class Quadratic(roaflow.Method):
    compared_up_to = 9

    def propose(self, system, run):
        return system.S


@pytest.mark.parametrize(
    "method", ["sos", "tensor", "energy", "toso", Quadratic()], ids=lambda each: getattr(each, "name", each)
)
def test_a_quadratic_method_is_never_handed_a_cubic_system(method):
    for call in (roaflow.certify, roaflow.compare):
        with pytest.raises(
            InputError, match=f"{getattr(method, 'name', method)} takes only quadratic.*'polynomial'"
        ):
            call(VAN_DER_POL, method)


def test_a_small_budget_goes_to_a_region_before_a_global_proof(equations):
    assert roaflow.certify(VAN_DER_POL, max_solves=4).radius > 1.2
    assert (
        roaflow.certify(equations("x = -x + x^2 - x^3"), "polynomial:degree=2", max_solves=500).status
        == "global"
    )


def test_compare_leaves_them_out_and_draws_the_rest(tmp_path):
    roaflow.register(Quadratic)
    study = roaflow.compare(VAN_DER_POL, max_solves=4, jobs=1, out=tmp_path)
    assert study.methods == ["auto", "polynomial"]
    assert all(0.7 < row["ratio"] < 1 for row in roaflow.Study.open(tmp_path).to_dicts())
    assert (tmp_path / "slice.png").stat().st_size > 10_000


def test_a_method_that_takes_them_may_return_a_matrix():
    class Takes(Claims):
        max_degree = 3

    system = PolynomialSystem([Polynomial.from_terms([[1], [3]], [-4, 1])])
    assert roaflow.certify(system, Takes(np.eye(1) / 3.9)).radius == pytest.approx(3.9**0.5, rel=1e-3)
    assert roaflow.certify(system, Takes(np.eye(1) / 4.1)).status == "refuted"
