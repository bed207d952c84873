"""`load`: from a name, a file or a model to a system."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from roaflow.api.reader import read_model
from roaflow.arithmetic.rationals import typed_number
from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.read.other_physics import refuse_other_physics
from roaflow.channel.read.ranges import flow_over
from roaflow.core.model.notation import Notation
from roaflow.core.model.subject import Subject
from roaflow.core.parts.interfaces import FixedModel, Model, changed_since
from roaflow.core.parts.registry import lookup, registry
from roaflow.core.read.parameters import ranges_in
from roaflow.ode.model.forced import ForcedSystem, NoEquilibrium
from roaflow.ode.model.system import finite_only
from roaflow.ode.read.corners import anchors_of, family_of, forced_family_of
from roaflow.ode.read.equations.limits import with_limits
from roaflow.ode.read.equations.model import EquationModel
from roaflow.ode.read.equations.powers import NoCorners, WrittenModel
from roaflow.ode.read.equations.unexpanded import require_still
from roaflow.support.errors import InputError, unknown_name
from roaflow.support.files import PathLike

Source = PathLike | Model | type[Model] | Subject


def resolve_model(source: Source) -> Model:
    if isinstance(source, Subject):
        return FixedModel(source)
    if isinstance(source, os.PathLike) or (isinstance(source, str) and _means_a_file(source)):
        return read_model(source)
    if isinstance(source, str) and source.partition(":")[0] not in registry().names("model"):
        refuse_other_physics(source)
        if source in registry().names("suite"):
            raise InputError(f"{source} is a suite of several models, which only compare takes")
    model: Model = lookup("model", source)
    return model


def _means_a_file(text: str) -> bool:
    if text.partition(":")[0] in registry().names("model") or text in registry().names("model"):
        return False
    return bool(Path(text).suffix) or Path(text).name != text or os.path.isfile(text)


def require_parameters(model: Model, names: Mapping[str, object]) -> None:
    for name in names:
        if name not in model.parameters:
            if "Re" in model.parameters:
                _refuse_missing_physics(model, name)
            raise InputError(unknown_name(f"parameter of {model.name}", name, model.parameters))


def _refuse_missing_physics(model: Model, name: str) -> None:
    refuse_other_physics(name)
    if name in ("Ro", "flux"):
        raise InputError(
            f"{model.name} has no parameter {name}; couette-pde, poiseuille-pde and a file with [channel] do"
        )


def load(source: Source, /, **parameters: Any) -> Any:
    """Build a system from a registered name, a model file, a `Model` or a system.

    Keywords override the model's parameters, as in ``load("wkh", Re=10)``. For a file, ``arrays``
    may be a mapping, as for `read_model`. The result is a `QuadraticSystem` unless its degree is above 2.
    A parameter may be a range, as in ``Re=(100, 200)``, ``Re="..200"`` or a `Range`.
    The result is then a `Family`, or a `ChannelFlow` with a range.
    ``limits`` may be inequalities in the states, such as ``"x <= 1"``.
    """
    model, given, ranges, limits = _resolved(source, parameters)
    return with_limits(with_limits(_unlimited(model, given, ranges), model.state_limits), limits)


def load_unlimited(source: Source, claim: str, /, **parameters: Any) -> Any:
    """Do the same for a `claim` in which limits play no part. They are not read, and a note says so."""
    model, given, ranges, limits = _resolved(source, parameters)
    system = _unlimited(model, given, ranges)
    is_limited = limits or model.state_limits or system.limits
    return system.without_limits(claim) if is_limited else system


def _unlimited(model: Model, given: dict[str, Any], ranges: dict[str, Any]) -> Any:
    def build(values: dict[str, float]) -> Any:
        return _built(model, given | values)

    anchored = build(anchors_of(ranges))  # which words any plain fault of the model
    if not ranges:
        return anchored
    if isinstance(anchored, ChannelFlow):
        return flow_over(model, build, ranges, given)
    system = finite_only(anchored, "a range of a parameter")
    if not (system.is_graph and isinstance(model, EquationModel)):
        with _unless_a_graph_can(model):
            return family_of(model, build, ranges, given, system)
    require_still(graph := cast(EquationModel, model).as_graph(given, ranges, system.equilibrium))
    return graph


def _unless_a_graph_can(model: Model) -> contextlib.suppress:
    """Pass over the refusal of a range that has no corners, if the model can be kept as it was written."""
    return contextlib.suppress(*[NoCorners] * (isinstance(model, EquationModel) and model.is_small))


def load_forced(source: Source, /, **parameters: Any) -> ForcedSystem:
    """Load a model as its equations were given. Those of a file need have no equilibrium."""
    model, given, ranges, limits = _resolved(source, parameters)
    if not isinstance(model, WrittenModel):
        return ForcedSystem.of(with_limits(load(model, **given | ranges), limits))
    forced = None
    if not (isinstance(model, EquationModel) and model.has_functions(given | anchors_of(ranges))):
        with _unless_a_graph_can(model):
            forced = _polynomial_forced(model, given, ranges)
    forced = forced or ForcedSystem(cast(EquationModel, model).as_graph(given, ranges))
    is_limited = limits or model.state_limits
    return forced.without_limits("a trapping region") if is_limited else forced


def _polynomial_forced(model: WrittenModel, given: dict[str, Any], ranges: dict[str, Any]) -> ForcedSystem:
    if not ranges:
        return _built_forced(model, given)
    return forced_family_of(model, lambda corner: _built_forced(model, given | corner), ranges, given)


def _resolved(
    source: Source, parameters: dict[str, Any]
) -> tuple[Model, dict[str, Any], dict[str, Any], Any]:
    """Return the model, the parameters with one value, the ranges in the model's order, and any limits."""
    if isinstance(parameters.get("arrays"), Mapping) and isinstance(source, str | os.PathLike):
        source = read_model(source, arrays=parameters.pop("arrays"))
    model = resolve_model(source)
    limits = None if "limits" in model.parameters else parameters.pop("limits", None)
    require_parameters(model, parameters)
    ranges = {
        name: each for name, each in model.default_ranges.items() if name not in parameters
    } | ranges_in(parameters)
    given = {name: typed_number(name, value) for name, value in parameters.items() if name not in ranges}
    return model, given, {name: ranges[name] for name in model.parameters if name in ranges}, limits


def _built_forced(model: WrittenModel, overrides: dict[str, float]) -> ForcedSystem:
    try:
        return ForcedSystem.of(_built(model, overrides))
    except NoEquilibrium as failure:
        return _labelled(failure.given, model, model.resolve(overrides))


def _built(model: Model, overrides: dict[str, float]) -> Any:
    values, system = model.resolve(overrides), model.build_with(overrides)
    if not isinstance(system, Subject):
        raise InputError(f"the model {model.name!r} built a {type(system).__name__}, not a system")
    return system if isinstance(model, FixedModel) else _labelled(system, model, values)


def _labelled(system: Subject, model: Model, values: dict[str, float]) -> Any:
    is_its_own = not changed_since(model, "notation")
    notation = model.notation(values) if is_its_own else Notation(system.reading.notation.norm)
    reading = dataclasses.replace(system.reading, notation=notation)
    return system.replace(name=model.name, parameters=values, reading=reading)
