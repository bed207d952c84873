"""What all figures share: the canvas, its legend, and the look of each method."""

from __future__ import annotations

import io
import textwrap
import warnings
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from roaflow.support.formatting import printable

_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#7F7F7F", "#8C564B")
WEIGHT = 1.4  # of every line
_MARKERS = "osD^vP*"


class Sheet(Figure):
    """Shows itself in Jupyter without pyplot, whose global state a library should leave alone."""

    caption = ""

    @classmethod
    def of(cls, size: tuple[float, float], width: float | None = None) -> Sheet:
        return cls(figsize=size, layout="constrained")

    def _repr_png_(self) -> bytes:
        return render(self, "png")

    def savefig(self, *arguments: Any, **options: Any) -> None:
        # Journals refuse Type 3 fonts, which are Matplotlib's default.
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **options)

    def finish(self, axes: Axes, title: str) -> None:
        axes.set_title(title)
        if lines := [line for line in axes.lines if line.get_gid()]:
            labels = [str(line.get_label())[1:] for line in lines]
            self.legend(lines, labels, loc="outside right upper", frameon=False, fontsize=9)
            needed = 0.3 + sum(0.22 + 0.15 * label.count("\n") for label in labels)
            self.set_figheight(max(self.get_figheight(), needed))
        if axes.lines:
            axes.grid(alpha=0.25)
        elif not axes.collections:
            say_nothing(axes, "Nothing to show")


def say_nothing(axes: Axes, text: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)


def render(figure: Figure, kind: str) -> bytes:
    output = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(
            output, format=kind, dpi=150, metadata={"Software" if kind == "png" else "Creator": "roaflow"}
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
