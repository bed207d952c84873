"""The witness that solutions end in a ball, and format 5, which holds it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roaflow.arithmetic.matrices import fraction, is_positive_definite, rational
from roaflow.core.check.claims import Claim, Trapped
from roaflow.core.check.encoding import encode_array, field, square_array
from roaflow.core.check.formats import Document
from roaflow.core.check.proof import Proof
from roaflow.core.check.witness import Rounding, Witness, require
from roaflow.core.model.lyapunov import LyapunovFunction, QuadraticFunction
from roaflow.ode.check.family_format import join_systems, split_systems
from roaflow.ode.check.system_format import decode_system, encode_system
from roaflow.ode.check.trapping.decrease import DECREASES, Decrease, Shell
from roaflow.ode.check.witnesses.corners import at_each_corner
from roaflow.ode.model.family import Family
from roaflow.ode.model.forced import ForcedSystem
from roaflow.support.errors import CertificateError, InputError, ProofError
from roaflow.support.validation import real_number


@dataclass(frozen=True, eq=False)
class TrappingWitness(Witness[ForcedSystem]):
    """``V = yᵀ P y`` falls from ``outer²``, or from anywhere, down to ``inner²``, along each corner.

    It falls strictly on the inner edge too, so solutions enter that set and stay. If `inner` is 0, they
    tend to the centre.
    """

    kind = "trapping"
    inner: float
    outer: float | None
    falls: Sequence[Decrease]

    def check(self, system: ForcedSystem, V: LyapunovFunction, claim: Claim) -> Rounding | None:
        if not isinstance(claim, Trapped) or V.P is None:
            raise ProofError("this witness is for a trapping region, and a quadratic V")
        form, energy = rational(V.P), rational(system.unforced.energy)
        require(is_positive_definite(form), "P is not symmetric positive definite")
        require(is_positive_definite(energy), "the energy matrix is not positive definite")
        require(min(self.inner, claim.bound) >= 0, "the inner level and the bound must not be negative")
        inner, outer = fraction(self.inner), None if self.outer is None else fraction(self.outer)
        is_covered = inner == 0 or is_positive_definite(form * fraction(claim.bound) ** 2 - energy * inner**2)
        require(is_covered, "the inner set is not inside the ball of the stated bound")
        require((claim.radius is None) == (outer is None), "a radius and an outer level go together")
        if claim.radius is not None and outer is not None:
            require(
                claim.radius > 0 and outer > inner,
                "the outer level must be above the inner, and the radius above 0",
            )
            is_inside = is_positive_definite(energy * outer**2 - form * fraction(claim.radius) ** 2)
            require(is_inside, "the ball of the stated radius is not inside the outer set")
        shell = Shell(V.P, np.array(claim.centre), inner, outer)
        return at_each_corner(system.corners, self.falls, lambda corner, fall: fall.check(corner, shell))


def encode(whole: Proof[ForcedSystem]) -> Document:
    forced, V, claim, witness = whole.parts
    if not (
        type(witness) is TrappingWitness
        and all(type(each) in DECREASES for each in witness.falls)
        and isinstance(claim, Trapped)
        and V.P is not None
        and len(witness.falls) == len(forced.corners)
    ):
        raise CertificateError(
            "a trapping region needs its own claim, a matrix P, and a witness for each corner"
        )
    system, n = forced.unforced, forced.unforced.n
    parts = [
        encode_system(corner.unforced, as_terms=not system.is_quadratic)
        | {"constant": corner.constant.tolist(), "witness": {"kind": fall.kind} | fall.to_dict(n)}
        for corner, fall in zip(forced.corners, witness.falls, strict=True)
    ]
    return {
        "version": 5,
        "claim": {
            "kind": "trapped",
            "centre": list(claim.centre),
            "bound": claim.bound,
            "radius": claim.radius,
        },
        "P": encode_array(V.P),
        "inner": witness.inner,
        "outer": witness.outer,
    } | join_systems(system, parts)


def decode(document: Document) -> Proof[ForcedSystem]:
    parts, members, ranges = split_systems(document, "constant")
    corners = [decode_system(each, as_terms="terms" in each) for each in parts]
    if not ranges and len(corners) != 1:
        raise InputError("with no range, there must be one corner")
    system = Family(corners, members, ranges) if ranges else corners[0]
    constants = [square_array(each, "constant", system.n, 1) for each in parts]
    stated, kinds = field(document, "claim", dict), {each.kind: each for each in DECREASES}
    if field(stated, "kind") != "trapped":
        raise InputError('the claim must have the kind "trapped"')
    falls = []
    for stored in (field(each, "witness", dict) for each in parts):
        if (kind := field(stored, "kind", str)) not in kinds:
            raise InputError(f"the witness has the kind {kind!r}, which is none for a trapping region")
        falls.append(kinds[kind].from_dict(stored, system.n))
    radius, outer = (
        None if field(place, key) is None else real_number(key, place[key])
        for place, key in ((stated, "radius"), (document, "outer"))
    )
    centre = tuple(square_array(stated, "centre", system.n, 1).tolist())
    return Proof(
        ForcedSystem(system, constants if ranges else constants[0]),
        QuadraticFunction(square_array(document, "P", system.n, 2)),
        Trapped(centre, real_number("bound", field(stated, "bound")), radius),
        TrappingWitness(real_number("inner", field(document, "inner")), outer, falls),
    )
