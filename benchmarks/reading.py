"""The time to read models of 256 states, over that of another tree. About 2 minutes.

usage: python benchmarks/reading.py OTHER/.venv/bin/python
"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import roaflow
from common import print_table

N = 256
RANDOM = np.random.default_rng(0)


def equation_file(path, terms_of):
    path.write_text("[equations]\n" + "".join(f'x{i} = "{terms_of(i)}"\n' for i in range(N)))


def long_sum():
    return "(" + " + ".join(f"{RANDOM.normal() / N:.6f}*x{j}" for j in range(N)) + ")"


def products(count):
    pairs = RANDOM.integers(N, size=(count, 2))
    return " + ".join(f"{RANDOM.normal() / count:.6f}*x{j}*x{k}" for j, k in pairs)


def write_cases(folder):
    def ring(i):
        return f"(x{(i + 1) % N} - x{(i - 2) % N})*x{(i - 1) % N} - x{i} + 0.4"

    equation_file(folder / "a ring, forced.toml", ring)
    equation_file(folder / "400 products in each equation.toml", lambda i: f"-x{i} + {products(400)}")
    equation_file(folder / "400 products, forced.toml", lambda i: f"0.1 - x{i} + {products(400)}")
    equation_file(folder / "products of long sums.toml", lambda i: f"-x{i} + {long_sum()}*{long_sum()}")
    equation_file(folder / "long sums, forced.toml", lambda i: f"0.1 - x{i} + {long_sum()}*{long_sum()}")
    arrays = {"A": RANDOM.normal(size=(N, N)) / N - np.eye(N), "S": RANDOM.normal(size=(N, N, N)) / N**2}
    constant, mass = RANDOM.normal(size=N), np.eye(N) + RANDOM.normal(size=(N, N)) / N
    np.savez(folder / "full arrays.npz", **arrays)
    np.savez(folder / "full arrays, forced.npz", **arrays, c=constant)
    np.savez(folder / "full arrays, forced, with a mass matrix.npz", **arrays, c=constant, E=mass)


def seconds_to_read(path):
    warnings.simplefilter("ignore")
    load, times = roaflow.load, []
    for _ in range(2):
        began = time.perf_counter()
        load(path)
        times.append(time.perf_counter() - began)
    return min(times)


def row(path):
    ours, theirs = (
        float(subprocess.check_output([each, __file__, "--read", path]))
        for each in (sys.executable, sys.argv[1])
    )
    return [path.stem, f"{ours:.2f}", f"{ours / theirs:.2f}"]


if sys.argv[1] == "--read":
    print(seconds_to_read(sys.argv[2]))
else:
    with tempfile.TemporaryDirectory() as name:
        write_cases(Path(name))
        print_table(["model", "seconds", "over theirs"], map(row, sorted(Path(name).iterdir())))
