"""Sets published radii beside a study's own, with the mean gain over each baseline."""

import math
import statistics
from collections.abc import Sequence

from roaflow.study.point import Point, Quotation
from roaflow.study.typesetting import Table


def series_in(points: Sequence[Point]) -> dict[str, Quotation]:
    """Return one quotation for each label."""
    return {label: each for point in points for label, each in point.published.items()}


def radii_of(points: Sequence[Point], label: str) -> list[float | None]:
    return [float(each.published[label].radius) if label in each.published else None for each in points]


def rows_of(points: Sequence[Point]) -> list[list[str]]:
    return [
        [label, *(each.published[label].radius if label in each.published else "-" for each in points)]
        for label in series_in(points)
    ]


def gains(points: Sequence[Point]) -> list[Table]:
    """Return a table with a column for each baseline, or no table if there is none."""
    series = series_in(points)
    if not (baselines := [each for each in series.values() if each.role == "baseline"]):
        return []
    points = [each for each in points if each.published]
    ours = {name: [each.radius(name) for each in points] for name in points[0].results}
    theirs = {label: radii_of(points, label) for label in series}
    rivals = {name: radii for name, radii in ours.items() if name not in {each.method for each in baselines}}
    quoted = {f"{label}, published": theirs[label] for label, each in series.items() if each.role == "method"}
    groups = {
        "Mean gain over the published baseline": [
            [name, *(_gain(radii, theirs[each.label]) for each in baselines)]
            for name, radii in (quoted | rivals).items()
        ],
        "Mean gain over our run of that baseline": [
            [name, *(_gain(radii, ours.get(each.method or "", [])) for each in baselines)]
            for name, radii in rivals.items()
            if any(each.method in ours for each in baselines)
        ],
    }
    return [
        Table(["", *(each.label for each in baselines)], {key: rows for key, rows in groups.items() if rows})
    ]


def _gain(radii: Sequence[float | None], baseline: Sequence[float | None]) -> str:
    """It is rounded down. A method has none unless it has a radius wherever the baseline has."""
    ratios = [(radius or math.nan) / base for radius, base in zip(radii, baseline, strict=False) if base]
    if not ratios or math.isnan(mean := statistics.fmean(ratios)):
        return "-"
    return f"{math.floor(round(100 * (mean - 1), 6)):+}%"


def notes(points: Sequence[Point]) -> list[str]:
    series, labels = series_in(points).values(), dict[str, list[str]]()
    for each in series:
        labels.setdefault(each.source, []).append(each.label)
    lines = [f"Published, and not checked ({'; '.join(own)}): {source}" for source, own in labels.items()]
    return lines + [
        f"{each.method} repeats {each.label}" for each in series if each.method in points[0].results
    ]
