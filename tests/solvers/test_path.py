"""The joint path: its algebra against plain formulas, and how it shares the work with a backend."""

import numpy as np
import pytest
from scipy.linalg import solve_triangular

import roaflow
from reference import cubic_system, dense_system
from roaflow import Polynomial
from roaflow.arithmetic.polynomials import basis_change, monomials, split_basis
from roaflow.solvers.first_order import Scs
from roaflow.solvers.path import factors
from roaflow.solvers.path.cones import SquaresCone
from roaflow.solvers.path.factored import FactoredPoint
from roaflow.solvers.path.identities import Identities
from roaflow.solvers.path.stepper import Goal, PathStepper
from roaflow.support import threads
from roaflow_sos.guess import Guess
from roaflow_sos.joint import JointPath
from roaflow_sos.program import RegionProgram

WKH = roaflow.load("wkh", Re=10)


@pytest.fixture
def guess(sos_result):
    return Guess.around(WKH, sos_result.P, 1.5)


def followed(guess, steps, degree=4):
    path = JointPath(guess, degree, np.inf, 1e-3)
    for _ in range(steps):
        path.advance()
    return path


def test_the_identities_are_the_program_with_its_derivatives(guess):
    program = RegionProgram(guess.coordinates, 4, guess.radius, 20.0)
    identities = Identities(program)
    u, du = np.random.default_rng(0).normal(size=(2, identities.size))
    V, s = program.V.at(u), identities.multipliers[program.decreases[0]].polynomial.at(u)
    wanted = (-V.along(guess.coordinates.field) - s * (1 - V)).on(identities.cones.each[0].monomials)
    assert identities.at(u)[identities.cones.rows[0]] == pytest.approx(wanted)
    slope = identities.slope(u, du)
    assert identities.at(u + du) == pytest.approx(identities.at(u) + slope + identities.curvature(du))
    assert np.concatenate([each.at(u) @ du[each.columns] for each in identities.jacobians]) == pytest.approx(
        slope
    )
    assert identities.adjoint(u, slope) @ du == pytest.approx(slope @ slope)
    with pytest.raises(roaflow.InputError, match="unless its multiplier is given"):
        program.maximize(-program.gamma, None)


@pytest.mark.parametrize("count", [1, 3])
def test_both_forms_of_the_schur_complement_follow_its_definition(count):
    cone, random = SquaresCone(split_basis([0, 1, 0], 1, 3), 3), np.random.default_rng(0)
    R = [random.normal(size=(len(each),) * 2) for each in cone.bases]
    W, H = [each @ each.T for each in R], 0
    for places, each in zip(cone.places, W, strict=True):
        picks = places.ravel() == np.arange(cone.size)[:, None]
        H += picks @ np.kron(each, each) @ picks.T
    assert cone.schur(W, count) == pytest.approx(np.tril(H))
    assert cone.schur_root(R).T @ cone.schur_root(R) == pytest.approx(H)


def test_the_first_moments_are_those_of_an_ellipse():
    cone = SquaresCone([monomials(2, 0, 2)], 2)
    moments = Polynomial.of(2, cone.monomials, cone.uniform_moments(np.array([2.0, 1.0])))
    terms = [Polynomial.from_terms([row], [1]).keys for row in ([0, 0], [2, 0], [1, 1], [2, 2], [0, 4])]
    assert moments.on(np.concatenate(terms)) == pytest.approx([1, 1, 0, 1 / 6, 1 / 8])


def test_a_solve_that_skips_leading_zeros_is_the_full_solve():
    random = np.random.default_rng(0)
    upper = np.asfortranarray(np.triu(random.normal(size=(50, 50))) + 9 * np.eye(50))
    first_rows = np.sort(random.integers(50, size=400))
    right = np.asfortranarray(random.normal(size=(50, 400)) * (np.arange(50)[:, None] >= first_rows))
    wanted = solve_triangular(upper, right, "T")
    assert factors.forward_on_stairs(upper, right, first_rows) == pytest.approx(wanted)


def test_a_change_of_basis_maps_the_values_of_its_monomials():
    T, y = np.split(np.random.default_rng(0).normal(size=(4, 3)), [3])
    basis = monomials(3, 1, 3)

    def values(x):
        return [Polynomial.of(3, key, 1.0)(x) for key in basis]

    assert basis_change(basis, T) @ values(y[0]) == pytest.approx(values(T @ y[0]))


def test_every_way_to_factor_gives_the_same_step_once_refined(guess, monkeypatch):
    monkeypatch.setattr(factors, "_SINGLE_ROWS", 10)
    at = followed(guess, 3).path.factored
    free, gradient = np.arange(20), np.eye(1, at.identities.size)[0]
    single, double, orthogonal = (
        PathStepper(
            FactoredPoint(at.identities, at.iterate, [way], free),
            Goal(0.1, gradient, free, 0 * gradient),
            np.eye(2, len(gradient)),
        ).direction()
        for way in factors.ways_to_factor(at.cones.each)
    )
    assert single.error > 1e-8 > double.error
    for each in (single, double):
        assert np.linalg.norm(each.hankels - orthogonal.hankels) < 1e-4 * np.linalg.norm(each.hankels)


def test_new_coordinates_leave_the_iterate_where_it_is(guess):
    path = followed(guess, 20)
    x, unknowns, gap = np.full(4, 0.01), path.path.unknowns, path.path.gap
    value = path.draft().V(x)
    path.make_round()
    assert np.abs(path.path.unknowns - unknowns).max() > 0.1
    assert (path.path.gap, path.draft().V(x)) == pytest.approx((gap, value))


def test_every_iterate_that_counts_passes_the_exact_check(guess):
    path, radii = followed(guess, 0, degree=6), []
    for _ in range(35):
        path.advance()
        if draft := path.draft():
            radii.append(roaflow.verify(draft.certificate(None)).radius)
    assert 15 < len(radii) < 35
    assert 0.0478 < radii[-1] < 0.04794


def test_a_count_of_repairs_is_no_proof_if_the_blocks_are_not_definite(guess):
    factored = followed(guess, 0).path.factored
    factored.repairs, factored._repair = 10.0, 0 * factored._repair
    assert factored.proof() is None


@pytest.mark.parametrize("system", [dense_system(3, 1), cubic_system(2, 2)], ids=["quadratic", "cubic"])
def test_a_named_solver_does_all_the_work_and_agrees(system):
    path, named = (roaflow.certify(system, "polynomial:degree=4", solver=each) for each in (None, "cvxopt"))
    assert (path.path_steps > 20, path.handovers, named.path_steps) == (True, 0, 0)
    assert path.radius == pytest.approx(named.radius, rel=3e-3)


@pytest.mark.parametrize("steps", [0, 16])
def test_the_sequence_takes_over_where_the_path_breaks(monkeypatch, steps):
    advance, taken = JointPath.advance, []

    def breaking(path):
        taken.append(path._degree)
        if taken.count(4) > steps:
            raise np.linalg.LinAlgError
        advance(path)

    monkeypatch.setattr(JointPath, "advance", breaking)
    result = roaflow.certify(WKH, "polynomial:degree=4:rounds=5")
    assert (result.handovers, result.V.degree, result.message) == (1, 4, "")
    assert "cvxopt where it broke or stalled" in repr(result)
    assert 0.047 < result.radius < 0.04794


@pytest.mark.parametrize(
    ("solver", "method"), [(None, "polynomial"), ("cvxopt", "polynomial:degree=10:rounds=6")]
)
def test_the_peak_stays_near_what_the_orbits_need(solver, method):
    """A weakly damped oscillator, whose basin ends at a limit cycle, and whose V could be far wider."""
    x, y = (Polynomial.from_terms([row], [1]) for row in np.eye(2))
    system = roaflow.PolynomialSystem([y - 0.02 * x - x**2 - 0.3 * x**3, -x - 0.02 * y - x**2 - 2 * x**3])
    result = roaflow.certify(system, method, solver=solver)
    needed = system.norm(roaflow.simulate(system, [result.radius, 0], 30)[1]).max()
    assert needed < result.peak < (2 if solver is None else 10) * needed


def test_rounds_and_tolerance_bound_the_work():
    short, loose, full = (
        roaflow.certify(WKH, f"polynomial:degree=4{each}") for each in (":rounds=1", ":tolerance=0.02", "")
    )
    assert max(short.path_steps, loose.path_steps) < full.path_steps
    assert min(short.radius, loose.radius) > 0.95 * full.radius
    solves, _, radii = np.transpose(full.history)
    assert np.diff(solves).min() >= 0 <= np.diff(radii).min()
    assert radii[-1] == full.radius


def test_a_limit_on_threads_is_kept(monkeypatch):
    monkeypatch.setattr(threads, "usable_cores", lambda: 4)
    for name in threads.THREAD_LIMITS:
        monkeypatch.delenv(name, raising=False)
    assert threads.spare_threads() == 4
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert threads.spare_threads() == 1


def test_past_the_size_of_the_path_s_moves_between_short_warm_runs(monkeypatch, sos_result):
    monkeypatch.setattr("roaflow_sos.forecast.SCHUR_ROWS", 50)
    solve, runs = Scs.solve, []

    def watched(backend, program):
        runs.append((program.max_iterations, program.warm_start is not None))
        return solve(backend, program)

    monkeypatch.setattr(Scs, "solve", watched)
    result = roaflow.certify(WKH, "polynomial:degree=4:rounds=12")
    assert (result.solver, result.message) == ("cvxopt+scs", "")
    assert 1.05 * sos_result.radius < result.radius < 0.04794
    assert (runs[0], runs.count((160, True)) > 5) == ((320, False), True)
    assert len({step.radius for step in result.history if step.radius > 0.043}) >= 3  # proofs on the way
