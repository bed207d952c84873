"""Upper bounds beside the radius of auto. About 2 minutes."""

from pathlib import Path

import roaflow
from common import print_table, warm_up
from reference import CASES
from roaflow.support.formatting import round_down, round_up


def row(label, system):
    found, proved = roaflow.upper_bound(system), roaflow.certify(system).radius
    return [
        label,
        found.kind,
        round_up(found.radius),
        round_down(proved / found.radius, 2),
        f"{found.seconds:.1f}",
    ]


warm_up()
systems = {f"{model} {Re}": roaflow.load(model, Re=Re) for model, Re in CASES}
systems["two-state"] = roaflow.load(Path(__file__).parent.parent / "examples" / "two_state.toml")
print_table(
    ["case", "kind", "upper bound", "auto / upper", "seconds"], (row(*each) for each in systems.items())
)
