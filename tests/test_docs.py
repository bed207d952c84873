"""Runs the examples in the manual, and checks its links and its reference."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import roaflow
from roaflow.cli.commands import app
from roaflow.parts.registry import registry
from support import FIXTURES, ROOT, invoke

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


# An old page repeats nearly all of today's, so its comparisons get by on a small budget.
ON_A_BUDGET = """import functools, roaflow
roaflow.compare = functools.partial(roaflow.compare, max_solves=2, upper=False)"""


def run_commands(page, done_before):
    for block in blocks(page, "toml"):
        if named := re.match(r"# (\S+\.toml)\n", block):
            Path(named[1]).write_text(block, "utf-8")
    commands = [
        shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()
    ]
    for command in (each for each in commands if each[:1] == ["roaflow"] and each not in done_before):
        if command[1] == "compare" and "--method" not in command:
            # The paper's full tables take minutes, so run their first column on a small budget.
            command = [*(each.partition(":")[0] for each in command), "--max-solves", "4", "--no-upper"]
        done = invoke(*command[1:])
        assert done.exit_code == 0, (command, done.stderr)
    return commands


def run_script(parts):
    Path("examples.py").write_text("\n".join(parts), "utf-8")
    done = subprocess.run([sys.executable, "examples.py"], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert "failed" not in done.stdout


@pytest.mark.parametrize(
    "page", [each for each in PAGES if blocks(each, "(?:sh|python)")], ids=lambda page: page.name
)
def test_the_examples_run_and_so_do_those_of_the_first_release(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands, script = run_commands(page, []), blocks(page, "python")
    run_script(script)
    if (old := FIXTURES / "examples-0.1" / page.name).exists():
        run_commands(old, commands)
        if not set("".join(blocks(old, "python")).splitlines()) <= set("".join(script).splitlines()):
            run_script([ON_A_BUDGET, *blocks(old, "python")])


def test_every_link_leads_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings], (page, anchor)


def test_the_manual_names_every_public_name_option_and_part():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    commands = typer.main.get_command(app).commands.values()
    options = [
        [*each.opts, *each.secondary_opts]
        for command in commands
        for each in command.params
        if each.opts[0][0] == "-"
    ]
    assert [
        name for name in roaflow.__all__ if not getattr(roaflow, name) or f"`{name}" not in reference
    ] == []
    assert [
        spellings for spellings in options if not any(f"`{each}" in reference for each in spellings)
    ] == []
    pages = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for _, name in registry().entries if f"`{name}`" not in pages] == []


def test_the_printed_equations_are_the_built_in_models(tmp_path):
    wkh, constants, couette9 = blocks(ROOT / "docs" / "methods.md", "text")
    for name, text in (
        ("wkh", f"[equations]\n{wkh}"),
        ("couette9", f"{constants}[equations]\n{couette9}[equilibrium]\nx1 = 1"),
    ):
        values = {key: 1 + place / 7 for place, key in enumerate(roaflow.load(name).parameters)}
        header = "".join(f"{key} = {value}\n" for key, value in values.items())
        (tmp_path / "printed.toml").write_text(f"[parameters]\n{header}{text}", "utf-8")
        printed, built = roaflow.load(tmp_path / "printed.toml"), roaflow.load(name, **values)
        assert pytest.approx(built.A, abs=1e-12) == printed.A
        assert pytest.approx(built.S, abs=1e-12) == printed.S


@pytest.mark.parametrize(("key", "factor"), [("radius", 1.001), ("peak", 0.99), ("coefficients", 1.5)])
def test_the_check_with_numpy_alone_refuses_a_false_certificate(key, factor, tmp_path, monkeypatch):
    (script,) = blocks(ROOT / "docs" / "certificates.md", "python")
    proof = json.loads((FIXTURES / "certificates-2" / "polynomial.json").read_text())
    monkeypatch.chdir(tmp_path)
    (tmp_path / "proof.json").write_text(json.dumps(proof))
    exec(script, {})
    place, key = (proof, key) if key in proof else (proof["system"]["terms"][0][key], -1)
    place[key] *= factor
    (tmp_path / "proof.json").write_text(json.dumps(proof))
    with pytest.raises(AssertionError, match=r"inner|outer|decrease"):
        exec(script, {})
    assert "roaflow" not in script
