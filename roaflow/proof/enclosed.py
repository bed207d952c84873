"""Polynomial corners that stand in for a system with functions, and the way back to a proof about that."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from roaflow.checker.algebra import Frame
from roaflow.checker.certificate import Certificate
from roaflow.checker.limits.corners import Corners
from roaflow.checker.limits.enclosure import Enclosure
from roaflow.checker.limits.witnesses import EnclosedWitness
from roaflow.checker.witnesses.corners import parts_of
from roaflow.lmi.program import Solver
from roaflow.parts.candidate import Candidate, Evidence
from roaflow.proof.limits import limit_proofs
from roaflow.proof.polynomial import polynomial_certificates
from roaflow.systems.family import Family
from roaflow.systems.fences import Fence, fences_of
from roaflow.systems.geometry import whitening
from roaflow.systems.lyapunov import PolynomialFunction
from roaflow.systems.polynomial_system import system_of
from roaflow.systems.polynomials import Polynomial, keys_from_exponents
from roaflow.systems.reading import Reading
from roaflow.systems.system import System


@dataclass(frozen=True, eq=False)
class StandIn:
    """For a `system` or a family, with an enclosure for each function that is no denominator."""

    system: Any
    enclosures: Sequence[Enclosure]

    @cached_property
    def family(self) -> System:
        """The corners in floating point, fenced by the intervals, the denominators and the limits."""
        n = self.system.n
        corners = Corners(self.system, self.enclosures, Frame(np.eye(n)))
        fences = (*(Fence(_in_floats(each, n)) for each in corners.limits()), *fences_of(self.system))
        labels = self.system.corners[0].labels() | {"reading": Reading(fences=fences)}
        systems = [
            system_of([_in_floats(each, n) for each in fields[0]], **labels) for fields in corners.each()
        ]
        return Family(systems, len(systems), {}) if len(systems) > 1 else systems[0]

    def candidate(self, proposed: Candidate) -> Candidate:
        """From one for the `family`."""
        if proposed.P is not None:
            T = whitening(proposed.P)
            proposed = Candidate(PolynomialFunction.of(Polynomial.from_tensor(np.eye(len(T))), T))
        radius = proposed.claimed_radius(self.family)
        return Candidate(proposed.V, radius=radius, evidence=_Enclosed(self, proposed))


def _in_floats(exact: Any, n: int) -> Polynomial:
    values = np.array([int(each.p) / int(each.q) for each in exact.coeffs()])
    keys = keys_from_exponents(np.array(exact.monoms(), np.int64).reshape(-1, n))
    return Polynomial.of(n, keys, values)


@dataclass(frozen=True, eq=False)
class _Enclosed(Evidence):
    stand_in: StandIn
    proposed: Candidate

    def certificates(self, claimed: float, solve: Solver | None) -> Iterator[Certificate]:
        family, V, draft = self.stand_in.family, self.proposed.V, self.proposed.evidence
        if isinstance(draft, Evidence):
            yield from self._wrapped(draft.certificates(claimed, solve), getattr(draft, "limits", ()), solve)
        if solve and isinstance(V, PolynomialFunction):
            yield from self._wrapped(polynomial_certificates(family, V, claimed, solve), (), solve)

    def _wrapped(self, certificates: Any, known: Any, solve: Solver | None) -> Iterator[Certificate]:
        system, fences = self.stand_in.system, self.stand_in.family.reading.fences
        for each in certificates:
            if (proofs := limit_proofs(each.V, fences, known, solve)) is not None:
                own, falls = len(proofs) - len(system.limits), list[Any](parts_of(each.witness))
                witness = EnclosedWitness(self.stand_in.enclosures, falls, proofs[:own], proofs[own:])
                yield dataclasses.replace(each, system=system, witness=witness)
