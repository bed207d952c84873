"""The prover for a polynomial ``V``: its decrease, the ball inside its set, and the ball around it."""

import itertools
from collections.abc import Iterator, Sequence

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.squares import Squares
from roaflow.core.check.proof import Proof
from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.core.parts.extent import nearest_boundary
from roaflow.ode.model.system import System
from roaflow.ode.prove.coordinates import Coordinates
from roaflow.ode.prove.polynomial_draft import MARGIN, PolynomialDraft, inner_ball
from roaflow.solvers.program import Solver
from roaflow.solvers.squares.program import SosProgram
from roaflow.solvers.squares.sizes import moment_count, require_memory

_LEVELS = (1.0, 0.998, 0.98, 0.9, 0.7, 0.4, 0.1, 0.01)
_CHEAP_MOMENTS = 2000


def polynomial_certificates(
    system: System, V: PolynomialFunction, claimed: float, solve: Solver, levels: Sequence[float] = ()
) -> Iterator[Proof]:
    """Yield unchecked certificates from ``V`` alone: for its whole set, and then for lower `levels`."""
    coordinates, polynomial = _round_coordinates(system, V)
    for level in levels or _LEVELS:
        function = PolynomialFunction.of(polynomial * (1 / level), coordinates.T)
        each = (_decrease(coordinates, field, function.polynomial, solve) for field in coordinates.fields)
        found = [pair for pair in itertools.takewhile(bool, each) if pair]
        estimate = min(claimed, nearest_boundary(function, system.energy))
        if len(found) == len(coordinates.fields) and (
            inner := inner_ball(coordinates, function, estimate, solve)
        ):
            certificate = PolynomialDraft(
                coordinates, function, *found[0], inner, None, found[1:]
            ).certificate(solve)
            yield from filter(None, [certificate])


def _round_coordinates(system: System, V: PolynomialFunction) -> tuple[Coordinates, Polynomial]:
    """Coordinates in which the set is near the unit ball, whatever the method's were, and ``V`` in them."""
    coordinates, polynomial = Coordinates(system, V.T, V.polynomial), V.polynomial
    for _ in range(3):  # the first samples of a thin set are poor
        change = coordinates.rounded(PolynomialFunction.of(polynomial, coordinates.T))
        polynomial = polynomial.in_coordinates(change)
        coordinates = Coordinates(system, coordinates.T @ change, polynomial)
    return coordinates, polynomial


def _decrease(
    coordinates: Coordinates, field: list[Polynomial], V: Polynomial, solve: Solver
) -> tuple[Squares, Squares] | None:
    """Return ``s`` and the Gram blocks with the most margin, for the least degree of ``s`` or the next."""
    rate = V.along(field)
    least = (max(rate.degree, V.degree + 2) + 1) // 2
    require_memory(coordinates.labels, least, "proving this V")
    for half in (least, least + 1):
        if half > least and moment_count(coordinates.labels, half) > _CHEAP_MOMENTS:
            break
        program = SosProgram(coordinates.labels, MARGIN)
        slack = program.scalar()
        condition = program.require_sos(-rate - slack * program.unit(1, half), 1, half, where=1 - V)
        program.require_sos(1 - slack, 0, 0)
        solution = program.maximize(slack, solve)
        if solution and (squares := solution.squares(condition, spare=solution.number(slack), on_all=True)):
            return solution.multiplier(condition), squares
    return None
