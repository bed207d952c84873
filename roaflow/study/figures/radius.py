"""The proved radius against a parameter."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from roaflow.study.figures.sheet import plain, plot, style_of
from roaflow.study.point import Point

_NO_PROOF = {"failed": "v", "unproved": "s", "refuted": "D"}
_DASHES = ("-", "--", "-.", ":")


def fitted_exponent(x: Sequence[float], y: Sequence[float]) -> float | None:
    """The least-squares ``p`` in ``y ∝ x^p``, for three or more points that follow such a law.

    No point may be off it by more than 10%, nor by more than 3% of the range of ``log y``.
    """
    if len(set(x)) < 3 or min(x) <= 0:
        return None
    law = np.polyfit(np.log(x), np.log(y), 1)
    misfit = np.abs(np.polyval(law, np.log(x)) - np.log(y)).max()
    return float(law[0]) if misfit <= np.clip(0.03 * np.ptp(np.log(y)), 1e-3, 0.1) else None


def draw_radius(axes: Axes, points: Sequence[Point]) -> str:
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
            (name, [point.results[name].radius for point in family], style_of(number, len(family[0].results)))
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
            _broken_line(axes, positions, radii, plain(name + suffix, 28), linestyle=dashes, **style)
        _mark_gaps(axes, positions, family)
    has_radii = any(line.get_transform() is axes.transData for line in axes.lines)
    has_marks = any(line.get_transform() is not axes.transData for line in axes.lines)
    values = sorted({point.parameters.get(across, 0) for point in points})
    axes.set(xlabel=plain(across), ylabel="radius R", yscale="log" if has_radii else "linear")
    if not has_radii:
        axes.set_yticks([])
    elif has_marks:
        axes.set_ymargin(0.2)  # keeps the lines clear of the marks
    if values[0] > 0 and axes.lines:
        axes.set_xscale("log")
    if len(values) <= 10:
        axes.set_xticks(values, [f"{value:g}" if across else "" for value in values])
        axes.xaxis.set_minor_formatter(NullFormatter())
    has_fit = any("\nexponent " in str(line.get_label()) for line in axes.lines)
    return (
        (f"Proved radius against {across}." if across else "Proved radius.")
        + (" Where there is no radius, the line breaks and a mark at the edge says why." if has_marks else "")
        + (" An exponent is a least-squares fit, given where a power law holds." if has_fit else "")
    )


def _broken_line(axes: Axes, x: list[float], radii: list[float | None], label: str, **style: Any) -> None:
    """A line that joins only neighbours which both have a radius. No exponent is fitted across a gap."""
    found = {index: radius for index, radius in enumerate(radii) if radius}
    if found:
        is_whole = max(found) - min(found) + 1 == len(found)
        exponent = fitted_exponent([x[index] for index in found], list(found.values())) if is_whole else None
        fit = "" if exponent is None else f"\nexponent {exponent:.2f}"
        plot(axes, x, [radius or np.nan for radius in radii], label + fit, **style)


def _mark_gaps(axes: Axes, positions: list[float], family: Sequence[Point]) -> None:
    """Say why a point has no radius, by a mark at the top or the bottom in its method's colour."""
    for x, point in zip(positions, family, strict=True):
        if point.is_unstable:
            _mark(axes, x, 0.04, "linearly unstable", "X", "black")
            continue
        for number, result in enumerate(point.results.values()):
            colour, offset = style_of(number, len(point.results))["color"], 0.1 * number / len(point.results)
            if result.status == "global":
                kind = "global" if result.finite_radius is None else "global, to rounding"
                _mark(axes, x, 0.96 - offset, kind, "^", colour, filled=result.finite_radius is None)
            elif not result.proved:
                _mark(
                    axes,
                    x,
                    0.04 + offset,
                    result.status,
                    _NO_PROOF.get(result.status, "o"),
                    colour,
                    filled=False,
                )


def _mark(
    axes: Axes, x: float, height: float, kind: str, marker: str, colour: str, filled: bool = True
) -> None:
    style: dict[str, Any] = {"marker": marker, "linestyle": "none", "fillstyle": "full" if filled else "none"}
    style["transform"] = axes.get_xaxis_transform()
    if not any(line.get_label() == f" {kind}" for line in axes.lines):
        plot(axes, [], [], kind, color="black", **style)
    axes.plot([x], [height], color=colour, markersize=7, **style)
