"""A model from the equations of a TOML file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from roaflow.exact.derivation import Derivation
from roaflow.exact.expression import Formulas
from roaflow.io.equations.equilibrium import system_about_equilibrium
from roaflow.io.equations.expansion import expanded_equations
from roaflow.io.equations.parameters import (
    Parameters,
    by_state,
    energy_entries,
    energy_matrix,
    ranges_in,
    require_states,
    tree_of,
)
from roaflow.io.equations.powers import Dependence, WrittenModel
from roaflow.io.equations.toml_files import Document
from roaflow.support.errors import InputError
from roaflow.systems.reading import Reading
from roaflow.systems.system import System, require_size


class EquationModel(WrittenModel):
    """A model read from an equation file."""

    def __init__(self, document: Document, notes: Iterable[str] = ()) -> None:
        self.name, self._tables = document.name, document.tables
        self._reading = Reading("equations", notes=(*notes, *document.notes))
        equations, table = self._tables["equations"], self._tables["parameters"]
        if not equations:
            raise InputError("there is no [equations] section, or it is empty")
        require_size(len(equations))
        self._states = tuple(equations)
        for name in table.keys() & equations.keys():
            raise InputError(f"{name!r} is both a parameter and a state")
        require_states("equilibrium", self._tables["equilibrium"], self._states)
        self._table = Parameters(table, self._states)
        self.parameters, self.default_ranges = self.resolve({}), ranges_in(table)
        self._trees = tuple(
            tree_of(f"the equation for {state}", each, self._states, table, state)
            for state, each in equations.items()
        )
        # So that a bad equation or weight is refused as the file is read.
        self._at_defaults = self._derivation(self.parameters)
        energy_matrix(self._tables["energy"], self._states, self._table.numbers(self.parameters))

    def resolve(self, overrides: Mapping[str, float]) -> dict[str, float]:
        return self._table.resolve(overrides)

    def _derivation(self, parameters: Mapping[str, float]) -> Derivation:
        formulas = Formulas(self._states, self._trees, self._table.behind(parameters))
        return Derivation(expanded_equations(formulas), formulas)

    def build(self, parameters: Mapping[str, float]) -> System:
        numbers = self._table.numbers(parameters)
        return system_about_equilibrium(
            self._at_defaults if parameters == self.parameters else self._derivation(parameters),
            by_state("equilibrium", self._tables["equilibrium"], self._states, numbers, 0),
            states=self._states,
            energy=energy_matrix(self._tables["energy"], self._states, numbers),
            name=self.name,
            reading=self._reading,
        )

    def moving_with(self, names: Sequence[str], overrides: Mapping[str, float]) -> set[str]:
        return self._table.moving_with(names, overrides)

    def powers_of(self, names: Sequence[str], overrides: Mapping[str, float]) -> dict[str, int]:
        definitions = self._table.given(overrides)
        dependence = Dependence(names, definitions, self._states)
        for state, tree in zip(self._states, self._trees, strict=True):
            dependence.require_affine(f"the equation for {state}", tree)
        for each in energy_entries(self._tables["energy"]):
            dependence.require_fixed("the norm", tree_of("the norm", each, (), definitions))
        return dependence.powers

    def has_the_equations_of(self, other: EquationModel) -> bool:
        return bool(self._at_defaults.exact.written().data == other._at_defaults.exact.written().data)
