"""Gives the outputs of networks their names, as under ``[networks]``."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from roaflow.arithmetic.graph import RESERVED
from roaflow.arithmetic.networks import NetworkOutput
from roaflow.core.read.file_model import ModelFile
from roaflow.ode.read.networks.files import network_in
from roaflow.support.errors import InputError
from roaflow.support.text import canonical


def networks_of(file: ModelFile) -> list[NetworkOutput]:
    """A path in the file is from its own folder. The entries from Python replace those of the same names."""
    given = named_outputs(file.networks, Path())
    written = file.document.others.get("networks", {}) if file.document else {}
    kept = {key: source for key, source in written.items() if not {*_names_in(key)} <= {*given}}
    return [*given, *(each for each in named_outputs(kept, file.path.parent) if each not in given)]


def named_outputs(table: Mapping[str, Any], folder: Path) -> list[NetworkOutput]:
    """Each key has a name for each output, between commas."""
    outputs: list[NetworkOutput] = []
    for key, source in table.items():
        names, is_path = _names_in(key), isinstance(source, str | os.PathLike)
        try:
            network = network_in(folder / os.path.expanduser(source) if is_path else source)
            if len(names) != network.outputs:
                raise InputError(
                    f"it has {network.outputs} outputs, and needs a name for each, between commas"
                )
            for place, name in enumerate(names):
                if name in RESERVED or name in outputs:
                    raise InputError(f"{name} is already the name of a function")
                outputs.append(NetworkOutput.of(name, network, place))
        except InputError as error:
            raise type(error)(f"the network {key}: {error}") from None
    return outputs


def _names_in(key: Any) -> list[str]:
    return [each.strip() for each in canonical(str(key)).split(",")]
