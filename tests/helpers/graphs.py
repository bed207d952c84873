"""Small systems as graphs, and proofs by boxes that are built by hand."""

import numpy as np

from roaflow import Certificate, ForcedSystem, PolynomialFunction
from roaflow.arithmetic.expressions import Formulas
from roaflow.core.check.claims import Regional, Trapped
from roaflow.core.model.boxed_function import BoxedFunction
from roaflow.core.model.ranges import Range
from roaflow.core.read.parsing import parse
from roaflow.ode.check.boxes.cover import LEAF
from roaflow.ode.check.boxes.witness import BoxWitness
from roaflow.ode.read.as_written import graph_system, limit_of


def system_of(*rates, ranges=None, limit=None, **labels):
    """The states are x, y and z, and any range is called p."""
    states = tuple("xyz"[: len(rates)])
    trees = tuple(parse(each, states, ["p"]) for each in rates)
    system = graph_system(Formulas(states, trees), ranges and {"p": Range(*ranges)}, **labels)
    if limit is None:
        return system
    return system.replace(
        limits=[limit_of(system, "", *(parse(each, states) for each in limit.split("<=")), {})]
    )


def even_tree(generations, d=1, roots=1):
    """Halves every box so many times, across each axis in turn."""
    inner = b"".join(bytes([each % d]) * (roots << each) for each in range(generations))
    return inner + bytes([LEAF]) * (roots << generations)


def proof_by_hand(system, size=1.0, generations=8, inner=2.0**-5, is_trap=False, radius=0.99, peak=1.01):
    """For one state: V is (x/size)², in a box a quarter wider than its set."""
    V = BoxedFunction(PolynomialFunction([[2]], [1.25**2], [[1.25 * size]]))
    d = system.graph.variables
    fine, across = even_tree(8), even_tree(generations, d)
    trees = (fine, even_tree(0, roots=2), across, fine, *[fine] * len(system.limits))
    witness = BoxWitness(inner, np.array([[size]]), trees)
    if is_trap:
        claim = Trapped((0.0,), peak * size * inner**0.5, radius * size)
        return Certificate(ForcedSystem(system), V=V, claim=claim, witness=witness)
    return Certificate(system, V=V, claim=Regional(radius * size, peak * size), witness=witness)
