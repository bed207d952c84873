"""What a checked certificate proves, in words."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic

from roaflow.core.check.claims import Regional
from roaflow.core.check.proved import Proved
from roaflow.core.check.witness import Rounding
from roaflow.core.model.subject import Subject, SubjectT
from roaflow.ode.check.limits.corners import REST_IN_WORDS
from roaflow.ode.model.family import Family, describe_ranges
from roaflow.ode.model.smooth import smooth_corners
from roaflow.ode.model.system import System, finite_only
from roaflow.ode.read.describing import (
    describe_energy,
    describe_equilibrium,
    describe_norm,
    formula_names,
    ties_of_limits,
)
from roaflow.support.formatting import printable, round_down, round_up
from roaflow.support.spelling import for_stdout

NOT_GLOBAL = "the global claim is not proved, as φ is not exactly lossless"
ROUNDED_CORNERS = "the corners' coefficients are rounded to float64"
AS_WRITTEN = (
    "the proof is about the functions themselves; what the equations leave at the equilibrium is below "
    f"{REST_IN_WORDS} of their terms, and is taken for 0"
)


def range_caveats(system: Subject) -> str:
    """Say what a claim for every value in a range rests on, besides the check."""
    if not system.reading.declared:
        return ROUNDED_CORNERS
    return (
        f"{ROUNDED_CORNERS}; the range rests on the model's declaration that its coefficients are affine in "
        f"{system.reading.declared}, which is not proved"
    )


@dataclass(frozen=True, eq=False)
class Statement(ABC, Generic[SubjectT]):
    """The words for what was `proved`. Any name or note from the file passes through `label`."""

    proved: Proved[SubjectT]
    matches_model: bool = False

    @property
    def claim(self) -> Any:
        return self.proved.claim

    @property
    def rounding(self) -> Rounding | None:
        return self.proved.rounding

    def label(self, text: str, if_confirmed: str = "") -> str:
        """Mark words that the check did not see as a label, unless a model has borne them out."""
        return f"{if_confirmed if self.matches_model else 'labelled '}{text}"

    @property
    def status(self) -> str:
        return "verified" if isinstance(self.claim, Regional) else "global"

    @property
    def notes(self) -> list[str]:
        return [self.label(f"note: {note}") for note in self.proved.subject.reading.notes]

    @property
    @abstractmethod
    def text(self) -> str:
        """The claim, in one sentence."""

    @property
    @abstractmethod
    def lines(self) -> list[str]:
        """The `text`, and all that it rests on."""

    def __str__(self) -> str:
        return for_stdout("\n".join(self.lines))


class SystemStatement(Statement):
    """The words for a system of finitely many states, or for a family of those."""

    @property
    def system(self) -> System:
        return finite_only(self.proved.subject, "this statement")

    @property
    def text(self) -> str:
        if not isinstance(family := self.system, Family):
            return self._claim
        count = len(family.corners)
        scope = f"every convex combination of the {count} systems listed, even one that changes with time"
        if not self.matches_model:
            return f"{self._claim}; this holds for {scope}; {ROUNDED_CORNERS}"
        return f"{self._claim}; this holds for {describe_ranges(family.ranges)}; {range_caveats(family)}"

    @property
    def _claim(self) -> str:
        if isinstance(claim := self.claim, Regional):
            return (
                (f"{NOT_GLOBAL}; " if self.proved.was_cut_down else "")
                + (
                    f"every state with |x| ≤ {round_down(claim.radius, 6)} returns to the equilibrium, "
                    f"and stays within |x| ≤ {round_up(claim.peak)}"
                )
                + (f"; on its way it obeys {' and '.join(self.limits)}" if self.limits else "")
                + (f", where {' and '.join(self._ties)}" if self._ties else "")
            )
        if self.rounding is None:
            return "every state returns to the equilibrium"
        return (
            "every state returns to the equilibrium for the nearest exactly lossless φ, but the given φ is "
            f"lossless only to rounding (relative distance {round_up(self.rounding.distance, 2)}); for the "
            f"coefficients as given, the proved radius is {round_down(self.rounding.radius)}"
        )

    @property
    def limits(self) -> list[str]:
        return [
            each.formula(formula_names(self.system.model_states, len(self.system.model_states)))
            for each in self.system.limits
        ]

    @property
    def _ties(self) -> list[str]:
        """These equations fix the states that a limit has, and that conserved totals make redundant."""
        names = formula_names(self.system.model_states, len(self.system.model_states))
        return [] if self.matches_model else [" = ".join(each) for each in ties_of_limits(self.system, names)]

    @property
    def _functions(self) -> list[str]:
        if not self.system.has_functions:
            return []
        names, corner = (
            formula_names(self.system.states, self.system.n),
            smooth_corners(self.system)[0],
        )
        return [f"functions: {', '.join(corner.written.names(names)[corner.n :])}; {AS_WRITTEN}"]

    @property
    def _norm(self) -> str:
        reading, checked = self.system.reading, describe_energy(self.system)
        if reading.leaf or not reading.notation.norm:
            return checked or "Euclidean"
        if self.matches_model:
            return str(describe_norm(self.system))
        return f"{checked or 'the root of the sum of squares'}, {self.label(reading.notation.norm)}"

    @property
    def _origin(self) -> str:
        if not self.matches_model and (self.system.limits or self._functions):
            return f"equilibrium: {describe_equilibrium(self.system.equilibrium)}"  # the check has seen it
        return f"equilibrium: {self.label(describe_equilibrium(self.system.model_equilibrium))}"

    @property
    def lines(self) -> list[str]:
        system, leaf = self.system, self.system.reading.leaf
        lines = [
            f"{self.status}: {self.text}",
            f"norm: {self._norm}",
            *([self.label(f"norm in the full model: {leaf.description}")] if leaf else []),
            *([f"V: {self.proved.remark}"] if self.proved.remark else []),
            self._origin,
            *self._functions,
            f"system: {system.n} states, {self.label(system.label, 'matches ')}",
            f"coefficients: sha256 {self.proved.subject.fingerprint}",
            *self.notes,
        ]
        return [printable(line) for line in lines]
