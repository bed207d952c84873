"""Whatever is done to a certificate, the words say no more than the check has shown."""

import copy
import itertools
import json
import re

import numpy as np
import pytest

import roaflow
from roaflow import CertificateError
from roaflow.core.check.claims import Trapped
from roaflow.core.words.theorem import as_latex
from roaflow.ode.check.trapping.decrease import LosslessDecrease
from roaflow.ode.check.trapping.witness import TrappingWitness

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
        witness=TrappingWitness(2, 8, [LosslessDecrease(1)] * 2),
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


# For each format: a model, its method, and the least radius at which its claim would be false.
SUBJECTS = {
    "sos": (("x = -x + x^2/2\ny = -y", ""), "sos", 2),
    "tensor": (("x = -x + x^2/2\ny = -y", ""), "tensor", 2),
    "polynomial": (("x = -x + x^2/2\ny = -y", ""), "polynomial:degree=4", 2),
    "range": (("x = -c*x + x^2/2\ny = -y", "c = [1, 2]"), "sos", 2),
    "limits on a leaf": ((EXCHANGE, "", "[limits]\na <= 1"), "tensor", 2**0.5),
    "functions": (("x = -sin(x)\ny = -y", ""), "polynomial:degree=2", np.pi),
    "origin": (("x = 9e5 - x\ny = -y", "", "[limits]\n(x - 9e5)^2 <= 4"), "tensor", 2),
    "boxes": (("x = x/2 + sat(-3*x)", "", "[limits]\nexp(x) <= 9"), "boxes:degree=2:rounds=2", 2),
    "trap": (("x = x - x^3", ""), None, 1),
    "trap on a range": (("x = c - x + x*y\ny = -y - x^2", "c = [0, 1]"), None, 0.3),
}


@pytest.fixture(scope="module")
def documents(tmp_path_factory):
    found, path = {}, tmp_path_factory.mktemp("edits") / "model.toml"
    for name, ((equations, parameters, *rest), method, _) in SUBJECTS.items():
        path.write_text(f"[parameters]\n{parameters}\n[equations]\n{equations}\n{''.join(rest)}")
        found[name] = (roaflow.certify(path, method) if method else roaflow.trap(path)).certificate.to_dict()
    found["channel"] = roaflow.certify(roaflow.load("couette-pde", Re=20), "energy").certificate.to_dict()
    return json.loads(json.dumps(found))


def places(value, path=()):
    yield path, value
    inner = (
        value.items() if isinstance(value, dict) else enumerate(value[:3]) if isinstance(value, list) else ()
    )
    for key, each in inner:
        yield from places(each, (*path, key))


def with_value(document, path, value):
    if not path:
        return value
    edited = copy.copy(document)
    edited[path[0]] = with_value(document[path[0]], path[1:], value)
    return edited


def edits_of(document, others, random):
    """Each field in turn is changed, emptied, and taken from another certificate."""
    spares = [(path[-1], value) for other in others for path, value in places(other) if path]
    for path, value in itertools.islice(places(document), 1, None):
        foreign = [each for key, each in spares if key == path[-1] and isinstance(key, str) and each != value]
        changes = [None, *(foreign[each] for each in random.permutation(len(foreign))[:3])]
        if isinstance(value, int | float):
            changes += [0, -value, value + 1, value * random.uniform(1, 3), value / random.uniform(1, 3)]
        if isinstance(value, list | str):
            changes += [value[::-1], value[1:], value * 2]
        yield from (with_value(document, path, each) for each in changes if each != value)


@pytest.mark.parametrize("name", [*SUBJECTS, "channel"])
def test_no_edit_or_splice_makes_a_certificate_print_a_stronger_claim(documents, name):
    original, accepted = roaflow.verify(documents[name]), 0
    obeyed = original.statement.partition("obeys")[2]
    for edited in edits_of(documents[name], documents.values(), np.random.default_rng(0)):
        try:
            verdict = roaflow.verify(edited)
            as_latex(verdict)
        except (roaflow.InputError, roaflow.ProofError):
            continue
        accepted += 1
        if name == "channel":
            shear = abs(verdict.system.U[1]) * verdict.system.Re
            assert (
                len(verdict.system.U) > 2
                or shear < 25
                or (verdict.system.Lx, verdict.system.Lz) != (2 * np.pi, np.pi)
            )
        elif verdict.system.fingerprint != original.system.fingerprint:
            continue  # it is about other numbers, and its hash says so
        elif SUBJECTS[name][1]:
            assert float(re.search(r"≤ (\S+) returns", verdict.statement)[1]) <= SUBJECTS[name][2]
            renamed = re.sub(r"\b[a-zA-Z]\w*", "v", verdict.statement.partition("obeys")[2])
            assert renamed == re.sub(r"\b[a-zA-Z]\w*", "v", obeyed)
        else:
            assert float(re.search(r"ends within (\S+)", verdict.statement)[1]) >= SUBJECTS[name][2]
    assert accepted
