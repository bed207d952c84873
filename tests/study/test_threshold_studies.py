"""A study of thresholds: its table, its figure, and going on from its folder."""

import csv
import json
import shutil

import pytest
from typer.testing import CliRunner

import roaflow
from helpers.common import FIXTURES
from roaflow import InputError, ThresholdStudy
from roaflow.cli.commands import app

# The energy falls if r is below 2b, and the equilibrium is stable for every r.
SHEARED = """
[parameters]
r = 1
b = 1
[equations]
"x'" = "-b*x + r*y - x*y"
"y'" = "-b*y + x^2"
"""


@pytest.fixture
def model(tmp_path):
    (path := tmp_path / "sheared.toml").write_text(SHEARED)
    return path


def study_of(model, out, values=(1, 2), **options):
    return roaflow.threshold(model, "r", "energy", b=list(values), out=out, **options)


def test_each_point_has_its_threshold_and_a_refused_one_its_reason(model, tmp_path):
    study = study_of(model, out := tmp_path / "out", [1, -1, 2])
    assert [each.threshold for each in study] == pytest.approx([2, 4], rel=1e-3)
    assert "At b=-1, " in repr(study)
    rows = list(csv.DictReader((out / "results.csv").read_text().splitlines()))
    assert [(each["b"], each["status"]) for each in rows] == [
        ("1.0", "global"),
        ("-1.0", "failed"),
        ("2.0", "global"),
    ]
    assert json.loads((out / "results.json").read_text()) == study.to_dicts()
    assert f"b=2 & 3.999 & {rows[2]['threshold']} & -" in (out / "table.tex").read_text()
    assert (out / "threshold.pdf").read_bytes().startswith(b"%PDF")
    assert repr(ThresholdStudy.open(out)) == repr(study)
    with pytest.raises(InputError):
        study_of(model, None, [-1, -2])


def test_the_figure_sets_the_proved_curve_between_the_limits(model):
    study = study_of(model, None)
    study.outcomes = [
        roaflow.Threshold("r", 3.0 * b, each.result, 2.0 * b, 9.0 * b) for b, each in enumerate(study, 1)
    ]
    figure = study.plot(width=3.4)
    curves = {each.get_label().strip(): list(each.get_ydata()) for each in figure.axes[0].lines}
    assert curves == {"linear limit": [9, 18], "proved": [3, 6], "energy limit": [2, 4]}
    assert figure.get_figwidth() == 3.4
    assert "The limits are computed, and not proved." in figure.caption


def test_a_study_resumes_after_ctrl_c_and_not_after_its_model_has_changed(model, tmp_path):
    def progress(text, _):
        if text.startswith("b=2, 2 of 2") and "is proved" in text:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as interrupt:
        study_of(model, out := tmp_path / "out", progress=progress)
    assert "the search was interrupted" in repr(interrupt.value.study)
    assert "At b=2, it did not finish." in repr(ThresholdStudy.open(out))
    assert [study_of(model, out).reused, study_of(model, out).reused] == [1, 2]
    model.write_text(SHEARED.replace("r*y", "2*r*y"))
    again = study_of(model, out)
    assert (again.reused, next(iter(again)).threshold) == (0, pytest.approx(1, rel=1e-3))


def test_a_threshold_comes_from_its_certificate_and_never_from_its_case(model, tmp_path):
    out = tmp_path / "out"
    expected = [each.threshold for each in study_of(model, out)]
    first, second = sorted((out / "cases").iterdir())
    record = json.loads(first.read_text())
    first.write_text(json.dumps(record | {"threshold": 50.0}))
    assert [each.threshold for each in ThresholdStudy.open(out)] == expected
    shutil.copy(second, first)
    shutil.copy(out / "certificates" / second.name, out / "certificates" / first.name)
    again = study_of(model, out)
    assert (again.reused, [each.threshold for each in again]) == (1, expected)


def test_the_two_kinds_of_study_keep_out_of_each_others_folders(model, tmp_path):
    study_of(model, tmp_path / "thresholds", [1])
    with pytest.raises(InputError, match="holds a study of thresholds"):
        roaflow.compare(model, ["energy"], upper=False, out=tmp_path / "thresholds")
    shutil.copytree(FIXTURES / "study-1", tmp_path / "methods")
    with pytest.raises(InputError, match="holds a comparison of methods"):
        study_of(model, tmp_path / "methods")
    with pytest.raises(InputError, match="is a file, and a study needs a folder"):
        study_of(model, model)
    with pytest.raises(InputError, match="out is for a study"):
        roaflow.threshold(model, "r", out=tmp_path / "none")


def test_a_budget_ends_a_bisection_with_the_best_so_far(model):
    proofs = []
    found = roaflow.threshold(model, "r", "energy", max_seconds=1e-9, on_proof=proofs.append)
    assert (found.threshold, proofs) == (1, [found.certificate])
    assert "stopped at the budget of 1e-09 seconds" in found.result.message


def test_an_unfinished_channel_flow_goes_on_from_its_best_chain(tmp_path, monkeypatch):
    monkeypatch.setattr("roaflow.channel.simulate.thresholds.linear_limit", lambda flow: (None, 1e3))

    def run():
        def progress(text, _):
            if "3 links" in text:
                lines.append(text)
                raise KeyboardInterrupt
            lines.append(text)

        lines, options = [], {"dimensions": 2, "Lx": [2], "out": tmp_path, "progress": progress}
        with pytest.raises(KeyboardInterrupt) as interrupt:
            roaflow.threshold("couette-pde", "Re", "channel:steps=24:tau=2.5", **options)
        return next(iter(interrupt.value.study)).threshold, next(each for each in lines if "links" in each)

    (reached, first), (further, second) = run(), run()
    assert "55.46 is proved" in first
    assert f"{reached} is proved" in second
    assert further > reached


def test_the_stored_study_opens_whole():
    study = ThresholdStudy.open(FIXTURES / "thresholds-1")
    assert study.points == [{"Lx": 1.0}, {"Lx": 2.0}]
    assert [(each.energy_limit, each.certificate.system.Re) for each in study] == [
        (141.7, 141.7),
        (55.46, 55.46),
    ]
    assert [each.threshold for each in study] == [141.7, 55.46]


def test_the_command_prints_a_list_for_a_study(model, tmp_path):
    command = ["threshold", str(model), "r", "--method", "energy", "--json", "-p"]
    done = CliRunner().invoke(app, [*command, "b=1,2", "--out", str(tmp_path / "out"), "--width", "3.4"])
    assert done.exit_code == 0
    assert [each["parameters"]["b"] for each in json.loads(done.stdout)] == [1, 2]
    assert CliRunner().invoke(app, [*command, "b=1,-1"]).exit_code == 1
    refused = CliRunner().invoke(app, [*command, "b=1", "--width", "3.4"])
    assert (refused.exit_code, "needs a study with --out" in refused.stderr) == (2, True)
