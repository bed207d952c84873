"""From the system that was read to the one that a radius can be proved for, or to why there is none."""

import math
from collections.abc import Sequence

import numpy as np

from roaflow.arithmetic.rationals import ZERO, binary, floats, rounded
from roaflow.ode.model.limits import Limit
from roaflow.ode.model.system import System
from roaflow.ode.prove.boxes.prover import MOST_SIDES
from roaflow.ode.prove.equilibria import stable_equilibria
from roaflow.ode.prove.search_limits import search_limits_of, with_search_limits
from roaflow.ode.read.exact.rounding import NEGLIGIBLE, change_of_rates
from roaflow.ode.read.exact.totals import has_zero_eigenvalue
from roaflow.ode.read.holding_totals import conserved_quadratics, nearly_conserved_totals, with_totals_held
from roaflow.solvers.squares.sizes import require_memory
from roaflow.support.arrays import Array
from roaflow.support.errors import TRY_LOCAL_TRAP, InputError, TooLargeError, UnstableSystemError
from roaflow.support.formatting import describe_point

_TRY_TRAP = "to prove that solutions stay bounded, use trap"
_MAX_LIMIT_TERMS = 2_000_000
_TOUCHING = 1e-13  # of a limit's own terms
_RESIDUAL = 1e-8  # of the linear terms at the equilibrium


def prepared(system: System) -> System:
    """Return the system with its conserved totals held. If that is unstable, the error says what to do."""
    system = with_totals_held(system)
    try:
        system.require_stable()
    except UnstableSystemError as error:
        if system.ranges:
            raise UnstableSystemError(f"{error}; {_which_trap(system)}") from None
        raise UnstableSystemError(_explained(system, str(error))) from None
    if system.is_graph:  # its check finds the equilibrium for itself
        for limit, about in zip(system.limits, search_limits_of(system), strict=True):
            _require_room(limit, -about.depth, _TOUCHING * np.abs(about.sides).sum(), system.model_states)
        return system
    for corner in system.corners:
        _require_digits(corner)
    for limit in system.limits:
        point = system.model_equilibrium - limit.start
        _require_room(
            limit, limit.polynomial(point), _TOUCHING * limit.polynomial.sizes(point), system.model_states
        )
        if (terms := math.comb(system.n + limit.polynomial.degree, system.n)) > _MAX_LIMIT_TERMS:
            raise TooLargeError(
                f"in other coordinates, the limit {limit.describe(system.model_states)} has {terms:,} terms, "
                f"and the most is {_MAX_LIMIT_TERMS:,}; give it a lower degree"
            )
    if system.residual > _RESIDUAL * np.linalg.norm(
        np.abs(system.corners[0].A) @ (np.abs(system.equilibrium) + 1)
    ):
        raise InputError(
            f"{system.label} has the residual {system.residual:.2g} at its equilibrium, which is more than "
            "rounding, so that point is no equilibrium"
        )
    return system


def _require_digits(system: System) -> None:
    """Refuse equations whose slow decay is a small difference of fast terms, and so is lost to rounding."""
    if not (derivation := system.derivation) or not has_zero_eigenvalue(system.A):
        return
    rows = derivation.local().rows
    lost = [
        [(exact := row.get((j,), ZERO)) - binary(rounded(exact)) for j in range(system.n)] for row in rows
    ]
    if (change := change_of_rates(system.A, np.array(list(map(floats, lost))))) > NEGLIGIBLE:
        raise InputError(
            f"in {system.label}, rounding the coefficients to float64 changes a rate of decay by "
            f"{change:.1g} of itself, as fast terms cancel in it; write the equations in states that part "
            "the slow motion from the fast"
        )


def _require_room(limit: Limit, excess: float, noise: float, names: Sequence[str]) -> None:
    if not excess < -noise:
        fault = "touches" if excess <= noise else "breaks"
        raise InputError(
            f"the equilibrium {fault} the limit {limit.describe(names)}, so no ball about it obeys that"
        )


def for_methods(system: System) -> System:
    """Make the limits guide the search alone, so that a method need prove nothing of them.

    With functions of the states, a method sees the limits themselves.
    """
    if system.is_graph or not system.limits:
        return system
    for degree in (each.polynomial.degree for each in system.limits if each.polynomial.degree > 2):
        require_memory([0] * system.n, (degree + 1) // 2, "proving this limit")
    return system if system.has_functions else with_search_limits(system)


def _which_trap(system: System) -> str:
    """Where no eigenvalue is clearly unstable, the terms of higher order may yet bring solutions back."""
    members = getattr(system, "members", [system])
    is_undecided = all(each.decay_rate >= -1e-12 * each.fastest_rate for each in members)
    return TRY_LOCAL_TRAP if is_undecided and system.n <= MOST_SIDES else _TRY_TRAP


def _explained(system: System, refusal: str) -> str:
    remarks = [refusal, *system.reading.notes]
    if has_zero_eigenvalue(system.A) and (totals := nearly_conserved_totals(system)):
        remarks.append(
            f"the total {totals[0]} is nearly conserved, but not exactly, so it cannot be held; "
            "if it should be, give its terms the same numbers in every equation, or remove a state"
        )
    elif has_zero_eigenvalue(system.A) and (quantities := conserved_quadratics(system)):
        remarks.append(
            f"the quantity {' and the quantity '.join(quantities[:3])} is conserved, "
            "so a perturbation that changes "
            "it cannot decay; only linear totals can be held, so rewrite the model without that constraint"
        )
    remarks.append(_which_trap(system))
    if not (points := stable_equilibria(system)):
        return "; ".join(remarks)
    remarks.append(f"a search found stable equilibria at {' and '.join(map(describe_point, points))}")
    if system.reading.source:
        place = "in the file" if system.reading.source == "equations" else "beside the arrays"
        remarks.append(
            "\n".join(
                [f"to use one, put its lines {place}:", *(guess_lines(system, each) for each in points)]
            )
        )
    return "; ".join(remarks)


def guess_lines(system: System, point: Array) -> str:
    """Say what to write in the model's file, for its radius to be measured from `point`."""
    if system.reading.source != "equations":
        return f"equilibrium = [{', '.join(f'{value:.10g}' for value in point)}]"
    return "\n".join(
        [
            "[equilibrium]",
            *(f"{name} = {value:.10g}" for name, value in zip(system.model_states, point, strict=True)),
        ]
    )
