"""What `show` gives for some equations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roaflow.arithmetic.expressions import is_a, spelled_outputs, trees_of
from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.printing import describe_polynomial
from roaflow.core.model.subject import Subject
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.ode.model.smooth import SmoothSystem
from roaflow.ode.model.system import QuadraticSystem, System, finite_only
from roaflow.ode.prove.equilibria import stable_equilibria
from roaflow.ode.prove.preparation import guess_lines
from roaflow.ode.read.describing import (
    describe_energy,
    describe_norm,
    energy_terms,
    left_side,
    survives_rounding,
)
from roaflow.ode.read.exact.totals import has_zero_eigenvalue
from roaflow.ode.read.holding_totals import conserved_quadratics, with_totals_held
from roaflow.ode.words.graph_theorem import IN_REAL_ARITHMETIC
from roaflow.support.arrays import Array
from roaflow.support.errors import UnstableSystemError
from roaflow.support.formatting import LISTED, describe_point, describe_vector, printable
from roaflow.support.spelling import for_stdout

_EIGENVALUES = 6


@dataclass(frozen=True, eq=False, repr=False)
class Overview:
    """The `system` as read, the same with any totals `held`, and its stable `other_equilibria`."""

    system: System
    held: System
    other_equilibria: list[Array]

    def to_dict(self) -> dict[str, Any]:
        system, reading = self.system, self.system.reading
        values = sorted(
            np.linalg.eigvals(self.held.A) + system.is_map,
            key=lambda each: (-abs(each) if system.is_map else -each.real, -each.imag),
        )
        return {
            "model": system.name,
            "parameters": system.parameters,
            "states": list(system.states),
            "time": "discrete" if system.is_map else "continuous",
            "networks": {str(each): each.describe() for each in getattr(system, "networks", ())},
            "degree": system.degree if not system.has_functions else None,
            "terms": self._terms,
            "limits": [each.describe(system.model_states) for each in system.limits],
            "equations": self._equations(),
            "arrays_used": dict(reading.used),
            "arrays_unused": dict(reading.unused),
            "equilibrium": system.equilibrium.tolist(),
            "residual": system.residual,
            "norm": describe_norm(self.held) or "Euclidean",
            "energy": system.energy.tolist(),
            "eigenvalues": [
                [float(each.real) + 0.0, float(each.imag) + 0.0] for each in values[:_EIGENVALUES]
            ],
            "stable": _is_stable(self.held),
            "lossless": isinstance(system, QuadraticSystem) and system.is_lossless,
            "conserved_quadratics": conserved_quadratics(self.held)
            if has_zero_eigenvalue(self.held.A)
            else [],
            "other_stable_equilibria": [each.tolist() for each in self.other_equilibria],
            "notes": list(self.held.reading.notes),
        }

    @property
    def _field(self) -> tuple[Sequence[Polynomial], Sequence[str]]:
        """The right-hand sides, and the names of their variables."""
        if not isinstance(system := self.system, SmoothSystem):
            return system.field, system.states
        return system.written.field, system.written.names(system.states)

    @property
    def _terms(self) -> int:
        if not isinstance(system := self.system, GraphSystem):
            return sum(len(each.keys) for each in self._field[0])
        return sum(len(each) - 1 if is_a("+", each) else 1 for each in trees_of(system.graph, system.states))

    def _equations(self) -> dict[str, str]:
        """Spell all the equations of a small model, and a sample of a large one."""
        if isinstance(self.system, GraphSystem):
            return dict(
                zip(self.system.states, spelled_outputs(self.system.graph, self.system.states), strict=True)
            )
        system, (field, names) = self.system, self._field
        count, terms = (system.n, 60) if system.n <= LISTED else (3, 6)
        pairs = zip(system.states[:count], field, strict=False)
        return {state: describe_polynomial(equation, names, terms) for state, equation in pairs}

    def __repr__(self) -> str:
        system, facts = self.system, self.to_dict()
        about = "; each state is measured from the equilibrium" if system.equilibrium.any() else ""
        degree = (
            f" of degree up to {system.degree}{about}"
            if facts["degree"]
            else "; it is a map in discrete time"
            if system.is_map
            else "; the functions of the states are taken as written"
        )
        rows = {
            "model": [system.label],
            "size": [f"{system.n} states, {facts['terms']:,} terms{degree}"],
            "equations": [
                f"{left_side(state, system)} = {text}" for state, text in facts["equations"].items()
            ]
            + (
                [f"... and {system.n - len(facts['equations'])} more"]
                if len(facts["equations"]) < system.n
                else []
            ),
            "networks": [f"{name} is {text}" for name, text in facts["networks"].items()]
            + [IN_REAL_ARITHMETIC] * bool(facts["networks"]),
            "arrays used": [f"{part} = {text}" for part, text in facts["arrays_used"].items()],
            "arrays unused": [f"{name} ({text})" for name, text in facts["arrays_unused"].items()],
            "equilibrium": [
                describe_point(system.equilibrium)
                + (f", residual {system.residual:.2g}" if system.residual else "")
            ],
            "limits": facts["limits"],
            "norm": [facts["norm"]],
            "energy matrix": _describe_matrix(system),
            "the same, as kept": _describe_matrix(self.held) if self.held.reading.leaf else [],
            "eigenvalues": [_describe_eigenvalues(facts["eigenvalues"], self.held.n)],
            "linearly stable": ["yes" if facts["stable"] else "no"],
            "φ lossless": [self._lossless()],
            "conserved": facts["conserved_quadratics"],
            "also stable at": [line for each in self.other_equilibria for line in self._other(each)],
            "notes": facts["notes"],
        }
        width = max(len(key) for key, lines in rows.items() if lines)
        return "\n".join(
            for_stdout(f"{'' if number else key:<{width}}  {printable(line)}")
            for key, lines in rows.items()
            for number, line in enumerate(lines)
        )

    def _lossless(self) -> str:
        if not isinstance(self.system, QuadraticSystem):
            return "not tested, as φ is not quadratic"
        if self.system.is_lossless:
            return "yes, exactly or to rounding"
        return (
            "no, but it misses by less than 1e-12 of the largest term"
            if self.system.is_nearly_lossless
            else "no"
        )

    def _other(self, point: Array) -> list[str]:
        lines = guess_lines(self.held, point).splitlines() if self.system.reading.source else []
        return [describe_point(point), *(f"  {line}" for line in lines)]


def _describe_matrix(system: System) -> list[str]:
    """Return the energy matrix, if the words for the norm leave it out."""
    energy = system.energy
    if not describe_energy(system) or energy_terms(system, "{}{}".format):
        return []
    rest = ["--json gives all of it"] * (system.n > LISTED)
    if not np.triu(energy, 1).any():
        return [f"diag({describe_vector(energy.diagonal())})", *rest]
    digits = next((each for each in (5, 8, 12) if survives_rounding(energy[:LISTED, :LISTED], each)), 17)
    rows = energy[:LISTED, :LISTED] + 0.0
    return [" ".join(f"{each:>{digits + 6}.{digits}g}" for each in row) for row in rows] + rest


def _is_stable(system: System) -> bool:
    try:
        system.require_stable()
    except UnstableSystemError:
        return False
    return True


def _describe_eigenvalues(values: list[list[float]], n: int) -> str:
    texts = [
        f"{real:.4g}" + (f" ± {imaginary:.4g}i" if imaginary else "")
        for real, imaginary in values
        if imaginary >= 0
    ]
    return ", ".join(texts) + (", ..." if n > len(values) else "")


def overview_of(subject: Subject) -> Overview:
    if (family := (read := finite_only(subject, "show"))).ranges:
        note = f"this is the corner {family.describe_corner(family.corners[0])} of {family.label}"
        read = family.corners[0].replace(reading=family.reading.noting(note))
    held = with_totals_held(read)
    return Overview(read, held, stable_equilibria(held))
