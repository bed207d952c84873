"""The proved radius or volume against a parameter."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes

from roaflow.api.kinds import kind_of
from roaflow.study import quotations
from roaflow.study.point import Point, PowerLaw, Quotation, describe_value, lines_of
from roaflow.support.formatting import round_down
from roaflow.support.sheet import Sheet, plain, plot, style_of, swatch

AXES = {"radius": "radius R", "volume": "volume, an estimate"}

_NO_PROOF = {"failed": "v", "unproved": "s", "refuted": "D"}
_BANDS = ("#D9EFD3", "#F3E3C3", "#E4DCF1", "#D3E9F3")
_DASHES = ("-", "--", "-.", ":")


def draw_radius(axes: Axes, points: Sequence[Point], measure: str) -> str:
    """Draw it against the parameter with most values. Each setting of the others is its own line."""
    is_radius = measure == "radius"
    across, lines = lines_of(points)
    is_narrow, exponents = cast(Sheet, axes.figure).is_narrow, []  # which then go to the caption
    for index, (held, line) in enumerate(lines):
        suffix = _suffix(held)
        x, methods = [point.parameters.get(across, 0) for point in line], list(line[0].results)
        styles = [style_of(number, len(methods)) for number in range(len(methods))]
        curve = functools.partial(_broken_line, axes, x, linestyle=_DASHES[index % len(_DASHES)])
        for method, style in zip([*methods, None], [*styles, {"color": "black", "marker": "x"}], strict=True):
            name = method or ("upper bound (numerical)" if is_radius else "basin (simulated)")
            label = plain(name + suffix, 28)
            if is_radius and (law := line[0].laws.get(method)):
                exponents.append(f" For {name}{suffix}: {_describe(law)}.")
                label += "" if is_narrow else f"\n{_describe(law)}"
            curve([point.size(method, measure) for point in line], label, **style)
        for number, label in enumerate(quotations.series_in(line) if is_radius else ()):
            radii, style = (
                quotations.radii_of(line, label),
                published_style(line[0], quotations.series_in(line)[label], number),
            )
            _broken_line(axes, x, radii, plain(f"{label}{suffix}, published", 28), **style)
        thresholds = [each.upper.radius if each.upper and not each.upper.is_bound else None for each in line]
        curve(thresholds * is_radius, plain(f"transition (no bound){suffix}", 28), color="black", marker="+")
        _mark_gaps(axes, x, line)
    has_radii = any(line.get_transform() is axes.transData for line in axes.lines)
    has_marks = any(line.get_transform() is not axes.transData for line in axes.lines)
    limits = []
    shaded = [(held, line) for held, line in lines if any(map(_global_kind, line))]
    for index, (held, line) in enumerate(shaded):
        heights = index / len(shaded), (index + 1) / len(shaded)
        _shade_global(axes, across, held, line, _BANDS[index % len(_BANDS)], heights)
    for index, (held, line) in enumerate(lines):
        if limit := _energy_limit(line, across):
            style = {"color": "grey", "linestyle": _DASHES[-1 - index % len(_DASHES)]}
            label = plain(f"energy limit, {round_down(limit)}{_suffix(held)}", 28)
            plot(axes, [limit] * 2, [0, 1], label, transform=axes.get_xaxis_transform(), **style)
            limits.append(limit)
    values = sorted({point.parameters.get(across, 0) for point in points})
    axes.set(xlabel=plain(across), ylabel=AXES[measure], yscale="log" if has_radii else "linear")
    if not has_radii:
        axes.set_yticks([])
    elif has_marks:
        axes.set_ymargin(0.2)  # keeps the lines clear of the marks
    if values[0] > 0 and axes.lines:
        axes.set_xscale("log")
    if len(values) <= 10:
        axes.set_xticks(values, [describe_value(value, 6) if across else "" for value in values])
        axes.set_xticks([], minor=True)
    if len(values) == 1 and values[0] > 0:
        axes.set_xlim(min([values[0], *limits]) / 2, max([values[0], *limits]) * 2)
    remarks = {
        " Dotted lines with filled marks are published values.": is_radius and quotations.series_in(points),
        " In a shaded band, a method proved global stability at each point.": axes.patches,
        " Bands are stacked so that each can be seen, and their height is no radius.": len(shaded) > 1,
        " Up to the energy limit, which is computed and not proved, no energy can grow.": limits,
        " Where there is no radius, the line breaks and a mark at the edge says why.": has_marks,
        " An exponent is a least-squares fit to the longest run of points on a power law.": any(
            point.laws for point in points
        ),
    }
    first = f"Proved {measure} against {across}." if across else f"Proved {measure}."
    return (
        first + "".join(text for text, applies in remarks.items() if applies) + "".join(exponents) * is_narrow
    )


def published_style(point: Point, quotation: Quotation, number: int) -> dict[str, Any]:
    """A published line has the colour of our method that repeats it."""
    methods, colour = list(point.results), "black" if quotation.role == "upper bound" else "grey"
    if quotation.method in methods:
        colour = style_of(methods.index(quotation.method), len(methods))["color"]
    return {"color": colour, "linestyle": ":", "marker": style_of(number, 1)["marker"], "markersize": 4}


def _energy_limit(line: Sequence[Point], across: str) -> float | None:
    proved = [
        each.certificate.system for point in line for each in point.results.values() if each.certificate
    ]
    return kind_of(proved[0]).energy_limit(proved, across) if proved else None


def _describe(law: PowerLaw) -> str:
    first, last = (describe_value(law.values[end], 6) for end in (0, -1))
    return f"exponent {law.exponent:.2f}, {first} to {last}"


def _suffix(held: dict[str, float]) -> str:
    """Name the parameters that tell one line from the others."""
    return "".join(f", {name}={describe_value(value, 6)}" for name, value in held.items())


def _broken_line(axes: Axes, x: list[float], radii: list[float | None], label: str, **style: Any) -> None:
    """A line that joins only neighbours which both have a radius."""
    if any(radii):
        plot(axes, x, [radius or np.nan for radius in radii], label, **style)


def _global_kind(point: Point) -> str:
    exact = [each.finite_radius is None for each in point.results.values() if each.status == "global"]
    return "" if not exact else "global" if any(exact) else "global, to rounding"


def _shade_global(
    axes: Axes,
    across: str,
    held: dict[str, float],
    line: Sequence[Point],
    colour: str,
    heights: tuple[float, float],
) -> None:
    """Bands fill the height between them, as a mark at any one height would read as a radius."""
    for name, run in itertools.groupby(line, _global_kind):
        if name:
            x = [point.parameters.get(across, 0) for point in run]
            # Its edge gives a lone point some width, at any scale.
            axes.axvspan(x[0], x[-1], *heights, color=colour, linewidth=14, joinstyle="miter", zorder=0)
            label = plain(name + _suffix(held), 28)
            if not any(each.get_label() == f" {label}" for each in axes.lines):
                swatch(axes, label, colour)


def _mark_gaps(axes: Axes, positions: list[float], family: Sequence[Point]) -> None:
    """Say why a point has no radius, by a mark at the bottom in its method's colour."""
    for x, point in zip(positions, family, strict=True):
        if point.is_unstable:
            _mark(axes, x, 0.04, "linearly unstable", "X", "black")
            continue
        for number, result in enumerate(point.results.values()):
            colour, offset = style_of(number, len(point.results))["color"], 0.1 * number / len(point.results)
            if not result.proved:
                marker = _NO_PROOF.get(result.status, "o")
                _mark(axes, x, 0.04 + offset, result.status, marker, colour, filled=False)


def _mark(
    axes: Axes, x: float, height: float, kind: str, marker: str, colour: str, filled: bool = True
) -> None:
    style: dict[str, Any] = {"marker": marker, "linestyle": "none", "fillstyle": "full" if filled else "none"}
    style["transform"] = axes.get_xaxis_transform()
    if not any(line.get_label() == f" {kind}" for line in axes.lines):
        plot(axes, [], [], kind, color="black", **style)
    axes.plot([x], [height], color=colour, markersize=7, **style)
