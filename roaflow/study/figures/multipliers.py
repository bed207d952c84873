"""The caps and the multipliers of one search, against the programs solved."""

import math

from matplotlib.axes import Axes

from roaflow.api.result import Result
from roaflow.study.point import Point
from roaflow.support.formatting import printable
from roaflow.support.sheet import plain, plot, style_of

_DRAWN = 24  # bounds
_DASHES, _COLOURS = ("-", "--", ":"), 8
_DECADES = 2  # below the least cap, past which an idle multiplier is off the axis


def searches_at(point: Point) -> list[str]:
    """Return the methods that moved caps."""
    return [name for name, each in point.results.items() if any(step.caps for step in each.history)]


def has_multipliers(point: Point) -> bool:
    return bool(searches_at(point))


def draw_multipliers(axes: Axes, result: Result) -> str:
    """The solves of the start, which hold no caps, would stretch the axis by many decades."""
    steps = [each for each in result.history if each.caps]
    labels = [*dict.fromkeys(label for each in steps for label in each.caps)]
    best = max(steps, key=lambda each: each.reached or 0)
    largest = sorted(labels, key=lambda each: -best.multipliers.get(each, 0))[:_DRAWN]
    solves = [each.solves for each in steps]
    for number, label in enumerate(each for each in labels if each in largest):
        colour = style_of(number, 1)["color"]
        caps = [each.caps.get(label, math.nan) for each in steps]
        style = {"linestyle": _DASHES[number // _COLOURS], "marker": "_" * (len(steps) == 1)}
        plot(axes, solves, caps, plain(label, 40), color=colour, **style)
        used = [each.multipliers.get(label) or math.nan for each in steps]
        axes.plot(solves, used, color=colour, linestyle="none", marker=".", markersize=3)
    axes.set(xlabel="SDPs solved", ylabel="cap (line) and multiplier (dots)", yscale="log")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    least = min(value for each in steps for value in each.caps.values())
    axes.set_ylim(bottom=max(axes.get_ylim()[0], least / 10**_DECADES))
    return (
        f"The cap and the multiplier of each bound, in the solves of {printable(result.method)} that held "
        "caps, in the model's own units. A rejected solve has no dots."
    ) + f" Of its {len(labels)} bounds, these have the largest multipliers." * (len(labels) > _DRAWN)
