"""Tick labels that can be read: plain numbers, which do not run into each other."""

import itertools
import warnings

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator, NullFormatter

_GAP = 2  # points on each side of a label


def space_ticks(figure: Figure) -> None:
    shown = [axis for axes in figure.axes if axes.axison for axis in (axes.xaxis, axes.yaxis)]
    for axis in shown:
        if axis.get_scale() == "log" and isinstance(axis.get_major_locator(), LogLocator):
            _label_plainly(axis)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.draw_without_rendering()
    for axis in shown:
        _thin(axis, _GAP * figure.dpi / 72)


def _label_plainly(axis: Axis) -> None:
    """A power of ten would have its exponent in smaller type, and a short axis may hold none."""
    low, high = sorted(axis.get_view_interval())
    if high < 3 * low:
        axis.set_major_locator(MaxNLocator(4))
    elif high < 200 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(
        lambda value, _: (
            np.format_float_positional(value, 8, trim="-") if 1e-6 < low < high < 1e6 else f"{value:g}"
        )
    )
    axis.set_minor_formatter(NullFormatter())


def _thin(axis: Axis, gap: float) -> None:
    """Keep every second or third label, counting from 0 if that has one, until none touches the next."""
    low, high = sorted(axis.get_view_interval())
    labelled = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    boxes = {place: text.get_window_extent().padded(gap) for place, text in labelled if low <= place <= high}
    places = list(boxes)
    for step in range(1, len(places) + 1):
        kept = places[int(np.argmin(np.abs(places))) % step :: step]
        if not any(boxes[one].overlaps(boxes[other]) for one, other in itertools.pairwise(kept)):
            if step > 1:
                axis.set_major_locator(FixedLocator(kept))
            return
