"""What must cancel for a theorem to hold, cancels exactly in the numbers as they were typed."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

import roaflow
from roaflow import InputError, ProofError, UnstableSystemError
from roaflow.arithmetic.rationals import floats
from roaflow.ode.read.exact.relations import pivoted, relations
from roaflow.ode.read.holding_totals import with_totals_held

NEARLY_ONE = "1.00000000000000000001"


@pytest.mark.parametrize(("k", "leak"), [(1e8, 1e-5), (1e9, 2e-4), (3, 1e-13), (1, 1e-30)])
def test_a_total_that_leaks_is_no_total(model, k, leak):
    path = model("a = -k*a + k*b\nb = k*a - k*b + leak*b", f"k = {k}\nleak = {leak}")
    with pytest.raises(UnstableSystemError, match=r"the total a \+ b is nearly conserved, but not exactly"):
        roaflow.certify(path)


@pytest.mark.parametrize("leak", ["1e-13*b^2", "1e-20*(a - b)^3", "1e-25"])
def test_nor_is_one_that_leaks_in_another_term(model, leak):
    path = model(f"a = -a + b - b^2 + a^3\nb = a - b + b^2 - a^3 + {leak}", "")
    with pytest.raises(InputError):
        roaflow.certify(path)


def test_nor_is_one_in_arrays():
    A = np.array([[-1e9, 1e9], [1e9, -1e9 + 1e-4]])
    with pytest.raises(UnstableSystemError, match="linearly unstable"):
        roaflow.certify(roaflow.QuadraticSystem(A, np.zeros((2, 2, 2))))


def test_an_exact_total_is_held_beside_one_that_leaks_slowly(model):
    path = model("a = -a + b\nb = a - b\nc = -1e9*c + 1e9*d\nd = 1e9*c - 1e9*d - d/1024", "")
    result = roaflow.certify(path)
    assert result.status == "global"
    assert "conserved totals (a + b = 0)" in result.message


@pytest.mark.parametrize(
    "equations",
    [
        "a = -(0.1 + 0.2)*a + b\nb = 0.3*a - b",
        "a = (b - a)/(pi*0.3^2)\nb = (a - b)/(pi*0.7^2)",
        "a = (b - a)/sqrt(2)\nb = sqrt(2)*(a - b)/6",
    ],
)
def test_an_exact_total_is_found_however_it_is_written(model, equations):
    assert with_totals_held(roaflow.load(model(equations, ""))).n == 1


def test_the_state_that_a_total_fixes_leaves_a_round_norm(model):
    held = with_totals_held(roaflow.load(model("a = -1e9*a + 1e9*b\nb = a - 2*b + c\nc = b - c", "")))
    assert (held.states, np.linalg.cond(held.energy) < 3) == (("a", "c"), True)


def test_a_decay_that_rounding_would_change_is_refused(model):
    path = model("a = -1e9*a + 1e9*b\nb = 1e9*a - 1e9*b - 1e-5*b + b^2", "")
    with pytest.raises(InputError, match=r"changes a rate of decay by 0\.001 of itself"):
        roaflow.certify(path)


@pytest.mark.parametrize("rate", ["-(x - 1e6)", "-sin(x - 1e6)"])
def test_a_range_may_not_move_the_equilibrium_even_below_its_last_bit(model, rate):
    path = model(f"x = {rate} + 1e-12*c", rest="[equilibrium]\nx = 1e6")
    with pytest.raises(InputError, match="the equilibrium moves with it"):
        roaflow.load(path)


def runaway(gain, damping="1"):
    """The plane x = y holds the equilibrium x = y = 1/(gain - 1)."""
    return f"x = -{damping}*x + {gain}*x*y - y^2\ny = -{damping}*y + {gain}*x*y - x^2"


@pytest.mark.parametrize(
    "gain", [NEARLY_ONE, "1.0000000000000002", "1.0000000000000003", "1.000000000000003"]
)
@pytest.mark.parametrize(("method", "damping"), [("auto", "1"), ("energy", "1"), ("polynomial", "c")])
def test_equations_that_are_not_exactly_lossless_get_a_finite_radius(model, gain, method, damping):
    result = roaflow.certify(model(runaway(gain, damping), "c = [1, 2]" * (damping == "c")), method)
    true_radius = 2**0.5 / float(Fraction(gain) - 1)
    assert (result.status, "not exactly lossless" in result.message) == ("verified", True)
    assert true_radius / 30 < result.radius < true_radius


def test_a_stored_global_proof_is_cut_down_for_such_a_model(model):
    proof = roaflow.certify(model(runaway(1), "")).certificate
    verdict = roaflow.verify(proof, roaflow.load(model(runaway(NEARLY_ONE), "")))
    assert (proof.is_global, verdict.status, verdict.radius < 1.4e20) == (True, "verified", True)


@pytest.mark.parametrize(
    "equations",
    [
        "x = -x + 0.3*y*z\ny = -y - 0.1*x*z\nz = -z - 0.2*x*y",
        "x = -x + 0.1*y^2\ny = -y - 0.3*x*y",
        "x = -x + y^2/sqrt(2)\ny = -y - sqrt(2)/6*x*y",
        "x = -x + 0.1*x*y^2\ny = -y - 0.3*x^2*y",
    ],
)
def test_equations_that_are_exactly_lossless_stay_global(model, equations):
    assert roaflow.certify(model(equations, "")).status == "global"


def test_terms_of_higher_degree_must_cancel_exactly_too(model):
    equations = "x = -x + {0}*x*y^2 - y^3\ny = -y + {0}*x*y^2 - x^2*y".format
    proof = roaflow.certify(model(equations(1), "")).certificate
    nearly = roaflow.load(model(equations(NEARLY_ONE), ""))
    assert proof.is_global
    assert roaflow.certify(nearly, "polynomial:degree=2").status != "global"
    with pytest.raises(ProofError, match="only once the typed numbers are rounded"):
        roaflow.verify(proof, nearly)


def test_a_polynomial_V_needs_an_exactly_conserved_form(model):
    equations = (
        "u = -u/3 + v + v*m - {0}*w^2\nv = -v/3 + w^2 + m^2/64\nw = -w/3 + u*w - v*w\nm = -m/3 - u*v - v*m/64"
    ).format
    proof = roaflow.certify(model(equations(1), ""), "polynomial:degree=4").certificate
    assert (proof.is_global, proof.V.degree) == (True, 4)
    with pytest.raises(ProofError, match="only once the typed numbers are rounded"):
        roaflow.verify(proof, roaflow.load(model(equations(NEARLY_ONE), "")))


def test_a_trap_of_such_equations_is_not_global(model):
    equations = "x = 10*(y - x)\ny = 28*x - y - x*z - y*z/64\nz = -3*z + {0}*x*y + y^2/64".format
    assert roaflow.trap(model(equations(1), "")).status == "global"
    found = roaflow.trap(model(equations(NEARLY_ONE), ""))
    assert (found.status, 1e3 < found.radius < 1e20) == ("verified", True)


@given(st.lists(st.lists(st.integers(-2, 2), min_size=3, max_size=3), min_size=1, max_size=5), st.booleans())
def test_the_relations_span_all_that_cancels(rows, is_irrational):
    factor = fmpq(3**700 + 1, 3**700) if is_irrational else fmpq(1, 3)
    found = relations([{key: factor * each for key, each in enumerate(row)} for row in rows])
    assert len(found) == len(rows) - np.linalg.matrix_rank(rows)
    basis = pivoted(found, [1.0] * len(rows))
    for place, weights in basis.items():
        assert np.allclose(floats(weights) @ np.array(rows), 0)
        assert [weights[each] for each in basis] == [each == place for each in basis]
