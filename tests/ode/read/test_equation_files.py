import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roaflow
from helpers.common import LORENZ, TOO_MANY_FOR_BOXES, read_polynomial
from roaflow import InputError, TooLargeError
from roaflow.core.read import expansion
from roaflow.io import read_model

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
        (CLEAN.replace("streaks", "οι λωρίδες της ροής"), "cp1253", "gamma"),
    ],
)
def test_windows_code_pages_are_read_and_the_guess_is_reported(load_text, text, code_page, name):
    with pytest.warns(roaflow.RoaflowWarning, match=code_page):
        system = load_text(text.encode(code_page), **{name: 2})
    assert system.fingerprint == roaflow.load("wkh", gamma=2).fingerprint


@pytest.mark.filterwarnings("ignore:.* is not Unicode")
@pytest.mark.parametrize("code_page", ["cp1253", "cp932"])
def test_a_lone_letter_tells_no_code_page_but_the_equations_are_the_same(load_text, code_page):
    assert load_text(GREEK.encode(code_page)).fingerprint == roaflow.load("wkh").fingerprint


def test_an_encoding_can_be_given(tmp_path):
    (tmp_path / "m.toml").write_bytes(CLEAN.replace("gamma", "ж").encode("cp1251"))
    assert "ж" in read_model(tmp_path / "m.toml", encoding="cp1251").parameters
    with pytest.raises(InputError, match="unknown encoding"):
        read_model(tmp_path / "m.toml", encoding="nonsense")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2**3**2", 512),
        ("(2^3)^2", 64),
        ("2^-1", 0.5),
        ("8/2/2", 2),
        ("1-2-3", -4),
        ("2*[3+{1}]", 8),
        ("1/½", 2),
        ("3×10⁻²", 0.03),
        ("√4 · 2", 4),
        ("1.5e−1", 0.15),
    ],
)
def test_arithmetic_follows_the_usual_rules(text, value):
    assert read_polynomial(text) == {(): pytest.approx(value)}


@pytest.mark.parametrize(
    ("equation", "cause"),
    [
        ("-x + 2*x^4*y^4", r"'2\*x\^4\*y\^4' is of degree 8, and the limit is 7"),
        ("-x + 2xy", r"missing before 'xy'.*write 2\*x\*y"),
        ("-x + xy", r"For a product, write x\*y"),
        ("-x + y(1 - x)", r"write y\*\("),
        ("-x + y%2", "unexpected '%'"),
        ("-x + y(3)", r"missing before '\('"),
        ("-x + yy", "unknown name 'yy'. Did you mean 'y'"),
        ("-x + (x*y", r"bracket in '\(x\*y' is never closed"),
        ("-x + x*y)", r"unmatched bracket '\)'"),
        ("-x + (x*y]", "unmatched bracket"),
        ("-x + sin(cos(y))", r"'sin\(cos\(y\)\)'.*is not a polynomial in the states"),
        ("-x/0", "divides by zero"),
        ("-x + x^y", "state in its exponent"),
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
        load_text(f'[equations]\nx = "{equation}"\ny = "-y"\n{TOO_MANY_FOR_BOXES}')


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("name = 'x'", r"no \[equations\]"),
        ("[equatoins]\nx = '-x'", "Did you mean 'equations'"),
        ("[equations]\nx -x", "line 2"),
        ("[parameters]\na = 5%\n[equations]\nx = -a*x", "unexpected '%'"),
        ("[equations]\nx' = -x\ndx/dt = -2*x", "'x' appears twice"),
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
        '[equations]\nx = "-x*9^(9^9)"',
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
        polynomial = read_polynomial(text, ["x", "y"])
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


TYPED = """% The four-state model, as MATLAB would have it.
name = wkh
[parameters]  % these can be swept
Re = 10;
gamma = 2*.5;  % a comment, with 'quotes'
[equations]
du/dt = -u./Re + v + v.*m ...
    - gamma*w.^2;
v' = "-v/Re + w**2";  % quoted
w_dot = -w/Re + w*(gamma*u - v)  # another
dm/dt = -m/Re - u*v
"""
INDEXED = """[parameters]
Re = 10
[equations]
dx(1) = -x(1)/Re + x_{2} + x(2)*x(4) - x(3)^2
x(2)' = -x(2)/Re + x3^2
xdot(3) = -x(3)/Re + x(3)*(x(1) - x(2))
dx4/dt = -x(4)/Re - x(1)*x(2)
"""


@pytest.mark.parametrize(("content", "states"), [(TYPED, "u v w m"), (INDEXED, "x1 x2 x3 x4")])
def test_equations_as_people_type_them(load_text, content, states):
    system = load_text(content, Re=7)
    assert (system.fingerprint, system.states) == (
        roaflow.load("wkh", Re=7).fingerprint,
        tuple(states.split()),
    )


def test_a_state_that_is_named_like_a_derivative_keeps_its_meaning(load_text):
    system = load_text('[equations]\nx = "x_dot"\nx_dot = "-2*x - 3*x_dot"\ndx = "-dx"')
    assert (system.states, system.A.tolist()) == (("x", "x_dot", "dx"), [[0, 1, 0], [-2, -3, 0], [0, 0, -1]])
    assert load_text('[parameters]\nu = 2\n[equations]\nu_dot = "u - u_dot"').states == ("u_dot",)


def test_products_of_long_sums_round_as_they_do_term_by_term(load_text, monkeypatch):
    random, states = np.random.default_rng(0), [f"x{i}" for i in range(34)]

    def long_sum():
        return "(" + " + ".join(f"{random.normal():.3f}*({name} - 7000.1)" for name in states) + ")"

    first = f"0.3*(x1 - x2)^2 + {long_sum()}*{long_sum()}/3 - 2*{long_sum()}^2"
    text = "".join(f"{name} = 7000.1 - {name} + {first if name == 'x3' else 0}\n" for name in states)
    text = f"[equations]\n{text}[equilibrium]\n" + "".join(f"{name} = 7000.1\n" for name in states)
    fast = load_text(text)
    monkeypatch.setattr(expansion, "_DENSE_PRODUCTS", 10**9)
    slow = load_text(text)
    assert [each.derivation.exact.is_dense for each in (fast, slow)] == [True, False]
    assert pytest.approx(slow.S, rel=3e-16, abs=0) == fast.S
    assert pytest.approx(slow.A, rel=0, abs=1e-20) == fast.A
    assert np.array_equal(fast.equilibrium, slow.equilibrium)


@pytest.mark.parametrize(
    "text",
    [
        "dx_1 = -2*x(1) + x(2)^2;\ndx_2 = -x(2) + x(1)*x(2)^2;",
        "dxdt_1 = -2*x1 + x2^2\ndxdt_2 = -x2 + x1*x2^2",
        "dx1 = -2*x_1 + x_2^2\ndx2 = -x_2 + x_1*x_2^2",
        "du[1] = -p[1]*u[1] + u[2]^2\ndu[2] = -u[2] + u[1]*u[2]^2\n[parameters]\np[1] = 2*p[2]\np[2] = 1",
        "dx[0] = -2*x[0] + x[1]**2\ndx[1] = -x[1] + x[0]*x[1]**2",
        "x[0]' = -2*x[0] + x[1]**2\nx[1]' = -x[1] + x[0]*x[1]**2",
        "a = -k*a + t2\nb = t3\n[parameters]\nt3 = a*t2 - b;\nt2 = b.^2;\nk = 2",
        "dx(1) = drag + t2\ndx(2) = t2*x(1) - x(2)\n[parameters]\ndrag = -k*x(1)\nt2 = x(2)^2\nk = 2",
    ],
)
@pytest.mark.filterwarnings("error")
def test_indices_and_helper_terms_are_read_as_pasted(load_text, text):
    assert load_text(f"[equations]\n{text}").rhs([3, 5]).tolist() == [19, 70]


def test_a_helper_term_follows_the_parameters_and_is_not_one(load_text):
    text = "[parameters]\nk = 2\ndrag = -k*x\n[equations]\nx = drag + drag^2"
    system = load_text(text, k=3)
    assert (system.parameters, system.rhs([1]).tolist()) == ({"k": 3}, [6])
    with pytest.raises(InputError, match="unknown parameter"):
        load_text(text, drag=1)


def test_a_bare_name_among_derivatives_is_refused(load_text):
    with pytest.raises(InputError, match=r"gap has no mark of a derivative.* write gap' for a state"):
        load_text("[equations]\ngap = 1 - x\ndx = gap - x")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("z = (i - 2)*z", "complex amplitudes"),
        ("z = -z + 2j*z", "complex amplitudes"),
        ("z = -z + 3im*z", "complex amplitudes"),
        ("z = -z + z*conj(z)", "complex amplitudes"),
        ("z = -z + |z|^2*z", "complex amplitudes"),
        ("y = y[k]/2", "discrete time"),
        ("x1 = -x[0]\nx2 = -x[1]", r"'x\[0\]' is not a state; number them alike"),
        ("x = -x + t\n[parameters]\nt = sin(1/x)", "not defined at"),
    ],
)
def test_what_is_no_real_flow_is_refused_by_its_cause(load_text, text, cause):
    with pytest.raises(InputError, match=cause):
        load_text(f"[equations]\n{text}")


@pytest.mark.filterwarnings("ignore:the equations were read as PySINDy")
@pytest.mark.parametrize(
    "lines",
    [
        "u = -3*u + pow(u, 2)*v\nv = 2 - power(v, 1)*pow(2, pow(2, 0))",
        'u = -3*u + u**2*v,\nv = "2 - 2*v",',
        "(u)' = -3.000 u + 1.000 u^2 v\n(v)' = 2.000 1 + -2.000 v",
        "(u)' = -3 u + u^2 v\n(v)' = 2 1 - 2 v",
        "u' = -3.000 u + 1.000 u^2 v\nv' = 2.000 + -2.000 v",
    ],
)
def test_equations_as_other_programs_print_them(tmp_path, lines):
    (tmp_path / "model.toml").write_text(f"[equations]\n{lines}")
    system = roaflow.load(tmp_path / "model.toml")
    assert (system.states, system.equilibrium.tolist()) == (("u", "v"), [0, 1])
    assert system.rhs([2, 3]).tolist() == [10, -6]
    assert ("PySINDy" in "".join(system.reading.notes)) == ("'" in lines)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = pow(x)\ny = -y", "a base and an exponent"),
        ("x = pow(x, 2, 3)\ny = -y", "a base and an exponent"),
        ("x = -x\ny = -y\n[energy]\nmatrix = [[1, 0]]", "2 rows of 2 entries"),
        ("x = -x\ny = -y\n[energy]\nmatrix = [[1, 0], [0, 1]]\nx = 2", "either a matrix or a weight"),
        ("x = -x\ny = -y\n[energy]\nmatrix = [[1, 2], [2, 1]]", "positive definite"),
        ("x = -x\ny = -y\n[energy]\nmatrix = [[1e12, 0.5], [0, 1e-12]]", "symmetric"),
    ],
)
def test_a_bad_power_or_norm_is_refused(tmp_path, text, cause):
    (tmp_path / "model.toml").write_text(f"[equations]\n{text}")
    with pytest.raises(roaflow.InputError, match=cause):
        roaflow.load(tmp_path / "model.toml")


def test_a_full_norm_sets_the_radius(tmp_path):
    (tmp_path / "model.toml").write_text(
        "[parameters]\nk = 1\nq = 3*x^2 + 2*k*x*y + 2*y^2\n[equations]\nx = x*(q - 4)\ny = y*(q - 4)\n"
        '[energy]\nmatrix = [[3, "k"], ["k", 2]]'
    )
    assert 1.99 < roaflow.certify(tmp_path / "model.toml", "polynomial:degree=2").radius < 2
