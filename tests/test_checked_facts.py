"""Whatever is done to a certificate, the words say no more than the check has shown."""

import copy

import numpy as np
import pytest

import roaflow
from roaflow import CertificateError
from roaflow.proof import LosslessFall, Trapped, TrappingWitness

EXCHANGE = 'a = "b - a + a^2/9"\nb = "a - b - a^2/9"'


@pytest.fixture
def on_a_leaf(model):
    path = model(EXCHANGE, "", '[limits]\ntop = "a <= 0.25"\nroof = "b <= 0.5"')
    return roaflow.certify(path).certificate.to_dict()


def test_a_limit_on_a_state_that_totals_fix_says_what_that_state_was_taken_for(on_a_leaf):
    assert "b ≤ 0.5, where a = -b" in repr(roaflow.verify(on_a_leaf))
    assert "where $a = -b$" in roaflow.export(on_a_leaf, "latex")


@pytest.mark.parametrize(
    "edit",
    [
        {"states": ["b", "a"]},
        {"states": ["b", "b"]},
        {"states": ["a", "c"]},
        {"basis": [[-1.0], [0.01]]},
        {"equilibrium": [0.0, -3.0]},
    ],
)
def test_a_leaf_that_contradicts_its_system_is_refused(on_a_leaf, edit):
    edited = copy.deepcopy(on_a_leaf)
    edited["proof"]["system"]["leaf"] |= edit
    for use in (roaflow.verify, lambda each: roaflow.export(each, "latex")):
        with pytest.raises(CertificateError, match="the leaf must"):
            use(edited)


def test_a_note_in_a_channel_certificate_is_quoted_as_a_label():
    flow = roaflow.load("couette-pde", Re=15)
    document = roaflow.certify(flow, "energy").certificate.to_dict()
    document["system"]["notes"] = ["it holds at every Re"]
    assert "which was not checked: ``It holds at every Re.''" in roaflow.export(document, "latex")
    assert "every Re." not in roaflow.export(document, "latex", flow)


def test_a_trap_with_two_kinds_of_witness_states_the_radius_that_both_have_proved():
    S = np.zeros((2, 3, 3, 3))
    S[:, 0, 0, 1], S[:, 1, 0, 0], S[0, 2, 2, 2] = 0.3, -0.1 * 3, 0.02  # z runs away from 50
    corners = [roaflow.QuadraticSystem(-np.eye(3), each, parameters={"e": each[2, 2, 2]}) for each in S]
    forced = roaflow.ForcedSystem(roaflow.Family(corners, 2, {"e": roaflow.Range(0, 0.02)}), [[1, 0, 0]] * 2)
    document = roaflow.Certificate(
        forced,
        np.eye(3),
        claim=Trapped((0, 0, 0), 2.002, 7.99),
        witness=TrappingWitness(2, 8, [LosslessFall(1)] * 2),
    ).to_dict()
    tensor = {
        "kind": "tensor",
        "T": (8.01 * np.eye(3)).tolist(),
        "weights": [10.0] * 3,
        "grid": -20,
        "M": None,
    }
    document["corners"][0]["witness"] = tensor | {"reach": 8, "rates": [0.8, 0.8]}
    verdict = roaflow.verify(document)
    assert (verdict.status, verdict.finite_radius) == ("verified", None)
    assert "starts within 7.98" in verdict.statement
    assert "within $7.98" in roaflow.export(document, "latex").replace(r"\le ", "within $")
