"""Proved regions of attraction for quadratic systems ``x' = A x + φ(x)``."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from roaflow.bounds import Bound as Bound
    from roaflow.certification import certify as certify
    from roaflow.composition import QCMethod as QCMethod
    from roaflow.dynamics import UpperBound as UpperBound
    from roaflow.dynamics import simulate as simulate
    from roaflow.dynamics import upper_bound as upper_bound
    from roaflow.errors import BackendError as BackendError
    from roaflow.errors import CertificateError as CertificateError
    from roaflow.errors import InputError as InputError
    from roaflow.errors import NoCandidate as NoCandidate
    from roaflow.errors import ProofError as ProofError
    from roaflow.errors import RoaflowError as RoaflowError
    from roaflow.errors import RoaflowWarning as RoaflowWarning
    from roaflow.errors import TooLargeError as TooLargeError
    from roaflow.errors import UnstableSystemError as UnstableSystemError
    from roaflow.hooks import hookimpl as hookimpl
    from roaflow.interfaces import Candidate as Candidate
    from roaflow.interfaces import Method as Method
    from roaflow.interfaces import Model as Model
    from roaflow.interfaces import QuadraticConstraint as QuadraticConstraint
    from roaflow.interfaces import SearchStrategy as SearchStrategy
    from roaflow.interfaces import SetContainment as SetContainment
    from roaflow.loading import load as load
    from roaflow.proof import Certificate as Certificate
    from roaflow.proof import verify as verify
    from roaflow.registry import lookup as lookup
    from roaflow.registry import register as register
    from roaflow.result import Result as Result
    from roaflow.run import Run as Run
    from roaflow.study import Study as Study
    from roaflow.study import compare as compare
    from roaflow.system import MAX_STATES as MAX_STATES
    from roaflow.system import Array as Array
    from roaflow.system import QuadraticSystem as QuadraticSystem

# Names load on first use, so that the command line starts without NumPy.
_EXPORTS = {
    "bounds": "Bound",
    "certification": "certify",
    "composition": "QCMethod",
    "dynamics": "UpperBound simulate upper_bound",
    "errors": "BackendError CertificateError InputError NoCandidate ProofError RoaflowError RoaflowWarning "
    "TooLargeError UnstableSystemError",
    "hooks": "hookimpl",
    "interfaces": "Candidate Method Model QuadraticConstraint SearchStrategy SetContainment",
    "loading": "load",
    "proof": "Certificate verify",
    "registry": "lookup register",
    "result": "Result",
    "run": "Run",
    "study": "Study compare",
    "system": "MAX_STATES Array QuadraticSystem",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"roaflow.{_HOMES[name]}"), name)
    if name in ("io", "lmi", "proof", "testing"):
        return import_module(f"roaflow.{name}")
    raise AttributeError(f"module 'roaflow' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
