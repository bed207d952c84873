"""Formats 6 and 7, for limits on the states and for functions of them.

In format 7, each limit and the equations with functions have an origin, and those may have a leaf.
"""

from dataclasses import replace
from typing import Any

from roaflow.arithmetic.polynomials import MAX_DEGREE
from roaflow.core.check.encoding import field, square_array
from roaflow.core.check.formats import FORMAT, Document, decode_balls, encode_balls
from roaflow.core.check.proof import Proof
from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.core.model.ranges import MAX_RANGES
from roaflow.ode.check import family_format
from roaflow.ode.check import system_format as formats
from roaflow.ode.check.family_format import join_systems, split_systems
from roaflow.ode.check.limits.corners import corner_degree, uncertain_terms
from roaflow.ode.check.limits.enclosure import MAX_ENCLOSURE_DEGREE, Enclosure
from roaflow.ode.check.limits.inequalities import LimitProof, SquaredLimit, WeightedLimit, decode_limit_proof
from roaflow.ode.check.limits.witnesses import EnclosedWitness, LimitsWitness
from roaflow.ode.check.system_format import (
    decode_function,
    decode_labels,
    decode_polynomial,
    encode_labels,
    encode_polynomial,
    require_few_terms,
)
from roaflow.ode.check.witnesses.polynomial import PolynomialWitness
from roaflow.ode.model.family import Family
from roaflow.ode.model.limits import MAX_LIMITS, Limit
from roaflow.ode.model.smooth import Call, SmoothSystem, Written, smooth_corners
from roaflow.ode.model.system import System
from roaflow.support.arrays import real_array
from roaflow.support.errors import CertificateError, InputError
from roaflow.support.validation import real_number


def _objects(document: dict[str, Any], key: str, most: int) -> list[dict[str, Any]]:
    if len(listed := field(document, key, list)) > most or not all(isinstance(each, dict) for each in listed):
        raise InputError(f"the field {key!r} must list objects, and {most} at most")
    return listed


def version_for(system: System) -> int:
    """Return the earlier format, unless it cannot hold the system."""
    written = [each.written for each in system.corners if isinstance(each, SmoothSystem)]
    has_origin = any(each.start.any() for each in written) or any(each.start.any() for each in system.limits)
    return 7 if has_origin or (written and system.reading.leaf) else 6


def _encode_origin(system: System, start: Any) -> dict[str, Any]:
    return {"origin": start.tolist()} if version_for(system) == 7 else {}


def _origin(document: dict[str, Any], stored: dict[str, Any], n: int) -> Any:
    if document["version"] == 6 and "origin" in stored:
        raise InputError("format 6 has no field 'origin'")
    return square_array(stored, "origin", n, 1) if document["version"] == 7 else None


def _encode_proofs(proofs: Any, n: int) -> list[dict[str, Any]]:
    if not all(type(each) in (WeightedLimit, SquaredLimit) for each in proofs):
        raise CertificateError("a limit has a witness of no kind that roaflow checks")
    return [each.to_dict(n) for each in proofs]


def encode_limited(parts: Proof[System]) -> Document:
    system, witness = parts.system, parts.witness
    if type(witness) is not LimitsWitness:
        raise CertificateError("the system has limits, and the witness does not cover them")
    inner: Proof = replace(parts, system=system.replace(limits=()), witness=witness.inner)
    proof = (family_format if isinstance(system, Family) else formats).encode(inner)
    return {"version": version_for(system), "proof": {"format": FORMAT} | proof} | encode_limits(
        system, witness.limits
    )


def decode_limited(document: Document) -> Proof[System]:
    stored = field(document, "proof", dict)
    if (
        stored.get("format") != FORMAT
        or type(version := stored.get("version")) is not int
        or version not in (1, 2, 3)
    ):
        raise InputError("the proof beside the limits must have the format 1, 2 or 3")
    inner: Proof = (family_format if version == 3 else formats).decode(stored)
    system, proofs = decode_limits(document, inner.system)
    return replace(inner, system=system, witness=LimitsWitness(inner.witness, proofs)) if proofs else inner


def encode_limits(system: System, proofs: Any) -> dict[str, Any]:
    if len(proofs) != len(system.limits):
        raise CertificateError("each limit needs one witness")
    pairs = zip(system.limits, _encode_proofs(proofs, system.n), strict=True)
    return {
        "limits": [
            {"name": each.name, "witness": proof}
            | encode_polynomial(each.polynomial)
            | _encode_origin(system, each.start)
            for each, proof in pairs
        ]
    }


def decode_limits(document: dict[str, Any], system: System) -> tuple[System, list[LimitProof]]:
    """Return the system with its limits, and their witnesses."""
    stored, count = _objects(document, "limits", MAX_LIMITS), len(system.model_states)
    limits = tuple(
        Limit(decode_polynomial(each, count), field(each, "name", str), _origin(document, each, count))
        for each in stored
    )
    for degree in (each.polynomial.degree for each in limits):
        if not 1 <= degree <= MAX_DEGREE:
            raise InputError(f"a limit must have a degree from 1 to {MAX_DEGREE}")
        require_few_terms(system.n, degree)
    proofs = [decode_limit_proof(field(each, "witness"), system.n) for each in stored]
    return system.replace(limits=limits), proofs


def encode_enclosed(whole: Proof[System]) -> Document:
    (system, V, claim, witness), corners = whole.parts, smooth_corners(whole.system)
    if not (
        type(witness) is EnclosedWitness
        and all(type(each) is PolynomialWitness for each in witness.falls)
        and isinstance(V, PolynomialFunction)
    ):
        raise CertificateError(
            "a system with functions needs a PolynomialFunction, and a witness that encloses them"
        )
    if len({(*each.written.start, *(call.data for call in each.written.calls)) for each in corners}) != 1:
        raise CertificateError("the corners of a family must have the same functions")
    parts = [
        encode_labels(each) | {"terms": list(map(encode_polynomial, each.written.field))} for each in corners
    ]
    calls = [
        {"function": each.function, "exponent": each.exponent} | encode_polynomial(each.argument)
        for each in corners[0].written.calls
    ]
    stored = {
        "enclosures": [each._asdict() | {"p": list(each.p)} for each in witness.enclosures],
        "falls": [each.to_dict(system.n) for each in witness.falls],
        "within": _encode_proofs(witness.within, system.n),
    }
    return (
        {"version": version_for(system)}
        | encode_balls(claim)
        | join_systems(system, parts)
        | {"functions": calls, "V": V.to_dict(), "witness": stored}
        | _encode_origin(system, corners[0].written.start)
        | encode_limits(system, witness.limits)
    )


def decode_enclosed(document: dict[str, Any]) -> Proof[System]:
    system, stored = _smooth_system(document), field(document, "witness", dict)
    if len(system.corners) << uncertain_terms(system) > 2**MAX_RANGES:
        raise InputError(f"the functions give more than {2**MAX_RANGES} corners")
    enclosures = list(map(_enclosure, _objects(stored, "enclosures", 2**MAX_RANGES)))
    degree = corner_degree(system, max((len(each.p) for each in enclosures), default=1))
    if degree > 2 * MAX_DEGREE:
        raise InputError(f"the corners have degree {degree}, and the limit is {2 * MAX_DEGREE}")
    falls = [PolynomialWitness.from_dict(each, system.n) for each in _objects(stored, "falls", 2**MAX_RANGES)]
    within = [decode_limit_proof(each, system.n) for each in _objects(stored, "within", 4 * MAX_LIMITS)]
    system, limits = decode_limits(document, system)
    return Proof(
        system,
        decode_function(document, system.n, degree),
        decode_balls(document),
        EnclosedWitness(enclosures, falls, within, limits),
    )


def _smooth_system(document: dict[str, Any]) -> System:
    parts, members, ranges = split_systems(document)
    if not ranges and len(parts) != 1:
        raise InputError("with no range, there must be one corner")
    corners = []
    for part in parts:
        labels, equations = decode_labels(part), field(part, "terms", list)
        n = len(labels["states"])
        calls = tuple(
            Call(
                field(each, "function", str),
                decode_polynomial(each, n),
                real_number("exponent", field(each, "exponent")),
            )
            for each in _objects(document, "functions", MAX_LIMITS)
        )
        has_leaf = labels["reading"].leaf and document["version"] == 6
        if len(equations) != n or not calls or has_leaf or "witness" in part:
            raise InputError(
                "a system with functions needs some, and an equation for each state; "
                "in format 6 it has no leaf"
            )
        rows = tuple(decode_polynomial(each, n + len(calls)) for each in equations)
        corners.append(SmoothSystem(Written(rows, calls, _origin(document, document, n)), **labels))
    return Family(corners, members, ranges) if ranges else corners[0]


def _enclosure(stored: dict[str, Any]) -> Enclosure:
    if (p := real_array("p", field(stored, "p", list))).ndim != 1 or len(p) > MAX_ENCLOSURE_DEGREE:
        raise InputError(f"p must list up to {MAX_ENCLOSURE_DEGREE} coefficients")
    low, high, epsilon = (real_number(key, field(stored, key)) for key in ("low", "high", "epsilon"))
    return Enclosure(low, high, tuple(p.tolist()), epsilon)
