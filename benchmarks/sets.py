"""Sets of large volume against the simulated basin, and local traps.

Name the tables to print: volumes (4 minutes), balls (2 minutes) or steps (2 minutes).
Any model file among them gets a row for its volume. Times are over that of toso.
"""

import re
import sys
import tempfile
from pathlib import Path

import roaflow
from common import print_table, toso_seconds, warm_up
from roaflow.support.formatting import round_down, round_up

SERVO = "x = y\ny = 10*sin(x) - 2*y - 100*tanh(3*x + 2*y)"
# For each model: its equations, and the half-width of its window in each state.
VOLUMES = {
    "two machines": ("x = y\ny = sin(pi/3) - sin(x + pi/3) - y/2", {"x": 2, "y": 3}),
    "Van der Pol, reversed": ("x = -y\ny = x - 3*(1 - x^2)*y", {}),
    "generator": (
        "x = y\ny = 0.8 - sin(x) - 0.45*y\n[equilibrium]\nx = 0.9",
        {"x - asin(0.8)": 6, "y": 6},
    ),
    "servo with a high gain": (SERVO, {"x": 20, "y": 60}),
    "two rotors": (
        "a = p\nb = q\np = -1.2*sin(a) - 0.4*sin(a - b) - 0.3*p\nq = -0.9*sin(b) + 0.4*sin(a - b) - 0.6*q",
        {"a": 4, "b": 4, "p": 3, "q": 3},
    ),
}
PUSHED = "x = y\ny = 19.62*sin(x) - 4/3*y + (sat(-1.5*x - 0.3*y, 0.5) + d)/0.0375\n[parameters]\nd = 0"
TRAPS = {
    "pushed pendulum": (PUSHED, {"local": True, "d": "-0.05..0.05"}),
    "flat spring": ("x = -x^3 + x^5\ny = -y + x^2", {"local": True}),
    "relaxation cycle": ("x = y\ny = -2*x + (1.5 - x^2)*y", {}),
}


def written(equations):
    path.write_text(f"[equations]\n{equations}")
    return path


def limits_of(window):
    return [f"|{state}| <= {side}" for state, side in window.items()]


def cost(result):
    return f"{result.seconds:.0f}", f"{result.seconds / toso:.2f}"


def volume_row(name, model, window):
    result = roaflow.certify(model, goal="volume", limits=limits_of(window))
    volumes = f"{result.volume:.4g}", f"{result.basin_volume:.4g}"
    return [name, *volumes, f"{result.volume / result.basin_volume:.1%}", *cost(result)]


def ball_rows():
    result = roaflow.certify(written(SERVO), limits=limits_of(VOLUMES["servo with a high gain"][1]))
    yield ["servo with a high gain", round_down(result.radius), "", *cost(result)]
    for name, (equations, options) in TRAPS.items():
        found = roaflow.trap(written(equations), **options)
        yield [name, round_down(found.radius), round_up(found.bound), *cost(found)]


def step_rows():
    """A map of short Euler steps, beside its differential equation."""
    for name in ("two machines", "Van der Pol, reversed"):
        flow, window = VOLUMES[name]
        stepped = re.sub(r"(?m)^(\w) = (.*)", r"\1[k+1] = \1 + 0.001*(\2)", flow)
        for goal in ("radius", "volume"):
            first, second = (
                roaflow.certify(written(each), "boxes", goal=goal, limits=limits_of(window))
                for each in (flow, stepped)
            )
            yield [
                name,
                goal,
                f"{getattr(second, goal) / getattr(first, goal):.3f}",
                f"{second.seconds / first.seconds:.2f}",
            ]


warm_up()
HEADER = ["model", "volume", "basin", "share", "seconds", "over toso"]
tables, toso = sys.argv[1:] or ["volumes", "balls", "steps"], toso_seconds()
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "model.toml")
    if "volumes" in tables:
        print_table(
            HEADER, (volume_row(name, written(text), window) for name, (text, window) in VOLUMES.items())
        )
    if files := [Path(each) for each in tables if each.endswith(".toml")]:
        print_table(HEADER, (volume_row(each.stem, each, {}) for each in files))
    if "steps" in tables:
        print_table(["model", "goal", "map / flow, proved", "map / flow, time"], step_rows())
    if "balls" in tables:
        print_table(["model", "radius", "bound", "seconds", "over toso"], ball_rows())
