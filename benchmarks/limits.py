"""Radii of systems with limits or with functions of the states, against their true ones. About 2 minutes."""

import tempfile
from pathlib import Path

import roaflow
from common import print_table, warm_up
from reference import LIMITED
from roaflow.support.formatting import round_down


def row(name, path, toso):
    equations, rest, truth = LIMITED[name]
    path.write_text(f"[equations]\n{equations}\n{rest}")
    result = roaflow.certify(path)
    return [name, round_down(result.radius), truth, f"{result.seconds:.1f}", f"{result.seconds / toso:.2f}"]


warm_up()
seconds = roaflow.certify(roaflow.load("couette9", Re=100), "toso").seconds
with tempfile.TemporaryDirectory() as folder:
    rows = (row(each, Path(folder, "model.toml"), seconds) for each in LIMITED)
    print_table(["system", "radius", "true radius", "seconds", "over toso"], rows)
