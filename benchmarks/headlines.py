"""Runs the manual's long commands as they stand, and saves what they print. About half an hour.

usage: python benchmarks/headlines.py [WORD ...]

With words, it runs only the commands that have one of them. The tests hold the manual against the saved file.
"""

import json
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SAVED = Path(__file__).resolve().with_suffix(".json")
# Each group runs in a folder of its own, where a command may read what the one before it wrote.
GROUPS = [
    ["certify couette-pde -p Re=33"],
    ["threshold couette-pde Re --out global.json"],
    ["threshold couette-pde Re -p dimensions=2 -p Lx=3.318"],
    ["certify couette-pde -p Re=50 --out proof.json", "verify proof.json"],
    ["certify couette-pde -p Re=200 --out proof.json"],
    ["upper-bound couette-pde -p Re=200 --out seed.nc"],
    ["certify wkh", "upper-bound wkh"],
    ["certify couette9 --method polynomial:degree=6"],
    ["certify examples/policy.toml --goal volume"],
    ["compare examples/balance.toml --goal volume -p kp=15,30,60 -p kd=1,4,16 --no-upper --out gains"],
]


def saved():
    return json.loads(SAVED.read_text("utf-8"))


def run(command, folder):
    began, arguments = time.perf_counter(), [sys.executable, "-m", "roaflow", *shlex.split(command)]
    output = subprocess.check_output(arguments, cwd=folder, encoding="utf-8")
    return {"seconds": round(time.perf_counter() - began), "output": output.splitlines()}


def main(words):
    for group in (each for each in GROUPS if not words or any(word in each[0] for word in words)):
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(SAVED.parents[1] / "examples", Path(folder, "examples"))
            found = {command: run(command, folder) for command in group}
        results = saved() | found
        in_order = {command: results[command] for each in GROUPS for command in each if command in results}
        SAVED.write_text(json.dumps(in_order, indent=1, ensure_ascii=False) + "\n", "utf-8")
        print(*(f"{each['seconds']} s: {command}" for command, each in found.items()), sep="\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
