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
    if len(conserved) and (weights := _definite_combination(-2 * symmetrize(conserved @ A))) is not None:
        P = np.tensordot(weights, conserved, 1)
        yield scaling.to_original(np.where(np.abs(P) > 1e-13 * np.abs(P).max(), P, 0.0))


def _definite_combination(matrices: Array) -> Array | None:
    """Weights that make the sum positive definite, or None.

    ``log Σ exp(-eigenvalue)`` is convex in the weights, and is unbounded below exactly when they exist.
    """
    from scipy.optimize import minimize

    def objective(weights: Array) -> tuple[float, Array]:
        values, vectors = np.linalg.eigh(np.tensordot(weights, matrices, 1))
        if values[0] > 1:  # far enough
            return -1.0, np.zeros_like(weights)
        shares = np.exp(values[0] - values)
        focus = (vectors * shares / shares.sum()) @ vectors.T
        return np.log(shares.sum()) - values[0], -np.tensordot(matrices, focus, 2)

    found = minimize(objective, np.zeros(len(matrices)), method="BFGS", jac=True, options={"gtol": 1e-9})
    return found.x if found.fun < 0 else None
