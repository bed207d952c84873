"""Semidefinite programs, their backends, and the tools for posing them well scaled."""

from roaflow.lmi.affine import Affine, block
from roaflow.lmi.balancing import balanced_units
from roaflow.lmi.coupling import Coupling, Link
from roaflow.lmi.geometry import (
    largest_ratio,
    lyapunov_solution,
    principal_axes,
    transform_quadratic,
    whitening,
)
from roaflow.lmi.program import Backend, Program, Solution
from roaflow.lmi.scaling import Scaling
from roaflow.lmi.sparse import SparseAffine
from roaflow.lmi.symmetry import same_label, sign_labels
from roaflow.support.descent import Descent
from roaflow.support.formatting import describe_duration
from roaflow.support.lazy import lazy_names
from roaflow.support.memory import usable_memory
from roaflow.support.threads import single_blas_thread, spare_threads
from roaflow.support.validation import require_positive

__all__ = [
    "Affine",
    "Backend",
    "Coupling",
    "Descent",
    "Iterate",
    "Link",
    "Program",
    "SProcedure",
    "Scaling",
    "Solution",
    "SparseAffine",
    "balanced_units",
    "block",
    "describe_duration",
    "largest_ratio",
    "lyapunov_solution",
    "principal_axes",
    "require_positive",
    "same_label",
    "sign_labels",
    "single_blas_thread",
    "spare_threads",
    "transform_quadratic",
    "usable_memory",
    "whitening",
]

# These are defined a layer above, so they load on first use.
__getattr__ = lazy_names(__name__, {"parts.sprocedure": "Iterate SProcedure"})
