"""Hunts for false theorems: `python benchmarks/falsify.py [CASES [FIRST_SEED]]`.

It exits with 1 if it finds any. 3,000 cases take about half an hour on two cores.
To hunt in a release, put its checkout and that checkout's `plugins` on PYTHONPATH.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
from concurrent.futures import ProcessPoolExecutor

from common import print_table
from falsifier.hunt import ENDINGS, counts, described, tried


def main(cases=3000, first_seed=0):
    outcomes = []
    with ProcessPoolExecutor() as pool:
        for outcome, fault in pool.map(tried, range(first_seed, first_seed + cases)):
            outcomes.append(outcome)
            if fault:
                print(described(fault), flush=True)
            print(f"{len(outcomes)} of {cases}", end="\r", file=sys.stderr)
    print_table(["feature", "cases", *ENDINGS], counts(outcomes))
    return any(each.kind for each in outcomes)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
