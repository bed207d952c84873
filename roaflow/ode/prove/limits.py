"""Finds the witnesses that a proved set keeps within its limits."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.core.check.proof import Proof
from roaflow.core.model.lyapunov import LyapunovFunction, PolynomialFunction
from roaflow.core.model.subject import Subject
from roaflow.core.parts.candidate import Candidate, Refutation
from roaflow.core.parts.fitting import fitted
from roaflow.core.parts.interfaces import Prover
from roaflow.ode.check.limits.inequalities import LimitProof, SquaredLimit, WeightedLimit
from roaflow.ode.check.limits.witnesses import LimitsWitness
from roaflow.ode.model.system import System, finite_only
from roaflow.ode.prove.polynomial_draft import MARGIN, ONE, limit_proof
from roaflow.ode.prove.search_limits import SearchLimit, with_search_limits
from roaflow.solvers.geometry import whitening
from roaflow.solvers.program import Solver
from roaflow.solvers.squares.blocks import scaled
from roaflow.solvers.squares.program import SosProgram
from roaflow.solvers.squares.sizes import require_memory
from roaflow.support.errors import NoCandidate

_SHARES = (1.0, 0.995, 0.9, 0.6, 0.2)  # of the level at which a set seems to fit its limits


@dataclass(frozen=True)
class LimitsProver(Prover):
    """Has another prover prove the set without its limits, and then proves that it keeps within them."""

    name = "limits"
    _inner: Prover | None = None

    def among(self, provers: Sequence[Prover]) -> Iterator[Prover]:
        for each in (each for each in provers if not isinstance(each, LimitsProver)):
            object.__setattr__(adapter := LimitsProver(each), "name", each.name)
            yield adapter

    def takes(self, system: Subject, candidate: Candidate) -> bool:
        if not (self._inner and system.hides_limits):
            return False
        return self._inner.takes(with_search_limits(finite_only(system, "a limit")), candidate)

    def certificates(self, system: System, candidate: Candidate, solve: Solver) -> Iterator[Proof]:
        """If the limits cannot be proved, cut the set further."""
        bare, inner = with_search_limits(system), cast(Prover, self._inner)
        for share in _SHARES:
            cut = candidate if share == 1 else fitted(Candidate(candidate.V), bare.search_limits, share)
            for offer in inner.certificates(bare, cut, solve) if inner.takes(bare, cut) else ():
                if not (proofs := _proofs_for(offer, cut, bare, solve)):
                    break
                yield replace(offer, system=system, witness=LimitsWitness(offer.witness, proofs))
            else:
                return
        raise NoCandidate("no witness was found for the limits")

    def refutation(self, system: System, candidate: Candidate) -> Refutation | None:
        return cast(Prover, self._inner).refutation(with_search_limits(system), candidate)

    def obstacle(self, system: System, candidate: Candidate) -> str:
        return cast(Prover, self._inner).obstacle(with_search_limits(system), candidate)


def _proofs_for(offer: Proof, cut: Candidate, bare: System, solve: Solver) -> list[LimitProof] | None:
    is_its_own = isinstance(cut.V, PolynomialFunction) and cut.V.to_dict() == offer.V.to_dict()
    known = getattr(cut.evidence, "limits", ()) if is_its_own else ()
    return limit_proofs(offer.V, bare.search_limits, known, solve)


def limit_proofs(
    V: LyapunovFunction,
    limits: Sequence[SearchLimit],
    known: Sequence[LimitProof | None],
    solve: Solver | None,
) -> list[LimitProof] | None:
    """Return one for each limit, beside those `known` for this very ``V``; or None unless all are found."""
    proofs = [proof or _proof(V, limit, solve) for limit, proof in itertools.zip_longest(limits, known)]
    return list(filter(None, proofs)) if all(proofs) else None


def _proof(V: LyapunovFunction, limit: SearchLimit, solve: Solver | None) -> LimitProof | None:
    if V.P is not None and limit.polynomial.degree <= 2:
        level, weight = limit.quadratic_level(V.P)
        # The level is concave in the weight, so a far limit can do with less.
        return WeightedLimit(weight * min(1.0, 2 / level)) if level > 1 else None
    if solve is None:
        return None
    if isinstance(V, PolynomialFunction):
        return _squares(V.polynomial, limit, V.T, solve)
    proof = _squares(Polynomial.from_tensor(np.eye(len(T := whitening(V.quadratic_part)))), limit, T, solve)
    return proof and replace(proof, T=T)


def _squares(V: Polynomial, limit: SearchLimit, T: np.ndarray, solve: Solver) -> SquaredLimit | None:
    """Try a multiplier on the limit, if the degree of ``V`` allows; and else one on ``V``."""
    g, half = limit.in_coordinates(T), (max(V.degree, limit.polynomial.degree) + 1) // 2
    require_memory([0] * V.n, half, "proving this limit")
    attempts = [(V - 1, g)] * (g.degree <= V.degree and limit.is_reachable) + [(-g, 1 - V)]
    for polynomial, region in attempts:
        program = SosProgram([0] * V.n, MARGIN)
        slack = program.scalar()
        condition = program.require_sos(polynomial - slack, 0, half, where=region)
        program.require_sos(0.5 - slack, 0, 0)
        solution = program.maximize(slack, solve)
        if solution and (squares := solution.squares(condition, spare=solution.number(slack))):
            multiplier = solution.multiplier(condition)
            if region is g:
                return limit_proof(limit, multiplier, squares)
            return SquaredLimit(multiplier, scaled(ONE, 1 / limit.depth), squares)
    return None
