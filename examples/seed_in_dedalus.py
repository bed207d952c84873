"""Runs a seed of Couette flow in Dedalus, which shares no code with the search that found it.

    roaflow upper-bound couette-pde -p Re=200 --out seed.npz
    OMP_NUM_THREADS=1 python seed_in_dedalus.py seed.npz 200 1.02

The last two numbers are Re, and the factor on the seed's size. This needs Dedalus 3, which conda-forge has.
"""

import sys

import dedalus.public as d3
import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.signal import resample

MODES = (16, 16, 24)  # in x, z and y, as Dedalus wants the walls' direction last
TIME_STEP, DURATION = 0.05, 400


def couette_flow(Re, Lx, Lz):
    """Return a solver for the perturbation, and the perturbation itself."""
    coordinates = d3.CartesianCoordinates("x", "z", "y")
    domain = d3.Distributor(coordinates, dtype=np.float64)
    along = [
        d3.RealFourier(coordinates[name], count, (0, period), dealias=1.5)
        for name, count, period in zip("xz", MODES, (Lx, Lz), strict=False)
    ]
    across = d3.ChebyshevT(coordinates["y"], MODES[2], (-1, 1), dealias=1.5)
    u, p = domain.VectorField(coordinates, bases=(*along, across)), domain.Field(bases=(*along, across))
    first, second = (domain.VectorField(coordinates, bases=along) for _ in range(2))  # for the two walls
    gauge, U = domain.Field(), domain.Field(bases=across)
    U["g"] = domain.local_grid(across)
    ex, _, ey = coordinates.unit_vector_fields(domain)

    def lifted(field):
        return d3.Lift(field, across.derivative_basis(1), -1)

    gradient = d3.grad(u) + ey * lifted(first)
    linear = d3.div(gradient) / Re - U * d3.Differentiate(u, coordinates["x"]) - (u @ ey) * ex
    problem = d3.IVP([u, p, gauge, first, second])
    problem.add_equation((d3.trace(gradient) + gauge, 0))
    problem.add_equation((d3.dt(u) - linear + d3.grad(p) + lifted(second), -u @ d3.grad(u)))
    for condition in (u(y=-1), u(y=1), d3.integ(p)):
        problem.add_equation((condition, 0))
    return problem.build_solver(d3.SBDF2), u


def start_from(file, Re, factor):
    seed = np.load(file)
    solver, u = couette_flow(Re, *(len(seed[each]) * seed[each][1] for each in "xz"))
    heights = u.dist.local_grid(u.domain.bases[2]).ravel()
    velocity = BarycentricInterpolator(seed["y"], [seed[each] for each in "uwv"], axis=2)(heights)
    u["g"] = factor * resample(resample(velocity.swapaxes(2, 3), MODES[0], axis=1), MODES[1], axis=2)
    return solver, u


def mean(field):
    return d3.Average(d3.Integrate(field, "y"), ("x", "z")).evaluate()["g"].item() / 2


def orbit(solver, u):
    """Yield the time, the perturbation's size, and the whole flow's dissipation over its laminar value."""
    while solver.sim_time < DURATION:
        if solver.iteration % round(10 / TIME_STEP) == 0:
            yield solver.sim_time, mean(u @ u) ** 0.5, 1 + mean(d3.curl(u) @ d3.curl(u))
        solver.step(TIME_STEP)


if __name__ == "__main__":
    for row in orbit(*start_from(sys.argv[1], *map(float, sys.argv[2:]))):
        print("t = {:3.0f}   size {:.5f}   dissipation {:.3f}".format(*row), flush=True)
