"""The HTML report. Jinja escapes every value, so names from users stay text."""

from __future__ import annotations

import base64
from collections.abc import Sequence

import jinja2

from roaflow.study import tables
from roaflow.study.figures import missing_figures
from roaflow.study.point import Point
from roaflow.support.formatting import round_down, round_up

_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("roaflow.study"), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
_templates.filters |= {"down": round_down, "up": round_up}


def summary_table(points: Sequence[Point]) -> str:
    pieces, notes = list(tables.layout(points)), tables.notes(points)
    return _templates.get_template("summary.html").render(pieces=pieces, notes=notes)


def report_page(
    model: str,
    fixed: dict[str, float],
    points: Sequence[Point],
    versions: dict[str, str],
    pictures: Sequence[tuple[str, bytes]],
    *,
    linked: bool,
) -> str:
    """The page, with `pictures` (captions and PNG data). It is `linked` if its certificates are beside it."""
    return _templates.get_template("report.html").render(
        model=model,
        fixed=fixed,
        points=points,
        versions=versions,
        linked=linked,
        pieces=list(tables.layout(points)),
        notes=tables.notes(points),
        missing=missing_figures(points),
        pictures=[(caption, base64.b64encode(data).decode("ascii")) for caption, data in pictures],
    )
