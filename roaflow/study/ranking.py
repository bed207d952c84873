"""Ranks methods over many problems. A problem is one model at one point of its grid."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from roaflow.api.result import Result
from roaflow.study.point import Point, varying_in
from roaflow.study.typesetting import Table

_TIE = 0.999  # of the best radius or volume
_CLOCK = 1e-3  # seconds, below which no times are told apart
_CUT_SHORT = ("interrupted", "not started", "unfinished")


class Standing(NamedTuple):
    """A `method` has one of the `shares` and one of the `slowness` for each problem.

    A share is its radius or its volume over the best, or 0 if it proved none or a rival is global.
    A slowness is its time over that of the quickest method that proved anything, or else infinity.
    """

    method: str
    shares: tuple[float, ...]
    slowness: tuple[float, ...]

    @property
    def score(self) -> float:
        """Its mean share, by which it is ranked."""
        return statistics.fmean(self.shares)


def is_a_problem(point: Point) -> bool:
    """Say whether the point has a stable system, and every method had its turn there."""
    return point.has_system and not any(each.status in _CUT_SHORT for each in point.results.values())


def standings(points: Sequence[Point], measure: str) -> list[Standing]:
    """Return the methods, best first. Of two with the same score, the quicker comes first."""
    problems = [each.results for each in points if is_a_problem(each)]
    found = [
        Standing(
            method,
            tuple(_share(each[method], list(each.values()), measure) for each in problems),
            tuple(_slowness(each[method], list(each.values())) for each in problems),
        )
        for method in (problems[0] if problems else ())
    ]
    return sorted(found, key=lambda each: (-round(each.score, 3), statistics.median(each.slowness)))


def is_shown(points: Sequence[Point]) -> bool:
    """Say whether the table of a single model has a ranking too."""
    return points[0].goal == "volume" and len(points[0].results) > 1 and any(map(is_a_problem, points))


def best_of(points: Sequence[Point]) -> tuple[Point, str] | None:
    """Return the point and the method that proved most by the goal, or the first of several that did."""
    cases = [(point, name) for point in points for name, each in point.results.items() if each.proved]
    return max(cases, key=lambda case: _extent(case[0].results[case[1]], case[0].goal), default=None)


def notes_on_the_best(points: Sequence[Point]) -> list[str]:
    """Name the point with the largest volume, if that is the goal and there is a choice."""
    if points[0].goal != "volume" or len(points) == 1 or not (best := best_of(points)):
        return []
    names, results = varying_in(points), [each for point in points for each in point.results.values()]
    if (volume := best[0].results[best[1]].volume) is None:
        places = [each for each in points if any(one.status == "global" for one in each.results.values())]
        return [f"best: every state returns at {'; '.join(each.label_in(names) for each in places)}"]
    warning = ". The points took different windows, so give limits to compare them fairly"
    are_windows_alike = len({str(each.window) for each in results if each.basin_volume}) < 2
    found = f"best: the volume {volume:.4g} at {best[0].label_in(names)}, by {best[1]}"
    return [found if are_windows_alike else found + warning]


def _extent(result: Result, measure: str) -> float:
    if not result.proved:
        return 0.0
    return math.inf if result.radius is None else getattr(result, measure) or 0.0


def _share(result: Result, rivals: list[Result], measure: str) -> float:
    own, best = _extent(result, measure), max(_extent(each, measure) for each in rivals)
    return float(result.proved) if own == best else own / best


def _slowness(result: Result, rivals: list[Result]) -> float:
    if not result.proved:
        return math.inf
    return max(result.seconds, _CLOCK) / max(min(each.seconds for each in rivals if each.proved), _CLOCK)


def table_of(ranked: Sequence[Standing], with_times: bool = True) -> list[Table]:
    """Return the ranking as a table, or no table if there was no problem."""
    if not ranked:
        return []
    header, rows = ["", "proved", "best", "mean share, of the best", "median time, over the least"], []
    for each in ranked:
        times = [time for time in each.slowness if time < math.inf]
        wins = sum(share >= _TIE for share in each.shares)
        time = f"{statistics.median(times):.1f}" if times else "-"
        rows.append([each.method, str(len(times)), str(wins), f"{each.score:.3f}", time])
    count, kept = len(ranked[0].shares), slice(None if with_times else -1)
    title = f"Ranking over {count} problem{'s' * (count > 1)}"
    return [Table(header[kept], {title: [row[kept] for row in rows]})]


def notes_on(points: Sequence[Point]) -> list[str]:
    left_out = sum(not is_a_problem(each) for each in points)
    omission = f"The ranking leaves out {left_out} of the {len(points)} points, as unstable or unfinished."
    key = (
        f"A share is a method's {points[0].goal} over the best on the same problem, and is 0 where it proved "
        f"none. A share of {_TIE} counts as best."
    )
    return [key] * (left_out < len(points)) + [omission] * (left_out > 0)
