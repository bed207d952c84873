"""Polynomials, and global certificates that are built from them by hand."""

import numpy as np

from roaflow import PolynomialFunction
from roaflow.api.verifying import Certificate
from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.squares import Block
from roaflow.ode.check.witnesses.polynomial_global import PolynomialGlobalWitness
from roaflow.ode.model.polynomial_system import system_of
from roaflow.proof import Global
from roaflow.solvers.squares.blocks import fitted

x = Polynomial.from_terms([[1]], [1])
u, v = (Polynomial.from_terms([row], [1]) for row in np.eye(2))


def squares(polynomial, *bases):
    """By default each term is the square of a monomial, with a block of its own."""
    if not bases:
        halves = (Polynomial.from_terms([row // 2], [1]) for row in polynomial.exponents)
        bases = [[each] for each in halves]
    keys = [np.concatenate([each.keys for each in basis]) for basis in bases]
    return fitted([Block(each, np.zeros((len(each),) * 2)) for each in keys], polynomial)


def everywhere(field, V, form=None, weight=1.0, along=None):
    n = len(field)
    witness = PolynomialGlobalWitness(
        np.eye(n) if form is None else form, weight, squares(V), squares(-V.along(along or field))
    )
    return Certificate(system_of(field), PolynomialFunction.of(V, np.eye(n)), claim=Global(), witness=witness)


EXCHANGE = [-u + v**2, -v - u * v]
ENERGY = u**2 + v**2
