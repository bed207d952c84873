"""Limits on the states: how they are read, the radii, and each command."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roaflow
from helpers.common import TOO_MANY_FOR_BOXES, Claims, invoke, strict_json
from reference import LIMITED, dense_system

SHEAR = "x = -x + 10*y - x*y\ny = -2*y + x^2/10"


def texts(system):
    return [each.formula(system.model_states) for each in system.limits]


@pytest.mark.parametrize("name", ["van-der-pol", "shear"])
def test_the_default_reaches_the_true_radius(name, model):
    equations, rest, truth = LIMITED[name]
    result = roaflow.certify(model(equations, "", rest))
    assert 0.98 * truth < result.radius < truth
    assert all(each["binds"] for each in result.to_dict()["limits"])


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("x <= 1", ["x ≤ 1"]),
        ("-2 <= y <= 2", ["y ≥ -2", "y ≤ 2"]),
        ("c > x + y ≥ −c/4", ["x + y ≥ -0.5", "x + y ≤ 2"]),
        ("abs(x - y) < 0.1", ["x - y ≤ 0.1", "x - y ≥ -0.1"]),
        ("|y| <= 1 + x^2", ["y - x^2 ≤ 1", "y + x^2 ≥ -1"]),
    ],
)
def test_a_limit_is_read_as_people_type_it(model, text, read):
    assert texts(roaflow.load(model(SHEAR, "c = 2"), limits=text)) == read


def test_a_file_and_the_caller_both_give_limits(model):
    path = model(SHEAR, "c = 2", '[limits]\nstall = "x <= c"\n-1 <= y <= 1\nfloor = x >= -3')
    system = roaflow.load(path, c=4, limits=["x <= 4", "y <= 9"])
    assert texts(system) == ["x ≤ 4", "y ≥ -1", "y ≤ 1", "x ≥ -3", "y ≤ 9"]
    assert [each.name for each in system.limits] == ["stall", "", "", "floor", ""]
    assert "x ≤ 2 (stall)" in invoke("show", path).stdout


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 1", "must be an inequality"),
        ("0 <= x >= 1", "point one way"),
        ("z <= 1", "'z'"),
        ("1 <= 2", "does not depend on the states"),
        ("sin(x) <= 0.5", "not a polynomial"),
        ("abs(x)*abs(y) <= 1", "not a polynomial"),
        ("x, y <= 1", "needs a sign of its own"),
        ("x <= 0,5", "decimals with a point"),
        ("x <= 5 % of c", "write a percentage as a decimal"),
        ("x <= 5 % y", "could be a remainder"),
        ("abs(x) >= -1", "not a polynomial"),
        ("x <= c", "a parameter that is a range"),
        ("x <= -1", "the equilibrium breaks the limit x ≤ -1"),
        ("y >= 0", "the equilibrium touches the limit y ≥ 0"),
    ],
)
def test_a_bad_limit_is_refused_by_name(model, text, cause):
    done = invoke("certify", model(f"x = -c*x + y^2\ny = -y\n{TOO_MANY_FOR_BOXES}"), "--limit", text)
    assert (done.exit_code, cause in done.stderr) == (2, True), done.stderr


def test_limits_are_in_the_models_own_states(model):
    shifted = roaflow.certify(
        model("x = -(x - 3) + (x - 3)^2", "", "[equilibrium]\nx = 3"), "tensor", limits="x >= 2.75"
    )
    epidemic = model("S = -0.5*S*I + 0.2*R\nI = 0.5*S*I - I\nR = I - 0.2*R", "", "[equilibrium]\nS = 1")
    held = roaflow.certify(epidemic, "tensor", limits="S >= 0.9")
    assert shifted.radius == pytest.approx(0.25, rel=1e-3)
    assert 0.03 < held.radius <= 0.1 * 1.5**0.5
    assert not held.contains([0.899, 0.05, 0.051], absolute=True)


def test_the_search_shapes_V_where_another_method_is_only_cut(model):
    system = roaflow.load(model(SHEAR, ""), limits=["x <= 1", "y <= 50"])
    cut, shaped = (roaflow.certify(system, each) for each in (Claims(np.diag([1e-3, 0.1])), "sos"))
    assert cut.P[0, 0] == pytest.approx(1, rel=1e-3)
    assert shaped.radius > 2.5 * cut.radius
    assert [each["binds"] for each in shaped.limits] == [True, False]
    assert "x ≤ 1, which binds; y ≤ 50\n" in repr(shaped)


@pytest.mark.parametrize("method", ["energy", "tensor", "kalur-b", "polynomial:degree=4"])
def test_a_global_proof_gives_way_to_the_radius_that_obeys_the_limit(method):
    result = roaflow.certify(roaflow.load("wkh", Re=1), method, limits="u^2 + v^2 <= 4")
    assert (result.status, result.radius) == ("verified", pytest.approx(2, rel=0.01))


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from(["tensor", "sos", "polynomial:degree=4"]), st.integers(1, 4))
def test_solutions_from_the_edge_of_the_ball_return_and_obey_every_limit(seed, method, power):
    random, bare = np.random.default_rng(seed), dense_system(2 + seed % 2, seed)
    size = 0.5 * roaflow.certify(bare, "tensor").radius
    system = roaflow.load(
        bare, limits=[f"x1^{power} + x2*{size ** (power - 1)} <= {size**power}", f"x2 >= -{size}"]
    )
    result = roaflow.certify(system, method)
    for way in random.normal(size=(4, system.n)):
        states = roaflow.simulate(system, result.radius * way / system.norm(way), 15 / system.decay_rate)[1]
        assert max(each.polynomial(states).max() for each in system.limits) < 0
        assert system.norm(states[-1]) < 1e-3 * result.radius


def test_limits_go_through_a_range_verify_and_export(tmp_path):
    proof, limit = tmp_path / "proof.json", ("--limit", "u <= 0.05")
    done = invoke("certify", "wkh", "-p", "Re=..10", *limit, "--method", "sos", "--json", "--out", proof)
    assert strict_json(done.stdout)["limits"] == [{"name": "", "limit": "u ≤ 0.05", "binds": True}]
    for options in ([], ["--model", "wkh"], ["--model", "wkh", *limit]):
        assert "it obeys u ≤ 0.05" in invoke("verify", proof, *options).stdout
    stricter = invoke("verify", proof, "--model", "wkh", "--limit", "u <= 0.04")
    assert (stricter.exit_code, "does not have the limit u ≤ 0.04" in stricter.stderr) == (1, True)
    assert r"\le 0.05$" in invoke("export", proof, "--to", "latex", "--model", "wkh").stdout
    assert "it obeys u <= 0.05" in invoke("export", proof, "--to", "python").stdout.replace("\n#    ", "")


def test_a_start_that_lacks_the_limits_is_cut_to_them(sos_result):
    result = roaflow.certify("wkh", "tensor", limits="u <= 0.02", start=sos_result)
    assert texts(result.certificate.system) == ["u ≤ 0.02"]
    assert result.radius < 0.02 < sos_result.radius


def test_a_solution_that_breaks_a_limit_bounds_the_radius(model):
    found = roaflow.upper_bound(model(SHEAR, ""), limits="x <= 1", starts=8)
    assert (found.is_bound, found.message) == (True, "its trajectory breaks the limit x ≤ 1")
    assert found.radius == pytest.approx(0.3942, rel=1e-3)


def test_a_study_keeps_its_limits_and_draws_them(model, tmp_path):
    path = model(SHEAR.replace("10*y", "c*y"), "c = 10")
    roaflow.compare(path, ["tensor"], c=[10], limits="x <= 1", upper=False, out=tmp_path / "study", jobs=1)
    study = roaflow.Study.open(tmp_path / "study")
    assert "limits: x ≤ 1" in str(study)
    assert " x ≤ 1" in [line.get_label() for line in study.plot("slice").axes[0].lines]


def test_a_claim_that_has_no_place_for_limits_says_so(model):
    path = model("x = -x + c*y\ny = -y", "c = 1", "[limits]\nx <= 1")
    for message in (roaflow.threshold(path, "c", "energy").result.message, roaflow.trap(path).message):
        assert "the limits on the states play no part" in message
    with pytest.raises(roaflow.InputError, match="a limit on the states takes only"):
        roaflow.certify("couette-pde", limits="y <= 1")


@pytest.mark.parametrize("method", ["auto", "tensor", "boxes:degree=2:rounds=3"])
@pytest.mark.parametrize(
    ("equations", "limit", "distance"),
    [
        ("x = -x", "(x + 0.3)^2 > 0", 0.3),
        ("x = -x + x^2", "(x - 0.7)^2 >= 1e-22", 0.7),
        ("x = -x\ny = -y + x*y", "(x - 0.3)^2 + (y - 0.4)^2 > 0", 0.5),
        ("x = -x\ny = -2*y", "(x - y - 0.1)^2 > 0", 0.1 / 2**0.5),
    ],
)
def test_a_limit_that_keeps_out_only_a_point_or_a_line_binds(model, equations, limit, distance, method):
    result = roaflow.certify(model(equations, ""), method, limits=limit)
    assert (result.errored, 0.9 * distance < result.radius < distance) == (False, True)
