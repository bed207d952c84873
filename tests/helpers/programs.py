"""A small program with a known answer."""

import numpy as np

from roaflow.lmi import Affine, Program
from roaflow.solvers.sparse import concatenate

HANKEL = np.add.outer(np.arange(3), np.arange(3))


def least_of_a_quartic():
    """x⁴ - 2x² + 3 is least at 2. A second, unlinked block joins in through an equality only."""
    program = Program()
    moments, others = program.vector(5), program.vector(2)
    program.require_psd(moments[HANKEL])
    program.require_nonnegative(others - np.array([0.0, 1]))
    program.require_zero(moments[0] - 1.0)
    program.require_zero(concatenate([(others[0] - others[1] - moments[0]).flattened(), Affine.of([0.0])]))
    program.minimize(moments.transformed(np.array([[3.0, 0, -2, 0, 1]]), ()) + others[0])
    return program
