"""The families of forms ``P`` to search, for a quadratic system."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from roaflow import Array, InputError, QuadraticSystem
from roaflow.arithmetic.matrices import rational
from roaflow.ode.model.lossless import conserves
from roaflow.ode.prove.balancing import balanced_units
from roaflow.ode.prove.invariants import conserved_form
from roaflow.solvers.geometry import lyapunov_solution, whitening
from roaflow.solvers.squares.reduction import as_floats, exact_mixture, null_space
from roaflow_trapping.settings import SETTINGS


class FormSpan(NamedTuple):
    """A positive definite `start`, and the matrices in whose `span` it may move."""

    start: Array
    span: Array

    def nearest(self, P: Array) -> Array:
        """The weights of the span that come nearest to `P`, as `P` itself measures."""
        T = whitening(P)
        columns = (T.T @ self.span @ T).reshape(len(self.span), -1).T
        sizes = np.linalg.norm(columns, axis=0)
        return np.linalg.lstsq(columns / sizes, np.eye(len(P)).ravel())[0] / sizes

    def rounded(self, P: Array) -> Array:
        """About a multiple of `P`. It is exactly in the span, if floats allow."""
        if not len(self.span):
            return self.start
        return exact_mixture(self.span.reshape(len(self.span), -1).T, self.nearest(P))[0].reshape(P.shape)


def _fixed(P: Array) -> FormSpan:
    return FormSpan(P, np.zeros((0, *P.shape)))


def _all_forms(n: int) -> Array:
    rows, columns = np.triu_indices(n)
    forms = np.zeros((len(rows), n, n))
    forms[range(len(rows)), rows, columns] = forms[range(len(rows)), columns, rows] = 1
    return forms


def conserved_families(corners: list[Any]) -> Iterator[FormSpan]:
    """Forms that φ conserves at every corner: exactly, and then to rounding."""
    system, n = corners[0], corners[0].n
    starts = [system.energy, *_natural_forms(system)]
    if n <= SETTINGS.searched_states and len(span := _exactly_conserved(corners)):
        for start in starts:
            with contextlib.suppress(np.linalg.LinAlgError):
                nearest = np.tensordot(FormSpan(start, span).nearest(start), span, 1)
                whitening(nearest)
                yield FormSpan(nearest, span)
    yield from (_fixed(P) for P in starts if all(conserves(each.S, P) for each in corners))


def free_families(corners: list[Any]) -> Iterator[FormSpan]:
    """For a φ that conserves nothing."""
    system = corners[0]
    for start in (system.energy, _least_flux(system)):
        yield FormSpan(start, _all_forms(system.n)) if system.n <= SETTINGS.shaped_states else _fixed(start)


def _exactly_conserved(corners: list[Any]) -> Array:
    """Each monomial of ``xᵀ P φ(x)`` is a sum over three orders of its factors, and must vanish."""
    forms = _all_forms(n := corners[0].n)
    i, j, k = np.transpose(list(itertools.combinations_with_replacement(range(n), 3)))
    # Each entry of these products is one coefficient of φ, so they do not round.
    fluxes = [np.tensordot(forms, S, 1) for S in {each.S.tobytes(): each.S for each in corners}.values()]
    first, second, third = (
        rational(np.hstack([flux[:, a, b, c] for flux in fluxes]).T)
        for a, b, c in ((i, j, k), (j, k, i), (k, i, j))
    )
    return np.tensordot(as_floats(null_space(first + second + third)).T, forms, 1)


def _natural_forms(system: QuadraticSystem) -> Iterator[Array]:
    """Forms that owe nothing to the norm, or to the units that the states came in."""
    if not system.S.any():
        if system.decay_rate > 0:
            yield lyapunov_solution(system.A, np.diag(_units(system) ** -2.0))
        return
    yield _least_flux(system)
    if (form := conserved_form(_damped(system))) is not None:
        yield form


def _damped(system: QuadraticSystem) -> QuadraticSystem:
    """The same φ, with a linear part that is stable and no other in size."""
    return system.replace(A=system.A - 2 * (system.fastest_rate or 1.0) * np.eye(system.n))


def _units(system: QuadraticSystem) -> Array:
    with contextlib.suppress(np.linalg.LinAlgError, InputError):
        return balanced_units(_damped(system))
    return np.ones(system.n)


def _least_flux(system: QuadraticSystem) -> Array:
    """The diagonal form that φ comes nearest to conserving, as that form itself measures."""
    units = _units(system)
    for _ in range(12):
        S = system.S * (np.outer(units, units) / units[:, None, None])
        gram = np.diag(np.einsum("ijk,ijk->i", S, S)) + 2 * np.einsum("ijk,jik->ij", S, S)
        ridge = 1e-9 * np.trace(gram) + np.finfo(float).tiny
        weights = np.linalg.solve(gram + ridge * np.eye(system.n), np.full(system.n, ridge))
        weights = np.maximum(weights / weights.max(), 0.01)
        units = units / np.sqrt(weights)
        if weights.min() > 1 - 1e-12:
            break
    return np.diag(units**-2.0)
