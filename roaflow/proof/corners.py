"""The prover for one quadratic ``V`` along every corner of a family."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import numpy as np

from roaflow.checker.certificate import Certificate
from roaflow.checker.verdict import verify
from roaflow.checker.witness import quadratic_only
from roaflow.checker.witnesses.corners import joined
from roaflow.lmi.program import WatchedBackend
from roaflow.proof.draft import Draft, Shape
from roaflow.proof.prover import ENOUGH, SLACKS, drafts_for, with_more_decay
from roaflow.support.errors import CertificateError, ProofError
from roaflow.systems.family import Family
from roaflow.systems.geometry import inner_radius
from roaflow.systems.hardness import hardest_corner
from roaflow.systems.symmetry import same_label, sign_labels
from roaflow.systems.system import Array


def family_certificate(family: Family, P: Array, backend: WatchedBackend) -> Certificate | None:
    """A checked certificate for as much of ``xᵀ P x ≤ 1`` as every corner allows."""
    claim, best = inner_radius(family, P), None
    symmetric = P * same_label(sign_labels(family))
    is_noise = np.all(np.abs(P - symmetric) < 1e-3 * np.sqrt(np.outer(np.diag(P), np.diag(P))))
    P = symmetric if is_noise else P
    labels = sign_labels(family, P)
    for blend in (0.0, 1e-4):
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError, ArithmeticError):
            shape = with_more_decay(quadratic_only(hardest_corner(family)), P, labels, blend)
            shapes = [Shape(quadratic_only(each), shape, labels) for each in family.corners]
            if min(each.rates.min() for each in shapes) > 0 and (
                found := _checked(family, shapes, claim, backend)
            ):
                best = max(best or found, found, key=lambda each: each.radius or 0.0)
        if best and (best.radius or 0.0) >= ENOUGH * claim:
            break
    return best


def _checked(
    family: Family, shapes: list[Shape], claim: float, backend: WatchedBackend
) -> Certificate | None:
    drafts: list[Draft] = []
    for shape in shapes:  # no corner need pass what an earlier one allows
        drafts.append(_best_draft(shape, min([claim, *(each.radius for each in drafts)]), backend))
    for slack in SLACKS:
        # A claim below every draft's own limit gives them all the same level, and so the same P.
        common = min(claim, *(each.radius * (1 - 1.01 * slack) for each in drafts))
        with contextlib.suppress(ProofError, CertificateError):
            parts = [each.certificate(common, slack) for each in drafts]
            witness = joined(family, [each.witness for each in parts])
            return verify(replace(parts[0], system=family, witness=witness), family).certificate
    return None


def _best_draft(shape: Shape, wanted: float, backend: WatchedBackend) -> Draft:
    tried = []
    for draft in drafts_for([shape], wanted, backend):
        tried.append(draft)
        if draft.radius >= ENOUGH * wanted:
            break
    return max(tried, key=lambda each: each.radius)
