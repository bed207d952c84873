"""What the classes of the trusted base compute for their callers: values, hashes and words."""

import math
import os
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

import roaflow
from helpers.common import FIXTURES
from roaflow import Certificate, ChannelFlow, InputError, PolynomialFunction, Range
from roaflow.arithmetic.polynomials import Polynomial, basis_change, monomials
from roaflow.core.model.lyapunov import QuadraticFunction
from roaflow.ode.read.forcing import as_forced, moved_to
from roaflow.support.arrays import real_array
from roaflow.support.errors import describe_exception, unknown_name
from roaflow.support.files import read_limited
from roaflow.support.saving import write_atomically
from roaflow.support.validation import real_number, require_positive

X = np.array([[0.3, -0.2], [0.1, 0.4], [-0.5, 0.25]])
T = np.array([[2.0, 1.0], [0.5, -1.0]])
FUNCTIONS = [
    QuadraticFunction(np.array([[2.0, 0.5], [0.5, 3.0]])),
    PolynomialFunction([[2, 0], [1, 1], [0, 2], [2, 1], [4, 0], [0, 4]], [2, 1, 3, -1, 1, 2], T),
]
EQUATIONS = {
    "quadratic": 'x = "-2*x + y + x*y"\ny = "-3*y - x^2"',
    "cubic": 'x = "-2*x + y + x*y^2"\ny = "-3*y - x^2"',
    "smooth": 'x = "-2*sin(x) + y*(2 + x)^1.5"\ny = "-3*y - x^2/(2 + y)"',
}


def system_of(tmp_path, equations, more="", **parameters):
    (tmp_path / "model.toml").write_text(f"[equations]\n{equations}\n{more}")
    return roaflow.load(tmp_path / "model.toml", **parameters)


def slopes(function, x):
    return np.stack([(function(x + h) - function(x - h)) / 2e-6 for h in 1e-6 * np.eye(2)], -1)


@pytest.mark.parametrize("V", FUNCTIONS, ids=["quadratic", "polynomial"])
def test_every_view_of_a_function_agrees_with_its_values(V):
    assert V.gradient(X) == pytest.approx(slopes(V, X))
    assert V.expanded(X) == pytest.approx(V(X))
    value, gradient = V.exactly(list(map(Fraction, X[0])))
    assert [value, *gradient] == pytest.approx([V(X[0]), *V.gradient(X[0])])
    assert np.sum(X @ V.quadratic_part * X, 1) == pytest.approx(1e12 * V(1e-6 * X), rel=1e-5)
    assert V.expanded.quadratic_form == pytest.approx(V.quadratic_part)
    edge = V.reach(X)[:, None] * X
    assert (V(edge), V.reach(X).min() > 0) == (pytest.approx(1), True)
    assert [V.contains(list(map(Fraction, each * edge[0]))) for each in (0.999, 1.001)] == [True, False]
    assert V.named(["a", "b"]).terms["a*b"] == pytest.approx(2 * V.quadratic_part[0, 1])
    assert "a*b" in repr(V.named(["a", "b"]))


def test_the_edge_of_a_set_belongs_to_it():
    assert QuadraticFunction(np.eye(2)).contains([Fraction(3, 5), Fraction(4, 5)])


@pytest.mark.parametrize(
    "exponents", [[[1, 0], [2, 0]], [[0, 0], [2, 0]], [[-1, 3], [2, 0]], [[2.5, 0], [2, 0]]]
)
def test_a_function_has_only_whole_powers_and_no_term_below_degree_2(exponents):
    with pytest.raises(InputError):
        PolynomialFunction(exponents, [1, 1])


def test_a_change_of_basis_gives_the_monomials_of_the_new_coordinates():
    basis = monomials(2, 0, 3)

    def values(x):
        return np.array([Polynomial(2, np.array([key]), np.ones(1))(x) for key in basis])

    assert basis_change(basis, T) @ values(X) == pytest.approx(values(X @ T.T))


@pytest.mark.parametrize("kind", EQUATIONS)
def test_every_view_of_a_system_agrees_with_its_right_hand_side(kind, tmp_path):
    system = system_of(tmp_path, EQUATIONS[kind]).replace(equilibrium=[0.25, 0.5])
    assert system.rhs(np.zeros(2)) == pytest.approx(0)
    assert system.jacobian(X) == pytest.approx(slopes(system.rhs, X))
    assert system.phi(X) == pytest.approx(system.rhs(X) - X @ system.A.T)
    assert np.all(system.term_sizes(X[0]) >= np.abs(system.rhs(X[0])))
    moved = system.about(X[0])
    assert moved.equilibrium == pytest.approx(system.equilibrium + X[0])
    assert moved.rhs(X) == pytest.approx(system.rhs(X + X[0]) - system.rhs(X[0]))
    if system.has_functions:
        assert system.in_units(T).rhs(X / 4) @ T.T * system.decay_rate == pytest.approx(
            system.rhs(X / 4 @ T.T)
        )


@pytest.mark.parametrize("kind", EQUATIONS)
def test_a_fingerprint_follows_all_that_a_proof_is_about_and_no_label(kind, tmp_path):
    def fingerprint(old="", new="", more="", **parameters):
        return system_of(tmp_path, EQUATIONS[kind].replace(old, new), more, **parameters).fingerprint

    limited = system_of(tmp_path, EQUATIONS[kind], limits="x <= 1")
    variants = [
        fingerprint(),
        fingerprint("-3*y", "-4*y"),
        fingerprint("x^2", "2*x^2"),
        fingerprint(more="[energy]\nx = 2"),
        fingerprint(limits="x <= 2"),
        limited.fingerprint,
        limited.replace(equilibrium=[0.5, 0]).fingerprint,
        *(fingerprint("-3*y", "-c*y", f'[parameters]\nc = "3..{high}"') for high in (4, 5)),
    ]
    assert len(set(variants)) == len(variants)
    assert limited.replace(name="other", parameters={"a": 1}).fingerprint == limited.fingerprint
    assert limited.without_limits("this").fingerprint == variants[0]


def test_a_forced_system_keeps_its_equations_when_its_origin_moves(tmp_path):
    for more in ("[parameters]\nc = 3", '[parameters]\nc = "3..4"'):
        forced = as_forced(system_of(tmp_path, EQUATIONS["quadratic"].replace("-3*y", "-c*y"), more))
        moved = moved_to(forced, X[0])
        assert (moved.label, moved.ranges, moved.fingerprint == forced.fingerprint) == (
            forced.label,
            forced.ranges,
            False,
        )
        for old, new in zip(forced.corners, moved.replace(name="other").corners, strict=True):
            assert new.constant + new.unforced.rhs(X) == pytest.approx(
                old.constant + old.unforced.rhs(X + X[0])
            )


@pytest.mark.parametrize(
    ("whole", "text", "words", "anchor"),
    [
        (Range(0, 25.0), "..25", "every positive c up to 25", 25),
        (Range(0.5, 2), "0.5..2", "every c from 0.5 to 2", 2),
        (Range(0.25, math.inf), "0.25..inf", "0.25", 0.25),
    ],
)
def test_a_range_is_spelled_and_stored_with_its_own_ends(whole, text, words, anchor):
    assert (str(whole), words in whole.describe("c"), whole.anchor) == (text, True, anchor)
    assert (Range.from_ends(whole.ends), whole.ends[1] is None) == (whole, whole.high == math.inf)
    assert "inf" not in whole.describe("c")
    with pytest.raises(InputError):
        Range(2, 2)


@pytest.mark.parametrize(
    ("limit", "words"),
    [("2*x - y^2 <= 1", "2*x - y^2 ≤ 1"), ("x >= -0.5", "x ≥ -0.5"), ("x*y >= -1", "x*y ≥ -1")],
)
def test_a_limit_is_spelled_as_it_holds(limit, words, tmp_path):
    assert system_of(tmp_path, EQUATIONS["cubic"], limits=limit).limits[0].describe(["x", "y"]) == words


def test_functions_are_spelled_with_their_arguments_and_powers(tmp_path):
    names = system_of(tmp_path, EQUATIONS["smooth"] + '\nz = "-z*sqrt(1 - x)"').written.names(["x", "y", "z"])
    assert {"sin(x)", "((2 + x)^1.5)", "((2 + y)^-1)", "sqrt(1 - x)"} == set(names[3:])


def test_a_function_of_a_channel_flow_counts_its_modes():
    V = Certificate.load(FIXTURES / "certificates-4" / "channel.json").V
    waves = {(a * j, b * k) for j, k in V.head.waves for a in (1, -1) for b in (1, -1)}
    assert V.summary.endswith(f" {len(waves) * V.Q.shape[-1]:,} modes")


def test_each_number_of_a_channel_flow_is_in_its_fingerprint():
    flow = ChannelFlow((0, 1), 30)
    changes = [
        {},
        {"Re": 31},
        {"Lx": 1},
        {"Lz": 1},
        {"U": (0, 1, 1)},
        {"lowest_Re": 0},
        {"lowest_Re": 1},
        {"Ro": 1},
    ]
    assert len({flow.replace(**each).fingerprint for each in changes}) == len(changes)
    assert flow.replace(lowest_Re=2).label == "channel (Re=2..30, Lx=6.283185307, Lz=3.141592654)"


@pytest.mark.parametrize(
    "value", [[[1, 2]], scipy.sparse.csr_array([[1, 2]]), [[1 + 0j, 2]], [[Fraction(1), 2]]]
)
def test_any_real_array_is_taken(value):
    assert real_array("A", value, (1, 2)).tolist() == [[1, 2]]


@pytest.mark.parametrize(
    "value", [scipy.sparse.csr_array([[1], [2]]), [[1j, 2]], [[Fraction(1), "2"]], [[10**400, 1]]]
)
def test_no_other_array_is(value):
    with pytest.raises(InputError, match="A "):
        real_array("A", value, (1, 2))


@pytest.mark.parametrize("value", [True, "1", 10**400, 0])
def test_a_positive_number_is_one(value):
    with pytest.raises(InputError, match="size"):
        require_positive(size=real_number("size", value) and value)


def test_a_file_is_replaced_whole_and_read_only_up_to_its_limit(tmp_path):
    write_atomically(path := tmp_path / "file", "old")
    path.chmod(0o600)
    write_atomically(path, b"12345")
    assert (read_limited(path, 5), path.stat().st_mode & 0o777, len(list(tmp_path.iterdir()))) == (
        b"12345",
        0o600,
        1,
    )
    with pytest.raises(roaflow.TooLargeError):
        read_limited(path, 4)


def test_errors_name_the_near_miss_and_the_place():
    assert (
        unknown_name("part", "TENSER", ["sos", "Tensor"])
        == "unknown part 'TENSER'. Did you mean 'Tensor'? Known: Tensor, sos."
    )
    assert unknown_name("part", "z", ["sos"]) == "unknown part 'z'. Known: sos."
    with pytest.raises(ZeroDivisionError) as caught:
        Fraction(1, 0)
    assert describe_exception(caught.value).startswith(
        "ZeroDivisionError: Fraction(1, 0) (fractions.py, line"
    )
    assert describe_exception(InputError("ours")) == "ours"


@pytest.mark.skipif(os.name != "posix", reason="other systems have no such modes")
def test_a_new_file_has_the_usual_permissions(tmp_path):
    write_atomically(tmp_path / "new" / "ours", "text")
    (tmp_path / "usual").write_text("text")
    assert (tmp_path / "new" / "ours").stat().st_mode == (tmp_path / "usual").stat().st_mode
    assert [each.name for each in (tmp_path / "new").iterdir()] == ["ours"]
