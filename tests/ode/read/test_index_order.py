"""A tensor from a projection has its symmetries only roughly, and a wrong index order must still show."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import roaflow
from roaflow.io import from_arrays

seeds, sizes, noises = st.integers(0, 10**6), st.integers(4, 9), st.floats(1e-12, 0.05)


def said_of(cube, **options):
    try:
        return " ".join(from_arrays(-np.eye(len(cube)), cube, **options).reading.notes)
    except roaflow.InputError as refusal:
        assert from_arrays(-np.eye(len(cube)), cube, **options, equation_axis=0).reading.notes == ()
        return f"refused: {refusal}"


def advection(seed, n, noise):
    """Nearly skew in the equation and the advected field, as a Galerkin tensor is."""
    whole, error = np.random.default_rng(seed).normal(size=(2, n, n, n))
    return whole - whole.swapaxes(0, 2) + noise * error


@given(seeds, sizes, noises)
def test_a_tensor_that_cancels_as_read_names_the_order_to_try(seed, n, noise):
    cube = advection(seed, n, noise)
    stored = np.moveaxis(cube, 0, 2)
    assert "cancels as read" in said_of(stored)
    assert "pass --equation-axis 2" in said_of(stored)
    assert "flattened with the equation last" in said_of(stored.reshape(n, -1))
    assert said_of(cube) == said_of(cube.reshape(n, -1)) == said_of(stored, equation_axis=2) == ""


@given(seeds, sizes, noises, st.sampled_from([1, 2]))
def test_rough_symmetry_and_rough_losslessness_tell_too(seed, n, noise, axis):
    whole, error = np.random.default_rng(seed).normal(size=(2, n, n, n))
    symmetric = whole + whole.swapaxes(1, 2) + noise * error
    assert f"--equation-axis {axis}" in said_of(np.moveaxis(symmetric, 0, axis))
    weights = np.geomspace(1, 30, n)
    lossless = advection(seed, n, noise) / weights[:, None, None]
    assert f"--equation-axis {axis}" in said_of(np.moveaxis(lossless, 0, axis), energy=weights)
    assert said_of(symmetric) == said_of(lossless, energy=weights) == ""


def test_a_cubic_part_that_cancels_is_pointed_out():
    whole = np.random.default_rng(0).normal(size=(3,) * 4)
    skew = whole - 0.999 * whole.swapaxes(2, 3)
    assert "of the cubic part cancels" in said_of(np.zeros((3, 3, 3)), G=skew)
    assert said_of(np.zeros((3, 3, 3)), G=whole) == ""


def test_nothing_is_proved_until_the_order_is_chosen():
    with pytest.raises(roaflow.InputError, match=r"--equation-axis 2.*confirm that with --equation-axis 0"):
        from_arrays(-np.eye(4), np.moveaxis(advection(0, 4, 1e-4), 0, 2))
