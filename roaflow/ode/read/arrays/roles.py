"""Decides which array of a file is which part of the model, and what to say about the rest."""

import difflib
import re
from collections.abc import Collection, Mapping
from typing import NoReturn

import numpy as np

from roaflow.ode.model.system import is_symmetric
from roaflow.ode.read.arrays.layouts import nonlinear_shapes, vector_shapes
from roaflow.solvers.geometry import flatness
from roaflow.support.arrays import real_array
from roaflow.support.data.entries import Contents, Unread, describe, numeric_shape
from roaflow.support.errors import InputError, unknown_name

# Each part by its letter: its name in words, and the names that it is known by in a file.
PARTS = {
    "A": ("linear part", ("A", "L")),
    "H": ("quadratic part", ("S", "Q", "H")),
    "G": ("cubic part", ("G",)),
    "c": ("constant", ("c", "C")),
    "E": ("mass matrix", ("E", "M")),
    "energy": ("energy", ()),
    "equilibrium": ("equilibrium", ()),
}
SETTINGS = ("states", "name", "equation_axis", "compact_order")
_WORDS = ("energy", "equilibrium", *SETTINGS)  # these are known in any case
_TIME_STEP = re.compile(r"ts|dt|δt|deltat|tstep|(time|sample|sampling)(step|time|period)|stepsize")
WHICH_TIME = "pass --time continuous for x' = Ax + …, or --time discrete for x[k+1] = Ax + …"
_SMALL = [(1, 1), (2, 4)]  # shapes of a cubic part that another array may have by chance
_LISTED = 6


def part_named(key: str) -> str:
    """The letter of a part, from any name that it goes by."""
    for letter, (words, names) in PARTS.items():
        if key in (letter, *names) or key.lower() in (words, words.split()[0]):
            return letter
    raise InputError(unknown_name("part", key, [*PARTS, "ignore"]))


def _prefix_of(name: str) -> str:
    return name[: name.rfind(".") + 1]


class Roles:
    """Finds the parts that the user did not name. `taken` has the arrays that they used for each other."""

    def __init__(
        self,
        contents: Contents,
        given: Collection[str],
        taken: Mapping[str, set[str]],
        ignored: Collection[str],
    ) -> None:
        self._contents, self._given, self.notes = contents, given, list[str]()
        self._prefix = self._scope(taken, ignored)
        self._free = {
            name.removeprefix(self._prefix): value
            for name, value in contents.items()
            if name.startswith(self._prefix) and name not in set(ignored).union(*taken.values())
        }
        self.explained: set[str] = set()

    def _scope(self, taken: Mapping[str, set[str]], ignored: Collection[str]) -> str:
        """The struct that holds the model, with its dot, or nothing for the top level.

        That is where the named linear and nonlinear parts are. A mass matrix, say, may lie elsewhere.
        """
        by_prefix: dict[str, set[str]] = {}
        for name in (each for each in self._contents if each not in ignored):
            by_prefix.setdefault(_prefix_of(name), set()).add(name.rpartition(".")[2])
        linear, nonlinear = {*PARTS["A"][1]}, {*PARTS["H"][1], "G"}
        sought = [
            names for names, parts in ((linear, "A"), (nonlinear, "HG")) if not {*parts} & {*self._given}
        ]
        holders = [prefix for prefix, names in by_prefix.items() if all(names & each for each in sought)]
        main = {_prefix_of(name) for part in "AHG" for name in taken.get(part, ())}
        every = {_prefix_of(name) for names in taken.values() for name in names}
        for prefixes in (main, every):
            if len(prefixes) == 1 and prefixes <= set(holders):
                return prefixes.pop()
        if main or not sought:
            return every.pop() if len(every) == 1 else ""
        if len(holders) > 1 and "" not in holders:
            raise InputError(
                f"ambiguous: {' and '.join(each[:-1] for each in holders)} each hold a model; "
                f"choose one, as in --array {'H' if 'A' in self._given else 'A'}="
                f"{holders[0]}{min(by_prefix[holders[0]] & sought[0])}"
            )
        return "" if "" in holders or not holders else holders[0]

    def setting(self, word: str) -> str | None:
        """The full name of an array like ``energy``, beside the model or else at the top level."""
        found = [
            name
            for prefix in (self._prefix, "")
            for name in self._contents
            if name.lower() == prefix.lower() + word
        ]
        return next(iter(found), None)

    def linear(self) -> str:
        return self._only("A", [name for name in PARTS["A"][1] if name in self._free]) or self._missing(
            "A", None
        )

    def others(self, n: int) -> dict[str, str]:
        """The array for each part but the linear one, now that the size is known."""
        finders = {"H": self._quadratic, "G": self._cubic, "c": self._constant, "E": self._mass}
        found = {part: find(n) for part, find in finders.items() if part not in self._given}
        found |= {word: self.setting(word) for word in ("energy", "equilibrium") if word not in self._given}
        if not ({"H", "G"} & set(self._given) or found["H"] or found["G"]):
            self._missing("H", n)
        if "B" in self._free and (self._shape("B") or (1,))[0] == n:
            if n > 1 and not (found.get("E") or "E" in self._given) and self._is_definite("B", n):
                self._refuse("B", "an input matrix", "E")
            self._explain(f"{self._prefix}B was taken for an input matrix, and the input as zero", "B")
        if found.get("G") and (found.get("H") or "H" in self._given) and self._shape("G") in _SMALL:
            self._refuse("G", "a gain", "G")
        return {part: name for part, name in found.items() if name}

    def _shape(self, name: str) -> tuple[int, ...] | None:
        return numeric_shape(self._free.get(name))

    def _is_definite(self, name: str, n: int) -> bool:
        try:
            matrix = real_array(name, self._free[name], (n, n))
        except InputError:
            return False
        return is_symmetric(matrix) and flatness(matrix) < np.inf

    def _refuse(self, name: str, other: str, part: str) -> NoReturn:
        raise InputError(
            f"ambiguous: {self._prefix}{name} could be {other} or the {PARTS[part][0]}; pass "
            f"--array {part}=none for the first, or --array {part}={self._prefix}{name} for the second"
        )

    def _explain(self, note: str, *names: str) -> None:
        self.notes.append(note)
        self.explained |= {self._prefix + name for name in names}

    def _only(self, part: str, names: list[str]) -> str | None:
        if len(names) > 1:
            raise InputError(
                f"ambiguous: {' and '.join(names)} could each be the {PARTS[part][0]}; "
                f"keep only one, or choose, as in --array {part}={self._prefix}{names[0]}"
            )
        return self._prefix + names[0] if names else None

    def _quadratic(self, n: int) -> str | None:
        names = [name for name in PARTS["H"][1] if name in self._free]
        if "Q" in names and len(names) > 1 and self._shape("Q") == (n, n) and (n > 1 or "R" in self._free):
            names.remove("Q")
            self._explain(f"{self._prefix}Q was taken for a cost weight, and left out", "Q", "R")
        if names == ["Q"] and "R" in self._free and self._shape("Q") == (n, n) == (1, 1):
            self._refuse("Q", "a cost weight", "H")
        return self._only("H", names)

    def _cubic(self, n: int) -> str | None:
        return self._prefix + "G" if self._shape("G") in nonlinear_shapes(n, 3) else None

    def _constant(self, n: int) -> str | None:
        names = [name for name in PARTS["c"][1] if name in self._free]
        if "C" in names and self._prefix + "B" in self._contents:
            if (
                names == ["C"]
                and self._shape("C") in vector_shapes(n)
                and np.any(real_array("C", self._free["C"]))
            ):
                self._refuse("C", "an output, as it stands beside B,", "c")
            names.remove("C")
            self._explain(f"beside B, {self._prefix}C was taken for an output and left out", "C", "D")
        return self._only("c", names)

    def _mass(self, n: int) -> str | None:
        def could_be(name: str) -> bool:
            return self._shape(name) in [(n, n)] + [(), (1,)] * (n == 1)

        for name in (each for each in PARTS["E"][1] if n > 1 and self._shape(each) in vector_shapes(n)):
            self._refuse(name, "some other list", "E")
        return self._only("E", [name for name in PARTS["E"][1] if could_be(name)])

    def _missing(self, part: str, n: int | None) -> str:
        words, names = PARTS[part]
        shapes = {name: shape for name, value in self._contents.items() if (shape := numeric_shape(value))}
        squares = [name for name, shape in shapes.items() if len(shape) == 2 and shape[0] == shape[1]]
        sizes = [n] if n else [shapes[name][0] for name in squares]
        fitting = {
            "A": [] if n else squares,
            "H": [
                name
                for name, shape in shapes.items()
                if any(shape in nonlinear_shapes(each, 2) for each in sizes if each > 1)
            ],
        }
        options = " ".join(f"--array {letter}={found[0]}" for letter, found in fitting.items() if found)
        hint = f"; say which is which, as in {options or f'--array {part}=NAME'}"
        listing = ", ".join(list(self._contents)[:40]) or "nothing"
        raise InputError(f"there is no {words} ({' or '.join(names)}); the file has: {listing}{hint}")


def require_continuous(unused: Contents) -> None:
    """Refuse a time step that the model does not use, unless it is 0. MATLAB's -1 is one left unstated."""
    for name, value in unused.items():
        is_a_step = _TIME_STEP.fullmatch(name.rpartition(".")[2].lower().replace("_", ""))
        if is_a_step and numeric_shape(value) in vector_shapes(1) and (step := np.asarray(value).item()):
            raise InputError(
                f"with the time step {name} = {step:g}, the model could be a map in discrete time; "
                + WHICH_TIME
            )


def _refuse_lost_part(name: str, value: object, n: int, given: Collection[str]) -> None:
    """Refuse a value that is named as a part is, or nearly so, and that could not be taken for it."""
    last, leave = name.rpartition(".")[2], f"to leave it out, pass --array ignore={name}"
    near = difflib.get_close_matches(last.lower(), _WORDS, 1, 0.8)
    if near and near[0] not in (last.lower(), "name", "states", *given):
        raise InputError(f"{name} is not used, and could be meant as {near[0]!r}; rename it, or {leave}")
    for part in (each for each, (_, names) in PARTS.items() if last in names and each not in given):
        if isinstance(value, Unread):
            raise InputError(f"{value.error}, yet its name is that of the {PARTS[part][0]}; {leave}")
        if part == "G" and n > 2 and (numeric_shape(value) or ())[::-1] in nonlinear_shapes(n, 3):
            raise InputError(f"{name} could be the cubic part, but is transposed; transpose it, or {leave}")


def unused_notes(unused: Contents, n: int, used: Mapping[str, str], given: Collection[str]) -> list[str]:
    """A note for each unused value that could be part of the model, with how to use it."""
    for name, value in unused.items():
        _refuse_lost_part(name, value, n, {*used, *given})
    hints = {name: hint for name, value in unused.items() if (hint := _hint(name, value, n, used))}
    notes = [
        f"{name} ({describe(unused[name])}) is not used; {hint}"
        for name, hint in list(hints.items())[:_LISTED]
    ]
    rest = ", ".join(list(hints)[_LISTED : 10 * _LISTED])
    return notes + ([f"nor are {rest}; see 'roaflow show'"] if rest else [])


def _hint(name: str, value: object, n: int, used: Mapping[str, str]) -> str | None:
    last, shape = name.rpartition(".")[2], numeric_shape(value)
    if last.lower() not in _WORDS and (near := difflib.get_close_matches(last.lower(), _WORDS, 1, 0.8)):
        return f"did you mean {near[0]!r}?"
    if isinstance(value, Unread):
        is_known = any(last in names for _, names in PARTS.values())
        return "it could not be loaded, and its name is that of a part" if is_known else None

    def adding(part: str) -> str:
        expression = f"{used[part]} + {name}" if part in used else name
        return f"--array '{part}={expression}'"

    if shape in vector_shapes(1) and last.lower() in ("re", "nu"):
        operator = "/" if last.lower() == "re" else "*"
        return f"if it scales a part, say so, as in --array 'A={used['A']}{operator}{name}'"
    if n == 1 and shape in [*vector_shapes(1), (1, 1, 1)]:
        return f"if it is a part of the model, say which, as in --array H={name}"
    if shape == (n, n):
        return (
            f"to use it, pass {adding('A')}, or --array E={name} for a mass matrix, or --array energy={name}"
        )
    for part, degree in (("H", 2), ("G", 3)):
        if shape in nonlinear_shapes(n, degree):
            return (
                f"to use it, pass {adding(part)}, or --array {part}={name}"
                if part in used
                else f"to use it, pass {adding(part)}"
            )
    if shape in nonlinear_shapes(n, 4) or (
        shape and shape[::-1] in nonlinear_shapes(n, 2) + nonlinear_shapes(n, 3)
    ):
        return (
            "it has the shape of a nonlinear part, but transposed or of too high a degree for an array file"
        )
    if shape in vector_shapes(n):
        return (
            f"to use it, pass {adding('c')} for a constant, "
            f"or --array equilibrium={name}, or --array E={name}"
        )
    return None
