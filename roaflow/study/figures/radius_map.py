"""The proved radius or volume over two parameters, with a panel for each method."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.patches import Rectangle

from roaflow.study.figures.radius import AXES
from roaflow.study.point import Point, TwoWayGrid, describe_value, two_way_grid
from roaflow.study.ranking import best_of
from roaflow.support.formatting import round_down
from roaflow.support.sheet import SMALL, Sheet, plain, say_nothing

_BEST = "#D55E00"
_MOST_LABELS = 6  # along a side, beyond which the cells are too small for words
_CELL_WIDTH = 0.58  # inches that a radius takes


def draw_map(sheet: Sheet, points: Sequence[Point]) -> None:
    if (grid := two_way_grid(points)) is None:
        say_nothing(sheet.subplots(), "A map needs a sweep over two parameters")
        return
    methods, goal = list(points[0].results), points[0].goal
    sizes = [size for point in points for method in methods if (size := point.size(method, goal))]
    scale = LogNorm(min(sizes, default=1) * 0.99, max(sizes, default=1) * 1.01)
    columns = 1 if sheet.is_narrow else min(len(methods), 2)
    rows, width = math.ceil(len(methods) / columns), sheet.get_figwidth()
    sheet.set_figheight(0.6 + min(0.55 * width, 3.2) * rows)
    panels = [sheet.add_subplot(rows, columns, number + 1) for number in range(len(methods))]
    cells = min(int(((width - 0.9) / columns - 0.6) / _CELL_WIDTH), _MOST_LABELS)
    keys = {
        key
        for axes, method in zip(panels, methods, strict=True)
        for key in _panel(axes, grid, method, scale, cells)
    }
    if sizes:
        sheet.colorbar(ScalarMappable(scale, "viridis"), ax=panels, label=AXES[goal], aspect=20 * rows)
    if keys:
        sheet.supxlabel(", ".join(sorted(keys)), fontsize=9, wrap=True)
    sheet.caption = f"Proved {goal} over {grid.down} and {grid.across}. Each cell is one case."
    if goal == "volume" and (best := best_of(points)):
        row = next(number for number, each in enumerate(grid.rows) if best[0] in each)
        corner = grid.rows[row].index(best[0]) - 0.5, row - 0.5
        frame = Rectangle(corner, 1, 1, fill=False, edgecolor=_BEST, linewidth=2.5, clip_on=False, zorder=3)
        panels[methods.index(best[1])].add_patch(frame)
        sheet.caption += " The best is framed."


def _panel(axes: Axes, grid: TwoWayGrid, method: str, scale: LogNorm, cells: int) -> set[str]:
    """So many `cells` in a row have room for words. Returns the key to the initials in smaller ones."""
    sizes = np.array([[point.size(method, point.goal) or np.nan for point in row] for row in grid.rows])
    axes.imshow(sizes, "viridis", scale, origin="lower", aspect="auto", interpolation="nearest")
    has_room, keys = len(sizes) <= _MOST_LABELS and sizes.shape[1] <= cells, set()
    for (i, j), size in np.ndenumerate(sizes):
        if np.isnan(size):
            initial, word = _why_none(grid.rows[i][j], method)
            keys |= set() if has_room and len(word) < 10 else {f"{initial}: {word}"}
            text, is_dark = word if has_room and len(word) < 10 else initial, False
        else:
            text, is_dark = round_down(size, 3) if has_room else "", scale(float(size)) < 0.6
        if text:
            axes.text(
                j, i, text, ha="center", va="center", fontsize=SMALL, color="white" if is_dark else "black"
            )
    sides = (axes.xaxis, grid.across, grid.rows[0]), (axes.yaxis, grid.down, [row[0] for row in grid.rows])
    for axis, name, line in sides:
        places = range(0, len(line), math.ceil(len(line) / _MOST_LABELS))
        axis.set_ticks(places, [describe_value(line[place].parameters[name], 4) for place in places])
        axis.set_label_text(plain(name))
    axes.set_title(plain(method, 36), fontsize=10)
    return keys


def _why_none(point: Point, method: str) -> tuple[str, str]:
    result = point.results[method]
    if point.is_unstable:
        return "X", "unstable"
    if result.finite_radius is not None:
        return "G*", "global, to rounding"
    return "-" if result.status == "unfinished" else result.status[0].upper(), result.status
