"""Drake's RegionOfAttraction as an outside peer. It needs `pip install drake`.

An optional argument sets the time limit for each case, 300 seconds by default. Drake keeps its
default candidate, which solves AᵀP + PA = -I, and maximises the level. Its answer is not proved.
"""

import importlib.util
import json
import resource
import subprocess
import sys
import time

import numpy as np

import roaflow
from common import in_fresh_process, print_table, warm_up

MEMORY_GIB = 8  # on nine states Drake would otherwise take all there is
CASES = [("wkh", 5), ("wkh", 10), ("wkh", 25), ("couette9", 100)]


def drake_radius(system):
    from pydrake.all import (
        Polynomial,
        RegionOfAttraction,
        RegionOfAttractionOptions,
        SymbolicVectorSystem,
        Variable,
    )

    x = np.array([Variable(name) for name in system.states])
    dynamics = SymbolicVectorSystem(
        state=x, dynamics=[A_i @ x + x @ S_i @ x for A_i, S_i in zip(system.A, system.S, strict=True)]
    )
    options = RegionOfAttractionOptions()
    options.state_variables = x
    started = time.perf_counter()
    V = Polynomial(RegionOfAttraction(dynamics, dynamics.CreateDefaultContext(), options)).ToExpression()
    seconds = time.perf_counter() - started
    state = sorted(V.GetVariables(), key=lambda each: each.get_id())
    P = np.array([[V.Differentiate(a).Differentiate(b).Evaluate() / 2 for a in state] for b in state])
    return {"radius": np.linalg.eigvalsh(P)[-1] ** -0.5, "seconds": seconds}


def row(model, Re, limit):
    ours = roaflow.certify(roaflow.load(model, Re=Re))
    try:
        theirs = in_fresh_process(__file__, model, Re, timeout=limit)
    except subprocess.CalledProcessError:
        return [f"{model} {Re}", f"failed, with {MEMORY_GIB} GiB allowed", "-", "-"]
    if theirs is None:
        return [f"{model} {Re}", f"none in {limit:g} s", "-", "-"]
    return [
        f"{model} {Re}",
        f"{theirs['radius']:.3g}",
        f"{ours.radius / theirs['radius']:.1f}",
        f"{ours.seconds / theirs['seconds']:.2f}",
    ]


if importlib.util.find_spec("pydrake") is None:
    print("Skipped: Drake is not installed (pip install drake).")
elif len(sys.argv) == 3:
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_GIB * 2**30,) * 2)
    print(json.dumps(drake_radius(roaflow.load(sys.argv[1], Re=float(sys.argv[2])))))
else:
    warm_up()
    time_limit = float(sys.argv[1]) if len(sys.argv) == 2 else 300
    print_table(
        ["case", "Drake's radius", "radius, auto / Drake", "time, auto / Drake"],
        (row(*case, time_limit) for case in CASES),
    )
