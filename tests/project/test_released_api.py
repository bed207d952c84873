"""Programs written against earlier releases keep working. The examples of 0.1 run in `test_docs`."""

import dataclasses
import importlib
import inspect
import json
import pkgutil

import numpy as np
import pytest
from scipy.optimize import linprog

import roaflow
from roaflow.lmi import Backend, Program, Solution
from roaflow.proof import GlobalWitness
from support import FIXTURES

WKH = roaflow.load("wkh", Re=10)


@pytest.mark.parametrize("release", ["0.1", "0.2", "0.3", "0.4"])
def test_every_public_name_takes_its_old_arguments_in_their_old_places(release):
    for name, parameters in json.loads((FIXTURES / f"api-{release}.json").read_text()).items():
        found = pkgutil.resolve_name(name)
        if parameters:
            assert list(inspect.signature(found).parameters)[: len(parameters)] == parameters, name


@pytest.mark.parametrize(
    ("module", "name"),
    [("errors", "InputError"), ("system", "QuadraticSystem"), ("proof.verdict", "verify"), ("run", "Run")],
)
def test_a_module_that_moved_still_imports_from_its_old_path(module, name):
    assert getattr(importlib.import_module(f"roaflow.{module}"), name) is getattr(roaflow, name)


def test_a_matrix_still_stands_for_a_lyapunov_function(tensor_result):
    P = tensor_result.P

    class Old(roaflow.Method):
        def propose(self, system, run):
            run.record(P=2 * P)
            run.record(P.tolist())
            assert np.array_equal(run.best().P, P)
            return dataclasses.replace(roaflow.Candidate(P=3 * P, is_global=False), P=run.best().P)

    result = roaflow.certify(WKH, Old())
    assert (result.status, result.errored, result.interrupted) == ("verified", False, False)
    assert result.radius == pytest.approx(tensor_result.radius, rel=1e-4)
    assert dataclasses.replace(roaflow.Candidate(P), is_global=True).P is P


def test_a_certificate_is_still_built_from_a_matrix_a_radius_and_a_peak(tensor_result):
    old = tensor_result.certificate
    rebuilt = roaflow.Certificate(WKH, old.P, old.radius, old.peak, old.witness)
    named = roaflow.Certificate(system=WKH, P=old.P, radius=old.radius, peak=old.peak, witness=old.witness)
    assert rebuilt.to_dict() == named.to_dict() == old.to_dict()
    assert rebuilt.to_dict()["version"] == 1
    assert roaflow.verify(dataclasses.replace(old, radius=0.01)).radius == 0.01
    calm = roaflow.load("wkh", Re=1)
    assert (
        roaflow.verify(roaflow.Certificate(calm, np.eye(4), None, None, GlobalWitness())).status == "global"
    )


def test_a_result_is_still_built_with_its_flags():
    result = roaflow.Result("m", {}, "mine", "failed", "a crash", errored=True)
    assert (result.errored, result.interrupted, result.ending) == (True, False, ("broken", "a crash"))


class Linear(Backend):
    """As release 0.1 knew programs: it reads dense coefficients, and has never heard of equalities."""

    def solve(self, program):
        def dense(affine):
            full = np.zeros((program.size, *affine.shape))
            full[affine.indices] = affine.coefficients
            return full

        limits = np.concatenate([each.constant for each in program.constraints])
        rows = -np.hstack([dense(each) for each in program.constraints]).T
        found = linprog(dense(program.objective), rows, limits, bounds=(None, None))
        return Solution(found.x, [-found.ineqlin.marginals])


def test_an_old_backend_takes_sparse_blocks_and_is_refused_what_it_cannot_take():
    program = Program()
    x = program.vector(3)
    program.require_nonnegative(x - np.arange(3.0))
    program.minimize(x[0] + x[1] + x[2])
    assert program.solve(Linear()).value(x) == pytest.approx([0, 1, 2])
    program.require_nonnegative(program.vector(20_000))
    with pytest.raises(
        roaflow.TooLargeError, match=r"backend Linear cannot take this SDP.*too large to fill in"
    ):
        program.solve(Linear())
    program.require_zero(x[0] - 1.0)
    with pytest.raises(roaflow.InputError, match="has equalities, and the backend Linear does not set"):
        program.solve(Linear())


def test_a_method_written_on_the_released_climb_still_runs():
    from roaflow.lmi import sign_labels
    from roaflow.proof import Climb, Forecast

    class Climbs(roaflow.Method):
        def propose(self, system, run):
            first = roaflow.lookup("method", "tensor").propose(system, run)
            climb = Climb(system, first.P, 1.5, run)
            assert run.follows_path
            assert climb.follow(4, None, 0.01)
            assert run.path_steps > run.handovers == 0
            run.path_steps += 1000
            assert climb.forecast.rows(4) == Forecast(system, sign_labels(system), run).rows(4)
            return run.best()

    result = roaflow.certify("wkh", Climbs())
    assert (result.message, result.V.degree, result.path_steps > 1000) == ("", 4, True)
    assert result.radius > 0.045
