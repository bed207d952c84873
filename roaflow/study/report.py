"""The HTML report. Jinja escapes every value, so names from users stay text."""

from __future__ import annotations

import base64
from typing import TYPE_CHECKING

import jinja2

from roaflow.formatting import round_down, round_up
from roaflow.study import tables

if TYPE_CHECKING:
    from roaflow.study.study import Study

_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("roaflow.study"), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
_templates.filters |= {"down": round_down, "up": round_up}


def summary_table(study: Study) -> str:
    pieces, notes = list(tables.layout(study.points)), tables.notes(study.points)
    return _templates.get_template("summary.html").render(pieces=pieces, notes=notes)


def report_page(study: Study, pictures: dict[str, bytes]) -> str:
    """The page, with `pictures` (PNG data by kind of figure) embedded."""
    return _templates.get_template("report.html").render(
        study=study,
        pieces=list(tables.layout(study.points)),
        notes=tables.notes(study.points),
        pictures={kind: base64.b64encode(data).decode("ascii") for kind, data in pictures.items()},
    )
