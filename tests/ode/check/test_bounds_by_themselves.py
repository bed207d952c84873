"""The smallest bounds of the checker against their exact values, as a certificate has slack to hide in."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, fmpq, fmpq_poly

import roaflow
from roaflow import Polynomial, ProofError
from roaflow.arithmetic.balls import Balls
from roaflow.arithmetic.matrices import least_ratio, rational
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.channel.check.legendre import stays_below
from roaflow.channel.check.setting import Setting
from roaflow.channel.model.function import Head
from roaflow.ode.check.algebra import Frame
from roaflow.ode.check.cubic import cubic_terms, linked_groups
from roaflow.ode.check.limits.enclosure import Enclosure, taylor
from roaflow.ode.check.witnesses.tensor import TensorWitness, _weighted_squares
from roaflow.ode.model.smooth import Call

Z = Polynomial.from_terms([[1]], [1.0])
UNIT = 2.0**-53  # the largest relative error of one rounding


def ball(mid, rad):
    return Balls(np.array(mid, ndmin=2) * 1.0, np.array(rad, ndmin=2) * 1.0)


def test_a_sum_has_both_radii_and_its_own_rounding():
    assert (ball(1, 1) + ball(1, 2)).rad >= 3
    assert (ball(1, 0) + ball(UNIT, 0)).rad >= UNIT
    assert (ball(1j, 0) + ball(UNIT * 1j, 0)).rad >= UNIT


def test_a_product_of_matrices_allows_for_the_rounding_of_every_term():
    row = ball(np.ones((1, 1000)), np.zeros((1, 1000)))
    for left in (row, row.reshape(1, 1, 1000)):
        assert (left @ row.H).rad >= 1000 * 1000 * UNIT
    assert (ball(2, 1) * ball(-5, 3)).rad >= 3 * 8 - 10


def test_mixed_rows_have_the_radius_of_their_products():
    ours, theirs = ball([[2], [-3]], [[1], [0.5]]), ball([[-5], [7]], [[3], [2]])
    mixed = ours.mixed_with(theirs, [(0, 0, 0, -2.0), (0, 1, 1, 0.5)], 1)
    assert mixed.mid == 20 - 10.5
    assert mixed.rad == pytest.approx(2 * (3 * 8 - 10) + 0.5 * (3.5 * 9 - 21))
    assert ball(1, 0).mixed_with(ball(1, 0), [(0, 0, 0, 1.0)] * 1000, 1).rad >= 1000 * 1000 * UNIT


def test_a_ball_that_holds_a_singular_matrix_is_not_definite():
    assert ball(np.eye(2), 0.499 * np.ones((2, 2))).is_positive_definite()
    assert not ball(np.eye(2), 0.5 * np.ones((2, 2))).is_positive_definite()


def test_a_polynomial_that_touches_its_bound_does_not_stay_below_it():
    for touching in ([1], [0, 1], [1, 0, -1]):
        assert not stays_below(fmpq_poly(touching), 1)
        assert stays_below(fmpq_poly(touching), fmpq(101, 100))


def test_the_bound_on_high_degrees_is_that_of_the_manual():
    assert float(Setting(roaflow.ChannelFlow((0, 1), 30), Head((1,), 5), 1.0, 0).delta) == pytest.approx(
        4 / 143
    )


def test_a_frame_is_measured_from_its_origin():
    assert Frame(np.diag([2.0]), [fmpq(3)]).x[0](fmpq(5)) == 13


@pytest.mark.parametrize("linked", ["P", "T"])
def test_the_cubic_term_joins_the_states_that_either_matrix_does(linked):
    random, matrices = np.random.default_rng(0), {"P": np.eye(14), "T": np.eye(14)}
    for block in (slice(0, 7), slice(7, 14)):
        matrices["P"][block, block] += 2
    matrices[linked][0, 13] = matrices[linked][13, 0] = 1
    S = random.integers(-3, 4, (14, 14, 14)) * 1.0
    places, values, exponent = cubic_terms(S, *matrices.values())
    y, x = (y := random.integers(-3, 4, 14)), matrices["T"] @ y
    exact = sum(int(value) * int(y[place].prod()) for place, value in zip(places, values, strict=True))
    assert exact * Fraction(2) ** exponent == 2 * x @ matrices["P"] @ (S @ x @ x)


def test_groups_are_joined_along_any_chain():
    assert sorted(map(len, linked_groups(np.kron(np.eye(2), np.eye(9, k=1)) > 0))) == [9, 9]


def test_the_weighted_squares_add_up_over_many_rows():
    M = np.random.default_rng(0).integers(-9, 10, (65, 65, 65)) * (np.arange(65) < 2)
    weights = np.arange(1, 66)
    assert np.array_equal(
        _weighted_squares(M, weights.astype(object)), np.einsum("kia,i,kib->ab", M, weights, M)
    )


@pytest.mark.parametrize("grid", [-40, -50])
def test_the_tensor_bound_is_sharp_for_one_state_on_any_grid(grid):
    for scale in (2.0**-3, 1.0, 0.3):
        K = TensorWitness(np.eye(1), np.array([scale]), grid).bound(np.full((1, 1, 1), scale), np.eye(1))
        assert 2 * scale <= float(K[0, 0]) < 2.0001 * scale


def test_the_least_ratio_of_two_forms_is_never_overstated():
    for size in (1.0, 1e-200, 1e200):
        ratio = least_ratio(rational(np.diag([3, 5 * size])), rational(np.diag([1, size])))
        assert fmpq(3, 4) <= ratio <= 3


def is_enclosed(call, start, *numbers):
    try:
        Enclosure(*numbers).check("f", call, fmpq(start))
    except ProofError:
        return False
    return True


@pytest.mark.parametrize(("low", "high"), [(-0.75, 0.125), (-0.125, 0.75), (-1.5, 0.125), (-0.125, 1.5)])
def test_an_enclosure_is_sharp_at_either_end(low, high):
    """About 2, z³ less 12 z + 5 z² leaves e = z + z²."""
    worst = max(abs(z + z * z) for z in (low, high, max(low, -0.5)))
    for factor in (0.99, 1.01):
        assert is_enclosed(Call("pow", Z, 3.0), 2, low, high, (12.0, 5.0), factor * worst) == (factor > 1)


def test_an_enclosure_sees_the_slope_at_0_and_each_power_away_from_it():
    assert not is_enclosed(Call("exp", Z), 0, -1e-9, 1e-9, (1.1,), 0.099)
    for power, reach in itertools.product(range(2, 9), (0.5, 4.0)):
        p = (1.0, *[0.0] * (power - 2), 1.0)
        for factor in (0.98, 1.02):
            epsilon = factor * reach ** (power - 1)
            assert is_enclosed(Call("abs", Z), 10, -1e-3, reach, p, epsilon) == (factor > 1)


@pytest.mark.parametrize(
    ("low", "high", "epsilon"), [(0, 1, 9), (0.5, 1, 9), (-1, 0, 9), (-1, 1, 0), (-1, 1, -1)]
)
def test_an_enclosure_must_hold_0_and_have_a_width(low, high, epsilon):
    with pytest.raises(ProofError, match="must hold 0"):
        Enclosure(low, high, (1.0,), epsilon).check("f", Call("sin", Z), fmpq(0))


def test_a_series_is_that_of_the_power_and_is_lost_at_a_kink():
    with ball_arithmetic(64):
        assert list(map(float, taylor(Call("pow", Z, 1.5), arb(4))[:2])) == pytest.approx([8, 3])
        for call in (Call("abs", Z), Call("pow", Z, 1.5), Call("log", Z)):
            assert not taylor(call, arb(0))[1].is_finite()
