"""Formats 1 and 2, for one polynomial system, and the parts of them that later formats use too.

Format 1 has the arrays ``A``, ``S`` and ``P``. Format 2 has terms, and is for a polynomial ``V``.
The later ones are in `family_format`, `channel.format`, `trapping.witness` and `limits.format`.
"""

import math
from typing import Any

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.core.check.encoding import decode_array, encode_array, field, square_array
from roaflow.core.check.formats import Document, decode_balls, encode_balls
from roaflow.core.check.proof import Proof
from roaflow.core.check.witness import require_known
from roaflow.core.model.lyapunov import PolynomialFunction, QuadraticFunction
from roaflow.core.model.notation import Notation
from roaflow.core.model.reading import HeldTotals, Reading
from roaflow.ode.check.witnesses import SYSTEM_WITNESSES
from roaflow.ode.model.polynomial_system import system_of
from roaflow.ode.model.system import QuadraticSystem, System, quadratic_only, require_size
from roaflow.support.errors import CertificateError, InputError

_MAX_MONOMIALS = 20_000_000


def encode(proof: Proof[System]) -> Document:
    system, V, claim, witness = proof.parts
    require_known(witness, SYSTEM_WITNESSES.values())
    stored = encode_balls(claim) | {"witness": {"kind": witness.kind} | witness.to_dict(system.n)}
    if isinstance(V, PolynomialFunction):
        return {"version": 2, "system": encode_system(system, as_terms=True), "V": V.to_dict()} | stored
    if V.P is None or not isinstance(system, QuadraticSystem):
        raise CertificateError(
            "a certificate needs a PolynomialFunction, or a matrix P and a quadratic system"
        )
    return {"version": 1, "system": encode_system(system, as_terms=False), "P": encode_array(V.P)} | stored


def decode(document: Document) -> Proof[System]:
    is_polynomial = document["version"] == 2
    system = decode_system(field(document, "system", dict), as_terms=is_polynomial)
    V = (
        decode_function(document, system.n, system.degree)
        if is_polynomial
        else QuadraticFunction(square_array(document, "P", system.n, 2))
    )
    witness = field(document, "witness", dict)
    if (kind := field(witness, "kind", str)) not in SYSTEM_WITNESSES:
        raise InputError(f"the witness has the unknown kind {kind!r}")
    return Proof(system, V, decode_balls(document), SYSTEM_WITNESSES[kind].from_dict(witness, system.n))


def encode_labels(system: System) -> dict[str, Any]:
    labels: dict[str, Any] = system.labels() | {
        "states": list(system.states),
        "equilibrium": system.equilibrium.tolist(),
        "energy": encode_array(system.energy),
    }
    del labels["limits"], labels["search_limits"]
    reading = labels.pop("reading")
    if reading.notes:
        labels["notes"] = list(reading.notes)
    if reading.notation.norm:
        labels["norm"] = reading.notation.norm
    if reading.declared:
        labels["declared"] = reading.declared
    if leaf := reading.leaf:
        labels["leaf"] = vars(leaf) | {
            "equilibrium": leaf.equilibrium.tolist(),
            "basis": encode_array(leaf.basis),
        }
        labels["leaf"] |= {"states": list(leaf.states), "kept": list(leaf.kept)}
    return labels


def encode_system(system: System, as_terms: bool) -> dict[str, Any]:
    if as_terms:
        return encode_labels(system) | {"terms": list(map(encode_polynomial, system.field))}
    return encode_labels(system) | {"A": encode_array(system.A), "S": encode_array(quadratic_only(system).S)}


def encode_polynomial(polynomial: Polynomial) -> dict[str, Any]:
    return {"exponents": polynomial.exponents.tolist(), "coefficients": polynomial.coefficients.tolist()}


def decode_function(document: dict[str, Any], n: int, field_degree: int) -> PolynomialFunction:
    function = field(document, "V", dict)
    V = PolynomialFunction.of(decode_polynomial(function, n), square_array(function, "T", n, 2))
    require_few_terms(n, V.degree + field_degree)
    return V


def decode_system(stored: dict[str, Any], as_terms: bool) -> System:
    labels = decode_labels(stored)
    n = len(labels["states"])
    if not as_terms:
        S = square_array(stored, "S", n, 3)
        _require_symmetric("each S[i]", S)
        return QuadraticSystem(square_array(stored, "A", n, 2), S, **labels)
    equations = [decode_polynomial(each, n) for each in field(stored, "terms", list)]
    system = system_of(equations, **labels)
    if not all(map(_same, system.field, equations)):
        raise InputError("a coefficient is too near the ends of float64 to be held exactly")
    require_few_terms(n, 2 + system.degree)
    return system


def require_few_terms(n: int, degree: int) -> None:
    if math.comb(n + degree, n) > _MAX_MONOMIALS:
        raise InputError(f"dV/dt could have more than the limit of {_MAX_MONOMIALS} terms")


def decode_labels(stored: dict[str, Any]) -> dict[str, Any]:
    states = field(stored, "states", list)
    require_size(len(states))
    energy = square_array(stored, "energy", len(states), 2)
    _require_symmetric("the energy", energy)
    equilibrium = square_array(stored, "equilibrium", len(states), 1)
    return {
        "states": states,
        "energy": energy,
        "name": field(stored, "name", str),
        "parameters": field(stored, "parameters", dict),
        "equilibrium": equilibrium,
        "residual": field(stored, "residual"),
        "reading": Reading(
            notes=tuple(map(str, field(stored, "notes", list))) if "notes" in stored else (),
            leaf=_leaf(field(stored, "leaf", dict), states, equilibrium) if "leaf" in stored else None,
            declared=field(stored, "declared", str) if "declared" in stored else "",
            notation=Notation(field(stored, "norm", str) if "norm" in stored else ""),
        ),
    }


def _leaf(stored: dict[str, Any], own_states: list[Any], own_equilibrium: np.ndarray) -> HeldTotals:
    """A limit is about the leaf's states. So those that are kept must be the system's own, in every way."""
    states, kept = tuple(map(str, field(stored, "states", list))), field(stored, "kept", list)
    require_size(len(states))
    n = len(own_states)
    if len(kept) != n or not all(type(each) is int and 0 <= each < len(states) for each in kept):
        raise InputError(f"the field 'kept' must index {n} of the leaf's states")
    basis = decode_array("basis", field(stored, "basis"), (len(states), n))
    equilibrium = square_array(stored, "equilibrium", len(states), 1)
    if len(set(states)) != len(states) or [states[each] for each in kept] != list(map(str, own_states)):
        raise InputError("the leaf must have distinct states, and keep those of the system")
    if not (np.array_equal(basis[kept], np.eye(n)) and np.array_equal(equilibrium[kept], own_equilibrium)):
        raise InputError("the leaf must leave each state that it keeps as it is, with the same equilibrium")
    return HeldTotals(states, equilibrium, basis, tuple(kept), field(stored, "description", str))


def _require_symmetric(name: str, array: np.ndarray) -> None:
    """A system's constructor would symmetrise it, and the proof would then be about other numbers."""
    if not np.array_equal(array, array.swapaxes(-1, -2)):
        raise InputError(f"{name} must be exactly symmetric")


def decode_polynomial(stored: Any, n: int) -> Polynomial:
    if not isinstance(stored, dict):
        raise InputError("a polynomial must be an object with exponents and coefficients")
    exponents = field(stored, "exponents", list)
    polynomial = Polynomial.from_terms(exponents or np.zeros((0, n)), field(stored, "coefficients", list))
    # Adding up a repeated monomial would round, as above.
    if polynomial.n != n or len(set(map(tuple, exponents))) != len(exponents):
        raise InputError(f"each term must have its own row of {n} exponents")
    return polynomial


def _same(first: Polynomial, second: Polynomial) -> bool:
    return np.array_equal(first.keys, second.keys) and np.array_equal(first.coefficients, second.coefficients)
