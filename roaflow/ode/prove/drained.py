"""Global stability of a system of degree 3 or more, whose highest terms drain ``V``."""

import contextlib
from collections.abc import Sequence

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial, monomials
from roaflow.arithmetic.squares import Block
from roaflow.core.check.claims import Global
from roaflow.core.check.proof import Proof
from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.core.parts.candidate import Candidate
from roaflow.ode.check.algebra import Frame
from roaflow.ode.check.witnesses.corners import joined
from roaflow.ode.check.witnesses.drained import DrainedWitness
from roaflow.ode.model.system import System
from roaflow.ode.prove.balancing import polynomial_units
from roaflow.ode.prove.equilibria import equilibria_from, random_starts
from roaflow.ode.prove.hardness import hardest_corner
from roaflow.ode.read.cutting_down import checked_as_typed
from roaflow.solvers.program import Solver
from roaflow.solvers.squares.blocks import sum_of_squares
from roaflow.solvers.squares.program import SosProgram
from roaflow.solvers.squares.reduction import exact_mixture, reduced
from roaflow.support.arrays import Array
from roaflow.support.errors import ProofError

_NEWTON_STARTS = 40


def drained_candidate(system: System, degree: int, solve: Solver) -> Candidate | None:
    """A ``V`` of up to this `degree` that is proved for every state, or None. It takes one SDP, or none."""
    hardest = hardest_corner(system)
    if equilibria_from(hardest, random_starts(hardest, _NEWTON_STARTS)):
        return None
    terms = [Polynomial.of(system.n, key, 1.0) for key in monomials(system.n, 2, degree)]
    return candidate_if_true(
        drained_certificate(system, np.diag(polynomial_units(hardest.field)), terms, solve)
    )


def candidate_if_true(proof: Proof | None) -> Candidate | None:
    """Return the global claim of a proof that passes its check, and otherwise None."""
    with contextlib.suppress(ProofError):
        if proof:
            return Candidate(checked_as_typed(proof)[0].V, is_global=True, evidence=proof)
    return None


def drained_certificate(system: System, T: Array, terms: Sequence[Polynomial], solve: Solver) -> Proof | None:
    """An unchecked one, for a mixture of these `terms` in ``y``, where ``x = T y``."""
    frame, n = Frame(T), system.n
    images = [[frame.exact(each) for each in terms]]
    for corner in system.corners:
        velocity = frame.in_frame(frame.of_x(corner.field))
        images.append([-sum(V.derivative(i) * velocity[i] for i in range(n)) for V in images[0]])
    if (reduction := reduced(images, n, lowest=1)) is None:
        return None
    program = SosProgram([0] * n, 0.0)
    (places, polynomials), slack = reduction.unknowns(program), program.scalar()
    sizes = [np.abs(values).max(initial=1e-300) for _, values in reduction.terms]
    conditions = [
        program.require_sos_on(each * (1 / size) - slack * sum_of_squares([basis], n), basis)
        for each, size, basis in zip(polynomials, sizes, reduction.bases, strict=True)
    ]
    first = reduction.bases[0]  # V is bounded, or any slack could be scaled up
    program.require_sos_on(sum_of_squares([first], n) - polynomials[0] * (1 / sizes[0]), first)
    if (solution := program.maximize(slack, solve)) is None:
        return None
    found = [solution.squares(each, solution.number(slack), on_all=True) or [] for each in conditions]
    if not all(found):
        return None
    weights, factor = exact_mixture(reduction.columns, solution.at(places))
    if len(terms) == 1:  # a V that was given stays as it is
        weights, factor = np.ones(1), factor / weights[0]
    positive, *decreases = (
        [Block(basis, gram * size * factor) for basis, gram in each]
        for each, size in zip(found, sizes, strict=True)
    )
    V = PolynomialFunction.of(Polynomial.combination(weights, terms), T)
    witness = joined(system, [DrainedWitness(positive, each) for each in decreases])
    return Proof(system, V, claim=Global(), witness=witness)
