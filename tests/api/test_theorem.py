"""A theorem states the model's own equations, in a reader's words, and only if they were checked."""

import math
import re
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import roaflow
from helpers.common import FIXTURES, LORENZ, invoke, read_polynomial
from roaflow import testing
from roaflow.core.words.formulas import number, symbols_of, typeset
from roaflow_flows import WKH, Couette

FILES = {
    "named": r"""
description = "50% of \\input{x} & more"
norm = "the wind speed"
[parameters]
Re = "..20"
nu = "1/Re"
lam = 2
idle = 7
flux = "u_1*theta"
[symbols]
lam = "λ"
flux = "\\input{y}"
[equations]
u_1 = "-nu*u_1 + theta - flux"
theta = "-lam*nu*theta + u_1^2"
[energy]
theta = 2
""",
    "totals": '[equations]\nS = "-S*I/2 + R/5"\nI = "S*I/2 - I"\nR = "I - R/5"\n[equilibrium]\nS = 1',
    "long": "[equations]\n"
    + "".join(f'W{i} = "-W{i}{"".join(f" + 0.012345*W{i}*W{j}" for j in range(3))}"\n' for i in range(3)),
    "many": 'description = "A chain."\n[equations]\n' + "".join(f'x{i} = "x0^2 - x{i}"\n' for i in range(13)),
}


def theorem_of(system):
    return roaflow.export(roaflow.certify(system, "tensor").certificate, "latex", system)


@pytest.fixture(scope="module")
def theorems(tmp_path_factory):
    systems = {
        "wkh": roaflow.load("wkh"),
        "ranges": roaflow.load("wkh", Re="..25", gamma=(0.9, 1.1)),
        "nagata": roaflow.load("couette", nagata=1),
        "rounded": roaflow.load("couette9", Re=5),
        "waleffe": roaflow.load("waleffe"),
        "lorenz": roaflow.load(LORENZ, limits="x >= -1"),
        "arrays": roaflow.QuadraticSystem([[-1 / 3, 0.1 + 0.2], [0, -2e-7]], np.zeros((2, 2, 2))),
    }
    for name, text in FILES.items():
        (path := tmp_path_factory.mktemp("models") / f"{name}.toml").write_text(text, "utf-8")
        systems[name] = roaflow.load(path)
    trap = roaflow.trap(LORENZ, rho=(20, 28))
    return {name: theorem_of(each) for name, each in systems.items()} | {
        "trap": roaflow.export(trap.certificate, "latex", trap.system),
        "sine": roaflow.export(FIXTURES / "certificates-6" / "sine.json", "latex"),
    }


def printed(theorem):
    return re.sub(r"(?m)^%.*", "", theorem)


@pytest.mark.parametrize(
    ("name", "present", "absent"),
    [
        (
            "wkh",
            [r"\dot{u} &{}= -\lambda\,u/\mathit{Re} + v + v\,m - \gamma\,w^{2}", "Kim and Hamilton"],
            ["{lam}", "{gamma}"],
        ),
        ("ranges", [r"$0 < \mathit{Re} \le 25$", r"$0.9 \le \gamma \le 1.1$", "declaration"], ["corner"]),
        (
            "nagata",
            [r"$L_x = 2\pi$", r"\mapsto -\mathbf{u}(-x", "17 modes", "root mean square velocity", "Gibson"],
            ["nagata", "6.28", "Euclidean", "couette-pde"],
        ),
        ("rounded", ["Moehlis", r"$L_x = 1.75\pi$", "nearest exactly lossless"], ["array"]),
        ("waleffe", [r"20 divergence-free Fourier modes with $|k|^2 \le 5.3$"], ["cutoff"]),
        ("lorenz", [r"\sigma\,(y - x)", r"$\beta = 8/3$", r"\tilde{x}", r"obeys $x \ge -1$"], []),
        ("arrays", [r"-(1/3)\,x_{1} + 0.30000000000000004\,x_{2}", r"-2\times 10^{-7}\,x_{2}"], []),
        (
            "named",
            [
                r"\nu &{}= 1/\mathit{Re}",
                r"$\lambda = 2$",
                "be the wind speed",
                r"50\% of \textbackslash{}input",
            ],
            [r"\input", "idle"],
        ),
        ("totals", [r"\dot{S} &{}= -S\,I/2 + R/5", r"2\,\tilde{I}\,\tilde{R}", "(S + I + R = 1)"], []),
        ("long", [r"&\quad{} + 0.012345"], []),
        ("many", ["of 13 states", "A chain."], ["array"]),
        ("trap", [r"\dot{z} &{}= x\,y - \beta\,z", r"$20 \le \rho \le 28$", "from some time on"], []),
        ("sine", [r"\sin(x)", "interval bounds", "not checked"], []),
    ],
)
def test_what_a_theorem_says(theorems, name, present, absent):
    text = printed(theorems[name])
    assert [each for each in present if each not in text] == []
    assert [each for each in absent if each in text] == []


def test_each_caveat_is_given_once_and_the_hash_is_only_a_comment(theorems):
    for text in map(printed, theorems.values()):
        assert text.count("rounded") == 1
        assert not re.search(r"[0-9a-f]{24}|mixture|float64", text)
    assert (
        printed(theorems["nagata"]).count("Navier-Stokes")
        == printed(theorems["nagata"]).count("symmetry")
        == 1
    )
    assert printed(theorems["totals"]).count("same conserved totals") == 1
    assert roaflow.load("wkh").fingerprint in theorems["wkh"]


@pytest.mark.exports
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize(
    "preamble",
    ["[twocolumn]{article}", r"[twocolumn,12pt]{article}\usepackage{amsthm}\newtheorem{theorem}{Satz}"],
)
def test_every_theorem_sets_within_a_column(theorems, preamble, tmp_path):
    stored = [roaflow.export(each, "latex") for each in sorted(FIXTURES.glob("certificates-*/*.json"))]
    body = "\n".join([*theorems.values(), *stored])
    (tmp_path / "page.tex").write_text(
        f"\\documentclass{preamble}\\begin{{document}}\n{body}\\end{{document}}", "utf-8"
    )
    command = ["pdflatex", "-halt-on-error", "page.tex"]
    log = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=60).stdout
    assert re.findall(rb"Overfull \\hbox.*", log) == []
    assert (tmp_path / "page.pdf").read_bytes().startswith(b"%PDF")


OPERATORS = "{}+{} {}-{} {}*{} {}/{} {}./{} {}^{} ({})^{} pow({},{}) -{} ({}) [{}]"
EXPRESSIONS = st.recursive(
    st.sampled_from(["a", "b", "2", "0.5", "1e-5", "pi", "0.3333333333333333"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from([*OPERATORS.split(), "sin({})", "sqrt({})", "√({})", "log({})"]),
        inner,
        inner,
    ),
    max_leaves=8,
)


def as_read_by_a_reader(formula, values):
    """Factors that stand side by side bind more tightly than a slash, or else less. Both must agree."""
    formula = re.sub(r"\\times 10\^\{(-?\d+)\}", r"\\,10**(\1)", formula).replace("{", "(").replace("}", ")")
    formula = re.sub(r"(?<=\d)\\pi", r"\\,\\pi", formula).replace("^", "**").replace(r"\ln", "log")
    assert not re.search(r"/\\?[\w.]+\\(,|cdot)", formula)
    return eval(re.sub(r"\\,|\\cdot", "*", formula).replace("\\", ""), vars(math) | values)


@given(EXPRESSIONS)
def test_a_typeset_expression_has_the_value_that_was_read(expression):
    values = {"a": 1.3, "b": 0.7}
    try:
        expected = read_polynomial(expression, {}, values)[()]
    except roaflow.InputError:
        assume(False)
    formula = typeset(expression, {"a": "a", "b": "b"})
    assume(abs(expected) < 1e6 and not re.search(r"sin.*10\^", formula))
    assert as_read_by_a_reader(formula, values) == pytest.approx(expected, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(
    ("expression", "formula"),
    [
        ("a/b*c", r"a\,c/b"),
        ("a/b/c", r"a/(b\,c)"),
        ("a - (b - c)", "a - (b - c)"),
        ("-(a + b) + -2*c", r"-(a + b) - 2\,c"),
        ("(-a)^2 - a^-2*3", r"(-a)^{2} - a^{-2}\cdot 3"),
        ("(a^b)^c", "(a^{b})^{c}"),
        ("a/1e-5", r"a/(1\times 10^{-5})"),
    ],
)
def test_brackets_stand_where_they_are_needed(expression, formula):
    assert typeset(expression, {each: each for each in "abc"}) == formula


def test_a_number_is_shortened_only_to_a_formula_for_the_same_float():
    values = [2 * math.pi, -math.pi, 2 * math.pi / 3, 8 / 3, math.nextafter(math.pi, 4), 1e22, 0.1]
    assert list(map(number, values)) == [
        r"2\pi", r"-\pi", r"2\pi/3", "8/3", "3.1415926535897936", r"1\times 10^{22}", "0.1",
    ]  # fmt: skip


def test_no_two_names_get_one_symbol():
    names = ["x1", "x_1", "sigma", "σ", "lam", "lambda", "Re"]
    assert len(set(symbols_of(names, {"lam": r"\lambda"}).values())) == len(names)


class Changed(WKH):
    def build(self, parameters):
        system = super().build(parameters)
        return system.replace(A=system.A + np.diag([1e-9, 0, 0], -1))


class Misstated(Changed):
    notation = WKH.notation


def test_the_words_of_a_model_are_not_used_for_other_equations():
    wkh = roaflow.load("wkh")
    for system in (roaflow.load(Changed()), wkh.replace(A=2 * wkh.A)):
        text = theorem_of(system)
        assert ("Hamilton" in text, r"\dot{u} &{}= -0." in text) == (False, True)
    for system in (roaflow.load(Misstated()), wkh.replace(parameters=wkh.parameters | {"Re": 11})):
        with pytest.warns(roaflow.RoaflowWarning, match="the equation for [uv] differs"):
            assert "Hamilton" not in theorem_of(system)
    with pytest.raises(AssertionError, match="notation"):
        testing.check_model(Misstated(), examples=1)


def test_a_named_norm_is_in_every_output_and_holds_for_that_norm_only(tmp_path):
    class Renamed(Couette):
        name = "renamed"

    system, model = roaflow.load(Renamed(), nagata=1, L=1), ["couette", "-p", "nagata=1", "-p", "L=1"]
    result = roaflow.certify(system, "tensor")
    result.certificate.save(proof := tmp_path / "proof.json")
    study = roaflow.compare("couette", "tensor", nagata=1, L=1, upper=False, jobs=1, out=tmp_path / "study")
    outputs = [
        *(
            result,
            result.to_dict(),
            roaflow.show(system),
            roaflow.trap(system),
            roaflow.Study.open(tmp_path / "study"),
        ),
        *(study.to_csv(), study.to_latex(), roaflow.export(proof, "python"), roaflow.verify(proof)),
        invoke("verify", proof, "--model", *model).stdout,
    ]
    for text in map(str, outputs):
        assert ("root mean square velocity" in text, "Euclidean" in text) == (True, False)
    assert "labelled the root mean square" in str(roaflow.verify(proof))
    assert "velocity" not in str(roaflow.show(system.replace(energy=2 * system.energy)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[symbols]\nq = "a"\n[equations]\nx = "-x"', "'q' is neither a state nor a parameter"),
        ('[symbols]\nx = 3\n[equations]\nx = "-x"', "x needs a name"),
        ('[norm]\nx = 3\n[equations]\nx = "-x"', r"set it under \[energy\]"),
        ('norm = "speed"\n[channel]\nU = "y"', "usual symbols and norm"),
    ],
)
def test_a_notation_that_cannot_be_used_is_refused(tmp_path, text, cause):
    (tmp_path / "model.toml").write_text(text)
    with pytest.raises(roaflow.InputError, match=cause):
        roaflow.load(tmp_path / "model.toml")
