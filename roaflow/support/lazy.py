"""Imports names when they are first used."""

import importlib.util
from collections.abc import Callable, Mapping
from typing import Any


def lazy_names(package: str, exports: Mapping[str, str]) -> Callable[[str], Any]:
    """Return a ``__getattr__``. `exports` maps a module of roaflow to its names."""
    homes = {name: module for module, names in exports.items() for name in names.split()}

    def look_up(name: str) -> Any:
        if name in homes:
            return getattr(importlib.import_module(f"roaflow.{homes[name]}"), name)
        if not name.startswith("_") and importlib.util.find_spec(f"{package}.{name}"):
            return importlib.import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return look_up
