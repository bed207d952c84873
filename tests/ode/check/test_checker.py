"""For each condition and margin in the checker, a false certificate that nothing else rejects.

`benchmarks/mutation.py` runs this file against mutants of the checker, so it needs no solver.
"""

import ast
import dataclasses
import math
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import roaflow
import trusted_base
from helpers.certificates import certificate_of, edited
from helpers.common import FIXTURES, growth
from roaflow import ProofError, QuadraticSystem
from roaflow.arithmetic.matrices import is_positive_definite, least_ratio, rational, root_below
from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.squares import Block
from roaflow.ode.check.cubic import cubic_terms
from roaflow.ode.check.witnesses.block_sos import BlockSosWitness
from roaflow.ode.check.witnesses.lossless import GlobalWitness
from roaflow.ode.check.witnesses.small_flux import FluxWitness
from roaflow.ode.check.witnesses.sos import SosWitness
from roaflow.ode.check.witnesses.tensor import TensorWitness, reciprocals_above
from roaflow.solvers.squares.blocks import fitted

STRETCH = 1 + 2.0**-40  # T is this times I, so that TᵀPT ≻ I


def claim(decay, cubic, witness, **changes):
    """That V = |x|² decreases on V ≤ 1, where dV/dt = -xᵀ decay x + Σ cubic[i, j, k] x_i x_j x_k."""
    decay = np.atleast_2d(decay).astype(float)
    n = len(decay)
    system = QuadraticSystem(-decay / 2, np.broadcast_to(cubic, (n, n, n)) / 2)
    return edited(certificate_of(system, np.eye(n), 0.99, 1.01, witness), **changes)


def tensor(n, weights, grid, M=0.0):
    M = None if M is None else np.broadcast_to(M, (n, n, n)).astype(float)
    return TensorWitness(STRETCH * np.eye(n), np.broadcast_to(weights, n).astype(float), grid, M)


def sos(decay, cubic, s, T=STRETCH):
    """For one state. The Gram matrix is left for the checker to absorb."""
    return claim(decay, cubic, SosWitness(np.array([[T]]), np.array([[s]]), np.zeros((2, 2))))


def assert_rejected(certificate, condition, grows_at=None):
    if grows_at is not None:
        x = np.array(grows_at, float) / np.linalg.norm(grows_at) * (1 - 1e-13)
        assert growth(certificate.system, certificate.P, x) >= 0
    with pytest.raises(ProofError, match=condition):
        roaflow.verify(certificate)


@pytest.mark.parametrize("name", ["sos", "tensor", "split", "packed", "sos-blocks", "global"])
def test_true_certificates_pass(name):
    assert roaflow.verify(FIXTURES / "certificates-1" / f"{name}.json").status in ("verified", "global")


@pytest.mark.parametrize(
    "build",
    [
        lambda c: sos(1, c, 0.5),
        lambda c: claim(1, c, tensor(1, 0.5, -50, None)),
        lambda c: claim(1, c, tensor(1, 0.5, -50, c / 2)),
        lambda c: claim(1, c, FluxWitness()),
        lambda c: claim(np.eye(3), c / 27**0.5, tensor(3, 0.5, -50, None)),
        lambda c: claim(np.eye(3), c / 27**0.5, FluxWitness()),
    ],
    ids=["sos", "tensor", "split", "flux", "dense tensor", "dense flux"],
)
def test_each_witness_is_sharp_where_its_bound_is(build):
    assert roaflow.verify(build(1 - 1e-6)).radius == 0.99
    false = build(1 + 1e-9)
    assert_rejected(false, "Gram matrix|exceeds the linear decay", np.ones(false.system.n))


def test_P_must_be_positive_definite():
    unstable = claim(-1, 0, GlobalWitness(), V=-np.eye(1), radius=None, peak=None)
    assert_rejected(unstable, "^P is not symmetric positive definite")


def test_P_must_be_symmetric():
    assert_rejected(
        claim(np.eye(2), 0, FluxWitness(), V=np.array([[1, 1e-9], [0, 1]])), "^P is not symmetric"
    )


def test_the_linear_part_must_decay():
    for rate in (-1, 0):
        assert_rejected(claim(rate, 0, GlobalWitness(), radius=None, peak=None), "near the origin", [1])


def test_the_energy_must_be_exactly_positive_definite():
    singular = np.array([[2.0, 2], [2, 2]])  # which a floating-point Cholesky factorisation lets through
    system = QuadraticSystem(-np.eye(2), np.zeros((2, 2, 2)), energy=singular)
    assert_rejected(certificate_of(system, np.eye(2), None, None, GlobalWitness()), "energy matrix")


@pytest.mark.parametrize(
    ("changes", "condition"),
    [
        ({"radius": 1 + 1e-15}, "stated radius"),
        ({"peak": 1 - 1e-15}, "stated peak"),
        ({"peak": -2.0}, "positive radius and peak"),
        ({"radius": -0.5}, "positive radius and peak"),
        ({"radius": 0.0}, "positive radius and peak"),
        ({"peak": 0.0}, "positive radius and peak"),
        ({"radius": None}, "positive radius and peak"),
        ({"peak": None}, "positive radius and peak"),
        ({"radius": None, "peak": None}, "positive radius and peak"),
    ],
)
def test_the_stated_balls_must_fit_the_set(changes, condition):
    assert_rejected(edited(sos(1, 0.9, 0.5), **changes), condition)


def test_the_balls_are_measured_in_the_energy():
    true = sos(1, 0.9, 0.5)
    weighted = edited(true, system=true.system.replace(energy=[[1 / 16]]), radius=0.249, peak=0.251)
    assert roaflow.verify(weighted).radius == 0.249
    assert_rejected(edited(weighted, radius=0.251), "stated radius")
    assert_rejected(edited(weighted, peak=0.249), "stated peak")


@pytest.mark.parametrize("stated", [{"radius": None, "peak": 1e-9}, {"radius": 5.0, "peak": None}])
def test_a_global_witness_supports_no_radius_or_peak(stated):
    assert_rejected(claim(1, 0, GlobalWitness(), **stated), "no radius and no peak")


def test_the_coordinates_must_cover_the_set():
    halved = dataclasses.replace(tensor(1, 0.125, -50, None), T=np.array([[0.5]]))
    assert_rejected(claim(1, 1.9, halved), "TᵀPT", [1])


def test_the_multiplier_must_be_positive():
    assert_rejected(sos(1, 2, -1.0), "multiplier s", [1])


def test_a_gram_matrix_that_ignores_the_identity_proves_nothing():
    false = sos(1, 2, 0.5)
    forged = dataclasses.replace(false, witness=dataclasses.replace(false.witness, gram=np.eye(2)))
    assert_rejected(forged, "Gram matrix", [1])


def test_the_weights_must_be_positive():
    assert_rejected(claim(1, 2, tensor(1, -1, -50, 1.0)), "weights", [1])
    assert_rejected(claim(1, 2, tensor(1, 0, -50, 1.0)), "weights", [1])


@pytest.mark.parametrize("n", [2, 3, 4])
def test_epsilon_counts_every_entry_of_the_residual(n):
    # With no split, a cubic form with equal entries reaches n^1.5 times one of them.
    false = claim(0.999 * n**1.5 * np.eye(n), 1.0, tensor(n, 1e-9, -40))
    assert_rejected(false, "tensor bound", np.ones(n))
    true = claim(1.001 * (math.isqrt(n**3) + 1) * np.eye(n), 1.0, tensor(n, 1e-9, -40))
    assert roaflow.verify(true).status == "verified"


def test_epsilon_covers_the_rounding_to_the_grid():
    assert_rejected(claim(0.9, 0.99, tensor(1, 1e-9, 0)), "tensor bound", [1])


def test_epsilon_covers_the_division_by_six_as_well():
    # On the grid, each mixed monomial keeps 4 sixths, and each entry loses nearly 1 more.
    cubic = np.full((2, 2, 2), 0.99)
    cubic[0, 0, 1] = cubic[0, 1, 0] = cubic[1, 0, 1] = cubic[1, 1, 0] = 1.99
    assert_rejected(claim(4.1 * np.eye(2), cubic, tensor(2, 1e-9, 0)), "tensor bound", [1, 1])
    assert roaflow.verify(claim(6.1 * np.eye(2), cubic, tensor(2, 1e-9, 0))).status == "verified"


@pytest.mark.parametrize("sign", [1, -1])
def test_a_cubic_term_that_would_overflow_int64_is_refused(sign):
    wraps = sign * 2.0**64 / 6  # six of these sum to about 0 in int64
    assert_rejected(claim(2.0**30, wraps, tensor(1, 1, 0)), "cubic term is too large", [sign])


def test_a_split_that_would_overflow_int64_is_refused():
    # The entry -2**62 drops out of the residual by overflow, and hides the split along (1, 2**-8).
    cubic, M, row = np.zeros((2, 2, 2)), np.zeros((2, 2, 2)), np.array([2.0**54, -(2.0**62)])
    cubic[0, 0, 0], M[0, 0] = 2.0**55, row
    decay = np.outer(row, row) / 2.0**50 + 2.0**51 * np.eye(2)
    assert_rejected(claim(decay, cubic, tensor(2, 2.0**50, 0, M)), "split M is too large", [1, 2.0**-8])


def test_the_grid_is_used_to_its_last_bit_and_no_further():
    assert roaflow.verify(claim(2.0**57, 2.0**56 * 0.999, tensor(1, 2.0**56, 0, 2.0**56 * 0.499))).radius
    assert_rejected(claim(2.0**58, 2.0**56, tensor(1, 2.0**56, 0)), "cubic term is too large")
    assert_rejected(claim(2.0**60, 0, tensor(1, 2.0**56, 0, 2.0**56)), "split M is too large")


def test_the_bound_weighs_the_rows_of_an_unsymmetric_split():
    # x y², split as y (x y): the row of x, whose weight is small, must divide by that weight.
    cubic, M = np.zeros((2, 2, 2)), np.zeros((2, 2, 2))
    cubic[0, 1, 1], M[1, 0, 1] = 1.0, 0.5
    witness = tensor(2, [0.01, 1.0], -50, M)
    assert roaflow.verify(claim(np.diag([0.011, 26.1]), cubic, witness)).radius
    assert_rejected(claim(np.diag([0.011, 25.9]), cubic, witness), "tensor bound")


@given(arrays(float, 3, elements=st.floats(1e-300, 1e300)))
def test_reciprocals_are_rounded_up_and_tight(weights):
    reciprocals, exponent = reciprocals_above(weights)
    for whole, weight in zip(reciprocals, weights, strict=True):
        assert 1 < whole * Fraction(2) ** exponent * Fraction(weight) < 1 + Fraction(1, 2**60)


def exchange(imbalance, P=None, **changes):
    """A global claim for x' = -x + (1 + imbalance) y² and y' = -y - xy."""
    S = np.zeros((2, 2, 2))
    S[0, 1, 1], S[1, 0, 1] = 1 + imbalance, -1
    system = QuadraticSystem(-np.eye(2), S).replace(**changes)
    return certificate_of(system, np.eye(2) if P is None else P, None, None, GlobalWitness())


def test_rounding_ends_at_32_units_in_the_last_place_of_a_monomials_terms():
    assert roaflow.verify(exchange(0)).distance == 0
    assert roaflow.verify(exchange(2.0**-46)).distance == pytest.approx(2.0**-47, rel=1e-12, abs=0)
    beyond = roaflow.verify(exchange(2.0**-46 + 2.0**-51))
    assert (beyond.status, beyond.proved.was_cut_down) == ("verified", True)
    assert_rejected(exchange(2.0**-45), "not lossless")


def test_a_flat_P_is_allowed_less_rounding():
    def certificate(flatness):
        # φ is (x + y) J P x, which conserves V exactly, with one coefficient then moved a little.
        P = np.array([[1, 1 - 1 / flatness], [1 - 1 / flatness, 1]])
        S = (np.array([[0, 1], [-1, 0]]) @ P)[:, :, None] * np.ones(2)
        S[0, 0, 0] *= 1 + 2.0**-50
        return exchange(0, P, S=S)

    assert roaflow.verify(certificate(2.0**10)).status == "global"
    assert_rejected(certificate(2.0**12), "not lossless")


@pytest.mark.parametrize("units", [(1, 1), (2.0**-30, 2.0**7)])
@pytest.mark.parametrize("weight", [1, 2.0**-9])
def test_the_finite_radius_is_the_frobenius_bound_in_any_units(units, weight):
    d, system = np.array(units), exchange(2.0**-50).system
    S = system.S / d[:, None, None] * np.outer(d, d)
    verdict = roaflow.verify(exchange(0, 3 * np.diag(d**2), S=S, energy=weight * np.diag(d**2)))
    assert 1 - 1e-8 < verdict.finite_radius / (2.0**50 * (3 * weight) ** 0.5) < 1


@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        ([[1, 1], [1, 1]], False),
        ([[2, 2], [2, 2]], False),
        ([[0, 0], [0, 0]], False),
        ([[1, 2], [2, 1]], False),
        ([[2, 1], [0, 2]], False),
        ([[7, 7, 0], [7, 7, 0], [0, 0, 1]], False),
        ([[1, 1], [1, 1 + 2.0**-40]], True),
        ([[1e-300, 0.999], [0.999, 1e300]], True),
    ],
)
def test_definiteness_has_no_tolerance(matrix, expected):
    assert is_positive_definite(rational(np.array(matrix, float))) == expected


@given(arrays(np.int64, (2, 3, 3), elements=st.integers(-9, 9)), st.sampled_from([1.0, 1e-90, 1e90]))
def test_the_least_ratio_is_valid_and_tight(factors, unit):
    G, H = (rational((each @ each.T + np.eye(3)) * np.outer([1, unit, 1], [1, unit, 1])) for each in factors)
    ratio = least_ratio(G, H)
    assert is_positive_definite(G - H * ratio)
    assert not is_positive_definite(G - H * ratio * fmpq(1000001, 1000000))


def test_the_least_ratio_backs_off_from_a_poor_suggestion():
    G, H = rational(np.array([[1, 1], [1, 1 + 2.0**-45]])), rational(np.eye(2))
    assert fmpq(2) ** -49 < least_ratio(G, H) < fmpq(2) ** -46


@given(st.integers(1, 10**30), st.integers(1, 10**30), st.integers(-900, 900))
def test_a_root_is_rounded_down(numerator, denominator, power):
    root = Fraction(root_below(fmpq(numerator, denominator) * fmpq(4) ** power))
    assert 1 - Fraction(1, 10**14) < root**2 / (Fraction(numerator, denominator) * Fraction(4) ** power) <= 1


def test_a_root_beyond_float64_is_clipped_downwards():
    assert [root_below(fmpq(4) ** power) for power in (-1023, -1022, 1023, 1024)] == [
        0.0,
        2.0**-1022,
        2.0**1023,
        np.finfo(float).max,
    ]


def test_a_grid_finer_than_the_exact_cubic_does_not_shift_it_away():
    assert_rejected(claim(1, 2, tensor(1, 1e-9, -400)), "cubic term is too large", [1])


@pytest.mark.parametrize("matrix", [[[1, 1], [1, 1]], [[1, 1.5], [1.5, 1]], [[0, 0], [0, 0]]])
@pytest.mark.parametrize("hint", [np.eye(2), np.zeros((2, 2))])
def test_no_suggestion_can_make_a_matrix_pass_for_definite(matrix, hint, monkeypatch):
    monkeypatch.setattr(np.linalg, "cholesky", lambda given: given)
    monkeypatch.setattr(np.linalg, "inv", lambda given: hint)
    assert not is_positive_definite(rational(np.array(matrix, float)))


def test_the_rounding_of_long_entries_is_paid_for(monkeypatch):
    """This is singular, but once its entries are rounded down, it is diagonally dominant."""
    monkeypatch.setattr(np.linalg, "cholesky", lambda given: given)
    monkeypatch.setattr(np.linalg, "inv", lambda given: np.eye(2))
    assert not is_positive_definite(fmpq_mat([[2**200, 2**200 + 1], [2**200 + 1, 2**200 + 2]]))
    monkeypatch.setattr(np.linalg, "inv", lambda given: np.array([[1, 0], [-1, 1]]))
    assert not is_positive_definite(fmpq_mat([[2**200, 2**200 + 2**119], [2**200 + 2**119, 2**200 + 2**120]]))


def test_no_suggestion_can_make_a_ratio_too_large(monkeypatch):
    monkeypatch.setattr(np.linalg, "eigvalsh", lambda given: [0.01])
    assert fmpq(1, 2) < least_ratio(rational(np.eye(2)), rational(np.eye(2))) < 1


def blocks(decay, cubic, s, bases=([1, 3],)):
    """For one state, where the monomials y and y² have the keys 1 and 3."""
    polynomial = Polynomial.of(1, [3, 7, 15], [decay - s, -cubic, s])
    squares = fitted([Block(np.array(each), np.zeros((len(each),) * 2)) for each in bases], polynomial)
    return claim(decay, cubic, BlockSosWitness(STRETCH * np.eye(1), np.array([[s]]), squares))


@pytest.mark.parametrize("unit", [1, 2.0**-70, 2.0**300])
def test_the_block_witness_is_sharp(unit):
    assert roaflow.verify(blocks(unit, (1 - 1e-6) * unit, unit / 2)).radius == 0.99
    assert_rejected(blocks(unit, (1 + 1e-9) * unit, unit / 2), "not positive definite", [1])


def test_the_block_witness_needs_its_multiplier_its_states_and_its_balls():
    assert_rejected(blocks(1, 2, -1.0), "multiplier s")
    assert_rejected(blocks(1, 0, 0.5, [[3]]), "lacks a state")
    assert_rejected(blocks(1, 2, 0.5, [[1], [3]]), "no Gram block can hold", [1])
    assert_rejected(edited(blocks(1, 0.5, 0.5), radius=1.01), "stated radius")
    with pytest.raises(roaflow.CertificateError, match="degree 2 at most"):
        roaflow.verify(blocks(1, 0, 0.5, [[1, 7]]))


@pytest.mark.parametrize("classes", [1, 2, 14])
@pytest.mark.parametrize("link", [None, (0, 0, 13), (0, 13, 0), (1, 0, 13), (1, 13, 0)])
def test_the_cubic_term_is_the_same_whatever_the_blocks(classes, link, monkeypatch):
    monkeypatch.setattr("roaflow.ode.check.cubic._ENTRIES_AT_ONCE", 200)
    random, labels = np.random.default_rng(0), np.arange(14) % classes
    P, T = random.integers(-3, 4, (2, 14, 14)) * np.equal.outer(labels, labels) * 2.0 ** -labels[:, None]
    if link:  # one entry of just one matrix joins two blocks
        (P, T)[link[0]][link[1:]] = 1
    S = random.integers(-3, 4, (14, 14, 14)) * (labels[:, None, None] >= labels[:, None]) / 8
    places, values, exponent = cubic_terms(S, P, T)
    exact = np.zeros((14, 14, 14))
    np.add.at(exact, tuple(places.T), [float(each * Fraction(2) ** exponent) for each in values])
    assert exact == pytest.approx(
        2 * np.einsum("ai,ab,bcd,cj,dk->ijk", T, P, S, T, T, optimize=True), rel=1e-12
    )


def test_the_least_ratio_of_a_barely_definite_matrix_is_found_exactly():
    G = fmpq_mat([[1, 1], [1, 1 + fmpq(1, 2**200)]])
    assert fmpq(2) ** -203 < least_ratio(G, rational(np.eye(2))) < fmpq(2) ** -201


def test_the_checker_has_no_loop_without_a_bound():
    files = [trusted_base.SOURCE / each for each in trusted_base.CHECKER]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    assert {type(node) for node in nodes} & {ast.For, ast.While} == {ast.For}
