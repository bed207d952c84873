"""Format 3, for a family: a document of format 1 or 2 for each corner, with what they share said once."""

from typing import Any

from roaflow.core.check.encoding import field
from roaflow.core.check.formats import Document
from roaflow.core.check.proof import Proof
from roaflow.core.model.ranges import MAX_RANGES, Range
from roaflow.ode.check import system_format as formats
from roaflow.ode.check.witnesses.corners import joined, parts_of
from roaflow.ode.model.family import Family
from roaflow.ode.model.system import System
from roaflow.support.errors import CertificateError, InputError

_OWN = ("A", "S", "terms", "parameters", "residual", "witness")  # the keys that are a corner's own


def join_systems(system: System, parts: list[dict[str, Any]]) -> dict[str, Any]:
    """Join each corner's system, with its witness and any constant among its keys."""
    own = (*_OWN, "constant")
    return {
        "ranges": {name: each.ends for name, each in (system.ranges or {}).items()},
        "members": len(getattr(system, "members", parts)),
        "system": {key: value for key, value in parts[0].items() if key not in own},
        "corners": [{key: value for key, value in each.items() if key in own} for each in parts],
    }


def split_systems(document: dict[str, Any], *more: str) -> tuple[list[dict[str, Any]], int, dict[str, Range]]:
    """Return each corner's system, how many are members, and the ranges. A corner may have `more` keys."""
    corners, own = field(document, "corners", list), (*_OWN, *more)
    if len(corners) > 2**MAX_RANGES or not all(isinstance(each, dict) for each in corners):
        raise InputError(f"the corners must be objects, and {2**MAX_RANGES} at most")
    if strays := {key for each in corners for key in each} - {*own}:
        raise InputError(f"a corner cannot have its own {min(strays)!r}")
    shared = {key: value for key, value in field(document, "system", dict).items() if key not in own}
    ranges = {name: Range.from_ends(ends) for name, ends in field(document, "ranges", dict).items()}
    return [shared | each for each in corners], field(document, "members", int), ranges


def encode(whole: Proof[Family]) -> Document:
    family = whole.system
    if len(witnesses := parts_of(whole.witness)) != len(family.corners):
        raise CertificateError("a certificate for a family needs a witness for each corner")
    pairs = zip(family.corners, witnesses, strict=True)
    parts = [formats.encode(Proof(corner, whole.V, whole.claim, each)) for corner, each in pairs]
    first = parts[0]
    balls = {key: first[key] for key in ("radius", "peak")}
    header: dict[str, Any] = {
        "version": 3,
        "claim": {"kind": "global"} if set(balls.values()) == {None} else {"kind": "regional"} | balls,
        **{key: first[key] for key in ("P", "V") if key in first},
    }
    return header | join_systems(family, [each["system"] | {"witness": each["witness"]} for each in parts])


def decode(document: Document) -> Proof[Family]:
    claim = field(document, "claim", dict)
    if (kind := field(claim, "kind", str)) not in ("regional", "global"):
        raise InputError(f"the claim has the unknown kind {kind!r}")
    balls = {key: field(claim, key) if kind == "regional" else claim.get(key) for key in ("radius", "peak")}
    if any((each is None) == (kind == "regional") for each in balls.values()):
        raise InputError("a regional claim has a radius and a peak, and a global one has neither")
    if len(functions := [key for key in ("P", "V") if key in document]) != 1:
        raise InputError("there must be either P or V")
    common = {"version": 1 if functions == ["P"] else 2, functions[0]: document[functions[0]]} | balls
    systems, members, ranges = split_systems(document)
    parts = [formats.decode(common | {"system": each, "witness": field(each, "witness")}) for each in systems]
    family = Family([each.system for each in parts], members, ranges)
    return Proof(family, parts[0].V, parts[0].claim, joined(family, [each.witness for each in parts]))
