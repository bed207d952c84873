"""Start-up time against importing NumPy, and a sweep on two jobs against one. About 3 minutes."""

import subprocess
import sys
import timeit
from pathlib import Path

import roaflow


def fastest(*command):
    return min(
        timeit.repeat(lambda: subprocess.run(command, check=True, capture_output=True), number=1, repeat=20)
    )


def sweep(jobs):
    grid = range(100, 200, 5)
    return timeit.timeit(
        lambda: roaflow.compare("couette9", ["kalur-a", "auto"], Re=grid, upper=False, jobs=jobs), number=1
    )


start_up = fastest(Path(sys.executable).with_name("roaflow"), "--help") / fastest(
    sys.executable, "-c", "import numpy"
)
print(f"roaflow --help takes {start_up:.2f} times as long as importing NumPy.", flush=True)
one, two = sweep(1), sweep(2)
print(f"A sweep of 40 cases takes {one:.0f} s on one job, and is {one / two:.2f} times as fast on two.")
