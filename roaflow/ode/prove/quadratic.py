"""The provers for a quadratic ``V``: for a region, and for every state."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from roaflow.core.check.claims import Global
from roaflow.core.check.proof import Proof
from roaflow.core.model.subject import Subject
from roaflow.core.parts.candidate import Candidate, Refutation
from roaflow.core.parts.interfaces import Prover
from roaflow.ode.check.witnesses.corners import joined
from roaflow.ode.check.witnesses.lossless import GlobalWitness
from roaflow.ode.model.lossless import nearly_conserves
from roaflow.ode.model.system import QuadraticSystem, System
from roaflow.ode.prove.block_sos import INTERIOR_POINT_ROWS, solve_block_level
from roaflow.ode.prove.counterexample import find_counterexample
from roaflow.ode.prove.draft import Draft, Shape, rounded
from roaflow.ode.prove.gram import gram_unknowns
from roaflow.ode.prove.hardness import hardest_corner
from roaflow.ode.prove.sos import MAX_SOS_UNKNOWNS, solve_sos_level
from roaflow.ode.prove.symmetry import same_label, sign_labels
from roaflow.ode.prove.tensor import MAX_REFINED_STATES, least_norm_draft, refined_draft
from roaflow.ode.read.cutting_down import finite_certificate
from roaflow.solvers.geometry import (
    inner_radius,
    largest_ratio,
    lyapunov_solution,
    principal_axes,
)
from roaflow.solvers.program import Solver
from roaflow.solvers.squares.sizes import block_work, fits_in_memory, moment_count
from roaflow.support.arrays import Array
from roaflow.support.errors import NoCandidate, ProofError

_ENOUGH = 0.999  # of the claimed radius: stop looking for a better witness
_MAX_BLOCK_WORK = 3e9  # about five minutes
_BLENDS = (0.0, 1e-4)


def is_plain(subject: Subject) -> bool:
    """Say whether it is a polynomial system, or a family of those, with no limits."""
    return isinstance(subject, System) and not (subject.has_functions or subject.limits)


class EllipsoidProver(Prover):
    """Proves the set of a quadratic V by the tensor split, and then a sum of squares, at each corner."""

    name = "ellipsoid"

    def takes(self, system: Subject, candidate: Candidate) -> bool:
        return candidate.P is not None and not candidate.is_global and is_plain(system)

    def certificates(self, system: System, candidate: Candidate, solve: Solver) -> Iterator[Proof]:
        short: list[list[Draft]] = []
        # A P that is indefinite, or near the ends of float64, makes the linear algebra raise.
        with contextlib.suppress(np.linalg.LinAlgError, ArithmeticError):
            _require_decay(system, candidate.P)
            claim = inner_radius(system.energy, candidate.P)
            for drafts in _drafts(list(_shapes(system, candidate.P)), claim, solve):
                if _least(drafts) < _ENOUGH * claim:
                    short.append(drafts)
                else:
                    yield from rounded(system, drafts, claim)
            for drafts in sorted(short, key=_least, reverse=True):
                yield from rounded(system, drafts, claim)

    def refutation(self, system: System, candidate: Candidate) -> Refutation | None:
        """In a range, look only where the method was bound to. Another corner may limit V without fault."""
        state = find_counterexample(hardest_corner(system), candidate.P)
        return None if state is None else Refutation(state)


class LosslessProver(Prover):
    """Proves every state, by a quadratic V that φ conserves; or else as far out as φ is too weak."""

    name = "conserved-form"

    def takes(self, system: Subject, candidate: Candidate) -> bool:
        return candidate.P is not None and candidate.is_global and is_plain(system)

    def certificates(self, system: System, candidate: Candidate, solve: Solver) -> Iterator[Proof]:
        _require_decay(system, candidate.P)
        witness = joined(system, [GlobalWitness()] * len(system.corners))
        yield Proof(system, candidate.P, claim=Global(), witness=witness)
        with contextlib.suppress(ProofError, ZeroDivisionError):
            if all(principal_axes(each.A, candidate.P)[1].min() > 0 for each in system.corners):
                yield finite_certificate(system, candidate.P)

    def refutation(self, system: System, candidate: Candidate) -> Refutation | None:
        """A method cannot tell noise in the coefficients from a small real term, so it is excused."""
        corner, P = hardest_corner(system), candidate.P
        is_excused = nearly_conserves(corner.S, P) and principal_axes(corner.A, P)[1].min() > 0
        state = None if is_excused else find_counterexample(corner, P, everywhere=True)
        return None if state is None else Refutation(state)


def _require_decay(system: System, P: Array) -> None:
    for corner in system.corners if system.ranges else ():
        if principal_axes(corner.A, P)[1].min() < -1e-6 * corner.decay_rate:
            raise NoCandidate(f"this V grows near the origin at {system.describe_corner(corner)}")


def _least(drafts: list[Draft]) -> float:
    return min(each.radius for each in drafts)


def _shapes(system: System, P: Array) -> Iterator[list[Shape]]:
    """Yield for each corner `P` and its neighbours: without noise against symmetry, and with more decay."""
    root = np.sqrt(np.abs(np.diag(P)))
    noise = ~same_label(sign_labels(system)) & (np.abs(P) < 1e-3 * np.outer(root, root))
    cleaned = np.where(noise, 0.0, P)
    for variant in [cleaned] if np.array_equal(cleaned, P) else [cleaned, P]:
        labels = sign_labels(system, variant)
        for blend in _BLENDS:
            with contextlib.suppress(np.linalg.LinAlgError):
                form = with_more_decay(hardest_corner(system), variant, labels, blend)
                shapes = [Shape(each, form, labels) for each in system.quadratic_corners]
                if min(each.rates.min() for each in shapes) > 0:
                    yield shapes


def with_more_decay(system: QuadraticSystem, P: Array, labels: list[int], share: float) -> Array:
    """Add a little ``X``, with ``Aᵀ X + X A = -P``: an optimal ``P`` can leave ``Aᵀ P + P A`` singular."""
    if not share:
        return P
    X = lyapunov_solution(system.A, P) * same_label(labels)
    return P + share * X / largest_ratio(X, P)


def _drafts(variants: list[list[Shape]], claim: float, solve: Solver) -> Iterator[list[Draft]]:
    """Yield a draft for each corner, the cheapest kind first."""
    cheap = []
    for shapes in variants:
        cheap.append(list(map(least_norm_draft, shapes)))
        yield cheap[-1]
    for drafts in cheap:
        yield _bettered(drafts, claim, lambda shape: _by_gram_entries(shape, claim, solve))
    for drafts in cheap[:2][-1:]:  # the one with its symmetries restored, and with more decay
        yield _bettered(drafts, claim, lambda shape: _by_moments(shape, solve))


def _bettered(drafts: list[Draft], claim: float, search: Callable[[Shape], Draft | None]) -> list[Draft]:
    """In a range, no corner need pass what an earlier one allows."""
    found: list[Draft] = []
    for draft in drafts:
        suffices = len(drafts) > 1 and draft.radius >= _ENOUGH * min(
            [claim, *(each.radius for each in found)]
        )
        found.append(draft if suffices else search(draft.shape) or draft)
    return found


def _by_gram_entries(shape: Shape, claim: float, solve: Solver) -> Draft | None:
    is_small = gram_unknowns(shape.labels) <= MAX_SOS_UNKNOWNS
    if is_small and (level := solve_sos_level(shape.system, shape.P, shape.labels, solve)):
        return level.draft()
    return refined_draft(shape, claim / shape.radius) if shape.system.n <= MAX_REFINED_STATES else None


def _by_moments(shape: Shape, solve: Solver) -> Draft | None:
    labels = shape.labels
    if getattr(solve, "takes_large", False):
        is_affordable = block_work(labels, 2) <= _MAX_BLOCK_WORK and fits_in_memory(
            labels, 2, first_order=True
        )
    else:
        is_affordable = (
            getattr(solve, "takes_equalities", False) and moment_count(labels, 2) <= INTERIOR_POINT_ROWS
        )
    if gram_unknowns(labels) <= MAX_SOS_UNKNOWNS or not is_affordable:
        return None
    level = solve_block_level(shape.system, shape.P, labels, solve)
    return level.draft() if level else None
