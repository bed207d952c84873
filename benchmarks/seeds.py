"""The minimal seeds of channel flows, and the simulator beside Dedalus.

usage: python benchmarks/seeds.py [usual] [higher] [poiseuille] [DEDALUS/bin/python]

`usual` takes about 3 minutes, and each of the others 10. The seeds stay in ``build``.
Given a Python that has Dedalus, it runs the usual seed there, and times a step of each program on one thread.
"""

import json
import os
import runpy
import subprocess
import sys
import timeit
from pathlib import Path

import numpy as np

FOLDER = Path("build", "seeds")
EXAMPLE = Path(__file__).parent.parent / "examples" / "seed_in_dedalus.py"
GROUPS = {
    "usual": [("couette-pde", {"Re": 200})],
    "higher": [("couette-pde", {"Re": Re}) for Re in (250, 320, 400)],
    "poiseuille": [("poiseuille-pde", {"Re": 1000, "flux": 1})],
}


def file_of(model, parameters):
    return FOLDER / f"{model}-{parameters['Re']}.npz"


def least_seconds(work, number):
    return min(timeit.repeat(work, number=number, repeat=10)) / number


def in_dedalus():
    """This runs in the other Python, which has no roaflow."""
    example, found = runpy.run_path(str(EXAMPLE)), {}
    for factor in (0.98, 1.02):
        solver, u = example["start_from"](file_of(*GROUPS["usual"][0]), 200, factor)
        _, sizes, dissipations = np.transpose(list(example["orbit"](solver, u)))
        found[factor] = [sizes[0], dissipations.max(), sizes[-1]]
    print(json.dumps([found, example["MODES"], least_seconds(lambda: solver.step(example["TIME_STEP"]), 20)]))


def beside_dedalus(python):
    import roaflow
    from common import print_table
    from roaflow.support.threads import single_blas_thread
    from roaflow_channel.seed.modes import Truncation
    from roaflow_channel.seed.simulation import Simulation

    output = subprocess.check_output(
        [python, __file__, "--dedalus"], env=os.environ | {"OMP_NUM_THREADS": "1"}
    )
    found, (nx, nz, ny), step = json.loads(output.splitlines()[-1])
    rows = [[factor, *(f"{each:.4g}" for each in row)] for factor, row in found.items()]
    print_table(["in Dedalus, times the seed", "first size", "most dissipation", "last size"], rows)
    flow, seed = roaflow.load("couette-pde", Re=200), roaflow.VelocityField.load(file_of(*GROUPS["usual"][0]))
    for real in (np.float32, np.float64):
        simulation = Simulation(flow, Truncation(nx // 2 - 1, nz // 2 - 1, ny - 4), 0.2, real)
        state = simulation.modes.state_of(seed).astype(real)
        with single_blas_thread():
            side = least_seconds(lambda: simulation.advance(state, 20), 1) / 40  # noqa: B023
        print(f"{real.__name__}: half a step is {1e3 * side:.3f} ms, and Dedalus {step / side:.1f} times")


def seeds(cases):
    import roaflow
    from common import print_table, warm_up
    from roaflow.support.formatting import round_up

    warm_up()
    FOLDER.mkdir(parents=True, exist_ok=True)
    toso, sizes = roaflow.certify(roaflow.load("couette9", Re=100), "toso").seconds, {}

    def row(model, parameters):
        found = roaflow.upper_bound(roaflow.load(model, **parameters))
        if found.field:
            found.field.save(file_of(model, parameters))
            if model == "couette-pde":
                sizes[parameters["Re"]] = found.radius
        costs = f"{found.seconds:.0f}", f"{found.seconds / toso:.2f}"
        return [
            model,
            parameters,
            found.radius and round_up(found.radius),
            *costs,
            found.resolution,
            found.message,
        ]

    print_table(
        ["flow", "case", "seed", "seconds", "over toso", "resolution", "message"],
        (row(*each) for each in cases),
    )
    if len(sizes) > 1:
        print(f"Couette flow's seed goes as Re^{np.polyfit(*np.log(list(sizes.items())).T, 1)[0]:.2f}")


if sys.argv[1:] == ["--dedalus"]:
    in_dedalus()
else:
    given = sys.argv[1:] or ["usual"]
    if cases := [case for each in given for case in GROUPS.get(each, [])]:
        seeds(cases)
    for each in given:
        if each not in GROUPS:
            beside_dedalus(each)
