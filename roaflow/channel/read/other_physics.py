"""Flows that people ask for, and that roaflow does not have. A near spelling would only mislead them."""

import re

from roaflow.core.parts.interfaces import Model
from roaflow.support.errors import InputError

_REFUSALS = {
    r"(hagen.?poiseuille|pipe).*|geometry": "roaflow has no pipe flow, and no geometry but two flat walls",
    r"stratif.*|buoyancy|ri|ri_?b|richardson|fr|froude|ra|rayleigh|pr|prandtl|gr|grashof": (
        "roaflow has no stratified or heated flow, as its equations have no buoyancy"
    ),
}


def refuse_other_physics(name: str) -> None:
    """Raise `InputError` if this unknown name, of a model, a section or a parameter, asks for such a flow."""
    for pattern, refusal in _REFUSALS.items():
        if re.fullmatch(pattern, name.strip().lower()):
            raise InputError(f"{name!r} cannot be given: {refusal}")


def refuse_missing_physics(name: str, model: Model) -> None:
    """Do the same for a parameter that a model of a flow lacks, and say which models have it."""
    if "Re" not in model.parameters:
        return
    refuse_other_physics(name)
    if name in ("Ro", "flux", "dimensions"):
        raise InputError(
            f"{model.name} has no parameter {name}; couette-pde, poiseuille-pde and a file with [channel] do"
        )
