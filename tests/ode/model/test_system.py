import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given

import roaflow
from roaflow import InputError, QuadraticSystem, testing
from roaflow.lmi import sign_labels
from roaflow.ode.prove.gram import gram_unknowns
from roaflow.support.formatting import round_down, round_up

A, S = -np.eye(2), np.zeros((2, 2, 2))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.ones((2, 3)), S), "square"),
        ((A, np.zeros((2, 2))), "shape"),
        ((A * np.nan, S), "NaN"),
        ((A * 1j, S), "complex"),
        (([["a", "b"], ["c", "d"]], S), "numbers"),
        (([[1, 2], [3]], S), "rectangular"),
        ((A, S, ["x", "x"]), "different names"),
        ((A, S, None, np.diag([1, -1])), "positive definite"),
        ((A, S, None, [[1, 0.5], [0, 1]]), "symmetric"),
        ((-np.eye(257), None), "limit is 256"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        QuadraticSystem(*arguments)


def test_a_system_cannot_be_changed_through_its_inputs_its_arrays_or_a_pickle():
    given_A = A.copy()
    system = QuadraticSystem(given_A, S)
    given_A[0, 0] = 5
    assert system.A[0, 0] == -1
    with pytest.raises(AttributeError):
        system.A = given_A
    for copy in (system, pickle.loads(pickle.dumps(system))):
        with pytest.raises(ValueError, match="read-only"):
            copy.S[0, 0, 0] = 1


def test_phi_and_its_jacobian_follow_an_unsymmetric_tensor():
    random = np.random.default_rng(0)
    tensor, x = random.normal(size=(3, 3, 3)), random.normal(size=3)
    system = QuadraticSystem(-np.eye(3), tensor)
    assert system.phi(x) == pytest.approx(np.einsum("ijk,j,k", tensor, x, x))
    assert system.jacobian(x) == pytest.approx((system.rhs(x + np.eye(3)) - system.rhs(x - np.eye(3))).T / 2)


@pytest.mark.parametrize(
    ("linear", "message"),
    [
        ([[0.5, 2], [-2, 0.5]], r"linearly unstable.*0\.5 ± 2i"),
        ([[0, 1], [-1, 0]], "not linearly stable.*1i"),
        ([[0, 0], [0, -1]], "not linearly stable.*eigenvalue 0"),
    ],
)
def test_an_unstable_system_is_refused_with_its_eigenvalue(linear, message):
    with pytest.raises(roaflow.UnstableSystemError, match=message):
        roaflow.certify(QuadraticSystem(linear, S + 1))


@given(testing.systems(max_states=5))
def test_sign_labels_give_exactly_the_sign_symmetries(system):
    labels = sign_labels(system)
    masks = range(2 ** max(labels).bit_length())
    generated = {tuple((-1) ** (label & mask).bit_count() for label in labels) for mask in masks}
    actual = set()
    for signs in itertools.product((1, -1), repeat=system.n):
        flipped = np.einsum("ijk,i,j,k->ijk", system.S, *[signs] * 3)
        if np.array_equal(system.A * np.outer(signs, signs), system.A) and np.array_equal(flipped, system.S):
            actual.add(signs)
    assert generated == actual


def test_symmetry_shrinks_the_nine_state_gram_problem():
    assert gram_unknowns([0] * 9) == 54 * 55 // 2 - (45 + 165 + 495)
    assert 4 * gram_unknowns(sign_labels(roaflow.load("couette9"))) < 1.1 * gram_unknowns([0] * 9)


@pytest.mark.parametrize("value", [0.99999999, 0.3, 1.23456e-9, 123456.7, 0.0069639])
def test_printing_never_overstates(value):
    assert value * 0.998 < float(round_down(value)) <= value <= float(round_up(value)) < value * 1.002
