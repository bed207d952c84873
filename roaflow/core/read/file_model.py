"""A model file as a kind gets it, and what all models from files share."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from roaflow.arithmetic.expressions import dependents
from roaflow.core.model.notation import Notation
from roaflow.core.model.subject import Subject
from roaflow.core.parts.interfaces import Model
from roaflow.core.read.documents import Sections
from roaflow.core.read.parameters import Parameters
from roaflow.support.errors import InputError
from roaflow.support.latex import latex_name, latex_text


class ModelFile(NamedTuple):
    """The `path`, with the options of `read_model`. Only a TOML file has a `document` and `notes`."""

    path: Path
    encoding: str | None
    arrays: Mapping[str, Any]
    settings: dict[str, Any]
    document: Sections | None = None
    notes: Sequence[str] = ()
    networks: Mapping[str, Any] = {}

    def refuse_networks(self) -> None:
        if self.networks or (self.document and "networks" in self.document.others):
            raise InputError("networks apply only to a file of equations")

    def refuse_array_options(self) -> None:
        for option in [*self.settings, *(["--array"] if self.arrays else [])]:
            raise InputError(f"{option} applies only to array files")


class FileModel(Model):
    """A model whose parameters are defined by the expressions of a file.

    A parameter that `build` is given is overridden. Every other keeps its exact definition, and so follows
    those that it is defined by.
    """

    _definitions: Parameters

    def resolve(self, overrides: Mapping[str, float]) -> dict[str, float]:
        return self._definitions.resolve(overrides)

    def build_with(self, overrides: Mapping[str, float]) -> Subject:
        return self.build(overrides)

    def moving_with(self, names: Sequence[str], overrides: Mapping[str, float]) -> set[str]:
        """Return these parameters, and all that are defined by them."""
        return dependents(self._definitions.given(overrides), names)


def notation_in(document: Sections, parameters: Mapping[str, float]) -> Notation:
    """Nothing from a file is taken as LaTeX. It is the same at any `parameters`."""
    equations, table = document.tables["equations"], document.tables["parameters"]
    for name, symbol in document.symbols.items():
        if equations and name not in equations and name not in table:
            raise InputError(f"in [symbols], {name!r} is neither a state nor a parameter")
        if not isinstance(symbol, str) or not symbol.strip():
            raise InputError(f'in [symbols], {name} needs a name to stand for it, as in {name} = "lambda"')
    description = " ".join(document.description.split())
    return Notation(
        document.norm,
        description=latex_text(description + "." * description[-1:].isalnum()),
        symbols={
            name: latex_name(each.strip().removeprefix("\\")) for name, each in document.symbols.items()
        },
        equations={state: str(each) for state, each in equations.items()},
        terms={name: each for name, each in table.items() if isinstance(each, str)},
    )
