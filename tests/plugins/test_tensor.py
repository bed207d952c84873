import numpy as np
import pytest

import roaflow
from reference import dense_system
from roaflow.lmi import principal_axes
from roaflow.ode.prove.draft import Shape
from roaflow.ode.prove.tensor import least_norm_draft
from roaflow_tensor.method import Ascent


def ascent_for(system):
    run = roaflow.Run(system, roaflow.lookup("backend", "cvxopt"))
    return Ascent(system, run), run


def repeated_rates():
    return roaflow.QuadraticSystem(-np.eye(5), np.random.default_rng(0).normal(size=(5, 5, 5)))


@pytest.mark.parametrize("system", [repeated_rates(), dense_system(6), roaflow.load("waleffe", cutoff=7)])
def test_the_gradient_matches_finite_differences_even_at_repeated_eigenvalues(system):
    ascent, _ = ascent_for(system)
    C = np.tile(np.eye(ascent.blocks.size), (ascent.blocks.count, 1, 1))
    step = 1e-6 * np.random.default_rng(1).normal(size=C.shape)
    difference = (ascent.evaluate(C + step, 8)[0] - ascent.evaluate(C - step, 8)[0]) / 2
    assert np.vdot(ascent.evaluate(C, 8)[1], step) == pytest.approx(difference, rel=1e-4)


def test_the_blocked_bound_is_the_provers_bound():
    system = roaflow.load("waleffe", cutoff=7)
    ascent, run = ascent_for(system)
    ascent.start()
    assert ascent.blocks.count > 1
    P = run.best().P
    assert principal_axes(system.A, P)[1].min() > 0
    assert least_norm_draft(Shape(system, P, [0] * system.n)).gain == pytest.approx(1, rel=1e-8)
