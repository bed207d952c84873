"""The method polynomial against its targets. Arguments choose parts; all but `degree6` take 15 minutes."""

import resource
import statistics
import sys
import time
from pathlib import Path

import numpy as np

import roaflow
from common import print_table, warm_up
from reference import CASES, dense_system
from roaflow.proof import polynomial_global_candidate
from roaflow.support.formatting import round_down, round_up

EXAMPLES = Path(__file__).parent.parent / "examples"
HEADER = ["case", "radius", "degree", "seconds", "check / search"]


def row(label, result):
    started = time.perf_counter()
    roaflow.verify(result.certificate)
    share = (time.perf_counter() - started) / result.seconds
    return [label, round_down(result.radius, 5), result.V.degree, f"{result.seconds:.0f}", f"{share:.3f}"]


def beside_upper_bound(label, system):
    result, upper = roaflow.certify(system, "polynomial"), roaflow.upper_bound(system).radius
    return [*row(label, result), round_up(upper, 5), round_down(result.radius / upper)]


def small():
    systems = {f"wkh {Re}": roaflow.load("wkh", Re=Re) for _, Re in CASES[:5]}
    systems |= {path.stem: roaflow.load(path) for path in sorted(EXAMPLES.glob("*.toml"))}
    print_table([*HEADER, "upper bound", "share"], (beside_upper_bound(*each) for each in systems.items()))


def nine():
    results = {Re: roaflow.certify(roaflow.load("couette9", Re=Re), "polynomial") for _, Re in CASES[5:]}
    print_table(HEADER, (row(f"couette9 {Re}", result) for Re, result in results.items()))
    ratio = results[100].seconds / roaflow.certify("couette9", "toso").seconds
    print(f"At Re = 100, polynomial / toso in time: {ratio:.2f}\n")


def random():
    shares = []
    for system in (dense_system(n, seed) for n in (2, 3, 4) for seed in range(4)):
        if upper := roaflow.upper_bound(system).radius:
            shares.append(roaflow.certify(system, "polynomial").radius / upper)
    least, median, most = (f"{each(shares):.5f}" for each in (min, statistics.median, max))
    print(
        f"{len(shares)} of 12 random systems have an upper bound. Shares of it: {least}, {median}, {most}\n"
    )


def limits():
    """The largest Re with a global proof, by bisection."""
    backend = roaflow.lookup("backend", "cvxopt")

    def limit(degree, Lx, Lz):
        low, high = 30.0, 80.0
        while high - low > 0.2:
            system = roaflow.load("couette9", Re=(low + high) / 2, Lx=Lx * np.pi, Lz=Lz * np.pi)
            proved = polynomial_global_candidate(system, degree, lambda program: program.solve(backend))
            low, high = (system.parameters["Re"], high) if proved else (low, system.parameters["Re"])
        return round_down(low, 3)

    domains = [(1.75, 1.2), (4, 2)]
    rows = ([f"{Lx}π × {Lz}π", *(limit(degree, Lx, Lz) for degree in (4, 6))] for Lx, Lz in domains)
    print_table(["domain", "degree 4", "degree 6"], rows)


def degree6():
    """About an hour."""
    for Re, budget in ((100, None), (200, 1200)):
        system = roaflow.load("couette9", Re=Re)
        result = roaflow.certify(system, "polynomial:degree=6:rounds=14", max_seconds=budget)
        print_table(HEADER, [row(f"couette9 {Re}", result)])
        print_table(
            ["minutes", "claimed"],
            ([f"{each.seconds / 60:.1f}", round_down(each.radius)] for each in result.history[-10:]),
        )
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GiB")


warm_up()
roaflow.certify("wkh", "polynomial:degree=4:rounds=1")
for part in sys.argv[1:] or ["small", "nine", "random", "limits"]:
    {each.__name__: each for each in (small, nine, random, limits, degree6)}[part]()
