"""Looks for a quadratic form that φ conserves and ``A`` drains, which proves global stability."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator

import numpy as np

from roaflow.errors import ProofError
from roaflow.geometry import lyapunov_solution, symmetrize, symmetrize_cubic
from roaflow.interfaces import Candidate
from roaflow.lmi import Program, Scaling
from roaflow.proof.certificate import Certificate, GlobalWitness
from roaflow.proof.checker import check
from roaflow.registry import lookup
from roaflow.system import Array, QuadraticSystem

_MAX_SEARCHED_STATES = 16


def global_candidate(system: QuadraticSystem, forms: Iterable[Array] | None = None) -> Candidate | None:
    """A candidate that is proved for every state, or None.

    It tries each matrix in `forms`. By default it tries the energy and, up to 16 states, every
    other form that φ conserves. A linear system always has one.
    """
    if not system.S.any():
        forms = [system.energy, lyapunov_solution(system.A, system.energy)]
    for form in _conserved_forms(system) if forms is None else forms:
        with contextlib.suppress(ProofError):
            check(Certificate(system, symmetrize(form), None, None, GlobalWitness()))
            return Candidate(symmetrize(form), is_global=True)
    return None


def _conserved_forms(system: QuadraticSystem) -> Iterator[Array]:
    if system.is_lossless:
        yield system.energy
    if system.n > _MAX_SEARCHED_STATES:
        return
    scaling = Scaling(system)
    A, S = scaling.system.A, scaling.system.S
    basis = Program().symmetric(system.n).coefficients
    cubics = np.array([symmetrize_cubic(np.tensordot(form, S, 1)).ravel() for form in basis])
    left, sizes, _ = np.linalg.svd(cubics, full_matrices=False)
    conserved = np.tensordot(left[:, sizes < 1e-12].T, basis, 1)
    if len(conserved) == 1:
        P = conserved[0] * np.sign(np.trace(conserved[0]))
    elif len(conserved) > 1:
        program = Program()
        form, margin, identity = program.combination(conserved), program.scalar(), np.eye(system.n)
        program.require_psd(-(A.T @ form + form @ A) - margin * identity)
        program.require_psd(identity - form)
        program.require_psd(identity + form)
        program.minimize(-margin)
        solution = program.solve(lookup("backend", "cvxopt"))
        if solution is None or solution.value(margin) <= 0:
            return
        P = solution.value(form)
    else:
        return
    yield scaling.to_original(np.where(np.abs(P) > 1e-13 * np.abs(P).max(), P, 0.0))
