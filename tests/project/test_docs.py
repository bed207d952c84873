"""Runs the examples in the manual, and checks its links and its reference."""

import inspect
import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import headlines
import roaflow
from helpers.common import FIXTURES, ROOT, invoke
from roaflow.cli.commands import app
from roaflow.core.parts.registry import registry
from roaflow.support.formatting import round_down, round_up

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def commands_in(page):
    """Each with the output that the page shows for it. The README has its commands in a table."""
    text = page.read_text("utf-8")
    scripts = re.findall(r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", text, re.DOTALL | re.MULTILINE)
    lines = [(line, shown) for script, shown in scripts for line in script.splitlines()]
    lines += [(line, "") for line in re.findall(r"\| `(roaflow [^`]*)`(?= \|)", text)]
    return [
        (shlex.split(line, comments=True)[1:], shown) for line, shown in lines if line.startswith("roaflow")
    ]


def on_a_budget(command):
    """Whole tables take minutes, and other tests run those, so take their first column and a few steps."""
    if command[0] == "compare":
        grid = [re.sub(r"(=\d+):.*", r"\1", each).replace("=30,50,100,200", "=15") for each in command]
        return [*grid, "--max-solves", "2", *["--no-upper"] * ("--out" not in command)]
    quick = [each.replace("degree=6", "degree=4") for each in command]
    return [*quick, "--max-solves", "4"] if command[0] == "certify" else command


def is_shown_in(line, output):
    """Its numbers may differ in their last digits on another machine."""
    number = r"\d+\.\d+(?:e[+-]\d+)?"
    shown = pytest.approx(list(map(float, re.findall(number, line))), rel=0.01, abs=1e-12)
    return any(
        re.split(number, each) == re.split(number, line)
        and list(map(float, re.findall(number, each))) == shown
        for each in output.splitlines()
    )


def run_page(page, done_before=()):
    for block in blocks(page, "toml"):
        if named := re.match(r"# (\S+\.toml)\n", block):
            Path(named[1]).write_text(block, "utf-8")
    for command, shown in (each for each in commands_in(page) if each not in done_before):
        output = printed_by(command, shown)
        assert [line for line in shown.splitlines() if not is_shown_in(line, output)] == [], output


def printed_by(command, shown):
    """A command that takes minutes was run by a benchmark. A stored proof stands in for the file it wrote."""
    if (saved := headlines.saved().get(shlex.join(command))) and (shown or command[0] != "verify"):
        if command[0] == "certify" and "proof.json" in command:
            shutil.copy(FIXTURES / "certificates-4" / "channel-energy.json", "proof.json")
        return "\n".join(saved["output"])
    done = invoke(*(command if shown else on_a_budget(command)))
    assert done.exit_code == 0, (command, done.stderr)
    return done.stdout


def run_script(page, preamble=""):
    if parts := blocks(page, "python"):
        Path("examples.py").write_text("\n".join([preamble, *parts]), "utf-8")
        done = subprocess.run([sys.executable, "examples.py"], capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        assert "failed" not in done.stdout


# An old page repeats nearly all of today's, so its comparisons get by on a small budget.
ON_A_BUDGET = """import functools, roaflow
roaflow.compare = functools.partial(roaflow.compare, max_solves=2, upper=False, jobs=1)"""


@pytest.mark.parametrize(
    "page", [each for each in PAGES if blocks(each, "(?:sh|python)")], ids=lambda page: page.name
)
def test_the_examples_print_what_is_shown_and_those_of_the_first_release_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    run_page(page)
    run_script(page)
    if (old := FIXTURES / "examples-0.1" / page.name).exists():
        run_page(old, commands_in(page))
        if not set("".join(blocks(old, "python")).splitlines()) <= set(page.read_text("utf-8").splitlines()):
            run_script(old, ON_A_BUDGET)


def test_each_headline_figure_is_what_the_command_beside_it_printed():
    text = (ROOT / "README.md").read_text("utf-8").partition("## Start")[0]
    cells = re.findall(r"([^|\n]*)\| `roaflow ([^`]*)`", text)
    assert len(cells) == 9
    for cell, command in cells:
        output = "\n".join(headlines.saved()[command]["output"])
        figure = re.search(r"\*\*(.*?)\*\*|(0\.\d+)", cell)[0].strip("*")
        if figure == "every":
            assert re.search(r"(?m)^status +global$", output)
            continue
        label = "volume" if "--goal volume" in command else "threshold +Re =|radius"
        printed = float(re.search(rf"(?m)^(?:{label}) +([^\s,]+)", output)[1])
        is_upper = command.startswith("upper-bound")
        assert figure == (round_up(printed * (1 - 1e-12)) if is_upper else round_down(printed * (1 + 1e-12)))


def test_the_example_of_a_polynomial_method_runs():
    assert runpy.run_path(ROOT / "examples" / "quartic_method.py")["quartic"].V.degree == 4


def test_every_link_leads_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r'(?:\]\(|src=")([^)#"]*)#?([^)"]*)', page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w-]", "", each.lower().replace(" ", "-")) for each in headings
                ], (page, anchor)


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
        name
        for name in roaflow.__all__
        if not (getattr(roaflow, name) and re.search(rf"`(roaflow\.)?{name}", reference))
    ] == []
    assert [
        spellings for spellings in options if not any(f"`{each}" in reference for each in spellings)
    ] == []
    pages = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for _, name in registry().entries if f"`{name}`" not in pages] == []


def test_the_reference_gives_each_call_the_arguments_that_it_has():
    calls = re.findall(r"`(\w+)\((.*?)\)`", (ROOT / "docs" / "reference.md").read_text("utf-8"))
    public = {name: arguments for name, arguments in calls if name in roaflow.__all__}
    assert {"certify", "ChannelFlow"} < public.keys()
    for name, arguments in public.items():
        stated, actual = re.findall(r"(?:^|, )\**(\w+)", arguments), getattr(roaflow, name)
        # A class may have more, for labels.
        assert stated == [*inspect.signature(actual).parameters][: len(stated) if name[0].isupper() else None]


def test_the_file_of_the_nine_state_model_is_the_built_in_one():
    values = {"Re": 70, "Lx": 5, "Lz": 3}
    written, built = (
        roaflow.load(each, **values) for each in (ROOT / "examples" / "couette9.toml", "couette9")
    )
    assert pytest.approx(built.A, abs=1e-12) == written.A
    assert pytest.approx(built.S, abs=1e-12) == written.S


@pytest.mark.parametrize(("key", "factor"), [("radius", 1.001), ("peak", 0.99), ("coefficients", 1.5)])
def test_the_check_with_numpy_alone_refuses_a_false_certificate(key, factor, tmp_path, monkeypatch):
    script = (ROOT / "examples" / "check_with_numpy.py").read_text("utf-8")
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


def test_the_pages_for_users_stay_short():
    pages = [each for each in PAGES if each.stem != "formats" and not each.stem.endswith("-proof")]
    assert sum(len(each.read_text("utf-8").split()) for each in pages) <= 14_500
