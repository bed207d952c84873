"""Checks proof.json, a certificate with a `polynomial` witness, with NumPy alone.

Floating point leaves two things unproved. The residuals and the least eigenvalues are themselves rounded, so
an eigenvalue that clears its residual by less than about 1e-15 of the largest entry proves nothing. And T is
inverted inexactly, so this checks a slightly different system. The command `verify` has neither gap.
"""

import base64
import json
import zlib
from collections import defaultdict
from functools import reduce
from pathlib import Path

import numpy as np

proof = json.loads(Path("proof.json").read_text("utf-8"))
system, witness, n = proof["system"], proof["witness"], len(proof["system"]["states"])
assert (proof["version"], witness["kind"]) == (2, "polynomial")


def matrix(value, size):
    if isinstance(value, dict):
        value = np.frombuffer(zlib.decompress(base64.b64decode(value["data"])), "<f8")
    return np.reshape(value, (size, size))


def collect(terms):  # a polynomial maps exponents to coefficients
    total = defaultdict(float)
    for powers, value in terms:
        total[tuple(powers)] += value
    return total


def mix(weights, parts):
    pairs = zip(weights, parts, strict=True)
    return collect((powers, weight * value) for weight, part in pairs for powers, value in part.items())


def times(p, q):
    return collect((np.add(a, b), p[a] * q[b]) for a in p for b in q)


def form(basis, gram):
    return collect((np.add(basis[i], basis[j]), entry) for (i, j), entry in np.ndenumerate(gram))


def squares(name, equal_to=None):
    """Its blocks must stay definite if they absorb what the identity misses by."""
    blocks = [(each["basis"], matrix(each["gram"], len(each["basis"]))) for each in witness[name]]
    total = mix([1] * len(blocks), [form(*each) for each in blocks])
    miss = mix([1, -1], [total, equal_to or total])
    assert all(powers in total for powers in miss if miss[powers]), name
    least = min(np.linalg.eigvalsh(gram + gram.T)[0] / 2 for _, gram in blocks)
    assert least > np.linalg.norm(list(miss.values())), name
    return total


T, units, one = np.array(proof["V"]["T"]), np.eye(n, dtype=int), {(0,) * n: 1.0}
x = [collect(zip(units, row, strict=True)) for row in T]  # everything is a polynomial in y, where x = T y
f = [
    mix(each["coefficients"], [reduce(times, np.repeat(x, powers), one) for powers in each["exponents"]])
    for each in system["terms"]
]
V = collect(zip(proof["V"]["exponents"], proof["V"]["coefficients"], strict=True))
slopes = [collect((a - unit, V[a] * (unit @ a)) for a in V if unit @ a) for unit in units]
rate = mix([1] * n, [times(slope, mix(row, f)) for slope, row in zip(slopes, np.linalg.inv(T), strict=True)])
norm, inside = form(units, T.T @ matrix(system["energy"], n) @ T), mix([1, -1], [one, V])

assert all(any(unit in each["basis"] for each in witness["decrease"]) for unit in units.tolist())
squares("decrease", mix([-1, -1], [rate, times(squares("s"), inside)]))
for name, sign, size in (("inner", 1, proof["radius"]), ("outer", -1, proof["peak"])):
    ball = times(squares(f"{name}_multiplier"), mix([size**2, -1], [one, norm]))
    squares(name, mix([sign, -sign], [inside, ball]))
print("radius", proof["radius"], "and peak", proof["peak"], "hold, to rounding")
