"""TOML equation files."""

from __future__ import annotations

import graphlib
import re
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from roaflow.io.equilibrium import about_equilibrium
from roaflow.io.expressions import Polynomial, canonical, is_name, names_in, read_polynomial
from roaflow.io.text import decodings
from roaflow.parts.interfaces import Model
from roaflow.support.errors import InputError, RoaflowWarning, TooLargeError, unknown_name
from roaflow.support.validation import real_number
from roaflow.systems.system import Array, QuadraticSystem, require_size

_SECTIONS = ("parameters", "equations", "equilibrium", "energy")
_LABELS = ("name", "description")
_STRING_OR_COMMENT = r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*+"?|\'[^\'\n]*\'|#[^\n]*'


def coefficients(polynomials: Iterable[Polynomial], n: int) -> tuple[Array, Array, Array]:
    """The constant, linear and quadratic parts of a list of equations."""
    parts = np.zeros(n), np.zeros((n, n)), np.zeros((n, n, n))
    for i, polynomial in enumerate(polynomials):
        for monomial, coefficient in polynomial.items():
            parts[len(monomial)][(i, *monomial)] += coefficient
    return parts


class EquationModel(Model):
    """A model read from an equation file."""

    def __init__(self, document: dict[str, Any], default_name: str) -> None:
        sections = _sections(document)
        self.name = str(sections.get("name", default_name))
        self._tables = {key: _table(key, sections.get(key, {})) for key in _SECTIONS}
        equations = self._tables["equations"]
        if not equations:
            raise InputError("there is no [equations] section, or it is empty")
        require_size(len(equations))
        self._states = {state: index for index, state in enumerate(equations)}
        for name in self._tables["parameters"]:
            if name in equations:
                raise InputError(f"{name!r} is both a parameter and a state")
        for section in ("equilibrium", "energy"):
            for name in self._tables[section]:
                if name not in equations:
                    raise InputError(f"in [{section}], {unknown_name('state', name, equations)}")
        self.parameters = self.resolve({})
        self._polynomials(self.parameters)  # so that a bad equation is refused as the file is read

    def resolve(self, overrides: Mapping[str, float]) -> dict[str, float]:
        """Parameters may be defined by others, in any order, and then follow their overrides."""
        table = self._tables["parameters"]
        needs = {
            name: names_in(value) & table.keys()
            if isinstance(value, str) and name not in overrides
            else set()
            for name, value in table.items()
        }
        values = dict(overrides)
        try:
            for name in graphlib.TopologicalSorter(needs).static_order():
                if name not in values:
                    values[name] = self._value("parameters", name, values, {})[()]
        except graphlib.CycleError as cycle:
            raise InputError(f"parameters are defined in a circle: {' → '.join(cycle.args[1])}") from None
        return {name: values[name] for name in table}

    def build(self, parameters: Mapping[str, float]) -> QuadraticSystem:
        constant, A, S = coefficients(self._polynomials(parameters), len(self._states))

        def by_state(section: str, default: float) -> list[float]:
            given = self._tables[section]
            return [
                self._value(section, s, parameters, {})[()] if s in given else default for s in self._states
            ]

        system = QuadraticSystem(A, S, list(self._states), np.diag(by_state("energy", 1.0)), name=self.name)
        return about_equilibrium(
            system, constant, by_state("equilibrium", 0.0) if self._tables["equilibrium"] else None
        )

    def _polynomials(self, parameters: Mapping[str, float]) -> list[Polynomial]:
        return [self._value("equations", state, parameters, self._states) for state in self._states]

    def _value(
        self, section: str, key: str, constants: Mapping[str, float], states: Mapping[str, int]
    ) -> Polynomial:
        value = self._tables[section][key]
        try:
            if isinstance(value, str):
                return read_polynomial(value, states, constants)
            return {(): real_number("its value", value)}
        except InputError as error:
            what = {"equations": "the equation for", "parameters": "the parameter"}.get(
                section, f"[{section}]"
            )
            raise type(error)(f"{what} {key}: {error}") from None


def read_equations(data: bytes, default_name: str, encoding: str | None) -> EquationModel:
    """Read the file under each encoding that it could be in; the equations decide between them."""
    texts = decodings(data, encoding)
    models, errors = {}, []
    for name, text in texts.items():
        try:
            models[name] = EquationModel(_parse_toml(text), default_name)
        except TooLargeError:
            raise
        except InputError as error:
            errors.append(error)
    if not models:
        hint = " (the file is not Unicode; if it looks right, save it as UTF-8)" if len(texts) > 1 else ""
        raise InputError(f"{errors[0]}{hint}")
    if len(models) > 1 and len({repr(model._polynomials(model.parameters)) for model in models.values()}) > 1:
        raise InputError(
            f"the equations differ between the code pages {', '.join(models)}; give the encoding"
        )
    name, model = next(iter(models.items()))
    if len(texts) > 1:
        message = (
            f"{default_name} is not Unicode, and was read as {name}; if names look wrong, give the encoding"
        )
        warnings.warn(message, RoaflowWarning, stacklevel=3)
    return model


def _parse_toml(text: str) -> dict[str, Any]:
    plain = _as_strict_toml(text)
    try:
        return tomllib.loads(plain + "\n")
    except RecursionError:
        raise TooLargeError("the file is nested too deeply") from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = (text + "\n").split("\n")[int(place[1]) - 1].strip()[:80] if place else ""
        hint = "; an expression must be in quotes" if re.fullmatch(r"[^=]+=[^\"']+", line) else ""
        raise InputError(f"not valid TOML: {error}" + (f", in {line!r}{hint}" if line else "")) from None


def _as_strict_toml(text: str) -> str:
    """Mend what editors and papers put outside strings, and quote the keys that TOML 1.0 cannot take bare."""

    def mend(match: re.Match[str]) -> str:
        if match["key"] and not match["key"].isascii():
            return f'"{match["key"]}"'
        if match["curly"]:
            return f'"{match["curly"]}"'
        return (canonical(match[0]) or " ") if match["sign"] else match[0]

    pattern = (
        rf"{_STRING_OR_COMMENT}|[“„‘](?P<curly>[^\n“„”‘’\"]*)[”“’]"
        r"|(?<![\w-])(?P<key>[\w-]+)(?=[^\S\n]*=)|(?P<sign>[−–＝\u200b\ufeff]|[^\S\n\t ])"
    )
    return re.sub(pattern, mend, text)


def _sections(document: dict[str, Any]) -> dict[str, Any]:
    sections: dict[str, Any] = {}
    for key, value in document.items():
        name = key.strip().lower()
        if name not in _SECTIONS + _LABELS:
            raise InputError(unknown_name("section", key, _SECTIONS + _LABELS))
        if name in sections:
            raise InputError(f"the section [{name}] appears twice")
        sections[name] = value
    return sections


def _table(section: str, table: Any) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"{section} must be a section, headed [{section}]")
    entries: dict[str, Any] = {}
    for key, value in table.items():
        name = canonical(key)
        if not is_name(name):
            raise InputError(f"in [{section}], {key!r} is not a name: use letters, digits and _")
        if name in entries:
            raise InputError(f"in [{section}], {name!r} appears twice")
        entries[name] = value
    return entries
