"""The minimal seed as a flow, in a cross-section."""

import numpy as np
from matplotlib.axes import Axes

from roaflow.study.point import Point


def has_flow(point: Point) -> bool:
    return point.section is not None


def draw_flow(axes: Axes, point: Point) -> str:
    if point.section is None:
        return ""
    x, y, z, (u, v, w) = point.section
    top, fastest = np.abs(u).max() or 1.0, np.hypot(v, w).max()
    colours = axes.contourf(z, y, u, np.linspace(-top, top, 22), cmap="RdBu_r")
    axes.figure.colorbar(
        colours, ax=axes, label="streamwise velocity u", ticks=np.linspace(-top, top, 5), format="%.2g"
    )
    rows, columns = (slice(step // 2, None, step) for step in (max(len(y) // 15, 1), max(len(z) // 21, 1)))
    if fastest > 1e-9 * top:
        scale = fastest / (np.ptp(z) / 16)
        axes.quiver(
            z[columns],
            y[rows],
            w[rows, columns],
            v[rows, columns],
            angles="xy",
            scale_units="xy",
            scale=scale,
            pivot="mid",
        )
    axes.set(xlabel="z (spanwise)", ylabel="y (wall-normal)", aspect="equal")
    name = point.upper.seed_name if point.upper else "seed"
    return (
        f"The {name} at x = {x:.3g}, where it has the most energy. The colour is its "
        f"streamwise velocity. The arrows are its velocity in this plane, up to {fastest:.2g}."
    )
