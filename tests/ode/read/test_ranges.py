"""One proof for ranges of parameters, and the threshold of global stability."""

import copy
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roaflow
from helpers.common import TOO_MANY_FOR_BOXES, Claims, invoke, strict_json
from roaflow import InputError, ProofError, Range, testing

BOX = {"Re": "..10", "gamma": "0.9..1.1"}


@pytest.fixture(scope="module")
def boxed():
    return roaflow.certify(roaflow.load("wkh", **BOX), "polynomial:degree=4")


def test_the_corners_of_an_open_range_are_its_top_and_the_viscous_term():
    top, viscous = roaflow.load("wkh", Re="..25", lam=2).corners
    assert top.fingerprint == roaflow.load("wkh", Re=25, lam=2).fingerprint
    assert (viscous.A, viscous.S.any()) == (
        pytest.approx(-np.diag([2, 1, 1, 1]) / 25, rel=1e-15, abs=0),
        False,
    )
    assert len(roaflow.load("wkh", **BOX).corners) == 3
    spellings = [(5, 25), [5, 25], "5..25", " 2.5*2 .. 25 ", Range(5, 25)]
    assert len({roaflow.load("wkh", Re=each).fingerprint for each in spellings}) == 1


def test_two_open_ranges_have_a_corner_for_each_term(model):
    path = model("x = -x*(1 + 2/a + 3/b + 4/(a*b)) + x^2", 'a = "..1"\nb = "..1"')
    assert [each.A.item() for each in roaflow.load(path).corners] == pytest.approx([-10, -7, -6, -4])


@pytest.mark.parametrize("method", ["tensor", "sos", "auto", "polynomial:degree=4", "toso-cc"])
def test_every_Re_up_to_a_limit_costs_nothing(method):
    whole, top = (roaflow.certify(roaflow.load("wkh", Re=each), method) for each in ("..25", 25))
    assert whole.radius == pytest.approx(top.radius, rel=0.005)
    assert (whole.P is None, whole.ranges) == (top.P is None, {"Re": Range(0, 25)})
    assert whole.message == "the method takes no range, and ran at Re=25" * (method == "toso-cc")
    assert (whole.certificate.to_dict()["version"], top.certificate.to_dict()["version"] < 3) == (3, True)


@pytest.mark.parametrize("method", ["sos", "polynomial:degree=4:rounds=3"])
def test_a_named_solver_takes_a_range_too(method):
    path, named = (
        roaflow.certify(roaflow.load("wkh", Re="..10"), method, solver=each) for each in (None, "cvxopt")
    )
    assert (named.radius, named.path_steps) == (pytest.approx(path.radius, rel=0.02), 0)
    assert (named.P is None) == (path.P is None)


def test_a_large_system_takes_a_range_by_a_first_order_solver():
    family = roaflow.load("waleffe", Re="..100", cutoff=7)
    tensor, sos = (roaflow.certify(family, each) for each in ("tensor", "sos:rounds=1"))
    assert (sos.solver, sos.message, sos.radius > 1.3 * tensor.radius) == ("scs", "", True)


def test_the_radius_is_at_most_that_of_every_corner(boxed):
    least = min(roaflow.upper_bound(each, starts=8).radius for each in boxed.certificate.system.members)
    assert 0.95 * least < boxed.radius < least
    assert roaflow.upper_bound(boxed.certificate.system, starts=8).message.startswith(
        "it was sought at Re=10, gamma="
    )


@settings(max_examples=12)
@given(
    testing.states(np.eye(4)),
    st.lists(st.tuples(st.floats(0.1, 10), st.floats(0.9, 1.1), st.floats(0.5, 20)), min_size=1, max_size=6),
)
def test_orbits_converge_while_the_parameters_jump(boxed, unit, jumps):
    x, level = unit * boxed.radius * (1 - 1e-12), 1.0
    for Re, gamma, duration in jumps * (1 + int(300 / sum(each[2] for each in jumps))):
        if np.linalg.norm(x) < 1e-9:
            break
        path = roaflow.simulate(roaflow.load("wkh", Re=Re, gamma=gamma), x, duration)[1]
        assert boxed.V(path).max() <= level * (1 + 1e-9)
        assert np.linalg.norm(path, axis=1).max() <= boxed.peak
        x, level = path[-1], boxed.V(path[-1])
    assert np.linalg.norm(x) < 1e-6


def test_the_command_line_proves_a_range_and_verify_rebuilds_its_corners(tmp_path):
    proof = tmp_path / "proof.json"
    row = strict_json(
        invoke("certify", "wkh", "-p", "Re=5..25", "--method", "sos", "--json", "--out", proof).stdout
    )
    assert (row["ranges"], "Re" in row["parameters"]) == ({"Re": [5, 25]}, False)
    assert strict_json(invoke("certify", "wkh", "--method", "tensor", "--json").stdout)["ranges"] is None
    assert (
        "holds for    every Re from 5 to 25, even"
        in invoke("certify", "wkh", "-p", "Re=5..25", "--method", "tensor").stdout
    )
    for given_range in ([], ["-p", "Re=5..25"]):
        said = invoke("verify", proof, "--model", "wkh", *given_range).stdout
        assert (
            "every Re from 5 to 25, even one that changes with time; the corners' coefficients are rounded"
            in said
        )
    statement, *rest = invoke("verify", proof).stdout.splitlines()
    assert ("Re" in statement, "combination of the 2 systems" in statement) == (False, True)
    assert next(line for line in rest if "5..25" in line).startswith(
        "system: 4 states, labelled wkh (Re=5..25"
    )
    for other in ("Re=25", "Re=5..20", "lam=2"):
        assert invoke("verify", proof, "--model", "wkh", "-p", other).exit_code == 1


@settings(max_examples=20)
@given(st.integers(0, 2), st.sampled_from(["removed", "changed", "widened", "copied"]), st.floats(1e-9, 1))
def test_a_tampered_range_fails_against_the_model(boxed, tmp_path_factory, place, how, amount):
    document, path = copy.deepcopy(boxed.certificate.to_dict()), tmp_path_factory.getbasetemp() / "range.json"
    corners = document["corners"]
    if how == "removed":
        del corners[place]
    elif how == "changed":
        corners[place]["terms"][1]["coefficients"][0] *= 1 + amount
    elif how == "copied":
        corners[place] = corners[place - 1]
    else:
        ends = document["ranges"]["gamma" if place else "Re"]
        ends[int(place != 1)] += -amount / 2 if place == 1 else amount
    path.write_text(json.dumps(document))
    with pytest.raises(ProofError):
        roaflow.verify(path, boxed.certificate.system)
    assert invoke("verify", path, "--model", "wkh").exit_code == 1


@pytest.mark.parametrize(
    ("equations", "parameters", "rest", "cause"),
    [
        (
            "x = -c^2*x",
            "c = [1, 2]",
            "",
            r"c cannot .* the term '-c\^2\*x' of the equation for x is not affine",
        ),
        (
            "x = -x - k*x",
            "c = [1, 2]\nk = sqrt(c)",
            "",
            r"c cannot .* 'k\*x' of the equation for x is not affine",
        ),
        ("x = -x/(1 + c)", "c = [1, 2]", "", "c cannot .* is not affine"),
        ("x = -2^c*x", "c = [1, 2]", "", "c cannot .* is not affine"),
        ("x = -x*abs(c) - x", "c = [-1, 2]", "", "c cannot .* is not affine"),
        ("x = -x*(c^2)^0.5 - x", "c = [-1, 2]", "", "c cannot .* is not affine"),
        ("x = -x + (c*x)^2", "c = [1, 2]", "", "c cannot .* is not affine"),
        ("x = -x + c*h", "c = [1, 2]\nh = c*x^2", "", r"'c\*h' .* is not affine"),
        ("x = -x - 1e-30*(c-1)*(c-1.5)*(c-2)*x", "c = [1, 2]", "", "c cannot .* is not affine"),
        (
            "x = -c*x\ny = -y/c",
            "c = [1, 2]",
            "",
            "multiplies the term .* for x, and divides the term .* for y",
        ),
        ("x = -x", "c = [1, 2]", "[energy]\nx = c", "c cannot .* the norm moves with it"),
        ("x = c - x", "c = [1, 2]", "", "c cannot .* the equilibrium moves with it: x goes from 1 to 2"),
        ("x = -x + x^2/c", "c = [-1, 2]", "", "holds 0, and the model divides by c"),
        ("x = -c*x + x^2", "c = [-1, 2]", "", "its corner c=-1 is linearly unstable"),
        ("x = -x/c + x^2\ny = -y", 'c = "..2"', "", "its corner c → 0 is not linearly stable"),
        ("x = -x", "c = [2, 1]", "", "must rise"),
        ("x = -x", "c = [1, 2, 3]", "", "needs a low and a high end"),
        ("x = -x", "\n".join(f"{each} = [1, 2]" for each in "abcde"), "", "the limit is 4"),
    ],
)
def test_what_cannot_be_a_range_is_refused_by_name(model, equations, parameters, rest, cause):
    if "not affine" in cause or "multiplies" in cause:
        assert roaflow.load(model(equations, parameters, rest)).is_graph
        equations += f"\n{TOO_MANY_FOR_BOXES}"
    with pytest.raises(InputError, match=cause):
        roaflow.certify(model(equations, parameters, rest))


@pytest.mark.parametrize(
    ("equations", "parameters", "rest"),
    [
        ("x = -x*2*(c + 1)/(2*c) + 3*x^2/2", "c = [1, 2]", ""),
        ("x = -nu*x - x + h", "c = [1, 2]\nnu = c^-1\nunused = exp(c)\nh = 1.5*x^2", ""),
        ("x = -(x - 3)*1.5*sqrt(k) + (x - 3)^2*c*c/c*0.75", "c = [1, 2]\nk = 1", "[equilibrium]\nx = 2.9"),
        ("x = -x + x^3*c/2", 'c = "..2"', ""),
    ],
)
def test_an_affine_parameter_is_read_from_the_expressions(model, equations, parameters, rest):
    path = model(equations, parameters, rest)
    assert 0.99 < roaflow.certify(path, "polynomial:degree=2").radius < 1
    assert not isinstance(roaflow.load(path, c=1.0), roaflow.Family)


def test_arrays_take_a_range_but_their_mass_matrix_does_not(tmp_path):
    np.savez(tmp_path / "model.npz", L=[[-4.0]], K=[[1.0]], N=[[2.0]], M=[[2.0]])
    arrays = ["--array", "A=K+L/Re", "--array", "H=N", "-p", "Re=..2", "--json"]
    row = strict_json(invoke("certify", tmp_path / "model.npz", *arrays, "--array", "E=M").stdout)
    assert row["radius"] == pytest.approx(0.5, rel=2e-3)
    assert (
        "the mass matrix moves with it"
        in invoke("certify", tmp_path / "model.npz", *arrays, "--array", "E=M*Re").stderr
    )


@pytest.mark.parametrize("text", ["Re=1..2,3", "Re=5..", "Re=1...2", "Re=3..3", "Re=a..b", "Lx=1..2"])
def test_a_bad_range_on_the_command_line_is_refused(text):
    done = invoke("certify", "couette9", "-p", text)
    assert (done.exit_code, text[:2] in done.stderr) == (2, True)


@pytest.mark.parametrize("method", ["auto", "polynomial", "kalur-a"])
def test_a_split_is_advised_only_where_it_can_help(model, method):
    def advice(equations):
        result = roaflow.certify(model(equations, "c = [0, 1]"), method)
        assert not result.proved
        return result.message

    stiffening = "x = y + x^2\ny = -(1 + 99*c)*x - y"  # it is stable at each c, and not if c switches
    assert "whole range; split the range, as in c=..0.5 and c=0.5..1" in advice(stiffening)
    window = advice("x = -x + 5*c*y + x^2\ny = -y + 5*(1 - c)*x")
    assert ("linearly unstable somewhere between c=1 and c=0" in window, "split" in window) == (True, False)


def test_no_split_is_advised_where_one_corner_fails_alone():
    message = roaflow.certify(roaflow.load("wkh", Re=(1, 3)), "energy").message
    assert ("nor one for Re=3 alone" in message, "split" in message) == (True, False)


def test_a_common_V_is_found_where_no_corner_alone_gives_it(model):
    path = model("x = -x + c*y + x*y\ny = -y + 0.3*(6 - c)*x/3", "c = [0, 6]")
    assert roaflow.certify(path, "tensor").status == "verified"


def test_a_strangers_polynomial_is_proved_as_far_as_the_range_allows(boxed):
    class Ignorant(roaflow.Method):
        def propose(self, system, run):
            return roaflow.Candidate(roaflow.certify(system, "polynomial:degree=4").V)

    result = roaflow.certify(roaflow.load("wkh", gamma="0.9..1.1"), Ignorant())
    assert (result.status, "the method takes no range, and ran at gamma=" in result.message) == (
        "verified",
        True,
    )
    assert 0.1 * boxed.radius < result.radius < 1.01 * boxed.radius
    calm = roaflow.load("wkh", Re=(1, 1.5), delta=(1, 2))
    assert roaflow.certify(calm, Claims(np.eye(4), is_global=True)).status == "global"


def test_a_range_is_a_start_and_takes_one(boxed):
    family = boxed.certificate.system
    assert roaflow.certify(family, "polynomial:degree=6", start=boxed).radius > boxed.radius
    assert roaflow.certify("wkh", "polynomial:degree=4", start=boxed).radius > 0.0477


def test_whatever_needs_one_system_refuses_a_range():
    family = roaflow.load("wkh", Re="..10")
    with pytest.raises(InputError, match="is a range of systems"):
        roaflow.simulate(family, np.ones(4), 1)
    assert "this is the corner Re=10 of wkh (Re=..10" in repr(roaflow.show(family))


class Bent(roaflow.Model):
    parameters = {"c": 1.0}  # noqa: RUF012

    def build(self, parameters):
        return roaflow.QuadraticSystem([[-(parameters["c"] ** 2)]], [[[1]]])


def test_a_model_must_declare_its_ranges_and_the_declaration_is_tested():
    with pytest.raises(InputError, match="c cannot be a range, as the model Bent does not declare"):
        roaflow.load(Bent, c=(1, 2))
    lying = type("Lying", (Bent,), {"affine_in": {"c": 1}})
    with pytest.raises(AssertionError, match="not affine in c"):
        testing.check_model(lying)
    with pytest.raises(InputError, match="not affine in c as the model declares"):
        roaflow.load(lying, c=(1, 2))
    heir = type(
        "Heir",
        (type(roaflow.lookup("model", "wkh")),),
        {"build": lambda self, values: Bent().build({"c": 1})},
    )
    with pytest.raises(InputError, match="must declare its own affine_in"):
        roaflow.load(heir, Re=(1, 2))


@pytest.mark.usefixtures("no_figures")
def test_compare_holds_a_range_while_it_sweeps(tmp_path):
    done = invoke(
        "compare", "wkh", "-p", "Re=..10", "-p", "gamma=1,2", "--method", "tensor", "--out", tmp_path
    )
    assert "each radius holds for every positive Re up to 10, even one" in done.stdout
    rows = roaflow.Study.open(tmp_path).to_dicts()
    assert [(row["ranges"], row["parameters"]["gamma"]) for row in rows] == [
        ({"Re": [0, 10]}, each) for each in (1, 2)
    ]
    assert all(0.5 < row["ratio"] < 1 for row in rows)
    assert "Re=..10" in (tmp_path / "results.csv").read_text()
