"""What a certificate's file may not do, apart from any one kind of proof."""

import json
from dataclasses import replace

import numpy as np
import pytest

import roaflow
from helpers.certificates import check, edited
from helpers.common import FIXTURES
from roaflow import Certificate, CertificateError, InputError, Notation, ProofError
from roaflow.core.check.encoding import decode_array
from roaflow.core.check.witness import Rounding
from roaflow.ode.check.witnesses.tensor import TensorWitness

TENSOR = FIXTURES / "certificates-1" / "tensor.json"


@pytest.mark.parametrize("name", ["leaf", "origin"])
def test_equations_far_from_0_are_checked_about_their_own_origin(name):
    proof = Certificate.load(FIXTURES / "certificates-7" / f"{name}.json")
    assert check(proof).claim.radius == proof.radius


def test_a_certificate_is_saved_whole_with_its_labels(tmp_path):
    proof = Certificate.load(TENSOR)
    reading = replace(proof.system.reading, notes=("a note",), declared="Re", notation=Notation("a norm"))
    replace(proof, system=proof.system.replace(reading=reading)).save(
        path := tmp_path / "a" / "b" / "proof.json"
    )
    again = Certificate.load(path)
    assert (again.system.reading.notes, again.system.reading.declared) == (("a note",), "Re")
    assert (again.system.reading.notation.norm, again.V.states) == ("a norm", proof.system.states)
    assert (again.radius, [each.name for each in path.parent.iterdir()]) == (proof.radius, ["proof.json"])


def test_a_key_given_twice_and_another_format_are_refused(tmp_path):
    text = TENSOR.read_text()
    (tmp_path / "proof.json").write_text(text.replace("{", '{"radius": 9, ', 1))
    with pytest.raises(InputError, match="'radius' appears twice"):
        Certificate.load(tmp_path / "proof.json")
    with pytest.raises(CertificateError, match="not a certificate"):
        Certificate.from_dict(json.loads(text) | {"format": "another"})


def test_an_array_must_have_its_shape():
    with pytest.raises(InputError, match="T must"):
        decode_array("T", [[1.0, 0.0]], (2, 2))


def test_a_radius_cannot_pass_that_of_a_corner_that_is_global_but_for_rounding(monkeypatch):
    proof = Certificate.load(TENSOR)
    monkeypatch.setattr(TensorWitness, "check", lambda *_: Rounding(1e-16, proof.radius))
    assert check(proof).rounding is None
    with pytest.raises(ProofError, match="only within a smaller radius"):
        check(edited(proof, radius=np.nextafter(proof.radius, 1)))


@pytest.mark.parametrize(
    ("key", "change", "cause"),
    [
        ("kept", lambda kept: kept[:-1], "must index"),
        ("kept", lambda kept: [-1, *kept[1:]], "must index"),
        ("kept", lambda kept: [len(kept) + 1, *kept[1:]], "must index"),
        ("kept", lambda kept: [float(kept[0]), *kept[1:]], "must index"),
        ("states", lambda states: [f"{each}2" for each in states], "keep those of the system"),
        ("basis", lambda basis: (2 * np.array(basis)).tolist(), "leave each state"),
        ("basis", lambda basis: basis[:-1], "basis must"),
        ("equilibrium", lambda point: (np.array(point) + 1).tolist(), "leave each state"),
    ],
)
def test_a_leaf_must_keep_the_states_of_its_system(key, change, cause):
    text = (FIXTURES / "certificates-7" / "leaf.json").read_text()
    document = json.loads(
        text, object_hook=lambda each: each | {key: change(each[key])} if "kept" in each else each
    )
    with pytest.raises(CertificateError, match=cause):
        Certificate.from_dict(document)


def test_each_equation_of_a_tensor_must_be_symmetric_by_itself():
    document = json.loads(TENSOR.read_text())
    n = len(document["P"])
    for place in ([(0, 1, 2), (1, 0, 2)], [(0, 1, 2), (2, 1, 0)]):
        S = np.zeros((n, n, n))
        S[*np.transpose(place)] = 1
        with pytest.raises(CertificateError, match="exactly symmetric"):
            roaflow.verify(document | {"system": document["system"] | {"S": S.tolist()}})


def test_equations_that_a_system_would_round_are_refused():
    document = json.loads((FIXTURES / "certificates-2" / "polynomial.json").read_text())
    equation = document["system"]["terms"][0]
    place = next(i for i, powers in enumerate(equation["exponents"]) if sorted(powers)[-2:] == [1, 1])
    equation["coefficients"][place] = 3 * 2.0**-1074  # whose half, in a symmetric tensor, is no float
    with pytest.raises(CertificateError):
        Certificate.from_dict(document)
