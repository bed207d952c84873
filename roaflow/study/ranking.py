"""Ranks methods over many problems. A problem is one model at one point of its grid."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from roaflow.api.result import Result
from roaflow.study.point import Point
from roaflow.study.typesetting import Table

_TIE = 0.999  # of the best radius
_CLOCK = 1e-3  # seconds, below which no times are told apart
_CUT_SHORT = ("interrupted", "not started", "unfinished")
_KEY = (
    "A share is a method's radius over the best on the same problem, and is 0 where it proved none. "
    f"A share of {_TIE} counts as best."
)


class Standing(NamedTuple):
    """A `method` has one of the `shares` and one of the `slowness` for each problem.

    A share is its radius over the best, or 0 if it proved none. Beside a global proof, any radius has 0.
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


def standings(points: Sequence[Point]) -> list[Standing]:
    """Return the methods, best first. Of two with the same score, the quicker comes first."""
    problems = [each.results for each in points if is_a_problem(each)]
    found = [
        Standing(
            method,
            tuple(_share(each[method], list(each.values())) for each in problems),
            tuple(_slowness(each[method], list(each.values())) for each in problems),
        )
        for method in (problems[0] if problems else ())
    ]
    return sorted(found, key=lambda each: (-round(each.score, 3), statistics.median(each.slowness)))


def _extent(result: Result) -> float:
    return (result.radius or math.inf) if result.proved else 0.0


def _share(result: Result, rivals: list[Result]) -> float:
    own, best = _extent(result), max(map(_extent, rivals))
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
    return [_KEY] * (left_out < len(points)) + [omission] * (left_out > 0)
