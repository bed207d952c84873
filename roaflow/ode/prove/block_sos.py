"""The level step of the sum-of-squares prover, posed by moments, for Gram blocks of any size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.squares import Block, Squares
from roaflow.ode.check.witnesses.block_sos import BlockSosWitness
from roaflow.ode.model.system import QuadraticSystem
from roaflow.ode.prove.draft import Draft, Shape
from roaflow.ode.prove.gram import basis_scales
from roaflow.solvers.program import Solver
from roaflow.solvers.squares.expressions import AffinePolynomial
from roaflow.solvers.squares.program import SosProgram
from roaflow.solvers.squares.sizes import moment_count
from roaflow.support.arrays import Array

INTERIOR_POINT_ROWS = 1500  # past this, a first-order solver is quicker
_LARGEST_GAIN = 100.0


@dataclass(frozen=True, eq=False)
class BlockLevel:
    """As `SosLevel`, with the Gram matrix in `blocks`, each divided by the `basis_scales` of its basis."""

    shape: Shape
    gain: float
    s: Array
    blocks: Squares

    def towards_interior(self, gain: float) -> BlockLevel:
        """Lower the gain by mixing in the answer for gain 0, whose blocks are identities."""
        kept = gain / self.gain
        s = kept * self.s + (1 - kept) * np.diag(self.shape.rates) / 2
        blocks = [Block(basis, kept * gram + (1 - kept) * np.eye(len(gram))) for basis, gram in self.blocks]
        return BlockLevel(self.shape, gain, s, blocks)

    def draft(self) -> Draft:
        def witness(T: Array, gain: float) -> BlockSosWitness:
            inner = self.towards_interior(gain)
            scales = [basis_scales(basis, self.shape.rates) for basis, _ in inner.blocks]
            pairs = zip(inner.blocks, scales, strict=True)
            return BlockSosWitness(
                T, inner.s, [Block(basis, gram * np.outer(each, each)) for (basis, gram), each in pairs]
            )

        return Draft(self.shape, self.gain, witness)


def quartic_program(labels: Sequence[int], rates: Array) -> tuple[SosProgram, AffinePolynomial]:
    """A program for conditions of degree 4, and its unknown multiplier ``s``, both scaled by the `rates`."""
    program = SosProgram(labels, 0.0, partial(basis_scales, rates=rates))
    if moment_count(labels, 2) > INTERIOR_POINT_ROWS:
        program.prefer_first_order(accuracy=4e-4, max_iterations=600, dual_scale=10.0)
    return program, program.polynomial(2, 2)


def solve_block_level(
    system: QuadraticSystem, P: Array, labels: list[int], solve: Solver
) -> BlockLevel | None:
    """As `solve_sos_level`. A first-order solver's error is repaired by giving up as much level."""
    shape = Shape(system, P, labels)
    if shape.rates.min() <= 0:
        return None
    program, s = quartic_program(labels, shape.rates)
    gain, decay, V = (
        program.scalar(),
        *(Polynomial.from_tensor(np.diag(each)) for each in (shape.rates, np.ones(system.n))),
    )
    decrease = program.require_sos(
        decay - gain * Polynomial.from_tensor(shape.cubic) - s * (1 - V), 1, 2, scaled=True
    )
    program.require_sos(1 - gain * (1 / _LARGEST_GAIN), 0, 0)
    solution = program.maximize(gain, solve)
    if solution is None or solution.number(gain) <= 0:
        return None
    blocks = solution.fitted_blocks(decrease)
    least = min(float(np.linalg.eigvalsh(gram)[0]) for _, gram in blocks)
    level = BlockLevel(shape, solution.number(gain), solution.value(s).quadratic_form, blocks)
    return level.towards_interior(level.gain / (1 - min(least, 0.0)))
