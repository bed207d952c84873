"""Hunts for false theorems: `python benchmarks/falsify.py [channels] [CASES [FIRST_SEED]]`.

It exits with 1 if it finds any. 3,000 cases take about half an hour on two cores.
To hunt in a release, put its checkout and that checkout's `plugins` on PYTHONPATH.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from common import print_table
from falsifier import channels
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


def in_channels(cases=30, first_seed=0):
    with ProcessPoolExecutor() as pool:
        endings, faults = zip(*pool.map(channels.tried, range(first_seed, first_seed + cases)), strict=True)
    print(*filter(None, faults), sep="\n\n")
    print_table(["ending", "cases"], map(list, Counter(endings).items()))
    return any(faults)


if __name__ == "__main__":
    numbers = (int(each) for each in sys.argv[1:] if each != "channels")
    sys.exit((in_channels if "channels" in sys.argv else main)(*numbers))
