"""Runs the examples in the manual, and checks its links and its reference."""

import json
import re
import shlex
import subprocess
import sys

import pytest
import typer

import roaflow
from roaflow.cli.commands import app
from roaflow.parts.registry import registry
from support import FIXTURES, ROOT, invoke

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def pages_to_run():
    """Today's pages, and those of release 0.1 that have other examples, which must keep working."""

    def lines(page):
        return set("".join(blocks(page, "(?:sh|python|toml)")).splitlines())

    current = {page.name: lines(page) for page in PAGES}
    old = [
        page for page in sorted((FIXTURES / "examples-0.1").glob("*.md")) if lines(page) - current[page.name]
    ]
    return [page for page in old + PAGES if blocks(page, "(?:sh|python)")]


@pytest.mark.parametrize("page", pages_to_run(), ids=lambda page: f"{page.parent.name}/{page.name}")
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in blocks(page, "toml"):
        if named := re.match(r"# (\S+\.toml)\n", block):
            (tmp_path / named[1]).write_text(block, "utf-8")
    commands = [
        shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()
    ]
    for command in (each for each in commands if each[:1] == ["roaflow"]):
        if command[1] == "compare" and "--method" not in command:
            # The paper's full tables take minutes, so run their first column on a small budget.
            command = [*(each.partition(":")[0] for each in command), "--max-solves", "10", "--no-upper"]
        done = invoke(*command[1:])
        assert done.exit_code == 0, (command, done.stderr)
    (tmp_path / "examples.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    done = subprocess.run(
        [sys.executable, "examples.py"], cwd=tmp_path, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    assert "failed" not in done.stdout


def test_every_link_leads_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings], (page, anchor)


def test_the_manual_names_every_public_name_option_and_part():
    reference, methods = (
        (ROOT / "docs" / name).read_text("utf-8") for name in ("reference.md", "methods.md")
    )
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
    assert [name for _, name in registry().entries if f"`{name}`" not in methods] == []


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
