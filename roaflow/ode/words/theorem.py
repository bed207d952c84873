"""The theorem for a system of finitely many states, or for a family of those."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, cast

from roaflow.arithmetic.printing import formula_names
from roaflow.core.check.claims import Regional
from roaflow.core.model.ranges import describe_ranges
from roaflow.core.model.subject import Subject
from roaflow.core.words.theorem import NOT_GLOBAL, Theorem, Words
from roaflow.ode.check.limits.corners import REST_IN_WORDS
from roaflow.ode.model.family import Family
from roaflow.ode.model.smooth import smooth_corners
from roaflow.ode.model.system import System
from roaflow.ode.read.describing import describe_energy, describe_norm, ties_of_limits
from roaflow.ode.words.premises import Premises, X, listed
from roaflow.support.formatting import describe_equilibrium, round_down, round_up
from roaflow.support.latex import latex_numbers, latex_text
from roaflow.support.version import __version__

_AT_REST = "At the equilibrium the right-hand side {}, and is taken to be zero."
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


class SystemTheorem(Theorem[Any]):
    """Solutions return to the equilibrium: all of them, or those from a ball."""

    @property
    def equations(self) -> System:
        """The system that has the states and the labels, which for a trap leaves out the constant."""
        return cast(System, self.system.unforced)

    @cached_property
    def _premises(self) -> Premises:
        return Premises(self.system, self.matches_model)

    @property
    def premises(self) -> str:
        return str(self._premises)

    @property
    def statement(self) -> str:
        return self._conclusion().text + self._ranges

    @property
    def conclusion(self) -> Words:
        then = "Then, subject to the remarks below," if self.notes_to_add else "Then"
        return Words(self.statement, self._conclusion(then).latex + self._obeyed)

    def _conclusion(self, then: str = "") -> Words:
        """Word the claim for one system. In LaTeX it follows this `then`."""
        returns = rf"has ${X}(t) \to 0$ as $t \to \infty$"

        def from_ball(radius: str) -> str:
            return rf"{then} every solution with $\|{X}(0)\| \le {latex_numbers(radius)}$ {returns}"

        if isinstance(claim := self.claim, Regional):
            radius, peak = round_down(claim.radius, 6), round_up(claim.peak)
            return Words(
                f"{NOT_GLOBAL}; " * self.proved.was_cut_down
                + f"every state with |x| ≤ {radius} returns to the equilibrium, and stays within |x| ≤ {peak}"
                + f"; on its way it obeys {' and '.join(self._limits)}" * bool(self._limits)
                + f", where {' and '.join(self._ties)}" * bool(self._ties),
                rf"{from_ball(radius)}, and $\|{X}(t)\| \le {latex_numbers(peak)}$ for all $t \ge 0$.",
            )
        if self.finite_radius is None:
            return Words("every state returns to the equilibrium", f"{then} every solution {returns}.")
        radius, rounding = round_down(self.finite_radius), self._if_lossless
        return Words(
            f"every state returns to the equilibrium {rounding.text}, the proved radius is {radius}",
            f"{from_ball(radius)}. {rounding.latex} tends to $0$.",
        )

    @property
    def _if_lossless(self) -> Words:
        distance = round_up(self.distance, 2)
        return Words(
            "for the nearest exactly lossless φ, but the given φ is lossless only to rounding "
            f"(relative distance {distance}); for the coefficients as given",
            "The quadratic terms are lossless only to rounding: they conserve a quadratic form "
            f"to a relative error of ${latex_numbers(distance)}$. "
            "With the nearest exactly lossless terms in their place, every solution",
        )

    @property
    def _obeyed(self) -> str:
        limits, ties = self._premises.limits, self._premises.ties
        where = f", where {listed(ties)}" * bool(ties)
        return f" It also obeys {listed(limits)} at all those times{where}." * bool(limits)

    @property
    def _ranges(self) -> str:
        if not isinstance(family := self.equations, Family):
            return ""
        if self.matches_model:
            return f"; this holds for {describe_ranges(family.ranges)}; {range_caveats(family)}"
        return (
            f"; this holds for every convex combination of the {len(family.corners)} systems listed, "
            f"even one that changes with time; {ROUNDED_CORNERS}"
        )

    @property
    def _limits(self) -> list[str]:
        return [
            each.formula(formula_names(self.equations.model_states, len(self.equations.model_states)))
            for each in self.equations.limits
        ]

    @property
    def _ties(self) -> list[str]:
        """These equations fix the states that a limit has, and that conserved totals make redundant."""
        names = formula_names(self.equations.model_states, len(self.equations.model_states))
        return (
            [] if self.matches_model else [" = ".join(each) for each in ties_of_limits(self.equations, names)]
        )

    @property
    def _functions(self) -> list[str]:
        if not self.equations.has_functions:
            return []
        names, corner = (
            formula_names(self.equations.states, self.equations.n),
            smooth_corners(self.equations)[0],
        )
        return [f"functions: {', '.join(corner.written.names(names)[corner.n :])}; {AS_WRITTEN}"]

    @property
    def _norm(self) -> str:
        reading, checked = self.equations.reading, describe_energy(self.equations)
        if reading.leaf or not reading.notation.norm:
            return checked or "Euclidean"
        if self.matches_model:
            return str(describe_norm(self.equations))
        return f"{checked or 'the root of the sum of squares'}, {self.label(reading.notation.norm)}"

    @property
    def _origin(self) -> str:
        if not self.matches_model and (self.equations.limits or self._functions):
            return f"equilibrium: {describe_equilibrium(self.equations.equilibrium)}"  # the check has seen it
        return f"equilibrium: {self.label(describe_equilibrium(self.equations.model_equilibrium))}"

    @property
    def setting(self) -> list[str]:
        system, leaf = self.equations, self.equations.reading.leaf
        return [
            f"norm: {self._norm}",
            *([self.label(f"norm in the full model: {leaf.description}")] if leaf else []),
            *([f"V: {self.proved.remark}"] if self.proved.remark else []),
            self._origin,
            *self._functions,
            f"system: {system.n} states, {self.label(system.label, 'matches ')}",
            f"coefficients: sha256 {self.system.fingerprint}",
        ]

    @property
    def proof(self) -> str:
        text = f"By a Lyapunov function $V$ of degree~{getattr(self.certificate.V, 'degree', 2)}"
        if self.proved.remark:
            text += ", whose highest terms are exactly a power of a conserved quadratic form"
        if self.equations.ranges and self.matches_model:
            text += (
                r". Since $\dot{V}$ is linear in the right-hand side, "
                "it is enough that $V$ falls at the extremes of the parameters"
            )
        bounds = ", with interval bounds on the functions," * self.equations.has_functions
        checked = f"The certificate was checked in exact rational arithmetic{bounds}"
        return f"{text}. {checked} by roaflow~{__version__}."

    @property
    def remarks(self) -> list[str]:
        unnamed = "The certificate was not checked against a model, so the theorem names none."
        return [*self._caveats(), *[unnamed] * (not self.matches_model)]

    def _caveats(self) -> Iterator[str]:
        system = self.equations
        yield "Each coefficient is taken as rounded to double precision."
        if system.has_functions:
            share = latex_numbers(REST_IN_WORDS).removeprefix(r"1\times ")
            yield _AT_REST.format(f"is below ${share}$ of its terms")
        elif system.residual and self.matches_model and self.system.has_equilibrium:
            residual = latex_numbers(f"{system.residual:.2g}")
            yield _AT_REST.format(f"has the norm ${residual}$")
        if self.proved.was_cut_down:
            yield "The certificate claims global stability, which is not proved."
        if self.matches_model and system.reading.declared:
            yield (
                "The range rests on the model's declaration that its coefficients are affine in "
                f"{listed(self._declared())}, which is not proved."
            )

    def _declared(self) -> Iterator[str]:
        for each in self.equations.reading.declared.split(" and "):
            name = each.removeprefix("1/")
            yield f"${'1/' * (name != each)}{self._premises.symbols[name]}$"

    @property
    def notes_to_add(self) -> list[str]:
        states_totals = self.matches_model and self.equations.reading.leaf
        return [
            note
            for note in self.equations.reading.notes
            if note not in self._premises.notation.covers
            and not (states_totals and "the same conserved totals" in note)
        ]

    @property
    def hint(self) -> str:
        hint = f"% Labelled {latex_text(self.equations.label)}. Export it with --model to state that model.\n"
        return hint * (not self.matches_model)
