"""The whole of a proved set in a plane of the model's own states, over the simulated basin."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from roaflow.core.check.proof import Proof
from roaflow.core.parts.extent import sample_directions
from roaflow.ode.model.system import System, finite_only
from roaflow.ode.prove.search_limits import search_limits_of
from roaflow.ode.simulate.orbits import Orbits
from roaflow.solvers.geometry import whitening
from roaflow.support.arrays import Array, in_batches
from roaflow.support.errors import InputError, unknown_name
from roaflow.support.formatting import round_down
from roaflow.support.sheet import WEIGHT, plain, plot, style_of, swatch

_BASIN, _LIMIT = "#DADADA", "#7B3294"
_CELLS, _HALVINGS = 96, 3  # along a side; and of those cells that an edge of the basin passes through
_MANY_STATES = 12  # from which the first grid is coarser, as each orbit costs more
_MARGIN = 0.18  # of the sets' width, on each side


def places_of(plane: Sequence[str], states: Sequence[str]) -> list[int]:
    if isinstance(plane, str) or len(plane) != 2 or plane[0] == plane[1]:
        given = repr(plane) if isinstance(plane, str) else ", ".join(plane) or "none"
        raise InputError(f"a plane takes the names of two different states, not {given}")
    for name in (each for each in plane if each not in states):
        raise InputError(unknown_name("state", name, states))
    return [states.index(each) for each in plane]


def draw_sets(axes: Axes, proofs: Mapping[str, Proof], names: Sequence[str] | None) -> str:
    best = max(proofs.values(), key=lambda each: each.radius or 0.0)
    system, radius = finite_only(best.system, "a picture of the set"), best.radius or 0.0
    places = list(range(min(system.n, 2))) if names is None else places_of(names, system.states)
    basis, centre = np.eye(system.n)[places], system.equilibrium[places]
    outlines = np.vstack([_outline(each.V, basis) for each in proofs.values()])
    low, high = outlines.min(axis=0), outlines.max(axis=0)
    low, high = low - _MARGIN * (high - low), high + _MARGIN * (high - low)
    orbits = Orbits(system, radius / 2)
    if system.n == 1:
        return _draw_on_a_line(axes, proofs, orbits, np.linspace(low, high, 1025))
    cells = _CELLS if system.n < _MANY_STATES else _CELLS // 4
    returns = _returning(lambda points: orbits.follow(points @ basis).returns, low, high, cells)
    grid = np.stack(np.meshgrid(*np.linspace(low, high, len(returns)).T, indexing="ij"), axis=-1)
    across, up = np.moveaxis(grid + centre, -1, 0)
    axes.contourf(across, up, 1.0 * returns, [0.5, 2], colors=_BASIN)
    swatch(axes, "returns" + " within the limits" * bool(system.limits) + "\n(simulated)", _BASIN)

    def on_the_grid(function: Callable[[Array], Array]) -> Array:
        return in_batches(lambda each: function(each @ basis), grid[::2, ::2].reshape(-1, 2)).reshape(
            len(grid[::2]), -1
        )

    coarse = across[::2, ::2], up[::2, ::2]
    for number, (name, proof) in enumerate(proofs.items()):
        colour, values = style_of(number, len(proofs))["color"], np.minimum(on_the_grid(proof.V), 2)
        if len(proofs) == 1:
            axes.contourf(*coarse, values, [-1, 1], colors=colour, alpha=0.25)
        axes.contour(*coarse, values, [1], colors=colour, linewidths=WEIGHT)
        plot(axes, [], [], plain(name, 28), color=colour)
    seen = [values for each in search_limits_of(system) if (values := on_the_grid(each)).max() > 0]
    for values in seen:
        axes.contour(*coarse, values, [0], colors=_LIMIT, linewidths=WEIGHT, linestyles=":")
    if seen:
        plot(axes, [], [], "limits", color=_LIMIT, linestyle=":")
    angles = np.linspace(0, 2 * np.pi, 361)
    ball = radius * whitening(basis @ system.energy @ basis.T) @ [np.cos(angles), np.sin(angles)]
    label = f"proved ball, R = {round_down(radius)}"
    plot(axes, centre[0] + ball[0], centre[1] + ball[1], label, color="black", linestyle="--")
    plot(axes, centre[0], centre[1], "equilibrium", color="black", marker="+", linestyle="none")
    axes.set(xlabel=plain(system.states[places[0]]), ylabel=plain(system.states[places[1]]))
    return _caption(system) + " The other states are at the equilibrium." * (system.n > 2)


def _caption(system: System) -> str:
    ends = " at each end of the ranges" * bool(system.ranges)
    return f"The proved set, over the states that return{ends} in a simulation, which is no proof."


def _outline(V: Any, basis: Array) -> Array:
    """Return the farthest points of the set along rays in the plane."""
    few = sample_directions(len(basis), 400)
    rays = np.vstack([few, few @ whitening(basis @ V.quadratic_part @ basis.T).T])
    points = np.multiply.outer(np.geomspace(0.999, 8, 24), rays * V.reach(rays @ basis)[:, None]).reshape(
        -1, len(basis)
    )
    return np.asarray(points[in_batches(V, points @ basis) <= 1])


def _returning(returns_at: Callable[[Array], Array], low: Array, high: Array, cells: int) -> Array:
    """Simulate every point of a grid. Then halve its cells, and simulate only beside an edge of the basin."""
    from scipy.ndimage import binary_dilation

    returns, is_open = np.zeros((cells + 1,) * 2, bool), np.ones((cells + 1,) * 2, bool)
    for halving in range(_HALVINGS + 1):
        if halving:
            returns = returns.repeat(2, axis=0).repeat(2, axis=1)[:-1, :-1]
            is_open = binary_dilation(returns, iterations=3) & binary_dilation(~returns, iterations=3)
            is_open[::2, ::2] = False
        returns[is_open] = returns_at(low + (high - low) * np.argwhere(is_open) / (len(returns) - 1))
    return returns


def _draw_on_a_line(axes: Axes, proofs: Mapping[str, Proof], orbits: Orbits, x: Array) -> str:
    system = orbits.system
    states = system.equilibrium[0] + x[:, 0]
    axes.fill_between(states, 0, 1.5, where=orbits.follow(x).returns.tolist(), color=_BASIN, linewidth=0)
    swatch(axes, "returns" + " within the limits" * bool(system.limits) + "\n(simulated)", _BASIN)
    for number, (name, proof) in enumerate(proofs.items()):
        values, colour = proof.V(x), style_of(number, len(proofs))["color"]
        plot(axes, states, np.where(values <= 1, values, np.nan), f"V on the {plain(name, 22)}", color=colour)
    axes.set(xlabel=plain(system.states[0]), ylabel="V", xlim=states[[0, -1]], ylim=(0, 1.5))
    return _caption(system)
