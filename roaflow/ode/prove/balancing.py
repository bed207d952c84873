"""Units for the states that depend on the equations alone, and not on the units that they came in."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.ode.model.system import QuadraticSystem
from roaflow.support.arrays import Array

_NEGLIGIBLE = 10  # bits below the rest, from which a coefficient may be noise and counts less


def balanced_units(system: QuadraticSystem) -> Array:
    """Powers of two ``d`` such that the coefficients for ``x = d z`` are as alike in size as can be.

    It is a least-squares fit to their logarithms, so a change of units moves ``d`` and nothing else.
    """
    from scipy.sparse import csr_array

    n = system.n
    terms = np.concatenate([np.triu(system.S), system.A[:, :, None]], axis=2) / system.decay_rate
    equation, first, second = places = np.nonzero(terms)
    bits = np.log2(np.abs(terms[places]))
    # A term gains the units of its factors and loses that of its equation. Index n is the factor 1.
    rows, signs = np.tile(np.arange(len(bits)), 3), np.repeat([-1.0, 1.0, 1.0], len(bits))
    return _fitted(
        csr_array((signs, (rows, np.r_[equation, first, second])), (len(bits), n + 1))[:, :n], bits
    )


def polynomial_units(field: Sequence[Polynomial]) -> Array:
    """Find balanced units for any right-hand side, with a unit of time that is fitted too."""
    from scipy.sparse import csr_array

    effects = np.vstack([each.exponents - unit for each, unit in zip(field, np.eye(len(field)), strict=True)])
    bits = np.log2(np.abs(np.concatenate([each.coefficients for each in field])))
    return _fitted(csr_array(np.c_[effects, np.ones(len(bits))]), bits)[:-1]


def _fitted(effects: Any, bits: Array) -> Array:
    from scipy.sparse import diags_array

    weights = np.ones(len(bits))
    for _ in range(6):
        weighted = effects.T @ diags_array(weights)
        shifts = np.linalg.lstsq((weighted @ effects).toarray(), -(weighted @ bits), rcond=1e-11)[0]
        weights = 1 / (1 + (np.minimum(bits + effects @ shifts, 0) / _NEGLIGIBLE) ** 4)
    return np.ldexp(1.0, np.clip(np.round(shifts), -150, 150).astype(int))


def in_units(system: QuadraticSystem, units: Array) -> QuadraticSystem:
    """Return the system for ``z = x / units``, with the Euclidean norm of ``z`` as its energy."""
    S = system.S / units[:, None, None] * np.outer(units, units)
    return QuadraticSystem(system.A / units[:, None] * units, S, system.states, name=system.name)
