"""What `certify`, `verify`, `export` and `compare` need of anything that a claim can be about."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

from roaflow.arithmetic.expressions import Formulas
from roaflow.core.model.reading import Reading

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    SubjectT = TypeVar("SubjectT", bound="Subject", default=Any)  # a bare `Method` may be for any kind
else:
    from typing import TypeVar

    SubjectT = TypeVar("SubjectT")

Limits = str | Sequence[str] | Mapping[str, str]

USUAL = "systems of finitely many states"
THRESHOLD, TRAP = "a threshold", "a trapping region"


def unlimited_note(claim: str) -> str:
    return f"the limits on the states play no part in {claim}"


class Subject(ABC):
    """Equations with an equilibrium, and a norm for its perturbations. It is immutable.

    Attributes
    ----------
    kind : what such things are called, in the plural.
    is_usual : a method or a prover that names no `subjects` is for such things.
    ranges : the parameters that are ranges, if any.
    states : the names of the variables of a ``V``, if it has finitely many.
    model_equilibrium, residual : the point that perturbations are measured from, if a point can name it.
    limits : those that the user set on the states. They are part of any theorem.
    search_limits : what a method should keep its set within. They are no part of a claim.
    has_equilibrium : a claim is about the return to an equilibrium, and not about a trapping region.
    """

    kind: ClassVar[str] = "subjects of any kind"
    is_usual: ClassVar[bool] = False

    name: str
    reading: Reading
    ranges: Mapping[str, Any] | None = None
    states: tuple[str, ...] = ()
    model_equilibrium: Any = None
    residual: Any = None
    limits: tuple[Any, ...] = ()
    search_limits: tuple[Any, ...] = ()
    has_equilibrium: bool = True
    _parameters: dict[str, float]

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable; use replace()")

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self._parameters)

    @property
    def label(self) -> str:
        values = [f"{name}={each}" for name, each in (self.ranges or {}).items()]
        values += [f"{name}={value:.10g}" for name, value in self._parameters.items()]
        return f"{self.name} ({', '.join(values)})" if values else self.name

    @property
    def formulas(self) -> Formulas | None:
        """The expressions that its numbers were rounded from, if it was read from any."""
        return None

    @property
    def hides_limits(self) -> bool:
        """Whether it has limits that only guide a method, and are left for a prover to prove."""
        return bool(self.limits) and self.degree < math.inf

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
