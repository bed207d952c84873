"""A plane through the equilibrium: the proved ball, each method's set, and the simulated basin."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize

from roaflow.core.check.proof import Proof
from roaflow.core.kind import NO_SET_TO_DRAW
from roaflow.core.model.lyapunov import LyapunovFunction, QuadraticFunction
from roaflow.core.parts.extent import sample_directions
from roaflow.core.parts.upper_bound import UpperBound
from roaflow.ode.model.system import System, finite_only
from roaflow.ode.prove.coordinates import in_units
from roaflow.ode.prove.hardness import corner_with, hardest_corner
from roaflow.ode.prove.search_limits import search_limits_of
from roaflow.ode.simulate.return_times import COARSE_CELLS, HORIZON, return_times
from roaflow.ode.simulate.simulation import simulate
from roaflow.ode.words.set_figure import draw_sets, places_of
from roaflow.solvers.geometry import whitening
from roaflow.support.arrays import Array
from roaflow.support.formatting import round_down
from roaflow.support.sheet import WEIGHT, plain, plot, style_of, swatch

# Pale where the sets are drawn, and dark only at the longest times, which trace an edge.
_RETURNS = LinearSegmentedColormap.from_list(
    "returns", ["#FFFFFF", "#E3F0FA", "#A9CCE8", "#5B8FC7", "#1B2A6B"]
)
_DEPTH = 0.5  # a state has returned once it is in an ellipsoid that spans this share of the proved set
_STAYS_AWAY, _LIMIT = "#B5B5B5", "#7B3294"
_ANGLES = np.linspace(0, 2 * np.pi, 721)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class _Plane(NamedTuple):
    """The state at the coordinates ``c`` is ``basis @ c``, and ``x`` is drawn at ``x @ projection``."""

    basis: Array
    projection: Array
    labels: Sequence[str]


def draw_slice(
    axes: Axes, proofs: Mapping[str, Proof | None], upper: UpperBound | None, names: Sequence[str] | None
) -> str:
    sets = {name: each for name, each in proofs.items() if each and each.radius}
    best = max(sets.values(), key=lambda each: each.radius or 0.0, default=None)
    if best is None or not best.radius or (best.system.dimension < 2 and names is None):
        return NO_SET_TO_DRAW
    if (whole := finite_only(best.system, "a slice")).is_map:
        return draw_sets(axes, sets, names)
    system = corner_with(upper, whole) if upper else hardest_corner(whole)
    seed = upper.state if upper else None
    if seed is not None and system.reading.leaf:
        seed = seed[list(system.reading.leaf.kept)]
    if names is None and system.n > 2:
        plane = _seed_plane(best, seed)
    else:
        plane = _named_plane(system, system.states if names is None else names)
        seed = seed if system.n == 2 else None  # off the plane, it could seem to be in the ball
    ball = _outline(QuadraticFunction(system.energy / best.radius**2), plane)
    beyond = 1.0 if seed is None else float(system.norm(seed)) / best.radius
    extent, is_equal = _frame(ball, _outline(best.V, plane), beyond)

    anchor = np.zeros(2) if seed is None else seed @ plane.projection
    pixels = _draw_basin(axes, system, best, plane, extent, anchor)
    projected = ", projected" if system.n > 2 else ""
    for number, start in enumerate(ball[:-1:90]):
        path = simulate(system, plane.basis @ start, 8 / system.decay_rate)[1] @ plane.projection
        label = f" trajectories{projected}"
        axes.plot(
            *path.T, color="0.5", alpha=0.35, linewidth=WEIGHT, label=label, gid=None if number else "legend"
        )
    for number, name in enumerate(proofs):
        if name in sets:
            colour = style_of(number, len(proofs))["color"]
            _draw_set(axes, sets[name].V, plane, extent, plain(name, 28), colour)
    for limit, search_limit in zip(system.limits, search_limits_of(system), strict=True):
        _draw_contour(
            axes,
            search_limit,
            0,
            plane,
            extent,
            plain(limit.describe(system.model_states), 28),
            _LIMIT,
            ":",
        )
    label = f"proved ball, R = {round_down(best.radius)}"
    plot(axes, ball[:, 0], ball[:, 1], label, color="black", linestyle="--")
    if seed is not None and upper:
        # It ends at the frame, or a burst would scribble over the sets.
        path = (
            simulate(
                system,
                seed,
                8 / system.decay_rate,
                lambda x: bool(np.any(np.abs(x @ plane.projection) > extent)),
            )[1]
            @ plane.projection
        )
        plot(
            axes,
            path[:, 0],
            path[:, 1],
            upper.seed_name,
            color="#B2182B",
            marker="x",
            markersize=8,
            markevery=[0],
        )
    axes.set(
        xlim=(-extent[0], extent[0]), ylim=(-extent[1], extent[1]), aspect="equal" if is_equal else "auto"
    )
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    axes.set(
        xlabel=plane.labels[0] + ("" if is_equal else "\n(the two scales differ)"), ylabel=plane.labels[1]
    )
    return (
        "A slice of the largest proved ball and of each method's proved set."
        + (
            f" Each of the {pixels} × {pixels} pixels is the simulated fate of its centre, and is no proof."
            if pixels
            else " The basin is left out: it would take too long to simulate."
        )
        + (f" {upper.seed_meaning}" if upper and seed is not None else "")
        + (" Trajectories leave the plane, so their projections may cross an outline." if projected else "")
    )


def _frame(ball: Array, outline: Array, beyond: float) -> tuple[Array, bool]:
    """Half the width and height, and whether the scales are equal. A long set is cut, so the ball shows."""
    sides = np.abs(ball).max(axis=0)
    is_equal = bool(sides.max() < 4 * sides.min())
    sides = np.full(2, sides.max()) if is_equal else sides
    nearest = min(max(beyond, 1.0), 20.0)
    return sides * np.clip(1.2 * (np.abs(outline) / sides).max(), 1.5 * nearest, 2.5 * nearest), is_equal


def _draw_basin(axes: Axes, system: System, best: Proof, plane: _Plane, extent: Array, anchor: Array) -> int:
    """Draw a pixel for each simulated state, the `anchor` among them. Return how many lie along a side."""
    # The proved ball will not do for the goal: a trajectory can graze it between two steps.
    T = whitening(best.V.quadratic_part)
    T *= _DEPTH * best.V.reach(sample_directions(len(T)) @ T.T).min()
    step = 2 * extent / (COARSE_CELLS - 1)
    centre, half = anchor - step * np.round(anchor / step), step * COARSE_CELLS / 2
    basis = np.linalg.solve(T, plane.basis)
    times = return_times(
        in_units(system, T),
        basis @ centre,
        basis * half,
        [each.in_coordinates(T) for each in search_limits_of(system)],
    )
    if times is None:
        return 0
    times, edges = times.T / system.decay_rate, half * (1 + 1 / (len(times) - 1))
    returns = np.isfinite(times)
    image = axes.imshow(
        np.ma.array(times, mask=~returns),
        _RETURNS.with_extremes(bad=_STAYS_AWAY),
        Normalize(0, times[returns].max(initial=0) or 1),
        origin="lower",
        extent=tuple(np.column_stack([centre - edges, centre + edges]).ravel()),
        interpolation="nearest",
    )
    axes.figure.colorbar(image, ax=axes, label="time to return (simulated)", shrink=0.8)
    if not returns.all():
        swatch(
            axes,
            "breaks a limit, or\n" * bool(system.limits) + f"has not returned after\n{HORIZON:g} decay times",
            _STAYS_AWAY,
        )
    return len(times)


def _draw_set(axes: Axes, V: LyapunovFunction, plane: _Plane, extent: Array, label: str, colour: str) -> None:
    if isinstance(V, QuadraticFunction):
        outline = _outline(V, plane)
        plot(axes, outline[:, 0], outline[:, 1], label, color=colour)
        return
    _draw_contour(axes, V, 1, plane, extent, label, colour)


def _draw_contour(
    axes: Axes,
    function: Any,
    level: float,
    plane: _Plane,
    extent: Array,
    label: str,
    colour: str,
    style: str = "-",
) -> None:
    across, up = np.linspace(-extent, extent, 281).T
    values = [function(np.column_stack([across, np.full(len(across), y)]) @ plane.basis.T) for y in up]
    if np.max(values) > level:
        axes.contour(across, up, values, [level], colors=colour, linewidths=WEIGHT, linestyles=style)
    plot(axes, [], [], label, color=colour, linestyle=style)


def _outline(V: LyapunovFunction, plane: _Plane) -> Array:
    """Return the nearest points of ``V = 1`` in the plane, spread evenly round even a thin set."""
    directions = _CIRCLE @ whitening(plane.basis.T @ V.quadratic_part @ plane.basis).T
    return directions * V.reach(directions @ plane.basis.T)[:, None]


def _named_plane(system: System, names: Sequence[str]) -> _Plane:
    places = places_of(names, system.states)
    basis = np.eye(system.n)[:, places]
    shifted = system.equilibrium.any()
    return _Plane(basis, basis, [plain(name) + (", from equilibrium" if shifted else "") for name in names])


def _seed_plane(certificate: Proof, seed: Array | None) -> _Plane:
    """Return the plane through the seed and the set's longest axis, orthonormal in the energy."""
    system = finite_only(certificate.system, "a slice")
    unit = whitening(system.energy)
    axes = np.linalg.eigh(unit.T @ certificate.V.quadratic_part @ unit)[1]
    first = axes[:, -1] if seed is None else np.linalg.solve(unit, seed)
    basis = np.linalg.qr(np.column_stack([first, axes[:, 0]]))[0]
    basis = unit @ basis * np.sign(basis[:, 0] @ first)
    along = "along the seed" if seed is not None else "along the set's shortest axis"
    return _Plane(basis, system.energy @ basis, [along, "towards the set's longest axis"])
