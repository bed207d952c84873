"""Finds parts by name, from installed plugins and from `register`."""

import dataclasses
import functools
import importlib.metadata
import logging
from typing import Any, TypeVar

import pluggy

from roaflow.core.parts import hooks
from roaflow.core.parts.containment import SetContainment
from roaflow.core.parts.interfaces import (
    Method,
    Model,
    Prover,
    QuadraticConstraint,
    SearchStrategy,
    Simulator,
    Suite,
)
from roaflow.solvers.program import Backend
from roaflow.support.errors import InputError, describe_exception, unknown_name
from roaflow.support.part import Part
from roaflow.support.validation import real_number
from roaflow.support.warning import warn

PART_KINDS: dict[str, tuple[type[Part], str]] = {
    "model": (Model, "roaflow_models"),
    "constraint": (QuadraticConstraint, "roaflow_constraints"),
    "containment": (SetContainment, "roaflow_containments"),
    "search": (SearchStrategy, "roaflow_searches"),
    "method": (Method, "roaflow_methods"),
    "backend": (Backend, "roaflow_backends"),
    "prover": (Prover, "roaflow_provers"),
    "simulator": (Simulator, "roaflow_simulators"),
    "suite": (Suite, "roaflow_suites"),
}
_BY_HAND = "register()"
_Registered = TypeVar("_Registered")


@dataclasses.dataclass(frozen=True)
class Entry:
    kind: str
    part: Any
    origin: str


class Registry:
    """The known parts, and what went wrong with any plugin."""

    def __init__(self) -> None:
        self.entries: dict[tuple[str, str], Entry] = {}
        self.problems: list[str] = []

    def load_installed(self) -> None:
        points = importlib.metadata.entry_points(group="roaflow")
        owners = {point: point.dist.name if point.dist else point.module for point in points}
        # Ours go first, so that no plugin can pass its work off under a built-in name.
        for point in sorted(points, key=lambda each: (owners[each] != "roaflow", owners[each], each.name)):
            origin = f"{owners[point]}:{point.name}"
            try:
                parts = parts_of_plugin(point.load())
            except (Exception, SystemExit) as error:
                logging.getLogger("roaflow").debug("the plugin %s failed to load", origin, exc_info=True)
                self.problems.append(f"plugin {origin} failed to load: {describe_exception(error)}")
                continue
            for kind, part in parts:
                try:
                    self.add(instantiate(kind, part), origin)
                except Exception as error:
                    self.problems.append(f"plugin {origin}: {describe_exception(error)}")

    def add(self, part: Part, origin: str, replace: bool = False) -> None:
        kind = kind_of_part(part)
        if not isinstance(part.name, str) or not part.name:
            raise InputError(f"the name of a {kind} must be a non-empty string, not {part.name!r}")
        if isinstance(part, Model):
            for key, default in part.parameters.items():
                real_number(f"the default of {key} in the model {part.name!r}", default)
        taken = self.entries.get((kind, part.name))
        if taken and not (replace and taken.origin == _BY_HAND):
            hint = "; pass replace=True to redefine it" if taken.origin == _BY_HAND else ""
            raise InputError(f"the {kind} name {part.name!r} is already in use by {taken.origin}{hint}")
        self.entries[kind, part.name] = Entry(kind, part, origin)

    def names(self, kind: str) -> list[str]:
        return [name for each, name in self.entries if each == kind]

    def parts(self, kind: str) -> list[Any]:
        return [entry.part for entry in self.entries.values() if entry.kind == kind]

    def added_by_hand(self) -> list[Part]:
        return [entry.part for entry in self.entries.values() if entry.origin == _BY_HAND]


def kind_of_part(part: Any) -> str:
    for kind, (base, _) in PART_KINDS.items():
        if isinstance(part, base):
            return kind
    raise InputError(f"{part!r} is not one of: {', '.join(base.__name__ for base, _ in PART_KINDS.values())}")


def instantiate(kind: str, part: Any) -> Any:
    base = PART_KINDS[kind][0]
    if isinstance(part, type) and issubclass(part, base):
        try:
            return part()
        except TypeError as error:
            raise InputError(f"the {kind} {part.__name__} cannot be created: {error}") from error
    if not isinstance(part, base):
        raise InputError(f"expected the name of a {kind} or a {base.__name__}, not {part!r}")
    return part


def parts_of_plugin(plugin: Any) -> list[tuple[str, Any]]:
    # One manager for each plugin, so that a hook that raises takes no other plugin with it.
    manager = pluggy.PluginManager("roaflow")
    manager.add_hookspecs(hooks)
    manager.register(plugin)
    manager.check_pending()
    if not manager.get_hookcallers(plugin):
        raise InputError(f"{plugin!r} is not a part, and has no function marked with @roaflow.hookimpl")
    return [
        (kind, part)
        for kind, (_, hook) in PART_KINDS.items()
        for returned in getattr(manager.hook, hook)()
        for part in returned
    ]


@functools.cache
def _empty_registry() -> Registry:
    return Registry()


def registry() -> Registry:
    """The registry of this process. Installed plugins load on first use."""
    # The registry exists before it is filled, since a plugin may look up parts as it loads.
    first_use = _empty_registry.cache_info().currsize == 0
    known = _empty_registry()
    if first_use:
        known.load_installed()
        for problem in known.problems:
            warn(problem)
    return known


def register(part: _Registered, *, replace: bool = False) -> _Registered:
    """Make a part available by its name in this process, and return it.

    `part` is an instance, a class (so this works as a decorator), or a module or object with
    pluggy hooks. `replace` redefines an earlier registration, but never an installed plugin's.
    """
    kinds = [
        kind
        for kind, (base, _) in PART_KINDS.items()
        if isinstance(part, base) or (isinstance(part, type) and issubclass(part, base))
    ]
    for kind, each in [(kinds[0], part)] if kinds else parts_of_plugin(part):
        registry().add(instantiate(kind, each), _BY_HAND, replace)
    return part


def lookup(kind: str, part: Any) -> Any:
    """The part of this `kind` that a name stands for. Parts themselves pass through.

    A name may set the fields of a dataclass part, as in ``"directional:start=paper:order=1"``.
    """
    if kind not in PART_KINDS:
        raise InputError(unknown_name("kind of part", kind, PART_KINDS))
    if not isinstance(part, str):
        return instantiate(kind, part)
    entries = registry().entries
    name, *options = [part] if (kind, part) in entries else part.split(":")
    if (kind, name) not in entries:
        raise InputError(unknown_name(kind, name, registry().names(kind)))
    found = entries[kind, name].part
    return _with_options(found, options, part) if options else found


def _with_options(part: Any, options: list[str], full_name: str) -> Any:
    fields = [each.name for each in dataclasses.fields(part)] if dataclasses.is_dataclass(part) else []
    changes = {}
    for option in options:
        key, _, text = option.partition("=")
        key = key.replace("-", "_")
        if key not in fields:
            raise InputError(unknown_name(f"option of {part.name}", key, fields))
        changes[key] = _option_value(key, text, getattr(part, key))
    configured = dataclasses.replace(part, **changes)
    object.__setattr__(configured, "name", full_name)
    return configured


def _option_value(key: str, text: str, default: Any) -> Any:
    if isinstance(default, bool):
        if text.lower() not in ("true", "false"):
            raise InputError(f"the option {key} takes true or false, not {text!r}")
        return text.lower() == "true"
    for convert in (int, float, str) if default is None else (type(default),):
        try:
            return convert(text)
        except (TypeError, ValueError):
            continue
    raise InputError(f"the option {key} takes a value like {default!r}, not {text!r}")
