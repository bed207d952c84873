"""Compares a certificate for a trapping region with a model."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from roaflow.core.check.claims import Trapped
from roaflow.core.check.proof import Proof
from roaflow.core.model.subject import Subject
from roaflow.core.read.matching import FLOAT_ERROR, Matching
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.model.system import System
from roaflow.ode.read.forcing import as_forced, moved_to
from roaflow.ode.read.matching.systems import (
    are_alike,
    require_same_system,
)
from roaflow.ode.read.read_back import read_back_system
from roaflow.ode.read.samples import samples_of
from roaflow.support.errors import ProofError


class TrappingMatching(Matching[ForcedSystem]):
    def _posed(self, model: Subject) -> ForcedSystem:
        """Take the model as it was given, about the certificate's origin."""
        forced = super()._posed(as_forced(model) if isinstance(model, System) else model)
        origin = self.certified.origin
        is_elsewhere = origin.shape == forced.origin.shape and np.any(origin != forced.origin)
        return moved_to(forced, origin) if is_elsewhere and forced.can_move else forced

    def require_same(self) -> None:
        require_same_system(self.certified.unforced, self.model.unforced)
        if self.certified.fingerprint != self.model.fingerprint:
            raise ProofError(f"the certificate's constant terms are not those of {self.model.label}")

    def _are_near(self) -> bool:
        if not are_alike(self.certified.unforced, self.model.unforced):
            return False
        states = samples_of(self.certified.unforced, self.certificate.claim).shells[0]
        moved = self.certified.origin - self.model.origin
        return all(
            np.all(
                np.abs(ours.rhs(x) - theirs.rhs(x + moved))
                <= FLOAT_ERROR * (ours.unforced.term_sizes(x) + np.abs(ours.constant))
            )
            for ours, theirs in zip(self.certified.corners, self.model.corners, strict=True)
            for x in states
        )

    def read_back(self, proof: Proof) -> None:
        forced = cast(ForcedSystem, proof.system)
        model = forced if forced.derivation else self.model  # which may be about another origin
        read_back_system(proof, forced.unforced, forced.corners, model.unforced)

    def other_roundings(self) -> Iterator[ForcedSystem]:
        if self.model.can_move:
            yield moved_to(self.model, np.array(cast(Trapped, self.certificate.claim).centre))
