"""The radius that each search reaches after so many SDPs, with the same bounds. About 2 minutes."""

import roaflow
from common import print_table, warm_up
from roaflow.support.formatting import round_down

SEARCHES = [
    "fixed-ellipsoid/radius",
    "fixed-ellipsoid/algorithm-b",
    "fixed-ellipsoid/shape-iteration",
    "axis-aligned/directional",
    "axis-aligned/directional:start=paper",
    "free-ellipsoid/dual-gradient",
    "free-ellipsoid/convex-concave",
]
CHECKPOINTS = [15, 30, 60, 200]


def row(model, search):
    result = roaflow.certify(model, f"lossless+cauchy-schwarz/{search}")
    reached = [
        max((step.radius for step in result.history if step.solves <= most), default=0)
        for most in CHECKPOINTS
    ]
    return [search, *(round_down(each, 3) if each else "-" for each in reached), result.sdp_solves]


warm_up()
for name in ("wkh", "couette9"):
    print_table(
        [name, *(f"{most} SDPs" for most in CHECKPOINTS), "ends at"], (row(name, each) for each in SEARCHES)
    )
