"""The exact checker. It uses no solver and no tolerance, and recomputes all that it relies on.

With ``V = xᵀ P x``, it proves ``dV/dt < 0`` for every ``x ≠ 0`` with ``V ≤ 1``. That set is then
invariant, and each of its states returns to the origin.
"""

import itertools
import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat

from roaflow.errors import ProofError
from roaflow.proof.certificate import Certificate, FluxWitness, GlobalWitness, SosWitness, TensorWitness
from roaflow.proof.exact import (
    cubic_slices,
    fraction,
    integers,
    is_positive_definite,
    least_ratio,
    rational,
    root_below,
    to_flint,
)
from roaflow.proof.flux import Flux
from roaflow.system import Array

GRID_BITS = 56  # integers below 2**56 can be summed 18 at a time in int64 without overflow


class NotLossless(ProofError):
    """A global claim fails only because φ does not conserve ``V``."""

    def __init__(self, flux: Flux) -> None:
        super().__init__("φ is not lossless for P, even to within rounding")
        self.flux = flux


class Rounding(NamedTuple):
    """A global proof is about a φ at this relative `distance`. The given φ has the proved `radius`."""

    distance: float
    radius: float


def check(certificate: Certificate) -> Rounding | None:
    """Raise `ProofError`, naming the condition that fails, unless the certificate proves its claim.

    Returns the caveat on a global proof for a φ that is lossless only to rounding.
    """
    system, witness = certificate.system, certificate.witness
    A, P, energy = rational(system.A), rational(certificate.P), rational(system.energy)
    _require(is_positive_definite(P), "P is not symmetric positive definite")
    # Only the stated radius of a global proof needs this: a regional one shows energy ≻ radius² P.
    _require(is_positive_definite(energy), "the energy matrix is not positive definite")
    decay = -(A.transpose() * P + P * A)
    _require(
        is_positive_definite(decay), "V does not decrease near the origin: AᵀP + PA is not negative definite"
    )

    radius, peak = certificate.radius, certificate.peak
    if isinstance(witness, GlobalWitness):
        _require(radius is None and peak is None, "a global certificate has no radius and no peak")
        flux = Flux(system.S, certificate.P)
        if flux.is_zero:
            return None
        if not flux.is_rounding:
            raise NotLossless(flux)
        return Rounding(flux.distance, root_below(flux.level(decay) * least_ratio(energy, P)))
    if radius is None or peak is None or radius <= 0 or peak <= 0:
        raise ProofError("this witness needs a positive radius and peak")
    inside = is_positive_definite(energy - P * fraction(radius) ** 2)
    _require(inside, "the ball of the stated radius is not inside the set xᵀPx ≤ 1")
    covered = is_positive_definite(P * fraction(peak) ** 2 - energy)
    _require(covered, "the set xᵀPx ≤ 1 is not inside the ball of the stated peak")
    if isinstance(witness, FluxWitness):
        flux = Flux(system.S, certificate.P)
        _require(
            flux.is_zero or flux.level(decay) >= 1, "the norm of the cubic term exceeds the linear decay"
        )
        return None

    # From here on x = T y. As V = yᵀ level y > |y|², T is invertible, and V ≤ 1 implies |y| ≤ 1.
    T = rational(witness.T)
    level, decay = T.transpose() * P * T, T.transpose() * decay * T
    _require(is_positive_definite(level - rational(np.eye(system.n))), "TᵀPT - I is not positive definite")
    if isinstance(witness, SosWitness):
        _check_sos(certificate, witness, level, decay)
    else:
        _check_tensor(certificate, witness, decay)
    return None


def _require(condition: bool, failure: str) -> None:
    if not condition:
        raise ProofError(failure)


def _check_sos(certificate: Certificate, witness: SosWitness, level: Any, decay: Any) -> None:
    """``-dV/dt - s (1 - V) = zᵀ G z`` with ``G ≻ 0`` and ``s ≥ 0`` gives ``dV/dt < 0`` where ``V ≤ 1``."""
    n = certificate.system.n
    s, gram = rational(witness.s), rational(witness.gram)
    # No false certificate fails here alone: G ≻ 0 makes the quartic part s V positive, and so s too.
    _require(is_positive_definite(s), "the multiplier s is not positive definite")
    pairs = list(itertools.product(range(n), repeat=2))
    basis: list[tuple[int, ...]] = [(i,) for i in range(n)] + [(i, j) for i, j in pairs if i <= j]

    residual: dict[tuple[int, ...], Any] = defaultdict(fmpq)

    def add(monomial: tuple[int, ...], coefficient: Any) -> None:
        if coefficient:
            residual[tuple(sorted(monomial))] += coefficient

    for pair in pairs:
        add(pair, decay[pair] - s[pair])
        for other in pairs if s[pair] else ():
            add(pair + other, s[pair] * level[other])
    for k, (C, exponent) in enumerate(cubic_slices(certificate.system.S, certificate.P, witness.T)):
        unit = fmpq(2) ** exponent
        for pair in pairs:
            add((k, *pair), -C[pair] * unit)
    for (p, first), (q, second) in itertools.product(enumerate(basis), repeat=2):
        add(first + second, -gram[p, q])

    # Every monomial of degree 2 to 4 is a product of two in the basis, so G can absorb the residual.
    position = {monomial: p for p, monomial in enumerate(basis)}
    for monomial, coefficient in residual.items():
        half = len(monomial) // 2
        p, q = position[monomial[:half]], position[monomial[half:]]
        gram[p, q] += coefficient / 2
        gram[q, p] += coefficient / 2
    _require(
        is_positive_definite(gram),
        "the Gram matrix, with the exact residual absorbed, is not positive definite",
    )


def _check_tensor(certificate: Certificate, witness: TensorWitness, decay: Any) -> None:
    """For ``|y| ≤ 1`` the cubic term is at most ``yᵀ (D + Σ M_kᵀ D⁻¹ M_k + ε I) y``, below the decay.

    This is ``2 (y_k y)ᵀ (M_k y) ≤ y_k² yᵀ D y + yᵀ M_kᵀ D⁻¹ M_k y`` summed over ``k``. The term
    ``ε`` bounds the Frobenius norm of whatever ``2 M`` leaves of the cubic form.
    """
    n = certificate.system.n
    _require(bool(np.all(witness.weights > 0)), "the weights are not all positive")
    C = np.zeros((n, n, n), np.int64)  # in units of 2**grid, each entry rounded down by less than 1
    for k, (exact, exponent) in enumerate(cubic_slices(certificate.system.S, certificate.P, witness.T)):
        shift = exponent - witness.grid
        floored = exact << shift if shift >= 0 else exact >> -shift
        _require(np.abs(floored).max() < 2**GRID_BITS, "the cubic term is too large for the witness's grid")
        C[k] = floored
    M = _choose_split(C, witness)

    six_residuals = sum((C - 2 * M).transpose(order) for order in itertools.permutations(range(3)))
    largest = int(np.abs(six_residuals).max()) // 6 + 2  # one for the division, one for the rounding of C
    unit = fmpq(2) ** witness.grid
    epsilon = largest * (math.isqrt(n**3) + 1) * unit

    reciprocals, exponent = reciprocals_above(witness.weights)
    total = fmpz_mat(n, n)
    for M_k in M:
        total += to_flint(M_k.T) * to_flint(reciprocals[:, None] * M_k.astype(object))
    bound = fmpq_mat(total) * (unit**2 * fmpq(2) ** exponent)
    bound += rational(np.diag(witness.weights)) + rational(np.eye(n)) * epsilon
    _require(
        is_positive_definite(decay - bound), "the tensor bound on the cubic term exceeds the linear decay"
    )


def reciprocals_above(weights: Array) -> tuple[np.ndarray, int]:
    """Integers and an exponent, with ``integers * 2**exponent ≥ 1 / weights``.

    No false certificate shows the rounding up. Rounding down would lower the bound by 2**-60 of a
    cubic form below ``2**57 n^1.5`` grid units, and ``ε`` has a sixth of ``n^1.5`` units to spare.
    """
    whole, exponent = integers(weights)
    bits = int(whole.max()).bit_length() + 60
    return (1 << bits) // whole + 1, -bits - exponent


def _choose_split(C: np.ndarray, witness: TensorWitness) -> np.ndarray:
    """Integer matrices ``M_k``. Any would be sound, as the caller bounds their residual exactly."""
    with np.errstate(all="ignore"):
        if witness.M is not None:
            M = np.ldexp(witness.M, -witness.grid)
        else:
            u = 1 / witness.weights
            share = u[:, None, None] / (u[:, None, None] + u[:, None] + u)
            M = (C + C.transpose(1, 0, 2) + C.transpose(1, 2, 0)) * share / 2
    _require(bool(np.all(np.abs(M) < 2.0**GRID_BITS)), "the split M is too large for the witness's grid")
    return M.astype(np.int64)
