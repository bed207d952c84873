"""A backend from a plugin gets each program in a form that it can read, or is refused it."""

import numpy as np
import pytest
from scipy.optimize import linprog

import roaflow
from roaflow.lmi import Backend, Program, Solution


class Linear(Backend):
    """It reads dense coefficients, and has never heard of equalities."""

    def solve(self, program):
        def dense(affine):
            full = np.zeros((program.size, *affine.shape))
            full[affine.indices] = affine.coefficients
            return full

        limits = np.concatenate([each.constant for each in program.constraints])
        rows = -np.hstack([dense(each) for each in program.constraints]).T
        found = linprog(dense(program.objective), rows, limits, bounds=(None, None))
        return Solution(found.x, [-found.ineqlin.marginals])


def test_a_plain_backend_takes_sparse_blocks_and_is_refused_what_it_cannot_take():
    program = Program()
    x = program.vector(3)
    program.require_nonnegative(x - np.arange(3.0))
    program.minimize(x[0] + x[1] + x[2])
    assert program.solve(Linear()).value(x) == pytest.approx([0, 1, 2])
    program.require_nonnegative(program.vector(20_000))
    with pytest.raises(
        roaflow.TooLargeError, match=r"backend Linear cannot take this SDP.*too large to fill in"
    ):
        program.solve(Linear())
    program.require_zero(x[0] - 1.0)
    with pytest.raises(roaflow.InputError, match="has equalities, and the backend Linear does not set"):
        program.solve(Linear())
