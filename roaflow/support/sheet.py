"""What all figures share: the canvas, its legend, and the look of each method."""

from __future__ import annotations

import io
import itertools
import textwrap
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from roaflow.support.formatting import printable
from roaflow.support.latex import greek_letter
from roaflow.support.ticks import space_ticks
from roaflow.support.widths import Width, inches

_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#7F7F7F", "#8C564B")
WEIGHT = 1.4  # of every line
_MARKERS = "osD^vP*"
SMALL = 8  # points: the least type that journals take
_TWO_COLUMNS, _LEGEND_WIDTH = 5.5, 1.8  # inches
_TIGHT_LEGEND: dict[str, Any] = {
    "frameon": False,
    "fontsize": SMALL,
    "handletextpad": 0.5,
    "columnspacing": 0.9,
    "labelspacing": 0.35,
    "borderpad": 0.1,
    "borderaxespad": 0.2,
}


class Sheet(Figure):
    """Shows itself in Jupyter without pyplot, whose global state a library should leave alone.

    One that `is_for_print` has the width that was asked for, and its title is in its `caption`.
    """

    caption = ""
    is_for_print = False

    @classmethod
    def of(cls, size: tuple[float, float], width: Width, shape: float = 0.72) -> Sheet:
        """With a `width`, the drawing is `shape` times as high as it is wide."""
        if (across := inches(width)) is None:
            return cls(figsize=size, layout="constrained")
        drawing = across - _LEGEND_WIDTH * (across >= _TWO_COLUMNS)
        sheet = cls(figsize=(across, shape * drawing), layout="constrained")
        sheet.is_for_print = True
        return sheet

    @property
    def is_narrow(self) -> bool:
        return bool(self.get_figwidth() < _TWO_COLUMNS)

    def _repr_png_(self) -> bytes:
        return render(self, "png")

    def savefig(self, *arguments: Any, **options: Any) -> None:
        # Journals refuse Type 3 fonts, which are Matplotlib's default.
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **options)

    def finish(self, axes: Axes | None, title: str, why_empty: str = "Nothing to show") -> None:
        """Add the title, and the legend of `axes` unless there are only panels. Then fit all to the width."""
        if self.is_for_print:
            self.caption = f"{printable(title)}. {self.caption}"
        elif axes:
            axes.set_title(plain(title))
        else:
            self.suptitle(plain(title))
        if self.is_for_print:
            self._scale_down()
        if axes and axes.lines:
            axes.grid(alpha=0.25)
            self._add_legend([line for line in axes.lines if line.get_gid()])
        elif axes and not axes.collections:
            say_nothing(axes, why_empty)
        space_ticks(self)

    def _scale_down(self) -> None:
        for axes in self.axes:
            axes.tick_params(labelsize=SMALL)
            axes.set(xlabel=greek_letter(axes.get_xlabel()), ylabel=greek_letter(axes.get_ylabel()))
            for line in axes.lines:
                line.set_markersize(0.65 * line.get_markersize())
        for text in self.findobj(Text):
            text.set_fontsize(SMALL)

    def _add_legend(self, lines: list[Line2D]) -> None:
        """Beside the drawing, or in a narrow figure below it. The figure grows to make room."""
        labels = [str(line.get_label())[1:] for line in lines]
        if lines and not self.is_narrow:
            self.legend(
                lines,
                labels,
                loc="outside right upper",
                frameon=False,
                fontsize=SMALL if self.is_for_print else 9,
            )
            needed = 0.3 + sum(0.22 + 0.15 * label.count("\n") for label in labels)
            self.set_figheight(max(self.get_figheight(), needed))
        elif lines:
            for columns, handle in itertools.product(range(min(len(lines), 4), 0, -1), (2.4, 1.3)):
                self.legends.clear()
                shape = {"ncols": columns, "handlelength": handle} | _TIGHT_LEGEND
                legend = self.legend(lines, labels, loc="outside lower center", **shape)
                across, up = np.divide(legend.get_window_extent().size, self.dpi)
                if across < 0.98 * self.get_figwidth():
                    break
            self.set_figheight(self.get_figheight() + up)


def say_nothing(axes: Axes, text: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)


def render(figure: Figure, kind: str) -> bytes:
    output, dpi = io.BytesIO(), 300 if getattr(figure, "is_for_print", False) else 150
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(
            output, format=kind, dpi=dpi, metadata={"Software" if kind == "png" else "Creator": "roaflow"}
        )
    return output.getvalue()


def plain(name: str, width: int = 60) -> str:
    """A user's name as plain text, never as mathtext. A long one is wrapped, where possible between parts."""
    text = printable(name).replace("/", "/\0 ").replace("+", "+\0 ")
    lines = textwrap.wrap(text, width + 2, max_lines=4, placeholder="…", break_on_hyphens=False)
    return "\n".join(line.replace("\0 ", "").replace("\0", "") for line in lines).replace("$", r"\$")


def plot(axes: Axes, x: Any, y: Any, label: str, **style: Any) -> None:
    """A line for the legend. The space keeps Matplotlib from hiding a label like ``_mine``."""
    style.setdefault("markersize", 5)
    axes.plot(x, y, label=f" {label}", gid="legend", linewidth=WEIGHT, **style)


def swatch(axes: Axes, label: str, colour: Any) -> None:
    """The legend's entry for a shaded area."""
    plot(axes, [], [], label, color=colour, marker="s", markersize=10, linestyle="none")


def style_of(number: int, count: int) -> dict[str, Any]:
    """Each method has an open marker that is smaller than the one before, so that none hides another."""
    earliness = (count - 1 - number) / max(count - 1, 3)
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "fillstyle": "none",
        "markersize": 5 + 6 * earliness,
    }
