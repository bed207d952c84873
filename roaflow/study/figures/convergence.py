"""The best radius so far against the programs solved."""

from matplotlib.axes import Axes

from roaflow.api.result import Result
from roaflow.study.figures.radius import published_style
from roaflow.study.point import Point
from roaflow.support.sheet import plain, plot, style_of


def _is_drawn(result: Result) -> bool:
    return result.proved and any(step.solves for step in result.history)


def has_convergence(point: Point) -> bool:
    return any(map(_is_drawn, point.results.values()))


def draw_convergence(axes: Axes, point: Point) -> str:
    if not has_convergence(point):
        return ""
    finals = []
    for number, (name, result) in enumerate(point.results.items()):
        if result.history and result.proved:
            gains = {step.radius: step for step in reversed(result.history) if step.radius}
            best = {step.solves: step.radius for step in [*reversed(gains.values()), result.history[-1]]}
            style = style_of(number, len(point.results))
            plot(axes, list(best), list(best.values()), plain(name, 28), drawstyle="steps-post", **style)
            finals.append(result.history[-1].radius)
    for number, (label, each) in enumerate(point.published.items()):
        if each.role == "upper bound":
            continue
        finals.append(float(each.radius))
        style = published_style(point, each, number) | {"transform": axes.get_yaxis_transform()}
        plot(axes, [0, 1], finals[-1:] * 2, plain(f"{label}, published", 28), **style)
    axes.set(xlabel="SDPs solved", ylabel="best radius claimed so far", ylim=(0, 1.08 * max(finals)))
    axes.set_xscale("symlog", linthresh=1, linscale=0.3)
    axes.set_xlim(-0.2, max(axes.get_xlim()[1], 11))  # as far as a second label
    axes.xaxis.set_major_formatter("{x:g}")
    return "The best radius that each method claimed, against the semidefinite programs it had solved."
