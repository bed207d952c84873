"""Published radii beside a study's own."""

import json
import re

import pytest

import roaflow
from helpers.common import invoke
from roaflow import InputError, Published
from roaflow.study import quotations
from roaflow.study.grids import choose_methods, grids_of
from roaflow.study.point import Point

QUICK = {"upper": False, "jobs": 1}


def points_of(grid):
    quoted = (grid.quotations.get(each.fingerprint, []) for each in grid.systems)
    return [
        Point(at, published={each.label: each for each in own})
        for at, own in zip(grid.points, quoted, strict=True)
    ]


def test_the_papers_values_give_the_mean_gains_that_it_states():
    tables = [quotations.gains(points_of(each))[0] for each in grids_of("paper-suite", {})[0]]
    assert tables[0].header == ["", "Kalur et al.", "Liu and Gayme"]
    assert [next(iter(each.groups.values())) for each in tables] == [
        [["Algorithm 1, published", "+29%", "+482%"]],
        [["Algorithm 1, published", "+38%", "+253%"]],
    ]


def test_the_suite_runs_the_methods_that_repeat_its_rows():
    names = {each.name for each in choose_methods(None, grids_of("paper-suite", {})[0])}
    assert names >= {"toso-printed", "toso", "kalur-a", "liu-gayme"}
    assert "toso-printed" not in {each.name for each in choose_methods(None, grids_of("small-suite", {})[0])}


@pytest.mark.parametrize(
    ("given", "radii"),
    [
        ({"Re": [20, 7, 10]}, [0.0076, None, 0.0282]),
        ({"Re": 10, "gamma": [1, 2]}, [0.0282, None]),
        ({"Re": "5..10"}, [None]),
    ],
)
def test_a_value_stands_only_beside_the_system_that_it_is_about(given, radii):
    assert quotations.radii_of(points_of(grids_of("paper-suite", given)[0][0]), "Algorithm 1") == radii


class Quoting(roaflow.Suite):
    featured = {"wkh": {"Re": 20}}  # noqa: RUF012
    published = (
        Published("theirs", "A Journal", {"wkh": ["0.020", None]}),
        Published("older", "A Book", {"wkh": [0.01, 0.002]}, "baseline", "kalur-b"),
    )

    def problems(self):
        return [("wkh", {"Re": [10, 20]})]


def test_they_are_in_the_table_the_figures_and_the_folder(tmp_path):
    roaflow.compare(Quoting(), ["kalur-b", "tensor"], out=tmp_path, **QUICK)
    study = roaflow.Comparison.open(tmp_path).studies["wkh"]
    base, ours = ([each.radius(name) for each in study.points] for name in study.methods)
    over_theirs = int(50 * (ours[0] / 0.01 + ours[1] / 0.002) - 100)
    over_ours = int(50 * (ours[0] / base[0] + ours[1] / base[1]) - 100)
    text = re.sub(r"[\s─]+", " ", repr(study))
    assert "Published radius theirs 0.020 - older 0.01 0.002" in text
    assert f"theirs, published - tensor +{over_theirs}%" in text
    assert f"over our run of that baseline tensor +{over_ours}%" in text
    assert "Published, and not checked (older): A Book" in text
    assert all(
        each in (tmp_path / "model-wkh/table.tex").read_text() for each in ("0.020", "A Journal", "Mean gain")
    )
    assert study.to_dicts()[0]["published"] == {"theirs": 0.02, "older": 0.01}
    lines = {each.get_label().strip(): each for each in study.plot("radius").axes[0].lines}
    assert list(lines["older, published"].get_ydata()) == [0.01, 0.002]
    axes = study.plot("convergence").axes[0]
    assert (axes.get_title(), axes.lines[-1].get_ydata()[0]) == ("wkh, Re=20", 0.002)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (lambda: [Published("a", "b", {"wkh": [1]})], "a has 1 radii, and the suite has 2 points"),
        (lambda: [Published("a", "b", {"whk": [1, 2]})], "whk"),
        (lambda: [Published("a", "b", {"wkh": [1, "n/a"]})], "no positive number"),
        (lambda: [Published("a", "", {})], "a label and a source"),
        (lambda: [Published("a", "b", {}, "rival")], "role"),
        (lambda: [Published("a", "b", {})] * 2, "two published rows are named 'a'"),
    ],
)
def test_a_faulty_row_is_refused(rows, cause):
    with pytest.raises(InputError, match=cause):
        grids_of(type("Faulty", (Quoting,), {"published": rows()})(), {})


def test_a_method_that_refuses_one_of_the_models_is_noted_once_and_is_no_failure(no_figures):
    command = ["compare", "wkh,couette9", "-p", "Re=10,20", "--no-upper", "--max-solves", 12, "--jobs", 1]
    done = invoke(*command, "--method", "tensor,lossless+printed-wkh+cauchy-schwarz/fixed-ellipsoid/radius")
    assert (done.exit_code, done.stdout.count("eight bounds hold only")) == (0, 1)
    assert invoke(*command, "--method", "tensor,energy").exit_code == 1


def test_a_refusal_is_known_again_in_a_folder_that_stored_no_ending_for_it(no_figures, tmp_path):
    method = "lossless+printed-wkh/fixed-ellipsoid/radius"
    (result,) = roaflow.compare("couette9", [method], Re=[100], upper=False, out=tmp_path)
    assert result.ending == ("refused", result.message)
    (case,) = (tmp_path / "cases").iterdir()
    case.write_text(json.dumps(json.loads(case.read_text()) | {"ending": ["solved", ""]}))
    assert [each.ending for each in roaflow.Study.open(tmp_path)] == [result.ending]
