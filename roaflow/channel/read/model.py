"""A model from the ``[channel]`` section of a TOML file."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from roaflow.arithmetic.expressions import Formulas, names_of
from roaflow.arithmetic.rationals import ZERO, floats
from roaflow.channel.model.flow import MAX_BASE_DEGREE, ChannelFlow
from roaflow.channel.read.other_physics import refuse_other_physics
from roaflow.core.model.reading import Reading
from roaflow.core.read.documents import Sections
from roaflow.core.read.expansion import Expansion
from roaflow.core.read.file_model import FileModel
from roaflow.core.read.parameters import Parameters, ranges_in, tree_of
from roaflow.core.read.tokens import names_in
from roaflow.support.errors import InputError, unknown_name

_DEFAULTS = {"Re": 100.0, "Lx": 2 * math.pi, "Lz": math.pi}
_OPTIONAL = {"Ro": 0.0, "flux": 0.0, "dimensions": 3.0}
_KEYS = {key.lower(): key for key in ("U", *_DEFAULTS, *_OPTIONAL)}
_OTHER_NAMES = (
    dict.fromkeys(["reynolds", "reynoldsnumber", "nu", "ν", "viscosity"], "Re")
    | dict.fromkeys(["rotation", "rotationnumber", "rossby", "omega", "ω", "rω"], "Ro")
    | dict.fromkeys(["dim", "dims", "ndim", "dimension"], "dimensions")
)
_NO_POLYNOMIAL = "U must be a polynomial in y"


class ChannelModel(FileModel):
    """Re, Lx and Lz are always parameters. The file may set them in either section.

    Ro, flux and dimensions count only under ``[channel]``, as a file may have its own of those names.
    """

    def __init__(self, document: Sections, notes: Iterable[str] = ()) -> None:
        self.name, section, table = (
            document.name,
            _spelled(document.others["channel"]),
            document.tables["parameters"],
        )
        for name in (name for name, each in document.tables.items() if each and name != "parameters"):
            raise InputError(f"a file with [channel] takes no [{name}] section")
        if document.symbols or document.norm:
            raise InputError("a file with [channel] has the usual symbols and norm, and cannot name others")
        if not isinstance(U := section.pop("U", None), str):
            raise InputError('[channel] needs the base flow as a polynomial in y, as in U = "1 - y^2"')
        self._physics = [*_DEFAULTS, *(each for each in _OPTIONAL if each in section or each not in table)]
        section = {key: each for key, each in section.items() if each != key}
        for name in section.keys() & table.keys():
            raise InputError(f"{name} is set both in [channel] and in [parameters]")
        if "y" in table:
            raise InputError("y is the height in the channel, and cannot be a parameter")
        table = _DEFAULTS | table | section
        used = {*names_in(U, table), *(each for each in self._physics if each in table)}
        unused = _unused(table, used)
        self._reading = Reading("equations", notes=(*notes, *map(_unused_note, unused)))
        self._U = tree_of(_NO_POLYNOMIAL, U, ["y"], table)
        self._definitions = Parameters(
            table | {key: each for key, each in _OPTIONAL.items() if key not in table}
        )
        self.parameters, self.default_ranges = self.resolve({}), ranges_in(table)
        _coefficients(self._formulas({}))  # so that a bad U is refused as the file is read

    def build(self, parameters: Mapping[str, float]) -> ChannelFlow:
        values, formulas = self.resolve(parameters), self._formulas(parameters)
        numbers: dict[str, Any] = {name: values[name] for name in self._physics}
        return ChannelFlow(_coefficients(formulas), reading=self._reading, formulas=formulas, **numbers)

    def _formulas(self, overrides: Mapping[str, float]) -> Formulas:
        return Formulas(("y",), (self._U,), self._definitions.given(overrides))

    def shape_moves_with(self, names: set[str]) -> bool:
        """Say whether any of the physics but Re is written with one of these parameters."""
        return bool(names & {*names_of(self._U), *(set(self._physics) - {"Re"})})


def _coefficients(formulas: Formulas) -> list[float]:
    expansion = Expansion(formulas.states, formulas.definitions, highest=MAX_BASE_DEGREE)
    terms = expansion.of(formulas.trees[0], _NO_POLYNOMIAL)
    return list(floats(terms.get((0,) * degree, ZERO) for degree in range(MAX_BASE_DEGREE + 1)))


def _spelled(section: Mapping[str, Any]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in section.items():
        if (name := _KEYS.get("".join(key.lower().replace("_", "").split()).removesuffix("(y)"))) is None:
            refuse_other_physics(key)
            raise InputError(f"in [channel], {unknown_name('key', key, _KEYS.values())}")
        if name in entries:
            raise InputError(f"in [channel], {name} appears twice")
        entries[name] = int(value) if name == "flux" and isinstance(value, bool) else value
    return entries


def _unused_note(name: str) -> str:
    """Return the note on a parameter that nothing uses. One that is named like physics is refused."""
    refuse_other_physics(name)
    plain = name.lower().replace("_", "")
    if (key := _KEYS.get(plain) or _OTHER_NAMES.get(plain)) in _DEFAULTS:
        raise InputError(f"the parameter {name} is not used; write it {key}, or define {key} by it")
    if key:
        raise InputError(
            f"the parameter {name} is not used, and could be meant as the flow's {key}; to make it count, "
            f"set {key} under [channel], and otherwise remove it"
        )
    return f"the parameter {name} is not used, as the flow takes only U, Re, Lx, Lz, Ro, flux and dimensions"


def _unused(table: Mapping[str, Any], reached: set[str]) -> list[str]:
    used = set[str]()
    while reached:
        used |= reached
        texts = (table[name] for name in reached if isinstance(table.get(name), str))
        reached = set().union(*(names_in(each, table) for each in texts)) - used
    return [name for name in table if name not in used]
