"""Several models in one study, the ranking of methods, and what a study records and says of itself."""

import csv
import io
import json
import math
import shutil
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.text import Text

import roaflow
from helpers.common import FIXTURES, TWO_STATE, invoke, strict_json
from roaflow import Comparison, InputError, Study
from roaflow.api.methods import resolve_method
from roaflow.study import ranking
from roaflow.study.definitions import definition_of
from roaflow.study.figures.profile import draw_profile
from roaflow.study.point import Point
from roaflow.study.store import folders_of
from roaflow.study.sweep import SweepInterrupted
from roaflow.testing import ConformanceError, check, check_search, model_systems

LONG = "lossless+null-space+cauchy-schwarz/fixed-ellipsoid/algorithm-b"
QUICK = {"upper": False, "jobs": 1}


class Pair(roaflow.Suite):
    name = "pair"

    def problems(self):
        return [("wkh", {"Re": [5, 10], "gamma": 2}), (TWO_STATE, {})]


def test_each_model_takes_the_parameters_that_it_has_and_keeps_a_study_folder(tmp_path, no_figures):
    command = ["compare", f"wkh,{TWO_STATE}", "-p", "Re=5,10", "--method", "mine=tensor,sos", "--no-upper"]
    done = invoke(*command, "--jobs", 1, "--out", tmp_path, "--width", 3.4)
    assert (done.exit_code, "Ranking over 3 problems" in done.stdout) == (0, True), done.stderr
    opened = Comparison.open(tmp_path)
    assert [[point.parameters for point in each.points] for each in opened.studies.values()] == [
        [{"Re": 5}, {"Re": 10}],
        [{}],
    ]
    alone = Study.open(tmp_path / "model-wkh")
    first, second = opened.ranking
    assert (first.method, first.score, second.method) == ("sos", 1, "mine")
    assert second.shares[1] == alone.points[1].radius("mine") / alone.points[1].radius("sos") < 0.8
    profile, own = (each.plot("radius").axes[0].lines[:2] for each in (opened, alone))
    assert [(each.get_label(), each.get_color()) for each in profile] == [
        (each.get_label(), each.get_color()) for each in own
    ]
    assert "A share is a method's radius over the best" in opened.to_latex()
    rows = list(csv.DictReader(io.StringIO((tmp_path / "results.csv").read_text())))
    assert [(each["model"], each["Re"]) for each in rows[::2]] == [
        ("wkh", "5.0"),
        ("wkh", "10.0"),
        ("two-state", ""),
    ]
    page = (tmp_path / "report.html").read_text()
    assert (page.count("<img"), 'href="model-two-state/report.html"' in page) == (2, True)
    assert all((tmp_path / f"{kind}-profile.pdf").exists() for kind in ("radius", "time"))
    again = invoke(*command, "--out", tmp_path, "--json")
    assert ("reused 6 cases" in again.stderr, len(strict_json(again.stdout))) == (True, 6)
    with pytest.raises(InputError, match="holds the studies of several models"):
        roaflow.compare("wkh", "tensor", out=tmp_path)
    with pytest.raises(InputError, match="holds the study of one model"):
        roaflow.compare(["wkh"], "tensor", out=tmp_path / "model-wkh")
    roaflow.compare("wkh", "tensor", out=tmp_path / "model-wkh", **QUICK)
    with pytest.raises(InputError, match="no longer of the same methods"):
        Comparison.open(tmp_path)


def test_a_suite_has_its_own_grids_which_a_given_parameter_replaces():
    roaflow.register(Pair)
    found = roaflow.compare("pair", "tensor", Re=(each for each in [20]), **QUICK)
    assert [point.parameters for point in found.studies["wkh"].points] == [{"Re": 20, "gamma": 2}]
    assert (len(found), found.ranking[0].shares) == (2, (1, 1))


def test_the_shipped_suites_are_sound_and_hold_the_ten_cases_of_the_paper():
    paper, small = (roaflow.lookup("suite", each).problems() for each in ("paper-suite", "small-suite"))
    assert (sum(len(grid["Re"]) for _, grid in paper), small[:2]) == (10, paper)
    assert all(roaflow.load(source).is_quadratic for source, _ in small)
    assert invoke("check", "small-suite").stdout == "the suite small-suite passed\n"

    class Unstable(roaflow.Suite):
        def problems(self):
            return [(small[2][0], {"rho": [10, 28]})]

    with pytest.raises(ConformanceError, match=r"refused at \(28,\)"):
        check(Unstable())


def test_a_method_that_cannot_take_one_of_the_models_fails_there_alone(model):
    found = roaflow.compare(["wkh", model("x = -x + x^3", "")], ["tensor", "polynomial:degree=2"], **QUICK)
    assert [each.status for each in found] == ["verified", "verified", "failed", "verified"]
    assert (found.ranking[1].shares[1], found.ranking[1].slowness[1]) == (0, math.inf)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["wkh,couette9", "-p", "Rey=5"], "parameter of any of these models 'Rey'"),
        (["wkh,paper-suite"], "two models are named 'wkh'"),
        (["wkh,couette9", "-p", "Lx=-1"], "for couette9: "),
        (["wkh,couette9", "--method", "channel"], "takes only"),
        (["paper-suite", "--out", "unused", "--plane", "u,v"], "the study of one model"),
        (["wkh,couette9", "--equation-axis", "1"], "none of these models is a file"),
        ([","], "no models to compare"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    done = invoke("compare", *arguments)
    assert (done.exit_code, cause in done.stderr) == (2, True), done.stderr


def test_an_interrupted_comparison_ranks_only_the_problems_that_all_methods_finished():
    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(SweepInterrupted) as caught:
        roaflow.compare(Pair, ["tensor", "sos"], progress=stop, **QUICK)
    assert len(caught.value.study.ranking[0].shares) == 1
    assert "leaves out 2 of the 3 points" in repr(caught.value.study)


def point_with(**found):
    """Each method has its radius and its seconds. A radius of None is global, and one of 0 is a failure."""
    results = {
        name: SimpleNamespace(radius=radius or None, seconds=seconds, proved=radius != 0, status="")
        for name, (radius, seconds) in found.items()
    }
    return Point({}, results)


def test_the_ranking_and_its_profiles_count_failures_and_global_proofs():
    points = [
        point_with(a=(1, 1), b=(4, 3)),
        point_with(a=(9, 8), b=(None, 2)),
        point_with(a=(2, 5), b=(0, 1)),
        point_with(a=(0, 1), b=(0, 1)),
        Point({}, {}, has_system=False),
    ]
    b, a = ranking.standings(points, "radius")
    assert (a.shares, b.shares) == ((0.25, 0, 1, 0), (1, 1, 0, 0))
    assert (a.slowness, b.slowness) == ((1, 4, 1, math.inf), (3, 1, math.inf, math.inf))
    (table,) = ranking.table_of([b, a])
    assert table.groups == {
        "Ranking over 4 problems": [["b", "2", "2", "0.500", "2.0"], ["a", "3", "1", "0.312", "1.0"]]
    }
    for kind, heights in (("radius", [0.25, 0.5, 0.5]), ("time", [0.5, 0.75, 0.75])):
        line = draw_profile(kind, [b, a]).axes[0].lines[1]
        assert (line.get_xdata()[:2].tolist(), line.get_ydata().tolist()) == ([1, 4], heights)
    assert draw_profile("time", []).axes[0].texts[0].get_text() == "No problem was finished"


def test_no_two_models_share_a_folder_or_leave_theirs():
    folders = folders_of(["a b", "a-b", "A-b", "../..", "α", "β"]).values()
    assert len({each.lower() for each in folders}) == 6
    assert all(each.replace("-", "").isalnum() for each in folders)


@pytest.mark.parametrize("name", ["toso", "polynomial:degree=4", "boxes", f"{LONG}:tolerance=0.5", "channel"])
def test_a_definition_gives_every_option_and_builds_the_same_method(name):
    method = resolve_method(f"mine={name}")
    again = resolve_method(text := definition_of(method))
    assert (definition_of(again), type(again), "mine" in text) == (text, type(method), False)
    assert all(each in text for each in name.split(":")[1:])


def test_every_file_of_a_study_says_what_a_label_stands_for(tmp_path, no_figures):
    class Own(roaflow.Method):
        def __init__(self):
            self.weights = np.array([1.0, 2.0])

        def propose(self, system, run):
            raise roaflow.NoCandidate("none")

    methods = [f"mine={LONG}:tolerance=0.5", "tensor", Own()]
    study = roaflow.compare("wkh", methods, max_solves=9, out=tmp_path, **QUICK)
    for name in ("study.json", "results.csv", "results.json", "report.html"):
        text = (tmp_path / name).read_text()
        assert ("algorithm-b:tolerance=0.5" in text, "Own:weights=[1.0, 2.0]" in text) == (True, True), name
    assert ("mine is lossless+null-space" in repr(study), "tensor is" in repr(study)) == (True, False)
    assert "mine is lossless" in (tmp_path / "table.tex").read_text()
    assert Study.open(tmp_path).settings == {"max_solves": "9"}


def test_a_search_for_an_upper_bound_that_never_ran_is_not_recorded_as_none(tmp_path, monkeypatch):
    (point,) = roaflow.compare("couette9", "tensor", timeout=1e-3, jobs=1).points
    assert (point.upper.kind, point.upper.errored) == ("failed", True)
    monkeypatch.setattr("roaflow.ode.simulate.upper.fitted", lambda *_: None)
    assert roaflow.upper_bound("wkh").kind == "failed"
    shutil.copytree(FIXTURES / "study-1", tmp_path / "old")
    (path,) = (tmp_path / "old" / "cases").glob("upper-Re-1-*")
    assert Study.open(tmp_path / "old").points[0].upper.kind == "none"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"errored": True, "message": "it timed out"}))
    assert Study.open(tmp_path / "old").points[0].upper.kind == "failed"


@pytest.fixture(scope="module")
def boxes():
    return roaflow.compare(
        "couette-pde", "energy", Re=15, Lx=[np.pi, 2 * np.pi], Lz=[np.pi, 1.2 * np.pi, 4], **QUICK
    )


def test_a_table_names_what_is_fixed_writes_pi_and_says_each_thing_once(boxes):
    text = repr(boxes)
    assert ("fixed: Re=15" in text, "Lz=1.2π" in text, "3.14" in text) == (True, True, False)
    (scope,) = (line for line in text.splitlines() if "weak solutions" in line)
    assert "in the box π by π; π by 1.2π; π by 4; 2π by π; 2π by 1.2π; or 2π by 4, according to" in scope
    assert "fixed: Re=15" in boxes.to_latex()


def test_a_global_proof_of_a_flow_is_stated_once_when_its_case_is_reused(tmp_path, no_figures):
    first, again = (roaflow.compare("couette-pde", "energy", Re=15, out=tmp_path, **QUICK) for _ in range(2))
    assert (again.reused, again.results[0].message) == (1, first.results[0].message)


def test_boxes_of_one_length_are_named_whole_and_neither_band_hides_the_other():
    study = roaflow.compare("couette-pde", "energy", Re=[14, 15], Lz=[np.pi, 4], **QUICK)
    assert "in the box 2π by π; or 2π by 4, according to" in repr(study)
    assert "energy at Re=15, Lz=π; energy at Re=15, Lz=4: " in repr(study)
    bands = study.plot().axes[0].patches
    assert [(each.get_y(), each.get_height()) for each in bands] == [(0, 0.5), (0.5, 0.5)]


@pytest.mark.parametrize("kind", ["radius", "map"])
def test_a_figure_writes_pi_as_the_table_does(kind, boxes):
    words = " ".join(each.get_text() for each in boxes.plot(kind).findobj(Text))
    assert ("1.2π" in words, "2π" in words.replace("1.2π", ""), "3.14" in words) == (True, True, False)


@pytest.mark.exports
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_tables_fit_a_column(boxes, tmp_path):
    wide = roaflow.compare(["wkh"], ["tensor", LONG], Re=[100, 150, 200, 250, 300], max_solves=4, **QUICK)
    three = roaflow.compare("wkh", "tensor", Re=[100 / 3, 40], gamma=[1, 2 / 3], delta=[1, 2], **QUICK)
    tables = "\n".join(each.to_latex() for each in (boxes, wide, wide.studies["wkh"], three))
    (tmp_path / "page.tex").write_text(
        rf"\documentclass[twocolumn]{{article}}\begin{{document}}{tables}\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, "Overfull" in done.stdout) == (0, False), done.stdout


def test_a_search_from_the_shared_start_nears_ours_and_its_check_shows_when_one_does_not():
    class Tangents(roaflow.SearchStrategy):
        moves = "multipliers"

        def caps(self, problem):
            return problem.start_for_caps().multipliers

        def search(self, problem):
            caps = self.caps(problem)
            for _ in range(4):
                caps = problem.solve_tangent(caps).caps

    class Timid(Tangents):
        def search(self, problem):
            problem.solve_ellipsoid(problem.cautious_radius**2 * np.eye(problem.n))

    method = roaflow.QCMethod(["lossless", "cauchy-schwarz"], "free-ellipsoid", Tangents())
    assert roaflow.certify("wkh", method).radius > 0.0275
    assert check_search(Timid(), systems=model_systems("wkh"), examples=1).median == 0
    assert "% of the way from the common start" in invoke("check", "algorithm-b", "--examples", 1).stdout
