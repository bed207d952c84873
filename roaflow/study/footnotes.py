"""What a reader of a study's table must also be told. Each thing is said once."""

import itertools
import re
from collections.abc import Mapping, Sequence

from roaflow.api.result import Result
from roaflow.study import quotations, ranking
from roaflow.study.point import Point, varying_in
from roaflow.support.formatting import describe_equilibrium

ROUNDED = "global*"

_EUCLIDEAN = "Euclidean"
_ROUNDED_CAVEAT = "* For the nearest exactly lossless model; the given one is lossless only to rounding."
_UPPER_CAVEAT = "Upper bounds are numerical evidence, not proofs."
_THRESHOLD_CAVEAT = "A transition threshold is numerical evidence, and is not an upper bound."


def preamble(points: Sequence[Point], fixed: Mapping[str, float], labels: Mapping[str, str]) -> list[str]:
    """Name the parameters that no row or column shows, and say what the `labels` of methods stand for."""
    shown = varying_in(points) or points[0].parameters
    held = {name: value for name, value in (points[0].parameters | dict(fixed)).items() if name not in shown}
    return [f"fixed: {Point(held).label}"] * bool(held) + meanings(labels)


def meanings(labels: Mapping[str, str]) -> list[str]:
    return [f"{label} is {definition}" for label, definition in labels.items()]


def conventions(points: Sequence[Point]) -> list[str]:
    """Say what the table's figures mean: their norm, their scope, and the mark on a rounded proof."""
    results = [(point.label, each) for point in points for each in point.results.values()]
    norms = {
        place: each.norm or _EUCLIDEAN for place, each in results if each.norm or each.equilibrium is not None
    }
    centres = {
        place: describe_equilibrium(each.equilibrium)
        for place, each in results
        if each.equilibrium is not None
    }
    limits = {
        place: "; ".join(limit["limit"] for limit in each.limits) for place, each in results if each.limits
    }
    scopes = list(dict.fromkeys(each.scope for _, each in results if each.scope))
    return [
        *([] if set(norms.values()) <= {_EUCLIDEAN} else _by_place("norm", norms)),
        *([f"each radius holds for {_merged(scopes)}"] if scopes else []),
        *_by_place("limits", limits),
        *_by_place("equilibrium", centres),
        *[_ROUNDED_CAVEAT] * any(each.finite_radius is not None for _, each in results),
        *quotations.notes(points),
        *ranking.notes_on_the_best(points),
        *(ranking.notes_on(points) if ranking.is_shown(points) else []),
    ]


def _merged(texts: list[str]) -> str:
    """Give the words that all begin with once, and then each of their endings."""
    if len(texts) == 1:
        return texts[0]
    words = [each.split(" ") for each in texts]
    places = zip(*(each[:-1] for each in words), strict=False)
    shared = [each[0] for each in itertools.takewhile(lambda each: len(set(each)) == 1, places)]
    while shared and not re.fullmatch("[a-z]{3,}|=", shared[-1]):  # which would split "2π by π", or a formula
        shared.pop()
    *others, last = (" ".join(each[len(shared) :]) for each in words)
    return " ".join([*shared, f"{'; '.join(others)}; or {last}, according to its point"])


def _by_place(subject: str, texts: dict[str, str]) -> list[str]:
    """Return one line if every point agrees, and otherwise one for each text."""
    places: dict[str, list[str]] = {}
    for place, text in texts.items():
        places.setdefault(text, []).append(place)
    where = {text: f" at {'; '.join(each)}" * (len(places) > 1) for text, each in places.items()}
    return [f"{subject}{where[text]}: {text}" for text in places]


def _listed(cases: list[str]) -> str:
    return ("; " if any("," in each for each in cases) else ", ").join(cases)


def _remarks(result: Result) -> list[str]:
    """Return the message, with the notes on how the model was read set apart."""
    read = result.certificate.system.reading.notes if result.certificate else ()
    rest = result.message.removeprefix("; ".join(read)).removeprefix("; ")
    binding = [f"the limit {each['limit']} binds" for each in result.limits if each["binds"]]
    return [*read, *filter(None, [rest]), *binding]


def notes(points: Sequence[Point]) -> list[str]:
    """Return the conventions, and every message that a reader of the table should see."""
    places: dict[str, list[str]] = {}  # a remark on the model comes with every result, and is given once
    count = sum(len(point.results) for point in points)
    for point in points:
        place = f" at {point.label}" if point.label else ""
        for name, result in point.results.items():
            for remark in _remarks(result):
                places.setdefault(remark, []).append(f"{name}{place}")
        if point.upper and (point.upper.resolution or not point.upper.is_bound):
            places.setdefault(point.upper.message, []).append(f"upper bound{place}")
    lines = conventions(points) + [
        remark if len(sources) >= count > 1 else f"{_listed(sources)}: {remark}"
        for remark, sources in places.items()
    ]
    found = {point.upper.is_bound for point in points if point.upper and point.upper.radius}
    return lines + [
        text for is_bound, text in ((True, _UPPER_CAVEAT), (False, _THRESHOLD_CAVEAT)) if is_bound in found
    ]


def for_print(points: Sequence[Point]) -> list[str]:
    """Return the conventions, and the notes on how the model was read."""
    proofs = (each.certificate for point in points for each in point.results.values() if each.certificate)
    return [
        *conventions(points),
        *dict.fromkeys(note for each in proofs for note in each.system.reading.notes),
    ]
