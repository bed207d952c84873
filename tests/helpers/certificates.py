"""Builds and edits certificates by their radius and peak, as a file spells a claim."""

import dataclasses

from roaflow import Certificate
from roaflow.api.kinds import kind_of
from roaflow.core.check.claims import claim_from
from roaflow.core.check.proof import Proof


def certificate_of(system, V, radius, peak, witness):
    return Certificate(system, V, claim_from(radius, peak), witness)


def edited(holder, **changes):
    """Like `dataclasses.replace`, but a certificate also takes a `radius` and a `peak`."""
    if isinstance(holder, Proof) and changes.keys() & {"radius", "peak"}:
        changes["claim"] = claim_from(changes.pop("radius", holder.radius), changes.pop("peak", holder.peak))
    return dataclasses.replace(holder, **changes)


def check(proof):
    """The trusted check alone, with no reading back and nothing cut down."""
    return kind_of(proof.system).formats.check(proof)
