"""A model from the equations of a TOML file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from roaflow.arithmetic.expressions import Formulas, Tree
from roaflow.arithmetic.networks import NetworkOutput
from roaflow.arithmetic.rationals import binary
from roaflow.core.model.ranges import Range
from roaflow.core.model.reading import Reading
from roaflow.core.read.documents import Sections
from roaflow.core.read.parameters import (
    Parameters,
    by_state,
    energy_entries,
    energy_matrix,
    ranges_in,
    require_states,
    tree_of,
)
from roaflow.core.read.tokens import names_in
from roaflow.ode.check.boxes.format import MAX_BOXED_STATES
from roaflow.ode.model.derivation import Derivation
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.ode.model.system import System, require_size
from roaflow.ode.read.equations.equilibrium import system_about_equilibrium
from roaflow.ode.read.equations.expanding import derivation_of
from roaflow.ode.read.equations.powers import Dependence, WrittenModel
from roaflow.ode.read.equations.unexpanded import graph_at_guess
from roaflow.support.errors import InputError


class EquationModel(WrittenModel):
    """A model read from an equation file."""

    def __init__(
        self, document: Sections, notes: Iterable[str] = (), networks: Sequence[NetworkOutput] = ()
    ) -> None:
        self.name, self._tables, self._is_map = document.name, document.tables, document.is_map
        equations, table = self._tables["equations"], self._tables["parameters"]
        if not equations:
            raise InputError("there is no [equations] section, or it is empty")
        require_size(len(equations))
        self._states = tuple(equations)
        for name in table.keys() & equations.keys():
            raise InputError(f"{name!r} is both a parameter and a state")
        for name in {*networks} & {*table, *equations}:
            raise InputError(f"{name!r} is both a network and a {'parameter' if name in table else 'state'}")
        entries = (*equations.values(), *table.values(), *document.limits.values())
        texts = (each for each in entries if isinstance(each, str))
        used = set().union(*(names_in(each, networks) for each in texts))
        unused = [f"the network {each} is in no equation" for each in networks if each not in used]
        self._reading = Reading(
            "equations", notes=(*notes, *document.notes, *unused), networks=tuple(networks)
        )
        require_states("equilibrium", self._tables["equilibrium"], self._states)
        self._definitions = Parameters(table, self._states, networks)
        self.parameters, self.default_ranges = self.resolve({}), ranges_in(table)
        self._trees = tuple(
            tree_of(f"the equation for {state}", each, self._states, [*table, *networks], state)
            for state, each in equations.items()
        )
        # So that a bad equation or weight is refused as the file is read.
        self._at_defaults = self._derivation({})
        energy_matrix(self._tables["energy"], self._states, self._definitions.numbers({}))

    def _derivation(self, overrides: Mapping[str, float]) -> Derivation:
        formulas = Formulas(self._states, self._trees, self._definitions.given(overrides))
        return derivation_of(formulas, self._is_map)

    def _labels(self, overrides: Mapping[str, float]) -> dict[str, Any]:
        numbers = self._definitions.numbers(overrides)
        return {
            "guess": by_state("equilibrium", self._tables["equilibrium"], self._states, numbers, 0),
            "states": self._states,
            "energy": energy_matrix(self._tables["energy"], self._states, numbers),
            "name": self.name,
            "reading": self._reading,
        } | ({"is_map": True} if self._is_map else {})

    def build(self, parameters: Mapping[str, float]) -> System:
        derivation = self._derivation(parameters) if parameters else self._at_defaults
        return system_about_equilibrium(derivation, **self._labels(parameters))

    @property
    def is_small(self) -> bool:
        """Whether a proof by boxes could have so many states."""
        return len(self._states) <= MAX_BOXED_STATES

    def has_functions(self, overrides: Mapping[str, float]) -> bool:
        exact = (self._derivation(overrides) if overrides else self._at_defaults).exact
        return exact is None or bool(exact.calls)

    def as_graph(
        self, given: Mapping[str, float], ranges: Mapping[str, Range], equilibrium: Any = None
    ) -> GraphSystem:
        """Keep the equations as they were written, with the `ranges` for variables.

        With no `equilibrium`, they are only measured from the file's guess.
        """
        overrides = {**given, **{name: each.anchor for name, each in ranges.items()}}
        values, definitions = self.resolve(overrides), self._definitions.given(overrides)
        self._require_fixed_norm(Dependence(list(ranges), definitions, self._states), definitions)
        moving, labels = self.moving_with(list(ranges), overrides), self._labels(overrides)
        labels["parameters"] = {name: each for name, each in values.items() if name not in moving}
        labels["reading"] = replace(
            self._reading, moving=tuple(sorted(moving - {*ranges})), notation=self.notation(values)
        )
        if equilibrium is not None:
            labels["guess"] = list(map(binary, equilibrium))
        return graph_at_guess(Formulas(self._states, self._trees, definitions), ranges=ranges, **labels)

    def powers_of(self, names: Sequence[str], overrides: Mapping[str, float]) -> dict[str, int]:
        definitions = self._definitions.given(overrides)
        dependence = Dependence(names, definitions, self._states)
        for state, tree in zip(self._states, self._trees, strict=True):
            dependence.require_affine(f"the equation for {state}", tree)
        self._require_fixed_norm(dependence, definitions)
        return dependence.powers

    def _require_fixed_norm(self, dependence: Dependence, definitions: Mapping[str, Tree]) -> None:
        for each in energy_entries(self._tables["energy"]):
            dependence.require_fixed("the norm", tree_of("the norm", each, (), definitions))
