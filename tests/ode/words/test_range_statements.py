"""From a model file to the printed statement: a range that is accepted is true at every value in it."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roaflow
from helpers.common import invoke
from roaflow import InputError, ProofError, UnstableSystemError
from roaflow_flows import WKH, Couette

units = st.tuples(*[st.integers(-12, 12)] * 3)
# The equilibrium is at p = 3, q = 0.7 and r = 0, and c must leave it there.
EQUATIONS = {
    "p": "3 - p + c*r + (q - 0.7)^2",
    "q": "(1 + c)*(0.7 - q) + {q}",
    "r": "-2*r + c*r*(p - 3) + r^2 + {r}",
}
CHANGES = {
    "none": ({"q": "0", "r": "0"}, None),
    "a small state moves": ({"q": "0", "r": "1e-9*c"}, "the equilibrium moves"),
    "it moves below the rounding": ({"q": "1e-30*c*p", "r": "0"}, None),
    "a state at 0 moves by very little": ({"q": "0", "r": "1e-200*c"}, "the equilibrium moves"),
    "a large state moves": ({"q": "1e-6*c*p", "r": "0"}, "the equilibrium moves"),
    "unstable": ({"q": "0", "r": "1.7*c*r"}, "its corner c=2 is linearly unstable"),
}


def rescaled(folder, change, powers):
    """The model with each state in other units, and the norm that it had."""
    scales = dict(zip("pqr", (10.0**each for each in powers), strict=True))
    lines = [
        f"{state} = {scales[state]!r}*("
        + re.sub("[pqr]", lambda name: f"({name[0]}/{scales[name[0]]!r})", text.format(**change))
        + ")"
        for state, text in EQUATIONS.items()
    ]
    guess = [f"{state} = {scales[state] * value!r}" for state, value in zip("pq", (2.5, 0.6), strict=True)]
    weights = [f"{state} = {scale**-2!r}" for state, scale in scales.items()]
    text = ["[parameters]\nc = [1, 2]\n[equations]", *lines, "[equilibrium]", *guess, "[energy]", *weights]
    (path := folder / "scaled.toml").write_text("\n".join(text))
    return path, np.array(list(scales.values()))


@pytest.mark.parametrize(("change", "cause"), CHANGES.values(), ids=CHANGES)
@settings(max_examples=15)
@given(units)
def test_no_change_of_units_changes_the_verdict(tmp_path_factory, change, cause, powers):
    path, _ = rescaled(tmp_path_factory.getbasetemp(), change, powers)
    if cause is None:
        roaflow.load(path).require_stable()
        return
    with pytest.raises(InputError, match=cause):
        roaflow.load(path).require_stable()


@settings(max_examples=8)
@given(units, st.lists(st.floats(1, 2), min_size=4, max_size=4))
def test_inside_a_range_the_stated_point_is_an_equilibrium_and_V_falls(tmp_path_factory, powers, values):
    folder = tmp_path_factory.getbasetemp()
    path, scales = rescaled(folder, CHANGES["none"][0], powers)
    proof = folder / "p.json"
    assert invoke("certify", path, "--method", "tensor", "--out", proof).exit_code == 0
    said = invoke("verify", proof, "--model", path).stdout
    radius = float(re.search(r"\|x\| ≤ (\S+) returns.* for every c from 1 to 2,", said)[1])
    centre = np.array(re.search(r"equilibrium: \((.*)\)", said)[1].split(","), float) / scales
    assert (centre.tolist(), 0.5 < radius < 2) == (pytest.approx([3, 0.7, 0], abs=1e-5), True)
    V, rays = roaflow.Certificate.load(proof).V, np.random.default_rng(0).normal(size=(300, 3))
    assert V(rays / np.linalg.norm(rays, axis=1, keepdims=True) * radius * scales).max() <= 1
    x = rays * (V.reach(rays * scales) * np.linspace(0.01, 1, 300))[:, None]
    for c in values:  # by hand, and not by the code under test
        p, q, r = (centre + x).T
        rates = [3 - p + c * r + (q - 0.7) ** 2, (1 + c) * (0.7 - q), -2 * r + c * r * (p - 3) + r**2]
        assert np.sum(V.gradient(x * scales) * np.transpose(rates) * scales, axis=1).max() < 0


@pytest.mark.parametrize("forcing", ["1e-30*c", "(1e-20*c + 1e30) - 1e30"])
def test_a_shift_that_rounding_hides_is_read_from_the_expressions(model, forcing):
    with pytest.raises(InputError, match="the terms of x' that hold c are not 0 there"):
        roaflow.load(model(f"x = 5 - x + ({forcing})"))


class Hidden(roaflow.Model):
    parameters, affine_in = {"Re": 1.0}, {"Re": -1}
    least, tiny = 0.0, 1e-60

    def rate(self, Re):
        return self.tiny / Re - 1

    def build(self, parameters):
        if parameters["Re"] < self.least:
            raise InputError("Re is too small")
        return roaflow.QuadraticSystem([[self.rate(parameters["Re"])]], [[[0]]])


def test_no_term_is_lost_from_the_limit(model, tmp_path):
    np.savez(tmp_path / "m.npz", L=[[-1.0]], D=[[1e-60]], H=[[0.0]], M=[[2.0]])
    arrays = roaflow.io.read_model(tmp_path / "m.npz", arrays={"A": "2*L + 2*D/Re", "H": "H", "E": "M"})
    for source in (model("x = -x + 1e-60*x/Re", "Re = 1"), arrays, Hidden):
        with pytest.raises(UnstableSystemError, match=r"Re → 0 is linearly unstable.* 1e-60"):
            roaflow.certify(roaflow.load(source, Re="..1"))
    shy = Hidden()
    shy.least = 1e-9
    with pytest.raises(InputError, match="its limit there is not known; give the range two ends"):
        roaflow.load(shy, Re="..1")


def test_a_limit_is_taken_about_the_equilibrium(model):
    path = model("x = 1 - x + (1 - x^3)*k/(2*Re)", 'Re = "..4"\nk = [1, 3]', "[equilibrium]\nx = 1")
    limits = [each.field[0].coefficients.tolist() for each in roaflow.load(path).corners[2:]]
    assert limits == [pytest.approx(np.array([-3, -3, -1]) * k / 8, rel=1e-14) for k in (3, 1)]


@pytest.mark.parametrize(
    ("bases", "own", "changed"),
    [
        ((Hidden,), {"rate": lambda self, Re: -1 / Re**2}, "rate"),
        ((Hidden,), {"tiny": 0.0}, "tiny"),
        ((Hidden,), {"__init__": lambda self: None}, "__init__"),
        ((type("Mixin", (), {"rate": lambda self, Re: -1 / Re**2}), Hidden), {}, "rate"),
        ((Couette,), {"base": (1.0, 1.0)}, "base"),
    ],
)
def test_a_declaration_does_not_cover_other_equations(bases, own, changed):
    with pytest.raises(InputError, match=f"has its own {changed}, .* must declare its own affine_in"):
        roaflow.load(type("Heir", bases, own), Re=(1, 2))


def test_the_statement_says_when_a_range_rests_on_a_declaration(model):
    renamed = type("Renamed", (WKH,), {"name": "mine", "parameters": WKH.parameters | {"lam": 2.0}})
    for source, rests in ((renamed, True), (model("x = -x/Re + x^2", "Re = 1"), False)):
        result = roaflow.certify(family := roaflow.load(source, Re=(5, 6)), "tensor")
        texts = [
            result,
            roaflow.verify(result.certificate, family),
            roaflow.export(result.certificate, "latex", family),
        ]
        caveat = "rests on the model's declaration that its coefficients are affine in "
        assert [caveat in str(each) for each in texts] == [rests] * 3


def test_a_theorem_states_no_label_that_was_not_checked(model):
    family = roaflow.load(model("x = 7 - x + c*(x - 7)^2/k", "c = [1, 2]\nk = 55", "[equilibrium]\nx = 7"))
    document = roaflow.certify(family, "tensor").certificate.to_dict()
    checked, unchecked = (
        roaflow.export(document, "latex", each).partition(r"\end{theorem}")[0] for each in (family, None)
    )
    for label in (r"\le 2$", "= 55", "= 7", "equilibrium"):
        assert (label in checked, label in unchecked) == (True, False)
    assert "w_k(t) f_k" in unchecked
    for ends in ([1, 100], [0.5, 2], [0, 2], [1, None]):
        with pytest.raises(ProofError, match="its corners are at other values"):
            roaflow.export(json.loads(json.dumps(document)) | {"ranges": {"c": ends}}, "latex")


def test_the_corner_with_a_zero_eigenvalue_is_named(model):
    path = model("a = -2*a + b - c*b\nb = 2*a - b + a*b - a*b", "c = [0, 0.3]")
    with pytest.raises(UnstableSystemError, match=r"its corner c=0 .* a zero eigenvalue"):
        roaflow.certify(path)


def test_a_linear_range_and_a_parameter_in_a_struct_get_a_verdict(model, tmp_path):
    path = model("x = -x + (c - 5)*y\ny = -c*x - 6*y", 'c = "..1.1"')
    assert [roaflow.certify(path, each).status for each in ("auto", "polynomial")] == ["global"] * 2
    (tmp_path / "m.json").write_text(
        '{"L": [[-1, 0], [0, -1]], "H": [[0, 0, 0], [0, 0, 0]], "p": {"a": 2, "b": 3}}'
    )
    source = roaflow.io.read_model(tmp_path / "m.json", arrays={"A": "p.b*L/p.a"})
    assert roaflow.certify(roaflow.load(source, **{"p.a": "..2"}), "energy").status == "global"


def test_an_upper_bound_is_the_least_of_every_corner(model):
    found = roaflow.upper_bound(
        model("x = -x + 2*c*x^2\ny = -0.1*y + 2.5*(1 - c)*y^3", "c = [0, 1]"), starts=8
    )
    assert (found.radius, found.message[:20]) == (pytest.approx(0.2, rel=1e-3), "it was sought at c=0")


@pytest.mark.parametrize("amplitude", [None, 0.5])
def test_a_norm_that_only_falls_has_no_transition(model, amplitude):
    path = model("x = -(x - 2) - (x - 2)^3", "", "[equilibrium]\nx = 2")
    assert roaflow.upper_bound(path, starts=4, transition=amplitude).kind == "none"
