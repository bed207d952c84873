"""A model whose parts are linear combinations of a file's arrays, with parameters."""

import contextlib
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from roaflow.arithmetic.expressions import TYPED_FUNCTIONS, Formulas, Tree
from roaflow.arithmetic.rationals import ONE, binary, rounded
from roaflow.core.model.reading import Reading
from roaflow.core.read.expansion import Expansion
from roaflow.core.read.parameters import (
    Parameters,
    by_state,
    energy_entries,
    energy_matrix,
    ranges_in,
    tree_of,
)
from roaflow.core.read.parsing import parse
from roaflow.core.read.tokens import CONSTANTS, POWERS
from roaflow.ode.model.forced import NoEquilibrium
from roaflow.ode.model.system import System
from roaflow.ode.read.arrays import layouts
from roaflow.ode.read.arrays.building import reviewed_system, time_labels
from roaflow.ode.read.arrays.roles import (
    PARTS,
    SETTINGS,
    WHICH_TIME,
    Roles,
    part_named,
    require_continuous,
    unused_notes,
)
from roaflow.ode.read.arrays.sums import Sum, Sums
from roaflow.ode.read.equations.powers import Dependence, WrittenModel
from roaflow.support.arrays import real_array
from roaflow.support.data.entries import Contents, DataFile, Unread, describe, numeric_shape, texts
from roaflow.support.errors import InputError, unknown_name
from roaflow.support.text import canonical

DOTTED_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*(?:\.[^\W\d]\w*)*")
_DOT = "ꓸ"  # a letter


@dataclass
class ArraySource:
    """What a model is built from.

    Attributes
    ----------
    expressions : for the parts that the user named. ``none`` drops one, and ``ignore`` lists arrays to leave.
    settings : any of ``states``, ``name``, ``equation_axis``, ``compact_order`` and ``time``.
    tables : the sections ``parameters``, ``equilibrium`` and ``energy`` of a TOML file.
    matrix_files : the names in `contents` that are those of files, whose dots mark no struct.
    unordered : the arrays whose file does not say whether their axes are reversed.
    may_be_a_map : a file is a saved model, and does not say whether that is in discrete time.
    """

    contents: Contents
    default_name: str
    expressions: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    matrix_files: set[str] = field(default_factory=set)
    unordered: set[str] = field(default_factory=set)
    may_be_a_map: bool = False

    def add(self, file: DataFile) -> None:
        for repeated in file.contents.keys() & self.contents.keys():
            raise InputError(f"ambiguous: two of the data files hold {repeated}")
        self.contents |= file.contents
        self.notes += file.notes
        self.unordered |= file.contents.keys() if file.may_be_reversed else set()
        self.may_be_a_map |= file.may_be_a_map


class ArrayModel(WrittenModel):
    """A model read from arrays. A number in the file is a parameter wherever an expression uses it as one."""

    def __init__(self, source: ArraySource) -> None:
        self._contents, self._tables = dict(source.contents), source.tables
        given, ignored = _normalised(source.expressions, self._contents)
        self._table = dict(source.tables.get("parameters", {}))
        self._expressions = {part: text for part, text in given.items() if text.lower() != "none"}
        for text in self._expressions.values():
            self._find_parameters(text)
        dynamics = {part: text for part, text in self._expressions.items() if part != "energy"}
        taken = {part: set(self._arrays_in(text)) - source.matrix_files for part, text in dynamics.items()}
        typed = [part for part in ("energy", "equilibrium") if self._tables.get(part)]
        for part in (each for each in typed if each in self._expressions):
            raise InputError(
                f"the {part} is given twice: by the section [{part}], and as {self._expressions[part]}"
            )
        roles = Roles(self._contents, [*given, *typed], taken, ignored)
        if "A" not in self._expressions:
            self._expressions["A"] = roles.linear()
        if not (arrays := self._arrays_in(self._expressions["A"])):
            raise InputError(f"the linear part {self._expressions['A']!r} names no array; {self._unknown()}")
        self._n = len(layouts.linear_part(self._value(arrays[0])))
        self._expressions |= roles.others(self._n)
        if (mass := self._expressions.get("E")) and "E" not in given and mass == given.get("energy"):
            raise InputError(
                f"{mass} is the norm's matrix, and by its name it could be a mass matrix too; "
                f"pass --array E={mass} if it is, and --array E=none if it is not"
            )

        stored = {word: name for word in SETTINGS if (name := roles.setting(word))}
        self._settings = {word: self._value(name) for word, name in stored.items()} | dict(source.settings)
        self.name = " ".join(texts(self._settings.get("name", source.default_name)))
        used = {name for text in self._expressions.values() for name in self._names_in(text)} | {
            *stored.values()
        }
        unused = {name: value for name, value in self._contents.items() if name not in used}
        doubtful = {name: value for name, value in unused.items() if name not in ignored | roles.explained}
        self._time = _time_of(source, {name: each for name, each in unused.items() if name not in ignored})
        self._require_axis_order(used & source.unordered)
        self._reading = Reading(
            "equations" if source.tables else "arrays",
            {PARTS[part][0]: self._expressions[part] for part in PARTS if part in self._expressions},
            {name: describe(value) for name, value in unused.items()},
            (
                *source.notes,
                *roles.notes,
                *unused_notes(doubtful, self._n, self._expressions, [*given, *typed]),
            ),
        )
        self._definitions = Parameters(self._table)
        has_defaults = None not in self._table.values()
        self.parameters = self.resolve({}) if has_defaults else dict.fromkeys(self._table, math.nan)
        self.default_ranges = ranges_in(self._table)
        self._fixed: System | None = None
        if has_defaults and not self._table:
            with contextlib.suppress(NoEquilibrium):  # trap needs none
                self._fixed = self._built({})  # so that bad arrays are refused as the file is read

    def _require_axis_order(self, names: set[str]) -> None:
        """Refuse arrays that are another model with their axes reversed, unless a shape rules that out."""
        arrays = [np.squeeze(each) for name in names if isinstance(each := self._contents[name], np.ndarray)]
        if any(each.shape != each.T.shape for each in arrays) or all(
            np.array_equal(each, each.T) for each in arrays
        ):
            return
        raise InputError(
            "the HDF5 file does not say in which order its axes are; pass --axis-order c if it is from "
            "Python or C, and --axis-order fortran if it is from MATLAB, Julia or Fortran"
        )

    def _names_in(self, text: str) -> list[str]:
        names = [text] if text in self._contents else DOTTED_NAME.findall(text)
        return [
            name
            for name in names
            if name in self._contents or name not in {*TYPED_FUNCTIONS, *POWERS, *CONSTANTS}
        ]

    def _arrays_in(self, text: str) -> list[str]:
        return [name for name in self._names_in(text) if name in self._contents and name not in self._table]

    def _find_parameters(self, text: str) -> None:
        """A name that is no array is one. So is a single number in the file, beside a larger array."""
        names = self._names_in(text)
        numbers = [name for name in names if math.prod(numeric_shape(self._contents.get(name)) or [1]) == 1]
        has_array = any(name not in numbers or isinstance(self._contents.get(name), Unread) for name in names)
        for name in (each for each in names if each not in self._table):
            if name not in self._contents:
                self._table[name] = None
            elif name in numbers and has_array and not isinstance(self._contents[name], Unread):
                self._table[name] = float(real_array(name, self._contents[name]).item())

    def _value(self, name: str) -> Any:
        if isinstance(value := self._contents[name], Unread):
            raise value.error
        return value

    def _unknown(self) -> str:
        missing = [name for name, value in self._table.items() if value is None]
        return unknown_name("array", missing[0] if missing else "", self._contents)

    def resolve(self, overrides: Mapping[str, float]) -> dict[str, float]:
        for name in (name for name, value in self._table.items() if value is None and name not in overrides):
            raise InputError(
                f"{name} has no value; give one, as in -p {name}=1, if it is a parameter. "
                f"Otherwise it is an {unknown_name('array', name, self._contents)}"
            )
        return self._definitions.resolve(overrides)

    def build(self, parameters: Mapping[str, float]) -> System:
        return self._fixed or self._built(parameters)

    def powers_of(self, names: Sequence[str], overrides: Mapping[str, float]) -> dict[str, int]:
        definitions = self._definitions.given(overrides)
        arrays = {name for text in self._expressions.values() for name in self._arrays_in(text)}
        dependence = Dependence(names, definitions, arrays)
        for part, text in self._expressions.items():
            if part != "equilibrium" and not self._is_bare(text):  # that is only a guess
                require = dependence.require_fixed if part in ("E", "energy") else dependence.require_affine
                require(f"the {PARTS[part][0]}", self._tree(text))
        for text in energy_entries(self._tables.get("energy", {})):
            dependence.require_fixed("the norm", tree_of("the norm", text, (), definitions))
        return dependence.powers

    def _is_bare(self, text: str) -> bool:
        return text in self._contents and text not in self._table

    def _layout(self) -> layouts.Layout:
        axis, order = self._settings.get("equation_axis"), self._settings.get("compact_order")
        return layouts.Layout(
            self._n,
            None if axis is None else np.ravel(axis).tolist()[0],
            None if order is None else texts(order)[0].lower(),
        )

    def _built(self, parameters: Mapping[str, float]) -> System:
        n, settings, layout = self._n, self._settings, self._layout()
        definitions, numbers = self._definitions.given(parameters), self._definitions.numbers(parameters)

        def read(part: str, array_of: Callable[[Any], Any]) -> Sum:
            return [(weight, array_of(value)) for weight, value in self._sum(part, definitions)]

        sums = Sums(
            n,
            read("c", lambda value: layouts.vector("the constant", value, n)),
            read("A", lambda value: real_array("the linear part", layouts.linear_part(value), (n, n))),
            read("H", layout.quadratic),
            read("G", layout.cubic),
            read("E", lambda value: layouts.square("the mass matrix", value, n)),
        )
        states = texts(settings["states"]) if "states" in settings else [f"x{i + 1}" for i in range(n)]
        guess = by_state("equilibrium", self._tables.get("equilibrium", {}), states, numbers, 0)
        energy = energy_matrix(self._tables.get("energy", {}), states, numbers)
        if points := read("equilibrium", lambda value: layouts.vector("the equilibrium", value, n)):
            guess = [sum(weight * binary(each[i]) for weight, each in points) for i in range(n)]
        if norms := read("energy", lambda value: layouts.square("energy", value, n)):
            energy = sum(rounded(weight) * each for weight, each in norms)
        formulas = Formulas(tuple(states), (), definitions) if definitions else None
        return reviewed_system(
            sums, layout, guess, self._reading, formulas, energy, states=states, name=self.name, **self._time
        )

    def _tree(self, text: str) -> Tree:
        """Read an expression in the arrays. The parser knows no dots in names, so a letter stands in."""
        plain = DOTTED_NAME.sub(lambda found: _plain(found[0]), text)
        return _dotted(parse(plain, list(map(_plain, self._arrays_in(text))), list(map(_plain, self._table))))

    def _sum(self, part: str, definitions: Mapping[str, Tree]) -> Sum:
        text = self._expressions.get(part, "0")
        if self._is_bare(text):
            return [(ONE, self._value(text))]
        arrays = list(dict.fromkeys(self._arrays_in(text)))
        try:
            terms = Expansion(arrays, definitions).of(self._tree(text))
            if terms.get((), 0) or any(len(monomial) > 1 for monomial in terms):
                raise InputError(
                    "it must be a sum of arrays, each times a number; arrays cannot be multiplied"
                )
        except InputError as error:
            raise InputError(f"the {PARTS[part][0]} {text!r}: {error}".replace(_DOT, ".")) from None
        return [(weight, self._value(arrays[monomial[0]])) for monomial, weight in terms.items() if monomial]


def _time_of(source: ArraySource, unused: Contents) -> dict[str, bool]:
    if time := texts(source.settings.get("time", ""))[0].lower():
        return time_labels(time)
    if source.may_be_a_map:
        raise InputError(f"opinf does not save whether a model is a map in discrete time; {WHICH_TIME}")
    require_continuous(unused)
    return {}


def _plain(name: str) -> str:
    return name.replace(".", _DOT)


def _dotted(tree: Tree) -> Tree:
    if isinstance(tree, tuple):
        return tuple(map(_dotted, tree))
    return tree.replace(_DOT, ".") if isinstance(tree, str) else tree


def _normalised(expressions: Mapping[str, Any], contents: Contents) -> tuple[dict[str, str], set[str]]:
    """Return the expression for each part by its letter, and the arrays to ignore.

    A list joins `contents`.
    """
    given: dict[str, str] = {}
    ignored: set[str] = set()
    for key, value in expressions.items():
        if key.strip().lower() == "ignore":
            ignored |= {name.strip() for each in texts(value) for name in each.split(",")}
            continue
        if (part := part_named(key.strip())) in given:
            raise InputError(f"the {PARTS[part][0]} is given twice")
        if isinstance(value, str):
            given[part] = value if value in contents else canonical(value)
        else:
            given[part] = f"(the given {key})"
            contents[given[part]] = value
    for name in ignored - contents.keys():
        raise InputError(unknown_name("array", name, contents))
    return given, ignored
