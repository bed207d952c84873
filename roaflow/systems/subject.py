"""What `certify`, `verify`, `export` and `compare` need of anything that a claim can be about."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from roaflow.systems.derivation import Derivation
from roaflow.systems.limits import Limit
from roaflow.systems.reading import Reading


class Subject(ABC):
    """Equations with an equilibrium, and a norm for its perturbations. It is immutable.

    Attributes
    ----------
    kind : what such things are called, in the plural.
    ranges : the parameters that are ranges, if any.
    model_equilibrium, residual : the point that perturbations are measured from, if a point can name it.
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
        values = ", ".join(f"{key}={value:.10g}" for key, value in self._parameters.items())
        return f"{self.name} ({values})" if values else self.name

    @property
    def limits(self) -> tuple[Limit, ...]:
        return self.reading.limits

    @property
    def scope(self) -> str:
        """What a proof is about, if the label leaves out something that a reader must know."""
        return ""

    @property
    @abstractmethod
    def degree(self) -> int:
        """Of the right-hand side."""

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
        """A copy with some of the constructor's arguments changed. `name` and `parameters` are among them."""

    @abstractmethod
    def require_stable(self) -> None:
        """Raise `UnstableSystemError`, with the cause, unless the equilibrium is linearly stable."""
