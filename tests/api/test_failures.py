"""A broken backend, licence, disk or plugin is reported as such, and never as mathematics."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mosek
import numpy as np
import pytest
from picos.solvers import get_solver

import roaflow
from helpers.common import Claims, fake_plugin, invoke, run, strict_json
from roaflow.lmi import Backend, Program, Solution
from roaflow.support.compilation import compiled

WKH = roaflow.load("wkh", Re=10)


class Raises(Backend):
    name = "shaky"

    def __init__(self, error):
        self.error = error

    def solve(self, program):
        raise self.error


BROKEN = [
    MemoryError("no room"),
    ImportError("no library"),
    RuntimeError("a bug"),
    ValueError("licence expired"),
]


@pytest.mark.parametrize("error", BROKEN, ids=repr)
@pytest.mark.parametrize(("method", "status"), [("kalur-a", "failed"), ("auto", "verified")])
def test_a_broken_backend_is_named_and_the_result_is_errored(error, method, status):
    result = roaflow.certify(WKH, method, solver=Raises(error))
    assert (result.status, result.errored, result.to_dict()["errored"]) == (status, True, True)
    assert f"the backend shaky is broken: {type(error).__name__}: {error}" in result.message
    assert "feasible" not in result.message


@pytest.mark.parametrize("error", [ZeroDivisionError(), np.linalg.LinAlgError(), ValueError("Rank(A) < p")])
def test_numerical_trouble_stays_a_rejected_step(error):
    assert Program().solve(Raises(error)) is None
    result = roaflow.certify(WKH, solver=Raises(error))
    assert (result.status, result.errored) == ("verified", False)


def test_a_backend_that_breaks_in_the_prover_or_answers_nonsense_is_named(sos_result):
    class Nonsense(Backend):
        def solve(self, program):
            return Solution(np.zeros(1), [])

    result = roaflow.certify(WKH, Claims(sos_result.P), solver=Nonsense())
    assert result.errored
    assert "the backend Nonsense is broken: it returned 1 values for" in result.message
    assert (
        "shaky is broken" in roaflow.certify(WKH, Claims(sos_result.P), solver=Raises(MemoryError())).message
    )
    with pytest.raises(roaflow.BackendError, match="shaky is broken"):
        Program().solve(Raises(MemoryError()))


class NeedsFile(Backend):
    """Works once a file exists. Until then it fails when it solves, or when it is asked."""

    def __init__(self, path, early):
        self.path, self.early = str(path), early

    def require_available(self):
        if self.early and not os.path.exists(self.path):
            raise roaflow.InputError("no token is free")

    def solve(self, program):
        if not os.path.exists(self.path):
            raise OSError("no token is free")
        return roaflow.lookup("backend", "cvxopt").solve(program)


@pytest.mark.parametrize("early", [False, True])
@pytest.mark.usefixtures("no_figures")
def test_a_study_retries_a_broken_backend_and_asks_only_its_workers(early, tmp_path):
    def sweep():
        with ThreadPoolExecutor(1) as executor:
            solver = NeedsFile(tmp_path / "token", early)
            return roaflow.compare("wkh", "auto", solver=solver, upper=False, out=tmp_path, executor=executor)

    (spoiled,) = sweep()
    assert spoiled.errored
    assert "no token is free" in spoiled.message
    (tmp_path / "token").touch()
    again = sweep()
    assert (again.reused, again.results[0].radius) == (0, pytest.approx(0.04288, rel=1e-3))


def test_mosek_is_asked_through_the_one_environment_and_its_token_goes_back(monkeypatch):
    events, unlicensed = [], []

    class Environment:
        def __init__(self):
            events.append("opened")

        def checkoutlicense(self, feature):
            if feature in unlicensed:
                raise mosek.Error(mosek.rescode.err_license_feature, "not licensed")
            events.append("out")

        def checkinlicense(self, feature):
            events.append("in")

    monkeypatch.setattr(mosek, "Env", Environment)
    monkeypatch.setattr(get_solver("mosek"), "mosekEnvironment", Environment(), raising=False)
    roaflow.lookup("backend", "mosek").require_available()
    assert events == ["opened", "out", "in", "out", "in"]
    unlicensed.append(mosek.feature.pton)
    with pytest.raises(roaflow.InputError, match=r"no valid licence here for conic problems.*not licensed"):
        roaflow.lookup("backend", "mosek").require_available()


def test_mosek_takes_the_thread_limit_of_a_worker(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    (options,) = roaflow.lookup("backend", "mosek").attempts(Program())
    with mosek.Task() as task:
        for name, value in options["mosek_params"].items():
            task.putparam(name, str(value))
        assert task.getintparam(mosek.iparam.num_threads) == 1


def test_numba_needs_no_place_for_its_cache():
    exec("def twice(x): return 2 * x", names := {})  # with no file, it has no such place
    assert compiled(names["twice"])(3) == 6


def test_out_writes_through_a_symbolic_link_and_keeps_the_mode(tmp_path):
    target, link, loop = tmp_path / "kept" / "proof.json", tmp_path / "link.json", tmp_path / "loop.json"
    link.symlink_to(Path("kept", "proof.json"))
    for _ in ("dangling", "existing"):
        assert invoke("certify", "wkh", "--method", "tensor", "--out", link).exit_code == 0
        assert link.is_symlink()
        assert roaflow.verify(target).status == "verified"
        mode = target.stat().st_mode & 0o777
        target.chmod(0o600)
    assert mode == 0o600
    loop.symlink_to(loop)
    assert "cannot write" in invoke("certify", "wkh", "--method", "tensor", "--out", loop).stderr


NOISY = """
import atexit, ctypes, os, subprocess, sys
import roaflow

def shout():
    print("print")
    print("dunder", file=sys.__stdout__)
    os.write(1, b"descriptor")
    ctypes.CDLL(None).printf(b"stdio")
    subprocess.run(["echo", "child"])

shout()
atexit.register(shout)

class Noisy(roaflow.Method):
    def propose(self, system, run):
        shout()
        return roaflow.lookup("method", "tensor").propose(system, run)

@roaflow.hookimpl
def roaflow_methods():
    return [Noisy]
"""


@pytest.mark.parametrize(
    "arguments",
    [["certify", "--method", "Noisy"], ["compare", "--method", "Noisy", "--no-upper"], ["upper-bound"]],
    ids=lambda arguments: arguments[0],
)
def test_no_way_of_printing_corrupts_the_json(arguments, tmp_path):
    fake_plugin(tmp_path, "noisy", NOISY)
    done = run(*arguments, "wkh", "--json", PYTHONPATH=tmp_path)
    assert strict_json(done.stdout)
    assert all(word in done.stderr for word in ("print", "dunder", "descriptor", "stdio", "child"))


def test_a_certificate_can_go_to_standard_output():
    command = [
        sys.executable,
        "-m",
        "roaflow",
        "certify",
        "wkh",
        "--method",
        "tensor",
        "--json",
        "--out",
        "/dev/stdout",
    ]
    lines = subprocess.run(command, capture_output=True, check=True).stdout.splitlines()
    assert sorted("witness" in json.loads(line) for line in lines) == [False, True]
