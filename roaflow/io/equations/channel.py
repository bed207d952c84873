"""A model from the ``[channel]`` section of a TOML file."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from roaflow.io.equations.expressions import names_in, read_polynomial
from roaflow.io.equations.parameters import ranges_in, resolve_parameters
from roaflow.io.equations.toml_files import Document
from roaflow.parts.interfaces import Model
from roaflow.support.errors import InputError, unknown_name
from roaflow.systems.channel import MAX_BASE_DEGREE, ChannelFlow
from roaflow.systems.reading import Reading

_DEFAULTS = {"Re": 100.0, "Lx": 2 * math.pi, "Lz": math.pi}
_KEYS = {key.lower(): key for key in ("U", *_DEFAULTS)}


class ChannelModel(Model):
    """Re, Lx and Lz are always parameters. The file may set them in either section."""

    def __init__(self, document: Document, notes: Iterable[str] = ()) -> None:
        self.name, section, table = document.name, _spelled(document.channel), document.tables["parameters"]
        for name in (name for name, each in document.tables.items() if each and name != "parameters"):
            raise InputError(f"a file with [channel] takes no [{name}] section")
        if not isinstance(U := section.pop("U", None), str):
            raise InputError('[channel] needs the base flow as a polynomial in y, as in U = "1 - y^2"')
        self._U, section = U, {key: each for key, each in section.items() if each != key}
        for name in section.keys() & table.keys():
            raise InputError(f"{name} is set both in [channel] and in [parameters]")
        if "y" in table:
            raise InputError("y is the height in the channel, and cannot be a parameter")
        self._table = _DEFAULTS | table | section
        unused = _unused(self._table, U)
        for name in (each for each in unused if _KEYS.get(each.lower()) in _DEFAULTS):
            raise InputError(f"the parameter {name} is not used; write it {_KEYS[name.lower()]}")
        ignored = (
            f"the parameter {name} is not used, as the flow takes only U, Re, Lx and Lz" for name in unused
        )
        self._reading = Reading("equations", notes=(*notes, *ignored))
        self.parameters, self.default_ranges = self.resolve({}), ranges_in(self._table)
        self._at_defaults = self._coefficients(self.parameters)

    def resolve(self, overrides: Mapping[str, float]) -> dict[str, float]:
        return resolve_parameters(self._table, overrides)

    def build(self, parameters: Mapping[str, float]) -> ChannelFlow:
        numbers = (parameters[name] for name in _DEFAULTS)
        return ChannelFlow(self._coefficients(parameters), *numbers, reading=self._reading)

    def _coefficients(self, parameters: Mapping[str, float]) -> list[float]:
        try:
            terms = read_polynomial(self._U, {"y": 0}, parameters, highest=MAX_BASE_DEGREE)
        except InputError as error:
            raise type(error)(f"U must be a polynomial in y: {error}") from None
        return [float(terms.get((0,) * degree, 0.0)) for degree in range(MAX_BASE_DEGREE + 1)]

    def has_the_equations_of(self, other: Any) -> bool:
        return bool(self._at_defaults == other._at_defaults)


def _spelled(section: Mapping[str, Any]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in section.items():
        if (name := _KEYS.get("".join(key.lower().replace("_", "").split()).removesuffix("(y)"))) is None:
            raise InputError(f"in [channel], {unknown_name('key', key, _KEYS.values())}")
        if name in entries:
            raise InputError(f"in [channel], {name} appears twice")
        entries[name] = value
    return entries


def _unused(table: Mapping[str, Any], U: str) -> list[str]:
    used, reached = set[str](), {*_DEFAULTS, *names_in(U, table)}
    while reached:
        used |= reached
        texts = (table[name] for name in reached if isinstance(table.get(name), str))
        reached = set().union(*(names_in(each, table) for each in texts)) - used
    return [name for name in table if name not in used]
