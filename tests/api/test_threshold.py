"""The threshold of global stability, and the two limits that stand beside it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import roaflow
from helpers.common import LORENZ, ROOT, invoke, strict_json
from roaflow.ode.simulate.losses import first_instability


@pytest.mark.parametrize(
    ("name", "method", "low", "high"),
    [("wkh", "polynomial:degree=4", 4.60, 4.610719), ("couette9", "energy", 8.05, 8.06)],
)
def test_the_threshold_comes_with_one_certificate(tmp_path, name, method, low, high):
    row = strict_json(
        invoke("threshold", name, "Re", "--method", method, "--json", "--out", tmp_path / "p.json").stdout
    )
    assert low <= row["threshold"] <= high
    assert (row["status"], row["ranges"], row["linear_limit"]) == (
        "global",
        {"Re": [0, row["threshold"]]},
        None,
    )
    assert row["energy_limit"] == pytest.approx(2 if name == "wkh" else row["threshold"], rel=1e-3)
    assert (
        f"every positive Re up to {row['threshold']},"
        in invoke("verify", tmp_path / "p.json", "--model", name).stdout
    )


def test_the_threshold_stands_beside_the_loss_of_linear_stability(model):
    path = model("x = x - 3*x/Re + 8*y - y^2\ny = -3*y/Re + x*y", "Re = 1")
    found = roaflow.threshold(path, "Re", "auto")
    assert (found.energy_limit, found.threshold, found.linear_limit) == pytest.approx(
        (0.662, 0.662, 3), abs=2e-3
    )
    assert "linear limit  Re = 3" in repr(found)


def test_no_threshold_is_said_to_be_none_and_a_bad_parameter_is_refused(model):
    done = invoke("threshold", model("x = -x/Re + x^2", "Re = 1"), "Re")
    assert (done.exit_code, "none was proved" in done.stdout) == (1, True)
    for arguments, cause in [
        (["wkh", "Rey"], "Did you mean 'Re'"),
        (["wkh", "Re", "-p", "Re=3"], "give it no value"),
        ([LORENZ, "rho"], "the equilibrium moves"),
        ([ROOT / "examples" / "van_der_pol.toml", "mu"], "its corner mu=0 is not linearly stable"),
    ]:
        done = invoke("threshold", *arguments)
        assert (done.exit_code, cause in done.stderr) == (2, True), done.stderr


@pytest.mark.parametrize("last", ["7.654", "8"])
@pytest.mark.parametrize(
    "block",
    ["x = -x + (c - 5.01)*y\ny = -c*x - 6.275*y", "x = -x + (c - 5)*y\ny = -c*x - 6.25*y"],
    ids=["a narrow window", "a single value"],
)
def test_the_linear_limit_is_the_first_loss(model, block, last):
    found = roaflow.threshold(model(f"{block}\nz = (c - {last})*z", "c = 1"), "c", "energy")
    assert (found.linear_limit, found.side) == (2.5, "below")


@given(st.integers(0, 10**6), st.sampled_from([2, 3, 5, 8, 34]))
def test_no_instability_lies_before_the_first(seed, n):
    A, slope = np.random.default_rng(seed).normal(size=(2, n, n))
    A -= (np.linalg.eigvals(A).real.max() + 0.1) * np.eye(n)
    loss = first_instability(A, slope, 1e-3, 10)
    rates = np.linalg.eigvals(A + np.geomspace(1e-3, loss or 10, 60)[:, None, None] * slope).real.max(axis=1)
    assert rates[:-1].max() < 0
    assert loss is None or abs(rates[-1]) < 1e-8


def test_an_energy_that_always_decays_is_said_to(model):
    found = roaflow.threshold(model("x = -3*x/Re - x*y + y\ny = -y/Re + x^2 - x", "Re = 2"), "Re", "energy")
    assert (found.energy_limit, found.to_dict()["energy_always_decays"]) == (None, True)
    assert "energy limit  the energy always decays" in repr(found)
    late = roaflow.threshold(model("x = -x/Re + 1e-6*y\ny = -y/Re", "Re = 1"), "Re", "energy")
    assert (late.energy_limit, late.energy_always_decays) == (1.999e6, False)


@pytest.mark.parametrize("method", ["energy", "polynomial:degree=2"])
def test_a_viscosity_is_global_above_its_threshold(model, method, tmp_path):
    path = model("u = (1 - nu)*u + 4*v - u*v\nv = (1 - nu)*v + u^2", "nu = 10")
    done = invoke(
        "threshold", path, "nu", "--method", method, "--json", "--out", proof := tmp_path / "p.json"
    )
    row = strict_json(done.stdout)
    assert (row["side"], row["threshold"], row["ranges"]) == ("above", 3.001, {"nu": [3.001, None]})
    assert (row["energy_limit"], row["linear_limit"]) == (3.001, 1)
    assert "for every nu from 3.001 up," in invoke("verify", proof, "--model", path).stdout
    assert r"\ge 3.001$" in invoke("export", proof, "--model", path, "--to", "latex").stdout
    assert invoke("verify", proof, "--model", path, "-p", "nu=3..inf").exit_code == 1


@pytest.mark.parametrize("first", ["u = -d*u + 2*v - u*v", "u = -u + 8*v/d - u*v"])
def test_where_the_limit_has_no_proof_the_range_ends_and_says_so(model, first):
    found = roaflow.threshold(model(f"{first}\nv = -v/4 + u^2", "d = 1"), "d", "energy")
    assert (found.side, found.threshold) == ("above", 4.001 if "-d" in first else 8.001)
    assert (found.result.ranges["d"].high, "the proof ends at d = 16380" in repr(found)) == (16380, True)


@pytest.mark.parametrize("method", ["polynomial", "energy"])
def test_noise_that_blocks_the_proof_is_named(model, method):
    path = model("u = -u/Re + v - u*v\nv = -v/Re + u^2 + 2e-18*v*w\nw = -w/Re", "Re = 1")
    found = roaflow.threshold(path, "Re", method)
    assert "but for the term 2e-18*v*w of v' (the entry [1, 1, 2]" in found.result.message
    assert (found.threshold, "split" in found.result.message) == (None, False)
