"""What a method's label stands for, with every part and option."""

import contextlib
import copy
import dataclasses
from collections.abc import Sequence
from typing import Any, cast

from roaflow.api.methods import resolve_method
from roaflow.core.parts.interfaces import FixedModel
from roaflow.core.parts.registry import registry
from roaflow.ode.prove.sprocedure.method import QCMethod
from roaflow.ode.read.equations.powers import WrittenModel
from roaflow.support.errors import InputError
from roaflow.support.part import Part

_LONGEST_OPTION = 24  # characters, past which a name numbers the values


def definition_of(part: Part) -> str:
    """Spell a part as ``--method`` takes it. One that is not registered goes by its module and its class."""
    if isinstance(part, QCMethod) and type(part).propose is QCMethod.propose:
        constraints = "+".join(map(definition_of, part.constraints))
        return f"{constraints}/{definition_of(part.containment)}/{definition_of(part.search)}"
    own = type(part)
    is_known = any(
        type(each.part) is own and name == own.name for (_, name), each in registry().entries.items()
    )
    options = (f":{key}={_spelled(value)}" for key, value in _options(part).items() if value is not None)
    return (own.name if is_known else f"{own.__module__}.{own.__qualname__}") + "".join(options)


def _options(part: Part) -> dict[str, Any]:
    is_record = dataclasses.is_dataclass(type(part))
    keys = [each.name for each in dataclasses.fields(cast(Any, part))] if is_record else vars(part)
    return {key: getattr(part, key) for key in keys if key != "name" and key[0] != "_"}


def _spelled(value: Any) -> str:
    if isinstance(value, Part):
        return f"({definition_of(value)})"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_spelled, value))}]"
    if hasattr(value, "tolist"):
        return _spelled(value.tolist())
    if callable(value):
        return str(getattr(value, "__qualname__", type(value).__qualname__))
    return str(value).lower() if isinstance(value, bool) else str(value)


def told_apart(parts: Sequence[Any]) -> list[Any]:
    """Where instances of one part share a name, add to it the options in which they differ."""
    renamed = []
    for part in parts:
        twins = [each for each in parts if (each.name, type(each)) == (part.name, type(part))]
        if (name := _name_among(part, twins)) != part.name:
            object.__setattr__(part := copy.copy(part), "name", name)
        renamed.append(part)
    return renamed


def _name_among(part: Part, twins: Sequence[Any]) -> str:
    if isinstance(part, QCMethod):
        pieces = [[*each.constraints, each.containment, each.search] for each in (part, *twins)]
        if any(each.name != each.recipe for each in twins):  # a name that the user gave
            return part.name
        *constraints, containment, search = (
            _name_among(own, others) for own, *others in zip(*pieces, strict=True)
        )
        return f"{'+'.join(constraints)}/{containment}/{search}"
    if isinstance(part, WrittenModel | FixedModel):  # whose contents are no options
        return part.name
    name = part.name
    for key, value in _options(part).items():
        values = [*dict.fromkeys(_spelled(_options(each).get(key)) for each in twins)]
        if len(values) > 1:
            is_short = max(map(len, values)) <= _LONGEST_OPTION
            name += f":{key}={_spelled(value) if is_short else f'#{values.index(_spelled(value)) + 1}'}"
    return name


def is_plain(label: str, definition: str) -> bool:
    """Say whether the label, taken as a method's name, would mean the same. Then it needs no footnote."""
    with contextlib.suppress(InputError):
        return definition_of(resolve_method(label)) == definition
    return False
