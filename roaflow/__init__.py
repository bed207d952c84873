"""Proved regions of attraction, for shear flows and for differential equations of your own."""

from typing import TYPE_CHECKING

from roaflow.support.lazy import lazy_names
from roaflow.support.version import __version__ as __version__

if TYPE_CHECKING:
    from roaflow.analysis.certification import certify as certify
    from roaflow.analysis.export import export as export
    from roaflow.analysis.overview import show as show
    from roaflow.analysis.result import Result as Result
    from roaflow.analysis.simulating import simulate as simulate
    from roaflow.analysis.thresholds import Threshold as Threshold
    from roaflow.analysis.thresholds import threshold as threshold
    from roaflow.analysis.trapping import trap as trap
    from roaflow.analysis.trapping.region import Trap as Trap
    from roaflow.analysis.upper import UpperBound as UpperBound
    from roaflow.analysis.upper import upper_bound as upper_bound
    from roaflow.io.loading import load as load
    from roaflow.io.velocity import VelocityField as VelocityField
    from roaflow.lmi.bounds import Bound as Bound
    from roaflow.parts.candidate import Candidate as Candidate
    from roaflow.parts.composition import QCMethod as QCMethod
    from roaflow.parts.hooks import hookimpl as hookimpl
    from roaflow.parts.interfaces import Method as Method
    from roaflow.parts.interfaces import Model as Model
    from roaflow.parts.interfaces import Prover as Prover
    from roaflow.parts.interfaces import QuadraticConstraint as QuadraticConstraint
    from roaflow.parts.interfaces import SearchStrategy as SearchStrategy
    from roaflow.parts.interfaces import SetContainment as SetContainment
    from roaflow.parts.interfaces import Simulator as Simulator
    from roaflow.parts.interfaces import Suite as Suite
    from roaflow.parts.registry import lookup as lookup
    from roaflow.parts.registry import register as register
    from roaflow.parts.run import Run as Run
    from roaflow.proof import Certificate as Certificate
    from roaflow.proof import verify as verify
    from roaflow.study import Comparison as Comparison
    from roaflow.study import Study as Study
    from roaflow.study import compare as compare
    from roaflow.support.ending import Ending as Ending
    from roaflow.support.errors import BackendError as BackendError
    from roaflow.support.errors import CertificateError as CertificateError
    from roaflow.support.errors import InputError as InputError
    from roaflow.support.errors import NoCandidate as NoCandidate
    from roaflow.support.errors import ProofError as ProofError
    from roaflow.support.errors import RoaflowError as RoaflowError
    from roaflow.support.errors import RoaflowWarning as RoaflowWarning
    from roaflow.support.errors import TooLargeError as TooLargeError
    from roaflow.support.errors import UnstableSystemError as UnstableSystemError
    from roaflow.systems.channel import ChannelFlow as ChannelFlow
    from roaflow.systems.family import Family as Family
    from roaflow.systems.family import Range as Range
    from roaflow.systems.forced import ForcedSystem as ForcedSystem
    from roaflow.systems.lyapunov import LyapunovFunction as LyapunovFunction
    from roaflow.systems.lyapunov import PolynomialFunction as PolynomialFunction
    from roaflow.systems.notation import Notation as Notation
    from roaflow.systems.polynomial_system import PolynomialSystem as PolynomialSystem
    from roaflow.systems.polynomials import Polynomial as Polynomial
    from roaflow.systems.subject import Subject as Subject
    from roaflow.systems.system import MAX_STATES as MAX_STATES
    from roaflow.systems.system import Array as Array
    from roaflow.systems.system import QuadraticSystem as QuadraticSystem
    from roaflow.systems.system import System as System

# Names load on first use, so that the command line starts without NumPy.
_EXPORTS = {
    "analysis.certification": "certify",
    "analysis.export": "export",
    "analysis.overview": "show",
    "analysis.result": "Result",
    "analysis.thresholds": "Threshold threshold",
    "analysis.trapping": "Trap trap",
    "analysis.bound": "UpperBound",
    "analysis.upper": "upper_bound",
    "checker.certificate": "Certificate",
    "verdict.verifying": "verify",
    "analysis.simulating": "simulate",
    "io.loading": "load",
    "io.velocity": "VelocityField",
    "parts.candidate": "Candidate",
    "parts.composition": "QCMethod",
    "parts.interfaces": "Method Model Prover QuadraticConstraint SearchStrategy SetContainment Simulator "
    "Suite",
    "parts.registry": "lookup register",
    "parts.run": "Run",
    "study": "Comparison Study compare",
    "support.ending": "Ending",
    "support.errors": "BackendError CertificateError InputError NoCandidate ProofError RoaflowError "
    "RoaflowWarning TooLargeError UnstableSystemError",
    "support.part": "hookimpl",
    "lmi.bounds": "Bound",
    "systems.channel": "ChannelFlow",
    "systems.family": "Family Range",
    "systems.forced": "ForcedSystem",
    "systems.lyapunov": "LyapunovFunction PolynomialFunction",
    "systems.notation": "Notation",
    "systems.subject": "Subject",
    "systems.system": "MAX_STATES Array QuadraticSystem System",
    "systems.polynomial_system": "PolynomialSystem",
    "systems.polynomials": "Polynomial",
}
__all__ = sorted(name for names in _EXPORTS.values() for name in names.split())
__getattr__ = lazy_names(__name__, _EXPORTS)


def __dir__() -> list[str]:
    return __all__
