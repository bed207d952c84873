"""The method `polynomial`, and polynomial Lyapunov functions from other methods."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roaflow
from helpers.certificates import edited
from helpers.common import FIXTURES, LORENZ, TWO_STATE, Claims, in_coordinates, invoke, strict_json
from reference import dense_system
from roaflow import PolynomialFunction, ProofError, testing
from roaflow.ode.prove.polynomial_draft import PolynomialDraft
from roaflow.solvers.squares import sizes

WKH = roaflow.load("wkh", Re=10)
ESCAPES_AT = 0.04794


@pytest.fixture(scope="module")
def quartic():
    return roaflow.certify(WKH, "polynomial:degree=4:rounds=6")


@pytest.mark.parametrize(
    ("model", "upper", "share"),
    [
        (roaflow.load("wkh", Re=25), 0.008079, 0.998),
        (TWO_STATE, 4.9934, 0.995),
        (LORENZ, 7.2258, 0.995),
    ],
    ids=["wkh 25", "two-state", "lorenz"],
)
def test_the_default_closes_in_on_the_upper_bound(model, upper, share):
    result = roaflow.certify(model, "polynomial")
    assert (result.status, result.message, result.P) == ("verified", "", None)
    assert share * upper <= result.radius < upper


def test_it_beats_the_quadratic_radius_on_nine_states_in_two_rounds():
    assert 0.017 < roaflow.certify("couette9", "polynomial:rounds=2").radius < 0.0417


@pytest.mark.parametrize(("n", "seed"), [(2, 0), (3, 1), (4, 0)])
def test_a_random_system_lies_between_sos_and_its_upper_bound(n, seed):
    system = dense_system(n, seed)
    radius = roaflow.certify(system, "polynomial:degree=4:rounds=5").radius
    assert roaflow.certify(system, "sos").radius <= radius < roaflow.upper_bound(system, starts=12).radius


def test_the_radius_follows_a_change_of_units_and_basis():
    system, method = dense_system(3, 1), "polynomial:degree=4"
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    skewed = rotation * [1e-3, 1, 1e3]
    radius = pytest.approx(roaflow.certify(system, method).radius, rel=0.01)
    assert roaflow.certify(in_coordinates(system, 1e6 * rotation, time=1e-5), method).radius * 1e6 == radius
    assert roaflow.certify(in_coordinates(system, skewed, energy=skewed.T @ skewed), method).radius == radius


@settings(max_examples=15)
@given(testing.states(np.eye(4)))
def test_trajectories_from_the_ball_converge_within_the_peak(quartic, unit):
    start = unit * quartic.radius * (1 - 1e-12)
    path = roaflow.simulate(WKH, start, 400)[1]
    assert quartic.contains(start)
    assert quartic.V(path).max() <= 1
    assert WKH.norm(path).max() <= quartic.peak
    assert WKH.norm(path[-1]) < 1e-9


def test_contains_follows_the_polynomial_set(quartic):
    rays = np.random.default_rng(0).normal(size=(5, 4))
    for x in rays * quartic.V.reach(rays)[:, None]:
        assert (quartic.contains(x * (1 - 1e-9)), quartic.contains(x * (1 + 1e-9))) == (True, False)
        slopes = [(quartic.V(x + step) - quartic.V(x - step)) / 2e-7 for step in 1e-7 * np.eye(4)]
        assert quartic.V.gradient(x) == pytest.approx(slopes, rel=1e-4, abs=1e-4)


@given(factor=st.floats(1, 1e3))
def test_a_radius_raised_past_the_truth_is_rejected(quartic, factor):
    true, factor = quartic.certificate, factor * ESCAPES_AT / quartic.radius
    with pytest.raises(ProofError, match="radius's condition"):
        roaflow.verify(edited(true, radius=true.radius * factor))
    # The whole set swollen, with the multipliers to match, leaves only the decrease to fail.
    document = true.to_dict() | {"radius": true.radius * factor, "peak": true.peak * factor}
    document["V"]["T"] = (true.V.T * factor).tolist()
    for block in document["witness"]["inner_multiplier"] + document["witness"]["outer_multiplier"]:
        block["gram"] = (np.array(block["gram"]) / factor**2).tolist()
    with pytest.raises(ProofError, match="decrease condition"):
        roaflow.verify(document)


@pytest.mark.parametrize("name", ["polynomial", "global", "rounded"])
@pytest.mark.parametrize(
    "tamper", [lambda G: 0 * G, lambda G: -G, lambda G: 1.5 * G, lambda G: G + np.abs(G).max()]
)
def test_any_tampered_block_is_rejected(name, tamper):
    document = json.loads((FIXTURES / "certificates-2" / f"{name}.json").read_text())
    blocks = [
        block for squares in document["witness"].values() if isinstance(squares, list) for block in squares
    ]
    for block in (each for each in blocks if isinstance(each, dict)):
        original, block["gram"] = block["gram"], tamper(np.array(block["gram"])).tolist()
        with pytest.raises(ProofError, match="Gram block"):
            roaflow.verify(document)
        block["gram"] = original
    assert roaflow.verify(document).status in ("verified", "global")


@pytest.mark.parametrize(
    ("name", "radius", "distance"),
    [("polynomial", 0.0473, 0), ("cubic", 1.99, 0), ("global", None, 0), ("rounded", None, 6e-17)],
)
def test_certificates_of_format_2_are_still_read(name, radius, distance):
    verdict = roaflow.verify(FIXTURES / "certificates-2" / f"{name}.json")
    assert verdict.radius == (radius and pytest.approx(radius, rel=0.01))
    assert verdict.distance == pytest.approx(distance, rel=0.1, abs=0)


def test_the_json_and_the_certificate_give_V_as_terms(tmp_path):
    arguments = ["--method", "polynomial:degree=4:rounds=3", "--json", "--out", tmp_path / "proof.json"]
    row = strict_json(invoke("certify", TWO_STATE, *arguments).stdout)
    assert (row["P"], sorted(row["V"])) == (None, ["T", "coefficients", "exponents"])
    angles = np.linspace(0, 2 * np.pi, 2000)
    y = np.linalg.solve(row["V"]["T"], row["radius"] * np.array([np.cos(angles), np.sin(angles)])).T
    assert (
        0.999 < (np.prod(y[:, None] ** row["V"]["exponents"], axis=2) @ row["V"]["coefficients"]).max() <= 1
    )
    stored = json.loads((tmp_path / "proof.json").read_text())
    assert (stored["version"], stored["V"], "S" in stored["system"]) == (2, row["V"], False)
    assert invoke("verify", tmp_path / "proof.json", "--model", TWO_STATE).exit_code == 0
    assert invoke("verify", tmp_path / "proof.json", "--model", LORENZ).exit_code == 1


@pytest.mark.parametrize(("model", "Re", "rounded"), [("wkh", 4, False), ("couette9", 41, True)])
def test_a_lossless_system_is_global_far_past_the_energy_method(model, Re, rounded):
    system = roaflow.load(model, Re=Re)
    result = roaflow.certify(system, "polynomial:degree=4")
    assert (roaflow.certify(system, "tensor").status, result.status) == ("verified", "global")
    assert ("only to rounding" in result.message, result.finite_radius is not None) == (rounded, rounded)
    assert not rounded or result.finite_radius > 1e6
    assert roaflow.verify(result.certificate, system).statement == result.message
    assert roaflow.upper_bound(system).message == result.message
    assert system.norm(roaflow.simulate(system, np.full(system.n, 3.0), 60 * Re)[1][-1]) < 1e-6


def test_a_conserved_form_other_than_the_energy_serves_too():
    units = np.diag([1e-3, 7.0, 1, 1e4])
    assert roaflow.certify(in_coordinates(roaflow.load("wkh", Re=4), units), "polynomial").status == "global"


def test_wkh_past_its_saddle_node_is_not_global():
    system = roaflow.load("wkh", Re=4.7)
    result = roaflow.certify(system, "polynomial:degree=6:rounds=2")
    assert result.status == "verified"
    assert result.radius < roaflow.upper_bound(system).radius


def test_the_global_proof_of_wkh_ends_at_its_saddle_node():
    # Other equilibria solve Re³v³ + Re²v² + (2 Re - Re²) v + 1 = 0, with v > 0 from Re = 4.6107186.
    statuses = [
        roaflow.certify(roaflow.load("wkh", Re=Re), "polynomial:degree=4:rounds=1").status
        for Re in (4.610715, 4.610719)
    ]
    assert statuses == ["global", "verified"]


def test_a_budget_or_ctrl_c_proves_the_best_so_far(sos_result):
    spent = roaflow.certify(WKH, "polynomial", max_solves=sos_result.sdp_solves + 1)
    assert (spent.status, spent.ending.how, spent.V.degree) == ("verified", "out of budget", 4)
    texts = []

    def interrupt(text, fraction):
        texts.append(text)
        if "degree 6" in text:
            raise KeyboardInterrupt

    stopped = roaflow.certify(WKH, "polynomial:rounds=3", progress=interrupt)
    assert (stopped.status, stopped.interrupted, stopped.V.degree) == ("verified", True, 4)
    assert min(spent.radius, stopped.radius) > sos_result.radius
    assert any("degree 4" in text and "claims 0.04" in text for text in texts)


def test_the_quadratic_radius_stands_if_the_polynomial_cannot_be_proved(sos_result, monkeypatch):
    monkeypatch.setattr(PolynomialDraft, "certificate", lambda draft, solve: None)
    monkeypatch.setattr("roaflow.ode.prove.polynomial._LEVELS", [1.0])
    monkeypatch.setattr("roaflow.ode.prove.boxes.prover.BoxProver.takes", lambda *_: False)
    result = roaflow.certify(WKH, "polynomial:degree=4:rounds=2")
    assert (result.status, result.radius) == ("verified", sos_result.radius)
    assert "the quadratic V stands" in result.message


def test_a_peak_needs_no_sdp(quartic, monkeypatch):
    monkeypatch.setattr("roaflow.ode.prove.polynomial_draft._outer_ball", lambda *given: None)
    result = roaflow.certify(WKH, "polynomial:degree=4:rounds=1")
    assert (result.message, result.V.degree) == ("", 4)
    assert result.peak > quartic.peak


@pytest.mark.parametrize(
    ("model", "method", "cause"),
    [
        ("couette9", "polynomial:degree=12", r"degree 12 in 9 states needs .* GiB; degree=8 would fit"),
        (dense_system(30), "polynomial", "only degree=2 would fit"),
        ("wkh", "polynomial:degree=5", "even number"),
        ("wkh", "polynomial:rounds=1.5", "whole number"),
        ("wkh", "polynomial:rounds=many", "must be a number"),
    ],
)
def test_what_cannot_be_done_is_refused_at_once(model, method, cause, monkeypatch):
    monkeypatch.setattr(sizes, "usable_memory", lambda: 8 * 2**30)
    monkeypatch.setattr(roaflow.Run, "record", None)
    with pytest.raises(roaflow.InputError, match=cause):
        roaflow.certify(model, method)


def test_qics_agrees_with_cvxopt():
    radii = [
        roaflow.certify(TWO_STATE, "polynomial:degree=6:rounds=5", solver=each).radius
        for each in ("cvxopt", "qics")
    ]
    assert radii[1] == pytest.approx(radii[0], rel=0.002)
    assert radii[1] > 4.95


def test_auto_points_to_polynomial_where_it_was_kept_from_that():
    assert "'polynomial' would probably prove" in invoke("certify", "wkh", "--method", "auto:degree=2").stdout
    for arguments in (["wkh", "-p", "Re=1"], ["wkh", "--method", "tensor"]):
        assert "would probably" not in invoke("certify", *arguments).stdout
    assert not roaflow.certify(dense_system(8)).advice


def test_a_study_stores_reopens_and_draws_a_polynomial_set(tmp_path):
    name = "polynomial:degree=4:rounds=5"
    study = roaflow.compare(TWO_STATE, ["auto", name], out=tmp_path)
    result = roaflow.Study.open(tmp_path).points[0].results[name]
    assert (result.radius, result.V.degree) == (study.points[0].results[name].radius, 4)
    assert 0.96 < study.points[0].ratio(name) < 1
    (contour,) = study.plot("slice").axes[0].collections[-1].get_paths()
    assert result.V(contour.vertices) == pytest.approx(1, abs=2e-3)


def from_x(V, scale=1.0):
    """As a stranger would give it: in the system's own coordinates, and with no evidence."""
    terms = V.polynomial.in_coordinates(np.linalg.inv(V.T)) * scale
    return PolynomialFunction(terms.exponents.tolist(), terms.coefficients.tolist())


def test_a_strangers_polynomial_is_proved_from_V_alone(quartic):
    result = roaflow.certify(WKH, Claims(from_x(quartic.V)))
    assert (result.status, result.message) == ("verified", "")
    assert result.radius == pytest.approx(quartic.radius, rel=3e-3)
    assert result.radius <= result.claimed_radius


@pytest.mark.parametrize(("scale", "is_global"), [(0.9, False), (1, True)])
def test_a_strangers_false_polynomial_is_refuted_with_a_state(quartic, scale, is_global):
    V = from_x(quartic.V, scale)
    result = roaflow.certify(WKH, Claims(V, is_global))
    x = result.counterexample
    assert (result.status, result.radius) == ("refuted", None)
    assert V.gradient(x) @ WKH.rhs(x) > 0
    assert is_global or V(x) <= 1


def test_a_far_island_of_the_set_is_part_of_the_claim():
    # V = x² (x - 6)² / 4 is below 1 near 6 as well, and there x' = -x + x² runs away.
    V = PolynomialFunction([[2], [3], [4]], [9, -3, 0.25])
    result = roaflow.certify(roaflow.QuadraticSystem([[-1]], [[[1]]]), Claims(V))
    assert result.status == "refuted"
    assert 6 < result.counterexample[0] < 6.4
    assert "the whole of V ≤ 1 counts, far pieces too" in result.message
    near = roaflow.certify(roaflow.QuadraticSystem([[-1]], [[[1]]]), Claims(PolynomialFunction([[4]], [0.1])))
    assert (near.status, "far pieces" in near.message) == ("refuted", False)


def test_a_strangers_global_polynomial_is_proved_from_V_alone():
    true = roaflow.Certificate.load(FIXTURES / "certificates-2" / "global.json")
    assert roaflow.certify(true.system, Claims(from_x(true.V, 3.0), is_global=True)).status == "global"


def test_evidence_is_never_trusted(quartic):
    class Forges(roaflow.Method):
        def propose(self, system, run):
            calm = roaflow.Certificate.load(FIXTURES / "certificates-2" / "global.json")
            return roaflow.Candidate(calm.V, is_global=True, evidence=calm)

    assert roaflow.certify(WKH, Forges()).status == "refuted"
    assert "2 variables" in roaflow.certify(WKH, Claims(PolynomialFunction([[2, 0], [0, 4]], [1, 1]))).message


def test_check_method_takes_polynomial_functions():
    class Bent(roaflow.Method):
        def __init__(self, weight):
            self.weight = weight

        def propose(self, system, run):
            P = roaflow.certify(system, "tensor").P
            if roaflow.certify(system, "tensor").status == "global":
                raise roaflow.NoCandidate("nothing to add")
            form = roaflow.Polynomial.from_tensor(P)
            V = self.weight * (form + form**2)
            return roaflow.Candidate(PolynomialFunction(V.exponents, V.coefficients))

    systems = testing.model_systems(TWO_STATE)
    testing.check_method(Bent(0.6), systems=systems, examples=1)
    with pytest.raises(AssertionError, match="refuted"):
        testing.check_method(Bent(0.01), systems=systems, examples=1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[1, 0]], [1]), "degree 2 or more"),
        (([[2.5, 0]], [1]), "whole numbers"),
        (([[2, 0]], [1, 2]), "shape"),
        (([[2, 0]], [np.nan]), "NaN"),
        (([[2, 0]], [1], np.ones((2, 2))), "invertible"),
    ],
)
def test_a_malformed_function_is_refused(arguments, cause):
    with pytest.raises(roaflow.InputError, match=cause):
        PolynomialFunction(*arguments)
