"""A study's three figures."""

from __future__ import annotations

import io
import itertools
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from roaflow.dynamics.simulation import simulate
from roaflow.proof import Certificate
from roaflow.study.point import Point
from roaflow.support.formatting import printable
from roaflow.systems.geometry import whitening
from roaflow.systems.lyapunov import LyapunovFunction
from roaflow.systems.system import Array

FIGURES = ("radius", "convergence", "slice")
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#7F7F7F", "#8C564B")
_MARKERS = "osD^vP*"
_NO_PROOF = {"failed": "v", "unproved": "s", "refuted": "D"}
_DASHES = ("-", "--", "-.", ":")


class _NotebookFigure(Figure):
    """Shows itself in Jupyter without pyplot, whose global state a library should leave alone."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def render(figure: Figure, kind: str) -> bytes:
    output = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(
            output, format=kind, dpi=150, metadata={"Software" if kind == "png" else "Creator": "roaflow"}
        )
    return output.getvalue()


def draw(kind: str, model: str, points: Sequence[Point], index: int | None) -> Figure:
    figure = _NotebookFigure(figsize=(8.0, 4.4), layout="constrained")
    axes = figure.subplots()
    proved = [point for point in points if any(result.radius for result in point.results.values())]
    point = points[index] if index is not None else (proved or points)[0]
    if kind == "radius":
        _radius(axes, points)
    else:
        (_convergence if kind == "convergence" else _slice)(axes, point)
    axes.set_title(_text(model + (f", {point.label}" if kind != "radius" and point.label else "")))
    lines = [line for line in axes.lines if line.get_gid()]
    if lines:
        figure.legend(
            lines,
            [str(line.get_label())[1:] for line in lines],
            loc="outside right upper",
            frameon=False,
            fontsize=9,
        )
    if axes.lines:
        axes.grid(alpha=0.25)
    else:
        axes.set_axis_off()
        axes.text(0.5, 0.5, "Nothing to show", ha="center", transform=axes.transAxes)
    return figure


def _text(name: str, limit: int = 60) -> str:
    """A user's name as plain text, never as mathtext."""
    text = printable(name)
    return (text if len(text) <= limit else f"{text[: limit // 2]}…{text[-limit // 2 :]}").replace("$", r"\$")


def _plot(axes: Axes, x: Any, y: Any, label: str, **style: Any) -> None:
    """A line for the legend. The space keeps Matplotlib from hiding a label like ``_mine``."""
    axes.plot(x, y, label=f" {label}", gid="legend", markersize=5, **style)


def _style(number: int) -> dict[str, Any]:
    return {"color": _COLOURS[number % len(_COLOURS)], "marker": _MARKERS[number % len(_MARKERS)]}


def fitted_exponent(x: Sequence[float], y: Sequence[float]) -> float | None:
    """The least-squares ``p`` in ``y ∝ x^p``."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0]) if len(set(x)) > 1 and min(x) > 0 else None


def _radius(axes: Axes, points: Sequence[Point]) -> None:
    """Against the parameter with most values; each setting of the others is its own line."""
    counts = {name: len({point.parameters[name] for point in points}) for name in points[0].parameters}
    across = max(counts, key=lambda name: counts[name], default="")
    families: dict[str, list[Point]] = {}
    for point in sorted(points, key=lambda each: each.parameters.get(across, 0)):
        rest = [
            f", {name}={point.parameters[name]:g}" for name in counts if name != across and counts[name] > 1
        ]
        families.setdefault("".join(rest), []).append(point)
    for (suffix, family), dashes in zip(families.items(), itertools.cycle(_DASHES), strict=False):
        positions = [point.parameters.get(across, 0) for point in family]
        series = [
            (name, [point.results[name].radius for point in family], _style(number))
            for number, name in enumerate(family[0].results)
        ]
        for name, is_bound, marker in (
            ("upper bound (numerical)", True, "x"),
            ("transition (no bound)", False, "+"),
        ):
            radii = [
                each.upper.radius if each.upper and each.upper.is_bound == is_bound else None
                for each in family
            ]
            series.append((name, radii, {"color": "black", "marker": marker, "linewidth": 0.8}))
        for name, radii, style in series:
            _broken_line(axes, positions, radii, _text(name + suffix, 36), linestyle=dashes, **style)
        _mark_gaps(axes, positions, family)
    has_radii = any(line.get_transform() is axes.transData for line in axes.lines)
    values = sorted({point.parameters.get(across, 0) for point in points})
    axes.set(xlabel=_text(across), ylabel="radius R", yscale="log" if has_radii else "linear")
    if not has_radii:
        axes.set_yticks([])
    elif any(line.get_transform() is not axes.transData for line in axes.lines):
        axes.set_ymargin(0.2)  # keeps the lines clear of the marks
    if values[0] > 0 and axes.lines:
        axes.set_xscale("log")
    if len(values) <= 10:
        axes.set_xticks(values, [f"{value:g}" if across else "" for value in values])
        axes.xaxis.set_minor_formatter(NullFormatter())


def _broken_line(axes: Axes, x: list[float], radii: list[float | None], label: str, **style: Any) -> None:
    """A line that joins only neighbours which both have a radius. No exponent is fitted across a gap."""
    found = {index: radius for index, radius in enumerate(radii) if radius}
    if found:
        is_whole = max(found) - min(found) + 1 == len(found)
        exponent = fitted_exponent([x[index] for index in found], list(found.values())) if is_whole else None
        fit = "" if exponent is None else f"\nexponent {exponent:.2f}"
        _plot(axes, x, [radius or np.nan for radius in radii], label + fit, **style)


def _mark_gaps(axes: Axes, positions: list[float], family: Sequence[Point]) -> None:
    """Say why a point has no radius, by a mark at the top or the bottom in its method's colour."""
    for x, point in zip(positions, family, strict=True):
        if point.is_unstable:
            _mark(axes, x, 0.04, "linearly unstable", "X", "black")
            continue
        for number, result in enumerate(point.results.values()):
            colour, offset = _style(number)["color"], 0.1 * number / len(point.results)
            if result.status == "global":
                kind = "global" if result.finite_radius is None else "global, to rounding"
                _mark(axes, x, 0.96 - offset, kind, "^", colour, filled=result.finite_radius is None)
            elif not result.proved:
                _mark(axes, x, 0.04 + offset, result.status, _NO_PROOF[result.status], colour, filled=False)


def _mark(
    axes: Axes, x: float, height: float, kind: str, marker: str, colour: str, filled: bool = True
) -> None:
    style: dict[str, Any] = {"marker": marker, "linestyle": "none", "fillstyle": "full" if filled else "none"}
    style["transform"] = axes.get_xaxis_transform()
    if not any(line.get_label() == f" {kind}" for line in axes.lines):
        _plot(axes, [], [], kind, color="black", **style)
    axes.plot([x], [height], color=colour, markersize=7, **style)


def _convergence(axes: Axes, point: Point) -> None:
    finals = []
    for number, (name, result) in enumerate(point.results.items()):
        best = {step.solves: step.radius for step in result.history}
        if best and result.proved:
            _plot(
                axes,
                list(best),
                list(best.values()),
                _text(name, 36),
                drawstyle="steps-post",
                **_style(number),
            )
            finals.append(result.history[-1].radius)
    if finals:
        axes.set(xlabel="SDPs solved", ylabel="best radius claimed so far", ylim=(0, 1.08 * max(finals)))
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.set_xlim(left=-0.2)
        axes.xaxis.set_major_formatter("{x:g}")


def _slice(axes: Axes, point: Point) -> None:
    """The plane through the critical state and the best set's longest axis, with trajectories."""
    sets = {
        name: result.certificate
        for name, result in point.results.items()
        if result.certificate and result.radius
    }
    best = max(sets.values(), key=lambda each: each.radius or 0.0, default=None)
    if best is None or best.system.n < 2:
        return
    system, critical = best.system, point.upper.state if point.upper else None
    if critical is not None and system.reading.leaf:
        critical = critical[list(system.reading.leaf.kept)]
    plane = _plane(best, critical)
    to_plane = system.energy @ plane @ np.linalg.inv(plane.T @ system.energy @ plane)
    angles = np.linspace(0, 2 * np.pi, 241)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    outlines = {name: _outline(each.V, plane, circle) for name, each in sets.items()}
    duration = 8 / system.decay_rate
    for number, start in enumerate(_outline(best.V, plane, circle[:-1:30])):
        path = simulate(system, plane @ start, duration)[1] @ to_plane
        axes.plot(
            *path.T,
            color="0.65",
            linewidth=0.7,
            label=" trajectories, projected",
            gid=None if number else "legend",
        )
    for number, name in enumerate(point.results):
        if name in outlines:
            _plot(
                axes,
                outlines[name][:, 0],
                outlines[name][:, 1],
                _text(name, 36),
                color=_style(number)["color"],
            )
    extent = 1.25 * np.abs(np.vstack(list(outlines.values()))).max(axis=0)
    if critical is not None and point.upper:
        extent = np.maximum(extent, 1.25 * np.abs(critical @ to_plane))
        # It ends at the frame, or a burst would scribble over the sets.
        path = simulate(system, critical, duration, lambda x: bool(np.any(np.abs(x @ to_plane) > extent)))[1]
        path = path @ to_plane
        label = f"{point.upper.kind} state (numerical)"
        _plot(axes, path[:, 0], path[:, 1], label, color="black", linewidth=0.8, marker="x", markevery=[0])
    names = ["the critical state" if critical is not None else "the shortest axis", "the longest axis"]
    xlabel, ylabel = map(_text, system.states) if system.n == 2 else (f"along {name}" for name in names)
    axes.set(xlim=(-extent[0], extent[0]), ylim=(-extent[1], extent[1]), xlabel=xlabel, ylabel=ylabel)


def _outline(V: LyapunovFunction, plane: Array, circle: Array) -> Array:
    """Points of ``V = 1`` in the plane's coordinates, spread evenly round even a thin set."""
    directions = circle @ whitening(plane.T @ V.quadratic_part @ plane).T
    return directions * V.reach(directions @ plane.T)[:, None]


def _plane(certificate: Certificate, critical: Array | None) -> Array:
    """Two columns, orthonormal in the energy; or the states themselves if there are two."""
    system = certificate.system
    unit = whitening(system.energy)
    axes = np.linalg.eigh(unit.T @ certificate.V.quadratic_part @ unit)[1]
    first = axes[:, -1] if critical is None else np.linalg.solve(unit, critical)
    basis = np.linalg.qr(np.column_stack([first, axes[:, 0]]))[0]
    return np.eye(2) if system.n == 2 else unit @ basis * np.sign(basis[:, 0] @ first)
