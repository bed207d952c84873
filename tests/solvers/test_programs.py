"""Sparse programs with equalities, and how a solve or a run ends."""

import time

import numpy as np
import picos
import pytest
import scs

import roaflow
from helpers.programs import HANKEL, least_of_a_quartic
from roaflow.arithmetic.polynomials import Polynomial
from roaflow.lmi import Program
from roaflow.proof import SosProgram
from roaflow.solvers.cones import Cone, MomentCone
from roaflow.solvers.sparse import SparseAffine, concatenate

X = Polynomial.from_terms([[1]], [1])


def test_sparse_algebra_stays_sparse_and_agrees_with_dense():
    random, program = np.random.default_rng(0), Program()
    vector, extra = program.vector(5), program.symmetric(3)
    weights, matrix, point = random.normal(size=(3, 3)), random.normal(size=(9, 5)), random.normal(size=11)
    built = (
        extra
        + (vector[HANKEL] * weights).T
        - vector[1] * weights
        + vector.transformed(matrix, (3, 3))
        - weights
    )
    z = point[:5]
    expected = extra.at(point) + (z[HANKEL] * weights).T - (z[1] + 1) * weights + (matrix @ z).reshape(3, 3)
    assert isinstance(built, SparseAffine)
    assert built.at(point) == pytest.approx(expected)
    assert (built @ weights).at(point) == pytest.approx(expected @ weights)
    joined = concatenate([built.flattened(), extra[0], vector])
    assert joined.at(point) == pytest.approx(np.r_[expected.ravel(), extra.at(point)[0], z])


def test_the_compiled_schur_complement_is_the_dense_one():
    random, moments = np.random.default_rng(1), Program().vector(7)
    matrix = (moments[HANKEL] - moments[HANKEL + 2] * 0.3).symmetrized()
    r, totals = random.normal(size=(3, 3)), np.zeros((2, 9, 9))
    for cone, total in zip((Cone(matrix), MomentCone(matrix)), totals, strict=True):
        cone.add_schur(r, total, np.arange(2, 9))
    assert np.tril(totals[1]) == pytest.approx(np.tril(totals[0]))


@pytest.mark.parametrize("backend", ["cvxopt", "qics"])
def test_equalities_and_their_duals(backend):
    program = least_of_a_quartic()
    ending, solution = program.attempt(roaflow.lookup("backend", backend))
    assert ending.how == "solved"
    assert solution.value(program.objective) == pytest.approx(2 + 2, abs=1e-5)
    assert solution.equality_duals[0] == pytest.approx([3], abs=1e-4)
    assert solution.equality_duals[1][0] == pytest.approx(1, abs=1e-4)
    assert np.bincount(HANKEL.ravel(), solution.duals[0].ravel()) == pytest.approx([1, 0, -2, 0, 1], abs=1e-4)


def test_cvxopt_needs_no_second_attempt_for_equalities(monkeypatch):
    backend = roaflow.lookup("backend", "cvxopt")
    attempts = type(backend).attempts
    monkeypatch.setattr(type(backend), "attempts", lambda *given: attempts(*given)[:1])
    assert least_of_a_quartic().attempt(backend).ending.how == "solved"


def test_a_pin_has_a_slope_through_an_equality():
    program, backend = Program(), roaflow.lookup("backend", "cvxopt")
    z = program.vector(2)
    program.require_nonnegative(z[1])
    program.require_zero(z[1] - 3 * z[0])
    program.minimize(z[1])
    solution, slopes = program.solve_pinned(lambda each: each.solve(backend), {0: 2.0})
    assert [solution.unknowns[1], slopes[0]] == pytest.approx([6, 3], rel=1e-5)


def test_a_program_of_half_a_million_unknowns_is_posed_in_little_room():
    program = Program()
    moments = program.vector(500_000)
    program.require_psd(moments[np.add.outer(np.arange(500), np.arange(500)) * 500])
    program.require_zero(moments[::2] - moments[1::2])
    assert (program.constraints[0].rows.nnz, program.equalities[0].rows.nnz) == (250_000, 500_000)


def test_an_infeasible_program_is_told_from_a_stall():
    class Silent(roaflow.lmi.Backend):
        def solve(self, program):
            return None

    program = Program()
    x = program.scalar()
    program.require_nonnegative(x - 1.0)
    program.require_nonnegative(-x)
    assert program.attempt(roaflow.lookup("backend", "cvxopt")) == (("infeasible", ""), None)
    assert program.attempt(Silent()) == (("stalled", ""), None)


@pytest.mark.parametrize(
    ("error", "how"),
    [
        (None, "solved"),
        (KeyboardInterrupt(), "interrupted"),
        (OSError(), "broken"),
        ("budget", "out of budget"),
    ],
)
def test_a_result_says_how_its_run_ended(tensor_result, error, how):
    class Ends(roaflow.Method):
        def propose(self, system, run):
            run.record(tensor_result.V)
            if isinstance(error, BaseException):
                raise error
            while error:
                run.solve(least_of_a_quartic())
            return run.best()

    result = roaflow.certify("wkh", Ends(), max_solves=1)
    assert (result.status, result.ending.how) == ("verified", how)
    assert (result.interrupted, result.errored) == (how == "interrupted", how == "broken")


@pytest.mark.parametrize(
    ("labels", "term", "name"), [([0], -(X**4), r"x1\^4"), ([0], X**0, "1"), ([1], 1e-9 * X, "x1")]
)
def test_a_term_that_no_square_can_have_is_refused(labels, term, name):
    program = SosProgram(labels, 0.0)
    for polynomial in (X**2 + term, program.scalar() * (X**2 + term)):
        with pytest.raises(roaflow.InputError, match=f"the term {name} cannot be held"):
            program.require_sos(polynomial, 1, 1)
    assert program.require_sos(X**2 + 1e-16 * term, 1, 1).monomials.tolist() == (X**2).keys.tolist()


def test_a_set_without_the_symmetry_is_refused():
    with pytest.raises(roaflow.InputError, match="x1 cannot be held by the set"):
        SosProgram([1], 0.0).require_sos(X**2, 0, 2, where=1 - X)


def sparse_equalities(constant=0.0):
    """Minimise x + y + z, where only the rows 3, 9 and 16 of the equalities have an unknown."""
    program, rows, wanted = Program(), np.zeros((20, 3)), np.full(20, constant)
    rows[[3, 9, 16]], wanted[[3, 9, 16]] = np.diag([1, 2, 4]), [1, 4, 12]
    z = program.vector(3)
    program.require_nonnegative(z)
    program.require_zero(z.transformed(rows) - wanted)
    program.minimize(z.transformed(np.ones((1, 3)), ()))
    return program


def test_equalities_keep_their_order_among_empty_rows(monkeypatch):
    backend = roaflow.lookup("backend", "cvxopt")
    attempts = type(backend).attempts
    monkeypatch.setattr(type(backend), "attempts", lambda *given: attempts(*given)[:1])
    ending, solution = sparse_equalities().attempt(backend)
    assert (ending.how, solution.unknowns) == ("solved", pytest.approx([1, 2, 3]))
    assert solution.equality_duals[0][[0, 3, 9, 16]] == pytest.approx([0, 1, 1 / 2, 1 / 4], abs=1e-5)
    assert sparse_equalities(constant=1.0).attempt(backend).ending.how == "infeasible"


@pytest.mark.parametrize(("name", "limit"), [("qics", 50), ("mosek", 50), ("cvxopt", None)])
def test_a_solver_is_told_the_time_that_is_left(monkeypatch, name, limit):
    limits = []

    def solve(problem, **options):
        limits.append(options.get("timelimit"))
        raise ArithmeticError

    monkeypatch.setattr(picos.Problem, "solve", solve)
    monkeypatch.setattr(time, "perf_counter", lambda: 1000.0)
    roaflow.Run(roaflow.load("wkh"), roaflow.lookup("backend", name), max_seconds=50).solve(
        least_of_a_quartic()
    )
    assert set(limits) == {limit}


@pytest.mark.parametrize(
    ("statuses", "how"), [([-7, -6], "solved"), ([-7] * 99, "stalled"), ([-4], "stalled")]
)
def test_a_guess_of_scs_is_neither_a_verdict_nor_an_answer(monkeypatch, statuses, how):
    solve, pending = scs.SCS.solve, iter(statuses)

    def guessing(solver, **options):
        answer = solve(solver, **options)
        return answer | {"info": {"status_val": next(pending, answer["info"]["status_val"])}}

    monkeypatch.setattr(scs.SCS, "solve", guessing)
    ending, solution = least_of_a_quartic().attempt(roaflow.lookup("backend", "scs"))
    assert (ending.how, solution is None) == (how, how == "stalled")


def test_the_dual_form_that_mosek_gets_gives_the_same_answer(monkeypatch):
    """With no licence, QICS stands in for the solve."""
    program = Program()
    moments = program.vector(5)
    program.require_psd(moments[HANKEL])
    assert roaflow.lookup("backend", "mosek").attempts(program)[0]["dualize"]
    backend = roaflow.lookup("backend", "qics")
    direct = least_of_a_quartic().solve(backend)
    attempts = type(backend).attempts
    monkeypatch.setattr(type(backend), "attempts", lambda *given: [attempts(*given)[0] | {"dualize": True}])
    dual = least_of_a_quartic().solve(backend)
    assert dual.unknowns == pytest.approx(direct.unknowns, abs=1e-3)
    for ours, theirs in zip(
        dual.duals + dual.equality_duals, direct.duals + direct.equality_duals, strict=True
    ):
        assert ours == pytest.approx(theirs, abs=1e-3)


def test_dense_equalities_may_have_empty_rows_too():
    program = Program()
    z = program.combination(np.eye(5)[[0, 2, 3]])
    program.require_nonnegative(z + np.ones(5))
    program.require_zero(z - np.array([1.0, 0, 2, 3, 0]))
    assert program.solve(roaflow.lookup("backend", "cvxopt")).unknowns == pytest.approx([1, 2, 3])


def test_scs_goes_on_from_a_warm_start():
    backend, again = roaflow.lookup("backend", "scs"), least_of_a_quartic()
    again.max_iterations = 10
    assert again.solve(backend).stalled
    again.warm_start = least_of_a_quartic().solve(backend).state
    assert not again.solve(backend).stalled
