"""A stored proof verifies against its model wherever that is built, though BLAS rounds otherwise there."""

import platform

import numpy as np
import pytest

import roaflow
from helpers.common import invoke, run
from roaflow import ProofError
from roaflow.io import from_arrays


def with_other_last_bits(system):
    """Move each coefficient by a few units in its last place, as another order of summation does."""
    random = np.random.default_rng(0)

    def moved(array):
        return array * (1 + 2.0**-52 * random.integers(-2, 3, array.shape))

    corners = [each.replace(A=moved(each.A), S=moved(each.S)) for each in system.corners]
    return roaflow.Family(corners, len(system.members), system.ranges) if system.ranges else corners[0]


def with_a_mass_matrix(n):
    random = np.random.default_rng(n)
    root = np.eye(n) + random.normal(size=(n, n)) / (4 * n)
    A, S, c = (
        -3 * np.eye(n) + random.normal(size=(n, n)) / n,
        random.normal(size=(n, n, n)) / n,
        np.ones(n) / 9,
    )
    return {"A": A, "S": S, "c": c, "E": root @ root.T, "energy": root @ root.T}


@pytest.mark.parametrize(
    ("name", "parameters", "method"),
    [
        ("couette", {"nagata": 1, "Re": 120}, "tensor"),
        ("couette", {"nagata": 1, "Re": 15}, "energy"),
        ("couette", {"nagata": 1, "Re": "..90"}, "tensor"),
        ("poiseuille", {"Re": 300, "L": 1}, "tensor"),
        ("waleffe", {}, "tensor"),
        ("couette9", {"Re": 120}, "sos"),
        ("wkh", {}, "polynomial:degree=4"),
        ("wkh", {"Re": 3}, "polynomial:degree=4"),
    ],
)
def test_a_built_in_model_takes_a_proof_with_other_last_bits(name, parameters, method):
    system = roaflow.load(name, **parameters)
    proof = roaflow.certify(with_other_last_bits(system), method).certificate
    verdict = roaflow.verify(proof, system)
    assert proof.system.fingerprint != system.fingerprint == verdict.system.fingerprint
    assert verdict.radius == proof.radius


def test_so_does_its_trap():
    system = roaflow.load("couette9", Re=120)
    proof = roaflow.trap(with_other_last_bits(system)).certificate
    assert roaflow.verify(proof, system).system.unforced.fingerprint == system.fingerprint


@pytest.mark.parametrize("source", ["arrays", "equations"])
def test_a_proof_is_not_taken_for_a_near_model_of_which_it_is_false(model, source):
    def exchange(leak):
        if source == "equations":
            return roaflow.load(model(f"a = -1e9*a + 1e9*b\nb = 1e9*a - 1e9*b + {leak}*b + b^2", ""))
        return from_arrays([[-1e9, 1e9], [1e9, -1e9 + leak]], [[0, 0, 0, 0], [0, 0, 0, 1]])

    proof = roaflow.certify(exchange(-(2.0**-12)), "tensor").certificate
    with pytest.raises(ProofError, match="for the model's own"):
        roaflow.verify(proof, exchange(2.0**-12))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names a kernel of OpenBLAS for x86")
@pytest.mark.parametrize("source", ["couette", "mass"])
def test_a_proof_verifies_with_another_kernel_of_blas(tmp_path, source):
    options = ["couette", "-p", "nagata=1", "-p", "Re=130"]
    if source == "mass":
        np.savez(tmp_path / "mass.npz", **with_a_mass_matrix(34))
        options = [tmp_path / "mass.npz"]
    assert invoke("certify", *options, "--method", "tensor", "--out", tmp_path / "proof.json").exit_code == 0
    done = run("verify", tmp_path / "proof.json", "--model", *options, OPENBLAS_CORETYPE="Nehalem")
    assert (done.returncode, done.stderr) == (0, "")
