"""When a result may be called global, and what it must say."""

import json
import shutil
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roaflow
from helpers.certificates import certificate_of
from helpers.common import FIXTURES, Claims, in_coordinates, invoke
from roaflow import ProofError, QuadraticSystem, testing
from roaflow.ode.check.witnesses.lossless import GlobalWitness
from roaflow.ode.prove.invariants import global_candidate


def hidden_term(large, weighted, rate=1.0):
    """x' = rate (-x + x²/4) + large y², beside a lossless exchange with y. The state (5, 0) blows up."""
    S = np.zeros((2, 2, 2))
    S[0, 0, 0], S[0, 1, 1], S[1, 0, 1] = rate / 4, large, -1 if weighted else -large
    return QuadraticSystem(-rate * np.eye(2), S, energy=np.diag([1, large if weighted else 1]))


def global_claim(system, P=None):
    return certificate_of(system, system.energy if P is None else P, None, None, GlobalWitness())


@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize("large", [3e15, 1e40])
@pytest.mark.parametrize("method", ["auto", "tensor"])
def test_a_real_term_beside_large_ones_is_not_taken_for_rounding(weighted, large, method):
    system = hidden_term(large, weighted)
    result = roaflow.certify(system, method)
    assert not system.is_lossless
    assert global_candidate(system) is None
    assert result.status == "verified"
    assert 3.9 < result.radius <= 4
    assert roaflow.verify(result.certificate, system).radius == result.radius


@pytest.mark.parametrize(
    "system", [hidden_term(3e15, True), hidden_term(4e290, False, rate=1e-40)], ids=["weighted", "extreme"]
)
def test_a_stored_false_global_certificate_is_cut_down_to_what_is_true(system, tmp_path):
    global_claim(system).save(tmp_path / "proof.json")
    verdict = roaflow.verify(tmp_path / "proof.json")
    assert (verdict.status, verdict.proved.was_cut_down) == ("verified", True)
    assert 2 < verdict.radius < 4
    assert "global claim is not proved" in verdict.statement
    assert roaflow.verify(verdict.certificate).radius == verdict.radius


def test_a_nearly_singular_form_cannot_make_a_real_term_cancel():
    # With u = x - y this is u' = -u + 2u², which blows up, yet each monomial cancels to 2**-51.
    square, near_one = np.array([[1.0, -1], [-1, 1]]), 1 - 2.0**-50
    system = QuadraticSystem(-np.eye(2), [square, -square])
    with pytest.raises(ProofError, match="not lossless"):
        roaflow.verify(global_claim(system, np.array([[1, near_one], [near_one, 1]])))


@pytest.mark.parametrize(("model", "cutoff"), [("couette9", {}), ("waleffe", {"cutoff": 9})])
def test_the_built_in_flows_are_lossless_to_rounding_and_say_so(model, cutoff):
    system = roaflow.load(model, Re=3, **cutoff)
    result = roaflow.certify(system)
    verdict = roaflow.verify(result.certificate)
    assert (system.is_lossless, result.status, result.radius) == (True, "global", None)
    assert 0 < verdict.distance < 4e-16
    assert 1e13 < result.finite_radius == verdict.finite_radius == result.to_dict()["finite_radius"] < 1e18
    for text in (repr(result), repr(verdict), roaflow.upper_bound(system).message):
        assert "only to rounding" in text
        assert "for the coefficients as given, the proved radius is" in text
    assert result.contains(np.ones(system.n))
    with pytest.warns(roaflow.RoaflowWarning, match="rests on rounding"):
        result.contains(np.full(system.n, 1e20))


def test_an_exactly_lossless_system_has_no_caveat():
    result = roaflow.certify(roaflow.load("wkh", Re=1.5))
    assert (result.message, result.finite_radius) == ("every state returns to the equilibrium", None)


def test_the_finite_radius_stops_short_of_a_state_where_the_given_energy_grows():
    S = np.zeros((2, 2, 2))
    S[0, 1, 1], S[1, 0, 1] = 1 + 2.0**-50, -1
    radius = roaflow.verify(global_claim(QuadraticSystem(-np.eye(2), S))).finite_radius
    # The energy changes at -|x|² + 2**-50 x y², which is first zero at this norm.
    assert 0.5 < radius / (2.0**50 * 27**0.5 / 2) < 1


def test_the_caveat_survives_a_share_below_the_least_float():
    S, P = np.zeros((3, 3, 3)), np.eye(3)
    S[0, 1, 2], S[1, 0, 2], S[2, 0, 1] = 1e300, -1e300, 1e-200
    verdict = roaflow.verify(global_claim(QuadraticSystem(-np.eye(3), S), P))
    assert float(Fraction(1e-200) / Fraction(2e300)) == 0 < verdict.distance
    assert 1e199 < verdict.finite_radius < 5.2e200
    assert "only to rounding" in verdict.statement


@pytest.mark.parametrize("method", ["auto", "energy", "toso-cc"])
def test_noise_from_a_rotation_gives_a_vast_radius_and_no_global_claim(method):
    rotation = np.linalg.qr(np.random.default_rng(3).normal(size=(4, 4)))[0]
    system = in_coordinates(roaflow.load("wkh", Re=1.5), rotation)
    result = roaflow.certify(system, method)
    assert (system.is_lossless, system.is_nearly_lossless, result.status) == (False, True, "verified")
    assert "not exactly lossless" in result.message
    assert roaflow.verify(result.certificate).radius > 1e13


def test_a_plainly_false_global_claim_from_a_method_is_refuted():
    system = hidden_term(3e15, True)
    assert roaflow.certify(system, Claims(system.energy, is_global=True)).status == "refuted"


@settings(max_examples=25)
@given(testing.systems(min_states=2), st.booleans(), st.data())
def test_the_status_does_not_depend_on_the_units_of_single_states(system, keeps_norm, data):
    decades = st.lists(st.sampled_from([-9, 9, -4.5, 0, 3]), min_size=system.n, max_size=system.n)
    units = np.diag(10.0 ** np.array(data.draw(decades)))
    changed = in_coordinates(system, units, energy=units @ system.energy @ units if keeps_norm else None)
    statuses = [roaflow.certify(each, max_solves=1).status for each in (system, changed)]
    assert statuses in (["global"] * 2, ["verified"] * 2)


@settings(max_examples=30)
@given(testing.systems(min_states=2), st.data())
def test_a_global_result_survives_simulation_from_large_states(system, data):
    result = roaflow.certify(system, max_solves=1)
    if result.status == "global":
        start = data.draw(testing.states(np.eye(system.n))) * data.draw(st.sampled_from([10.0, 300.0]))
        duration = 40 / system.decay_rate
        times, states = roaflow.simulate(system, start, duration)
        levels = np.sum(states @ result.P * states, axis=1)
        assert levels.max() <= levels[0] * (1 + 1e-9)
        assert times[-1] == pytest.approx(duration)
        assert levels[-1] < 1e-8 * levels[0]


def test_a_stored_study_with_a_false_global_case_opens_with_the_truth(tmp_path):
    folder, system = shutil.copytree(FIXTURES / "study-1", tmp_path / "study"), hidden_term(3e15, True)
    plan = json.loads((folder / "study.json").read_text())
    plan["points"][0]["fingerprint"] = system.fingerprint
    (folder / "study.json").write_text(json.dumps(plan))
    for stem in plan["points"][0]["cases"].values():
        global_claim(system).save(folder / "certificates" / f"{stem}.json")
    point = roaflow.Study.open(folder).points[0]
    for result in point.results.values():
        assert (result.status, result.message[:30]) == ("verified", "the global claim is not proved")
        assert 2 < result.radius < 4
    assert "taken for globally stable" in point.upper.message


def test_every_table_marks_a_proof_that_rests_on_rounding():
    study = roaflow.compare("couette9", "energy", Re=5, upper=False)
    for text in (repr(study), study.to_latex(), study.to_html(), study.to_csv()):
        assert "only to rounding" in text
    assert "global*" in repr(study)
    assert "only to rounding" in invoke("verify", FIXTURES / "certificates-1" / "global.json").stdout
