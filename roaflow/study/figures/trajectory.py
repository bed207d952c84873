"""The norm against time, from the minimal seed, beside the proved radius and the peak."""

import numpy as np
from matplotlib.axes import Axes

from roaflow.study.point import Point
from roaflow.support.formatting import round_down, round_up
from roaflow.support.sheet import plain, plot, style_of


def has_trajectory(point: Point) -> bool:
    return point.upper is not None and point.upper.trajectory is not None


def draw_trajectory(axes: Axes, point: Point) -> str:
    if point.upper is None or point.upper.trajectory is None:
        return ""
    times, norms = point.upper.trajectory
    label = f"from the {point.upper.seed_name}"
    plot(axes, times, norms, label.replace(" (", "\n("), color="black")
    proofs = [
        (each.radius, each.peak or 0.0, number, name)
        for number, (name, each) in enumerate(point.results.items())
        if each.radius
    ]
    radius, peak = norms[0], np.median(norms)
    if proofs:
        radius, peak, number, name = max(proofs)
        colour, ends = style_of(number, len(point.results))["color"], times[[0, -1]]
        label = f"proved peak {round_up(peak)},\nfor a start in the ball"
        plot(axes, ends, [peak] * 2, label, color=colour, linestyle="--")
        label = f"proved ball, R = {round_down(radius)}\n({plain(name, 24)})"
        plot(axes, ends, [radius] * 2, label, color=colour)
        axes.fill_between(ends, radius / 1e3, radius, color=colour, alpha=0.12, linewidth=0)
    start = f"starts at {round_up(norms[0])}" + ", outside the ball" * bool(proofs and norms[0] > radius)
    plot(
        axes,
        times[:1],
        norms[:1],
        start.replace(", ", ",\n"),
        color="#B2182B",
        marker="x",
        markersize=8,
        linestyle="none",
    )
    # A blow-up would squeeze the rest into a line.
    top = max(peak, min(norms.max(), 30 * max(peak, norms[0])))
    axes.set(xlabel="time", ylabel="|x(t)|", yscale="log", ylim=(min(radius, norms[0]) / 2, 2 * top))
    return (
        f"The norm along the trajectory from the seed. {point.upper.seed_meaning}"
        + " It lies outside the proved ball, so the proved peak does not bound it." * bool(proofs)
        + " The edge state that it tends to is unstable, so a plain simulation falls off that in the end."
        * (point.upper.kind == "edge")
    )
