"""Where a climb begins: a global proof, which leaves nothing to climb, or a first ellipsoid."""

import contextlib
from collections.abc import Iterable

import numpy as np

from roaflow import Array, Candidate, InputError, Run, System, lookup
from roaflow.core.parts.fitting import fitted
from roaflow.ode.prove.hardness import hardest_corner
from roaflow.ode.prove.polynomial_global import polynomial_global_candidate
from roaflow.ode.prove.symmetry import same_label, sign_labels
from roaflow.solvers.geometry import lyapunov_solution, principal_axes
from roaflow.solvers.squares.sizes import require_memory


def global_proof(system: System, degrees: Iterable[int], run: Run) -> Candidate | None:
    for degree in () if system.search_limits else degrees:
        require_memory(
            sign_labels(system), degree // 2, f"a global proof of degree {degree} in {system.n} states"
        )
        run.stage = f"global proof, {degree=}"
        with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            if candidate := polynomial_global_candidate(system, degree, run.solve, run):
                return candidate
    return None


def proposed_by(method: str, system: System, run: Run) -> Candidate:
    """Another method's candidate for a quadratic system. It is recorded, unless it is global."""
    starter = lookup("method", method)
    if len(system.corners) > 1 and not starter.takes_ranges:
        raise InputError(f"for a range, sos must start from a method that takes one, and not {method}")
    first: Candidate = starter.propose(system, run)
    if system.search_limits:
        first = fitted(first, system.search_limits)
    if not first.is_global:
        run.record(first)
    return first


def first_shape(proposed: Candidate, run: Run) -> Array:
    """Return the shape of the run's start, if that is an ellipsoid, and else the proposed one."""
    if run.start is None or run.start.P is None or run.start.is_global:
        return proposed.V.quadratic_part
    run.took_start = True
    return run.start.P


def sampled_set(family: System) -> Array:
    """Guess a Lyapunov function of ``A``, out to where a sample shows φ to rival its decay."""
    system, labels = hardest_corner(family), sign_labels(family)
    P = lyapunov_solution(system.A, system.energy) * same_label(labels)
    rays = np.random.default_rng(0).standard_normal((400, system.n))
    rays = rays / np.linalg.norm(rays, axis=1, keepdims=True) @ principal_axes(system.A, P, labels)[0].T
    decay = -np.sum(rays @ P * (rays @ system.A.T), axis=1)
    by_degree = [
        np.pad(each.by_degree(rays), ((0, 0), (0, system.degree - each.degree))) for each in system.field
    ]
    fluxes = np.einsum("mi,imd->md", rays @ P, np.array(by_degree))
    # Where φ only drains V, any size will do, and that at which it drains as much as A does is natural.
    pushing, either = (
        ((each[:, 2:] / decay[:, None]) ** (1 / np.arange(1, system.degree))).max()
        for each in (np.maximum(fluxes, 0), np.abs(fluxes))
    )
    P = P * (pushing if pushing > 1e-3 * either else either or 1.0) ** 2
    return np.asarray(fitted(Candidate(P, is_global=not either), family.search_limits).P)
