"""Polynomial corners that stand in for a system with functions, and the way back to a proof about that."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial, keys_from_exponents
from roaflow.core.check.proof import Proof
from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.core.model.reading import Reading
from roaflow.core.model.subject import Subject
from roaflow.core.parts.candidate import Candidate, Evidence
from roaflow.core.parts.extent import sample_directions
from roaflow.core.parts.fitting import at_level, fitted
from roaflow.core.parts.interfaces import Prover
from roaflow.ode.check.algebra import Frame
from roaflow.ode.check.limits.corners import Corners
from roaflow.ode.check.limits.enclosure import Enclosure
from roaflow.ode.check.limits.witnesses import EnclosedWitness
from roaflow.ode.check.witnesses.corners import parts_of
from roaflow.ode.model.family import Family
from roaflow.ode.model.polynomial_system import system_of
from roaflow.ode.model.system import System
from roaflow.ode.prove.fitter import Functions
from roaflow.ode.prove.limits import limit_proofs
from roaflow.ode.prove.polynomial import polynomial_certificates
from roaflow.ode.prove.search_limits import SearchLimit, search_limits_of
from roaflow.solvers.geometry import whitening
from roaflow.solvers.program import Solver
from roaflow.support.errors import InputError, NoCandidate

_SHARES = (1.0, 0.9, 0.6, 0.3, 0.1, 0.01)  # of the level at which V seems to fall
_ROOM = 1.02  # of an interval over the set
_FARTHEST = 1e3  # times the set V ≤ 1, to which a global claim is followed


@dataclass(frozen=True, eq=False)
class StandIn:
    """Polynomial corners for a `system` or a family, given an enclosure for each of its `Functions`."""

    system: System
    enclosures: Sequence[Enclosure]

    functions_of = staticmethod(Functions)

    @cached_property
    def family(self) -> System:
        """The corners in floating point, with search limits for the intervals and the denominators too."""
        n = self.system.n
        corners = Corners(self.system, self.enclosures, Frame(np.eye(n)))
        limits = (
            *(SearchLimit(_in_floats(each, n)) for each in corners.limits()),
            *search_limits_of(self.system),
        )
        labels = self.system.corners[0].labels() | {
            "reading": Reading(),
            "limits": (),
            "search_limits": limits,
        }
        systems = [
            system_of([_in_floats(each, n) for each in fields[0]], **labels) for fields in corners.each()
        ]
        return Family(systems, len(systems), {}) if len(systems) > 1 else systems[0]

    def candidate(self, proposed: Candidate) -> Candidate:
        """Turn a proof for the polynomial corners into one for the equations with their functions."""
        if proposed.P is not None:
            T = whitening(proposed.P)
            proposed = Candidate(PolynomialFunction.of(Polynomial.from_tensor(np.eye(len(T))), T))
        radius = proposed.claimed_radius(self.family)
        return Candidate(proposed.V, radius=radius, evidence=_Enclosed(self, proposed))

    def for_the_functions(
        self, certificates: Iterable[Proof], known: Any, solve: Solver | None
    ) -> Iterator[Proof]:
        """Turn certificates for the corners into ones for the system. Some of its limits may be `known`."""
        system, limits = self.system, self.family.search_limits
        for each in certificates:
            if (proofs := limit_proofs(each.V, limits, known, solve)) is not None:
                own, falls = len(proofs) - len(system.limits), list[Any](parts_of(each.witness))
                witness = EnclosedWitness(self.enclosures, falls, proofs[:own], proofs[own:])
                yield dataclasses.replace(each, system=system, witness=witness)


def _in_floats(exact: Any, n: int) -> Polynomial:
    values = np.array([int(each.p) / int(each.q) for each in exact.coeffs()])
    keys = keys_from_exponents(np.array(exact.monoms(), np.int64).reshape(-1, n))
    return Polynomial.of(n, keys, values)


@dataclass(frozen=True, eq=False)
class _Enclosed(Evidence):
    stand_in: StandIn
    proposed: Candidate

    def certificates(self, claimed: float, solve: Solver | None) -> Iterator[Proof]:
        family, V, draft = self.stand_in.family, self.proposed.V, self.proposed.evidence
        if isinstance(draft, Evidence):
            yield from self.stand_in.for_the_functions(
                draft.certificates(claimed, solve), getattr(draft, "limits", ()), solve
            )
        if solve and isinstance(V, PolynomialFunction):
            yield from self.stand_in.for_the_functions(
                polynomial_certificates(family, V, claimed, solve), (), solve
            )


class EnclosureProver(Prover):
    """Proves a V for equations with functions, by enclosing each function on the set of that V."""

    name = "enclosure"

    def takes(self, system: Subject, candidate: Candidate) -> bool:
        is_smooth = isinstance(system, System) and system.has_functions and not system.is_graph
        return is_smooth and isinstance(candidate.V, PolynomialFunction)

    def certificates(self, system: System, candidate: Candidate, solve: Solver) -> Iterator[Proof]:
        V, claimed = cast(PolynomialFunction, candidate.V), candidate.claimed_radius(system)
        try:
            functions, level = Functions(system), _level_of_first_rise(system, V, candidate.is_global)
            for share in _SHARES:
                if stand_in := _around(system, functions, smaller := at_level(V, share * level)):
                    cut = fitted(Candidate(smaller), stand_in.family.search_limits)
                    most = min(cut.claimed_radius(system), np.inf if candidate.is_global else claimed)
                    # Only the whole of this set is tried, since a smaller one has closer enclosures.
                    whole = polynomial_certificates(
                        stand_in.family, cast(PolynomialFunction, cut.V), most, solve, [1.0]
                    )
                    yield from stand_in.for_the_functions(whole, (), solve)
        except InputError as error:
            raise NoCandidate(str(error)) from None
        except np.linalg.LinAlgError:
            raise NoCandidate("the set V ≤ 1 is unbounded, or too flat for float64") from None


def _level_of_first_rise(system: System, V: PolynomialFunction, is_global: bool) -> float:
    """Return a level just below the least at which a sample shows that V does not fall, or else the last."""
    rays = sample_directions(system.n) @ V.T.T
    if not np.isfinite(reach := V.reach(rays)).all():
        raise np.linalg.LinAlgError
    lengths = np.geomspace(1e-3, _FARTHEST, 400) if is_global else np.geomspace(1e-2, 1, 200)
    last = np.inf if is_global else 1.0
    for length in lengths:
        x = rays * (length * reach)[:, None]
        rises = np.any(
            [~(np.sum(V.gradient(x) * each.rhs(x), axis=1) < 0) for each in system.corners], axis=0
        )
        if rises.any():
            return min(0.95 * float(V(x[rises]).min()), last)
    return min(float(V(x).min()), last) if is_global else last


def _around(system: System, functions: Functions, V: PolynomialFunction) -> StandIn | None:
    """Enclose the functions on the set of `V`, if that leaves every corner linearly stable."""
    fits = [
        each.fit(*ends)
        for each, ends in zip(functions.fitters, (_ROOM * functions.extents(V)).tolist(), strict=True)
    ]
    if not all(error < 1 for _, error in fits):
        return None
    stand_in = StandIn(system, [each for each, _ in fits])
    return stand_in if all(each.decay_rate > 0 for each in stand_in.family.corners) else None
