import dataclasses
import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import roaflow
from helpers.certificates import certificate_of, edited
from helpers.common import FIXTURES, Claims, TooTight, growth
from reference import dense_system
from roaflow import CertificateError, ProofError, testing
from roaflow.api.verifying import Certificate
from roaflow.arithmetic.matrices import is_positive_definite, rational
from roaflow.ode.check.cubic import cubic_terms
from roaflow.ode.check.witnesses.lossless import GlobalWitness
from roaflow.ode.prove import quadratic as prover
from roaflow.ode.prove.counterexample import worst_states

WKH = roaflow.load("wkh", Re=10)
ESCAPES_AT = 0.04794  # a state of this norm does not return


@pytest.fixture(params=["sos", "tensor"], scope="module")
def certificate(request, sos_result, tensor_result):
    return {"sos": sos_result, "tensor": tensor_result}[request.param].certificate


@pytest.mark.parametrize(
    ("name", "radius"),
    [("sos", 0.0428), ("tensor", 0.0337), ("split", 0.0035), ("packed", 0.0054), ("global", None)],
)
def test_certificates_of_format_1_are_still_read(name, radius):
    verdict = roaflow.verify(FIXTURES / "certificates-1" / f"{name}.json")
    assert verdict.radius == (radius and pytest.approx(radius, rel=0.02))


def test_saving_loses_no_bit(certificate, tmp_path):
    certificate.save(tmp_path / "proof.json")
    loaded = roaflow.verify(tmp_path / "proof.json", WKH).certificate
    assert loaded.to_dict() == certificate.to_dict()
    assert loaded.P.tobytes() == certificate.P.tobytes()


def test_a_certificate_is_not_taken_for_another_system(certificate):
    with pytest.raises(ProofError, match="not those of wkh"):
        roaflow.verify(certificate, roaflow.load("wkh", Re=10.000001))


@given(arrays(float, (3, 3), elements=st.floats(allow_nan=False, allow_infinity=False)))
def test_floats_become_the_rationals_that_they_are(matrix):
    assert [Fraction(int(each.p), int(each.q)) for each in rational(matrix).entries()] == list(
        map(Fraction, matrix.ravel())
    )


@given(arrays(np.int64, (4, 3), elements=st.integers(-(10**6), 10**6)), st.sampled_from([0, -1, 10**9]))
def test_definiteness_is_decided_exactly_at_the_boundary(factor, shift):
    singular = factor @ factor.T
    assert is_positive_definite(rational(singular + shift * np.eye(4))) == (shift > 0)


@given(testing.systems(), st.data())
def test_the_exact_cubic_is_the_cubic_part_of_the_derivative(system, data):
    P, T = (data.draw(testing.ellipsoids(system.n)) for _ in range(2))
    y = data.draw(arrays(np.int64, system.n, elements=st.integers(-9, 9))).astype(object)
    exact = np.frompyfunc(Fraction, 1, 1)
    x = exact(T) @ y
    places, values, exponent = cubic_terms(system.S, P, T)
    total = sum(y[places].prod(axis=1) * values) * Fraction(2) ** exponent
    assert total == 2 * x @ exact(P) @ (exact(system.S) @ x @ x)


@settings(max_examples=25)
@given(testing.systems(), st.sampled_from(["auto:degree=2", "tensor", "kalur-b"]), st.data())
def test_trajectories_from_the_certified_set_converge_within_the_peak(system, method, data):
    result = roaflow.certify(system, method)
    assume(result.status == "verified" and result.peak < 1e6)
    for x in (data.draw(testing.states(np.linalg.inv(result.P))), worst_states(system, result.P)[0]):
        assert result.contains(0.999999 * x)
        path = roaflow.simulate(system, x, 40 / system.decay_rate)[1]
        assert system.norm(path).max() <= result.peak
        assert system.norm(path[-1]) < 1e-4 * result.peak


def inflated(certificate, factor):
    """The same proof for a larger set, with every easy condition kept true."""
    witness = dataclasses.replace(certificate.witness, T=certificate.witness.T * factor)
    return certificate_of(
        certificate.system,
        certificate.P / factor**2,
        certificate.radius * factor,
        certificate.peak * factor,
        witness,
    )


@given(factor=st.floats(1, 1e6))
def test_a_radius_raised_past_the_truth_is_rejected(certificate, factor):
    factor *= ESCAPES_AT / certificate.radius
    with pytest.raises(ProofError, match="ball of the stated radius"):
        roaflow.verify(edited(certificate, radius=certificate.radius * factor))
    with pytest.raises(ProofError, match=r"Gram matrix|tensor bound|too large for the witness"):
        roaflow.verify(inflated(certificate, factor))
    with pytest.raises(ProofError, match="TᵀPT"):
        roaflow.verify(dataclasses.replace(inflated(certificate, factor), witness=certificate.witness))


@given(testing.systems(), st.sampled_from(["sos", "tensor"]))
def test_no_witness_proves_a_set_that_holds_a_growing_state(system, method):
    result = roaflow.certify(system, method, max_solves=1)
    assume(result.status == "verified")
    x = worst_states(system, result.P)[0]
    cubic, linear = x @ result.P @ system.phi(x), -x @ result.P @ system.A @ x
    assume(cubic > 1e-3 * linear)
    with pytest.raises(ProofError):
        roaflow.verify(inflated(result.certificate, (1 + 1e-6) * linear / cubic))


@pytest.mark.parametrize(
    ("changes", "condition"),
    [
        (lambda c: {"radius": c.radius * (1 + 1e-6)}, "stated radius"),
        (lambda c: {"radius": -c.radius}, "positive radius"),
        (lambda c: {"radius": None, "peak": None}, "positive radius"),
        (lambda c: {"peak": c.peak * 0.999}, "stated peak"),
        (lambda c: {"V": -c.P}, "P is not"),
        (lambda c: {"V": c.P + np.triu(np.full((4, 4), 1e-9), 1)}, "P is not symmetric"),
        (lambda c: {"system": roaflow.load("wkh", Re=20)}, "near the origin"),
        (lambda c: {"system": c.system.replace(S=1.5 * c.system.S)}, "Gram|tensor bound"),
        (lambda c: {"system": c.system.replace(energy=0.5 * np.eye(4))}, "stated radius"),
        (lambda c: {"witness": dataclasses.replace(c.witness, T=0 * c.witness.T)}, "TᵀPT"),
        (lambda c: {"witness": GlobalWitness()}, "no radius"),
        (lambda c: {"witness": GlobalWitness(), "radius": None, "peak": None}, "not lossless"),
    ],
)
def test_a_failed_check_names_its_condition(certificate, changes, condition):
    with pytest.raises(ProofError, match=condition):
        roaflow.verify(edited(certificate, **changes(certificate)))


@pytest.mark.parametrize(
    "changes",
    [
        {"M": np.zeros((4, 4, 4))},
        {"grid": 40},
        {"grid": -900},
        {"weights": -np.ones(4)},
        {"M": np.full((4, 4, 4), 1e300)},
    ],
)
def test_a_tensor_witness_cannot_hide_the_cubic_term(tensor_result, changes):
    false = inflated(tensor_result.certificate, 2.0)
    with pytest.raises(ProofError):
        roaflow.verify(dataclasses.replace(false, witness=dataclasses.replace(false.witness, **changes)))


def test_a_global_proof_reports_its_distance_and_allows_only_rounding():
    assert roaflow.verify(roaflow.certify(roaflow.load("wkh", Re=1.5)).certificate).distance == 0
    system = roaflow.load("couette9", Re=5)
    result = roaflow.certify(system)
    assert 0 < roaflow.verify(result.certificate).distance < 1e-15
    assert "nearest exactly lossless" in result.message
    S = system.S.copy()
    S[0, 0, 0] = 1e-13
    assert roaflow.certify(system.replace(S=S)).status == "verified"


def test_a_small_equation_is_not_mistaken_for_rounding():
    S = np.zeros((3, 3, 3))
    S[0, 0, 1], S[1, 0, 0], S[2, 2, 2] = -1, 1, 1e-20
    system = roaflow.QuadraticSystem(-np.eye(3), S)
    for P in (np.eye(3), np.diag([1, 1, 1e-40])):
        with pytest.raises(ProofError, match="not lossless"):
            roaflow.verify(certificate_of(system, P, None, None, GlobalWitness()))
    assert roaflow.certify(system).radius < 1e20


@given(share=st.floats(0, 0.999))
def test_a_truncated_certificate_gets_a_clear_message(certificate, tmp_path_factory, share):
    text, path = json.dumps(certificate.to_dict()), tmp_path_factory.mktemp("cut") / "proof.json"
    path.write_text(text[: int(share * len(text))])
    with pytest.raises(CertificateError, match="truncated or is not valid JSON"):
        roaflow.verify(path)


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["encoding", "data"]), inner),
    max_leaves=6,
)


@pytest.mark.parametrize("name", ["1/sos", "1/tensor", "2/polynomial", "2/global"])
@settings(max_examples=150)
@given(data=st.data())
def test_a_malformed_certificate_gets_our_error_or_still_proves_no_more(name, data):
    certificate = Certificate.load(FIXTURES / f"certificates-{name}.json")
    holder = document = certificate.to_dict()
    key = data.draw(st.sampled_from(sorted(document)))
    while isinstance(holder[key], dict | list) and holder[key] and data.draw(st.integers(0, 3)):
        holder = holder[key]
        key = data.draw(st.sampled_from(sorted(holder) if isinstance(holder, dict) else range(len(holder))))
    if data.draw(st.booleans()):
        del holder[key]
    else:
        holder[key] = data.draw(JUNK)
    try:
        verdict = roaflow.verify(document)
    except (CertificateError, ProofError):
        return
    assert certificate.is_global or verdict.radius <= certificate.radius * (1 + 1e-6)


def test_a_later_format_a_repeated_key_and_damaged_packing_are_named(certificate, tmp_path):
    with pytest.raises(CertificateError, match="version 99"):
        roaflow.verify(certificate.to_dict() | {"version": 99})
    (tmp_path / "twice.json").write_text('{"radius": 9, ' + json.dumps(certificate.to_dict())[1:])
    with pytest.raises(CertificateError, match="twice"):
        roaflow.verify(tmp_path / "twice.json")
    packed = json.loads((FIXTURES / "certificates-1" / "packed.json").read_text())
    packed["system"]["S"]["data"] = packed["system"]["S"]["data"][:-8]
    with pytest.raises(CertificateError, match="packed data of S"):
        roaflow.verify(packed)


@settings(max_examples=10)
@given(st.floats(0.01, 0.9))
def test_a_false_bound_never_gets_a_false_radius_verified(shrink):
    result = roaflow.certify(
        WKH, roaflow.QCMethod(["lossless", TooTight(shrink)], "free-ellipsoid", "convex-concave")
    )
    assert result.status in ("verified", "refuted")
    assert result.status == "refuted" or result.radius < 0.0429


@pytest.mark.parametrize("is_global", [False, True])
def test_a_false_claim_is_refuted_with_a_state(sos_result, is_global):
    P = sos_result.P / 1.1
    result = roaflow.certify(WKH, Claims(P, is_global))
    x = result.counterexample
    assert (result.status, result.radius, result.P) == ("refuted", None, None)
    assert x @ P @ x <= 1
    assert growth(WKH, P, x) > 0


def test_a_form_that_grows_at_the_origin_is_refuted():
    assert roaflow.certify(WKH, Claims(1e12 * np.eye(4))).status == "refuted"


def test_a_true_claim_without_a_witness_is_unproved():
    marginal = roaflow.QuadraticSystem([[-1, 2], [0, -1]], np.zeros((2, 2, 2)))
    result = roaflow.certify(marginal, Claims(np.eye(2), is_global=True))
    assert (result.status, result.radius) == ("unproved", None)
    # With a little more decay blended in, the same P has a proof on its level set.
    assert roaflow.certify(marginal, Claims(np.eye(2))).radius == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("P", "cause"), [(-np.eye(4), "positive definite"), (np.eye(3), "shape"), (np.eye(4) * np.nan, "NaN")]
)
def test_an_unusable_candidate_is_a_failed_result(P, cause):
    result = roaflow.certify(WKH, Claims(P))
    assert result.status == "failed"
    assert cause in result.message


@pytest.mark.parametrize(("Re", "method"), [(25, "kalur-a"), (10, "toso-cc")])
def test_the_tensor_witness_proves_constraint_methods_when_the_gram_matrix_is_too_large(
    Re, method, monkeypatch
):
    monkeypatch.setattr(prover, "MAX_SOS_UNKNOWNS", 0)
    result = roaflow.certify(roaflow.load("wkh", Re=Re), method)
    assert result.certificate.witness.M is not None
    assert result.radius > 0.995 * result.claimed_radius


def test_a_constraint_method_is_verified_beyond_the_reach_of_sums_of_squares():
    result = roaflow.certify(dense_system(14), "kalur-b")
    assert result.radius > 0.995 * result.claimed_radius


def test_a_large_certificate_is_compact(tmp_path):
    system = roaflow.load("waleffe", cutoff=12)
    roaflow.certify(system, "tensor:iterations=5").certificate.save(tmp_path / "proof.json")
    assert (tmp_path / "proof.json").stat().st_size < system.S.nbytes / 10
    assert roaflow.verify(tmp_path / "proof.json", system).status == "verified"


def test_contains_decides_membership_about_the_equilibrium():
    result = roaflow.certify("couette9", "tensor")
    axis = np.linalg.eigh(result.P)[1][:, -1] * result.radius
    assert result.contains(axis)
    assert not result.contains(1.0001 * axis)
    assert result.contains(result.equilibrium + axis / 2, absolute=True)
    assert not result.contains(result.equilibrium)
    with pytest.raises(roaflow.InputError, match="shape"):
        result.contains([1, 2])
    with pytest.raises(roaflow.InputError, match="no certified set"):
        roaflow.certify(WKH, "energy").contains(np.zeros(4))


@pytest.mark.parametrize("sizes", [[1e-300] * 4, [1e300] * 4, [1e-320, 1, 1, 1e300], [1e-200, 1e200, 1, 1]])
def test_a_candidate_at_the_ends_of_float64_gets_a_status_and_no_false_radius(sos_result, sizes):
    root = np.sqrt(sizes)
    result = roaflow.certify(WKH, Claims(sos_result.P * np.outer(root, root)))
    json.dumps(result.to_dict(), allow_nan=False)
    assert result.radius is None or result.radius < ESCAPES_AT
