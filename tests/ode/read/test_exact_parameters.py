"""A parameter stays exact from the text to the proof, and is overridden only if it was given."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq

import roaflow
from helpers.common import invoke, strict_json
from roaflow import InputError, ProofError
from roaflow.core.read.parameters import Numbers
from roaflow.io import read_model

DERIVED = 'gain = "7/3"\nmargin = "gain - 2"\nrate = "margin/4"'


def exact_value(system, name):
    return Numbers(system.derivation.formulas.definitions).named(name)


@pytest.mark.parametrize("high", ["7/3", "2.3333333333333335", "2.5"])
def test_a_derived_parameter_follows_its_range_whichever_end_is_the_default(model, high):
    path = model("x = -4*rate*x + x^3", DERIVED)
    system = roaflow.load(path, gain=f"2.04..{high}")
    radius = roaflow.certify(system, "boxes:degree=2:rounds=3").radius
    assert 0.19 < radius <= 0.2  # at the low end, x = 0.2 is another equilibrium


def test_a_proof_for_one_end_is_refused_for_the_range(model):
    frozen = model("x = -x/3 + x^3 + 0*gain", DERIVED)
    proof = roaflow.certify(roaflow.load(frozen, gain="2.04..7/3"), "boxes:degree=2:rounds=3").certificate
    moving = roaflow.load(model("x = -margin*x + x^3", DERIVED), gain="2.04..7/3")
    with pytest.raises(ProofError):
        roaflow.verify(proof, moving)


def test_an_override_counts_even_if_it_rounds_as_the_default_does(model):
    path = model("x = -rate*x + x^3", DERIVED)
    assert exact_value(roaflow.load(path), "margin") == fmpq(1, 3)
    assert exact_value(roaflow.load(path, gain=7 / 3), "margin") == fmpq(3333333333333335, 10**16)
    held = roaflow.load(path, gain="2.04..7/3", margin=Fraction(1, 3))
    assert [each.A.item() for each in held.corners] == [-1 / 12] * 2


def test_a_fraction_that_is_given_stays_exact(model):
    path = model("x = (3*k - 1)*x - x^3", "k = 0")
    assert roaflow.load(path, k=Fraction(1, 3)).A.item() == 0
    assert roaflow.load(path, k=1 / 3).A.item() == -1e-16
    assert "zero to within rounding" in invoke("certify", path, "-p", "k=1/3").stderr
    assert "zero to within rounding" in invoke("compare", path, "-p", "k=1/3", "--no-upper").stderr
    assert strict_json(invoke("show", path, "-p", "k=1/3", "--json").stdout)["parameters"] == {"k": 1 / 3}


def test_a_bare_number_keeps_every_digit(model):
    system = roaflow.load(model('x = "(k - 1)*x - x^3"', "k = 1.00000000000000000002"))
    assert system.A.item() == 2e-20


def test_a_model_that_is_built_by_hand_keeps_its_fractions(model):
    source = read_model(model("x = (3*margin - 1)*x - x^3", DERIVED))
    assert source.build(source.parameters).A.item() == 0
    assert source.build(source.resolve({"gain": 2.0})).A.item() == -1


def test_the_weights_of_arrays_follow_their_overrides(tmp_path):
    np.savez(tmp_path / "parts.npz", L=[[-1.0]], Q=[[[1.0]]])
    text = f'[parameters]\n{DERIVED}\n[arrays]\nfile = "parts.npz"\nA = "rate*L"'
    (tmp_path / "m.toml").write_text(text)
    corners = roaflow.load(tmp_path / "m.toml", gain="2.04..2.5").corners
    assert [each.A.item() for each in corners] == [-0.125, -0.01]


@pytest.mark.parametrize("entry", ['"1e-400*1e300*1e300"', "1e-400"])
def test_a_number_that_underflows_is_not_taken_for_zero(model, entry):
    with pytest.raises(InputError, match="'1e-400' underflows"):
        roaflow.load(model('x = "-x + k*x^2"', f"k = {entry}"))


def test_an_exponent_is_whole_only_if_it_is_exactly_so(model):
    assert roaflow.load(model("x = -x + x^(sqrt(2)^2)")).degree == 2
    with pytest.raises(InputError, match="not smooth"):
        roaflow.load(model("x = -x + (x - 1)^2.00000000000000000001 - 1"))
