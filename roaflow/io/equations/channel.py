"""A model from the ``[channel]`` section of a TOML file."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from roaflow.exact.derivation import Derivation
from roaflow.exact.expression import Formulas, names_of
from roaflow.exact.rationals import ZERO, floats
from roaflow.io.equations.expansion import Expansion
from roaflow.io.equations.parameters import Parameters, ranges_in, tree_of
from roaflow.io.equations.tokens import names_in
from roaflow.io.equations.toml_files import Document
from roaflow.parts.interfaces import Model
from roaflow.support.errors import InputError, unknown_name
from roaflow.systems.channel import MAX_BASE_DEGREE, ChannelFlow
from roaflow.systems.reading import Reading

_DEFAULTS = {"Re": 100.0, "Lx": 2 * math.pi, "Lz": math.pi}
_KEYS = {key.lower(): key for key in ("U", *_DEFAULTS)}
_NO_POLYNOMIAL = "U must be a polynomial in y"


class ChannelModel(Model):
    """Re, Lx and Lz are always parameters. The file may set them in either section."""

    def __init__(self, document: Document, notes: Iterable[str] = ()) -> None:
        self.name, section, table = document.name, _spelled(document.channel), document.tables["parameters"]
        for name in (name for name, each in document.tables.items() if each and name != "parameters"):
            raise InputError(f"a file with [channel] takes no [{name}] section")
        if not isinstance(U := section.pop("U", None), str):
            raise InputError('[channel] needs the base flow as a polynomial in y, as in U = "1 - y^2"')
        section = {key: each for key, each in section.items() if each != key}
        for name in section.keys() & table.keys():
            raise InputError(f"{name} is set both in [channel] and in [parameters]")
        if "y" in table:
            raise InputError("y is the height in the channel, and cannot be a parameter")
        table = _DEFAULTS | table | section
        unused = _unused(table, U)
        for name in (each for each in unused if _KEYS.get(each.lower()) in _DEFAULTS):
            raise InputError(f"the parameter {name} is not used; write it {_KEYS[name.lower()]}")
        ignored = (
            f"the parameter {name} is not used, as the flow takes only U, Re, Lx and Lz" for name in unused
        )
        self._reading = Reading("equations", notes=(*notes, *ignored))
        self._table, self._U = Parameters(table), tree_of(_NO_POLYNOMIAL, U, ["y"], table)
        self.parameters, self.default_ranges = self.resolve({}), ranges_in(table)
        self._at_defaults = _coefficients(self._formulas(self.parameters))

    def resolve(self, overrides: Mapping[str, float]) -> dict[str, float]:
        return self._table.resolve(overrides)

    def build(self, parameters: Mapping[str, float]) -> ChannelFlow:
        numbers, formulas = (parameters[name] for name in _DEFAULTS), self._formulas(parameters)
        flow = ChannelFlow(_coefficients(formulas), *numbers, reading=self._reading)
        return flow.derived(Derivation(None, formulas))

    def _formulas(self, parameters: Mapping[str, float]) -> Formulas:
        return Formulas(("y",), (self._U,), self._table.behind(parameters))

    def moving_with(self, names: Sequence[str], overrides: Mapping[str, float]) -> set[str]:
        """Return these parameters, and all that are defined by them."""
        return self._table.moving_with(names, overrides)

    def shape_moves_with(self, names: set[str]) -> bool:
        """Say whether U or the box is written with any of these parameters."""
        return bool(names & {*names_of(self._U), *(_DEFAULTS.keys() - {"Re"})})

    def has_the_equations_of(self, other: Any) -> bool:
        return bool(self._at_defaults == other._at_defaults)


def _coefficients(formulas: Formulas) -> list[float]:
    expansion = Expansion(formulas.states, formulas.definitions, highest=MAX_BASE_DEGREE)
    terms = expansion.of(formulas.trees[0], _NO_POLYNOMIAL)
    return list(floats(terms.get((0,) * degree, ZERO) for degree in range(MAX_BASE_DEGREE + 1)))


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
