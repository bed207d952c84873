"""Every built-in part passes the checks that plugin authors use, and broken parts fail them."""

import numpy as np
import pytest

import roaflow
from helpers.common import TooTight
from roaflow import testing
from roaflow.core.parts.registry import registry
from roaflow.lmi import Backend, Solution
from roaflow_qc import TermWise

# The steps of the printed search are absolute, so it finds nothing for most systems in so few SDPs.
BUILT_IN = [key for key in registry().entries if key not in [("backend", "mosek"), ("search", "printed")]]


@pytest.mark.parametrize(("kind", "name"), BUILT_IN)
def test_built_in_parts_conform(kind, name):
    # Those that run whole searches have tests of their own, and `roaflow check` tries more.
    few = {"method": 3, "search": 3, "prover": 5, "model": 4, "simulator": 3}
    testing.check(roaflow.lookup(kind, name), examples=few.get(kind, 30))


@pytest.mark.parametrize("model", ["wkh", "couette9"])
def test_every_family_holds_for_the_flow_models_with_random_parameters(model):
    class Everything(roaflow.QuadraticConstraint):
        def bounds(self, system):
            families = [roaflow.lookup("constraint", name) for name in registry().names("constraint")]
            families = [each for each in families if each.name != "printed-wkh"]  # which refuses most
            return [bound for family in families for bound in family.bounds(system)]

    testing.check_constraint(Everything(), systems=testing.model_systems(model), examples=40)


def test_term_wise_bounds_of_wkh_include_the_papers_eight():
    system = roaflow.load("wkh")
    random = np.random.default_rng(0)
    x1, x2, x3, x4 = x = random.normal(size=4)
    q1, q2, q3, _ = axes = random.uniform(1, 2, 4)
    f1, f2, f3, f4 = system.phi(x)
    papers = [
        q3 * x3**2 - f2**2,
        q3 * (x1 - x2) ** 2 - f3**2,
        q2 * x1**2 - f4**2,
        q1 * x2**2 - f4**2,
        q3 * (x1**2 + (x1 - x2) ** 2 + x2**2) - f3**2,
        q3 * (x2 + x1) ** 2 / 2 + q2 * (x4 - x1) ** 2 / 2 - f1 * f4,
        q3 * (x2 - x1) ** 2 / 2 - f2 * f4,
        q1 * (x3 - x2) ** 2 / 2 + q2 * (x3 + x1) ** 2 / 2 - f3 * f4,
    ]
    ours = np.array([bound.value(system, x, np.diag(axes)) for bound in TermWise().bounds(system)])
    assert [np.isclose(ours, value, rtol=1e-12).any() for value in papers] == [True] * 8


def test_term_wise_keeps_few_bounds_unless_asked_for_more():
    system = roaflow.load("couette9")
    assert len(TermWise().bounds(system)) == 9
    everything = TermWise(max_terms=1000, per_state=1000)
    assert len(everything.bounds(system)) == 81
    testing.check_constraint(everything, systems=testing.model_systems("couette9"), examples=10)


def test_lossless_is_left_out_where_it_does_not_hold():
    system = roaflow.load("wkh")
    assert (
        roaflow.lookup("constraint", "lossless").bounds(system.replace(energy=np.diag([1, 1, 1, 1.001])))
        == []
    )


@pytest.mark.parametrize("shrink", [0.5, 0.999])
def test_a_false_bound_is_caught_with_a_shrunk_counterexample(shrink):
    with pytest.raises(
        testing.ConformanceError, match=r"not at least 0\n  system = QuadraticSystem\(A=\[\[-[\d.]+\]\],"
    ):
        testing.check_constraint(TooTight(shrink))


def test_a_false_equality_and_an_empty_family_are_caught():
    class AlwaysLossless(roaflow.QuadraticConstraint):
        def bounds(self, system):
            return [roaflow.Bound(np.kron([[0, 1], [1, 0]], np.eye(system.n)), equality=True)]

    class Empty(roaflow.QuadraticConstraint):
        def bounds(self, system):
            return []

    with pytest.raises(testing.ConformanceError, match="not 0"):
        testing.check_constraint(AlwaysLossless())
    with pytest.raises(testing.ConformanceError, match="no bound"):
        testing.check_constraint(Empty(), examples=5)


class Loose(roaflow.SetContainment):
    holds = "ellipsoid"

    def tie(self, program, coupling):
        program.require_psd(coupling.P - 0.9 * np.linalg.inv(coupling.ellipsoid))
        return [link.multiplier * coupling.ellipsoid for link in coupling.links]


class Idle(roaflow.SearchStrategy):
    moves = "ellipsoid"

    def search(self, problem):
        pass


class Boastful(roaflow.Method):
    def propose(self, system, run):
        found = roaflow.lookup("method", "tensor").propose(system, run)
        return roaflow.Candidate(found.P / 100, found.is_global)


class Restless(roaflow.Model):
    def build(self, parameters):
        return roaflow.QuadraticSystem([[-1 - np.random.default_rng().random()]], [[[1]]])


class Zero(Backend):
    def solve(self, program):
        return Solution(np.zeros(program.size), [np.zeros(each.shape) for each in program.constraints])


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (Loose(), "leaves the bound's ellipsoid"),
        (Idle(), "found nothing"),
        (Boastful(), "refuted"),
        (Restless(), "two builds"),
        (Zero(), "not the largest eigenvalue"),
    ],
)
def test_a_broken_part_of_each_kind_is_caught(part, cause):
    with pytest.raises(testing.ConformanceError, match=cause):
        testing.check(part)
