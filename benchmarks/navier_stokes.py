"""Radii and costs for the Navier-Stokes equations. About 6 minutes, and as long again with `audit`.

Each case runs in a process of its own, so that its memory can be read.
"""

import json
import resource
import sys
import tempfile
import time
from math import log, pi
from pathlib import Path

import roaflow
from channel_audit import Audit
from common import in_fresh_process, print_table, warm_up
from roaflow.support.formatting import round_down, round_up

# With the radius of an unchecked run of the same bound, in floating point and with twice the steps.
CASES = [
    ("couette-pde", {"Re": 25}, 0.2372),
    ("couette-pde", {"Re": 50}, 0.02185),
    ("couette-pde", {"Re": 100}, 0.003316),
    ("couette-pde", {"Re": 200}, 0.0005498),
    ("couette-pde", {"Re": 400, "Lx": 1.75 * pi, "Lz": 1.2 * pi}, 7.611e-5),
    ("poiseuille-pde", {"Re": 100}, 0.01127),
]


def measure(number, path):
    model, parameters, _ = CASES[int(number)]
    began = time.perf_counter()
    result = roaflow.certify(roaflow.load(model, **parameters))
    seconds = time.perf_counter() - began
    result.certificate.save(path)
    began = time.perf_counter()
    roaflow.verify(path)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(json.dumps([result.radius, result.peak, seconds, time.perf_counter() - began, memory]))


def rows(folder, radii):
    toso = roaflow.certify(roaflow.load("couette9", Re=100), "toso").seconds
    for number, (model, parameters, reference) in enumerate(CASES):
        path = Path(folder, "proof.json")
        radius, peak, seconds, checking, memory = in_fresh_process(__file__, "--measure", number, path)
        radii.append(radius)
        audit = (
            f"{Audit(roaflow.Certificate.load(path)).first_failure(2):.1f}" if "audit" in sys.argv else "-"
        )
        costs = seconds, seconds / toso, checking / (seconds - checking), memory, path.stat().st_size / 2**20
        figures = round_down(radius), round_up(peak), f"{radius / reference:.3f}"
        yield [model, parameters["Re"], *figures, *(f"{each:.2f}" for each in costs), audit]


if sys.argv[1:2] == ["--measure"]:
    measure(*sys.argv[2:])
else:
    warm_up()
    header = "flow, Re, radius, peak, over reference, seconds, over toso, verify over search, GiB, file MiB"
    with tempfile.TemporaryDirectory() as folder:
        print_table([*header.split(", "), "V first rises at / ρ"], rows(folder, radii := []))
    print(f"From Re = 100 to 200, the radius goes as Re^{log(radii[3] / radii[2]) / log(2):.2f}.")
