"""Finds the witnesses that a proved set keeps within its fences."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from roaflow.checker.limits.inequalities import LimitProof, SquaredLimit, WeightedLimit
from roaflow.lmi.program import Solver
from roaflow.squares.blocks import scaled
from roaflow.squares.draft import MARGIN, ONE, limit_proof
from roaflow.squares.program import SosProgram
from roaflow.squares.sizes import require_memory
from roaflow.systems.fences import Fence
from roaflow.systems.geometry import whitening
from roaflow.systems.lyapunov import LyapunovFunction, PolynomialFunction
from roaflow.systems.polynomials import Polynomial


def limit_proofs(
    V: LyapunovFunction, fences: Sequence[Fence], known: Sequence[LimitProof | None], solve: Solver | None
) -> list[LimitProof] | None:
    """One for each fence, beside those that are `known` for this very ``V``. None unless all are found."""
    proofs = [proof or _proof(V, fence, solve) for fence, proof in itertools.zip_longest(fences, known)]
    return list(filter(None, proofs)) if all(proofs) else None


def _proof(V: LyapunovFunction, fence: Fence, solve: Solver | None) -> LimitProof | None:
    if V.P is not None and fence.polynomial.degree <= 2:
        level, weight = fence.quadratic_level(V.P)
        # The level is concave in the weight, so a far fence can do with less.
        return WeightedLimit(weight * min(1.0, 2 / level)) if level > 1 else None
    if solve is None:
        return None
    if isinstance(V, PolynomialFunction):
        return _squares(V.polynomial, fence, V.T, solve)
    proof = _squares(Polynomial.from_tensor(np.eye(len(T := whitening(V.quadratic_part)))), fence, T, solve)
    return proof and replace(proof, T=T)


def _squares(V: Polynomial, fence: Fence, T: np.ndarray, solve: Solver) -> SquaredLimit | None:
    """With a multiplier on the limit, if the degree of ``V`` allows; and else with one on ``V``."""
    g, half = fence.in_coordinates(T), (max(V.degree, fence.polynomial.degree) + 1) // 2
    require_memory([0] * V.n, half, "proving this limit")
    attempts = [(V - 1, g)] * (g.degree <= V.degree and fence.is_reachable) + [(-g, 1 - V)]
    for polynomial, region in attempts:
        program = SosProgram([0] * V.n, MARGIN)
        slack = program.scalar()
        condition = program.require_sos(polynomial - slack, 0, half, where=region)
        program.require_sos(0.5 - slack, 0, 0)
        solution = program.maximize(slack, solve)
        if solution and (squares := solution.squares(condition, spare=solution.number(slack))):
            multiplier = solution.multiplier(condition)
            if region is g:
                return limit_proof(fence, multiplier, squares)
            return SquaredLimit(multiplier, scaled(ONE, 1 / fence.depth), squares)
    return None
