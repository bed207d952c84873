"""As `test_checker`, for the witnesses of a polynomial V. Each is small enough to follow on paper."""

import dataclasses

import numpy as np
import pytest
from flint import fmpq

import roaflow
from helpers.common import FIXTURES
from helpers.polynomials import ENERGY, EXCHANGE, everywhere, squares, u, v, x
from roaflow import CertificateError, PolynomialFunction, ProofError
from roaflow.api.verifying import Certificate
from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.squares import Block
from roaflow.ode.check.algebra import Algebra
from roaflow.ode.check.witnesses.lossless import GlobalWitness
from roaflow.ode.check.witnesses.polynomial import PolynomialWitness
from roaflow.ode.check.witnesses.polynomial_global import PolynomialGlobalWitness, _returning_box
from roaflow.ode.model.polynomial_system import system_of
from roaflow.proof import Global, Regional

ONE = x**0


def regional(field, s, V=None, radius=0.5, peak=2.0, inner=2.0, outer=0.5, bases=(), energy=None):
    V, zero = V or sum(each**2 for each in ([x] if len(field) == 1 else [u, v])), 0 * s
    norm = Polynomial.from_tensor(np.eye(len(field)) if energy is None else np.array(energy))
    witness = PolynomialWitness(
        squares(s),
        squares(-V.along(field) - s * (1 - V), *bases),
        squares(zero + inner),
        squares(1 - V - inner * (radius**2 - norm)),
        squares(zero + outer),
        squares(V - 1 - outer * (norm - peak**2)),
    )
    function = PolynomialFunction.of(V, np.eye(len(field)))
    return Certificate(
        system_of(field, energy=energy), function, claim=Regional(radius, peak), witness=witness
    )


def assert_rejected(certificate, condition):
    with pytest.raises(ProofError, match=condition):
        roaflow.verify(certificate)


@pytest.mark.parametrize("name", ["polynomial", "cubic", "global", "rounded"])
def test_true_certificates_pass(name):
    assert roaflow.verify(FIXTURES / "certificates-2" / f"{name}.json").status in ("verified", "global")


def test_the_decrease_is_sharp_for_a_cubic_right_hand_side():
    assert roaflow.verify(regional([-x + (1 - 1e-9) * x**3], (2 - 1e-9) * x**2)).radius == 0.5
    assert_rejected(
        regional([-x + (1 + 1e-9) * x**3], (2 - 1e-9) * x**2), "block of the decrease.* not positive"
    )


def test_a_residual_is_absorbed_before_the_blocks_are_judged():
    # Here the quartic block should be -2e-9, and is stated as 2e-9 beside a large one.
    false = regional([-x + (0.5 + 1e-9) * x**3], x**2)
    blocks = [Block(basis, np.abs(gram)) for basis, gram in false.witness.decrease]
    forged = dataclasses.replace(false, witness=dataclasses.replace(false.witness, decrease=blocks))
    assert_rejected(forged, "block of the decrease.* not positive")


@pytest.mark.parametrize(("error", "passes"), [(2.0**-21, True), (2.0**-19, False)])
def test_a_block_must_fit_its_polynomial_to_twenty_bits(error, passes):
    true = regional([-x], x**2)
    blocks = [Block(basis, gram + error) for basis, gram in true.witness.decrease]
    changed = dataclasses.replace(true, witness=dataclasses.replace(true.witness, decrease=blocks))
    if passes:
        assert roaflow.verify(changed).radius == 0.5
    else:
        assert_rejected(changed, "do not add up")


def test_blocks_of_any_size_are_read_exactly():
    for rate in (2.0**-200, 2.0**200):
        assert roaflow.verify(regional([-rate * x], rate * x**2)).radius == 0.5


def test_s_must_be_a_sum_of_squares():
    assert_rejected(regional([x - 2 * x**3], -3 * x**2), "block of s is not positive")


def test_the_decrease_must_be_strict_in_every_state():
    assert_rejected(regional([-u, 0 * v], u**2), "decrease condition lacks a state")
    assert_rejected(regional([0 * u, -v], v**2), "decrease condition lacks a state")


def test_a_term_outside_the_blocks_is_not_lost():
    assert_rejected(regional([-x + 10 * x**2], x**2, bases=([x], [x**2])), "term that no Gram block can hold")


def test_the_stated_balls_must_fit_the_set():
    tight = {"inner": 1 + 1e-9, "outer": 1 - 1e-9}
    assert roaflow.verify(regional([-x], x**2, radius=1 - 1e-8, peak=1 + 1e-8, **tight)).radius
    assert_rejected(regional([-x], x**2, radius=1 + 1e-8, **tight), "block of the radius's condition")
    assert_rejected(regional([-x], x**2, peak=1 - 1e-8, **tight), "block of the peak's condition")
    assert_rejected(regional([-x], x**2, peak=-2.0), "positive radius and peak")
    assert_rejected(regional([-x], x**2, inner=-1.0), "block of the radius's multiplier")
    assert_rejected(dataclasses.replace(regional([-x], x**2), claim=Global()), "positive radius and peak")


def test_the_balls_are_measured_in_the_energy():
    assert roaflow.verify(
        regional([-x], x**2, radius=1.9, peak=2.1, inner=0.26, outer=0.24, energy=[[4.0]])
    ).radius


def test_the_peaks_multiplier_must_be_a_sum_of_squares():
    # V = x² - x⁴/8 falls below 1 again far out, and there it decreases as the state runs away.
    V, field = x**2 - 0.125 * x**4, [-x + 0.25 * x**3]
    false = regional(field, 0.5 * x**2, V, outer=0.3 - 0.15 * x**2, bases=([x, x**3],))
    assert_rejected(false, "block of the peak's multiplier")


def test_the_energy_and_T_must_be_exactly_regular():
    true, singular = regional([-u, -v], u**2 + v**2), np.array([[2.0, 2], [2, 2]])
    assert_rejected(dataclasses.replace(true, system=true.system.replace(energy=singular)), "energy matrix")
    flat = PolynomialFunction.of(u**2 + v**2, np.array([[5.0, 5], [3, 3]]))  # which float64 can invert
    assert_rejected(dataclasses.replace(true, V=flat), "T is singular")


def test_each_witness_needs_its_kind_of_function_and_system():
    true = regional([-x], x**2)
    assert_rejected(dataclasses.replace(true, V=np.eye(1)), "needs a polynomial V")
    assert_rejected(dataclasses.replace(true, claim=Global(), witness=GlobalWitness()), "needs a quadratic V")
    assert_rejected(everywhere([-x - x**3], x**2), "needs a quadratic system")


def test_a_global_proof_is_exact_for_a_lossless_system():
    verdict = roaflow.verify(everywhere(EXCHANGE, ENERGY + 3 * ENERGY**2, weight=3.0))
    assert (verdict.status, verdict.distance, verdict.finite_radius) == ("global", 0, None)


def test_a_global_proof_needs_a_lossless_system():
    assert_rejected(everywhere([-x + x**2], x**2, along=[-x]), "not lossless")


def test_a_global_V_must_be_positive_and_fall_in_every_direction():
    assert_rejected(everywhere([x], -(x**2), weight=-1.0), "block of V is not positive")
    assert_rejected(everywhere([x], x**2), "block of -dV/dt is not positive")
    assert_rejected(everywhere([-u, 0 * v], ENERGY), "-dV/dt lacks a state")
    assert_rejected(everywhere([-x], x**4), "V lacks a state")


def test_the_conserved_form_must_be_positive_and_be_the_top_of_V():
    assert_rejected(everywhere([-x], x**2, -np.eye(1), -1.0), "conserved form is not")
    assert_rejected(everywhere([-x], x**2 + x**4, weight=1 + 2.0**-29), "highest terms")
    assert roaflow.verify(everywhere([-x], x**2 + x**4, weight=1 + 2.0**-31)).status == "global"
    assert_rejected(dataclasses.replace(everywhere([-x], x**2), claim=Regional(1.0, 1e-9)), "no radius")


@pytest.mark.parametrize(("V", "share"), [(ENERGY, 1 / 2), (ENERGY + ENERGY**2, 1 / 10)], ids=["2", "4"])
@pytest.mark.parametrize("weight", [1, 16])
def test_the_finite_radius_of_a_rounded_proof_follows_its_formula(V, share, weight):
    """The given energy first grows at 2.6 / ε. The proved radius is `share` of 1 / ε."""
    certificate = everywhere([-u + (1 + 2.0**-50) * v**2, -v - u * v], V, along=EXCHANGE)
    system = certificate.system.replace(energy=weight * np.eye(2))
    verdict = roaflow.verify(dataclasses.replace(certificate, system=system))
    assert verdict.distance == pytest.approx(2.0**-51, rel=1e-9, abs=0)
    assert verdict.finite_radius == pytest.approx(share * 2.0**50 * weight**0.5, rel=1e-6)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            lambda d: d["system"]["terms"][0].update(exponents=[[1], [1]], coefficients=[-1, 1e-30]),
            "its own row",
        ),
        (
            lambda d: d["system"]["terms"][0].update(exponents=[[1], [0]], coefficients=[-1, 1]),
            "constant term",
        ),
        (lambda d: d["system"]["terms"][0].update(exponents=[[1], [9]], coefficients=[-1, 1]), "limit is 7"),
        (lambda d: d["witness"].update(s=[]), "no block"),
        (lambda d: d["witness"].update(s=[3]), "must be an object"),
        (lambda d: d["witness"]["s"][0].update(basis=[[1, 0]]), "in 1 variables"),
        (lambda d: d["witness"]["s"][0].update(basis=[[1]] * 4097), "entries at most"),
    ],
)
def test_a_malformed_file_is_refused_before_any_arithmetic(change, cause):
    document = regional([-x], x**2).to_dict()
    change(document)
    with pytest.raises(CertificateError, match=cause):
        roaflow.verify(document)


def test_a_coefficient_that_would_round_on_reading_is_refused():
    document = regional([-u, -v], ENERGY).to_dict()
    document["system"]["terms"][0] = {"exponents": [[1, 0], [1, 1]], "coefficients": [-1, 5e-324]}
    with pytest.raises(CertificateError, match="held exactly"):
        roaflow.verify(document)


def test_a_global_proof_is_for_the_exact_power_of_the_form():
    stated = everywhere(EXCHANGE, ENERGY + ENERGY**2)
    rounded = PolynomialFunction.of(ENERGY + ENERGY**2 + 2.0**-40 * u**4, np.eye(2))
    assert roaflow.verify(dataclasses.replace(stated, V=rounded)).status == "global"


def test_the_highest_power_of_each_state_must_be_in_a_basis():
    true = everywhere(EXCHANGE, ENERGY + ENERGY**2)
    partial = dataclasses.replace(true.witness, positive=true.witness.positive[:-1])
    assert_rejected(dataclasses.replace(true, witness=partial), "its highest power")


def test_a_multiplier_is_expanded_with_no_rounding():
    algebra = Algebra(system_of([-x]), PolynomialFunction.of(x**2, np.eye(1)))
    blocks = [Block(ONE.keys, np.array([[each]])) for each in (1.0, 2.0**-80)]
    assert algebra.multiplier("m", blocks) == 1 + fmpq(1, 2**80)


@pytest.mark.parametrize(("safety", "box"), [(16, 8), (4, 2), (fmpq(1, 4), fmpq(1, 16)), (1, fmpq(1, 4))])
def test_the_returning_box_compares_squares_below_1_and_highest_powers_above(safety, box):
    assert _returning_box(4, fmpq(1, 10), fmpq(safety)) == box


@pytest.mark.parametrize("unit", [1.0, 2.0**-20, 2.0**-200])
def test_an_indefinite_V_is_rejected_in_any_coordinates(unit):
    """The witness is right for x1² + x2², and the stated V is x1² - x2²."""
    true = u**2 + unit**2 * v**2
    witness = PolynomialGlobalWitness(np.eye(2), 1.0, squares(true), squares(2 * true))

    def stating(V):
        function = PolynomialFunction.of(V, np.diag([1, unit]))
        return Certificate(system_of([-u, -v]), function, claim=Global(), witness=witness)

    assert roaflow.verify(stating(true)).status == "global"
    assert_rejected(stating(u**2 - unit**2 * v**2), "highest terms")


def test_a_V_that_only_its_rounding_makes_negative_is_rejected():
    """x² (1 - x)² + ε x² is positive, and is negative at 1 with 2ε less of its highest term."""
    true, bases = x**2 * (1 - x) ** 2 + 2.0**-40 * x**2, [[x, x**2]]
    witness = PolynomialGlobalWitness(np.eye(1), 1.0, squares(true, *bases), squares(true, *bases))
    stated = PolynomialFunction.of(true - 2.0**-39 * x**4, np.eye(1))
    assert stated([1.0]) < 0
    assert_rejected(
        Certificate(system_of([-x]), stated, claim=Global(), witness=witness), "V as it is stated"
    )


def test_a_V_that_only_its_rounding_makes_grow_is_rejected():
    """Along x' = -x it falls at 12 x² ((1 - x)² + ε), and with 16 ε less of its top term it grows at 1."""
    true, bases = 6 * (1 + 2.0**-40) * x**2 - 8 * x**3 + 3 * x**4, [[x, x**2]]
    witness = PolynomialGlobalWitness(
        np.eye(1), 3.0, squares(true, *bases), squares(-true.along([-x]), *bases)
    )
    stated = PolynomialFunction.of(true - 2.0**-36 * x**4, np.eye(1))
    assert stated.gradient([1.0]) < 0
    assert_rejected(
        Certificate(system_of([-x]), stated, claim=Global(), witness=witness), "dt as it is stated"
    )


def test_the_returning_box_may_take_many_halvings():
    assert _returning_box(4, fmpq(1, 4**20), fmpq(1)) == fmpq(1, 2**21)
