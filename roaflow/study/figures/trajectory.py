"""The critical trajectory's norm against time, between the proved radius and the peak."""

from __future__ import annotations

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
    plot(axes, times, norms, f"critical state ({point.upper.kind})\nfrom {round_up(norms[0])}", color="black")
    proofs = [
        (each.radius, each.peak or 0.0, number, name)
        for number, (name, each) in enumerate(point.results.items())
        if each.radius
    ]
    radius, peak = norms[0], np.median(norms)
    if proofs:
        radius, peak, number, name = max(proofs)
        colour, ends = style_of(number, len(point.results))["color"], times[[0, -1]]
        plot(axes, ends, [peak] * 2, f"proved peak {round_up(peak)}", color=colour, linestyle="--")
        plot(
            axes, ends, [radius] * 2, f"proved radius {round_down(radius)}\n({plain(name, 24)})", color=colour
        )
    # A blow-up would squeeze the rest into a line.
    top = max(peak, min(norms.max(), 30 * max(peak, norms[0])))
    axes.set(xlabel="time", ylabel="|x(t)|", yscale="log", ylim=(min(radius, norms[0]) / 2, 2 * top))
    return (
        "The norm along the trajectory from the critical state. Every trajectory that starts within the "
        "proved radius stays below the peak, and returns. An edge is unstable, so a plain simulation falls "
        "off it in the end."
    )
