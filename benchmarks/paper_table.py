"""The paper's table: radius, SDPs and seconds by method, against the targets. About 10 minutes."""

import sys

import roaflow
from common import print_table, warm_up
from reference import CASES, PAPER, TARGETS
from roaflow.support.formatting import round_down

METHODS = ["liu-gayme", "kalur-a", "kalur-b", "toso", "toso-cc", "tensor", "sos"]

warm_up()
results = {
    name: [roaflow.certify(roaflow.load(model, Re=Re), name) for model, Re in CASES] for name in METHODS
}
header = ["", *(f"{model} {Re}" for model, Re in CASES)]
print_table(
    header,
    [["paper", *PAPER], *([name, *(round_down(r.radius) for r in row)] for name, row in results.items())],
)
print_table(
    header, ([name, *(f"{r.sdp_solves} / {r.seconds:.2f}" for r in row)] for name, row in results.items())
)
print_table(
    header,
    (
        [
            f"{slow} / {fast}",
            *(f"{a.seconds / b.seconds:.0f}" for a, b in zip(results[slow], results[fast], strict=True)),
        ]
        for slow, fast in (("toso", "toso-cc"), ("kalur-a", "tensor"))
    ),
)
worst = {
    name: min(r.radius / goal for r, goal in zip(results[name], goals, strict=True))
    for name, (_, goals) in TARGETS.items()
}
print_table(
    ["method", "least share of its reference", "target"],
    ([name, f"{worst[name]:.3f}", TARGETS[name][0]] for name in worst),
)
loss = max(1 - r.radius / r.claimed_radius for row in results.values() for r in row)
total = sum(result.seconds for result in results["sos"])
print(f"The proof cost at most {loss:.1e} of a radius. sos took {total:.0f} s in all.")
sys.exit(any(worst[name] < TARGETS[name][0] for name in worst))
