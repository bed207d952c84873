"""Sums of squares by moments and SCS. The runs of 54 states and more are in the benchmarks."""

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import roaflow
from helpers.common import FIXTURES, TWO_STATE, Claims
from reference import dense_system
from roaflow.lmi import Backend, Solution, sign_labels
from roaflow.ode.prove.block_sos import solve_block_level
from roaflow.ode.prove.sos import solve_sos_level
from roaflow_sos.methods import is_sos_worth_its_cost

WALEFFE_28 = roaflow.load("waleffe", cutoff=7)


@pytest.fixture(scope="module")
def thirty_six():
    return roaflow.certify(roaflow.load("waleffe", cutoff=9))


def test_auto_takes_twenty_states_by_moments():
    result = roaflow.certify("waleffe")
    assert (result.status, result.solver, result.message) == ("verified", "cvxopt", "")
    assert 0.0097 < result.radius < 0.0099


def test_auto_picks_scs_for_thirty_six(thirty_six):
    assert (thirty_six.solver, thirty_six.certificate.witness.kind, thirty_six.message) == (
        "scs",
        "sos-blocks",
        "",
    )
    assert thirty_six.radius > 0.0053


def test_trajectories_from_the_worst_states_of_that_set_converge(thirty_six):
    from roaflow.ode.prove.counterexample import worst_states

    system = thirty_six.certificate.system
    for x in worst_states(system, thirty_six.P)[:2]:
        assert np.diff(thirty_six.V(roaflow.simulate(system, x, 100)[1])).max() < 0


def test_a_named_solver_is_never_replaced():
    result = roaflow.certify(WALEFFE_28, solver="cvxopt")
    assert (result.sdp_solves, result.solver) == (0, None)
    assert "'sos' would prove a larger radius" in result.advice


def test_auto_leaves_what_costs_too_much_to_tensor_and_says_so():
    systems = [roaflow.load("waleffe", cutoff=each) for each in (12, 18)] + [
        dense_system(n) for n in (20, 40)
    ]
    uses_sos = [is_sos_worth_its_cost(sign_labels(each), True) for each in systems]
    assert uses_sos == [True, False, True, False]
    result = roaflow.certify("waleffe", "auto:max_unknowns=0")
    assert (result.sdp_solves, "'sos' would prove" in repr(result)) == (0, True)


def test_moments_and_gram_entries_give_the_same_level():
    system, backend = roaflow.load("couette9"), roaflow.lookup("backend", "cvxopt")
    arguments = (
        system,
        roaflow.certify(system, "tensor").P,
        sign_labels(system),
        lambda each: each.solve(backend),
    )
    assert solve_block_level(*arguments).gain == pytest.approx(solve_sos_level(*arguments).gain, rel=1e-4)


class Sloppy(Backend):
    takes_equalities = is_first_order = True

    def solve(self, program):
        exact, random = roaflow.lookup("backend", "scs").solve(program), np.random.default_rng(0)
        duals = [each + 0.002 * random.normal(size=each.shape) for each in exact.duals]
        return Solution(exact.unknowns, duals, [1.02 * exact.equality_duals[0]])


def test_an_inaccurate_answer_costs_a_little_level_and_no_validity():
    good, sloppy = (
        roaflow.certify(WALEFFE_28, "sos", solver=each, max_solves=1) for each in (None, Sloppy())
    )
    assert (sloppy.status, sloppy.certificate.witness.kind) == ("verified", "sos-blocks")
    assert 0.9 * good.radius < sloppy.radius < good.radius


def test_the_prover_reaches_for_scs_by_itself_when_given_only_P():
    found = roaflow.certify(dense_system(14), "sos:rounds=1")
    result = roaflow.certify(dense_system(14), Claims(1.01 * found.P))
    assert (result.certificate.witness.kind, result.message) == ("sos-blocks", "")


@pytest.mark.parametrize("stop", ["budget", "interrupt"])
def test_a_long_solve_shows_progress_and_can_be_ended_inside(stop, monkeypatch):
    monkeypatch.setattr("roaflow.solvers.first_order._WORK_BETWEEN_CHECKPOINTS", 1)
    inside = []
    monkeypatch.setattr(roaflow.Run, "seconds", property(lambda _: len(inside)))

    def progress(text, fraction):
        inside.extend(["tick"] * ("after 1 SDPs" in text))
        if stop == "interrupt" and len(inside) == 3 and text != "proving":
            raise KeyboardInterrupt

    result = roaflow.certify(WALEFFE_28, "sos", max_seconds=3, progress=progress)
    assert (result.status, result.sdp_solves, len(inside)) == ("verified", 1, 3)
    assert result.ending.how == {"budget": "out of budget", "interrupt": "interrupted"}[stop]
    assert result.certificate.witness.kind == "tensor"


@pytest.mark.parametrize(("method", "least"), [("sos", 4.4), ("polynomial:degree=4", 4.8), ("kalur-b", 2)])
def test_scs_can_be_named_for_any_method(method, least):
    result = roaflow.certify(TWO_STATE, method, solver="scs")
    assert (result.status, result.solver) == ("verified", "scs")
    assert least < result.radius < 4.994


def test_a_stored_block_certificate_is_still_read():
    assert roaflow.verify(FIXTURES / "certificates-1" / "sos-blocks.json").radius == pytest.approx(
        0.0120, rel=0.01
    )


def test_methods_and_proofs_run_on_one_blas_thread():
    class Counts(roaflow.Method):
        def propose(self, system, run):
            raise roaflow.NoCandidate(
                str({each["num_threads"] for each in threadpool_info() if "numpy" in each["filepath"]})
            )

    with threadpool_limits(2):
        assert roaflow.certify("wkh", Counts()).message == "{1}"
