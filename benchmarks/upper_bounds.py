"""Upper bounds beside proved radii. Arguments choose parts: `models` takes 3 minutes, and `random` 6."""

import statistics
import sys
from pathlib import Path

import roaflow
from common import print_table, warm_up
from reference import CASES, cubic_system, dense_system
from roaflow.ode.prove.equilibria import equilibria_from, random_starts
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


def models():
    examples = Path(__file__).parent.parent / "examples"
    systems = {f"{model} {Re}": roaflow.load(model, Re=Re) for model, Re in CASES}
    for Re in (120, 150, 300, 600, 1200):
        systems[f"self-sustaining {Re}"] = roaflow.load(examples / "self_sustaining.toml", Re=Re)
    systems |= {
        "two-state": roaflow.load(examples / "two_state.toml"),
        "waleffe 100": roaflow.load("waleffe"),
    }
    print_table(
        ["case", "kind", "upper bound", "auto / upper", "seconds"], (row(*each) for each in systems.items())
    )


def random():
    """Beside `polynomial`, and beside the equilibria that a search with far more starts finds."""
    shares, above, missing = [], 0, 0
    for seed in range(100):
        system = (cubic_system if seed % 4 == 3 else dense_system)(2 + seed % 3, seed)
        bound = roaflow.upper_bound(system, max_seconds=20).radius
        nearest = [
            system.norm(each) for each in equilibria_from(system, random_starts(system, 5000, seed=1))[:1]
        ]
        above += bool(nearest) and (bound is None or bound > nearest[0] * (1 + 1e-7))
        missing += bound is None
        shares += [roaflow.certify(system, "polynomial:degree=6").radius / bound] if bound else []
    print(f"{above} of 100 are above another equilibrium, and {missing} have no bound.")
    print(
        f"Proved radius / bound: least {min(shares):.4f}, median {statistics.median(shares):.5f}, "
        f"most {max(shares):.7f}"
    )


warm_up()
for part in sys.argv[1:] or ["models", "random"]:
    {"models": models, "random": random}[part]()
