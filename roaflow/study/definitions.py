"""What a method's label stands for, with every part and option."""

import contextlib
import dataclasses
from typing import Any, cast

from roaflow.api.methods import resolve_method
from roaflow.core.parts.registry import registry
from roaflow.ode.prove.sprocedure.method import QCMethod
from roaflow.support.errors import InputError
from roaflow.support.part import Part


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


def is_plain(label: str, definition: str) -> bool:
    """Say whether the label, taken as a method's name, would mean the same. Then it needs no footnote."""
    with contextlib.suppress(InputError):
        return definition_of(resolve_method(label)) == definition
    return False
