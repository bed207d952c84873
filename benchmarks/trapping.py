"""Trapping regions, and their cost. About 5 minutes. Arguments name more model files to try."""

import json
import resource
import sys

import roaflow
from common import in_fresh_process, print_table, warm_up
from reference import lorenz96
from roaflow.support.formatting import round_down, round_up

CASES = {
    "Lorenz": lambda: roaflow.load("examples/lorenz.toml", rho=28),
    "couette9 400": lambda: roaflow.load("couette9", Re=400),
    **{f"Lorenz-96, {n} states": lambda n=n: lorenz96(n) for n in (40, 100, 256)},
}


def row(name, toso):
    found = in_fresh_process(__file__, "--measure", name)
    figures = round_up(found["bound"], 5), round_down(found["radius"]) if found["radius"] else "any"
    costs = found["reached"], found["seconds"], found["seconds"] / toso, found["memory"]
    return [name, *figures, *(f"{each:.3g}" for each in costs)]


if sys.argv[1:2] == ["--measure"]:
    result = roaflow.trap(CASES.get(sys.argv[2], lambda: sys.argv[2])()).to_dict()
    print(json.dumps(result | {"memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20}))
else:
    warm_up()
    seconds = roaflow.certify(roaflow.load("couette9", Re=100), "toso").seconds
    header = ["case", "bound", "from within", "simulated", "seconds", "over toso", "GiB"]
    print_table(header, (row(each, seconds) for each in [*CASES, *sys.argv[1:]]))
