"""Timing and printing, shared by the benchmarks."""

import json
import os
import platform
import subprocess
import sys

import roaflow


def print_table(header, rows):
    """A Markdown table, printed row by row as the results arrive."""
    for row in (header, ["---"] * len(header)):
        print("|", " | ".join(row), "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()


def warm_up(*solvers):
    """Pay for imports and compilation before anything is timed."""
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    for solver in solvers or ["cvxopt"]:
        roaflow.certify("wkh", "sos", solver=solver)


def toso_seconds():
    """The unit of time in which the benchmarks are compared between machines."""
    return roaflow.certify(roaflow.load("couette9", Re=100), "toso").seconds


def in_fresh_process(script, *arguments, timeout=None):
    """The JSON on the last line that a script prints, or None if it passes the time limit."""
    try:
        output = subprocess.check_output([sys.executable, script, *map(str, arguments)], timeout=timeout)
    except subprocess.TimeoutExpired:
        return None
    return json.loads(output.splitlines()[-1])
