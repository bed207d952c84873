"""All that `certify`, `verify`, `export`, `show` and `compare` ask of a kind of subject."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, NoReturn

from roaflow.core.check.formats import Formats
from roaflow.core.check.proof import Proof
from roaflow.core.check.proved import Proved
from roaflow.core.model.ranges import Range
from roaflow.core.model.subject import USUAL, Limits, Subject, SubjectT
from roaflow.core.parts.candidate import Candidate
from roaflow.core.parts.interfaces import Method, Model
from roaflow.core.parts.upper_bound import BoundQuestion, UpperBound
from roaflow.core.read.file_model import ModelFile
from roaflow.core.read.matching import Matching
from roaflow.core.thresholds import ThresholdSearch
from roaflow.core.words.theorem import Theorem
from roaflow.support.arrays import Array
from roaflow.support.errors import CertificateError, InputError

NO_SET_TO_DRAW = "There is no set to draw."


class Position(NamedTuple):
    """Whether a perturbation `is_in_set`, or for many whether each is; and the largest `squared_norm`."""

    is_in_set: Any
    squared_norm: Any = 0


class Returning(NamedTuple):
    """The simulated `volume` of the states that return, and a `remark` on how it was found, if need be.

    If the basin has no end, the `window` that was taken has a half-width for each state.
    """

    volume: float | None = None
    remark: str = ""
    window: list[float] | None = None


class Kind(Generic[SubjectT]):
    """One kind of subject, with its reader, its formats, its provers' needs and its words.

    A kind brings its own check, so no plugin can add one. It must set `subjects` and `formats`, and write
    `matching` and `theorem`. Each other method does nothing, or refuses, unless it is overridden.

    Attributes
    ----------
    subjects : the classes that are of this kind.
    formats : how its proofs are stored, and which witnesses may prove them.
    sections : those of a model file that only it reads.
    has_planes : its sets can be drawn in a plane of two states.
    has_fields : its perturbations are velocity fields, which are kept in files.
    """

    subjects: tuple[type[Subject], ...] = ()
    formats = Formats()
    sections: tuple[str, ...] = ()
    has_planes = has_fields = False

    # Reading a model

    def model_in(self, file: ModelFile) -> Model | None:
        """Return the model of a file, or None if that is for another kind."""
        return None

    def refuse_known_wish(self, name: str, model: Model | None) -> None:
        """Raise `InputError` if an unknown name, or parameter of a `model`, asks for what roaflow lacks."""

    def over_ranges(
        self, anchored: SubjectT, model: Model, given: dict[str, Any], ranges: dict[str, Range]
    ) -> SubjectT:
        """Return the subject for all of the `ranges`. The `anchored` one is at an end of each."""
        _refuse("a range of a parameter", anchored)

    def with_limits(self, subject: SubjectT, limits: Limits) -> SubjectT:
        _refuse("a limit on the states", subject)

    # Proving

    def misfit(self, method: Method, subject: SubjectT) -> tuple[str, str] | None:
        """Say what a method for such subjects is limited to, and how this one goes past that, if it does."""
        return None

    def prepared(self, subject: SubjectT) -> SubjectT:
        """Return what a radius can be proved for. Raises `UnstableSystemError` if there is no such thing."""
        return subject

    def for_method(self, subject: SubjectT, method: Method) -> tuple[SubjectT, SubjectT]:
        """Return the subject as the method may see it, and the member of that which it is handed."""
        return subject, subject

    def posed(self, candidate: Candidate, subject: SubjectT) -> Candidate:
        """Return a method's claim as provers get it. Raises `InputError` for a ``V`` that is of no use."""
        return candidate

    def counts_far_pieces(self, subject: SubjectT) -> bool:
        """Say whether a claim is about all of ``V ≤ 1``, and not only its piece about the equilibrium."""
        return True

    def obstacles(
        self, subject: SubjectT, missed_global: bool, is_stuck: bool, fails_alone: Callable[[Any], bool]
    ) -> str:
        """Say why a global claim was missed, or why nothing at all was found."""
        return ""

    def advice(self, proof: Proof[SubjectT], candidate: Candidate | None) -> str:
        """Say what may prove more than this."""
        return ""

    def fingerprints(self, subject: SubjectT) -> list[str]:
        """Return the fingerprint of each form of the subject that a proof may be about."""
        return [subject.fingerprint]

    def what_else_bounds(self, proof: Any) -> str:
        """Say what holds a proved set in, if that is neither the basin nor a limit."""
        return ""

    def threshold_search(self, subject: SubjectT) -> type[ThresholdSearch]:
        _refuse("a threshold", subject)

    # Checking

    def matching(self, proof: Proof[SubjectT], model: Subject) -> Matching:
        """Return what compares the subject of a proof with a model."""
        raise CertificateError(f"roaflow has no check for a {type(proof.system).__name__}")

    def checked(self, proof: Proof[SubjectT]) -> tuple[Proof[SubjectT], Proved[SubjectT]]:
        """Check a proof. Return it, or the part of it that is true, with what that has proved."""
        return proof, self.formats.check(proof)

    # Simulating, where no plugin's simulator takes the subject

    def simulate(self, subject: SubjectT, start: Any, duration: float, stop: Any) -> tuple[Array, Any]:
        _refuse("simulate", subject)

    def upper_bound(
        self, subject: SubjectT, question: BoundQuestion, judge: Callable[..., Any]
    ) -> UpperBound:
        """Search for a state that does not return. `judge` tells what a candidate proves of a subject."""
        _refuse("the search for an upper bound", subject)

    def returning(self, subject: SubjectT, pause: Callable[[], None]) -> Returning:
        """Simulate the states that return within the limits. It calls `pause`, which may raise."""
        return Returning()

    def member_with(self, found: UpperBound, subject: SubjectT) -> SubjectT:
        """Return the member of a range at which an upper bound was found."""
        return subject

    def energy_limit(self, subjects: Sequence[SubjectT], parameter: str) -> float | None:
        """Return the value past which the energy can grow, if the `subjects` differ only in a `parameter`."""
        return None

    # Words

    def theorem(self, certificate: Proof[SubjectT], proved: Proved[SubjectT], matches_model: bool) -> Theorem:
        raise CertificateError(f"roaflow has no theorem for a {type(certificate.system).__name__}")

    def source_code(self, theorem: Theorem[SubjectT], language: str, name: str) -> str:
        """Return ``V`` as a function of this `name`, in Python or MATLAB."""
        _refuse(f"export to {language}", theorem.system)

    def overview(self, subject: SubjectT) -> Any:
        """Return what `show` prints, which also has ``to_dict()``."""
        _refuse("show", subject)

    def norm(self, subject: SubjectT) -> str | None:
        """Return the norm in words, or None if it is the Euclidean one."""
        return None

    def scope(self, subject: SubjectT) -> str:
        """Say what a proof is about, if the subject's label leaves out something that a reader must know."""
        return ""

    def limits_of(self, proof: Proof[SubjectT]) -> list[dict[str, Any]]:
        """Return the `name` of each limit, the `limit` itself, and whether it `binds` the proved set."""
        return []

    def read_start(self, subject: SubjectT, given: Any) -> Any:
        """Return the state that the user has given, as a simulator gets it. Refuse one that does not fit."""
        return given

    def position(self, proof: Proof[SubjectT], x: Any, absolute: bool) -> Position:
        """Find where a perturbation lies, or with `absolute` a state of the model."""
        _refuse("contains", proof.system)

    def draw_sets(self, axes: Any, proofs: Mapping[str, Proof], names: Sequence[str] | None) -> str:
        """Draw the whole of each finite set over the simulated basin, and return the caption."""
        _refuse("a picture of the set", next(iter(proofs.values())).system)

    def draw_slice(
        self,
        axes: Any,
        proofs: Mapping[str, Proof | None],
        upper: UpperBound | None,
        names: Sequence[str] | None,
    ) -> str:
        """Draw each method's set in the plane of the states with these `names`, and return the caption."""
        return NO_SET_TO_DRAW


def _refuse(task: str, subject: Subject) -> NoReturn:
    raise InputError(f"{task} takes only {USUAL}, and {subject.name} is not one")
