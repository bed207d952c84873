"""Compositions, budgets, backends and failures."""

import numpy as np
import pytest

import roaflow
from roaflow.lmi import Backend, Solution, SProcedure

WKH = roaflow.load("wkh", Re=10)
SEARCHES = {
    "radius": "fixed-ellipsoid",
    "shape-iteration": "fixed-ellipsoid",
    "algorithm-b": "fixed-ellipsoid",
    "directional": "axis-aligned",
    "convex-concave": "free-ellipsoid",
    "dual-gradient": "axis-aligned",
}


def composed(search):
    return roaflow.QCMethod(["lossless", "cauchy-schwarz"], SEARCHES[search.partition(":")[0]], search)


@pytest.mark.parametrize("search", SEARCHES)
def test_a_search_obeys_its_budget_and_returns_its_best(search):
    result = roaflow.certify(WKH, composed(search), max_solves=9)
    solves, _, radii = zip(*result.history, strict=True)
    assert (result.status, result.sdp_solves, solves[-1]) == ("verified", 9, 9)
    assert "budget of 9 SDPs" in result.message
    assert list(solves) == sorted(solves)
    assert list(radii) == sorted(radii)
    assert result.radius == pytest.approx(radii[-1], rel=1e-3)


@pytest.mark.parametrize("method", ["toso", "tensor"])
def test_a_budget_of_seconds_ends_a_method(method, monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr(roaflow.Run, "seconds", property(lambda _: next(ticks)))
    result = roaflow.certify(WKH, method, max_seconds=10)
    assert (result.status, result.message) == ("verified", "stopped at the budget of 10 seconds")
    assert result.sdp_solves <= 10


def test_ctrl_c_proves_the_best_so_far(tensor_result):
    calls = []

    def interrupt(text, fraction):
        calls.append(text)
        if len(calls) == 5:
            raise KeyboardInterrupt

    result = roaflow.certify(WKH, "tensor", progress=interrupt)
    assert (result.status, result.interrupted) == ("verified", True)
    assert result.radius < tensor_result.radius


@pytest.mark.parametrize("search", ["dual-gradient", "directional:order=1", "directional:start=paper"])
def test_the_searches_on_caps_meet_near_the_optimum_of_theorem_1(search):
    assert roaflow.certify(WKH, composed(search), max_solves=100).radius == pytest.approx(
        0.02791, rel=0.1 if "paper" in search else 0.03
    )


def test_the_dual_gradient_matches_finite_differences():
    bounds = [
        each
        for name in ("lossless", "cauchy-schwarz")
        for each in roaflow.lookup("constraint", name).bounds(WKH)
    ]
    run = roaflow.Run(WKH, roaflow.lookup("backend", "cvxopt"))
    problem = SProcedure(WKH, bounds, roaflow.lookup("containment", "free-ellipsoid"), run)
    caps = problem.solve_ellipsoid(0.01 * np.eye(4)).multipliers
    gradient = [problem.solve_caps(caps) for _ in range(2)][-1].gradient
    for k in np.flatnonzero(np.abs(gradient) > 0.01):
        up, down = (problem.solve_caps(caps * np.exp(sign * 0.01 * np.eye(4)[k])).radius for sign in (1, -1))
        assert gradient[k] == pytest.approx(-2 * np.log(up / down) / 0.02, rel=0.05)
    assert np.abs(gradient).max() > 0.01


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        (
            "lossless/fixed-ellipsoid/directional",
            "'directional' does not fit the containment 'fixed-ellipsoid'",
        ),
        ("lossless/free-ellipsoid/radius", "'radius' does not fit the containment 'free-ellipsoid'"),
        ("lossles/free-ellipsoid/directional", "Did you mean 'lossless'"),
        ("lossless/radius", "a\\+b/containment/search"),
        ("lossless/axis-aligned/directional:order=x", "order takes a value"),
        ("lossless/axis-aligned/directional:start=here", "'ellipsoid' or 'paper'"),
        ("tensor:iteration=3", "Did you mean 'iterations'"),
        ("kalur", "Did you mean 'kalur-"),
        (7, "expected the name of a method"),
    ],
)
def test_a_bad_method_is_refused_by_name(method, cause):
    with pytest.raises(roaflow.InputError, match=cause):
        roaflow.certify(WKH, method)


def test_constraints_that_bound_nothing_give_a_failed_result():
    result = roaflow.certify(WKH, "lossless/fixed-ellipsoid/radius")
    assert (result.status, result.errored) == ("failed", False)


@pytest.mark.parametrize(("model", "method"), [("wkh", "kalur-b"), ("wkh", "toso-cc"), ("wkh", "sos")])
def test_cvxopt_and_qics_agree(model, method):
    first, second = (roaflow.certify(model, method, solver=solver) for solver in ("cvxopt", "qics"))
    assert second.solver == "qics"
    assert second.radius == pytest.approx(first.radius, rel=0.01)


def mosek_refusal():
    try:
        roaflow.lookup("backend", "mosek").require_available()
    except roaflow.InputError as error:
        return str(error)
    return None


@pytest.mark.skipif(mosek_refusal() is not None, reason="MOSEK has no licence here")
def test_mosek_agrees_with_cvxopt():
    assert roaflow.certify(WKH, "toso-cc", solver="mosek").radius == pytest.approx(0.02791, rel=0.01)


@pytest.mark.skipif(mosek_refusal() is None, reason="MOSEK has a licence here")
def test_mosek_without_a_licence_gets_one_sentence_and_its_own_reason():
    with pytest.raises(roaflow.InputError, match=r"^MOSEK [^.]*licence[^.]*\.( It says: .*license.*)?$"):
        roaflow.certify(WKH, "toso-cc", solver="mosek")


class Unreliable(Backend):
    """Raises or lies on every `period`-th call."""

    def __init__(self, period, lies):
        self.period, self.lies, self.calls = period, lies, 0

    def solve(self, program):
        self.calls += 1
        solution = roaflow.lookup("backend", "cvxopt").solve(program)
        if self.calls % self.period:
            return solution
        if self.lies and solution:
            return Solution(solution.unknowns * np.linspace(0.2, 1, program.size), solution.duals)
        raise ArithmeticError("singular")


@pytest.mark.parametrize("lies", [False, True])
@pytest.mark.parametrize("method", ["kalur-a", "toso-cc", "sos"])
def test_solver_failures_and_wrong_answers_are_rejected_steps(method, lies):
    result = roaflow.certify(WKH, method, solver=Unreliable(4, lies))
    assert (result.status, result.errored) == ("verified", False)
    assert result.claimed_radius <= 0.0429


def test_a_solver_that_always_fails_gives_a_failed_result():
    result = roaflow.certify(WKH, "kalur-a", solver=Unreliable(1, lies=False))
    assert (result.status, result.radius, result.errored) == ("failed", None, False)
