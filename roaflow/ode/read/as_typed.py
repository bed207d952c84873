"""Holds a claim for every state against the numbers as they were typed.

Such a claim needs some terms of ``dV/dt`` to cancel exactly. The check sees that they do for the rounded
coefficients. For the typed ones they must cancel too, for a ``V`` that differs only by its own rounding.
"""

import itertools
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from flint import fmpq_mpoly_ctx

from roaflow.arithmetic.matrices import rational
from roaflow.arithmetic.polynomials import Polynomial, exponents_of
from roaflow.arithmetic.rationals import binary, floats, shortened
from roaflow.arithmetic.squares import Squares
from roaflow.core.check.proof import Proof
from roaflow.core.read.terms import listed
from roaflow.ode.check.algebra import Frame
from roaflow.ode.check.trapping.decrease import DrainedDecrease
from roaflow.ode.check.trapping.witness import TrappingWitness
from roaflow.ode.check.witnesses.corners import parts_of
from roaflow.ode.check.witnesses.drained import DrainedWitness
from roaflow.ode.model.derivation import Derivation
from roaflow.ode.model.system import System
from roaflow.ode.read.exact.relations import pivoted, relations

NOT_AS_TYPED = "the terms of dV/dt that must cancel do so only once the typed numbers are rounded, if at all"

_ROUNDING_OF_V = 2.0**-36  # of each coefficient's scale

Powers = tuple[int, ...]


def is_typed(system: System) -> bool:
    return bool(system.derivation and system.derivation.formulas and system.derivation.formulas.trees)


def holds_as_typed(certificate: Proof) -> bool:
    """Say whether a certificate's cancellations are exact for the equations that its system came from."""
    system = cast(System, certificate.system.unforced)
    if certificate.radius is not None or not isinstance(system, System) or not is_typed(system):
        return True
    witness, claim = certificate.witness, cast(Any, certificate.claim)
    parts: Any = witness.falls if isinstance(witness, TrappingWitness) else parts_of(witness)
    if isinstance(first := parts[0], DrainedWitness):
        frame = Frame(cast(Any, certificate.V).T)
        V = frame.exact(cast(Any, certificate.V).polynomial)
    elif isinstance(first, DrainedDecrease):
        origin, centre = (
            [binary(a) - binary(b) for a, b in zip(each, system.equilibrium, strict=True)]
            for each in (first.origin, claim.centre)
        )
        frame = Frame(np.diag(first.units), origin)
        V = frame.form(rational(certificate.P), centre)
    else:
        frame = Frame(np.eye(system.n))
        V = frame.exact(Polynomial.from_tensor(getattr(first, "form", certificate.P)))
    corners = [
        (_velocity(cast(Derivation, corner.derivation), frame), _must_cancel(part, system.n))
        for corner, part in zip(system.corners, parts, strict=True)
    ]

    def left_over(function: Any) -> dict[Any, Any]:
        return {
            (place, powers): value
            for place, (velocity, must_cancel) in enumerate(corners)
            for powers, value in _rate(function, velocity).terms()
            if must_cancel(powers) and shortened(value)
        }

    return not left_over(V) or _is_near_a_relation(V, left_over)


def _velocity(derivation: Derivation, frame: Frame) -> list[Any]:
    """Return the exact equations, in the variables of the frame."""
    ring: Any = fmpq_mpoly_ctx.get(("y", frame.n), "lex")
    rows = (
        ring.from_dict({tuple(map(key.count, range(frame.n))): value for key, value in listed(row).items()})
        for row in derivation.local().rows
    )
    return frame.in_frame([each.compose(*frame.x) for each in rows])


def _rate(function: Any, velocity: list[Any]) -> Any:
    return sum(function.derivative(i) * each for i, each in enumerate(velocity))


def _must_cancel(witness: Any, n: int) -> Callable[[Powers], bool]:
    """A drained V may leave whatever its sum of squares can hold. A conserved form leaves no cubic term."""
    if not isinstance(witness, DrainedWitness | DrainedDecrease):
        return lambda powers: sum(powers) > 2
    held = _products(witness.decrease, n)
    return lambda powers: tuple(map(int, powers)) not in held


def _products(squares: Squares, n: int) -> set[Powers]:
    pairs = (itertools.combinations_with_replacement(exponents_of(basis, n), 2) for basis, _ in squares)
    return {tuple((first + second).tolist()) for first, second in itertools.chain(*pairs)}


def _is_near_a_relation(V: Any, left_over: Callable[[Any], dict[Any, Any]]) -> bool:
    """Say whether the terms of V can be given nearly their own weights, so that nothing is left over."""
    terms = [V.context().from_dict({powers: value}) for powers, value in V.terms()]
    basis = pivoted(relations(list(map(left_over, terms))), [1.0] * len(terms))
    weights = floats(map(sum, zip(*basis.values(), strict=True))) if basis else np.zeros(len(terms))
    return bool(np.all(np.abs(weights - 1) * _shares(V) <= _ROUNDING_OF_V))


def _shares(V: Any) -> np.ndarray:
    """Return the size of each term, in units in which the highest power of each variable has the size 1."""
    powers, sizes = np.array(V.monoms(), int), np.log(np.abs(floats(V.coeffs())))
    degrees = powers.sum(axis=1)
    units = [
        next(iter(sizes[own] / degrees[own]), 0.0) for own in ((powers == degrees[:, None]) & (powers > 0)).T
    ]
    return np.exp(np.minimum(sizes - powers @ units, 0))
