"""A new kind of subject needs only its own code, and its entry in the table."""

import importlib
import sys

import pytest

import roaflow
from roaflow.api.kinds import KINDS


@pytest.fixture
def toy():
    module = importlib.import_module("helpers.toy_kind")
    roaflow.register(module.AlleeModel)
    roaflow.register(module.Share())
    yield module
    KINDS.remove(module.TOY)
    del sys.modules["helpers.toy_kind"]


def test_certify_verify_and_export_work_for_a_third_kind(toy, tmp_path):
    result = roaflow.certify(roaflow.load("allee", a=2))
    assert (result.status, result.radius, result.chose) == ("verified", 1.8, "share-0.9")
    result.certificate.save(path := tmp_path / "proof.json")
    assert repr(roaflow.verify(path)).splitlines() == ["verified: every |x| ≤ 1.800 dies out", "edge: 2.0"]
    assert roaflow.verify(path, roaflow.load("allee", a=2)).matches_model
    with pytest.raises(roaflow.ProofError, match="the edges differ"):
        roaflow.verify(path, roaflow.load("allee", a=3))
    with pytest.raises(roaflow.ProofError, match="is for populations"):
        roaflow.verify(path, roaflow.load("wkh"))
    assert "(x - 2.0)$.\nThen every $|x| \\le 1.800$ dies out.\n\\end{theorem}" in roaflow.export(
        path, "latex"
    )
    exec(roaflow.export(path, "python"), names := {})
    assert names["V"](1.8) == 1


def test_a_third_kind_has_its_own_check_and_its_own_refusals(toy):
    result = roaflow.certify("allee", toy.Share(1.1))
    assert result.status == "unproved"
    assert "reaches the other equilibrium" in result.message
    with pytest.raises(roaflow.UnstableSystemError, match="population"):
        roaflow.certify(roaflow.load("allee", a=-1))
    with pytest.raises(roaflow.InputError, match="a range of a parameter takes only"):
        roaflow.load("allee", a=(1, 2))


def test_compare_works_for_a_third_kind(toy, tmp_path):
    roaflow.compare("allee", ["share-0.9", toy.Share(0.5)], a=[-1, 1, 2], upper=False, out=tmp_path, jobs=1)
    study = roaflow.Study.open(tmp_path)
    assert [each.radius for each in study] == [None, None, 0.9, 0.5, 1.8, 1.0]
    assert study.points[0].is_unstable
    assert (tmp_path / "radius.png").stat().st_size


def test_a_subject_whose_kind_is_not_in_the_table_gets_no_proof(toy, monkeypatch):
    stored = roaflow.certify("allee").certificate.to_dict()
    monkeypatch.setattr(toy.TOY, "subjects", ())
    monkeypatch.setattr(toy.TOY, "formats", ())
    assert "roaflow has no check for a Allee" in roaflow.certify("allee").message
    with pytest.raises(roaflow.CertificateError, match="format version 0"):
        roaflow.verify(stored)
