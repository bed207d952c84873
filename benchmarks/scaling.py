"""Time and peak memory of tensor against the number of states. About 2 minutes."""

import json
import resource
import sys
import time

import numpy as np

import roaflow
from common import in_fresh_process, print_table
from reference import dense_system
from roaflow.support.formatting import round_down

SIZES = {"waleffe": [5.3, 7, 9, 12, 18, 24, 30], "dense": [15, 30, 45, 60, 100]}


def measure(family, size):
    system = roaflow.load("waleffe", cutoff=size) if family == "waleffe" else dense_system(int(size))
    roaflow.certify("wkh", "tensor")
    result = roaflow.certify(system, "tensor")
    started = time.perf_counter()
    roaflow.verify(result.certificate)
    return {
        "n": system.n,
        "radius": round_down(result.radius),
        "seconds": round(result.seconds, 2),
        "check, seconds": round(time.perf_counter() - started, 2),
        "peak MiB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        // (2**20 if sys.platform == "darwin" else 2**10),
        "certificate KiB": len(json.dumps(result.certificate.to_dict())) // 2**10,
    }


if len(sys.argv) > 1:
    print(json.dumps(measure(sys.argv[1], float(sys.argv[2]))))
else:
    for name, sizes in SIZES.items():
        rows = [in_fresh_process(__file__, name, each) for each in sizes]
        print_table([name, *rows[0]], ([each, *row.values()] for each, row in zip(sizes, rows, strict=True)))
        n, seconds = np.log([[row["n"], row["seconds"]] for row in rows[-3:]]).T
        print(f"Over the last three, time grows as n^{np.polyfit(n, seconds, 1)[0]:.1f}.\n")
