"""Power laws in the table, the JSON and the CSV, and what else a row of the CSV says."""

import csv
import io
import json
from types import SimpleNamespace

import numpy as np
import pytest

import roaflow
from roaflow.study.exponents import fit_laws
from roaflow.study.point import Point

# The basin of u ends 1 / (Re² c) above its equilibrium.
SQUARE = """
[parameters]
Re = 1
c = 1
radius = 7
[equations]
u = "-(u + 3) + c*Re^2*(u + 3)^2"
[equilibrium]
u = -3
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    (path := tmp_path_factory.mktemp("models") / "square.toml").write_text(SQUARE)
    return roaflow.compare(path, "tensor", Re=[4, 2, 1, -3], c=[1, 2])


def laws(radii):
    points = [
        Point({"Re": Re}, {"m": SimpleNamespace(radius=radius)}) for Re, radius in enumerate(radii, start=1)
    ]
    return [(round(each.exponent, 6), each.values) for each in fit_laws(points)]


@pytest.mark.parametrize(
    ("radii", "found"),
    [
        ([50, 1 / 2, 1 / 3, 1 / 4, 1 / 5], [(-1, (2, 3, 4, 5))]),
        ([1, 1 / 4, 1 / 9, 1 / 16, 9, 9, 9], [(-2, (1, 2, 3, 4))]),
        ([1, 1 / 2, 1 / 3, None, 5, 6, 7], [(1, (5, 6, 7))]),
        ([1, 1 / 2, None, 1 / 4, 1 / 5], []),
        ([1, 9, 1, 9, 1], []),
    ],
)
def test_the_fit_takes_the_longest_run_and_crosses_no_gap(radii, found):
    assert laws(radii) == found


def test_a_fine_grid_needs_no_fit_of_every_run():
    ((exponent, values),) = laws(np.r_[np.full(1000, 1e3), np.arange(1001.0, 3001) ** -1.5])
    assert (exponent, values[-1]) == (-1.5, 3000)
    assert 1001 <= values[0] < 1060


def test_the_study_the_table_and_the_json_give_the_exponents(study):
    assert [(each.method, each.held, each.values) for each in study.exponents] == [
        (method, {"c": c}, (1, 2, 4)) for c in (1, 2) for method in ("tensor", None)
    ]
    assert [each.exponent for each in study.exponents] == pytest.approx([-2] * 4, abs=1e-3)
    rows = repr(study).partition("Exponent in Re, at the points fitted: upper bound")[2].split()
    assert rows[:6] == ["Re=-3", "-", "-", "Re=1", "-2.00", "-2.00"]
    row = study.to_dicts()[0]
    assert (row["exponent_in"], row["exponent_points"], row["upper_exponent_points"]) == (
        "Re",
        *[[1, 2, 4]] * 2,
    )
    assert (row["exponent"], row["upper_exponent"]) == pytest.approx((-2, -2), abs=1e-3)


def test_the_latex_table_has_exponents_and_no_timings(study):
    assert "-2.00" in study.to_latex()
    assert "seconds" not in study.to_latex()


def test_the_csv_says_what_its_radii_are_about(study):
    row = next(csv.DictReader(io.StringIO(study.to_csv())))
    assert list(row)[:4] == ["model", "Re", "c", "method"]
    assert (row["norm"], json.loads(row["equilibrium"]), row["parameter radius"]) == (
        "Euclidean",
        [-3],
        "7.0",
    )
    assert float(row["radius"]) == study.results[0].radius
