import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import roaflow
from roaflow.arithmetic import polynomials as poly
from roaflow.arithmetic.polynomials import Polynomial
from roaflow.lmi import sign_labels

SMALL = st.integers(-3, 3)
POINTS = arrays(np.int64, (4, 3), elements=SMALL).map(lambda each: each.astype(float))


@st.composite
def polynomials(draw, degree=3):
    keys = poly.monomials(3, 0, draw(st.integers(0, degree)))
    return Polynomial.of(3, keys, draw(arrays(np.int64, len(keys), elements=SMALL, fill=st.just(0))))


def test_a_key_spells_its_factors():
    exponents = np.array([[1, 0, 2, 0, 0, 0, 0, 0, 0], [0] * 9])
    assert poly.keys_from_exponents(exponents).tolist() == [133, 0]
    assert np.array_equal(poly.exponents_of(np.array([133, 0]), 9), exponents)
    with pytest.raises(roaflow.TooLargeError, match="degree 8 in 256"):
        poly.keys_of(np.ones((1, 8), int), 256)


@pytest.mark.parametrize("n", [1, 2, 5])
def test_monomials_come_by_degree_and_then_in_lexicographic_order(n):
    listed = [
        tuple(np.bincount(factors, minlength=n))
        for degree in (1, 2, 3)
        for factors in itertools.combinations_with_replacement(range(n), degree)
    ]
    assert list(map(tuple, poly.exponents_of(poly.monomials(n, 1, 3), n))) == listed
    assert len(poly.monomials(n, 0, 4)) == math.comb(n + 4, 4)


def test_a_basis_splits_by_symmetry_so_that_each_block_maps_onto_invariant_monomials():
    labels = sign_labels(roaflow.load("couette9"))
    blocks = poly.split_basis(labels, 1, 2)
    assert sorted(map(len, blocks)) == sorted(poly.class_sizes(labels, 1, 2).values()) == [12, 12, 13, 17]
    reached = np.unique(np.concatenate([poly.products(block, block, 9).ravel() for block in blocks]))
    assert np.array_equal(reached, poly.split_basis(labels, 2, 4)[0])


@given(polynomials(), polynomials(), POINTS)
def test_arithmetic_agrees_with_the_values(p, q, x):
    assert np.array_equal((p * q - 2 * p + q**2 + 1)(x), p(x) * q(x) - 2 * p(x) + q(x) ** 2 + 1)
    assert np.array_equal(p(x), np.prod(x[:, None] ** p.exponents, axis=2) @ p.coefficients)
    assert np.array_equal((p.part(0, 1) + p.part(2))(x), p(x))
    assert not len((p - p).keys)


@given(polynomials(), st.lists(polynomials(2), min_size=3, max_size=3), POINTS)
def test_derivatives_and_substitutions_agree_with_the_values(p, field, x):
    velocity = np.column_stack([each(x) for each in field])
    slope = p(x + 1e-30j * velocity).imag / 1e-30
    assert p.along(field)(x) == pytest.approx(slope, abs=1e-9)
    assert np.array_equal(p.along(field)(x), sum(p.derivative(i)(x) * velocity[:, i] for i in range(3)))
    assert np.array_equal(p.substituted(field)(x), p(velocity))
    assert np.array_equal(p.in_coordinates(x[:3])(x), p(x @ x[:3].T))
