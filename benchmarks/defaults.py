"""What `certify` proves with no options, and its time over that of `toso` on couette9. About two minutes."""

from pathlib import Path

import roaflow
from common import print_table, warm_up

MODELS = {
    "Lorenz": Path(__file__).parent.parent / "examples" / "lorenz.toml",
    "`wkh`, Re = 10": "wkh",
    "`couette9`, Re = 100": "couette9",
}

if __name__ == "__main__":
    warm_up()
    reference = roaflow.certify("couette9", "toso").seconds
    results = ((name, roaflow.certify(model)) for name, model in MODELS.items())
    print_table(
        ["model", "radius", "degree", "time / that of `toso`"],
        (
            [name, f"{each.radius:.6g}", each.V.degree, f"{each.seconds / reference:.3f}"]
            for name, each in results
        ),
    )
