import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roaflow
from roaflow import InputError, TooLargeError
from roaflow.io import read_model
from roaflow.io.expressions import read_polynomial
from support import LORENZ

CLEAN = """name = "wkh"
[parameters]
Re = 10
gamma = 1
[equations]
u = "-u/Re + v + v*m - gamma*w^2"  # streaks
v = "-v/Re + w**2"
w = "-w/Re + w*(gamma*u - v)"
m = "-m/Re - u*v"
"""
GREEK = CLEAN.replace("gamma", "γ")
PASTED = CLEAN.replace("-", "−").replace("w^2", "w²").replace("v*m", "v·m").replace("u*v", "u × v")


@pytest.fixture
def load_text(tmp_path):
    def load(content, **parameters):
        (tmp_path / "model.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return roaflow.load(tmp_path / "model.toml", **parameters)

    return load


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        GREEK.encode("utf-16"),
        GREEK.encode("utf-16-be"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-32"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("[parameters]", "[PARAMETERS]")
        .replace("[equations]", "[ Equations ]")
        .replace("name", "Name"),
        CLEAN.replace("gamma", "lambda"),
        CLEAN.replace("gamma = 1", 'gamma = "2*cos(pi/3)^2 * sqrt(4)"').replace("gamma*", "1*"),
        CLEAN.replace('"-v/Re + w**2"', "“-v/Re + w**2”").replace(" ", "\u00a0"),
        GREEK,
        GREEK.replace("γ = 1", "γ = −1").replace("γ*", "(-γ)*"),
        CLEAN.replace("gamma = ", "µ = ").replace("gamma", "μ"),
        PASTED,
    ],
)
def test_files_as_people_save_them_give_the_built_in_system(load_text, content):
    assert load_text(content, Re=7).fingerprint == roaflow.load("wkh", Re=7).fingerprint


@pytest.mark.parametrize(
    ("text", "code_page", "name"),
    [
        (PASTED.replace("−", "–").replace("streaks", "stries à côté"), "cp1252", "gamma"),
        (GREEK, "cp1253", "γ"),
    ],
)
def test_windows_code_pages_are_read_and_the_guess_is_reported(load_text, text, code_page, name):
    with pytest.warns(roaflow.RoaflowWarning, match=code_page):
        system = load_text(text.encode(code_page), **{name: 2})
    assert system.fingerprint == roaflow.load("wkh", gamma=2).fingerprint


def test_an_encoding_can_be_given(tmp_path):
    (tmp_path / "m.toml").write_bytes(CLEAN.replace("gamma", "ж").encode("cp1251"))
    assert "ж" in read_model(tmp_path / "m.toml", encoding="cp1251").parameters
    with pytest.raises(InputError, match="unknown encoding"):
        read_model(tmp_path / "m.toml", encoding="nonsense")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("8/2/2", 2),
        ("1-2-3", -4),
        ("2*[3+{1}]", 8),
        ("1/½", 2),
        ("3×10⁻²", 0.03),
        ("√4·2", 4),
        ("1.5e−1", 0.15),
    ],
)
def test_arithmetic_follows_the_usual_rules(text, value):
    assert read_polynomial(text, {}, {}) == {(): pytest.approx(value)}


@pytest.mark.parametrize(
    ("equation", "cause"),
    [
        ("-x + 2*x*x*y", r"'2\*x\*x\*y' is cubic"),
        ("-x + (x+y)^3", r"'\(x\+y\)\^3' is cubic"),
        ("-x + yy", "unknown name 'yy'. Did you mean 'y'"),
        ("-x + (x*y", r"bracket in '\(x\*y' is never closed"),
        ("-x + x*y)", r"unmatched bracket '\)'"),
        ("-x + (x*y]", "unmatched bracket"),
        ("-x + sin(y)", r"'sin\(y\)' applies a function to a state"),
        ("-x + 1/y", "'1/y' divides by a state"),
        ("-x/0", "divides by zero"),
        ("-x + y^0.5", "not a polynomial"),
        ("-x + 2^y", "state in its exponent"),
        ("-x*sqrt(-1)", "no finite real value"),
        ("-x*1e999", "overflows"),
        ("-2x", "operator such as \\* is missing before 'x'"),
        ("-0,5*x", "decimals with a point"),
        ("-x +", "ends too soon"),
        ("", "empty"),
        ("__import__('os').mkdir('ran')", "unknown function '__import__'"),
    ],
)
def test_a_bad_equation_is_refused_with_the_equation_and_the_term(load_text, equation, cause):
    with pytest.raises(InputError, match=f"model.toml: the equation for x: .*{cause}"):
        load_text(f'[equations]\nx = "{equation}"\ny = "-y"')


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("name = 'x'", r"no \[equations\]"),
        ("[equatoins]\nx = '-x'", "Did you mean 'equations'"),
        ("[equations]\nx = -x", "line 2.*must be in quotes"),
        ("[equations]\nx = '-x'\n[EQUATIONS]\ny = '-y'", "twice"),
        ("[equations]\nx = '-x'\nx = '-2*x'", "line 3"),
        ("[parameters]\nx = 1\n[equations]\nx = '-x'", "both a parameter and a state"),
        ("[parameters]\na = 'b'\nb = 'a'\n[equations]\nx = '-x'", "circle"),
        ("[parameters]\na = nan\n[equations]\nx = '-x'", "parameter a.*finite"),
        ("[parameters]\na = true\n[equations]\nx = '-x'", "must be a number"),
        ("[equations]\nx = '-x'\n[equilibrium]\nz = 1", "unknown state 'z'"),
        ("[equations]\nx = '1 + x^2'", "found no equilibrium"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(load_text, content, cause):
    with pytest.raises(InputError, match=cause):
        load_text(content)


@pytest.mark.parametrize(
    "content",
    [
        f'[equations]\nx = "{"(" * 51}x{")" * 51}"',
        f'[equations]\nx = "{"-" * 5000}x"',
        '[equations]\nx = "-x*9^9^9"',
        f'[equations]\nx = "{"x+" * 100_000}x"',
        f"name = {'[' * 5000}",
        "[equations]\n" + "".join(f'x{i} = "-x{i}"\n' for i in range(257)),
        "#" * (4 * 2**20 + 1),
    ],
    ids=["brackets", "signs", "exponent", "length", "toml", "states", "size"],
)
def test_limits_are_stated(load_text, content):
    with pytest.raises(TooLargeError, match=r"limit|too deeply"):
        load_text(content)


@settings(max_examples=400)
@given(
    st.lists(
        st.sampled_from([*"xy+-*/^()[]√²,. ", "**", "2", "0", "1e308", "0.5", "sqrt", "exp", "pi", "é"]),
        max_size=9,
    )
)
def test_any_text_is_read_as_python_would_or_is_refused_cleanly(pieces):
    text = "".join(pieces)
    try:
        polynomial = read_polynomial(text, {"x": 0, "y": 1}, {})
    except InputError:
        return
    if set(text) <= set("xy+-*/^()2. 5"):
        point = np.array([0.7, -1.3])
        with warnings.catch_warnings(action="ignore"):
            expected = eval(text.replace("^", "**"), dict(zip("xy", point, strict=True)))
        assert sum(
            value * point[list(monomial)].prod() for monomial, value in polynomial.items()
        ) == pytest.approx(expected)


def test_derived_parameters_follow_overrides_in_any_order(load_text):
    text = '[parameters]\nnu = "1/Re"\nRe = 10\n[equations]\nx = "-nu*x + x^2"'
    assert load_text(text, Re=4).parameters == {"nu": 0.25, "Re": 4}
    assert load_text(text, nu=3).A[0, 0] == -3


def test_newtons_method_finds_and_reports_the_equilibrium():
    system = roaflow.load(LORENZ, rho=10)
    roll = np.sqrt(8 / 3 * 9)
    assert system.equilibrium == pytest.approx([roll, roll, 9], rel=1e-14)
    assert pytest.approx(np.array([[-10, 10, 0], [1, -1, -roll], [roll, roll, -8 / 3]])) == system.A
    assert system.residual < 1e-12
    assert "residual" in repr(roaflow.certify(system, "tensor"))


def test_a_constant_term_moves_the_origin_and_zeros_stay_exact(load_text):
    forced = CLEAN.replace("+ v + v*m", "+ v*m").replace("-m/Re", "(1 - m)/Re")
    for guess in ("", "[equilibrium]\nu = 0.001\nw = 0.001\nm = 0.9"):
        assert pytest.approx(roaflow.load("wkh").A, rel=1e-14, abs=0) == load_text(forced + guess).A


def test_energy_weights_set_the_norm(load_text):
    assert np.diag(load_text(CLEAN + "[energy]\nv = 'Re'").energy).tolist() == [1, 10, 1, 1]
