"""Channel flows: proved radii and upper bounds against Re, global thresholds, and two costs.

Arguments choose parts. `sweep` takes about an hour of one core, and `sweep:couette-17` one flow of it.
Its studies go to build/channels, and a rerun resumes from there.
"""

import sys
import time

import roaflow
from common import print_table, warm_up
from roaflow.support.formatting import round_down, round_up

# Each with the strongest method that ends in about ten minutes, and that of its threshold.
FLOWS = {
    "couette-17": ("couette", {"nagata": 1}, "polynomial", "polynomial:degree=4"),
    "couette-27": ("couette", {"nagata": 1, "K": 2}, "sos", "energy"),
    "couette-64": ("couette", {}, "sos", "energy"),
    "couette-176": ("couette", {"J": 2, "K": 2}, "tensor", "energy"),
    "poiseuille-64": ("poiseuille", {}, "sos", "energy"),
}
GRIDS = {"couette": [200, 400, 800], "poiseuille": [1000, 2000, 4000]}


def sweep(*flows):
    """`tensor` runs on all, so that truncations can be compared by one method."""
    for flow in flows or FLOWS:
        model, sizes, method, _ = FLOWS[flow]
        methods = list(dict.fromkeys([method, "tensor"]))
        study = roaflow.compare(model, methods, Re=GRIDS[model], out=f"build/channels/{flow}", **sizes)
        print(flow, study, sep="\n", flush=True)


def bound(flow, *numbers):
    """With more time than `compare` gives a search, for the points at which that finds none."""
    model, sizes, *_ = FLOWS[flow]
    for Re in numbers:
        found = roaflow.upper_bound(roaflow.load(model, Re=float(Re), **sizes), max_seconds=360)
        print(flow, Re, found.kind, found.radius and round_up(found.radius), found.message, flush=True)


def thresholds():
    def row(flow):
        model, sizes, _, method = FLOWS[flow]
        found = roaflow.threshold(model, "Re", method, **sizes)
        return [flow, method, found.threshold, found.energy_limit, found.linear_limit]

    print_table(["flow", "method", "threshold", "energy limit", "linear limit"], map(row, FLOWS))


def convergence(rounds=90):
    """The first-order route on 17 states: each better proof, and when it came."""
    result = roaflow.certify(roaflow.load("couette", nagata=1), f"polynomial:rounds={rounds}")
    steps = {each.solves: [f"{each.seconds:.0f}", round_down(each.radius)] for each in result.history}
    print_table(["SDPs", "seconds", "radius"], ([solves, *cells] for solves, cells in steps.items()))
    print(result)


def build():
    started = time.perf_counter()
    system = roaflow.load("couette", J=1, K=1, L=13)
    share = (time.perf_counter() - started) / roaflow.certify(system, "tensor").seconds
    print(f"Building {system.n} states takes {share:.2f} times as long as tensor on them.")


warm_up()
for name, _, given in (each.partition(":") for each in sys.argv[1:] or ["build", "thresholds", "sweep"]):
    parts = {each.__name__: each for each in (sweep, bound, thresholds, convergence, build)}
    parts[name](*filter(None, given.split(",")))
