"""The sections of a model file that hold numbers: its parameters, and values for each state."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from roaflow.io.equations.expressions import names_in, read_polynomial, without_comment
from roaflow.support.errors import InputError, unknown_name
from roaflow.support.validation import real_number
from roaflow.systems.family import Range


def resolve_parameters(table: Mapping[str, Any], overrides: Mapping[str, float]) -> dict[str, float]:
    """Parameters may be defined by others, in any order, and then follow their overrides."""
    values = dict(overrides)
    for name in in_order({name: value for name, value in table.items() if name not in overrides}):
        whole = as_range(name, table[name])
        values[name] = whole.anchor if whole else _number(f"the parameter {name}", table[name], values)
    return {name: values[name] for name in table}


def as_range(name: str, value: Any) -> Range | None:
    """From a `Range`, a pair of ends, or text like ``100..200``, ``..200`` or ``100..inf``; else None."""
    if isinstance(value, Range):
        return value
    if isinstance(value, str) and ".." in (text := without_comment(value)):
        value = [each.strip() or None for each in text.split("..")]
    if not isinstance(value, list | tuple):
        return None
    if len(value) != 2 or value[1] is None or str(value[1]).startswith("."):
        raise InputError(
            f"a range of {name} needs a low and a high end, as in 1..2, or only a high one, as in ..2; "
            "for no high end, write 1..inf"
        )
    what, is_endless = f"the range of {name}", value[1] in ("inf", "∞", math.inf)
    return Range(_number(what, value[0] or 0, {}), math.inf if is_endless else _number(what, value[1], {}))


def ranges_in(table: Mapping[str, Any]) -> dict[str, Range]:
    return {name: whole for name, value in table.items() if (whole := as_range(name, value))}


def helper_terms(table: Mapping[str, Any], states: Collection[str]) -> dict[str, str]:
    """The entries that depend on the states, and so are no parameters. Each comes after those it needs."""
    helpers, known = dict[str, str](), {*table, *states}
    for name in in_order(table):
        if isinstance(table[name], str) and names_in(table[name], known) & {*states, *helpers}:
            helpers[name] = table[name]
    return helpers


def in_order(table: Mapping[str, Any]) -> list[str]:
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


def energy_matrix(table: Mapping[str, Any], states: Sequence[str], parameters: Mapping[str, float]) -> Any:
    """From the section ``[energy]``: a weight for each state, or a ``matrix``. None if it is empty."""
    if (rows := _whole_matrix(table)) is None:
        weights = by_state("energy", table, states, parameters, 1.0)
        return None if weights is None else np.diag(weights)
    if len(table) > 1:
        raise InputError("[energy] takes either a matrix or a weight for each state, and has both")
    if len(rows) != len(states) or any(not isinstance(row, list) or len(row) != len(states) for row in rows):
        raise InputError(f"the [energy] matrix must have {len(states)} rows of {len(states)} entries")
    return np.array([[_number("the [energy] matrix", each, parameters) for each in row] for row in rows])


def energy_entries(table: Mapping[str, Any]) -> list[Any]:
    """Every number or expression in that section."""
    rows = _whole_matrix(table)
    return list(table.values()) if rows is None else [each for row in rows for each in row]


def _whole_matrix(table: Mapping[str, Any]) -> list[Any] | None:
    return next(
        (each for key, each in table.items() if key.lower() == "matrix" and isinstance(each, list)), None
    )


def _number(what: str, value: Any, constants: Mapping[str, float]) -> float:
    try:
        return (
            float(read_polynomial(value, {}, constants)[()])
            if isinstance(value, str)
            else real_number("its value", value)
        )
    except InputError as error:
        raise type(error)(f"{what}: {error}") from None
