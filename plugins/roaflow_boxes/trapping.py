"""Seeks a V that falls between two levels, with the inner set in as small a ball as can be.

Simulations show where solutions end. On samples of a ball about that, ``dV/dt ≤ κ (1 - V)`` and
``V ≥ |x|²/R²`` are linear in V and in ``1/R²``. So for each κ the least R is found by a linear program.
"""

import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from roaflow import Array, NoCandidate, System
from roaflow.ode.model.graph_system import GraphSystem
from roaflow.ode.prove.boxes.framing import climbed
from roaflow.solvers.geometry import whitening
from roaflow_boxes.shape import Equations, FittedShape, directions

INNER = 1.02  # the level that is claimed, at which V still falls with a margin

_STARTS, _STEPS = 3, 1500  # of simulations at each size, and for each of those
# The radius of the ball of the samples, and the radius that is sought, over the reach of the solutions.
_DOMAINS = ((4.0, 2.0), (2.5, 1.2), (1.7, 0.3))
_RATES = (1.0, 0.3, 0.1, 0.03)  # κ, over the speed of the solutions for their reach
_SAMPLES, _HUNTS = 350, 5  # for each state; and how often worse ones are added
_SWITCHES, _SETTLING = 12, 8  # of the ranges; and the time after each, over that of the motion
_FRESH = 10_000  # samples in a hunt, as a steep V can rise in a thin sliver


class Ring(NamedTuple):
    """The `shape` is about the `centre`. It seems to fall from the level `outer` to `INNER`.

    The simulated solutions end within the `reach` of the centre, which is 0 if they end at one point.
    """

    bound: float
    shape: FittedShape
    centre: Array
    outer: float
    reach: float


def late_states(
    system: GraphSystem, sizes: Sequence[float] = (1.0, 0.1, 1e-3), must_all_stay: bool = False
) -> tuple[Array, float]:
    """Return where solutions end, from the first of these `sizes` at which any does; and a typical rate."""
    random, clouds, rates = np.random.default_rng(0), [], []
    for size in sizes:
        for corner, ray in itertools.product(system.corners, directions(random, _STARTS, system.n)):
            start = size * ray @ whitening(system.energy).T
            rate = float(np.nan_to_num(np.abs(corner.jacobian(start)).max(), posinf=0.0)) or 1.0
            if (late := _last_quarter(corner, start, 1e7 / rate, 1e-7 * size)) is not None:
                clouds.append(late)
                slowest = np.abs(np.linalg.eigvals(np.nan_to_num(corner.jacobian(late[-1])))).min()
                rates.append(slowest or rate)
            elif must_all_stay:
                place = f"with {system.describe_corner(corner)}, " * bool(system.ranges)
                raise NoCandidate(f"{place}a simulated solution from the equilibrium does not stay bounded")
        if clouds:
            return np.vstack(clouds) + system.equilibrium, float(np.median(rates))
    raise NoCandidate(
        "no simulated solution stayed bounded; under [equilibrium], give a state from which one does"
    )


def reach_with_switching(system: GraphSystem, states: Array, rate: float) -> float:
    """Return how far from the system's origin these `states` can be driven, by ranges that change with time.

    From the farthest states so far, the ranges jump to each of their corners.
    """
    moves, reach = states - system.equilibrium, 0.0
    for _ in range(_SWITCHES * bool(system.ranges)):
        if system.norm(moves).max() < 1.02 * reach:
            break
        starts = moves[np.argsort(-system.norm(moves))[:: 1 + len(moves) // 40][:_STARTS]]
        paths = (path for corner in system.corners for path in _paths(corner, starts, _SETTLING / rate))
        reach, moves = system.norm(moves).max(), np.vstack([moves, *filter(_has_settled, paths)])
    return float(system.norm(moves).max())


def _has_settled(path: Array) -> bool:
    return bool(np.abs(path[-1]).max() <= 1.01 * np.abs(path[: len(path) // 2]).max())


def _last_quarter(corner: System, start: Array, duration: float, tolerance: float) -> Array | None:
    """Return the end of a solution, or None if it is still growing."""
    from scipy.integrate import LSODA

    if corner.is_map:
        return _last_steps(corner, start)
    solver = LSODA(lambda _, x: corner.rhs(x), 0, start, duration, rtol=1e-5, atol=tolerance)
    path: list[Array] = []
    while solver.status == "running" and len(path) < _STEPS and np.abs(solver.y).max() < 1e8:
        solver.step()
        path.append(solver.y.copy())
    late = np.array(path[-len(path) // 4 :] if solver.status == "running" else path[-1:])
    ceiling = min(2 * np.abs(path[: len(path) // 2 + 1]).max(), 1e8)
    return late if solver.status != "failed" and np.abs(late).max(initial=0) <= ceiling else None


def _last_steps(corner: System, start: Array) -> Array | None:
    """Do the same for a map, whose steps may be far shorter than its motion."""
    count = int(np.clip(10 * _SETTLING / (corner.fastest_rate + 1e-9), _STEPS // 4, 20 * _STEPS))
    path = _iterated(corner, start, count)
    ceiling = min(2 * np.abs(path[: len(path) // 2]).max(), 1e8)
    return path[-count // 4 :: 1 + count // _STEPS] if np.abs(path[-count // 4 :]).max() <= ceiling else None


def _iterated(corner: System, starts: Array, count: int) -> Array:
    return np.array(list(itertools.accumulate(range(count), lambda x, _: x + corner.rhs(x), initial=starts)))


def _paths(corner: System, starts: Array, duration: float) -> Iterable[Array]:
    from scipy.integrate import odeint

    if corner.is_map:
        return _iterated(corner, starts, int(np.clip(duration, 20, 4 * _STEPS))).swapaxes(0, 1)
    with warnings.catch_warnings(action="ignore"):  # of a solution that runs away
        times = np.linspace(0, duration, 400)
        return [odeint(lambda x, _: corner.rhs(x), start, times, rtol=1e-4) for start in starts]


def _middle(states: Array, equations: Equations) -> tuple[Array, float]:
    """Return nearly the least ball that holds the states, by ever shorter steps towards the farthest."""
    centre = states.mean(axis=0)
    for step in range(2, 300):
        centre += (states[equations.norm(states - centre).argmax()] - centre) / step
    return centre, float(equations.norm(states - centre).max())


def rings(system: GraphSystem, degrees: list[int], pause: Callable[[], None]) -> Iterator[Ring]:
    """Yield what each degree and each κ gives. A wider radius comes before a smaller bound."""
    states, rate = late_states(system)
    centre, seen = _middle(states, Equations(system, system.equilibrium))
    # Solutions that end at one point have no size of their own.
    reach = max(seen, 1e-3 * float(system.norm(centre - system.equilibrium)), 1e-3)
    program = _Program(Equations(system, centre), pause)
    for domain, radius in _DOMAINS:
        is_found = False
        for degree in degrees:
            shape = FittedShape.round(whitening(system.energy) * domain * reach).raised(degree)
            # With κ above 1, a step could take V from below 1 to above it.
            kappas = dict.fromkeys(min(share * rate, 1.0 if system.is_map else np.inf) for share in _RATES)
            solutions = (program.solved(shape, kappa, radius / domain) for kappa in kappas)
            for bound, fitted, outer in filter(None, solutions):
                is_found = True
                yield Ring(bound * domain * reach, fitted, centre, outer, seen * (seen == reach))
        if is_found:
            return


class _Program:
    """The samples fill the unit ball. The unknowns are the coefficients, ``1/R²``, and the outer level."""

    def __init__(self, equations: Equations, pause: Callable[[], None]) -> None:
        self._equations, self._pause, self._random = equations, pause, np.random.default_rng(0)

    def _samples(self, count: int, n: int) -> Array:
        return np.asarray(directions(self._random, count, n) * self._random.random((count, 1)) ** 0.7)

    def solved(
        self, shape: FittedShape, kappa: float, radius: float
    ) -> tuple[float, FittedShape, float] | None:
        """Return R, V and the outer level, whose set lies between the `radius` and the unit sphere."""
        from scipy.optimize import linprog

        n = shape.n
        y, rays = self._samples(_SAMPLES * n, n), directions(self._random, _SAMPLES * (n - 1) // 2 + 8, n)
        edge = rays * np.sqrt(n) ** (
            self._random.random((len(rays), 1)) * (np.arange(len(rays)) % 2)[:, None]
        )
        for _ in range(_HUNTS):
            self._pause()
            matrix, ceilings = self._rows(shape, kappa, y, edge, radius * rays)
            sizes = np.abs(matrix).max(axis=1)
            if not (np.isfinite(sizes).all() and sizes.all()):  # such a row cannot be scaled
                return None
            limits = [(-1e7, 1e7)] * len(shape.coefficients) + [(1, 1e6), (1.1 * INNER, None)]
            answer = linprog(
                -np.eye(len(limits))[-2], matrix / sizes[:, None], ceilings / sizes, bounds=limits
            )
            if answer.status:
                return None
            shape, (weight, outer) = replace(shape, coefficients=answer.x[:-2]), answer.x[-2:]

            def excess(points: Array, shape: FittedShape = shape, weight: float = weight) -> Array:
                V, rise, _ = shape.rise(points, self._equations)
                squares = np.sum(points**2, axis=1)
                worst = np.fmax(rise / kappa + V - 1, weight * squares - V) / (1 + np.abs(V))
                return np.where(squares <= 1, worst, -np.inf)

            scores = excess(fresh := self._samples(_FRESH, n))
            worst = climbed(fresh[np.argsort(-scores)[: 30 * n]], excess, self._random)
            if excess(worst).max() < (INNER - 1) / 4:
                break
            y = np.vstack([y, worst, fresh[scores > 0][: 50 * n]])
        return float(INNER / weight) ** 0.5, shape, float(outer)

    def _rows(
        self, shape: FittedShape, kappa: float, y: Array, edge: Array, ball: Array
    ) -> tuple[Array, Array]:
        slabs = self._equations.rates(y @ shape.T.T) @ np.linalg.inv(shape.T).T
        is_defined = np.isfinite(slabs).all(axis=(0, 2))
        inside, outside = y[is_defined], np.vstack([edge, y[~is_defined]])
        values, is_map = shape.rows(inside), self._equations.is_map
        # Each block has its rows for the coefficients, for 1/R² and for the outer level, and its ceiling.
        blocks: list[tuple[Array, Any, float, float]] = [
            *(
                (shape.rows_of_rise(inside, each[is_defined], is_map) / kappa + values, 0, 0, 1)
                for each in slabs
            ),
            (-values, np.sum(inside**2, axis=1), 0, 0),
            (-shape.rows(outside), 0, 1.05, 0),
            (shape.rows(ball), 0, -1, 0),
        ]
        whole = np.vstack(
            [np.column_stack([rows, *np.broadcast_arrays(rows[:, 0], *rest)[1:]]) for rows, *rest in blocks]
        )
        return whole[:, :-1], whole[:, -1]
