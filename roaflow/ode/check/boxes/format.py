"""Formats 9 and 11, for a proof by boxes. Format 11 is for a map, or for equations with networks."""

import base64
import re
import zlib
from collections.abc import Mapping
from typing import Any

from flint import fmpq

from roaflow.arithmetic.graph import Graph
from roaflow.arithmetic.networks import NetworkOutput
from roaflow.core.check.claims import Claim, Regional, Trapped
from roaflow.core.check.encoding import field, square_array
from roaflow.core.check.formats import Document
from roaflow.core.check.proof import Proof
from roaflow.core.check.witness import require_known
from roaflow.core.model.boxed_function import BoxedFunction
from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.core.model.ranges import Range
from roaflow.ode.check.boxes.cover import MAX_BOXES
from roaflow.ode.check.boxes.network_format import decode_networks, encode_networks
from roaflow.ode.check.boxes.polynomial import require_small
from roaflow.ode.check.boxes.witness import BoxWitness
from roaflow.ode.check.system_format import decode_labels, decode_polynomial, encode_labels
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.model.graph_system import GraphLimit, GraphSystem
from roaflow.ode.model.limits import MAX_LIMITS
from roaflow.support.errors import CertificateError, InputError, TooLargeError
from roaflow.support.validation import real_number

MAX_BOXED_STATES = 12
_NUMBER = re.compile(r"(-?[0-9]{1,1300})(?:/([1-9][0-9]{0,1299}))?")


def encode(proof: Proof) -> Document:
    subject, V, claim, witness = proof.parts
    system: GraphSystem = subject.unforced
    require_known(witness, [BoxWitness])
    if not (
        isinstance(V, BoxedFunction) and isinstance(claim, Regional if subject.has_equilibrium else Trapped)
    ):
        raise CertificateError(
            "a proof by boxes needs a V within a box, and a claim of a radius or of a trap"
        )
    limits = [{"name": each.name} | _encode_graph(each.graph) for each in system.limits]
    ranges = [[name, each.ends] for name, each in (system.ranges or {}).items()]
    stated = {key: list(each) if key == "centre" else each for key, each in vars(claim).items()}
    stored: Any = witness
    equations = encode_labels(system) | _encode_graph(system.graph) | {"limits": limits, "ranges": ranges}
    if is_newer := system.is_map or bool(system.networks):
        equations |= {"is_map": system.is_map, "networks": encode_networks(system.networks)}
    return {
        "version": 11 if is_newer else 9,
        "system": equations,
        "V": V.inside.to_dict(),
        "claim": {"kind": "regional" if subject.has_equilibrium else "trapped"} | stated,
        "witness": {
            "kind": witness.kind,
            "inner": stored.inner,
            "axes": stored.axes.tolist(),
            "trees": [base64.b64encode(zlib.compress(each)).decode("ascii") for each in stored.trees],
        },
    }


def _encode_graph(graph: Graph) -> Document:
    nodes = [
        [each[0], str(each[1])] if each[0] == "number" else [str(each[0]), *each[1:]] for each in graph.nodes
    ]
    return {"nodes": nodes, "outputs": list(graph.outputs)}


def decode(document: Document) -> Proof:
    system = _system(field(document, "system", dict), document["version"])
    function = field(document, "V", dict)
    V = PolynomialFunction.of(decode_polynomial(function, system.n), square_array(function, "T", system.n, 2))
    require_small(system.n, V.degree)
    claim, stored = _claim(field(document, "claim", dict), system.n), field(document, "witness", dict)
    if field(stored, "kind") != BoxWitness.kind:
        raise InputError(f"the witness must have the kind {BoxWitness.kind!r}")
    inner, axes = real_number("inner", field(stored, "inner")), square_array(stored, "axes", system.n, 2)
    witness = BoxWitness(inner, axes, _trees(field(stored, "trees", list)))
    if isinstance(claim, Trapped) and (system.limits or system.reading.leaf):
        raise InputError("a trapping region has no limits, and holds no totals")
    return Proof(
        ForcedSystem(system) if isinstance(claim, Trapped) else system, BoxedFunction(V), claim, witness
    )


def _system(stored: Document, version: int) -> GraphSystem:
    labels, limits, pairs = (
        decode_labels(stored),
        field(stored, "limits", list),
        field(stored, "ranges", list),
    )
    if (n := len(labels["states"])) > MAX_BOXED_STATES or len(limits) > MAX_LIMITS:
        raise TooLargeError(
            f"a proof by boxes has up to {MAX_BOXED_STATES} states, and up to {MAX_LIMITS} limits"
        )
    if not all(isinstance(each, list) and len(each) == 2 and isinstance(each[0], str) for each in pairs):
        raise InputError("each range must be a name and its ends")
    if not all(isinstance(each, dict) for each in limits):
        raise InputError("each limit must be an object")
    ranges = {name: Range.from_ends(ends) for name, ends in pairs}
    if len({*map(str, labels["states"]), *ranges}) != n + len(pairs):
        raise InputError("the states and the ranges must all have different names")
    if version == 9 and stored.keys() & {"is_map", "networks"}:
        raise InputError("format 9 has neither maps nor networks")
    is_map = version > 9 and field(stored, "is_map", bool)
    networks = decode_networks(field(stored, "networks", list)) if version > 9 else {}
    own = [GraphLimit(_graph(each, n, networks), field(each, "name", str)) for each in limits]
    graph = _graph(stored, n + len(ranges), networks)
    return GraphSystem(graph, ranges=ranges, limits=own, is_map=is_map, **labels)


def _graph(stored: Document, variables: int, networks: Mapping[str, NetworkOutput]) -> Graph:
    nodes = tuple(_node(each, networks) for each in field(stored, "nodes", list))
    return Graph(variables, nodes, tuple(field(stored, "outputs", list)))


def _node(stored: Any, networks: Mapping[str, NetworkOutput]) -> tuple[Any, ...]:
    match stored:
        case [str(name), *operands] if name in networks:
            return networks[name], *operands
        case ["number", str(text)] if found := _NUMBER.fullmatch(text):
            return "number", fmpq(int(found[1]), int(found[2] or 1))
        case list():
            return tuple(stored)
    raise InputError("each operation must be a list")


def _claim(stored: Document, n: int) -> Claim:
    def number(key: str) -> float:
        return real_number(key, field(stored, key))

    if (kind := field(stored, "kind")) == "regional":
        return Regional(number("radius"), number("peak"))
    if kind != "trapped":
        raise InputError(f"the claim has the unknown kind {kind!r}")
    return Trapped(tuple(square_array(stored, "centre", n, 1).tolist()), number("bound"), number("radius"))


def _trees(texts: list[Any]) -> tuple[bytes, ...]:
    trees, room = [], MAX_BOXES
    for text in texts:
        unpacker = zlib.decompressobj()
        try:
            trees.append(unpacker.decompress(base64.b64decode(text, validate=True), room + 1))
        except (TypeError, ValueError, zlib.error):
            raise InputError("a tree of boxes is damaged") from None
        if (room := room - len(trees[-1])) < 0 or not unpacker.eof:
            raise InputError(f"a tree of boxes is cut short, or there are more than {MAX_BOXES:,} boxes")
    return tuple(trees)
