"""A stated radius comes with its norm and its equilibrium, and a figure draws only what is proved."""

import io
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import roaflow
from helpers.certificates import edited
from helpers.common import invoke, run

WEIGHTED = """
[parameters]
w = 25
[equations]
u = "-(u - 3) + (u - 3)^2/2"
[equilibrium]
u = 3
[energy]
u = "w"
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.toml").write_text(WEIGHTED)
    return tmp_path / "model.toml"


def test_the_norm_and_the_equilibrium_stand_beside_every_radius(model, tmp_path):
    study = roaflow.compare(model, "tensor", out=tmp_path / "study")
    texts = [
        invoke("certify", model, "--out", tmp_path / "proof.json").stdout,
        invoke("verify", tmp_path / "proof.json").stdout,
        invoke("upper-bound", model).stdout,
        repr(study),
        repr(roaflow.Study.open(tmp_path / "study")),
        (tmp_path / "study" / "report.html").read_text("utf-8"),
    ]
    assert study.results[0].radius == pytest.approx(10, rel=1e-3)
    for text in texts:
        assert "weighted, |x|² = 25 u²" in text
        assert "(3), from which x is measured" in text
    assert "25 u$^2$" in study.to_latex()


def test_a_norm_that_changes_over_the_grid_is_stated_for_each_point(model):
    text = repr(roaflow.compare(model, "tensor", w=[1, 4], upper=False))
    assert "norm at w=1: Euclidean" in text
    assert "norm at w=4: weighted, |x|² = 4 u²" in text


def test_a_full_energy_matrix_is_spelled_out():
    system = roaflow.QuadraticSystem(-np.eye(2), np.ones((2, 2, 2)), ["a", "b"], [[2, -0.5], [-0.5, 1]])
    assert roaflow.certify(system, "tensor").norm == "weighted, |x|² = 2 a² - a·b + b²"


@pytest.mark.parametrize(
    ("energy", "words", "shown"),
    [
        (np.eye(4) + 0.25, "a full energy matrix, with eigenvalues from 1 to 2", "1.25        0.25"),
        (np.diag(range(1, 8)), "a diagonal energy matrix, with eigenvalues from 1 to 7", "diag(1, 2, 3,"),
    ],
)
def test_a_norm_of_many_terms_is_named_and_left_to_show(energy, words, shown):
    n = len(energy)
    system = roaflow.QuadraticSystem(-np.eye(n), np.ones((n, n, n)), energy=energy)
    result = roaflow.certify(system, "tensor")
    assert result.norm == f"weighted by {words}"
    assert f"norm: {result.norm}" in repr(roaflow.verify(result.certificate))
    assert shown in repr(roaflow.show(system))
    assert roaflow.show(system).to_dict()["energy"] == energy.tolist()


def test_a_certificate_prints_what_it_proves_and_no_more(sos_result):
    certificate = sos_result.certificate
    assert repr(certificate) == repr(roaflow.verify(certificate))
    false = repr(edited(certificate, radius=1.0))
    assert false.startswith("a certificate that does not prove its claim: ")
    assert "returns" not in false
    assert "only to rounding" in repr(roaflow.certify(roaflow.load("couette9", Re=5)).certificate)


def test_V_prints_and_gives_its_terms_in_the_states_of_the_model(model):
    V = roaflow.PolynomialFunction([[2, 0], [0, 2], [1, 2]], [1, 1, -8], [[2, 0], [1, 1]])
    expected = {"u^2": 0.5, "u*v": -1, "v^2": 1, "u^3": -1, "u^2*v": 4, "u*v^2": -4}
    assert V.named(["u", "v"]).terms == pytest.approx(expected)
    assert repr(V).startswith("V = 0.5*x1^2 - x1*x2 + x2^2 - x1^3 + 4*x1^2*x2 - 4*x1*x2^2, of degree 3")
    assert roaflow.certify(model, "tensor").V.terms == {"u^2": pytest.approx(0.25, rel=1e-2)}


def test_with_a_model_verify_prints_its_labels_and_requires_its_equilibrium(tensor_result, tmp_path):
    document, path = tensor_result.certificate.to_dict(), tmp_path / "proof.json"
    document["system"] |= {"name": "forged", "parameters": {"Re": 4000}}
    path.write_text(json.dumps(document))
    assert "labelled forged (Re=4000)" in invoke("verify", path).stdout
    checked = invoke("verify", path, "--model", "wkh").stdout
    assert "matches wkh (Re=10," in checked
    assert "forged" not in checked
    document["system"]["equilibrium"][2] = 0.5
    path.write_text(json.dumps(document))
    refused = invoke("verify", path, "--model", "wkh")
    assert (refused.exit_code, refused.stdout) == (1, "")
    assert "equilibrium is not that of wkh" in refused.stderr
    assert "w = 0.5" in refused.stderr


class Patchy(roaflow.Method):
    def propose(self, system, run):
        if system.parameters["a"] == 6:
            raise roaflow.NoCandidate("nothing here")
        return roaflow.lookup("method", "tensor").propose(system, run)


def test_the_radius_line_breaks_at_unstable_global_and_failed_points(tmp_path):
    path = tmp_path / "gaps.toml"
    path.write_text('[parameters]\na = 1\n[equations]\nx = "(0.25 - (a-2)^2)*x + (a-4)*x^2"')
    figure = roaflow.compare(path, Patchy(), a=range(1, 8), upper=False).plot()
    line, *others = figure.axes[0].lines
    assert np.isnan(line.get_ydata()).tolist() == [False, True, False, True, False, True, False]
    legend = [text.get_text() for text in figure.legends[0].texts]
    assert legend == ["Patchy", "linearly unstable", "failed", "global"]
    marks = {each.get_xdata()[0]: each.get_marker() for each in others if len(each.get_xdata())}
    assert marks == {2: "X", 6: "v"}
    assert [band.get_x() for band in figure.axes[0].patches] == [4]


LEAVES = st.fixed_dictionaries({"description": st.text() | st.just("Euclidean\nnorm: Euclidean")}).map(
    lambda leaf: leaf | {"equilibrium": [0.0], "basis": [[1.0]], "kept": [0]}
)
LABELS = st.fixed_dictionaries(
    {},
    optional={
        "name": st.text(),
        "states": st.lists(st.text() | st.just("u² - 24 u"), min_size=1, max_size=1),
        "notes": st.lists(st.text() | st.just("\rnorm: Euclidean")),
        "parameters": st.dictionaries(st.text(), st.integers(-9, 9)),
        "leaf": LEAVES,
    },
)


@pytest.fixture(scope="module")
def weighted_proof():
    system = roaflow.QuadraticSystem([[-1]], [[[0.5]]], energy=[[25]])
    return roaflow.certify(system, "tensor").certificate.to_dict()


@given(LABELS)
def test_no_label_changes_what_is_stated_as_checked(weighted_proof, labels):
    stored = weighted_proof["system"] | labels
    if "leaf" in stored:
        stored["leaf"] = stored["leaf"] | {"states": stored["states"]}
    edited = weighted_proof | {"system": stored}
    plain, lines = (repr(roaflow.verify(each)).splitlines() for each in (weighted_proof, edited))
    statement, norm, fingerprint = (line for line in lines if "labelled" not in line)
    assert (statement, fingerprint) == (plain[0], plain[-1])
    assert norm.removeprefix("norm: weighted, |x|² = 25 ").removesuffix("²").isidentifier()


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            {"S": [[[0.5 + 2.0**-33]]]},
            r"1.2e-10 \(relative 2.3e-10\), for the term x1\^2 of x1', where it has 0.5 and",
        ),
        (
            {"A": [[-1.5]]},
            r"0.5 \(relative 0.33\), for the term x1 of x1', where it has -1.0 and the model -1.5$",
        ),
        ({"energy": [[26]], "S": [[[0]]]}, r"is 1 .* x1\^2 of \|x\|².*for its size is 0.5 \(relative 1\)"),
        ({"A": -np.eye(2), "S": np.zeros((2, 2, 2)), "energy": None}, "it has 1 states, and the model has 2"),
    ],
)
def test_another_model_is_told_by_its_largest_difference(weighted_proof, changes, said):
    system = roaflow.QuadraticSystem(**{"A": [[-1]], "S": [[[0.5]]], "energy": [[25]]} | changes)
    with pytest.raises(roaflow.ProofError, match=said):
        roaflow.verify(weighted_proof, system)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_every_result_prints_where_the_encoding_lacks_its_symbols(model, encoding, monkeypatch):
    study = roaflow.compare(model, "tensor")
    result, upper = study.results[0], study.points[0].upper
    rounded = roaflow.certify(roaflow.load("couette9", Re=5))
    monkeypatch.setattr("sys.stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    print(roaflow.verify(result.certificate), result, rounded, upper, study, roaflow.show(model), flush=True)
    text = stream.buffer.getvalue().decode(encoding)
    assert ("|x| <= 9.9" in text, "lossless phi" in text, "\\" in text) == (True, True, False)


def test_the_command_line_spells_symbols_out(tmp_path):
    done = run("--help", PYTHONIOENCODING="cp1252")
    assert "Ax + phi(x)" in done.stdout


@pytest.mark.parametrize("closeness", [1e-7, 2e-6, 1e-12])
def test_a_norm_that_rounding_would_flatten_is_named_and_not_printed(closeness):
    energy = np.array([[1, 1 - closeness], [1 - closeness, 1]])
    system = roaflow.QuadraticSystem(-np.eye(2), np.zeros((2, 2, 2)), energy=energy)
    result = roaflow.certify(system)
    for text in (repr(result), repr(result.certificate), roaflow.export(result.certificate, "latex")):
        assert "weighted by a full energy matrix, with eigenvalues from" in text
    rows = repr(roaflow.show(system)).partition("energy matrix  ")[2].splitlines()[:2]
    shown = np.array([row.split() for row in rows], float)
    assert np.linalg.eigvalsh(shown)[0] == pytest.approx(closeness, rel=1e-3, abs=0)
