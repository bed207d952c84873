"""CVXOPT against QICS on the same cases. About 2 minutes."""

import roaflow
from common import print_table, warm_up


def row(model, method):
    cvxopt, qics = (roaflow.certify(model, method, solver=solver) for solver in ("cvxopt", "qics"))
    return [model, method, f"{qics.radius / cvxopt.radius:.4f}", f"{qics.seconds / cvxopt.seconds:.1f}"]


warm_up("cvxopt", "qics")
cases = [
    (model, method) for model in ("wkh", "couette9") for method in ("liu-gayme", "kalur-a", "toso-cc", "sos")
]
print_table(
    ["model", "method", "radius, QICS / CVXOPT", "time, QICS / CVXOPT"], (row(*case) for case in cases)
)
