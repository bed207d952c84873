"""Proofs by boxes: radii and traps against what simulations show, and the cost of more states.

Name the tables to print: radii (5 minutes), traps (1 minute) or states (10 minutes).
"""

import sys
import tempfile
import time
from pathlib import Path

import roaflow
from common import print_table, toso_seconds, warm_up
from reference import CYCLES, GENERAL
from roaflow.support.formatting import round_down, round_up

HEADER = ["seconds", "over toso", "boxes", "boxes checked in a second"]


def costs(result):
    boxes, start = sum(len(each) + 1 for each in result.certificate.witness.trees) // 2, time.perf_counter()
    roaflow.verify(result.certificate)
    rate = boxes / (time.perf_counter() - start)
    return [f"{result.seconds:.0f}", f"{result.seconds / toso:.2f}", f"{boxes:,}", f"{round(rate, -2):,.0f}"]


def written(text):
    path.write_text(text)
    return path


def radius_row(name, case):
    result = roaflow.certify(written(case.text))
    return [name, round_down(result.radius), case.truth, result.V.degree, *costs(result)]


def trap_row(name, equations):
    found = roaflow.trap(written(f"[equations]\n{equations}"))
    return [name, round_up(found.bound), f"{found.reached:.4g}", round_down(found.radius), *costs(found)]


def chain_row(n):
    """A chain of saturated amplifiers, in which every state takes part in a function."""
    links = (f"x{i} = -x{i} + sat(x{(i + 1) % n})/2 + x{i - 1 if i else n - 1}^2/4" for i in range(n))
    result = roaflow.certify(written("[equations]\n" + "\n".join(links)))
    return [n, round_down(result.radius), *costs(result)]


warm_up()
tables = sys.argv[1:] or ["radii", "traps"]
toso = toso_seconds()
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "model.toml")
    if "radii" in tables:
        rows = (radius_row(*each) for each in GENERAL.items())
        print_table(["system", "radius", "does not return", "degree", *HEADER], rows)
    if "traps" in tables:
        rows = (trap_row(*each) for each in CYCLES.items())
        print_table(["system", "bound", "the cycle reaches", "from within", *HEADER], rows)
    if "states" in tables:
        print_table(["states", "radius", *HEADER], map(chain_row, (7, 8)))
