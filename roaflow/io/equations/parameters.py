"""The sections of a model file that hold numbers: its parameters, and values for each state."""

from __future__ import annotations

import graphlib
from collections.abc import Mapping, Sequence
from typing import Any

from roaflow.io.equations.expressions import names_in, read_polynomial
from roaflow.support.errors import InputError, unknown_name
from roaflow.support.validation import real_number


def resolve_parameters(table: Mapping[str, Any], overrides: Mapping[str, float]) -> dict[str, float]:
    """Parameters may be defined by others, in any order, and then follow their overrides."""
    needs = {
        name: names_in(value) & table.keys() if isinstance(value, str) and name not in overrides else set()
        for name, value in table.items()
    }
    values = dict(overrides)
    try:
        for name in graphlib.TopologicalSorter(needs).static_order():
            if name not in values:
                values[name] = _number(f"the parameter {name}", table[name], values)
    except graphlib.CycleError as cycle:
        raise InputError(f"parameters are defined in a circle: {' → '.join(cycle.args[1])}") from None
    return {name: values[name] for name in table}


def require_states(section: str, table: Mapping[str, Any], states: Sequence[str]) -> None:
    for name in table:
        if name not in states:
            raise InputError(f"in [{section}], {unknown_name('state', name, states)}")


def by_state(
    section: str,
    table: Mapping[str, Any],
    states: Sequence[str],
    parameters: Mapping[str, float],
    default: float,
) -> list[float] | None:
    """A value for each state, or None if the section is empty."""
    require_states(section, table, states)
    values = [
        _number(f"[{section}] {each}", table[each], parameters) if each in table else default
        for each in states
    ]
    return values if table else None


def _number(what: str, value: Any, constants: Mapping[str, float]) -> float:
    try:
        return (
            float(read_polynomial(value, {}, constants)[()])
            if isinstance(value, str)
            else real_number("its value", value)
        )
    except InputError as error:
        raise type(error)(f"{what}: {error}") from None
