"""Looks for a quadratic form that φ conserves and ``A`` drains, which proves global stability."""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from roaflow.core.check.claims import Global
from roaflow.core.check.proof import Proof
from roaflow.core.parts.candidate import Candidate
from roaflow.ode.check.formats import FORMATS
from roaflow.ode.check.witnesses.corners import joined
from roaflow.ode.check.witnesses.lossless import GlobalWitness, NotLossless
from roaflow.ode.model.lossless import conserves, nearly_conserves, over_monomials
from roaflow.ode.model.system import QuadraticSystem, System, quadratic_only
from roaflow.ode.prove.balancing import balanced_units, in_units
from roaflow.ode.prove.hardness import hardest_corner
from roaflow.solvers.geometry import flatness, lyapunov_solution, symmetrize
from roaflow.solvers.program import Program
from roaflow.support.arrays import Array, real_array
from roaflow.support.errors import InputError, ProofError

_MAX_SEARCHED_STATES = 16


def global_candidate(
    system: System, forms: Iterable[Array] | None = None, *, nearly: bool = False
) -> Candidate | None:
    """A candidate that is proved for every state, or None.

    It tries each matrix in `forms`. By default it tries the energy and, up to 16 states, every
    other form that φ conserves. A linear system always has one. With `nearly`, a form that is
    conserved only to 1e-12 will do if there is no better; `certify` gives it a large finite radius.
    """
    hardest = quadratic_only(hardest_corner(system))
    if not hardest.S.any():
        forms = itertools.chain(_drained_forms(hardest), _common_forms(system, hardest))
    found, witness = None, joined(system, [GlobalWitness()] * len(system.corners))
    for form in map(symmetrize, _conserved_forms(hardest) if forms is None else forms):
        try:
            FORMATS.check(Proof(system, form, claim=Global(), witness=witness))
        except NotLossless:
            if nearly and found is None and nearly_conserves(hardest.S, form):
                found = Candidate(form, is_global=True)
        except ProofError:
            continue
        else:
            return Candidate(form, is_global=True)
    return found


def _drained_forms(system: QuadraticSystem) -> Iterator[Array]:
    yield system.energy
    yield lyapunov_solution(system.A, system.energy)
    units = balanced_units(system)
    yield lyapunov_solution(in_units(system, units).A, np.eye(system.n)) / np.outer(units, units)


def _common_forms(system: System, hardest: QuadraticSystem) -> Iterator[Array]:
    """For a range of linear systems, a form that every corner drains, if there is one."""
    from scipy.linalg import block_diag

    if len(system.corners) > 1 and system.n * len(system.corners) <= 4 * _MAX_SEARCHED_STATES:
        units, basis = balanced_units(hardest), Program().symmetric(system.n).coefficients
        corners = [each.A / units[:, None] * units / each.fastest_rate for each in system.corners]
        drains = [block_diag(*(-symmetrize(form @ A) for A in corners)) for form in basis]
        if (weights := _definite_combination(np.array(drains))) is not None:
            yield np.tensordot(weights, basis, 1) / np.outer(units, units)


def conserved_form(system: System) -> Array | None:
    """A positive definite form that φ conserves to rounding: the energy, or up to 16 states any other."""
    corners, hardest = (
        [quadratic_only(each) for each in system.corners],
        quadratic_only(hardest_corner(system)),
    )
    if all(each.is_lossless for each in corners):
        return system.energy
    forms = (P for P in _searched(hardest, lambda forms, A: forms) if flatness(P) < np.inf)
    return next((P for P in forms if all(conserves(each.S, P) for each in corners)), None)


def _conserved_forms(system: QuadraticSystem) -> Iterator[Array]:
    if system.is_nearly_lossless:
        yield system.energy
    yield from _searched(system, lambda forms, A: -2 * symmetrize(forms @ A))


def _searched(system: QuadraticSystem, image: Callable[[Array, Array], Array]) -> Iterator[Array]:
    """A conserved form, if any, for which the linear function ``image(form, A)`` is positive definite."""
    if system.n > _MAX_SEARCHED_STATES:
        return
    P = None
    with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError, InputError):
        units = balanced_units(system)
        if (found := _invariant(in_units(system, units), image)) is not None:
            P = real_array("P", found / np.outer(units, units))
    if P is not None:
        yield P


def _invariant(system: QuadraticSystem, image: Callable[[Array, Array], Array]) -> Array | None:
    A, S = system.A / system.decay_rate, system.S / np.abs(system.S).max()
    basis = Program().symmetric(system.n).coefficients
    fluxes = np.array([over_monomials(np.tensordot(form, S, 1)).ravel() for form in basis])
    left, sizes, _ = np.linalg.svd(fluxes, full_matrices=False)
    conserved = left[:, sizes < 1e-12].T
    forms = np.tensordot(conserved, basis, 1)
    if not len(forms) or (weights := _definite_combination(image(forms, A))) is None:
        return None
    entries = weights @ conserved
    root = np.sqrt(np.abs(np.diag(np.tensordot(entries, basis, 1))))
    entries[np.abs(entries) < 1e-11 * (basis * np.outer(root, root)).max(axis=(1, 2))] = 0
    # The null space is accurate against the largest monomial, and each must cancel against its own terms.
    magnitudes = np.array([over_monomials(np.tensordot(form, np.abs(S), 1)).ravel() for form in basis])
    own = np.abs(entries) @ magnitudes
    shares = (fluxes * entries[:, None]).T[own > 0] / own[own > 0, None]
    polished = entries * (1 - np.linalg.lstsq(shares, shares.sum(axis=1), rcond=1e-10)[0])
    return np.tensordot(polished if np.allclose(polished, entries, 1e-6, 0) else entries, basis, 1)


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
