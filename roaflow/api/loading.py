"""`load`: from a name, a file or a model to a system."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from roaflow.api.kinds import kind_of, refuse_known_wish
from roaflow.api.reader import read_model
from roaflow.arithmetic.rationals import typed_number
from roaflow.core.check.claims import Trapped
from roaflow.core.check.proof import Proof
from roaflow.core.model.subject import THRESHOLD, TRAP, Limits, Subject
from roaflow.core.parts.interfaces import FixedModel, Model
from roaflow.core.parts.registry import lookup, registry
from roaflow.core.read.building import anchors_of, built
from roaflow.core.read.matching import leaves_out_limits
from roaflow.core.read.parameters import ranges_in
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.read.forcing import as_forced
from roaflow.ode.read.loading import forced_as_written
from roaflow.support.errors import InputError, unknown_name
from roaflow.support.files import PathLike

Source = PathLike | Model | type[Model] | Subject


def resolve_model(source: Source) -> Model:
    if isinstance(source, Subject):
        return FixedModel(source)
    if isinstance(source, os.PathLike) or (isinstance(source, str) and _means_a_file(source)):
        return read_model(source)
    if isinstance(source, str) and source.partition(":")[0] not in registry().names("model"):
        refuse_known_wish(source)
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
            refuse_known_wish(name, model)
            raise InputError(unknown_name(f"parameter of {model.name}", name, model.parameters))


def load(source: Source, /, **parameters: Any) -> Any:
    """Build a system from a registered name, a model file, a `Model` or a system.

    Keywords override the model's parameters, as in ``load("wkh", Re=10)``. For a file, ``arrays`` and
    ``networks`` may be mappings, as for `read_model`. A quadratic model gives a `QuadraticSystem`.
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
    anchored = built(model, given | anchors_of(ranges))  # which words any plain fault of the model
    return kind_of(anchored).over_ranges(anchored, model, given, ranges) if ranges else anchored


def with_limits(subject: Subject, limits: Limits | None) -> Any:
    """Add these limits to any that the subject has."""
    return kind_of(subject).with_limits(subject, limits) if limits else subject


def load_forced(source: Source, /, **parameters: Any) -> ForcedSystem:
    """Load a model as its equations were given. Those of a file need have no equilibrium."""
    model, given, ranges, limits = _resolved(source, parameters)
    if (forced := forced_as_written(model, given, ranges)) is None:
        return as_forced(with_limits(load(model, **given | ranges), limits))
    return forced.without_limits(TRAP) if limits or model.state_limits else forced


def load_for(proof: Proof, source: Source, limits: Limits | None, values: Mapping[str, Any]) -> Any:
    """Load a model as this proof took it: with its ranges, and with its constant or without its limits."""
    values = {**(proof.system.ranges or {}), **values}
    if leaves_out_limits(proof) and not limits:
        return load_unlimited(source, THRESHOLD, **values)
    loader = load_forced if isinstance(proof.claim, Trapped) else load
    return with_limits(loader(source, **values), limits)


def _resolved(
    source: Source, parameters: dict[str, Any]
) -> tuple[Model, dict[str, Any], dict[str, Any], Any]:
    """Return the model, the parameters with one value, the ranges in the model's order, and any limits."""
    options = [key for key in ("arrays", "networks") if isinstance(parameters.get(key), Mapping)]
    if options and isinstance(source, str | os.PathLike):
        source = read_model(source, **{key: parameters.pop(key) for key in options})
    model = resolve_model(source)
    limits = None if "limits" in model.parameters else parameters.pop("limits", None)
    require_parameters(model, parameters)
    ranges = {
        name: each for name, each in model.default_ranges.items() if name not in parameters
    } | ranges_in(parameters)
    given = {name: typed_number(name, value) for name, value in parameters.items() if name not in ranges}
    return model, given, {name: ranges[name] for name in model.parameters if name in ranges}, limits
