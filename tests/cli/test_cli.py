import json
import os
import subprocess
import sys

import pytest

import roaflow
from helpers.common import COMMAND, FIXTURES, TWO_STATE, invoke, run, strict_json
from roaflow.cli.parameters import read_grid

KEYS = {
    "model",
    "parameters",
    "method",
    "solver",
    "status",
    "radius",
    "P",
    "equilibrium",
    "sdp_solves",
    "seconds",
    "message",
}


def test_certify_then_verify_then_tamper(tmp_path):
    proof = tmp_path / "proof.json"
    row = strict_json(invoke("certify", "wkh", "-p", "Re=5", "--out", proof, "--json").stdout)
    assert row.keys() >= KEYS
    assert (row["method"], row["status"], row["parameters"]["Re"]) == ("auto", "verified", 5)
    checked = invoke("verify", proof, "--model", "wkh", "-p", "Re=5")
    assert checked.exit_code == 0
    assert "verified: every state with |x| ≤ 0.2188" in checked.stdout
    assert "wkh (Re=5" in checked.stdout
    assert invoke("verify", proof, "--model", "wkh").exit_code == 1
    proof.write_text(json.dumps(json.loads(proof.read_text()) | {"radius": 0.3}))
    tampered = invoke("verify", proof)
    assert (tampered.exit_code, tampered.stdout) == (1, "")
    assert "radius" in tampered.stderr


@pytest.mark.parametrize(("Re", "status", "code"), [(1, "global", 0), (3, "failed", 1)])
def test_results_without_a_radius_are_strict_json(Re, status, code, tmp_path):
    done = invoke(
        "certify", "wkh", "-p", f"Re={Re}", "--method", "energy", "--json", "--out", tmp_path / "p.json"
    )
    row = strict_json(done.stdout)
    assert (row["status"], row["radius"], done.exit_code) == (status, None, code)
    assert (tmp_path / "p.json").exists() == (code == 0)


def test_a_composition_from_flags():
    done = invoke(
        "certify",
        TWO_STATE,
        "--constraints",
        "null-space,valley",
        "--containment",
        "fixed-ellipsoid",
        "--search",
        "radius",
    )
    assert done.exit_code == 0
    assert "null-space+valley/fixed-ellipsoid/radius" in done.stdout


def test_compare_prints_the_default_methods_head_to_head():
    done = invoke("compare", "wkh", "-p", "Re=5:10:5", "--max-solves", "4")
    assert done.exit_code == 0
    assert all(
        word in done.stdout
        for word in (
            "Re=10",
            "liu-gayme",
            "kalur-a",
            "toso ",
            "toso-cc",
            "auto",
            "polynomial",
            "0.047",
            "escape",
        )
    )
    assert "14 of 14 cases" in done.stderr


def test_upper_bound_as_json():
    found = strict_json(invoke("upper-bound", TWO_STATE, "--json").stdout)
    assert (found["kind"], len(found["state"]), round(found["radius"])) == ("escape", 2, 5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["certify", "wkhh"], "Did you mean 'wkh'"),
        (["certify", "wkh", "-p", "Re"], "NAME=VALUE"),
        (["certify", "wkh", "-p", "Re=abc"], "unknown name 'abc'"),
        (["certify", "wkh", "-p", "Re=5,10"], "roaflow compare"),
        (["certify", "wkh", "-p", "lam=-1"], "eigenvalue 0.1"),
        (["certify", "wkh", "--search", "radius"], "go together"),
        (["certify", "wkh", "--solver", "gurobi"], "unknown backend"),
        (["certify", "wkh", "--max-solves", "0"], "must be positive"),
        (["certify", TWO_STATE, "--out", TWO_STATE], "the model file"),
        (["certify", "wkh", "--out", FIXTURES], "a folder"),
        (["certify", "waleffe", "-p", "cutoff=14", "--method", "sos", "--solver", "cvxopt"], "'tensor'"),
        (["compare", "wkh", "-p", "Re=5:1:1"], "never reaches"),
        (["compare", "wkh", "-p", "Re=1:1e9:1"], "limit"),
        (["compare", "wkh", "--out", TWO_STATE], "cannot write"),
        (["upper-bound", "wkh", "--starts", "1000000000"], "the limit is 100000"),
        (["verify", "absent.json"], "cannot read"),
        (["verify", TWO_STATE], "not valid JSON"),
        (["check", "vally"], "Did you mean 'valley'"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(arguments, cause):
    done = invoke(*arguments)
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


def test_ranges_include_their_end():
    grid = read_grid(["a=0.1:0.3:0.1", "b=5,10", "b=9:7:-1", "c=2*3"])
    assert grid == {"a": [0.1, 0.2, 0.3], "b": [5, 10, 9, 8, 7], "c": [6]}


def test_help_loads_no_heavy_library_and_verify_loads_no_solver():
    def loaded(*arguments):
        command = [sys.executable, "-X", "importtime", "-m", "roaflow", *arguments]
        report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        return {line.rpartition("|")[2].strip().partition(".")[0] for line in report.splitlines()}

    assert not loaded("--help") & {"numpy", "scipy", "rich", "pluggy"}
    checking = loaded("verify", FIXTURES / "certificates-1" / "sos.json")
    assert "flint" in checking
    assert not checking & {"picos", "cvxopt", "qics", "scipy", "roaflow_qc"}


def test_an_ascii_terminal_is_no_obstacle():
    assert run("verify", FIXTURES / "certificates-1" / "sos.json", PYTHONIOENCODING="ascii").returncode == 0


@pytest.mark.parametrize("command", [["certify", TWO_STATE, "--method", "tensor"], ["trap", "wkh"]])
def test_a_proof_is_saved_though_the_pipe_of_the_output_has_closed(command, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = [*COMMAND, *map(str, command), "--out", tmp_path / "proof.json"]
    subprocess.run(arguments, stdout=writer, env=os.environ | {"PYTHONUNBUFFERED": "1"}, timeout=300)
    os.close(writer)
    assert roaflow.verify(tmp_path / "proof.json").status in ("verified", "global")
