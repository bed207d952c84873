"""Drake's RegionOfAttraction as an outside peer. It needs `pip install drake`.

Drake maximises the level of a given candidate. It runs with its own, which solves AᵀP + PA = -I, and
with our best quadratic V. Its answers are not proved. Each run has 300 seconds.
"""

import importlib.util
import json
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import roaflow
from common import in_fresh_process, print_table, warm_up
from roaflow.support.formatting import round_down

MEMORY_GIB = 8  # on nine states Drake would otherwise take all there is
SECONDS = 300
VAN_DER_POL = Path(__file__).parent.parent / "examples" / "van_der_pol.toml"
CASES = ["van_der_pol", "wkh 5", "wkh 10", "wkh 25"]


def load(case):
    model, _, Re = case.partition(" ")
    return roaflow.load(model, Re=float(Re)) if Re else roaflow.load(VAN_DER_POL)


def drake_radius(system, candidate):
    from pydrake.all import RegionOfAttraction, RegionOfAttractionOptions, SymbolicVectorSystem, Variable

    x = np.array([Variable(name) for name in system.states])
    field = [
        sum(
            value * np.prod(x**powers)
            for powers, value in zip(each.exponents, each.coefficients, strict=True)
        )
        for each in system.field
    ]
    dynamics = SymbolicVectorSystem(state=x, dynamics=field)
    options = RegionOfAttractionOptions()
    options.state_variables = x
    if candidate is not None:
        options.lyapunov_candidate = x @ np.array(candidate) @ x
    started = time.perf_counter()
    V = RegionOfAttraction(dynamics, dynamics.CreateDefaultContext(), options).Expand()
    seconds = time.perf_counter() - started
    state = sorted(V.GetVariables(), key=lambda each: each.get_id())
    P = np.array([[V.Differentiate(a).Differentiate(b).Evaluate() / 2 for a in state] for b in state])
    return {"radius": np.linalg.eigvalsh(P)[-1] ** -0.5, "seconds": seconds}


def cells(case, candidate, ours):
    try:
        theirs = in_fresh_process(__file__, case, json.dumps(candidate), timeout=SECONDS)
    except subprocess.CalledProcessError:
        return ["failed", "-"]
    if theirs is None:
        return [f"none in {SECONDS} s", "-"]
    return [f"{theirs['radius']:.4g}", f"{ours.seconds / theirs['seconds']:.0f}"]


def row(case):
    system = load(case)
    quadratic, ours = (roaflow.certify(system, method) for method in ("polynomial:degree=2", "polynomial"))
    drake = [cell for P in (None, quadratic.V.quadratic_part.tolist()) for cell in cells(case, P, ours)]
    return [case, round_down(ours.radius), round_down(quadratic.radius), *drake]


if importlib.util.find_spec("pydrake") is None:
    print("Skipped: Drake is not installed (pip install drake).")
elif len(sys.argv) == 3:
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_GIB * 2**30,) * 2)
    print(json.dumps(drake_radius(load(sys.argv[1]), json.loads(sys.argv[2]))))
else:
    warm_up()
    ratio = "time, polynomial / Drake"
    print_table(
        ["case", "polynomial", "our quadratic V", "Drake", ratio, "Drake from our V", ratio], map(row, CASES)
    )
