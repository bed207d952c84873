"""A system that is kept as it was written behaves as any other does."""

import numpy as np
import pytest

from helpers.graphs import system_of
from roaflow import InputError, PolynomialFunction, UnstableSystemError
from roaflow.core.model.boxed_function import BoxedFunction
from roaflow.ode.model.graph_system import GraphLimit

SHIFTED = system_of("1 - x + y^2", "sin(x - 1) - 3*y", equilibrium=[1.0, 0.0])


def test_its_values_and_slopes_are_at_perturbations_and_come_in_rows():
    x = np.array([[0.5, 2.0], [0.0, -1.0], [1.0, 0.0]])
    assert SHIFTED.rhs(x) == pytest.approx(np.array([[3.5, np.sin(0.5) - 6], [1, 3], [-1, np.sin(1)]]))
    assert SHIFTED.phi(x[0]) == pytest.approx([4, np.sin(0.5) - 0.5])
    assert SHIFTED.jacobian(x) == pytest.approx(np.array([[[-1, 2 * b], [np.cos(a), -3]] for a, b in x]))
    assert SHIFTED.about(x[0]).equilibrium.tolist() == [1.5, 2]


def test_the_size_of_an_equation_counts_each_term_and_what_rounding_the_state_moves_it_by():
    assert SHIFTED.term_sizes(np.array([1.0, 2.0]))[0] == 1 + 2 + (2 * 2 + 2 * 2)


def test_a_range_survives_a_change_and_has_a_member_at_each_end():
    ranged = system_of("-p*x", ranges=(0.5, 3), name="ranged").replace(energy=[[2.0]])
    assert [(each.A[0, 0], each.name, ranged.describe_corner(each)) for each in ranged.members] == [
        (-3, "ranged", "p=3"),
        (-0.5, "ranged", "p=0.5"),
    ]
    with pytest.raises(InputError, match="needs one value of each parameter"):
        ranged.rhs([1.0])
    with pytest.raises(UnstableSystemError, match="p=-1"):
        system_of("-p*x", ranges=(-1, 3)).require_stable()
    with pytest.raises(InputError, match="p = 0"):
        system_of("-x/p", ranges=(0, 3)).require_stable()


def test_a_limit_is_spelled_in_the_states_that_were_kept():
    (limit,) = system_of("-x", limit="exp(x) <= 2").limits
    assert limit.describe(["a"]) == "exp(a) ≤ 2"
    assert GraphLimit(limit.graph, "top", kept=(1,)).describe(["a", "b"]) == "exp(b) ≤ 2 (top)"


def test_a_boxed_V_is_infinite_at_just_those_rows_that_lie_outside_its_box():
    V = BoxedFunction(PolynomialFunction([[2]], [0.25]))
    assert V(np.array([[1.0], [1.5]])).tolist() == [0.25, np.inf]
    assert (V.contains([1]), V.contains([1.5])) == (True, False)
    assert (V.gradient([1.0]).tolist(), V.exactly([1]), V.to_dict()["boxed"]) == ([0.5], (0.25, [0.5]), True)
