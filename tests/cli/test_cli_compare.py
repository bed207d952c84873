"""What the command line says about ranges, labels, interrupts, replaced reports and tracebacks."""

import os
import signal
import time
from concurrent.futures import wait
from pathlib import Path
from unittest.mock import Mock

import pytest

import roaflow
from helpers.common import TWO_STATE, fake_plugin, invoke, run, strict_json
from roaflow.cli import terminal
from roaflow.cli.parameters import read_grid

QUICK = ["--method", "tensor", "--no-upper", "--jobs", "1"]


def test_a_range_in_matlabs_order_gets_a_warning():
    with pytest.warns(roaflow.RoaflowWarning, match="overshoots.*5:25:5"):
        assert read_grid(["Re=5:5:25"]) == {"Re": [5]}


def test_a_log_spaced_range():
    assert read_grid(["Re=log:10:1000:5"])["Re"] == pytest.approx([10, 10**1.5, 100, 10**2.5, 1000])


@pytest.mark.parametrize("text", ["log:0:10:3", "log:1:10:2.5", "log:1:10", "log:1:10:1e9"])
def test_a_bad_log_range_is_refused(text):
    done = invoke("compare", "wkh", "-p", f"Re={text}")
    assert (done.exit_code, text in done.stderr) == (2, True)


def test_a_method_can_be_labelled():
    done = invoke(
        "compare", TWO_STATE, "--method", "few steps=tensor:iterations=5,tensor", *QUICK[2:], "--json"
    )
    labelled, plain = strict_json(done.stdout)
    assert (labelled["method"], plain["method"]) == ("few steps", "tensor")
    assert labelled["radius"] == roaflow.certify(TWO_STATE, "tensor:iterations=5").radius


class Waits(roaflow.Method):
    """Past Re = 10, it leaves a file to say that it has begun, and then waits."""

    name = "waits"

    def __init__(self, folder):
        self.folder = str(folder)

    def propose(self, system, run):
        if system.parameters["Re"] > 10:
            Path(self.folder, "begun").touch()
            time.sleep(60)
        signal.raise_signal(signal.SIGINT)  # as a console does to every process, where there are no sessions
        return roaflow.lookup("method", "tensor").propose(system, run)


@pytest.mark.usefixtures("own_workers")
def test_ctrl_c_says_what_became_of_each_case(monkeypatch, tmp_path):
    def wait_for_ctrl_c(pending, **options):
        if (tmp_path / "begun").exists() and len(pending) == 2:
            raise KeyboardInterrupt
        return wait(pending, **options)

    monkeypatch.setattr("roaflow.study.execution.wait", wait_for_ctrl_c)
    roaflow.register(Waits(tmp_path))
    done = invoke(
        "compare", "wkh", "-p", "Re=10,15,20", "--method", "waits", *QUICK[2:], "--out", tmp_path, "--json"
    )
    assert done.exit_code == 130
    rows = strict_json(done.stdout)
    assert [row["status"] for row in rows] == ["verified", "interrupted", "not started"]
    assert rows[0]["message"] == ""
    assert [each.status for each in roaflow.Study.open(tmp_path)] == ["verified", "unfinished", "unfinished"]


class CutShort(roaflow.Method):
    def propose(self, system, run):
        run.record(roaflow.lookup("method", "tensor").propose(system, run))
        raise KeyboardInterrupt


@pytest.mark.usefixtures("own_workers", "no_figures")
def test_an_interrupted_case_is_run_again(tmp_path):
    first, second = (roaflow.compare("wkh", CutShort(), upper=False, out=tmp_path) for _ in range(2))
    assert (first.results[0].interrupted, first.results[0].proved, second.reused) == (True, True, 0)


@pytest.mark.usefixtures("no_figures")
def test_out_says_when_it_replaces_another_models_report(tmp_path):
    said = [
        "another model" in invoke("compare", model, *QUICK, "--out", tmp_path).stderr
        for model in (TWO_STATE, TWO_STATE, "wkh")
    ]
    assert said == [False, False, True]


def test_certify_says_what_auto_chose():
    assert "auto, which chose polynomial" in invoke("certify", TWO_STATE).stdout


def test_debug_shows_a_plugins_traceback(tmp_path):
    source = (
        "import roaflow\nclass Buggy(roaflow.Method):\n    name = 'buggy'\n"
        "    def propose(self, system, run):\n        return {}['absent']\n"
        "@roaflow.hookimpl\ndef roaflow_methods():\n    return [Buggy()]\n"
    )
    fake_plugin(tmp_path, "buggy_parts", source)
    plain, debugged = (
        run("certify", "wkh", "--method", "buggy", *extra, PYTHONPATH=tmp_path) for extra in ([], ["--debug"])
    )
    assert ("KeyError" in plain.stdout, "Traceback" in plain.stderr) == (True, False)
    assert 'buggy_parts.py", line 5, in propose' in debugged.stderr


def test_a_file_that_is_open_elsewhere_is_named_and_no_case_is_lost(monkeypatch, tmp_path):
    def refusing(action, name):
        def act(path, *others, **options):
            if any(Path(each).name == name for each in (path, *others)):
                raise PermissionError(13, "Access is denied")
            return action(path, *others, **options)

        return act

    (tmp_path / "results.csv").write_text("old")
    monkeypatch.setattr(Path, "unlink", refusing(Path.unlink, "map.pdf"))
    with monkeypatch.context() as locked:
        locked.setattr(os, "replace", refusing(os.replace, "results.csv"))
        done = invoke("compare", TWO_STATE, *QUICK, "--out", tmp_path)
    assert (done.exit_code, (tmp_path / "results.csv").read_text()) == (2, "old")
    assert "results.csv: Access is denied" in done.stderr
    done = invoke("compare", TWO_STATE, *QUICK, "--out", tmp_path)
    assert (done.exit_code, (tmp_path / "report.html").exists()) == (0, True)
    assert "reused 1 cases" in done.stderr
    assert "map.pdf is from an earlier run" in done.stderr
    assert "verified" in (tmp_path / "results.csv").read_text()


class Talks(roaflow.Method):
    """Reports a stage until a file says that it was seen."""

    name = "talks"

    def __init__(self, seen):
        self.seen = str(seen)

    def propose(self, system, run):
        run.stage = "thinking"
        while not Path(self.seen).exists():
            run.checkpoint()
            time.sleep(0.01)
        return roaflow.lookup("method", "tensor").propose(system, run)


@pytest.mark.usefixtures("own_workers")
def test_a_sweep_says_what_each_running_case_is_doing(tmp_path):
    def watch(activity):
        if activity == {f"talks at Re={Re}": "thinking: starting" for Re in (5, 10)}:
            (tmp_path / "seen").touch()

    method = Talks(tmp_path / "seen")
    study = roaflow.compare(
        "wkh", method, Re=[5, 10], upper=False, jobs=2, timeout=60, progress=Mock(activity=watch)
    )
    assert [each.status for each in study] == ["verified"] * 2


def test_a_log_gets_the_running_cases_now_and_then(monkeypatch, capsys):
    progress = terminal.SweepProgress(lambda text, fraction: None)
    progress(1, 3)
    progress.activity({"sos": "too soon"})
    monkeypatch.setattr(terminal, "_LOG_SECONDS", 0)
    progress.activity({"sos\x1b": "proving"})
    assert capsys.readouterr().err == "1 of 3 cases done\n" * 2 + "  sos\\x1b: proving\n"
