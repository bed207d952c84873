"""Builds a model's equations over ranges of its parameters, and as they were given."""

import contextlib
from typing import Any, cast

from roaflow.core.model.ranges import Range
from roaflow.core.model.subject import Subject
from roaflow.core.parts.interfaces import Model
from roaflow.core.read.building import anchors_of, built, labelled
from roaflow.ode.model.forced import ForcedSystem, NoEquilibrium
from roaflow.ode.model.system import Equations, System, finite_only
from roaflow.ode.read.corners import family_of, forced_family_of
from roaflow.ode.read.equations.model import EquationModel
from roaflow.ode.read.equations.powers import NoCorners, WrittenModel
from roaflow.ode.read.equations.unexpanded import require_still
from roaflow.ode.read.forcing import as_forced
from roaflow.support.errors import InputError


def system_over(anchored: Subject, model: Model, given: dict[str, Any], ranges: dict[str, Range]) -> System:
    """Return a family of corners, or the graph of the equations where no corners can stand for the ranges."""
    system = finite_only(anchored, "a range of a parameter")
    _refuse_ranges_of_a_map(system, model)
    if not (system.is_graph and isinstance(model, EquationModel)):
        with _unless_a_graph_can(model):
            return family_of(model, lambda corner: built(model, given | corner), ranges, given, system)
    require_still(graph := cast(EquationModel, model).as_graph(given, ranges, system.equilibrium))
    return graph


def forced_as_written(model: Model, given: dict[str, Any], ranges: dict[str, Range]) -> ForcedSystem | None:
    """Return the equations of a file, which need have no equilibrium. For any other model, return None."""
    if not isinstance(model, WrittenModel):
        return None
    if not (isinstance(model, EquationModel) and model.has_functions(given | anchors_of(ranges))):
        with _unless_a_graph_can(model):
            if not ranges:
                return _built_forced(model, given)
            _refuse_ranges_of_a_map(_built_forced(model, given | anchors_of(ranges)), model)
            return forced_family_of(model, lambda corner: _built_forced(model, given | corner), ranges, given)
    return ForcedSystem(cast(EquationModel, model).as_graph(given, ranges))


def _refuse_ranges_of_a_map(subject: Equations, model: Model) -> None:
    if subject.is_map and not isinstance(model, EquationModel):
        raise InputError(f"a map takes a range only in a file of equations, and {model.name} is none")


def _unless_a_graph_can(model: Model) -> contextlib.suppress:
    """Pass over the refusal of a range that has no corners, if the model can be kept as it was written."""
    return contextlib.suppress(*[NoCorners] * (isinstance(model, EquationModel) and model.is_small))


def _built_forced(model: WrittenModel, overrides: dict[str, float]) -> ForcedSystem:
    try:
        return as_forced(built(model, overrides))
    except NoEquilibrium as failure:
        return cast(ForcedSystem, labelled(failure.given, model, model.resolve(overrides)))
