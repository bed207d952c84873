"""Power laws of the radius and the upper bound, along the parameter that has the most values."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from roaflow.study.point import Point, PowerLaw, lines_of

_MOST_ENDS = 60  # that are tried for a run, which matters only in a very fine grid


def fitted_exponent(x: Sequence[float], y: Sequence[float]) -> float | None:
    """The least-squares ``p`` in ``y ∝ x^p``, for three or more points that follow such a law.

    No point may be off it by more than 10%, nor by more than 3% of the range of ``log y``.
    """
    if len(set(x)) < 3 or min(x) <= 0:
        return None
    law = np.polyfit(np.log(x), np.log(y), 1)
    misfit = np.abs(np.polyval(law, np.log(x)) - np.log(y)).max()
    return float(law[0]) if misfit <= np.clip(0.03 * np.ptp(np.log(y)), 1e-3, 0.1) else None


def fit_laws(points: Sequence[Point]) -> list[PowerLaw]:
    """For each method and the upper bound, on each line of the grid. Its points get it in `laws`."""
    (across, lines), laws = lines_of(points), []
    for (held, line), method in itertools.product(lines, [*points[0].results, None]):
        x, y = [each.parameters.get(across, 0) for each in line], [each.radius(method) or 0 for each in line]
        for run in sorted(_runs(x, y), key=lambda run: (run.stop - run.start, run.stop), reverse=True):
            if (exponent := fitted_exponent(x[run], y[run])) is not None:
                laws.append(PowerLaw(method, across, exponent, tuple(x[run]), held))
                for point in line:
                    point.laws[method] = laws[-1]
                break
    return laws


def _runs(x: Sequence[float], y: Sequence[float]) -> Iterator[slice]:
    """Of neighbours that all have a radius. No law is fitted across a gap."""
    for has_radius, places in itertools.groupby(range(len(x)), lambda i: x[i] > 0 and y[i] > 0):
        if has_radius:
            stretch = list(places)
            ends = np.unique(np.linspace(stretch[0], stretch[-1] + 1, _MOST_ENDS).round()).astype(int)
            yield from itertools.starmap(slice, itertools.combinations(ends.tolist(), 2))
