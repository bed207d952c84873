"""Any equations of a few states: from a file, through the search and the proof, to each command."""

import dataclasses
import itertools
import shutil
import subprocess
import time

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import roaflow
from helpers.common import FIXTURES, invoke, strict_json
from reference import GENERAL, cubic_system
from roaflow import Candidate, PolynomialFunction
from roaflow.core.parts.fitting import at_level
from roaflow.ode.prove.boxes.framing import boxed
from roaflow.ode.prove.boxes.prover import BoxEvidence
from roaflow.ode.prove.boxes.subdividing import prove_radius
from roaflow.ode.read.as_written import as_written
from roaflow.ode.read.exact import graphs
from roaflow.ode.words.obstacles import describe_room
from roaflow_boxes.growing import Growth, SampledLevel
from roaflow_boxes.method import BoxMethod
from roaflow_boxes.misses import least_misses
from roaflow_boxes.shape import FittedShape

QUICK = "boxes:degree=2:rounds=4"
STORED = FIXTURES / "certificates-9"
SATURATED = "x = y\ny = x/2 + sat(-2*x - 2*y)"  # another equilibrium lies at (2, 0)


class Brings(roaflow.Method):
    max_degree, takes_graphs, takes_ranges = np.inf, True, True

    def __init__(self, V):
        self.V = V

    def propose(self, system, run):
        return Candidate(self.V)


@pytest.mark.parametrize(
    ("equations", "rest", "truth"),
    [
        ("x = x/2 + clip(-3*x, -1, 1)", "", 2),
        ("x = -x + max(x - 1, 0, -x - 3)*3", "", 1.5),
        ("x = -x + 2*(sign(x - 0.7) + 1)", "", 0.7),
        ("x = -tanh(sinh(x)) * (1 - x^8)", "", 1),
        ("x = 1 - x^x", "[equilibrium]\nx = 1.2", 1),
        ("x = 0.2^1.7 - x^1.7", "[equilibrium]\nx = 1", 0.2),
        ("x = sat(1e7 - x) + (x - 1e7)^5", "[equilibrium]\nx = 10000000.1", 1),
        ("x = -sat(1e6*x) + 1e12*x^2", "", 1e-6),
        ("x = -sin(x)", "[limits]\nexp(x) <= 2", np.log(2)),
        ("x = -x", "[limits]\nabs(x - 1) >= 0.25", 0.75),
    ],
)
def test_the_radius_of_one_state_is_nearly_the_true_one(model, equations, rest, truth):
    result = roaflow.certify(path := model(equations, "", rest), "boxes:degree=2:rounds=8")
    assert (result.status, 0.96 * truth < result.radius < truth) == ("verified", True), result
    assert roaflow.verify(result.certificate, roaflow.load(path)).matches_model


@pytest.mark.parametrize("name", ["steep switch", "belt"])
def test_true_solutions_return_from_the_edge_of_the_ball_and_keep_within_the_peak(name, tmp_path):
    (tmp_path / "model.toml").write_text(GENERAL[name].text)
    result = roaflow.certify(system := roaflow.load(tmp_path / "model.toml"), "boxes:degree=4")
    assert GENERAL[name].least < result.radius < GENERAL[name].truth
    for angle in np.linspace(0, 2 * np.pi, 9)[1:]:
        start = result.radius * np.array([np.cos(angle), np.sin(angle)])
        assert result.contains(start)
        path = solve_ivp(lambda _, x: system.rhs(x), (0, 9 / system.decay_rate), start, rtol=1e-5).y.T
        assert system.norm(path).max() <= result.peak
        assert system.norm(path[-1]) < 0.05 * result.radius
    assert not result.contains([50 * result.peak, 0])


def test_auto_takes_boxes_where_the_other_proof_refuses_or_proves_little(model, monkeypatch):
    monkeypatch.setattr("roaflow_boxes.method._DEGREES", {})
    many = model("x = -sin(x) + sin(2*x)/8 + sin(3*x)/9 + sin(4*x)/17 - sin(5*x)/9", "")
    assert roaflow.certify(many).chose == "boxes"
    assert roaflow.certify(model(SATURATED, "")).chose == "boxes"
    assert roaflow.certify(model("x = -sin(x)", "")).chose == "polynomial"
    assert "or more rounds" in roaflow.certify(STORED / "jump.toml", f"mine={QUICK}").advice
    monkeypatch.setattr(
        "roaflow_sos.PolynomialMethod.propose", lambda *_: Candidate(PolynomialFunction([[2]], [100.0]))
    )
    better = roaflow.certify(model("x = -sin(x)", ""))
    assert (better.chose, better.radius > 3) == ("boxes", True)
    assert (
        "4 times as far returned too; the method 'boxes'"
        in roaflow.certify(model("x = -sin(x)", ""), "polynomial").advice
    )


def test_a_model_that_never_fails_gets_a_large_ball(model):
    assert roaflow.certify(model("x = -sat(x)", ""), QUICK).radius > 30


def test_a_V_that_the_user_brings_is_proved_as_far_as_it_falls_with_the_state_where_it_fails(model):
    path = model("x = x/2 + sat(-3*x)", "")
    right, wrong = (roaflow.certify(path, Brings([[1 / size**2]])) for size in (1.9, 4))
    assert (right.radius, right.message) == (pytest.approx(1.9, rel=2e-3), "")
    assert (wrong.status, wrong.radius) == ("verified", pytest.approx(1.99, abs=0.01))
    assert abs(wrong.counterexample[0]) == pytest.approx(2.01, abs=0.01)
    assert "V is proved to fall up to the level 0.24" in wrong.message


def test_a_range_need_not_be_affine_and_goes_with_a_limit_and_an_equilibrium_far_from_0(model, tmp_path):
    rest = "[equilibrium]\nx = 5000\n[limits]\nlow = x >= 4999.1"
    path = model("x = (5000 - x) + d*(x - 5000)^2", "c = [0, 3]\nd = 1 + sin(c)", rest)
    done = invoke("certify", path, "--method", QUICK, "--out", tmp_path / "proof.json", "--json")
    found = strict_json(done.stdout)
    assert (0.48 < found["radius"] < 0.5, found["ranges"], found["parameters"]) == (True, {"c": [0, 3]}, {})
    assert found["limits"] == [{"name": "low", "limit": "4999.1 ≤ x", "binds": False}]
    stated = invoke("verify", tmp_path / "proof.json", "--model", path).stdout
    for words in (
        "every positive c up to 3",
        "obeys 4999.1 ≤ x",
        "x' = 5000 - x + (1 + sin(c))*(x - 5000)^2",
        "matches",
    ):
        assert words in stated
    for other in (["-p", "c=0..4"], ["-p", "d=2"], ["--limit", "x <= 6000"]):
        assert invoke("verify", tmp_path / "proof.json", "--model", path, *other).exit_code == 1


def test_conserved_totals_are_held_with_a_limit_that_is_no_polynomial(model):
    path = model(
        "a = b - 2*a\nb = 2*a - b", "", "[equilibrium]\na = 100\nb = 200\n[limits]\nlog(b/200) <= 0.01"
    )
    result = roaflow.certify(path, QUICK)
    assert result.radius == pytest.approx(0.99 * 2**0.5 * 200 * np.expm1(0.01), rel=0.01)
    assert (result.contains([-1, 1]), result.contains([1, 1]), result.limits[0]["binds"]) == (
        True,
        False,
        True,
    )
    assert "same conserved totals" in repr(roaflow.verify(result.certificate, roaflow.load(path)))


def test_a_built_in_model_and_sympy_are_taken_too():
    result = roaflow.certify("wkh", QUICK)
    assert 0 < result.radius < 0.04793
    assert "rounded to float64" in repr(roaflow.verify(result.certificate, roaflow.load("wkh")))
    with pytest.raises(roaflow.ProofError, match="the certificate has u' = "):
        roaflow.verify(result.certificate, roaflow.load("wkh", Re=11))
    x = sympy.Symbol("x")
    system = roaflow.io.from_sympy([x / 2 - sympy.Max(-1, sympy.Min(1, 3 * x))], [x], states=["heat"])
    assert 1.9 < roaflow.certify(system, "boxes:degree=2").radius < 2


@pytest.mark.parametrize(
    ("equations", "parameters", "method", "cause"),
    [
        ("x = -x + abs(sin(x))", "", "auto", "abs\\(sin\\(x\\)\\)' is not smooth at the equilibrium"),
        ("x = -x + max(x, 0)/2", "", "auto", "is not smooth at the equilibrium"),
        ("x = -x - sign(x)", "", "auto", "is not smooth at the equilibrium"),
        ("x = 2 + sat(x)", "", "auto", "found no equilibrium.*use trap"),
        ("x = -log(sat(x))", "", "auto", "under \\[equilibrium\\], give a state"),
        ("x = sat(x)", "", "auto", "linearly unstable"),
        ("x = clip(x, 1)", "", "auto", "clip takes 3 arguments"),
        ("x = max(x, 0,5)", "", "auto", "decimals with a point"),
        ("x = -sat(0,5*x)", "", "auto", "decimals with a point"),
        ("x = c - sat(x)", "c = [0.1, 0.2]", "auto", "equilibrium moves with it; to bound .* use trap"),
        ("x = c - x", "c = [0.1, 0.2]", "auto", "equilibrium moves with it.* use trap"),
        ("x = -c*sat(x)", "c = '1..inf'", "auto", "needs a high end"),
        ("x = -sat(x)/c", "c = '..2'", "auto", "a range must hold its ends"),
        ("x = -sat(x)", "", "polynomial", "use the method 'boxes'"),
        ("x = -sat(x)", "", "boxes:degree=3", "an even one"),
        ("x = -sat(x)", "", "boxes:degree=18", "degree up to 16"),
        (
            "\n".join(f"x{i} = -sat(x{i})" for i in range(9)),
            "",
            "auto",
            "up to 8 states.* has 9.* would take",
        ),
        ("\n".join(f"x{i} = -sat(x{i})" for i in range(13)), "", "auto", "may have up to 12 states"),
    ],
)
def test_what_cannot_be_proved_is_refused_with_the_cause(model, equations, parameters, method, cause):
    with pytest.raises(roaflow.InputError, match=cause):
        roaflow.certify(model(equations, parameters), method)


def test_a_wrong_graph_is_caught_by_reading_back(model, monkeypatch):
    plainer = graphs._in_plainer_terms
    monkeypatch.setattr(
        graphs,
        "_in_plainer_terms",
        lambda tree: ("sat", tree[1], 2) if tree[0] == "sat" and len(tree) == 2 else plainer(tree),
    )
    with pytest.raises(roaflow.ProofError, match=r"lack the value of 'x/2 \+ sat"):
        roaflow.certify(model("x = x/2 + sat(-3*x)", ""), QUICK)


def test_a_budget_keeps_the_best_so_far(model, monkeypatch):
    def stop(text, _):
        if "degree 4" in text:
            raise KeyboardInterrupt

    result = roaflow.certify(model(SATURATED, ""), "boxes:rounds=3", progress=stop)
    assert (result.status, result.interrupted, result.V.degree) == ("verified", True, 2)


def test_show_upper_bound_and_compare_take_such_equations(model, tmp_path):
    path = model(SATURATED, "", "[limits]\nexp(y) <= 20")
    shown = strict_json(invoke("show", path, "--json").stdout)
    assert (shown["equations"]["y"], shown["limits"]) == (
        "x*0.5 + min(max(-2*x - 2*y, -1), 1)",
        ["exp(y) ≤ 20"],
    )
    study = roaflow.compare(path, QUICK, out=tmp_path / "study", jobs=1)
    (point,) = roaflow.Study.open(tmp_path / "study").points
    # The stable manifold of (2, 0) is the line y = (2 - x)/√2.
    assert point.upper.radius == pytest.approx(2 / 3**0.5, rel=0.01)
    assert 0.8 < study.results[0].radius < point.upper.radius
    assert (tmp_path / "study" / "slice.png").exists()
    broken = roaflow.upper_bound(model("x = -sat(x)", "", "[limits]\nexp(x) <= 2"))
    assert (broken.radius, "breaks the limit" in broken.message) == (pytest.approx(np.log(2), rel=0.01), True)


@pytest.mark.parametrize("name", sorted(each.stem for each in STORED.glob("*.json")))
def test_a_stored_proof_matches_its_model_and_exports_its_V(name):
    assert "matches" in invoke("verify", STORED / f"{name}.json", "--model", STORED / f"{name}.toml").stdout
    proof, module = roaflow.Certificate.load(STORED / f"{name}.json"), {}
    exec(text := roaflow.export(proof, "python"), module)
    x, level = (
        np.full(len(proof.V.T), proof.radius / 3),
        1 if proof.system.has_equilibrium else proof.witness.inner,
    )
    assert module["V"](module["EQUILIBRIUM"] + x) == pytest.approx(proof.V(x) / level)
    assert "is infinite outside its box" in text


@pytest.mark.exports
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_theorems_set_cleanly_in_two_columns(tmp_path):
    theorems = "".join(
        invoke("export", each, "--to", "latex", *model).stdout
        for each in sorted(STORED.glob("*.json"))
        for model in ([], ["--model", each.with_suffix(".toml")])
    )
    for words in (
        r"\mathrm{max}(",
        "every value between",
        "constant or changing with time",
        "from some time on",
    ):
        assert words in theorems
    (tmp_path / "page.tex").write_text(
        rf"\documentclass[twocolumn]{{article}}\begin{{document}}{theorems}\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, "Overfull" in done.stdout) == (0, False), done.stdout


def test_trap_says_how_large_a_disturbance_a_saturated_loop_stands(model):
    found = roaflow.trap(model("x = x/4 + sat(-2*x) + push", "push = [-0.35, 0.35]"))
    assert (found.status, 0.2 < found.bound < 0.23, found.bound < found.radius < 2.6) == (
        "verified",
        True,
        True,
    )
    assert "every push from -0.35 to 0.35, even one that changes with time" in found.message
    assert found.reached == pytest.approx(0.2, rel=0.02)
    assert roaflow.trap(model("x = x/4 + sat(-2*x) + push", "push = [-1.1, 1.1]")).status == "failed"


def test_trap_takes_a_cycle_that_no_quadratic_form_traps(model, monkeypatch):
    monkeypatch.setattr("roaflow_boxes.method._TRAP_DEGREES", {2: 6})
    monkeypatch.setattr("roaflow_boxes.method._FILLING_DEGREES", {2: 6})
    found = roaflow.trap(path := model("x = y\ny = (1 - x^2)*y/2 - x", ""))
    assert (found.status, found.reached < found.bound < 1.5 * found.reached) == ("verified", True)
    assert roaflow.verify(found.certificate, roaflow.load(path)).matches_model


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.integers(2, 3))
def test_boxes_confirm_what_the_exact_checker_accepted(seed, n):
    proof = roaflow.certify(system := cubic_system(n, seed), "polynomial:degree=4:rounds=4").certificate
    if not proof.is_global:
        found = prove_radius(as_written(system), boxed(at_level(proof.V, 0.98), system.A))
        assert (found.level, found.failure) == (1, None)
        assert roaflow.verify(found.certificate, system).radius > 0.97 * proof.radius


@pytest.mark.parametrize("method", [QUICK, Brings(PolynomialFunction([[2]], [1.0]))], ids=["ours", "own V"])
def test_a_set_that_takes_too_many_boxes_gives_way_to_a_smaller_one_and_says_so(method, model, monkeypatch):
    sizes = []

    def picky(system, V, *options):
        sizes.append(V.T[0, 0])
        return prove_radius(system, V, *options, budget=1 if len(sizes) == 1 else 10**4)

    monkeypatch.setattr("roaflow.ode.prove.boxes.prover.prove_radius", picky)
    monkeypatch.setattr("roaflow_boxes.method._FEW_SIDES", 0)  # or a stretched V is proved first
    result = roaflow.certify(model("x = x/2 + sat(-3*x)", ""), method)
    assert (result.status, abs(sizes[1] / sizes[0])) == ("verified", pytest.approx(0.3**0.5))
    cause = "on a larger set the proof needs more than 1 boxes"
    if method is QUICK:
        assert (result.advice, result.message) == (f"V seems to fall further out, but {cause}", "")
    else:
        assert f"of the claimed radius could be proved; {cause}" in result.message


def test_the_command_trap_takes_a_method(model, tmp_path):
    path, proof = model("x = 1 - x - x^3", ""), tmp_path / "proof.json"
    assert invoke("trap", path, "--method", QUICK, "--out", proof).exit_code == 0
    assert strict_json(proof.read_text())["witness"]["kind"] == "boxes"
    refused = invoke("trap", path, "--method", "tensor")
    assert (refused.exit_code, "tensor" in refused.stderr) == (2, True)


def test_a_v_is_fitted_again_where_the_proof_finds_what_the_samples_missed(model, monkeypatch):
    system = model("x = -x + 2*y^2 + x^3\ny = -y + x*y/4", "")
    monkeypatch.setattr(
        Growth, "first", lambda _: SampledLevel(10.0, 1.0, FittedShape.round(np.diag([1.0, 4.0])))
    )
    monkeypatch.setattr("roaflow_boxes.method.all_return", lambda *_: False)  # no fit to the basin steps in
    mended = roaflow.certify(system, "boxes:degree=2:rounds=1").radius
    monkeypatch.setattr("roaflow_boxes.method._REPAIRS", 0)
    assert mended > 1.05 * roaflow.certify(system, "boxes:degree=2:rounds=1").radius


def test_a_v_that_rises_only_in_a_thin_cone_near_the_equilibrium_promises_nothing(model, monkeypatch):
    growth = Growth(as_written(roaflow.load(model("x = -x + 2.01*y\ny = -sat(y)", ""))), lambda: None)
    monkeypatch.setattr(growth, "_around", lambda *_: np.array([[0.5, 0.0]]))
    monkeypatch.setattr("roaflow_boxes.growing.climbed", lambda points, *_: points)
    assert growth.trial(FittedShape.round(np.eye(2) / 2)).radius == 0
    assert growth.trial(FittedShape.round(np.diag([0.5, 0.25]))).radius > 0.2


def test_a_round_that_makes_v_negative_is_taken_back(model, monkeypatch):
    growth, starts = Growth(as_written(roaflow.load(model(SATURATED, ""))), lambda: None), []
    sound = growth.first().shape.raised(4)

    def spoiling(shape, *_):
        starts.append(shape)
        return dataclasses.replace(shape, coefficients=shape.coefficients - 0.5 * (shape.degrees == 4))

    monkeypatch.setattr(growth, "_stepped", spoiling)
    assert [each.level < 0 for each in growth.rounds(sound, 2)] == [True, True]
    assert starts[1] is sound


def test_a_side_that_v_cancels_out_of_the_bound_is_still_halved(model):
    system = as_written(roaflow.load(model("x = -x + 2*y^2 + x^3\ny = -y + x*y/4", "")))
    found = prove_radius(
        system, boxed(PolynomialFunction([[2, 0], [0, 2]], [0.25, 0.25]), system.A), budget=5000
    )
    assert 0.8 < found.certificate.radius < 1  # V rises past x = 1


@pytest.mark.parametrize("size", [1e-4, 1.0, 3e3])
def test_a_band_that_samples_miss_still_bounds_the_set(model, size):
    """The rate touches 0 at x = size, and is nearly linear again further out."""
    path = model("x = -x + 2*s*x^2/(s^2 + x^2)", f"s = {size}")
    assert 0.98 * size < roaflow.certify(path, "boxes:degree=2").radius < size


def test_a_V_whose_set_is_far_too_large_is_proved_on_a_tiny_part_of_it(model):
    path = model("x = -x + sat(x^2, 3)", "")
    assert 0.99 < roaflow.certify(path, Brings(PolynomialFunction([[2]], [1e-9]))).radius < 1


@pytest.mark.parametrize(("offset", "root"), [("0.291312612", 4.5159e-10), ("0.29131261245159", 9.058e-16)])
def test_a_constant_that_cancels_inside_a_function_leaves_a_simple_root(model, offset, root):
    system = roaflow.load(model(f"x = -x + tanh(tanh(0.3 + 1e-9*x) - {offset})", ""))
    assert system.equilibrium.item() == pytest.approx(root, rel=1e-3)


def test_the_advice_names_a_degree_above_the_one_that_was_reached(model):
    system = roaflow.load(model("x = -sat(x)", ""))
    V = boxed(PolynomialFunction([[2], [8]], [1.0, 1.0]))
    candidate = Candidate(V, evidence=BoxEvidence(prove_radius(system, V).certificate))
    assert "boxes:degree=10:" in describe_room(system, 0.8, candidate)


def test_a_budget_of_seconds_leaves_time_for_the_proof(model, monkeypatch):
    """The clock ticks only when it is read, so nothing here is timed."""
    ticks = itertools.count()
    monkeypatch.setattr(time, "perf_counter", lambda: 0.25 * next(ticks))
    result = roaflow.certify(model(SATURATED, ""), "boxes:rounds=200", max_seconds=40)
    assert (result.status, result.message) == ("verified", "stopped at the budget of 40 seconds")
    assert result.seconds < 44


def test_polynomial_starts_afresh_when_auto_tries_it_after_boxes(model, monkeypatch):
    seen = []

    def propose(self, system, run):
        seen.append(run.radius)
        raise roaflow.NoCandidate("nothing")

    monkeypatch.setattr("roaflow_sos.methods.PolynomialMethod.propose", propose)
    monkeypatch.setattr("roaflow_sos.methods.all_return", lambda *_: True)
    result = roaflow.certify(model("x = -sin(x)", ""))
    assert (seen, result.chose, result.status) == ([0], "boxes", "verified")


def test_a_fit_survives_a_row_so_long_that_it_rounds_the_penalty_away():
    rows = np.array([[1e12, 1e12], [-1e12, -1e12], [-1.0, 0]])
    found = least_misses(rows, np.array([0, 0, -1.0]), 0.03, np.zeros(2), np.zeros(2), lambda: None)
    assert np.isfinite(found).all()


def test_a_fit_that_claims_more_than_its_proof_is_not_left_in_the_history(model, monkeypatch):
    fit = BoxMethod._fit

    def boastful(self, system, growth, degrees, bests, run):
        fit(self, system, growth, degrees, bests, run)
        run.record(np.array([[0.01]]))

    monkeypatch.setattr(BoxMethod, "_fit", boastful)
    result = roaflow.certify(model("x = -x + x^3", ""), "boxes:degree=2")
    assert [each.radius for each in result.history] == [pytest.approx(result.radius)]


def test_no_proof_is_offered_whose_trees_together_are_more_than_a_certificate_holds(model, monkeypatch):
    system = as_written(roaflow.load(model("x = -x", "", "[limits]\nexp(x) <= 2\nexp(-x) <= 2")))
    V = boxed(PolynomialFunction([[2]], [1.0]))
    sizes = list(map(len, prove_radius(system, V).certificate.witness.trees))
    monkeypatch.setattr("roaflow.ode.prove.boxes.subdividing.MAX_BOXES", sum(sizes) - 1)
    with pytest.raises(roaflow.NoCandidate, match="boxes that a certificate holds"):
        prove_radius(system, V)


THREE_RANGES = "a = [-1, 1]\nb = [-1, 1]\nc = [-1, 1]"


@pytest.mark.parametrize(("term", "size"), [("2*(1 + sign(x - 0.6))", 1), ("1e-6*x^2/(0.6 - x)", 500)])
def test_ranges_are_not_halved_in_vain_beside_a_jump_or_a_pole(model, term, size):
    system = as_written(roaflow.load(model(f"x = -x*(4 + a + b + c) + {term}", THREE_RANGES)))
    V = boxed(PolynomialFunction([[2]], [size**-2.0]))
    assert 0.595 < prove_radius(system, V, budget=50_000).certificate.radius < 0.6


def test_ranges_are_halved_where_only_their_product_counts(model):
    system = as_written(roaflow.load(model("x = -x + a*b*c*(1 - a*a)*sin(x)\ny = -y", THREE_RANGES)))
    V = boxed(PolynomialFunction([[2, 0], [0, 2]], [1.0, 1.0]))
    assert prove_radius(system, V, budget=200_000).certificate.radius > 0.99


def test_a_range_that_moves_a_jump_is_halved(model):
    system = as_written(roaflow.load(model("x = -x + 2*(1 + sign(x - a))", "a = [0.6, 0.9]")))
    assert 0.59 < prove_radius(system, boxed(PolynomialFunction([[2]], [1.0]))).certificate.radius < 0.6
