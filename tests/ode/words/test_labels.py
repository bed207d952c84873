"""No label that the check has not seen reaches the body of a theorem, unless a model bears it out."""

import copy
import json

import pytest

import roaflow
from helpers.common import FIXTURES

HELD = 'p = "q - p + (q - 2)^2/5"\nq = "p - q - (q - 2)^2/5"\n'
START = "[equilibrium]\np = 2\nq = 2\n"
STORED = ["1/sos", "2/global", "3/quadratic", "4/channel-energy", "5/range", "6/sine", "7/leaf", "9/range"]


def theorem_of(document):
    body = roaflow.export(document, "latex").partition(r"\begin{theorem}")[2].partition(r"\end{theorem}")[0]
    lines = repr(roaflow.verify(document)).splitlines()
    return body.replace(", subject to the remarks below,", ""), [each for each in lines if "731" in each]


def relabelled(document):
    """Put 731 in each label, wherever the format keeps it."""
    edited = copy.deepcopy(document)
    inner = edited.get("proof", edited)
    for labels in [inner["system"], *inner.get("corners", [])]:
        labels |= {"name": "731"} if "name" in labels else {}
        labels |= {"norm": "731", "declared": "731"} if "states" in labels else {}
        labels |= {"notes": ["731"]} if "name" in labels else {}
        labels |= {"residual": 731.0} if "residual" in labels else {}
        labels.get("parameters", {})["stray"] = 731.0
        if leaf := labels.get("leaf"):
            leaf["description"] = "731, among 731"
            for place in set(range(len(leaf["states"]))) - set(leaf["kept"]):
                leaf["equilibrium"][place] = 731.0
    return edited


def assert_labels_stay_out(document):
    (before, _), (after, lines) = theorem_of(document), theorem_of(relabelled(document))
    assert after == before
    assert lines
    assert [each for each in lines if "labelled" not in each.partition("731")[0]] == []


@pytest.mark.parametrize("name", STORED)
def test_a_stored_proof_states_none_of_its_labels(name):
    assert_labels_stay_out(json.loads((FIXTURES / f"certificates-{name}.json").read_text()))


@pytest.mark.parametrize(
    ("method", "limit"),
    [("tensor", None), ("sos", "q <= 2.5"), ("boxes:degree=2:rounds=2", "sqrt(p) >= 1.2")],
)
def test_nor_does_one_that_holds_a_total(model, method, limit):
    result = roaflow.certify(model(HELD, "", START), method, limits=limit)
    assert_labels_stay_out(result.certificate.to_dict())
