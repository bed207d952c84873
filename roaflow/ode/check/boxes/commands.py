"""Finds the commands of a neural controller, whose rests are each given a coordinate of their own.

A command that saturates has a wide rest, and enters several equations. In ``dV/dt`` its parts nearly cancel,
which bounds on their sizes would lose.
"""

from typing import Any

import numpy as np

from roaflow.arithmetic.graph import Graph
from roaflow.arithmetic.layers import tanh_of
from roaflow.arithmetic.networks import NetworkOutput
from roaflow.arithmetic.series import TaylorArithmetic
from roaflow.arithmetic.taylor import Taylor

MAX_COMMANDS = 3


def commands_in(graph: Graph) -> tuple[int, ...]:
    """Return the places of the last networks, or functions of them, that two or more outputs need."""
    sources: list[set[int]] = []  # for each node, those of that kind on which it depends
    for place, (operation, *_) in enumerate(graph.nodes):
        sources.append(set().union(*(sources[each] for each in graph.operands(place))))
        is_a_network = isinstance(operation, NetworkOutput) and graph.degrees[place] > 0
        if is_a_network or (sources[place] and operation not in ("+", "-", "*")):
            sources[place].add(place)
    needs = [sources[each] for each in graph.outputs]
    shared = {place for place in set().union(*needs) if sum(place in each for each in needs) > 1}
    earlier = set().union(*(sources[place] - {place} for place in shared))
    return tuple(sorted(shared - earlier))[:MAX_COMMANDS]


class CommandArithmetic(TaylorArithmetic):
    """A controller's last tanh may be typed outside its network, and is as steep as if it were inside."""

    def function(self, name: str, argument: Taylor, exponent: Any = None) -> Taylor:
        return tanh_of(argument) if name == "tanh" else super().function(name, argument, exponent)


def with_named_rest(model: Taylor, axis: int) -> Taylor:
    """Write the rest as a multiple of a coordinate that nothing else has, which is then between -1 and 1."""
    term, none = np.outer(np.eye(model.d + 1)[1 + axis], model.rest), np.zeros(1)
    return Taylor(model.d, model.terms, none) + Taylor(model.d, term, none)
