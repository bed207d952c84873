"""A study as rows, one for each result."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from typing import Any

from roaflow.study.point import Point
from roaflow.support.formatting import printable


def upper_fields(point: Point, method: str) -> dict[str, Any]:
    upper = point.upper
    return {
        "upper_bound": point.radius(None),
        "upper_kind": upper.kind if upper else None,
        "transition_threshold": upper.radius if upper and not upper.is_bound else None,
        "ratio": point.ratio(method),
    }


def law_fields(point: Point, method: str) -> dict[str, Any]:
    own, upper = point.laws.get(method), point.laws.get(None)
    fields: dict[str, Any] = {"exponent_in": either.parameter if (either := own or upper) else None}
    for key, law in (("exponent", own), ("upper_exponent", upper)):
        fields |= {key: law and law.exponent, f"{key}_points": law and list(law.values)}
    return fields


def as_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """Numbers are written in full, so they read back exactly. New columns go last."""
    columns, output = list({key: None for row in rows for key in row}), io.StringIO()
    cells: list[list[Any]] = [columns, *([row.get(key) for key in columns] for row in rows)]
    csv.writer(output).writerows(map(_inert, row) for row in cells)
    return output.getvalue()


def row_of(point: Point, method: str, fixed: Mapping[str, float], definition: str | None) -> dict[str, Any]:
    result = point.results[method]
    centre = None if result.equilibrium is None else result.equilibrium.tolist()
    fields = {key: getattr(result, key) for key in ("method", "status", "radius", "peak", "claimed_radius")}
    fields |= upper_fields(point, method)
    fields |= {key: getattr(result, key) for key in ("solver", "sdp_solves", "seconds", "message")}
    fields |= {"finite_radius": result.finite_radius, "norm": result.norm or (centre and "Euclidean")}
    fields |= {"ranges": " ".join(f"{name}={each}" for name, each in (result.ranges or {}).items())}
    fields |= {"equilibrium": centre} | law_fields(point, method)

    volumes = {"volume": result.volume, "basin_volume": result.basin_volume}

    def columns(values: Mapping[str, float]) -> dict[str, float]:
        taken = (*fields, *volumes, "model", "definition")
        return {f"parameter {name}" if name in taken else name: values[name] for name in values}

    last = columns({**fixed, **result.parameters}) | {"definition": definition} | volumes
    return {"model": result.model} | columns(point.parameters) | fields | last


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running a text cell as a formula."""
    if not isinstance(cell, str):
        return json.dumps(cell) if isinstance(cell, list) else cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
