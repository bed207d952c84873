"""Hunts for false theorems: `python benchmarks/falsify.py [channels | FEATURE] [CASES [FIRST_SEED]]`.

With a feature, such as map, every case has it. It exits with 1 if it finds any.
3,000 cases take about 40 minutes on two cores.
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


def main(cases=3000, first_seed=0, wanted=None):
    outcomes = []
    with ProcessPoolExecutor() as pool:
        for outcome, fault in pool.map(tried, range(first_seed, first_seed + cases), [wanted] * cases):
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
    numbers, words = (
        [each for each in sys.argv[1:] if each.isdecimal() == is_one] for is_one in (True, False)
    )
    sys.exit(
        in_channels(*map(int, numbers))
        if words == ["channels"]
        else main(*map(int, numbers), wanted=[*words, None][0])
    )
