"""CVXOPT against QICS on the ten cases. About 3 minutes. Arguments name other methods."""

import sys

import roaflow
from common import print_table, warm_up
from reference import CASES


def row(method):
    cvxopt, qics = (
        [roaflow.certify(roaflow.load(model, Re=Re), method, solver=solver) for model, Re in CASES]
        for solver in ("cvxopt", "qics")
    )
    gap = max(abs(second.radius / first.radius - 1) for first, second in zip(cvxopt, qics, strict=True))
    slowdown = sum(result.seconds for result in qics) / sum(result.seconds for result in cvxopt)
    return [method, f"{gap:.2%}", f"{slowdown:.1f}"]


warm_up("cvxopt", "qics")
methods = sys.argv[1:] or ["liu-gayme", "kalur-a", "kalur-b", "toso-cc", "sos"]
print_table(["method", "largest gap in radius", "time, QICS / CVXOPT"], map(row, methods))
