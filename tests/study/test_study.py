import csv
import dataclasses
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from html.parser import HTMLParser
from multiprocessing import get_context
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import psutil
import pytest

import roaflow
from helpers.common import COMMAND, FIXTURES, TWO_STATE, Claims, invoke, run, strict_json
from roaflow import InputError, Study
from roaflow.study import figures, keys
from roaflow_qc import RadiusSearch

GRID = {"Re": [5, 10, 20]}
METHODS = ["tensor", "kalur-b"]


@dataclasses.dataclass
class Misbehaves(roaflow.Method):
    """Goes wrong at Re = 10 only."""

    name: str = "raises"

    def propose(self, system, run):
        if system.parameters["Re"] == 10:
            print("noise on standard output")
            if self.name == "crashes":
                os.kill(os.getpid(), signal.SIGKILL)
            if self.name == "hangs":
                time.sleep(1000)
            raise RuntimeError("a bug")
        return roaflow.lookup("method", "tensor").propose(system, run)


@pytest.fixture(scope="module")
def serial():
    return roaflow.compare("wkh", METHODS, jobs=1, **GRID)


def numbers(study):
    return [(row["method"], row["parameters"], row["radius"], row["upper_bound"]) for row in study.to_dicts()]


def test_a_study_sets_each_radius_beside_the_upper_bound(serial):
    assert [point.parameters for point in serial.points] == [{"Re": 5}, {"Re": 10}, {"Re": 20}]
    assert serial.points[1].results["tensor"].radius == pytest.approx(roaflow.certify("wkh", "tensor").radius)
    assert all(0.3 < row["ratio"] == row["radius"] / row["upper_bound"] < 1 for row in serial.to_dicts())
    assert "Radius / upper bound" in repr(serial)
    assert "<table>" in serial._repr_html_()


@pytest.mark.parametrize("kind", ["jobs", "threads", "processes"])
@pytest.mark.usefixtures("own_workers")
def test_parallel_runs_agree_with_the_serial_one(serial, kind):
    pool = ProcessPoolExecutor(2, get_context("spawn")) if kind == "processes" else ThreadPoolExecutor(2)
    with pool as executor:
        where = {"jobs": 2} if kind == "jobs" else {"executor": executor}
        assert numbers(roaflow.compare("wkh", METHODS, **where, **GRID)) == numbers(serial)


@pytest.mark.usefixtures("own_workers")
def test_a_real_dask_cluster_agrees_and_survives_a_crash(serial, tmp_path):
    dask, contact = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        contact,
    ]
    commands = [
        [*dask, "scheduler", "--port", "0", *local],
        [*dask, "worker", "--nthreads", "2", "--no-nanny", *local],
    ]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    cluster = [
        subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL)
        for command in commands
    ]
    try:
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        done = run(
            "compare",
            "wkh",
            "-p",
            "Re=5,10,20",
            "--method",
            ",".join(METHODS),
            "--scheduler",
            address,
            "--no-upper",
            "--json",
        )
        assert done.returncode == 0, done.stderr
        assert [row["radius"] for row in strict_json(done.stdout)] == [result.radius for result in serial]
        crashing = roaflow.compare("wkh", [Misbehaves("crashes")], scheduler=address, upper=False, **GRID)
        assert [result.status for result in crashing] == ["verified", "failed", "verified"]
        assert_ctrl_c_ends_the_child(address, tmp_path / "pid")
    finally:
        for process in cluster:
            process.kill()
            process.wait()


@dataclasses.dataclass
class Lingers(roaflow.Method):
    path: str

    def propose(self, system, run):
        Path(self.path).write_text(f"{os.getpid()}\n")
        time.sleep(1000)


def assert_ctrl_c_ends_the_child(address, path):
    script = (
        "import signal, roaflow, test_study; signal.signal(signal.SIGINT, signal.default_int_handler); "
        f"roaflow.compare('wkh', test_study.Lingers({str(path)!r}), scheduler={address!r}, upper=False)"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    client = subprocess.Popen([sys.executable, "-c", script], env=environment, stderr=subprocess.PIPE)
    wait_until(lambda: path.exists() and path.read_text().endswith("\n"))
    client.send_signal(signal.SIGINT)
    assert b"SweepInterrupted" in client.communicate(timeout=60)[1]
    wait_until(lambda: not psutil.pid_exists(int(path.read_text())))


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    raise AssertionError("gave up waiting")


@pytest.mark.parametrize(
    ("name", "cause"), [("raises", "RuntimeError: a bug"), ("crashes", "crashed"), ("hangs", "timed out")]
)
@pytest.mark.usefixtures("own_workers", "no_figures")
def test_a_bad_case_is_a_failed_row_that_a_rerun_tries_again(name, cause, tmp_path):
    options = {"jobs": 1, "upper": False, "timeout": 4 if name == "hangs" else None, "out": tmp_path, **GRID}
    study = roaflow.compare("wkh", [Misbehaves(name)], **options)
    assert [result.status for result in study] == ["verified", "failed", "verified"]
    assert cause in study.results[1].message
    assert cause in Study.open(tmp_path).results[1].message
    if name != "hangs":
        assert roaflow.compare("wkh", [Misbehaves(name)], **options).reused == 2


def test_a_bad_point_is_a_failed_row_unless_every_point_is_bad():
    study = roaflow.compare("wkh", ["tensor", "energy"], lam=[1, -1], Re=[1, 10], upper=False)
    assert [result.status for result in study] == ["global", "global", "verified", *["failed"] * 5]
    assert "linearly unstable" in study.results[-1].message
    assert figures.render(study.plot(), "png")
    with pytest.raises(roaflow.UnstableSystemError):
        roaflow.compare("wkh", "tensor", lam=-1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"Reynolds": [1]}, "unknown parameter"),
        ({"Re": []}, "no values"),
        ({"Re": "5"}, "must be a number"),
        ({"Re": range(1, 200), "mu": range(1, 200)}, "limit"),
        ({"jobs": 0}, "jobs must be positive"),
        ({"jobs": 2, "scheduler": "tcp://127.0.0.1:1"}, "only one of"),
        ({"methods": ["tensor", "tensor"]}, "two methods are named"),
        ({"methods": []}, "no methods"),
    ],
)
def test_a_bad_request_is_refused_before_anything_runs(options, cause):
    with pytest.raises(InputError, match=cause):
        roaflow.compare("wkh", **options)


def test_parts_registered_by_hand_reach_the_workers():
    @roaflow.register
    class Mine(roaflow.Method):
        def propose(self, system, run):
            return roaflow.lookup("method", "tensor").propose(system, run)

    study = roaflow.compare("wkh", ["Mine", "sos:start=Mine"], upper=False)
    assert [result.status for result in study] == ["verified"] * 2


@pytest.mark.usefixtures("no_figures")
def test_a_sweep_killed_with_sigkill_resumes_with_nothing_lost(tmp_path):
    arguments = [
        "compare",
        "wkh",
        "-p",
        "Re=5:11:1",
        "--method",
        "kalur-b",
        "--no-upper",
        "--jobs",
        "1",
        "--out",
        tmp_path,
    ]
    sweep = subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    wait_until(lambda: len(list(tmp_path.glob("cases/*.json"))) >= 2)
    sweep.kill()
    sweep.communicate(timeout=60)  # the worker shares this pipe, so this also shows that it has gone
    finished = {path: path.read_bytes() for path in tmp_path.glob("cases/*.json")}
    assert sum(result.proved for result in Study.open(tmp_path)) == len(finished) < 7
    resumed = invoke(*arguments, "--json")
    assert f"reused {len(finished)} cases" in resumed.stderr
    assert [row["status"] for row in strict_json(resumed.stdout)] == ["verified"] * 7
    assert all(path.read_bytes() == content for path, content in finished.items())


@pytest.mark.usefixtures("no_figures")
def test_a_stale_or_damaged_case_is_never_reused(tmp_path):
    model = tmp_path / "model.toml"
    model.write_text(TWO_STATE.read_text())

    def sweep():
        return roaflow.compare(model, "tensor", upper=False, out=tmp_path / "study")

    radius = sweep().results[0].radius
    (case,), (certificate,) = (list(tmp_path.glob(f"study/{kind}/*")) for kind in ("cases", "certificates"))
    case.write_text(json.dumps(json.loads(case.read_text()) | {"radius": 99}))
    assert (sweep().reused, Study.open(tmp_path / "study").results[0].radius) == (1, radius)
    certificate.write_text(json.dumps(json.loads(certificate.read_text()) | {"radius": 99}))
    assert Study.open(tmp_path / "study").results[0].status == "failed"
    assert sweep().reused == 0
    case.write_text(case.read_text()[:50])
    assert sweep().reused == 0
    model.write_text(TWO_STATE.read_text().replace("13.8", "13.9"))
    assert sweep().reused == 0
    model.write_text('norm = "the amplitude"\n' + model.read_text())
    assert sweep().reused == 0


@pytest.mark.usefixtures("no_figures")
def test_a_case_is_run_again_when_a_state_that_a_total_implies_has_moved(model, tmp_path):
    equations = {"w": "w = -w", "x": "x = -x + x^2", "y": "y = x - x^2"}
    for order, reused in [("wxy", 0), ("xwy", 0), ("xwy", 1)]:
        path = model("\n".join(equations[state] for state in order), "")
        study = roaflow.compare(path, "tensor", upper=False, out=tmp_path / "study")
        assert (study.results[0].certificate.system.model_states, study.reused) == (tuple(order), reused)


@pytest.mark.usefixtures("no_figures")
def test_a_reused_global_proof_keeps_the_remarks_that_follow_its_statement(model, tmp_path):
    path, method = model("x = -c*x"), Claims(np.eye(1), is_global=True)
    first, again = (roaflow.compare(path, method, upper=False, out=tmp_path / "study") for _ in range(2))
    assert again.reused == 1
    for (result,) in (first, again):
        assert result.statement.startswith("every state returns to the equilibrium; this holds for every")
        assert result.message == f"{result.statement}; the method takes no range, and ran at c=1"


def test_the_key_covers_the_declaration_that_a_range_rests_on():
    declared = roaflow.load("wkh", Re="5..10")
    undeclared = declared.replace(reading=dataclasses.replace(declared.reading, declared=""))
    assert keys.KeyMaker().key(declared) != keys.KeyMaker().key(undeclared)


def test_the_key_covers_options_code_and_versions(monkeypatch):
    system = roaflow.load("wkh")

    def key(*settings):
        return keys.KeyMaker().key(system, *settings)

    def ball(**options):
        return roaflow.QCMethod(["cauchy-schwarz"], "fixed-ellipsoid", RadiusSearch(**options))

    def from_notebook(helper, factor=2):
        cell = {"__name__": "__main__", "roaflow": roaflow, "np": np, "FACTOR": factor}
        exec(
            f"def helper(): return {helper}\n"
            "class M(roaflow.Method):\n def propose(s, a, b): return helper()",
            cell,
        )
        return cell["M"]()

    assert key(ball()) == key(ball()) != key(ball(tolerance=0.5))
    assert key(ball(), {"max_solves": 3}) != key(ball(), {"max_solves": 4})
    assert key(from_notebook("np.eye(FACTOR)")) == key(from_notebook("np.eye(FACTOR)"))
    assert (
        len(
            {
                key(from_notebook(*each))
                for each in [("FACTOR",), ("FACTOR", 3), ("FACTOR + 1",), ("FACTOR + 2",)]
            }
        )
        == 4
    )
    slotted = dataclasses.make_dataclass("Slotted", ["option"], bases=(Misbehaves,), slots=True, kw_only=True)
    assert len({key(slotted(option=each)) for each in (1, 2, np.sin, np.sinh)}) == 4
    before = key(ball())
    monkeypatch.setattr(keys, "versions", lambda: {"roaflow": "99"})
    assert key(ball()) != before


def test_a_study_folder_of_format_1_still_opens_whole():
    study = Study.open(FIXTURES / "study-1")
    assert [result.status for result in study] == [
        "global",
        "global",
        "failed",
        "verified",
        "failed",
        "failed",
    ]
    assert study.points[1].ratio("tensor") == pytest.approx(0.704, rel=0.01)
    assert study.results[3].history[-1].radius == pytest.approx(study.results[3].radius, rel=1e-3)


def test_a_foreign_or_later_plan_is_not_overwritten(tmp_path):
    for content, cause in [
        ('{"mine": 1}', "not the plan"),
        ('{"format": "roaflow-study", "version": 2}', "version 2"),
    ]:
        (tmp_path / "study.json").write_text(content)
        with pytest.raises(InputError, match=cause):
            roaflow.compare("wkh", "tensor", out=tmp_path)
        assert (tmp_path / "study.json").read_text() == content


def test_every_output_is_written_and_names_stay_text(tmp_path):
    name = r"=<script>x</script>$\input{a}&_%#[b]/../σ"
    method = roaflow.QCMethod(["cauchy-schwarz"], "fixed-ellipsoid", "radius", name=name)
    out = tmp_path / "deep" / "study"
    study = roaflow.compare(roaflow.load(TWO_STATE).replace(name=name, states=[name, "$"]), [method], out=out)
    assert all(path.is_relative_to(out) for path in tmp_path.rglob("*") if path.is_file())
    assert {
        f"{kind}.{suffix}" for kind in ("radius", "convergence", "slice") for suffix in ("png", "pdf")
    } < {p.name for p in out.iterdir()}
    assert strict_json((out / "results.json").read_text())[0]["method"] == name
    assert name in repr(study)

    (row,) = csv.DictReader(io.StringIO((out / "results.csv").read_text("utf-8")))
    assert (row["method"], float(row["radius"])) == (f"'{name}", study.results[0].radius)

    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed((out / "report.html").read_text("utf-8"))
    assert name in texts
    assert not {"script", "link"} & {tag for tag, _ in tags}
    (link,) = (attributes["href"] for tag, attributes in tags if tag == "a")
    assert roaflow.verify(out / unquote(link)).radius == study.results[0].radius
    assert [attributes["src"][:15] for tag, attributes in tags if tag == "img"] == ["data:image/png;"] * 4

    assert r"\$\textbackslash{}input\{a\}\&\_\%\#{[}b]/../$\sigma$" in (out / "table.tex").read_text()


@pytest.mark.exports
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_table_compiles(tmp_path):
    name = r"$\input{a}&_%#[b]<σ>é"
    system = roaflow.load("couette9", Re=5).replace(
        name=name, states=[name, *"abcdefgh"], energy=2 * np.eye(9)
    )
    method = roaflow.QCMethod(["lossless"], "fixed-ellipsoid", "radius", name=name)
    (tmp_path / "table.tex").write_text(roaflow.compare(system, [method]).to_latex(), "utf-8")
    page = r"\documentclass{article}\begin{document}\input{table.tex}\end{document}"
    command = ["pdflatex", "-halt-on-error", "-jobname=page", page]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=60)
    assert (tmp_path / "page.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("A", "S"),
    [([[-1]], [[[1]]]), (-np.eye(2), np.zeros((2, 2, 2))), (-np.eye(2), [np.diag([0, 1]), np.zeros((2, 2))])],
    ids=["one state", "global", "huge radius"],
)
def test_the_report_copes_with_little_to_draw(A, S):
    study = roaflow.compare(roaflow.QuadraticSystem(A, S), ["tensor", "energy"], upper=False)
    assert study.to_html().count("<img") == 2
