"""Sums of squares on waleffe, against tensor. About 12 minutes; arguments choose rows by number of states."""

import json
import resource
import sys

import roaflow
from common import in_fresh_process, print_table
from roaflow.support.formatting import round_down, round_up

CUTOFFS = {20: 5.3, 36: 9, 54: 12, 114: 18}
ROWS = [(20, "auto"), (36, "auto"), (54, "auto"), (114, "sos"), (20, "polynomial")]


def measure(n, method):
    system = roaflow.load("waleffe", cutoff=CUTOFFS[n])
    roaflow.certify("wkh", "polynomial:degree=4:rounds=1")
    tensor, result = roaflow.certify(system, "tensor"), roaflow.certify(system, method)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    upper = roaflow.upper_bound(system, max_seconds=240) if method == "auto" and n <= 36 else None
    return {
        "solver": result.solver,
        "radius": round_down(result.radius),
        "radius / tensor's": f"{result.radius / tensor.radius:.2f}",
        "seconds": f"{result.seconds:.0f}",
        "time / tensor's": f"{result.seconds / tensor.seconds:.0f}",
        "peak GiB": f"{memory:.1f}",
        "upper bound": f"{round_up(upper.radius)} ({upper.kind})" if upper and upper.radius else "-",
    }


if sys.argv[1:2] == ["measure"]:
    print(json.dumps(measure(int(sys.argv[2]), sys.argv[3])))
else:
    chosen = [each for each in ROWS if len(sys.argv) == 1 or str(each[0]) in sys.argv]
    found = [in_fresh_process(__file__, "measure", *each) for each in chosen]
    print_table(
        ["n", "method", *found[0]],
        ([*case, *each.values()] for case, each in zip(chosen, found, strict=True)),
    )
