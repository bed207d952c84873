"""What release 0.5 stored opens whole. Its certificates of formats 7 to 9 are tested with their checks."""

import shutil

import numpy as np
import pytest

import roaflow
from helpers.common import FIXTURES, invoke

MODELS = FIXTURES / "models-0.5"


def test_a_study_of_several_models_opens_with_every_proof(tmp_path):
    comparison = roaflow.Comparison.open(shutil.copytree(FIXTURES / "studies-0.5", tmp_path / "study"))
    radii = {
        (each.model, each.method): roaflow.verify(each.certificate).radius for each in comparison.results
    }
    assert set(radii) == {(model, method) for model in ("wkh", "two-state") for method in ("tensor", "sos")}
    assert radii["wkh", "sos"] == pytest.approx(0.04288, rel=1e-3)


@pytest.mark.parametrize("name", ["field.nc", "field.npz"])
def test_a_velocity_field_opens(name):
    field = roaflow.VelocityField.load(FIXTURES / "fields-0.5" / name)
    y, z = np.meshgrid(field.y, field.z, indexing="ij")
    assert (field.velocity.shape, field.Lx, field.Lz) == ((3, 6, 9, 4), pytest.approx(5), pytest.approx(3))
    assert field.velocity[2, 0] == pytest.approx(
        (y**2 - 1) * (1 - 8 * y - 5 * y**2) * np.sin(2 * np.pi * z / 3)
    )


@pytest.mark.parametrize(
    ("name", "model"),
    [("weighted", [MODELS / "weighted.toml"]), ("couette", ["couette", "-p", "nagata=1", "-p", "Re=140"])],
)
def test_a_proof_still_matches_its_model(name, model):
    done = invoke("verify", MODELS / f"{name}.json", "--model", *model)
    assert (done.exit_code, "matches" in done.stdout) == (0, True), done.stderr


def test_a_proof_with_a_frozen_parameter_opens_but_no_longer_matches_its_model():
    assert invoke("verify", MODELS / "frozen.json").exit_code == 0
    done = invoke("verify", MODELS / "frozen.json", "--model", MODELS / "frozen.toml")
    assert (done.exit_code, "and frozen" in done.stderr) == (1, True), done.stderr
