"""Dolan and Moré's performance profiles, of the radius or the volume, and of the time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import NullFormatter, PercentFormatter

from roaflow.core.parts.volume import GOALS
from roaflow.study.ranking import Standing
from roaflow.support.sheet import Sheet, plain, plot, style_of
from roaflow.support.widths import Width

# For each kind: its axis, and its caption.
PROFILES = {
    **{
        measure: (
            f"best {measure} over the method's",
            f"The share of the problems on which each method's {measure} is within a factor of the best.",
        )
        for measure in GOALS
    },
    "time": (
        "the method's time over the least",
        "The share of the problems that each method proves within a factor of the least time.",
    ),
}


def draw_profile(kind: str, standings: Sequence[Standing], width: Width = None) -> Sheet:
    """The order of the `standings` gives the colours, as that of the methods does in a study's figures."""
    sheet = Sheet.of((8.0, 4.4), width)
    axes, (label, sheet.caption) = sheet.subplots(), PROFILES[kind]
    with np.errstate(divide="ignore"):
        factors = [
            np.sort(each.slowness if kind == "time" else 1 / np.array(each.shares)) for each in standings
        ]
    end = 1.3 * max([2.0, *(factor for each in factors for factor in each if factor < np.inf)])
    for number, (each, own) in enumerate(zip(standings, factors, strict=True)):
        x = np.unique([1.0, *own[own < np.inf], end])
        style = style_of(number, len(standings)) | {
            "drawstyle": "steps-post",
            "markevery": [0, -1],
            "clip_on": False,
        }
        plot(axes, x, np.searchsorted(own, x, "right") / len(own), plain(each.method, 28), **style)
    axes.set(xlabel=label, ylabel="share of the problems", xscale="log", xlim=(1, end), ylim=(0, 1.03))
    firsts = (1, 1.2, 1.5, 2, 3, 4) if end < 5 else (1, 2, 5) if end < 300 else (1,)
    ticks = [first * 10**power for power in range(12) for first in firsts]
    axes.set_xticks([each for each in ticks if each <= end])
    axes.xaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    sheet.caption += " Higher is better."
    sheet.finish(axes, f"Performance profile of the {kind}", "No problem was finished")
    return sheet
