"""Finds a witness for a candidate, cheapest prover first, and keeps only what passes the exact check."""

from __future__ import annotations

import contextlib
import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from roaflow.checker.certificate import Certificate
from roaflow.checker.verdict import verify
from roaflow.lmi.program import Backend, WatchedBackend
from roaflow.parts.registry import lookup
from roaflow.proof.block_sos import INTERIOR_POINT_ROWS, solve_block_level
from roaflow.proof.draft import Draft, Shape
from roaflow.proof.gram import gram_unknowns
from roaflow.proof.sos import MAX_SOS_UNKNOWNS, solve_sos_level
from roaflow.proof.tensor import MAX_REFINED_STATES, least_norm_draft, refined_draft
from roaflow.squares.sizes import block_work, fits_in_memory, moment_count
from roaflow.support.errors import CertificateError, InputError, ProofError, RoaflowWarning
from roaflow.support.validation import real_array
from roaflow.systems.family import Family
from roaflow.systems.geometry import inner_radius, largest_ratio, lyapunov_solution, symmetrize, whitening
from roaflow.systems.symmetry import same_label, sign_labels
from roaflow.systems.system import Array, QuadraticSystem

ENOUGH = 0.999  # of the claimed radius: stop looking for a better witness
SLACKS = (1e-5, 1e-3, 4e-3, 1e-1)
_MAX_BLOCK_WORK = 3e9  # about five minutes
_BLENDS = (0.0, 1e-4)


def prove(system: QuadraticSystem, P: Any, solver: str | Backend | None = None) -> Certificate | None:
    """A certificate that has passed the exact check, for as much of ``xᵀ P x ≤ 1`` as can be proved.

    Its radius is never above that of `P`. The result is None if no witness is found.
    """
    backend = WatchedBackend(
        lookup("backend", solver or "cvxopt"), None if solver else lookup("backend", "scs")
    )
    if isinstance(system, Family):
        raise InputError(f"{system.label} is a range of systems; pass a method that returns P to certify")
    certificate = find_certificate(system, symmetrize(real_array("P", P, (system.n, system.n))), backend)
    if backend.fault:
        warnings.warn(backend.fault, RoaflowWarning, stacklevel=2)
    return certificate


def find_certificate(
    system: QuadraticSystem, P: Array, backend: WatchedBackend, evidence: Any = None
) -> Certificate | None:
    """`evidence` may be a `Draft` that the method already has."""
    short: list[Draft] = []
    # A P that is indefinite, or near the ends of float64, makes the linear algebra raise.
    with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError, ArithmeticError):
        whitening(P)
        claim = inner_radius(system, P)
        given = [evidence] if isinstance(evidence, Draft) and evidence.shape.system is system else []
        for draft in itertools.chain(given, drafts_for(list(_shapes(system, P)), claim, backend)):
            if draft.radius < ENOUGH * claim:
                short.append(draft)
            elif certificate := _checked(draft, claim):
                return certificate
        short.sort(key=lambda draft: -draft.radius)
        return next(filter(None, (_checked(draft, claim) for draft in short)), None)
    return None


def _shapes(system: QuadraticSystem, P: Array) -> Iterator[Shape]:
    """`P` and its near neighbours: without the solver's noise against symmetry, and with more decay."""
    labels = sign_labels(system)
    root = np.sqrt(np.abs(np.diag(P)))
    noise = ~same_label(labels) & (np.abs(P) < 1e-3 * np.outer(root, root))
    cleaned = np.where(noise, 0.0, P)
    variants = [cleaned] if np.array_equal(cleaned, P) else [cleaned, P]
    for variant in variants:
        labels = sign_labels(system, variant)
        for blend in _BLENDS:
            try:
                shape = Shape(system, with_more_decay(system, variant, labels, blend), labels)
            except np.linalg.LinAlgError:
                continue
            if shape.rates.min() > 0:
                yield shape


def with_more_decay(system: QuadraticSystem, P: Array, labels: list[int], share: float) -> Array:
    """Add a little ``X``, with ``Aᵀ X + X A = -P``: an optimal ``P`` can leave ``Aᵀ P + P A`` singular."""
    if not share:
        return P
    X = lyapunov_solution(system.A, P) * same_label(labels)
    return P + share * X / largest_ratio(X, P)


def drafts_for(shapes: list[Shape], claim: float, backend: WatchedBackend) -> Iterator[Draft]:
    """The cheapest first."""
    yield from map(least_norm_draft, shapes)
    for shape in shapes:
        level = None
        if gram_unknowns(shape.labels) <= MAX_SOS_UNKNOWNS:
            level = solve_sos_level(shape.system, shape.P, shape.labels, backend.solve)
        if level:
            yield level.draft()
        elif shape.system.n <= MAX_REFINED_STATES:
            yield refined_draft(shape, claim / shape.radius)
    for shape in shapes[:2][-1:]:  # the one with its symmetries restored, and with more decay
        if gram_unknowns(shape.labels) > MAX_SOS_UNKNOWNS and _has_room(shape.labels, backend):
            blocks = solve_block_level(shape.system, shape.P, shape.labels, backend.solve)
            yield from [blocks.draft()] if blocks else []


def _has_room(labels: list[int], backend: WatchedBackend) -> bool:
    if backend.takes_large:
        return block_work(labels, 2) <= _MAX_BLOCK_WORK and fits_in_memory(labels, 2, first_order=True)
    return backend.takes_equalities and moment_count(labels, 2) <= INTERIOR_POINT_ROWS


def _checked(draft: Draft, claim: float) -> Certificate | None:
    for slack in SLACKS:
        try:
            # Through the public check, so that whatever is returned can be saved and verified again.
            return verify(draft.certificate(claim, slack)).certificate
        except (ProofError, CertificateError, np.linalg.LinAlgError):
            continue
    return None
