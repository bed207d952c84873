"""The sections of a model file that hold numbers: its parameters, and values for each state."""

from __future__ import annotations

import graphlib
import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from roaflow.arithmetic.expressions import Tree
from roaflow.arithmetic.rationals import ZERO, Rational, TypedNumber, decimal, floats, typed_number
from roaflow.core.model.ranges import Range
from roaflow.core.read.expansion import Expansion
from roaflow.core.read.parsing import parse
from roaflow.core.read.tokens import expression_in, names_in, without_comment
from roaflow.support.errors import InputError, unknown_name

_LIST = r"\[([^][,]+(?:,[^][,]+)+),?\s*\]"

Definitions = Mapping[str, Tree]


class Parameters:
    """A file's parameters, which may be defined by others, in any order, and then follow their overrides.

    An entry that depends on the `states` is no parameter, but one of the `helpers`. An entry of None has no
    default.
    """

    def __init__(
        self, table: Mapping[str, Any], states: Collection[str] = (), networks: Collection[str] = ()
    ) -> None:
        self._trees: dict[str, Tree] = {}
        self.helpers, known = set[str](), {*table, *states, *networks}
        for name in _in_order(table):
            if isinstance(value := table[name], str) and names_in(value, known) & {*states, *self.helpers}:
                self.helpers.add(name)
            place = f"the {'term' if name in self.helpers else 'parameter'} {name}"
            if whole := as_range(name, value):
                value = whole.anchor
            self._trees[name] = (
                ZERO if value is None else tree_of(place, value, states, known - {*states}, name)
            )
        self._names = [name for name in table if name not in self.helpers]

    def resolve(self, overrides: Mapping[str, float]) -> dict[str, float]:
        numbers = self.numbers(overrides)
        return {name: TypedNumber.of(numbers.named(name)) for name in self._names}

    def given(self, overrides: Mapping[str, float]) -> dict[str, Tree]:
        """Return the definition of every name, each after those that it needs."""
        return {
            name: decimal(overrides[name]) if name in overrides else tree
            for name, tree in self._trees.items()
        }

    def numbers(self, overrides: Mapping[str, float]) -> Numbers:
        definitions = self.given(overrides)
        return Numbers({name: tree for name, tree in definitions.items() if name not in self.helpers})


class Numbers:
    """Reads the exact value of an entry that may use parameters."""

    def __init__(self, definitions: Definitions) -> None:
        self._names, self._expansion = definitions.keys(), Expansion((), definitions)

    def named(self, name: str) -> Rational:
        return self._expansion.number(name)

    def of(self, place: str, value: Any) -> Rational:
        return self._expansion.number(tree_of(place, value, (), self._names), place)


def tree_of(
    place: str, value: Any, states: Collection[str], constants: Collection[str], own: str = ""
) -> Tree:
    """Read an entry that is a number or an expression. Any error begins with the words for its `place`."""
    try:
        if isinstance(value, str):
            return parse(value, states, constants, own=own)
        return decimal(typed_number("its value", value))
    except InputError as error:
        raise (type(error)(f"{place}: {error}") if place else error) from None


def number_in(place: str, value: Any) -> float:
    return TypedNumber.of(Numbers({}).of(place, value))


def as_range(name: str, value: Any) -> Range | None:
    """Read a `Range`, a pair of ends, or text like ``100..200``, ``..200`` or ``100..inf``; else None."""
    if isinstance(value, Range):
        return value
    if isinstance(value, str) and ".." in without_comment(value):
        # With three dots, either end could have the third. That leaves three parts, which are refused.
        value = [each.strip() or None for each in re.split(r"\.(?=\.\.)|\.\.", expression_in(value))]
    elif isinstance(value, str) and value.lstrip().startswith("["):
        listed = re.fullmatch(_LIST, expression_in(value).strip())
        value = [each.strip() for each in listed[1].split(",")] if listed else value
    if not isinstance(value, list | tuple):
        return None
    if len(value) != 2 or value[1] is None:
        raise InputError(
            f"a range of {name} needs a low and a high end, as in 1..2, or only a high one, as in ..2; "
            "for no high end, write 1..inf"
        )
    what, is_endless = f"the range of {name}", value[1] in ("inf", "∞", math.inf)
    return Range(number_in(what, value[0] or 0), math.inf if is_endless else number_in(what, value[1]))


def ranges_in(table: Mapping[str, Any]) -> dict[str, Range]:
    return {name: whole for name, value in table.items() if (whole := as_range(name, value))}


def _in_order(table: Mapping[str, Any]) -> list[str]:
    needs = {
        name: names_in(value, table) & table.keys() if isinstance(value, str) else set()
        for name, value in table.items()
    }
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as cycle:
        raise InputError(f"parameters are defined in a circle: {' → '.join(cycle.args[1])}") from None


def require_states(section: str, table: Mapping[str, Any], states: Sequence[str]) -> None:
    for name in table:
        if name not in states:
            raise InputError(f"in [{section}], {unknown_name('state', name, states)}")


def by_state(
    section: str, table: Mapping[str, Any], states: Sequence[str], numbers: Numbers, default: int
) -> list[Rational] | None:
    """Return a value for each state, or None if the section is empty."""
    require_states(section, table, states)
    values = [numbers.of(f"[{section}] {each}", table.get(each, default)) for each in states]
    return values if table else None


def energy_matrix(table: Mapping[str, Any], states: Sequence[str], numbers: Numbers) -> Any:
    """Read the section ``[energy]``: a weight for each state, or a ``matrix``. None if it is empty."""
    if (rows := _whole_matrix(table)) is None:
        weights = by_state("energy", table, states, numbers, 1)
        return None if weights is None else np.diag(floats(weights))
    if len(table) > 1:
        raise InputError("[energy] takes either a matrix or a weight for each state, and has both")
    if len(rows) != len(states) or any(not isinstance(row, list) or len(row) != len(states) for row in rows):
        raise InputError(f"the [energy] matrix must have {len(states)} rows of {len(states)} entries")
    return np.array([floats(numbers.of("the [energy] matrix", each) for each in row) for row in rows])


def energy_entries(table: Mapping[str, Any]) -> list[Any]:
    """Return every number or expression in that section."""
    rows = _whole_matrix(table)
    return list(table.values()) if rows is None else [each for row in rows for each in row]


def _whole_matrix(table: Mapping[str, Any]) -> list[Any] | None:
    return next(
        (each for key, each in table.items() if key.lower() == "matrix" and isinstance(each, list)), None
    )
