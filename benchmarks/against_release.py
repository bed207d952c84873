"""Radii and times of this tree beside those of another, case by case. About 10 minutes.

usage: python benchmarks/against_release.py OTHER/.venv/bin/python

Both interpreters stay running and take each case in turn, so that they meet the same load.
"""

import json
import subprocess
import sys

import numpy as np

import roaflow
from common import print_table
from reference import CASES, cubic_system, dense_system

RANGES = [
    ("wkh", {"Re": "..25"}),
    ("couette9", {"Re": "..200"}),
    ("wkh", {"Re": "..10", "gamma": "0.9..1.1"}),
]
GROUPS = {
    **{
        f"the paper's cases, {each}": [(name, {"Re": Re}, each) for name, Re in CASES]
        for each in ("tensor", "auto", "polynomial")
    },
    "ranges": [(*case, each) for case in RANGES for each in ("auto", "polynomial")],
    "100 random systems, polynomial": [(seed, {}, "polynomial") for seed in range(100)],
}


def serve():
    for line in sys.stdin:
        model, parameters, method = json.loads(line)
        if isinstance(model, int):
            model = (cubic_system if model % 4 == 3 else dense_system)(2 + model % 5, model)
        result = roaflow.certify(roaflow.load(model, **parameters), method)
        print(json.dumps([result.radius, result.seconds]), flush=True)


def ask(server, case):
    print(json.dumps(case), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def row(name, servers):
    ours, theirs = np.array([[ask(each, case) for each in servers] for case in GROUPS[name]]).swapaxes(0, 1)
    shares = ours[:, 0] / theirs[:, 0]
    return [
        name,
        f"{shares.min():.5f}",
        f"{shares.max():.5f}",
        f"{ours[:, 1].sum() / theirs[:, 1].sum():.2f}",
    ]


if sys.argv[1:] == ["--serve"]:
    serve()
else:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    both = [subprocess.Popen([each, __file__, "--serve"], **pipes) for each in (sys.executable, sys.argv[1])]
    for each in both:
        ask(each, ("wkh", {}, "polynomial"))  # pays for imports and compilation
    print_table(
        ["cases", "least share of the radius", "most", "time over theirs"],
        (row(each, both) for each in GROUPS),
    )
