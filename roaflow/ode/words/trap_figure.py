"""A projection of a trapping region, with simulated solutions entering it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from roaflow.core.check.claims import Trapped
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.simulate.long_runs import Trajectory
from roaflow.ode.words.set_figure import places_of
from roaflow.support.formatting import round_down, round_up
from roaflow.support.sheet import Sheet, plain, plot, style_of
from roaflow.support.widths import Width

_ANGLES = np.linspace(0, 2 * np.pi, 361)
_DRAWN_STEPS = 1500  # more would only fill the figure with ink


def draw_trap(
    forced: ForcedSystem,
    claim: Trapped,
    solutions: Sequence[Trajectory],
    plane: Sequence[str] | None,
    width: Width,
    with_radius: bool,
) -> Sheet:
    sheet = Sheet.of((7.0, 5.0), width)
    axes, names, centre = sheet.subplots(), forced.unforced.states, np.array(claim.centre)
    shape, label = np.linalg.inv(forced.unforced.energy), f"proved ball, {round_up(claim.bound)}"
    if len(names) == 1 and plane is None:
        _draw_in_time(axes, solutions, centre[0], claim.bound * shape[0, 0] ** 0.5, label)
        axes.set(xlabel="time", ylabel=plain(names[0]))
    else:
        pair = _widest_pair(solutions, shape) if plane is None else places_of(plane, names)
        edge = (
            claim.bound * np.linalg.cholesky(shape[np.ix_(pair, pair)]) @ [np.cos(_ANGLES), np.sin(_ANGLES)]
        )
        x, y = centre[pair]
        plot(axes, x + edge[0], y + edge[1], label, color="black", zorder=3)
        if with_radius and claim.radius:
            wide, reached = edge * claim.radius / claim.bound, f"reached from {round_down(claim.radius)}"
            plot(axes, x + wide[0], y + wide[1], reached, color="black", linestyle="--", zorder=3)
        plot(axes, x, y, "centre", color="black", marker="+", linestyle="none", zorder=3)
        for number, each in enumerate(solutions):
            axes.plot(*each.states[:_DRAWN_STEPS, pair].T, color=style_of(number, 1)["color"], linewidth=0.6)
        starts = np.array([each.states[0, pair] for each in solutions])
        plot(
            axes, starts[:, 0], starts[:, 1], "starts of solutions", color="0.3", marker="o", linestyle="none"
        )
        axes.set(xlabel=plain(names[pair[0]]), ylabel=plain(names[pair[1]]))
        if 0.1 < shape[pair[0], pair[0]] / shape[pair[1], pair[1]] < 10:
            axes.set_aspect("equal", adjustable="datalim")
    sheet.caption = (
        "The proved ball, and simulated solutions that start outside it. All are projected onto these states."
    )
    sheet.finish(axes, forced.label)
    return sheet


def _draw_in_time(
    axes: Axes, solutions: Sequence[Trajectory], centre: float, reach: float, label: str
) -> None:
    ends = []
    for number, (times, states) in enumerate(solutions):
        axes.plot(times, states[:, 0], color=style_of(number, 1)["color"], linewidth=0.8)
        ends.append(times[np.abs(states[:, 0] - states[-1, 0]) >= 0.003 * np.ptp(states)].max(initial=0))
    end = 1.5 * max(ends) or 1.0
    plot(axes, [0, end, np.nan, 0, end], centre + reach * np.array([1, 1, 0, -1, -1]), label, color="black")
    axes.set_xlim(0, end)


def _widest_pair(solutions: Sequence[Trajectory], shape: np.ndarray) -> list[int]:
    """The two states in which solutions move most, for the size of the ball."""
    spread = np.vstack([each.states for each in solutions]).std(axis=0) / np.sqrt(shape.diagonal())
    return sorted(np.argsort(-spread)[:2].tolist())
