"""What `certify`, `verify`, `export` and `compare` need of anything that a claim can be about."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

from roaflow.core.model.reading import Reading
from roaflow.ode.model.limits import Limit, unlimited_note

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    from roaflow.ode.model.derivation import Derivation

    SubjectT = TypeVar("SubjectT", bound="Subject", default=Any)  # a bare `Method` may be for any kind
else:
    from typing import TypeVar

    SubjectT = TypeVar("SubjectT")


class Subject(ABC):
    """Equations with an equilibrium, and a norm for its perturbations. It is immutable.

    Attributes
    ----------
    kind : what such things are called, in the plural.
    ranges : the parameters that are ranges, if any.
    model_equilibrium, residual : the point that perturbations are measured from, if a point can name it.
    limits : those that the user set on the states. They are part of any theorem.
    has_functions : the equations are no polynomials, as they have such terms as a sine of a state.
    is_graph : the equations are kept only as they were written, so only boxes can prove anything of them.
    has_equilibrium : a claim is about the return to an equilibrium, and not about a trapping region.
    derivation : what its floats were rounded from, if they were computed from a model.
    norm_name : the norm in words, unless the subject's own numbers say what it is.
    """

    kind: ClassVar[str] = "subjects of any kind"
    name: str
    reading: Reading
    ranges: Mapping[str, Any] | None = None
    model_equilibrium: Any = None
    residual: Any = None
    norm_name: str | None = None
    limits: tuple[Limit, ...] = ()
    has_functions: bool = False
    is_graph: bool = False
    has_equilibrium: bool = True
    derivation: Derivation | None = None
    _parameters: dict[str, float]

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable; use replace()")

    def derived(self, derivation: Derivation | None) -> Self:
        """Return the same subject with this `derivation`."""
        vars(twin := copy.copy(self))["derivation"] = derivation
        return twin

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self._parameters)

    @property
    def label(self) -> str:
        values = [f"{name}={each}" for name, each in (self.ranges or {}).items()]
        values += [f"{name}={value:.10g}" for name, value in self._parameters.items()]
        return f"{self.name} ({', '.join(values)})" if values else self.name

    def in_model_states(self, x: Any) -> Any:
        """Return a perturbation with any states that conserved totals made redundant."""
        return x

    def describe_corner(self, corner: Subject) -> str:
        """Say where in its ranges a corner lies."""
        return self.label

    def without_limits(self, claim: str) -> Self:
        """Leave out the limits, with a note that they play no part in this kind of `claim`."""
        noted = self.replace(reading=self.reading.noting(unlimited_note(claim)))
        return cast(Self, noted.replace(limits=()) if self.limits else noted)

    @property
    def scope(self) -> str:
        """What a proof is about, if the label leaves out something that a reader must know."""
        return ""

    @property
    @abstractmethod
    def degree(self) -> int:
        """The degree of the right-hand side, which is infinite if that has functions."""

    @property
    @abstractmethod
    def dimension(self) -> float:
        """The number of states, which may be infinite."""

    @property
    @abstractmethod
    def fingerprint(self) -> str:
        """A SHA-256 of all that a proof depends on."""

    @abstractmethod
    def replace(self, **changes: Any) -> Subject:
        """Return a copy with some of the constructor's arguments changed.

        `name` and `parameters` are among them.
        """

    @abstractmethod
    def require_stable(self) -> None:
        """Raise `UnstableSystemError`, with the cause, unless the equilibrium is linearly stable."""
