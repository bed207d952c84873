"""Global stability by a polynomial ``V`` whose highest terms are a power of a form that φ conserves."""

from collections.abc import Iterator

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.squares import Block, Squares
from roaflow.core.check.claims import Global
from roaflow.core.check.proof import Proof
from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.core.parts.candidate import Candidate
from roaflow.core.parts.run import Run
from roaflow.ode.check.witnesses.corners import joined
from roaflow.ode.check.witnesses.polynomial_global import PolynomialGlobalWitness
from roaflow.ode.model.system import QuadraticSystem, System, quadratic_only
from roaflow.ode.prove.coordinates import Coordinates
from roaflow.ode.prove.drained import candidate_if_true, drained_candidate, drained_certificate
from roaflow.ode.prove.equilibria import equilibria_from, random_starts
from roaflow.ode.prove.hardness import hardest_corner
from roaflow.ode.prove.invariants import conserved_form
from roaflow.solvers.geometry import transform_quadratic, whitening
from roaflow.solvers.path.convex import positive_slack
from roaflow.solvers.program import Solver
from roaflow.solvers.squares.blocks import scaled
from roaflow.solvers.squares.expressions import AffinePolynomial
from roaflow.solvers.squares.program import SosProgram
from roaflow.solvers.squares.sizes import require_memory
from roaflow.support.arrays import Array
from roaflow.support.errors import NoCandidate

_NEWTON_STARTS = 40


def polynomial_global_candidate(
    system: System, degree: int, solve: Solver, run: Run | None = None
) -> Candidate | None:
    """A ``V`` of this even `degree` that is proved for every state, or None. It takes one SDP, or none.

    For a quadratic system the highest terms of ``dV/dt`` vanish, so that it can be a strict sum of squares.
    If a `run` is given that may follow the path, `solve` is needed only where that breaks.
    """
    if not system.is_quadratic:
        return drained_candidate(system, degree, solve)
    if (form := conserved_form(system)) is None:
        return None
    hardest = quadratic_only(hardest_corner(system))
    if equilibria_from(
        hardest, random_starts(hardest, _NEWTON_STARTS)
    ):  # which is far quicker to rule it out
        return None
    coordinates = Coordinates(system, _balanced(hardest, form))
    program = SosProgram(coordinates.labels, 0.0)
    power, weight = _power(form, coordinates.T, degree)
    certificate = _certificate(
        coordinates, program, program.polynomial(2, degree - 1) + power, form, weight, solve, run
    )
    return candidate_if_true(certificate)


def global_certificates(system: System, V: PolynomialFunction, solve: Solver) -> Iterator[Proof]:
    """An unchecked certificate from ``V`` alone, if its highest terms are a power of a conserved form."""
    if not system.is_quadratic:
        require_memory([0] * system.n, (V.degree + system.degree - 1) // 2, "proving this V")
        yield from filter(None, [drained_certificate(system, V.T, [V.polynomial], solve)])
    if not system.is_quadratic or V.degree % 2 or (form := conserved_form(system)) is None:
        return
    coordinates = Coordinates(system, V.T, V.polynomial)
    require_memory(coordinates.labels, V.degree // 2, "proving this V")
    power, weight = _power(form, V.T, V.degree)
    top = V.polynomial.part(V.degree, V.degree)
    share = top.on(power.keys) @ power.coefficients / (power.coefficients @ power.coefficients)
    if np.abs((top - power * share).coefficients).max(initial=0) > 1e-6 * np.abs(top.coefficients).max():
        raise NoCandidate("the highest terms of V are not a power of the form that φ conserves")
    weight *= share
    program, function = SosProgram(coordinates.labels, 0.0), AffinePolynomial.of(V.polynomial)
    yield from filter(None, [_certificate(coordinates, program, function, form, weight, solve)])


def _balanced(system: QuadraticSystem, form: Array) -> Array:
    """Coordinates in which the form is round, and the linear and quadratic terms are alike in size."""
    unit = whitening(form)
    A, S = unit.T @ form @ system.A @ unit, transform_quadratic(system.S, unit, unit.T @ form)
    return unit * np.linalg.norm(A) / np.linalg.norm(S) if S.any() else unit


def _power(form: Array, T: Array, degree: int) -> tuple[Polynomial, float]:
    """``weight · (xᵀ form x)^(degree / 2)`` in ``y``, and the weight that makes it of order one."""
    moved = T.T @ form @ T
    size = np.trace(moved) / len(T)
    return Polynomial.from_tensor(moved / size) ** (degree // 2), float(size ** -(degree // 2))


def _certificate(
    coordinates: Coordinates,
    program: SosProgram,
    V: AffinePolynomial,
    form: Array,
    weight: float,
    solve: Solver,
    run: Run | None = None,
) -> Proof | None:
    half, slack = V.constant.degree // 2, program.scalar()
    reserve = slack * program.unit(1, half)
    # The highest terms of each rate cancel, as the check will require.
    for each in (V, *(-V.along(field).part(0, 2 * half) for field in coordinates.fields)):
        program.require_sos(each - reserve, 1, half)
    if (found := _with_slack(program, V, slack, solve, run)) is None:
        return None
    polynomial, (positive, *decreases) = found
    pairs = zip(decreases, coordinates.times, strict=True)
    witness = joined(
        coordinates.system,
        [PolynomialGlobalWitness(form, weight, positive, scaled(each, 1 / time)) for each, time in pairs],
    )
    function = PolynomialFunction.of(polynomial, coordinates.T)
    return Proof(coordinates.system, function, claim=Global(), witness=witness)


def _with_slack(
    program: SosProgram, V: AffinePolynomial, slack: AffinePolynomial, solve: Solver, run: Run | None
) -> tuple[Polynomial, list[Squares]] | None:
    """``V``, and each condition's blocks with the slack given back."""
    if run and run.is_solver_open:
        run.count_solve()
        try:
            if (found := positive_slack(program, slack, run.count_path_step)) is None:
                return None
            unknowns, squares = found
            spare = unknowns[slack.unknowns[0]]
            return V.at(unknowns), [
                [Block(z, G + spare * np.eye(len(G))) for z, G in each] for each in squares
            ]
        except np.linalg.LinAlgError:
            run.tally["handovers"] += 1
    if (solution := program.maximize(slack, solve)) is None:
        return None
    blocks = [
        solution.squares(each, solution.number(slack), on_all=True) or [] for each in program.conditions
    ]
    return (solution.value(V), blocks) if all(blocks) else None
