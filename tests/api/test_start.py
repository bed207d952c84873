"""Going on from a certificate, saving as a run goes, and saying how far it has come."""

import re
import sys
from types import SimpleNamespace

import pytest

import roaflow
from helpers.common import FIXTURES, TWO_STATE, invoke, strict_json
from roaflow import Certificate, InputError

WKH = roaflow.load("wkh", Re=10)


@pytest.fixture(scope="module")
def quartic():
    return roaflow.certify(WKH, "polynomial:degree=4")


def stages_of(*arguments, **options):
    texts = []
    result = roaflow.certify(*arguments, progress=lambda text, fraction: texts.append(text), **options)
    return result, texts


def test_a_start_goes_straight_to_the_next_degree(quartic):
    result, texts = stages_of(WKH, "polynomial:degree=6", start=quartic)
    assert (result.V.degree, result.message, result.radius > quartic.radius) == (6, "", True)
    assert {text[:8] for text in texts if text.startswith("degree")} == {"degree 6"}


def test_a_start_gets_more_time_and_may_be_its_own_output(tmp_path):
    path = tmp_path / "proof.json"
    arguments = ["certify", "wkh", "--json", "--out", path, "--method"]
    short = strict_json(invoke(*arguments, "polynomial:degree=4:tolerance=0.05").stdout)
    longer = strict_json(invoke(*arguments, "polynomial:degree=4", "--start", path).stdout)
    assert short["radius"] < longer["radius"] == roaflow.verify(path).radius


@pytest.mark.parametrize(("Re", "least", "edge"), [(15, 0.0214, 0.02159), (5, 0.217, 0.2189)])
def test_a_start_at_a_nearby_parameter_is_only_a_guess(quartic, Re, least, edge):
    system = roaflow.load("wkh", Re=Re)
    result = roaflow.certify(system, "polynomial:degree=4:rounds=8", start=quartic.certificate)
    assert least < roaflow.verify(result.certificate, system).radius < edge


@pytest.mark.parametrize(
    ("method", "options"),
    [("tensor", {}), ("sos", {"max_solves": 1}), ("auto", {"max_seconds": 1e-9})],
)
def test_a_run_never_returns_less_than_a_valid_start(quartic, method, options):
    result = roaflow.certify(WKH, method, start=quartic, **options)
    assert (result.radius, "the start stands" in result.message) == (quartic.radius, True)


def test_a_start_for_another_system_stands_only_as_far_as_it_is_proved_here(sos_result):
    nearly, harder = (
        roaflow.certify(roaflow.load("wkh", Re=Re), "tensor", start=sos_result) for Re in (10 - 1e-9, 20)
    )
    assert nearly.radius == pytest.approx(sos_result.radius, rel=5e-3)
    assert (harder.radius < 0.0124, harder.message) == (True, "the method did not go on from the start")


def test_auto_follows_the_kind_of_its_start(quartic, tensor_result):
    assert roaflow.certify(WKH, "auto:degree=2", start=quartic).chose == "polynomial"
    result = roaflow.certify(WKH, "auto:degree=2", start=tensor_result)
    assert (result.chose, result.message, result.radius > 0.0428) == ("sos", "", True)


def test_a_start_that_cannot_serve_is_refused_by_its_cause(quartic, tmp_path):
    false = quartic.certificate.to_dict() | {"radius": 1.0}
    for start, cause in [(false, "no valid certificate"), (tmp_path / "none.json", "cannot read")]:
        with pytest.raises(InputError, match=cause):
            roaflow.certify(WKH, start=start)
    with pytest.raises(InputError, match="the start is for 4 states"):
        roaflow.certify(TWO_STATE, start=quartic)


def test_a_stored_certificate_of_an_earlier_release_is_a_start():
    stored = Certificate.load(FIXTURES / "certificates-2" / "polynomial.json")
    assert roaflow.certify(stored.system, "polynomial:degree=6", start=stored).radius > 1.005 * stored.radius


def test_a_long_run_saves_each_better_proof(monkeypatch, tmp_path):
    monkeypatch.setattr("roaflow.api.continuing._FIRST_PAUSE", 0)
    monkeypatch.setattr("roaflow.support.pacing._PAUSE_PER_CHECK", 0)
    save, saved = Certificate.save, []

    def watched(certificate, path):
        save(certificate, path)
        saved.append(roaflow.verify(path, WKH).radius)

    monkeypatch.setattr(Certificate, "save", watched)
    arguments = ["certify", "wkh", "--method", "polynomial:degree=4", "--out", tmp_path / "proof.json"]
    assert invoke(*arguments).exit_code == 0
    assert (len(saved) > 8, saved == sorted(saved), saved[0] < 0.043 < saved[-2]) == (True, True, True)
    assert invoke(*arguments, "--start", tmp_path / "proof.json").exit_code == 0
    assert saved == sorted(saved)


def test_progress_gives_the_radius_the_degrees_to_come_and_the_time_left():
    texts = stages_of(TWO_STATE, "polynomial")[1]
    assert any(
        re.fullmatch(r"degree 4 \(then 6, 8\): claims 4\.9\d+ after \d+ SDPs, about \d+ s left", each)
        for each in texts
    )


def test_after_degree_4_the_cost_of_degree_6_is_given(quartic):
    assert re.match(r"polynomial:degree=6 may prove more, in about \d+ s and 0\.\d GiB", quartic.advice)


def test_a_notebook_gets_one_line_that_is_updated_and_then_cleared(monkeypatch):
    shown, handles = [], []

    def display(data, raw, display_id):
        handles.append(SimpleNamespace(update=lambda data, raw: shown.append(data["text/plain"])))
        return handles[-1]

    monkeypatch.setitem(
        sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1))
    )
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    monkeypatch.setattr("roaflow.support.notebook._PAUSE", 0)
    roaflow.certify(WKH, "polynomial:degree=4")
    assert (len(handles), shown[-2:]) == (1, ["wkh: proving", ""])
    assert any(text.startswith("wkh: degree 4: claims 0.047") for text in shown)
