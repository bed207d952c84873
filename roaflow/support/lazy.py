"""Imports names when they are first used, and keeps the paths of release 0.1 importable."""

import importlib.util
import sys
from collections.abc import Callable, Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED_TO = {
    "support": "errors files formatting threads validation",
    "systems": "system",
    "lmi": "bounds geometry symmetry",
    "parts": "composition hooks interfaces registry run lmi.sprocedure proof.invariants",
    "checker": "proof.certificate proof.encoding proof.exact",
    "io": "loading",
    "analysis": "certification result dynamics.upper",
}
_MOVED = {
    f"roaflow.{old}": f"roaflow.{folder}.{old.rpartition('.')[2]}"
    for folder, names in _MOVED_TO.items()
    for old in names.split()
} | {"roaflow.proof.verdict": "roaflow.verdict.verifying"}


def lazy_names(package: str, exports: Mapping[str, str]) -> Callable[[str], Any]:
    """Return a ``__getattr__``. `exports` maps a module of roaflow, or ``:another``, to its names."""
    homes = {name: module for module, names in exports.items() for name in names.split()}

    def look_up(name: str) -> Any:
        if name in homes:
            return getattr(importlib.import_module(f"roaflow.{homes[name]}".rpartition(":")[2]), name)
        if not name.startswith("_") and importlib.util.find_spec(f"{package}.{name}"):
            return importlib.import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return look_up


class MovedModules:
    """An import finder that answers an old path with the module now at the new one."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_MOVED[module.__name__])
