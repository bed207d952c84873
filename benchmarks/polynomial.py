"""The method polynomial against its targets. Arguments choose parts, as in `nine` or `degree6:100,200`."""

import functools
import resource
import sys
import time
import timeit
from pathlib import Path

import numpy as np
from scipy.linalg.lapack import dpotrf

import roaflow
from common import print_table, warm_up
from reference import CASES, cubic_system, dense_system
from roaflow.solvers.path.factors import Cholesky
from roaflow.support.formatting import round_down, round_up
from roaflow.support.threads import blas_threads, single_blas_thread, spare_threads
from roaflow_sos.guess import Guess
from roaflow_sos.joint import JointPath

# From upper_bounds.py.
EDGES = {100: 0.04174, 125: 0.02707, 150: 0.01888, 175: 0.01417, 200: 0.01104}
EXAMPLES = Path(__file__).parent.parent / "examples"
HEADER = ["case", "radius", "degree", "seconds", "check / search"]


def row(label, result):
    started = time.perf_counter()
    roaflow.verify(result.certificate)
    share = (time.perf_counter() - started) / result.seconds
    return [label, round_down(result.radius, 5), result.V.degree, f"{result.seconds:.1f}", f"{share:.3f}"]


def beside_upper_bound(label, system):
    result, upper = roaflow.certify(system, "polynomial"), roaflow.upper_bound(system).radius
    return [*row(label, result), round_up(upper, 5), round_down(result.radius / upper)]


def small():
    systems = {f"wkh {Re}": roaflow.load("wkh", Re=Re) for _, Re in CASES[:5]}
    systems |= {path.stem: roaflow.load(path) for path in sorted(EXAMPLES.glob("*.toml"))}
    print_table([*HEADER, "upper bound", "share"], (beside_upper_bound(*each) for each in systems.items()))


def nine(*numbers):
    """About five minutes, nearly all of it for the sequence."""

    def both(Re):
        path, named = (roaflow.certify(couette(Re), "polynomial", solver=each) for each in (None, "cvxopt"))
        return [
            *row(f"couette9 {Re}", path),
            round_down(named.radius, 5),
            f"{named.seconds / path.seconds:.1f}",
        ]

    print_table([*HEADER, "radius by cvxopt", "its time / the path's"], map(both, numbers or EDGES))


def random():
    """Against the sequence of SDPs. About 20 minutes."""
    systems = [(cubic_system if seed % 4 == 3 else dense_system)(2 + seed % 5, seed) for seed in range(100)]
    pairs = [
        [roaflow.certify(each, "polynomial", solver=name) for name in (None, "cvxopt")] for each in systems
    ]
    shares, gains = np.transpose(
        [(path.radius / named.radius, named.seconds / path.seconds) for path, named in pairs]
    )
    print(f"Radius / the sequence's: least {shares.min():.4f}, most {shares.max():.3f}.")
    handed = sum(bool(path.handovers) for path, _ in pairs)
    print(f"Median gain in time {np.median(gains):.1f}; the path handed over in {handed}.\n")


def degree6(*numbers):
    """A few minutes for each Reynolds number."""
    toso = roaflow.certify("couette9", "toso").seconds

    def climbed(Re):
        result = roaflow.certify(couette(Re), "polynomial:degree=6")
        share = round_down(result.radius / EDGES[Re], 3)
        return [*row(f"couette9 {Re}", result), share, result.path_steps, f"{result.seconds / toso:.1f}"]

    print(f"{spare_threads()} threads; toso at Re = 100 takes {toso:.0f} s\n")
    print_table([*HEADER, "share of the edge", "steps", "time / toso's"], map(climbed, numbers or EDGES))
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GiB\n")


def step():
    """Steps at degree 6 in double precision, each beside a bare Cholesky factorisation on as many threads."""
    system, ratios = couette(100), []
    with single_blas_thread():
        path = JointPath(Guess.around(system, roaflow.certify(system).P, 2.5), 6, np.inf, 1e-3)
        path.path._ways = [Cholesky]
        order = path.path.factored.cones.each[0].size
        for _ in range(7):
            matrix = np.asfortranarray(order * np.eye(order) + 1)
            with blas_threads(spare_threads()):
                bare = timeit.timeit(
                    functools.partial(dpotrf, matrix, overwrite_a=True, clean=False), number=1
                )
            ratios.append(timeit.timeit(lambda: (path.advance(), path.path.gap), number=1) / bare)
    print(f"A step takes {np.median(ratios):.2f} times a Cholesky factorisation of order {order}.\n")


def couette(Re):
    return roaflow.load("couette9", Re=Re)


warm_up()
roaflow.certify("wkh", "polynomial:degree=4:rounds=1")
for name, _, numbers in (each.partition(":") for each in sys.argv[1:] or ["small", "nine", "step"]):
    parts = {each.__name__: each for each in (small, nine, random, degree6, step)}
    parts[name](*map(int, filter(None, numbers.split(","))))
