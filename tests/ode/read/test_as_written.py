"""From the text to the printed statement: a theorem is about the equations as they were written."""

import math
import re

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import roaflow
from helpers.common import FIXTURES, invoke
from roaflow import InputError, ProofError
from roaflow.core.read import expansion, terms
from roaflow.ode.trapping import _require_trapped
from roaflow.study.point import Point

QUICK = "polynomial:degree=2"
OFFSETS = st.decimals(-(10**8), 10**8, places=2)
# Each has its equations in X and Y, any limit, and the true radius.
PLANTED = {
    "quadratic": ("-2*X + X^2", "-3*Y", "", 2),
    "quintic": ("-X + X^5/16", "-3*Y - Y^5", "", 2),
    "limited": ("-X", "-Y", "X^2 + 2*Y^2 <= 0.08", 0.2),
    "sine": ("-sin(X)", "-4*Y", "-0.7 <= X <= 0.7", 0.7),
    "quotient": ("-X/(1 + X^2) + X^3/(4 + 4*X^2)", "-Y/(1 + X^2)", "", 2),
}


def printed_radius(path, method=QUICK, **parameters):
    system = roaflow.load(path, **parameters)
    verdict = roaflow.verify(roaflow.certify(system, method).certificate.to_dict(), system)
    return float(re.search(r"\|x\| ≤ (\S+) returns", verdict.statement)[1])


def planted(folder, name, x0=0, y0=0, guess="x = x0\ny = y0"):
    first, second, limit, _ = PLANTED[name]
    (folder / "model.toml").write_text(
        f"[parameters]\nx0 = {x0}\ny0 = {y0}\nX = x - x0\nY = y - y0\n[equations]\nx = {first}\n"
        f"y = {second}\n[equilibrium]\n{guess}\n[limits]\n{limit}"
    )
    return folder / "model.toml"


@pytest.mark.parametrize("name", PLANTED)
def test_the_radius_does_not_change_with_the_origin(tmp_path, name):
    at_zero = printed_radius(planted(tmp_path, name))
    assert 0.99 * PLANTED[name][-1] < at_zero <= PLANTED[name][-1]

    @settings(max_examples=4)
    @given(OFFSETS.filter(bool), st.sampled_from(["1e8/3", "-sqrt(2)*1e7", "293.15"]))
    def moved(x0, y0):
        path = planted(tmp_path, name, x0, y0, "x = x0 + 0.1\ny = y0 - 0.1")
        assert printed_radius(path) == pytest.approx(at_zero, rel=2e-4)

    moved()


@given(
    OFFSETS,
    st.sampled_from(
        ["{x}^3 - 3*{x}", "{x}*({x} - sqrt(3))*({x} + sqrt(3))", "({x} + 1)^3 - 3*({x} + 1)^2 + 2"]
    ),
)
def test_every_algebraic_form_gives_the_same_numbers(tmp_path_factory, offset, form):
    path = tmp_path_factory.mktemp("forms") / "model.toml"
    written_out = "x^3 - 3*p*x^2 + (3*p^2 - 3)*x + 3*p - p^3"
    for text in (form.format(x="(x - p)"), written_out):
        path.write_text(f"[parameters]\np = {offset}\n[equations]\nx = {text}\n[equilibrium]\nx = p + 0.3")
        system = roaflow.load(path)
        assert (system.equilibrium.tolist(), system.residual) == ([float(offset)], 0)
        assert (system.field[0].exponents.tolist(), system.field[0].coefficients.tolist()) == (
            [[1], [3]],
            [-3, 1],
        )


def test_an_equilibrium_that_is_irrational_and_far_away_is_found_with_no_guess(model):
    system = roaflow.load(model("x = 2 - (x - 5e7)^3 - 0*x", ""))
    root = 2 ** (1 / 3)
    assert system.equilibrium == pytest.approx([5e7 + root], rel=1e-15)
    assert system.field[0].coefficients == pytest.approx([-3 * root**2, -3 * root, -1], rel=1e-15)


def test_a_repeated_root_is_not_taken_for_a_stable_one(model):
    with pytest.raises(roaflow.UnstableSystemError, match="not linearly stable"):
        roaflow.certify(model("x = -(x^2 - 2)^2", "", "[equilibrium]\nx = 1.5"))


def test_a_point_that_is_only_near_rest_for_its_large_terms_is_no_equilibrium(model):
    with pytest.raises(InputError, match="found no equilibrium"):
        roaflow.load(model("x = 1 + (x - 1e8)^4", "", "[equilibrium]\nx = 1e8"))
    with pytest.raises(InputError, match=r"residual 0\.5 at its equilibrium, which is more than rounding"):
        roaflow.certify(roaflow.QuadraticSystem([[-1]], [[[1]]], residual=0.5))


def test_sympy_is_expanded_exactly():
    p, p0 = sympy.symbols("p p0")
    system = roaflow.io.from_sympy([-(p - p0) + (p - p0) ** 5], [p], {p0: 98765.4}, equilibrium=[98765.5])
    assert 0.99 < roaflow.certify(system, QUICK).radius < 1


@pytest.mark.parametrize("n", [2, 20, 40])
def test_arrays_and_a_mass_matrix_are_shifted_exactly(n):
    """With whole numbers, the arrays of M (x - p)' = M (-(x - p) + (x - p)²) are exact."""
    p, identity = 2.0**22 + 1, np.eye(n)
    mass = 3 * identity + np.roll(identity, 1, axis=1)
    S = np.einsum("ij,jk->ijk", mass, identity)
    system = roaflow.io.from_arrays(
        -(1 + 2 * p) * mass,
        S,
        mass @ np.full(n, p + p * p),
        E=mass,
        equilibrium=np.full(n, p + 0.1),
        equation_axis=0,
    )
    assert system.equilibrium == pytest.approx(np.full(n, p), rel=1e-15)
    assert pytest.approx(-identity, abs=1e-7 if n > 32 else 0) == system.A


def test_a_range_with_an_open_end_keeps_its_corners_far_from_the_origin(model):
    equations = "x = -(x - p)/R + (x - p)^3\ny = -y/R"
    near, far = (
        roaflow.load(model(equations, f"R = '..4'\np = {p}", "[equilibrium]\nx = 'p'"))
        for p in (0, 31415926.5)
    )
    assert far.fingerprint == near.fingerprint
    assert 0.49 < roaflow.certify(far, QUICK).radius < 0.5


@pytest.mark.parametrize("offset", ["0", "2.9", "7e7/3"])
def test_a_total_is_held_about_any_equilibrium(model, offset):
    terms = f"p = {offset}\nf = -(x - p) + (x - p)^3/4\ng = -(y - p) + 0.3*(x - p)^2*(y - p)"
    path = model("x = f\ny = g\nz = -0.7*f - g", terms, "[equilibrium]\nx = p\ny = p\n[limits]\n|z| <= 0.5")
    result = roaflow.certify(path, QUICK)
    assert ("conserved totals" in result.message, "only to rounding" in result.message) == (True, False)
    assert result.radius == pytest.approx(0.5 * math.sqrt(2.49 / 1.49), rel=2e-3)


def test_machines_with_no_reference_angle_have_a_total_and_one_sine(model):
    path = model("a = 0.2 - sin(a - b)\nb = -0.2 - sin(b - a)", "")
    assert len(roaflow.load(path).written.calls) == 1
    certificate = roaflow.certify(path, QUICK).certificate
    true_radius = (math.pi - 2 * math.asin(0.2)) / math.sqrt(2)
    assert 0.95 * true_radius < certificate.radius < true_radius
    assert certificate.to_dict()["version"] == 7
    assert "a + b = 0" in repr(roaflow.verify(certificate.to_dict(), roaflow.load(path)))


@pytest.mark.parametrize("offset", [288.15, 6.5e7])
def test_a_trap_holds_the_true_solutions_far_from_the_origin(model, offset):
    path = model("T = 64*(T - p) - (T - p)^7", f"p = {offset}", "[equilibrium]\nT = 'p'")
    found = roaflow.trap(path)
    assert 2 <= found.bound - abs(found.centre[0] - offset) < 2.01
    assert roaflow.verify(found.certificate.to_dict(), roaflow.load(path)).matches_model


def test_a_slow_time_scale_is_waited_for_or_owned_up_to(model, monkeypatch):
    """The pair spins quickly, and grows slowly to the circle of radius 1."""
    path = model("x = 0.02*x*(1 - x^2 - y^2) - y\ny = 0.02*y*(1 - x^2 - y^2) + x", "")
    found = roaflow.trap(path)
    assert (found.is_settled, found.reached) == (True, pytest.approx(1, abs=1e-3))
    monkeypatch.setattr("roaflow.ode.simulate.long_runs._STEPS", (30, 30))
    assert re.search("not (yet )?settled", repr(roaflow.trap(path)))


def test_a_simulation_that_leaves_a_trap_is_an_error(model):
    found = roaflow.trap(model("x = x - x^3", ""))
    _require_trapped(found, np.array([[1.6], [0.9], [1.0]]), 1.6)
    for path in ([[1.6], [0.9], [1.1]], [[1.6], [1.3], [1.4]]):
        with pytest.raises(ProofError, match="leaves the region"):
            _require_trapped(found, np.array(path), 1.6)


def test_an_upper_bound_inside_a_proved_ball_is_an_error(tensor_result):
    upper = roaflow.UpperBound("escape", tensor_result.radius / 2, np.ones(4), "")
    point = Point({}, {"tensor": tensor_result}, upper)
    with pytest.warns(roaflow.RoaflowWarning, match="does not return"):
        point.withdraw_contradictions()
    assert (point.radius("tensor"), point.radius(None), point.results["tensor"].errored) == (None, None, True)


@pytest.mark.parametrize(
    ("equations", "parameters", "rest", "said"),
    [
        ("x = -x + (x + y)^3\ny = -y", "", "", r"equation for x .* its term '\(x \+ y\)\^3'"),
        ("x = -c*x + (x + y)^3\ny = -y", "c = [1, 2]", "", r"equation for x .* with c=2"),
        ("x = -sin(x) + (x + y)^3\ny = -y", "", "", r"equation for x .* its term '\(x \+ y\)\^3'"),
        ("x = -x\ny = -y", "", "[limits]\n(x + y)^2 <= 1", r"the limit .* its term '\(x \+ y\)\^2 - 1'"),
    ],
)
def test_a_wrong_expansion_is_caught_by_reading_back(model, monkeypatch, equations, parameters, rest, said):
    path = model(equations, parameters, rest)
    monkeypatch.setattr(
        expansion, "product", lambda *pair: terms.scaled(terms.product(*pair), 1 - terms.ONE / 10**8)
    )
    with pytest.raises(ProofError, match=said):
        roaflow.certify(path, QUICK)


def test_a_wrong_expansion_is_caught_in_a_trap_a_global_proof_and_a_base_flow(model, monkeypatch, tmp_path):
    monkeypatch.setattr(
        expansion, "product", lambda *pair: terms.scaled(terms.product(*pair), 1 - terms.ONE / 10**8)
    )
    with pytest.raises(ProofError, match="equation for x"):
        roaflow.trap(model("x = x - (x + 1)^3", ""))
    with pytest.raises(ProofError, match="equation for x"):
        roaflow.certify(model("x = -x - 1e-9*(x + 1)^2*x", ""), QUICK)
    (tmp_path / "flow.toml").write_text('[channel]\nU = "(1 - y)*(1 + y)"\nRe = 20')
    with pytest.raises(ProofError, match="base flow"):
        roaflow.certify(tmp_path / "flow.toml", "energy")


def test_a_range_that_is_wrongly_taken_for_affine_is_caught_between_its_corners(model, monkeypatch):
    monkeypatch.setattr("roaflow.ode.read.equations.powers.Dependence.require_affine", lambda *given: None)
    with pytest.raises(ProofError, match=r"with c=0\.\d+.* its term 'x\^2/\(0.1 \+ c\^2\)'"):
        roaflow.certify(model("x = -x + x^2/(0.1 + c^2)", "c = [-1, 1]"), "tensor")


def test_a_parameter_that_is_equal_at_the_corners_is_not_a_constant(model):
    class Bowl(roaflow.Model):
        name, parameters, affine_in = "bowl", {"c": 1.0, "top": 1.5}, {"c": 1}

        def resolve(self, overrides):
            return {"c": (c := overrides.get("c", 1.0)), "top": 0.5 + c * c}

        def build(self, parameters):
            return roaflow.QuadraticSystem([[parameters["c"] - 3]], [[[1]]], ["x"])

    for source in (Bowl(), model("x = (c - 3)*x + x^2", "c = 1\ntop = '0.5 + c^2'")):
        assert "top" not in roaflow.load(source, c=(-1, 1)).label
        with pytest.raises(InputError, match="cannot use top, which depends on a range"):
            roaflow.load(source, c=(-1, 1), limits="x <= top")


STORED = sorted((FIXTURES / "models-0.4").glob("*.json"))


@pytest.mark.parametrize("stored", STORED, ids=lambda each: each.stem)
def test_a_certificate_of_release_0_4_passes_against_its_model_if_it_was_right(stored):
    assert invoke("verify", stored).exit_code == 0
    done = invoke("verify", stored, "--model", stored.with_suffix(".toml"))
    if stored.stem.startswith("right"):
        assert (done.exit_code, "matches" in done.stdout) == (0, True), done.stderr
    else:
        assert (done.exit_code > 0, done.stdout) == (True, "")
        assert re.search("as written|depends on a range|for the model's own", done.stderr)


@pytest.mark.parametrize("name", ["rolls", "sines", "quotient", "warm", "trap"])
def test_another_model_does_not_pass_for_rounding(tmp_path, name):
    stored = FIXTURES / "models-0.4" / f"right-{name}.json"
    text = re.sub(r"(0\.7|7\.3|0\.3)\b", r"\g<1>0001", stored.with_suffix(".toml").read_text(), count=1)
    (tmp_path / "model.toml").write_text(text)
    assert invoke("verify", stored, "--model", tmp_path / "model.toml").exit_code == 1


def test_a_threshold_holds_for_its_model_whatever_limits_that_has(model, tmp_path):
    path = model("x = (a - 3)*x - x^3", "a = 1", "[limits]\nx <= a")
    assert invoke("threshold", path, "a", "--out", tmp_path / "proof.json").exit_code == 0
    text = invoke("export", tmp_path / "proof.json", "--to", "latex", "--model", path).stdout
    assert "play no part in a threshold" in text


@pytest.mark.parametrize(("name", "said"), [("origin", "obeys (p - 86400.1)^2 ≤ 1"), ("leaf", "a + b = 0")])
def test_format_7_opens(name, said):
    stored = FIXTURES / "certificates-7" / f"{name}.json"
    for model in ([], ["--model", stored.with_suffix(".toml")]):
        assert said in invoke("verify", stored, *model).stdout
        assert invoke("export", stored, "--to", "latex", *model).exit_code == 0
    with pytest.raises(roaflow.CertificateError, match="format 6"):
        roaflow.verify(roaflow.Certificate.load(stored).to_dict() | {"version": 6})
