"""Why no more was proved, and whether the user can mend that."""

import itertools
from collections.abc import Callable
from typing import cast

import numpy as np

from roaflow.arithmetic.expressions import quoted, trees_of
from roaflow.arithmetic.graph import Graph
from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.printing import describe_polynomial
from roaflow.arithmetic.slopes import ValueArithmetic
from roaflow.core.check.proof import Proof
from roaflow.core.model.boxed_function import BoxedFunction
from roaflow.core.parts.candidate import Candidate
from roaflow.core.parts.extent import sample_directions
from roaflow.ode.check.boxes.polynomial import is_small_enough
from roaflow.ode.model.family import Family
from roaflow.ode.model.lossless import stray_entries
from roaflow.ode.model.system import QuadraticSystem, System
from roaflow.ode.prove.boxes.prover import BoxEvidence, is_quick
from roaflow.ode.read.as_written import as_written
from roaflow.ode.simulate.losses import first_instability
from roaflow.ode.simulate.quick_look import all_return
from roaflow.ode.words.graph_theorem import names_in_words
from roaflow.solvers.geometry import whitening
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError

_FAR_BELOW = 4
_JUST_BEYOND = 1.1  # times the set


def describe_obstacles(
    system: System, missed_global: bool, is_stuck: bool, fails_alone: Callable[[System], bool]
) -> str:
    if missed_global and (noise := _describe_noise(system)):
        return noise
    if is_stuck and isinstance(system, Family) and not system.has_functions:
        return _describe_range_failure(system, fails_alone)
    return ""


def describe_room(subject: System, radius: float, candidate: Candidate | None) -> str:
    """Say what may prove more of equations with functions, if a quick simulation suggests far more."""
    if not (subject.has_functions and all_return(subject, _FAR_BELOW * radius)):
        return ""
    more = "the method 'boxes'" if is_quick(subject) else "a higher degree"
    if candidate and isinstance(candidate.evidence, BoxEvidence):
        degree = cast(BoxedFunction, candidate.V).degree
        more = f"a higher degree or more rounds, as in boxes:degree={degree + 2}:rounds=40,"
        if not is_small_enough(int(subject.dimension), degree + 2):
            more = f"more rounds, as in boxes:degree={degree}:rounds=40,"
    return (
        f"in a quick simulation, solutions from {_FAR_BELOW} times as far returned too; {more} may prove more"
    )


@np.errstate(all="ignore")
def describe_domain(proof: Proof[System]) -> str:
    """Name a function whose domain ends just beyond the proved set, if there is one."""
    if not proof.system.has_functions:
        return ""
    try:
        system = as_written(proof.system)
    except InputError:
        return ""
    rays = sample_directions(system.n) @ whitening(proof.V.quadratic_part).T
    rays = np.vstack([rays, sample_directions(system.n) @ getattr(proof.V, "T", np.eye(system.n)).T])
    states = system.equilibrium + np.vstack([0 * rays[0], _JUST_BEYOND * rays * proof.V.reach(rays)[:, None]])
    for graph in (each.graph for each in system.members):
        values = graph.values(list(states.T), ValueArithmetic(), {})
        for place in (each for each in values if graph.degrees[each] == 2):
            signs = np.sign(_room_in_domain(graph, place, values[graph.nodes[place][1]]))
            if np.any(signs * np.ravel(signs)[0] < 0):
                term = trees_of(
                    Graph(system.graph.variables, system.graph.nodes, (place,)), names_in_words(system)
                )[0]
                return f"the set is bounded by the domain of {quoted(term)}, which ends just beyond it"
    return ""


def _room_in_domain(graph: Graph, place: int, z: Array) -> Array:
    """Return what changes sign where the domain of a node ends, given its argument."""
    operation = graph.nodes[place][0]
    if operation == "^" and ((exponent := graph.nodes[graph.nodes[place][2]][1]) < 0 or exponent.q > 1):
        return z
    return {"log": z, "tan": np.cos(z), "asin": 1 - z * z, "acos": 1 - z * z}.get(operation, np.ones(1))


def _describe_noise(system: System) -> str:
    """Return the entry that keeps φ from being lossless, if it is so small that it may be noise."""
    for corner in system.corners:
        if isinstance(corner, QuadraticSystem) and corner.is_nearly_lossless and not corner.is_lossless:
            (i, j, k), *others = stray_entries(corner.S, corner.energy)
            form = np.zeros_like(corner.A)
            form[j, k] = corner.S[i, j, k] * (1 + (j != k))
            term = describe_polynomial(Polynomial.from_tensor(form), corner.states)
            more = f", and {len(others)} more like it" * bool(others)
            return (
                f"φ would be lossless but for the term {term} of {corner.states[i]}' (the entry "
                f"[{i}, {j}, {k}] of the quadratic part, counting from 0){more}; if that is noise, remove it"
            )
    return ""


def _describe_range_failure(family: Family, fails_alone: Callable[[System], bool]) -> str:
    """A split helps only if each value in the range can be proved by itself."""
    for one, other in itertools.combinations(family.corners, 2):
        differences = sum(one.parameters.get(name) != other.parameters.get(name) for name in family.ranges)
        if differences == 1 and first_instability(one.A, other.A - one.A, 0, 1) is not None:
            ends = " and ".join(map(family.describe_corner, (one, other)))
            return (
                f"no V can serve the whole range, as the model is linearly unstable somewhere between {ends}"
            )
    failure = "no one V was found that serves the whole range"
    if corner := next(filter(fails_alone, family.corners), None):
        return f"{failure}, nor one for {family.describe_corner(corner)} alone"
    name, whole = next(iter(family.ranges.items()))
    middle = (whole.low + whole.high) / 2 if whole.high < np.inf else 4 * whole.low
    low, _, high = str(whole).partition("..")
    return f"{failure}; split the range, as in {name}={low}..{middle:g} and {name}={middle:g}..{high}"
