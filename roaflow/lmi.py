"""Semidefinite programs, and what the parts of a method of quadratic constraints work with."""

from roaflow.ode.prove.sprocedure.problem import Iterate, SProcedure
from roaflow.ode.prove.symmetry import sign_labels
from roaflow.solvers.affine import Affine, block
from roaflow.solvers.coupling import Coupling, Link
from roaflow.solvers.geometry import lyapunov_solution, principal_axes
from roaflow.solvers.program import Backend, Program, Solution
from roaflow.support.validation import require_positive

__all__ = [
    "Affine",
    "Backend",
    "Coupling",
    "Iterate",
    "Link",
    "Program",
    "SProcedure",
    "Solution",
    "block",
    "lyapunov_solution",
    "principal_axes",
    "require_positive",
    "sign_labels",
]
