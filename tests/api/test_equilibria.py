"""An unstable point leads to the stable ones, and conserved totals are held."""

import numpy as np
import pytest

import roaflow
from helpers.common import in_coordinates, invoke, strict_json
from roaflow import UnstableSystemError

COMPETITION = '[equations]\np = "p*(4 - p - 3*q)"\nq = "q*(3 - p - q)"\n'
# 2 X <-> D conserves X + 2 D. With X = 2 + 2u and D = 2 - u, u' = -5u - 2u², so |u| < 2.5 returns.
DIMER = '[equations]\nX = "2*D - X^2"\nD = "X^2/2 - D"\n[equilibrium]\nX = 6\nD = 0\n'


@pytest.fixture
def write(tmp_path):
    def written(text):
        (tmp_path / "model.toml").write_text(text)
        return tmp_path / "model.toml"

    return written


def test_the_refusal_names_the_point_and_gives_lines_that_work(write):
    done = invoke("certify", write(COMPETITION))
    first, *lines = done.stderr.splitlines()
    assert done.exit_code == 2
    assert "unstable: at the origin, A has the eigenvalue 4" in first
    assert "stable equilibria at (0, 3) and (4, 0)" in first
    assert lines == ["[equilibrium]", "p = 0", "q = 3", "[equilibrium]", "p = 4", "q = 0"]
    others = strict_json(invoke("show", write(COMPETITION), "--json").stdout)["other_stable_equilibria"]
    np.testing.assert_allclose(others, [[0, 3], [4, 0]], atol=1e-12)
    assert "p = 4" in invoke("show", write(COMPETITION)).stdout
    assert roaflow.certify(write(COMPETITION + "\n".join(lines[3:]))).equilibrium.tolist() == [4, 0]
    with pytest.raises(UnstableSystemError, match=r"at \(2.5, 0.5\), A has"):
        roaflow.certify(write(COMPETITION + "[equilibrium]\np = 2.4\nq = 0.6"))


def test_the_radius_is_proved_among_states_with_the_same_totals(write, tmp_path):
    path = write(DIMER)
    result, true_radius = roaflow.certify(path), 2.5 * 5**0.5
    assert roaflow.load(path).n == 2
    assert result.equilibrium == pytest.approx([2, 2])
    assert 0.999 * true_radius < result.radius < true_radius
    assert [result.contains(x) for x in ([-4.8, 2.4], [-5.2, 2.6], [0.1, 0.1])] == [True, False, False]
    assert result.contains([6, 0], absolute=True)
    upper = roaflow.upper_bound(path)
    assert upper.state == pytest.approx([-5, 2.5], rel=1e-3)

    study = roaflow.compare(path, "auto", out=tmp_path / "study")
    result.certificate.save(tmp_path / "proof.json")
    checks = [invoke("verify", tmp_path / "proof.json", *model).stdout for model in ([], ["--model", path])]
    reopened = roaflow.Study.open(tmp_path / "study")
    for text in (
        repr(result),
        result.message,
        repr(upper),
        repr(reopened),
        study.to_latex(),
        study.to_csv(),
        *checks,
    ):
        assert "same conserved totals (X + 2*D = 6)" in text.replace("{*}", "*")
    other_total = write(DIMER.replace("X = 6", "X = 7"))
    assert invoke("verify", tmp_path / "proof.json", "--model", other_total).exit_code == 1


@pytest.mark.parametrize(
    ("point", "total"),
    [
        ((0.1, 0.2, -0.3), "0"),
        ((0, 0, 0), "0"),
        ((1e-20, 2e-20, 0), "3e-20"),
        ((86400.15, 0, 0), "86400.15"),
        ((65000000.3, -65000000, 0), "0.3"),
    ],
)
def test_a_total_is_stated_in_full_and_without_the_rounding_of_its_terms(write, point, total):
    text = """[equations]
    a = "(b - {1}) - (a - {0})"
    b = "(a - {0}) - 2*(b - {1}) + (c - {2})"
    c = "(b - {1}) - (c - {2})"
    [equilibrium]
    a = {0}
    b = {1}
    c = {2}"""
    result = roaflow.certify(write(text.format(*point)), "tensor")
    assert f"same conserved totals (a + b + c = {total})" in result.message


def test_totals_are_found_in_any_units_and_the_norm_is_kept(write):
    units = np.diag([2.0**-23, 2.0**18])  # which round no coefficient
    system = in_coordinates(roaflow.load(write(DIMER)), units, energy=units**2)
    assert roaflow.certify(system).radius == pytest.approx(2.5 * 5**0.5, rel=1e-3)


def test_an_epidemic_keeps_the_population_of_its_guess(write):
    text = """[equations]
S = -0.003*S*I + 0.1*R
I = 0.003*S*I - 0.6*I
R = 0.6*I - 0.1*R
[equilibrium]
S = 250
I = 150
R = 600
"""
    result = roaflow.certify(write(text))
    assert result.equilibrium == pytest.approx([200, 800 / 7, 4800 / 7])
    assert (result.status, "S + I + R = 1000" in result.norm) == ("verified", True)
    assert result.radius < roaflow.upper_bound(write(text)).radius


def test_a_slow_leak_is_not_taken_for_a_total(write):
    result = roaflow.certify(write('[equations]\na = "b - a + a^2"\nb = "a - b - a^2 - 1e-9*b"'), "tensor")
    assert (result.norm, result.message) == (None, "")


def test_a_conserved_quadratic_is_named(write):
    text = '[equations]\na = "4*b*w"\nb = "-a*w"\nw = "-a - w"\n[equilibrium]\nb = 1'
    with pytest.raises(UnstableSystemError, match=r"the quantity 0.25\*a\^2 \+ b\^2 is conserved"):
        roaflow.certify(write(text))
