"""Keys that change whenever anything that could change a result does.

`joblib.hash` takes a class by its name, so it would reuse a case after its method was edited in a notebook.
"""

import functools
import hashlib
import importlib.metadata
import pickle
import sys
import types
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from roaflow.core.model.subject import Subject
from roaflow.core.parts.registry import registry
from roaflow.support.part import Part

_LIBRARIES = ("roaflow", "numpy", "scipy", "picos", "cvxopt", "qics", "scs", "mosek", "python-flint", "numba")


def versions() -> dict[str, str]:
    """Of the libraries that compute a result."""
    found = {}
    for library in _LIBRARIES:
        try:
            found[library] = importlib.metadata.version(library)
        except importlib.metadata.PackageNotFoundError:
            continue
    return found


class KeyMaker:
    """Hashes a case: the system, the parts with their options and code, and the versions."""

    def __init__(self) -> None:
        # A version number does not move when an editable install is edited, so the source is hashed too.
        self._source = functools.cache(_hash_source)
        built_in = [each.part for each in registry().entries.values() if each.origin.startswith("roaflow:")]
        packages = sorted({type(part).__module__.partition(".")[0] for part in built_in})
        self._common = [
            versions(),
            [self._source(package) for package in packages],
            registry().parts("prover"),
            registry().parts("simulator"),
        ]

    def key(self, system: Subject, *settings: Any) -> str:
        facts = [
            system.fingerprint,
            system.label,
            system.states,
            system.model_equilibrium,
            # All of the reading that a certificate stores, since a reused one repeats it.
            system.reading.notes,
            system.reading.notation.norm,
            system.reading.declared,
            system.reading.leaf,
            self._common,
            settings,
        ]
        return hashlib.sha256(repr(self._describe(facts, ())).encode()).hexdigest()[:32]

    def _describe(self, value: Any, parents: tuple[int, ...]) -> Any:
        """Plain data that is equal between processes for equal values."""
        if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
            return value
        if id(value) in parents:
            return "cycle"
        inner = functools.partial(self._describe, parents=(*parents, id(value)))
        if isinstance(value, np.ndarray) and value.dtype != object:
            return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, list | tuple | np.ndarray):
            return [inner(each) for each in value]
        if isinstance(value, set | frozenset | Mapping):
            return sorted(
                repr(inner(each)) for each in (value.items() if isinstance(value, Mapping) else value)
            )
        if isinstance(value, types.ModuleType):
            return self._source(value.__name__.partition(".")[0])
        if isinstance(value, types.CodeType):
            return value.co_code, value.co_names, inner(value.co_consts)
        if isinstance(value, type | types.FunctionType):
            return value.__qualname__, inner(self._definition(value))
        if isinstance(value, property):
            return inner(value.fget)
        if isinstance(value, types.MethodType | staticmethod | classmethod):
            return inner([value.__func__, getattr(value, "__self__", None)])
        if isinstance(value, Part):
            # A part may name another that it runs, as sos names its start.
            named = [each.part for (_, name), each in registry().entries.items() if _mentions(value, name)]
            return inner([type(value), value.__getstate__(), named])
        try:
            recipe = value.__reduce_ex__(4)
        except (TypeError, AttributeError, pickle.PicklingError):
            return repr(value)  # at worst this holds an address, and the case is never reused
        if isinstance(recipe, str):  # the name of a compiled function
            return recipe
        contents = [list(each) if hasattr(each, "__next__") else each for each in recipe[1:5]]
        return inner([type(value), contents])

    def _definition(self, code: type | types.FunctionType) -> Any:
        """The hash of its package's source, or its own code where it comes from a script or notebook."""
        package = (code.__module__ or "").partition(".")[0]
        source = None if package == "__main__" else self._source(package)
        if isinstance(code, type):
            members = {key: each for key, each in vars(code).items() if key[:2] != "__" or _is_function(each)}
            members.pop("_abc_impl", None)
            if source and "<locals>" not in code.__qualname__:
                members = {
                    key: each for key, each in members.items() if isinstance(each, str | int | float | tuple)
                }
            return source, code.__bases__, members
        cells = [cell.cell_contents for cell in code.__closure__ or () if cell != types.CellType()]
        if source:
            return source, code.__code__.co_firstlineno, cells
        used = {
            name: code.__globals__[name] for name in _names_used(code.__code__) if name in code.__globals__
        }
        return code.__code__, code.__defaults__, code.__kwdefaults__, cells, used


def _is_function(value: Any) -> bool:
    return isinstance(value, types.FunctionType) and value.__name__ != "__repr__"


def _mentions(part: Part, name: str) -> bool:
    return any(isinstance(each, str) and each == name for key, each in vars(part).items() if key != "name")


def _names_used(code: types.CodeType) -> set[str]:
    nested = [_names_used(each) for each in code.co_consts if isinstance(each, types.CodeType)]
    return set(code.co_names).union(*nested)


def _hash_source(package: str) -> str | None:
    if package in sys.stdlib_module_names or package in ("numpy", "scipy"):
        return package
    module = sys.modules.get(package)
    folders, file = list(getattr(module, "__path__", [])), getattr(module, "__file__", None)
    files = [each for folder in folders for each in sorted(Path(folder).rglob("*.py"))] or (
        [Path(file)] if file else []
    )
    if not files or not all(each.is_file() for each in files):
        return None
    points = importlib.metadata.entry_points(group="roaflow")
    releases = {
        each.dist.version for each in points if each.dist and each.module.partition(".")[0] == package
    }
    digest = hashlib.sha256(repr([sorted(releases), getattr(module, "__version__", None)]).encode())
    for each in files:
        digest.update(each.read_bytes())
    return digest.hexdigest()
