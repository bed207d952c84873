"""A model from the equations of a TOML file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from roaflow.io.equations.coefficients import Equations, collected
from roaflow.io.equations.expressions import Called, NotPolynomial, Terms, read_polynomial
from roaflow.io.equations.parameters import (
    by_state,
    energy_entries,
    energy_matrix,
    helper_terms,
    ranges_in,
    require_states,
    resolve_parameters,
)
from roaflow.io.equations.powers import Dependence, MovingTerms, WrittenModel
from roaflow.io.equations.smooth import smooth_system, written_of
from roaflow.io.equations.toml_files import Document
from roaflow.support.errors import InputError
from roaflow.support.validation import real_number
from roaflow.systems.reading import Reading
from roaflow.systems.smooth import Written
from roaflow.systems.system import System, require_size


class EquationModel(WrittenModel):
    """A model read from an equation file."""

    def __init__(self, document: Document, notes: Iterable[str] = ()) -> None:
        self.name, self._tables = document.name, document.tables
        self._reading = Reading("equations", notes=(*notes, *document.notes))
        equations = self._tables["equations"]
        if not equations:
            raise InputError("there is no [equations] section, or it is empty")
        require_size(len(equations))
        self._states = {state: index for index, state in enumerate(equations)}
        for name in self._tables["parameters"].keys() & equations.keys():
            raise InputError(f"{name!r} is both a parameter and a state")
        require_states("equilibrium", self._tables["equilibrium"], list(equations))
        self._helpers = helper_terms(self._tables["parameters"], equations)
        self.parameters, self.default_ranges = self.resolve({}), ranges_in(self._tables["parameters"])
        # So that a bad equation or weight is refused as the file is read.
        self.at_defaults = self._equations(self.parameters)
        energy_matrix(self._tables["energy"], list(equations), self.parameters)

    def resolve(self, overrides: Mapping[str, float]) -> dict[str, float]:
        table = {name: each for name, each in self._tables["parameters"].items() if name not in self._helpers}
        return resolve_parameters(table, overrides)

    def build(self, parameters: Mapping[str, float]) -> System:
        states = list(self._states)
        equations = self.at_defaults if parameters == self.parameters else self._equations(parameters)
        energy = energy_matrix(self._tables["energy"], states, parameters)
        guess = by_state("equilibrium", self._tables["equilibrium"], states, parameters, 0.0)
        labels: dict[str, Any] = {
            "states": states,
            "energy": energy,
            "name": self.name,
            "reading": self._reading,
        }
        if isinstance(equations, Written):
            return smooth_system(equations, guess, **labels)
        return equations.system(guess, **labels)

    def _dependence(self, names: Sequence[str], overrides: Mapping[str, float]) -> Dependence:
        return Dependence(names, self._tables["parameters"], overrides, self.resolve(overrides), self._states)

    def moving_terms(self, names: Sequence[str], overrides: Mapping[str, float]) -> MovingTerms:
        rows = list(map(self._dependence(names, overrides).by_product, self._tables["equations"].values()))
        products = sorted({product for row in rows for product in row})
        return MovingTerms({each: collected((row[each] for row in rows), len(rows)) for each in products})

    def powers_of(self, names: Sequence[str], overrides: Mapping[str, float]) -> dict[str, int]:
        dependence = self._dependence(names, overrides)
        for state, text in self._tables["equations"].items():
            dependence.require_affine(f"the equation for {state}", text)
        for text in energy_entries(self._tables["energy"]):
            dependence.require_fixed("the norm", text)
        return dependence.powers

    def has_the_equations_of(self, other: EquationModel) -> bool:
        def arrays(equations: Equations | Written) -> list[Any]:
            if isinstance(equations, Written):
                return [equations.data]
            return [*equations[:3], *(each.data for each in equations.higher)]

        ours, theirs = arrays(self.at_defaults), arrays(other.at_defaults)
        return len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))

    def _equations(self, parameters: Mapping[str, float]) -> Equations | Written:
        try:
            return collected(self._rows(parameters, None), len(self._states))
        except NotPolynomial:
            rows = list(self._rows(parameters, calls := list[Called]()))
            return written_of(rows, calls) if calls else collected(rows, len(rows))

    def _rows(self, parameters: Mapping[str, float], calls: list[Called] | None) -> Iterator[Terms]:
        named: dict[str, float | Terms] = dict(parameters)
        for name, text in self._helpers.items():
            named[name] = self._terms(f"the term {name}", text, named, calls=calls)
        for state, text in self._tables["equations"].items():
            yield self._terms(f"the equation for {state}", text, named, dense=calls is None, calls=calls)

    def _terms(self, what: str, value: Any, named: Mapping[str, float | Terms], **options: Any) -> Terms:
        try:
            if isinstance(value, str):
                return read_polynomial(value, self._states, named, **options)
            return {(): real_number("its value", value)}
        except InputError as error:
            raise type(error)(f"{what}: {error}") from None
