"""Plugins and installation, each tried in a folder outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

import roaflow
from helpers.common import ROOT, TooTight, fake_plugin, run, strict_json


def pip(*arguments):
    command = [
        sys.executable,
        "-m",
        "pip",
        *arguments,
        "--quiet",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
    ]
    subprocess.run(command, check=True, capture_output=True)


def test_the_example_plugin_installs_and_works_in_worker_processes(tmp_path):
    site = tmp_path / "site"
    pip("install", "--target", site, ROOT / "plugins" / "example")
    listing = run("plugins", PYTHONPATH=site).stdout
    assert [line.split()[0] for line in listing.splitlines() if "roaflow-example" in line] == [
        "bootstrap",
        "pair-sums",
        "inflate",
    ]
    method = "lossless+cauchy-schwarz+pair-sums/fixed-ellipsoid/inflate"
    (row,) = strict_json(run("compare", "bootstrap", "--method", method, "--json", PYTHONPATH=site).stdout)
    assert (row["status"], 0.3 < row["ratio"] < 1) == ("verified", True)
    own_tests = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        ROOT / "plugins" / "example" / "tests",
    ]
    subprocess.run(own_tests, check=True, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)})


def test_broken_plugins_are_reported_by_name_and_the_rest_keep_working(tmp_path):
    hook = "import roaflow\nfrom helpers import common\n@roaflow.hookimpl\ndef roaflow_constraints():\n"
    fake_plugin(tmp_path, "crashes", "import a_missing_library")
    fake_plugin(tmp_path, "exits", "raise SystemExit(3)")
    fake_plugin(tmp_path, "hook_raises", hook + " 1 / 0")
    fake_plugin(tmp_path, "misspelt", hook.replace("constraints", "constraint") + " return []")
    fake_plugin(
        tmp_path,
        "a_squatter",
        hook + " s = common.TooTight(); s.name = 'valley'; return [s, common.TooTight]",
    )
    path = os.pathsep.join([str(tmp_path), str(ROOT / "tests")])
    listing = run("plugins", PYTHONPATH=path).stdout
    for text in (
        "crashes:parts failed",
        "exits:parts failed",
        "ZeroDivisionError",
        "misspelt:parts",
        "'valley' is already in use",
    ):
        assert text in listing
    done = run("certify", "wkh", "--method", "tensor", "--json", PYTHONPATH=path)
    assert strict_json(done.stdout)["status"] == "verified"
    assert "warning: plugin crashes" in done.stderr
    assert run("check", "valley", PYTHONPATH=path).returncode == 0
    caught = run("check", "TooTight", PYTHONPATH=path)
    assert caught.returncode == 1
    assert "system = QuadraticSystem(" in caught.stdout


def test_register_takes_instances_classes_and_hooks_but_guards_names():
    class Plugin:
        @roaflow.hookimpl
        def roaflow_constraints(self):
            return [TooTight]

    roaflow.register(Plugin())
    with pytest.raises(roaflow.InputError, match="replace=True"):
        roaflow.register(TooTight)
    roaflow.register(TooTight(0.25), replace=True)
    assert roaflow.lookup("constraint", "TooTight").shrink == 0.25
    with pytest.raises(roaflow.InputError, match="already in use by roaflow"):
        roaflow.register(roaflow.QCMethod(["valley"], "fixed-ellipsoid", "radius", name="toso"), replace=True)
    with pytest.raises(roaflow.InputError, match="not a part"):
        roaflow.register(object())


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_main_job_runs_from_an_installed_copy(source, tmp_path):
    copy, site = tmp_path / "copy", tmp_path / "site"
    for folder in ("roaflow", "plugins"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, copy)
    if source == "wheel":
        pip("wheel", "--wheel-dir", tmp_path, copy)
        pip("install", "--target", site, *tmp_path.glob("*.whl"))
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for command in (["init"], ["add", "."], [*identity, "commit", "--message", "Copy"]):
            subprocess.run(["git", *command], cwd=copy, check=True, capture_output=True)
        pip("install", "--target", site, f"git+{copy.as_uri()}")
    shutil.rmtree(copy)
    assert not (site / "plugins").exists()
    where = [sys.executable, "-c", "import roaflow, roaflow_qc; print(roaflow.__file__, roaflow_qc.__file__)"]
    files = subprocess.check_output(
        where, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)}, text=True
    )
    assert files.count(str(site)) == 2
    # A report shows that the templates are packaged. With one state, it need not compile the integrator.
    (tmp_path / "one.toml").write_text('[equations]\nx = "x^2 - x"')
    options = ["--max-solves", 4, "--no-upper", "--jobs", 1, *["--out", "study"] * (source == "wheel")]
    done = run("compare", "one.toml", *options, cwd=tmp_path, PYTHONPATH=site)
    assert (done.returncode, "toso-cc" in done.stdout) == (0, True), done.stderr
    assert source != "wheel" or "toso-cc" in (tmp_path / "study" / "report.html").read_text("utf-8")
