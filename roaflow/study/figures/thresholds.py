"""The proved threshold against a parameter, between the energy limit and the linear one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from roaflow.study.point import Point, describe_value, lines_of
from roaflow.support.sheet import Sheet, plain, plot, style_of
from roaflow.support.widths import Width

_WIDE = 6  # the ratio of an axis's ends, from which its scale is logarithmic
_CURVES: dict[str, tuple[str, dict[str, Any]]] = {
    "linear_limit": ("linear limit", {"linestyle": ":", "marker": "^", "fillstyle": "none"}),
    "threshold": ("proved", {"linestyle": "-", "marker": "o"}),
    "energy_limit": ("energy limit", {"linestyle": "--", "marker": "v", "fillstyle": "none"}),
}


def draw_thresholds(
    title: str, parameter: str, points: Sequence[dict[str, float]], outcomes: Sequence[Any], width: Width
) -> Sheet:
    """Draw against the parameter with most values. Each setting of the others has a colour of its own."""
    sheet, found = Sheet.of((8.0, 4.4), width), dict(zip(map(repr, points), outcomes, strict=True))
    axes, (across, lines) = sheet.subplots(), lines_of([Point(each) for each in points])
    across, drawn = across or next(iter(points[0])), set()  # a single point varies in nothing
    for number, (held, line) in enumerate(lines):
        x, colour = [each.parameters[across] for each in line], style_of(number, len(lines))["color"]
        curves = {
            key: np.array([getattr(found[repr(each.parameters)], key, None) for each in line], float)
            for key in _CURVES
        }
        for key, (name, style) in _CURVES.items():
            if np.isfinite(curves[key]).any():
                drawn.add(key)
                label = plain(", ".join(filter(None, [name, Point(held).label])), 28)
                own = colour if key == "threshold" or len(lines) > 1 else "0.3"
                plot(axes, x, curves[key], label, color=own, **style)
        axes.fill_between(
            x, curves["energy_limit"], curves["threshold"], color=colour, alpha=0.15, linewidth=0
        )
    axes.set(xlabel=plain(across), ylabel=plain(parameter))
    for (low, high), set_scale in zip(
        axes.dataLim.get_points().T, (axes.set_xscale, axes.set_yscale), strict=True
    ):
        set_scale("log" if 0 < _WIDE * low < high < np.inf else "linear")
    if len(values := sorted({each[across] for each in points})) <= 10:
        axes.set_xticks(values, [describe_value(each, 4) for each in values])
        axes.set_xticks([], minor=True)
    remarks = {
        f"The threshold of global stability in {parameter}, against {across}.": True,
        "It is proved at each mark, and the lines between them only guide the eye.": True,
        "The shade is what the proof gains over the energy limit.": "energy_limit" in drawn,
        "The limits are computed, and not proved.": drawn - {"threshold"},
        "No linear limit was found.": "linear_limit" not in drawn,
    }
    sheet.caption = " ".join(text for text, applies in remarks.items() if applies)
    sheet.finish(axes, title, "Nothing was proved")
    return sheet
