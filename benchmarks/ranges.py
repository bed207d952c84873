"""What a range costs beside its top end alone, and the global thresholds. About 3 minutes."""

import itertools

import roaflow
from common import print_table, warm_up
from roaflow.support.formatting import round_down


def beside_top(model, Re, method):
    whole, top = (roaflow.certify(roaflow.load(model, Re=each), method) for each in (f"..{Re}", Re))
    shares = round_down(whole.radius / top.radius), f"{whole.seconds / top.seconds:.1f}"
    return [f"{model}, Re=..{Re}", method, round_down(whole.radius), *shares]


def beside_corners(method):
    whole = roaflow.certify(roaflow.load("wkh", Re="..10", gamma="0.9..1.1"), method)
    corners = [roaflow.certify(roaflow.load("wkh", Re=10, gamma=each), method) for each in (0.9, 1.1)]
    least = min(corners, key=lambda each: each.radius)
    shares = round_down(whole.radius / least.radius), f"{whole.seconds / least.seconds:.1f}"
    return ["wkh, Re=..10, gamma=0.9..1.1", method, round_down(whole.radius), *shares]


def limit(model, method):
    found = roaflow.threshold(model, "Re", method)
    return [model, method, found.threshold, f"{found.result.seconds:.1f}"]


warm_up()
cases = [("wkh", 25, "polynomial"), ("couette9", 200, "auto"), ("couette9", 200, "polynomial")]
print_table(
    ["range", "method", "radius", "radius / the hardest corner's", "time / its"],
    itertools.chain(itertools.starmap(beside_top, cases), map(beside_corners, ["auto", "polynomial"])),
)
methods = ["energy", "polynomial:degree=4", "polynomial:degree=6"]
cases = [("wkh", each) for each in methods[:2]] + [("couette9", each) for each in methods]
print_table(["model", "method", "threshold", "seconds"], itertools.starmap(limit, cases))
