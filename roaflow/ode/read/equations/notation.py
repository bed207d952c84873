"""Tests that the equations in a model's notation are those that it builds."""

from dataclasses import replace
from typing import Any

from roaflow.arithmetic.expressions import Formulas, dependents
from roaflow.arithmetic.matrices import fraction
from roaflow.arithmetic.rationals import TypedNumber
from roaflow.core.check.claims import Global
from roaflow.core.model.notation import Notation
from roaflow.core.read.matching import Mismatch
from roaflow.core.read.parameters import Numbers, Parameters, tree_of
from roaflow.ode.model.derivation import Derivation
from roaflow.ode.model.forced import Corner, ForcedSystem
from roaflow.ode.model.system import System
from roaflow.ode.read.read_back import require_stated
from roaflow.ode.read.samples import samples_of
from roaflow.support.errors import InputError


def misstatement(subject: System | ForcedSystem) -> str | None:
    """Say why the equations in its notation are not its own to within rounding, if they are not."""
    notation = subject.reading.notation
    members = getattr(subject, "members", [subject]) if notation.equations else []
    faults = (_fault(notation, each, {*subject.parameters, *(subject.ranges or ())}) for each in members)
    return next(filter(None, faults), None)


def _fault(notation: Notation, member: System | Corner, stated: set[str]) -> str | None:
    """A theorem gives the `stated` parameters as values, and every other name by its definition."""
    system = member.unforced if isinstance(member, Corner) else member
    if (states := tuple(notation.equations)) != system.model_states:
        return f"they are for the states {', '.join(states)}"
    table: dict[str, Any] = {**system.parameters, **notation.terms}
    try:
        trees = [
            tree_of(f"the equation for {each}", text, states, table, each)
            for each, text in notation.equations.items()
        ]
        own = system.derivation or Derivation(None, None, list(map(fraction, system.model_equilibrium)))
        values = {
            name: _unrounded(name, each, own) for name, each in system.parameters.items() if name in stated
        }
        formulas = Formulas(states, tuple(trees), Parameters(table, states).given(values))
        require_stated(member, replace(own, formulas=formulas), samples_of(system, Global()))
    except Mismatch as mismatch:
        return str(mismatch).partition(" is not ")[0] + " differs"
    except InputError as error:
        return str(error)
    return None


def _unrounded(name: str, value: float, derivation: Derivation) -> float:
    """Return the parameter with all its digits, as they may matter far from the origin."""
    if not (derivation.formulas and name in derivation.formulas.definitions):
        return value
    definitions = derivation.formulas.definitions
    helpers = dependents(definitions, derivation.formulas.states)
    numbers = Numbers({each: tree for each, tree in definitions.items() if each not in helpers})
    return exact if (exact := TypedNumber.of(numbers.named(name))) == value else value
