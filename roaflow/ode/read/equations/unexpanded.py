"""Finds the equilibrium of equations that cannot be multiplied out, and builds their system."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from flint import arb

from roaflow.arithmetic.expressions import Formulas, quoted, trees_of
from roaflow.arithmetic.graph import Graph
from roaflow.arithmetic.networks import NetworkOutput
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.arithmetic.rationals import floats
from roaflow.arithmetic.series import BITS, BallArithmetic
from roaflow.arithmetic.slopes import Sloped
from roaflow.core.model.ranges import Range
from roaflow.core.read.terms import Point
from roaflow.ode.check.boxes.equilibrium import linearised, true_equilibrium
from roaflow.ode.model.forced import ForcedSystem, NoEquilibrium
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.ode.read.as_written import graph_system
from roaflow.ode.read.equations.newton import root_near_origin
from roaflow.support.errors import TRY_LOCAL_TRAP, InputError, ProofError

TRY_TRAP = "to bound the effect of a forcing that is a range, use trap, or trap --local"

_STEPS = 8  # in high precision, each of which doubles the digits
_NEAR = 2.0**-46  # of a state's size, within which a kink counts as being at the equilibrium


def graph_about_equilibrium(formulas: Formulas, guess: Point | None, **labels: Any) -> GraphSystem:
    """Return the system about the equilibrium that Newton's method finds from the `guess`, or from 0."""
    start = graph_at_guess(formulas, guess, **labels)
    if (move := root_near_origin(start, np.zeros(start.n), np.zeros((0, start.n)))) is None:
        place = "the origin" if guess is None else "the guess"
        error = NoEquilibrium(
            f"Newton's method found no equilibrium from {place}; give a closer equilibrium guess, "
            "or use trap, which needs none"
        )
        error.given = ForcedSystem(start)
        raise error
    point = _refined(start.rates, start.equilibrium + move, float(np.abs([start.equilibrium, move]).max()))
    _require_smooth(start.graph, point, formulas.states)
    return graph_system(formulas, equilibrium=point, **labels)


def graph_at_guess(
    formulas: Formulas, guess: Point | None, ranges: Mapping[str, Range] | None = None, **labels: Any
) -> GraphSystem:
    try:
        return graph_system(formulas, ranges, equilibrium=guess and floats(guess), **labels)
    except InputError as error:
        advice = "; under [equilibrium], give a state at which they are" * ("not defined" in str(error))
        raise type(error)(f"{error}{advice}") from None


def _refined(graph: Graph, point: np.ndarray, size: float) -> np.ndarray:
    """Return the nearest floats to the root, unless it is a repeated one, or lies on a kink."""
    with ball_arithmetic(BITS):
        x = list(map(arb, point.tolist()))
        for _ in range(_STEPS):
            value, jacobian = linearised(lambda each: graph(each, BallArithmetic()), x)
            step = jacobian.mid().solve(value.mid(), nonstop=True)
            x = [(each - move).mid() for each, move in zip(x, step.entries(), strict=True)]
        refined = np.array(list(map(float, x)))
    if not np.isfinite(refined).all():
        return point
    return np.where(np.abs(refined) > 1e-40 * (size or 1.0), refined, 0.0)


def _require_smooth(graph: Graph, point: np.ndarray, states: Sequence[str]) -> None:
    with ball_arithmetic(BITS):
        near = [Sloped(arb(each, _NEAR * abs(each)), np.array([arb(1)])) for each in point.tolist()]
        values = graph.values(near, BallArithmetic(), {})
        for place, each in values.items():
            operation, operands = graph.nodes[place][0], [values[one].value for one in graph.operands(place)]
            has_kink = operation in ("abs", "max", "min") and (operands[0] - sum(operands[1:])).contains(0)
            if isinstance(operation, NetworkOutput):
                has_kink = any(
                    slope.rad() > 1e-6 * abs(slope.mid()) + 1e-12
                    for slope in map(arb, np.ravel(each.slope).tolist())
                )
            if graph.degrees[place] and (
                has_kink or not (each.value + sum(np.ravel(each.slope))).is_finite()
            ):
                term = trees_of(Graph(graph.variables, graph.nodes, (place,)), states)[0]
                raise InputError(
                    f"the term {quoted(term)} is not smooth at the equilibrium; {TRY_LOCAL_TRAP}"
                )


def require_still(system: GraphSystem) -> None:
    """Refuse ranges that move the equilibrium, as no ball about one point then returns to it."""
    try:
        true_equilibrium(system)
    except ProofError:
        names, rates = (
            " and ".join(system.ranges or ()),
            (each.rhs(np.zeros(system.n)) for each in system.members),
        )
        sizes = system.members[0].term_sizes(np.zeros(system.n))
        moves = any(np.any(np.abs(each) > 1e-10 * sizes) for each in rates)
        cause = (
            "the equilibrium moves with it" if moves else "the equilibrium is not shown to stay where it is"
        )
        raise InputError(f"{names} cannot be a range, as {cause}; {TRY_TRAP}") from None
