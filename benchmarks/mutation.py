"""Mutates the checker with mutmut, and lists the mutants that its tests let live. About 10 minutes.

Needs ``pip install mutmut``. It works on a copy in a temporary folder. Arguments choose files of the checker.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
CHECKS = sys.argv[1:] or [
    "exact",
    "cubic",
    "flux",
    "quadratic",
    "squares",
    "algebra",
    "family_format",
    "witnesses/*",
    "channel/*",
    "trapping/*",
    "limits/*",
]
CONFIGURATION = """
[tool.mutmut]
source_paths = ["roaflow"]
only_mutate = {patterns}
also_copy = ["tests", "benchmarks", "examples"]
pytest_add_cli_args_test_selection = ["tests/test_checker.py", "tests/test_checker_polynomial.py",
    "tests/test_checker_corners.py", "tests/test_checker_channel.py", "tests/test_channel_bounds.py",
    "tests/test_checker_trapping.py", "tests/test_checker_limits.py"]

[tool.pytest.ini_options]
pythonpath = [".", "benchmarks"]
"""


def mutmut(folder, *arguments):
    command = [sys.executable, "-m", "mutmut", *arguments]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=True
    ).stdout


def changes_only_words(before, after):
    """Whether the mutant differs only inside a message, or replaces one by None."""
    return len({re.sub(r'f?"[^"]*"|None', "", line[1:]) for line in (before, after)}) == 1 and '"' in before


with tempfile.TemporaryDirectory() as folder:
    for name in ("roaflow", "tests", "benchmarks", "examples"):
        shutil.copytree(ROOT / name, Path(folder, name), ignore=shutil.ignore_patterns("__pycache__"))
    # mutmut passes over a decorated class, so each witness gets its decorator by a call instead.
    for path in Path(folder, "roaflow", "checker").glob("*/*.py"):
        source = path.read_text("utf-8")
        calls = [
            f"{name} = {call}({name})\n" for call, name in re.findall(r"^@(.*)\nclass (\w+)", source, re.M)
        ]
        path.write_text(re.sub(r"^@.*\n(?=class)", "", source, flags=re.M) + "".join(calls), "utf-8")
    patterns = [f"roaflow/checker/{each}.py" for each in sys.argv[1:] or CHECKS]
    Path(folder, "pyproject.toml").write_text(CONFIGURATION.format(patterns=patterns))
    mutmut(folder, "run")
    outcomes = [line.strip().split(": ") for line in mutmut(folder, "results", "--all", "true").splitlines()]
    alive = [name for name, outcome in outcomes if outcome in ("survived", "no tests")]
    wording = 0
    for name in alive:
        lines = [line for line in mutmut(folder, "show", name).splitlines() if re.match(r"[-+] ", line)]
        if len(lines) == 2 and changes_only_words(*lines):
            wording += 1
        else:
            print(name, *lines, sep="\n")
    print(f"\n{len(outcomes)} mutants; {len(alive)} alive, of which {wording} change only a message.")
