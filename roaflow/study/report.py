"""The HTML report. Jinja escapes every value, so names from users stay text."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2

from roaflow.study import tables
from roaflow.study.figures import missing_figures
from roaflow.study.typesetting import Table
from roaflow.support.formatting import round_down, round_up

_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("roaflow.study"), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
_templates.filters |= {"down": round_down, "up": round_up}


Pictures = Sequence[tuple[str, bytes]]  # captions, and PNG data


def summary_table(pieces: Sequence[Table], notes: Sequence[str]) -> str:
    return _templates.get_template("summary.html").render(pieces=pieces, notes=notes)


def report_page(study: Any, notes: Sequence[str], pictures: Pictures, *, linked: bool) -> str:
    """Return the page of a `Study`. It is `linked` if its certificates are beside it."""
    own = {"pieces": tables.layout(study.points), "missing": missing_figures(study.points), "linked": linked}
    return _page("report.html", study, pictures, title=study.model, notes=notes, **own)


def comparison_page(
    study: Any, pieces: Sequence[Table], notes: Sequence[str], pictures: Pictures, folders: Mapping[str, str]
) -> str:
    """Return the page of several models, each in its own folder. Any `study` of them names the methods."""
    title = ", ".join(folders)
    return _page("comparison.html", study, pictures, title=title, pieces=pieces, notes=notes, folders=folders)


def _page(template: str, study: Any, pictures: Pictures, **values: Any) -> str:
    encoded = [(caption, base64.b64encode(data).decode("ascii")) for caption, data in pictures]
    return _templates.get_template(template).render(study=study, pictures=encoded, **values)
