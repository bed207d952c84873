"""A file's words and symbols, and the test that stated equations are those that were built."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from roaflow.io.equations.coefficients import Equations
from roaflow.io.equations.model import EquationModel
from roaflow.io.equations.toml_files import Document
from roaflow.support.errors import InputError
from roaflow.support.latex import latex_name, latex_text
from roaflow.systems.forced import ForcedSystem
from roaflow.systems.notation import Notation
from roaflow.systems.polynomials import Polynomial
from roaflow.systems.smooth import SmoothSystem
from roaflow.systems.system import Array, System

_ROUNDING = 1e-13  # of the terms that make up a coefficient


def notation_in(document: Document, parameters: Mapping[str, float]) -> Notation:
    """Nothing from a file is taken as LaTeX. It is the same at any `parameters`."""
    if document.channel is not None and (document.symbols or document.norm):
        raise InputError("a file with [channel] has the usual symbols and norm, and cannot name others")
    equations, table = document.tables["equations"], document.tables["parameters"]
    for name, symbol in document.symbols.items():
        if equations and name not in equations and name not in table:
            raise InputError(f"in [symbols], {name!r} is neither a state nor a parameter")
        if not isinstance(symbol, str) or not symbol.strip():
            raise InputError(f'in [symbols], {name} needs a name to stand for it, as in {name} = "lambda"')
    description = " ".join(document.description.split())
    return Notation(
        document.norm,
        description=latex_text(description + "." * description[-1:].isalnum()),
        symbols={
            name: latex_name(each.strip().removeprefix("\\")) for name, each in document.symbols.items()
        },
        equations={state: str(each) for state, each in equations.items()},
        terms={name: each for name, each in table.items() if isinstance(each, str)},
    )


def misstatement(subject: System | ForcedSystem) -> str | None:
    """Why the equations in its notation are not its own to within rounding, if they are not."""
    if isinstance(subject, ForcedSystem):
        members = list(subject.members)
    else:
        members = [(each, None) for each in getattr(subject, "members", [subject])]  # type: ignore[misc]
    notation = subject.reading.notation
    faults = (_fault(notation, *each) for each in members if notation.equations)
    return next(filter(None, faults), None)


def _fault(notation: Notation, system: System, constant: Array | None) -> str | None:
    if tuple(notation.equations) != system.model_states:
        return f"they are for the states {', '.join(notation.equations)}"
    tables: dict[str, Any] = {"parameters": {**notation.terms, **system.parameters}}
    tables |= {"equations": notation.equations, "equilibrium": {}, "energy": {}}
    try:
        stated = EquationModel(Document("", False, tables, {}, [])).at_defaults
    except InputError as error:
        return str(error)
    if isinstance(stated, Equations) and not isinstance(system, SmoothSystem):
        state = _first_to_differ(stated, system, constant)
        return state and f"the equation for {state} differs"
    is_same = isinstance(system, SmoothSystem) and getattr(stated, "data", None) == system.written.data
    return None if is_same else "they have other functions or terms"


def _first_to_differ(stated: Equations, system: System, constant: Array | None) -> str | None:
    """With no `constant`, that which the system's residual allows for is left out."""
    leaf, point, field = system.reading.leaf, system.model_equilibrium, stated.less_the_constant().field
    basis, kept = (leaf.basis, leaf.kept) if leaf else (np.eye(system.n), range(system.n))
    for row, index in enumerate(kept):
        whole = field[index] + stated.constant[index]
        sizes = Polynomial(whole.n, whole.keys, np.abs(whole.coefficients))
        allowed = sizes.shifted(np.abs(point)).in_coordinates(np.abs(basis)) * _ROUNDING
        built = system.field[row] + (0.0 if constant is None else constant[row])
        gap = whole.shifted(point).in_coordinates(basis) - built
        if np.any(np.abs(gap.coefficients) > (allowed + 2 * system.residual).on(gap.keys)):
            return system.states[row]
    return None
