"""Semidefinite programs, their backends, and the tools for posing them well scaled."""

from roaflow.geometry import lyapunov_solution, principal_axes, transform_quadratic
from roaflow.lmi.affine import Affine, block
from roaflow.lmi.coupling import Coupling, Link
from roaflow.lmi.program import Backend, Program, Solution
from roaflow.lmi.scaling import Scaling
from roaflow.lmi.sprocedure import Iterate, SProcedure
from roaflow.symmetry import same_label, sign_labels
from roaflow.threads import single_blas_thread
from roaflow.validation import require_positive

__all__ = [
    "Affine",
    "Backend",
    "Coupling",
    "Iterate",
    "Link",
    "Program",
    "SProcedure",
    "Scaling",
    "Solution",
    "block",
    "lyapunov_solution",
    "principal_axes",
    "require_positive",
    "same_label",
    "sign_labels",
    "single_blas_thread",
    "transform_quadratic",
]
