"""What roaflow reads from its machine and its libraries."""

import subprocess
import sys

import numpy as np
import pytest
import qics

import roaflow
from helpers.programs import least_of_a_quartic
from roaflow.support import cgroups, memory, threads

JOB = "slurm/job_7"


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            f"0::/{JOB}/step_0",
            {
                "memory.max": "max",
                f"{JOB}/memory.max": "1000000",
                f"{JOB}/cpu.max": "50000 100000",
                f"{JOB}/step_0/memory.max": "2000000",
                f"{JOB}/step_0/cpu.max": "max 100000",
                "slurm/job_8/memory.max": "5",
            },
        ),
        (
            f"4:memory:/{JOB}\n3:cpu,cpuacct:/{JOB}\n0::/",
            {
                f"memory/{JOB}/memory.limit_in_bytes": "1000000",
                f"cpu/{JOB}/cpu.cfs_quota_us": "100000",
                f"cpu/{JOB}/cpu.cfs_period_us": "100000",
                "cpu/cpu.cfs_quota_us": "-1",
                "cpu/cpu.cfs_period_us": "100000",
            },
        ),
        ("0::/outside/the/container", {"memory.max": "1000000", "cpu.max": "100000 100000"}),
    ],
    ids=["version 2", "version 1", "container"],
)
def test_the_limits_of_every_group_above_us_count(tmp_path, monkeypatch, membership, files):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cgroups, "_MOUNT", tmp_path)
    monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(threads, "_core_limits", cgroups.core_limits)
    assert (memory.usable_memory(), threads.usable_cores()) == (1_000_000, 1)


@pytest.mark.parametrize("status", ["near_optimal", "near_pinfeas", "near_dinfeas"])
def test_a_run_of_qics_that_was_cut_short_is_no_verdict(monkeypatch, status):
    backend = roaflow.lookup("backend", "qics")
    assert least_of_a_quartic().attempt(backend).ending.how == "solved"
    solve = qics.Solver.solve
    monkeypatch.setattr(qics.Solver, "solve", lambda solver: solve(solver) | {"sol_status": status})
    ending, solution = least_of_a_quartic().attempt(backend)
    assert (ending.how, solution is not None) == ("stalled", status == "near_optimal")


def test_a_tls_scheduler_with_no_certificates_is_refused_in_words():
    with pytest.raises(roaflow.InputError, match="needs certificates"):
        roaflow.compare("wkh", ["tensor"], upper=False, scheduler="tls://127.0.0.1:1")


def test_a_warning_names_the_callers_line_however_deep_it_arises(tmp_path):
    np.savez(path := tmp_path / "model.npz", A=[[-1.0]], S=[[[1.0]]], spare=[1.0])
    for call in (roaflow.load, roaflow.certify):
        with pytest.warns(roaflow.RoaflowWarning, match="spare") as caught:
            call(path)
        assert {each.filename for each in caught} == {__file__}


def test_loading_the_plugins_loads_no_compiler():
    script = "import sys, roaflow; roaflow.load('wkh'); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
