"""Mutates the whole trusted base with mutmut, and lists the mutants that its tests let live.

usage: python benchmarks/mutation.py [PATTERN ...]

Needs ``pip install mutmut``. It works on a copy in ``build/mutation``. A pattern such as ``checker/flux``
or ``checker/channel/*`` chooses files.
"""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from trusted_base import BASE

ROOT = Path(__file__).parent.parent
COPY = ROOT / "build" / "mutation"
CONFIGURATION = """
[tool.mutmut]
source_paths = ["roaflow"]
only_mutate = {patterns}
also_copy = ["tests", "benchmarks", "examples"]
pytest_add_cli_args_test_selection = ["tests/checker", "tests/systems"]
timeout_multiplier = 4.0

[tool.pytest.ini_options]
pythonpath = [".", "tests", "benchmarks"]
"""


def mutmut(*arguments):
    command = [sys.executable, "-m", "mutmut", *arguments]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(
        command, cwd=COPY, env=environment, capture_output=True, text=True, check=True
    ).stdout


def undecorated(source):
    """mutmut passes over a decorated function, so each gets its decorators by a call instead."""
    lines = source.split("\n")
    for node in ast.walk(ast.parse(source)):
        names = [ast.unparse(each) for each in getattr(node, "decorator_list", ())]
        if isinstance(node, ast.FunctionDef) and names not in ([], ["classmethod"], ["staticmethod"]):
            for each in node.decorator_list:
                lines[each.lineno - 1] = ""
            for name in reversed(names):
                lines[node.end_lineno - 1] += f"\n{' ' * node.col_offset}{node.name} = {name}({node.name})"
    return "\n".join(lines)


def changes_only_words(before, after):
    """Whether the mutant differs only inside a message, or replaces one by None."""
    return len({re.sub(r'f?"[^"]*"|None', "", line[1:]) for line in (before, after)}) == 1 and '"' in before


if __name__ == "__main__":
    shutil.rmtree(COPY, ignore_errors=True)
    for name in ("roaflow", "tests", "benchmarks", "examples"):
        shutil.copytree(ROOT / name, COPY / name, ignore=shutil.ignore_patterns("__pycache__"))
    for path in (COPY / "roaflow" / each for each in BASE):
        path.write_text(undecorated(path.read_text("utf-8")), "utf-8")
    patterns = [f"roaflow/{each}" for each in [f"{each}.py" for each in sys.argv[1:]] or BASE]
    (COPY / "pyproject.toml").write_text(CONFIGURATION.format(patterns=patterns))
    mutmut("run")
    outcomes = [line.strip().split(": ") for line in mutmut("results", "--all", "true").splitlines()]
    alive = [name for name, outcome in outcomes if outcome in ("survived", "no tests")]
    wording = 0
    for name in alive:
        lines = [line for line in mutmut("show", name).splitlines() if re.match(r"[-+] ", line)]
        if len(lines) == 2 and changes_only_words(*lines):
            wording += 1
        else:
            print(name, *lines, sep="\n")
    print(f"\n{len(outcomes)} mutants; {len(alive)} alive, of which {wording} change only a message.")
