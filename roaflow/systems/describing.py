"""Words for what a radius is measured in and from, and for polynomials."""

from collections.abc import Sequence

import numpy as np

from roaflow.support.formatting import LISTED, describe_point
from roaflow.systems.polynomials import Polynomial, exponents_of
from roaflow.systems.system import Array, System


def describe_norm(system: System) -> str | None:
    """The norm in which radii are measured, or None if it is the Euclidean one and no total is held."""
    if system.reading.leaf:
        return system.reading.leaf.description
    energy, names = system.energy, system.states
    if np.array_equal(energy, np.eye(system.n)):
        return None
    terms = [
        (energy[i, j], f"{names[i]}²") if i == j else (2 * energy[i, j], f"{names[i]}·{names[j]}")
        for i, j in np.argwhere(np.triu(energy))[: LISTED + 1]
    ]
    rest = " + ..., by the model's energy matrix" if len(terms) > LISTED else ""
    return f"weighted, |x|² = {_signed_sum(terms[:LISTED], ' ')}{rest}"


def describe_equilibrium(equilibrium: Array) -> str:
    return f"{describe_point(equilibrium)}, from which x is measured"


def describe_polynomial(polynomial: Polynomial, names: Sequence[str], most: int = LISTED) -> str:
    """As an equation file would have it, with at most so many terms."""
    terms = [
        (
            value,
            "*".join(
                name if power == 1 else f"{name}^{power}"
                for name, power in zip(names, row, strict=True)
                if power
            ),
        )
        for value, row in zip(
            polynomial.coefficients, exponents_of(polynomial.keys[:most], polynomial.n), strict=False
        )
    ]
    rest = f" + ... ({len(polynomial.keys):,} terms)" if len(polynomial.keys) > most else ""
    return (_signed_sum(terms, "*") or "0") + rest


def _signed_sum(terms: Sequence[tuple[float, str]], times: str) -> str:
    text = ""
    for value, name in terms:
        size = f"{abs(value):.6g}"
        text += f" {'-' if value < 0 else '+'} " + (
            name if name and size == "1" else times.join(filter(None, [size, name]))
        )
    return text[3:] if text.startswith(" +") else text[1:2] + text[3:]
