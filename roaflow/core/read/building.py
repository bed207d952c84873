"""Has a model build its subject, and gives that the model's labels."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from roaflow.core.model.notation import Notation
from roaflow.core.model.ranges import MAX_RANGES, Range
from roaflow.core.model.subject import Subject
from roaflow.core.parts.interfaces import FixedModel, Model, changed_since
from roaflow.support.errors import InputError, TooLargeError


def built(model: Model, overrides: dict[str, float]) -> Any:
    values, system = model.resolve(overrides), model.build_with(overrides)
    if not isinstance(system, Subject):
        raise InputError(f"the model {model.name!r} built a {type(system).__name__}, not a system")
    return system if isinstance(model, FixedModel) else labelled(system, model, values)


def labelled(system: Subject, model: Model, values: dict[str, float]) -> Any:
    is_its_own = not changed_since(model, "notation")
    notation = model.notation(values) if is_its_own else Notation(system.reading.notation.norm)
    reading = dataclasses.replace(system.reading, notation=notation)
    return system.replace(name=model.name, parameters=values, reading=reading)


def anchors_of(ranges: Mapping[str, Range]) -> dict[str, float]:
    if len(ranges) > MAX_RANGES:
        raise TooLargeError(f"{len(ranges)} parameters are ranges, and the limit is {MAX_RANGES}")
    return {name: each.anchor for name, each in ranges.items()}
