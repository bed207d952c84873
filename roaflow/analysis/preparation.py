"""From the system that was read to the one that a radius can be proved for, or to why there is none."""

import math
from functools import singledispatch
from typing import Any

from roaflow.dynamics.equilibria import stable_equilibria
from roaflow.support.errors import UnstableSystemError
from roaflow.support.formatting import describe_point
from roaflow.systems.family import Family
from roaflow.systems.fences import fenced
from roaflow.systems.subject import Subject
from roaflow.systems.system import Array, System
from roaflow.systems.totals import conserved_quadratics, has_zero_eigenvalue, on_leaf

_TRY_TRAP = "to prove that solutions stay bounded, use trap"


@singledispatch
def prepared(subject: Subject) -> Any:
    """The subject that a radius can be proved for. Raises `UnstableSystemError` if there is none."""
    subject.require_stable()
    return subject


@prepared.register
def _(system: System) -> System:
    """The system with its conserved totals held. If that is unstable, the error says what to do."""
    system = on_leaf(system)
    try:
        system.require_stable()
    except UnstableSystemError as error:
        if isinstance(system, Family):
            raise UnstableSystemError(f"{error}; {_TRY_TRAP}") from None
        raise UnstableSystemError(_explained(system, str(error))) from None
    for limit in system.limits:
        limit.require_room_at(system.model_equilibrium, system.model_states)
    return system


def for_methods(subject: Any) -> Any:
    """Limits become fences, so that a method need know nothing of them. With functions, it must."""
    return fenced(subject) if subject.limits and subject.degree < math.inf else subject


def _explained(system: System, refusal: str) -> str:
    remarks = [refusal, *system.reading.notes]
    if has_zero_eigenvalue(system.A) and (quantities := conserved_quadratics(system)):
        remarks.append(
            f"the quantity {' and the quantity '.join(quantities[:3])} is conserved, "
            "so a perturbation that changes "
            "it cannot decay; only linear totals can be held, so rewrite the model without that constraint"
        )
    remarks += [_TRY_TRAP] * (system.degree < math.inf)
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
    """What to write in the model's file, for its radius to be measured from `point`."""
    if system.reading.source != "equations":
        return f"equilibrium = [{', '.join(f'{value:.10g}' for value in point)}]"
    return "\n".join(
        [
            "[equilibrium]",
            *(f"{name} = {value:.10g}" for name, value in zip(system.model_states, point, strict=True)),
        ]
    )
