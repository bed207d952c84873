"""Proofs for the Navier-Stokes equations, and their costs.

usage: python benchmarks/navier_stokes.py [usual] [others] [chains] [long] [audit]

The first three each take about 20 minutes, and `long` twice that. `audit` adds a column to the others.
Each case runs in a process of its own, so that its memory can be read. The certificates stay in ``build``.
"""

import json
import resource
import sys
import time
from pathlib import Path

import roaflow
from channel_audit import summary
from common import in_fresh_process, print_table, warm_up
from roaflow.support.formatting import round_down, round_up

FOLDER = Path("build", "navier-stokes")
# A case with no Re asks for the threshold.
GROUPS = {
    "usual": [
        *(("couette-pde", {"Re": Re}, "channel") for Re in (33, 50, 100, 200, "..200")),
    ],
    "others": [
        ("couette-pde", {"Re": 50, "Ro": 4 / 3}, "channel"),
        ("poiseuille-pde", {"Re": 100}, "channel"),
    ],
    "chains": [
        ("couette-pde", {}, "channel"),
        ("couette-pde", {"Re": 45}, "channel"),
        ("couette-pde", {"dimensions": 2, "Lx": 3.318}, "channel"),
        ("poiseuille-pde", {"dimensions": 2, "Lx": 2.99}, "channel"),
        ("poiseuille-pde", {}, "channel"),
    ],
    "long": [("couette-pde", {"Re": 200}, "channel:steps=1000"), ("couette-pde", {"Re": 400}, "channel")],
}


def measure(group, number, path):
    model, parameters, method = GROUPS[group][int(number)]
    began = time.perf_counter()
    if "Re" in parameters:
        result = roaflow.certify(roaflow.load(model, **parameters), method)
        proved = f"{round_down(result.radius)}, {round_up(result.peak)}" if result.V.rho != 1 else "global"
    else:
        result = roaflow.threshold(model, "Re", method, **parameters)
        proved = f"{result.threshold}, by the energy {result.energy_limit}"
    seconds = time.perf_counter() - began
    result.certificate.save(path)
    began = time.perf_counter()
    roaflow.verify(path)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(json.dumps([proved, seconds, time.perf_counter() - began, memory]))


def rows(groups):
    toso = roaflow.certify(roaflow.load("couette9", Re=100), "toso").seconds
    yield ["couette9", "Re=100", "toso", "", f"{toso:.0f}", *[""] * 5]
    for group in groups:
        for number, (model, parameters, method) in enumerate(GROUPS[group]):
            path = FOLDER / f"{group}-{number}.json"
            proved, seconds, checking, memory = in_fresh_process(__file__, "--measure", group, number, path)
            costs = seconds / toso, checking / toso, memory, path.stat().st_size / 2**20
            audit = summary(roaflow.Certificate.load(path)) if "audit" in sys.argv else "-"
            given = " ".join(f"{key}={value}" for key, value in parameters.items())
            yield [model, given, method, proved, f"{seconds:.0f}", *(f"{each:.2f}" for each in costs), audit]


if sys.argv[1:2] == ["--measure"]:
    measure(*sys.argv[2:])
else:
    warm_up()
    FOLDER.mkdir(parents=True, exist_ok=True)
    header = "flow, case, method, proved, seconds, over toso, verify over toso, GiB, file MiB, audit"
    print_table(header.split(", "), rows([each for each in sys.argv if each in GROUPS] or ["usual"]))
