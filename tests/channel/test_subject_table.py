"""The table of subjects refuses whatever it does not know."""

import dataclasses
import json

import pytest

import roaflow
from helpers.certificates import check
from helpers.common import FIXTURES
from roaflow import CertificateError, ChannelFlow, InputError, ProofError

STORED = FIXTURES / "certificates-4" / "channel-energy.json"


class Rotating(ChannelFlow):
    def __init__(self, **physics):
        super().__init__(**physics)
        vars(self)["Ro"] = 0.5


class Stratified(ChannelFlow):
    Ri = 0.25


class Heated(ChannelFlow):
    @property
    def Ra(self):
        return 2000


class WithAHelper(ChannelFlow):
    def area(self):
        return self.Lx * self.Lz


@pytest.mark.parametrize(("kind", "field"), [(Rotating, "Ro"), (Stratified, "Ri"), (Heated, "Ra")])
def test_a_flow_with_physics_that_the_checker_does_not_know_is_refused(kind, field):
    proof = roaflow.Certificate.load(STORED)
    flow, cause = kind(**vars(proof.system.physics)), f"has the field '{field}'"

    class Builds(roaflow.Model):
        def build(self, parameters):
            return flow

    with pytest.raises(ProofError, match=cause):
        roaflow.verify(proof, flow)
    forged = dataclasses.replace(proof, system=flow)
    for use, given in [
        (check, forged),
        (roaflow.verify, forged),
        (roaflow.certify, flow),
        (roaflow.load, Builds),
    ]:
        with pytest.raises(InputError, match=cause):
            use(given)


def test_a_subclass_that_only_adds_a_method_is_the_same_flow():
    proof = roaflow.Certificate.load(STORED)
    assert roaflow.verify(proof, WithAHelper(**vars(proof.system.physics))).matches_model


def test_a_file_with_unknown_physics_is_refused():
    document = roaflow.Certificate.load(STORED).to_dict()
    document["system"]["Ri"] = 0.5
    with pytest.raises(CertificateError, match="'Ri', which is physics that this roaflow does not know"):
        roaflow.verify(document)


@pytest.mark.parametrize("version", [0, 12, "1", 1.0, True, None])
def test_a_version_that_no_row_reads_is_refused(version):
    with pytest.raises(CertificateError, match="this roaflow reads 1 to 11"):
        roaflow.verify(roaflow.Certificate.load(STORED).to_dict() | {"version": version})


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("certificates-*/*.json")), ids=lambda each: each.parent.name + each.stem
)
def test_every_stored_certificate_comes_back_whole_from_its_row(path):
    stored, proof = json.loads(path.read_text("utf-8")), roaflow.Certificate.load(path)
    written = json.loads(json.dumps(proof.to_dict()))
    assert written == stored
