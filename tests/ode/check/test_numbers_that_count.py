"""Small pieces of the base in which a slip could let a false claim through, each against its exact value."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from flint import fmpq

import roaflow
from helpers.certificates import check
from helpers.common import FIXTURES
from roaflow import (
    Certificate,
    ChannelFlow,
    ForcedSystem,
    InputError,
    Polynomial,
    ProofError,
    QuadraticSystem,
)
from roaflow.arithmetic import matrices as exact
from roaflow.arithmetic.balls import Balls
from roaflow.arithmetic.polynomials import degrees_of, keys_of
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.arithmetic.printing import exact_formula, measured_from
from roaflow.channel.check.linear import Profiles, Wave
from roaflow.channel.check.setting import NEARNESS, Setting
from roaflow.channel.check.terms import exchanged_terms
from roaflow.channel.model.function import Head
from roaflow.core.check.encoding import decode_array, encode_array
from roaflow.core.model.ranges import Range
from roaflow.ode.check.algebra import Frame
from roaflow.ode.check.cubic import cubic_terms
from roaflow.ode.check.limits.corners import Corners
from roaflow.ode.check.limits.enclosure import Enclosure
from roaflow.ode.check.squares import decode_squares
from roaflow.ode.check.witnesses import polynomial_global
from roaflow.ode.check.witnesses.tensor import TensorWitness, _weighted_squares
from roaflow.ode.model.family import Family
from roaflow.ode.model.limits import Limit
from roaflow.ode.model.smooth import Call, SmoothSystem, Written
from roaflow.support.arrays import real_array
from roaflow.support.errors import TooLargeError

X = Polynomial.from_terms([[1]], [1.0])
FRACTIONS = np.frompyfunc(Fraction, 1, 1)


def test_a_product_of_balls_holds_the_exact_one_with_and_without_radii():
    a, b = np.random.default_rng(0).uniform(1, 2, (2, 1, 200))
    product, zero = FRACTIONS(a) * FRACTIONS(b), np.zeros((1, 200))
    for times in (Balls.__mul__, lambda one, other: one.mixed_with(other, [(0, 0, 0, 1.0)], 1)):
        of_points, of_radii = times(Balls(a, zero), Balls(b, zero)), times(Balls(zero, a), Balls(zero, b))
        assert np.all(abs(product - FRACTIONS(of_points.mid)) <= FRACTIONS(of_points.rad))
        assert np.all(product <= FRACTIONS(of_radii.rad))


def waves_of(flow):
    with ball_arithmetic(128):
        profiles = Profiles(Setting(flow, Head((1,), 6), 9.0, 0))
        return [Wave(profiles, 0, 0)]


def test_the_fields_at_a_fixed_flux_have_no_mean_and_vanish_at_the_walls():
    streamwise = waves_of(ChannelFlow((0, 1), 30, flux=1))[0].F.mid[0]
    at_the_wall = np.sqrt(2 * np.arange(len(streamwise)) + 1) @ streamwise
    assert np.abs([streamwise[0], at_the_wall]).max() < 1e-14


def test_the_tail_enters_the_exchange_once_as_itself_and_twice_in_z():
    waves = waves_of(ChannelFlow((0, 1), 30))
    zero = np.zeros((1, *waves[0].gram().mid.shape))
    terms = exchanged_terms(waves, zero, zero, zero, zero)
    assert terms.f.mid[0] == pytest.approx(np.tensordot(terms.tail, waves[0].head().mid, 1))


def test_the_setting_has_the_rotation_and_leaves_the_shear_room_for_nearby_flows():
    with ball_arithmetic(128):
        assert float(Setting(ChannelFlow((0, 1), 30, Ro=-2), Head((1,), 6), 9.0, 0).Ro) == -2
        with pytest.raises(ProofError, match="stated shear"):
            Setting(
                ChannelFlow((0, 64), 1e-3), Head((1,), 6), 64 * (1 + float(NEARNESS) / 2), 0
            ).require_damped_tail()


@pytest.mark.parametrize("full", ["P", "T"])
def test_the_cubic_term_keeps_states_together_that_one_matrix_joins(full):
    random, matrices = np.random.default_rng(0), {"P": np.eye(20), "T": np.eye(20)}
    matrices[full] = np.ones((20, 20))
    S, y = random.integers(-3, 4, (20, 20, 20)) * 1.0, random.integers(-3, 4, 20)
    places, values, exponent = cubic_terms(S, *matrices.values())
    x = matrices["T"] @ y
    assert values @ y[places].prod(axis=1).astype(object) * Fraction(2) ** exponent == 2 * x @ matrices[
        "P"
    ] @ (S @ x @ x)


def test_the_weighted_squares_join_columns_that_share_only_one_row():
    M = np.zeros((20, 20, 20), int)
    M[3, 4] = np.arange(1, 21)
    assert np.array_equal(_weighted_squares(M, np.ones(20, object)), np.outer(M[3, 4], M[3, 4]))


def test_the_tensor_bound_holds_a_cubic_term_on_a_grid_that_is_finer_than_its_own(monkeypatch):
    monkeypatch.setattr(
        "roaflow.ode.check.witnesses.tensor.cubic_blocks",
        lambda *_: [(np.ix_([0], [0], [0]), np.array([[[2]]], object), 0)],
    )
    assert (
        2
        <= float(TensorWitness(np.eye(1), np.ones(1), -40).bound(np.ones((1, 1, 1)), np.eye(1))[0, 0])
        < 2.001
    )


def test_a_root_and_a_ratio_stay_below_their_true_values(monkeypatch):
    values = [fmpq(int(each), 2**40 + 1) for each in np.random.default_rng(0).integers(1, 2**62, 300)]
    assert all(exact.fraction(exact.root_below(each)) ** 2 <= each for each in values)
    monkeypatch.setattr(exact, "_HALVINGS", 0)
    assert 0 < exact.least_ratio(exact.rational(np.diag([3.0])), exact.rational(np.eye(1))) < 3


def quotient_system(offset):
    """x' = offset + 1 - 4/(x + 1)², which is at rest at 1 if the offset is 0."""
    field = Polynomial.from_terms([[0, 0], [0, 2]], [1 + offset, -4.0])
    return SmoothSystem(Written((field,), (Call("pow", X + 1, -1),)), equilibrium=[1.0])


def test_a_corner_is_the_equation_less_its_residual_times_its_denominators():
    (field,) = next(Corners(quotient_system(0.5), [], Frame(np.eye(1))).each())
    assert field[0](fmpq(4)) == (1 - fmpq(4, 36)) * 9


@pytest.mark.parametrize(("offset", "is_at_rest"), [(2.8e-11, True), (3e-11, False)])
def test_what_the_equations_leave_at_rest_is_measured_against_their_own_terms(offset, is_at_rest):
    corners = Corners(quotient_system(offset), [], Frame(np.eye(1)))
    if is_at_rest:
        corners.require_at_rest()
    else:
        with pytest.raises(ProofError, match="not at rest"):
            corners.require_at_rest()


@pytest.mark.parametrize("name", ["sin", "exp", "atan"])
def test_an_enclosure_is_sharp_for_a_function_whose_series_does_not_end(name):
    call, z = Call(name, X), np.linspace(-2, 3, 2000)
    worst = np.abs((call.value(1 + z) - call.value(1)) / z - 0.5).max()
    Enclosure(-2, 3, (0.5,), 1.01 * worst).check(name, call, fmpq(1))
    with pytest.raises(ProofError):
        Enclosure(-2, 3, (0.5,), 0.99 * worst).check(name, call, fmpq(1))


def test_a_trap_is_checked_about_the_origin_of_its_equations():
    proof = Certificate.load(FIXTURES / "certificates-5" / "drained.json")
    unforced, (fall,) = proof.system.unforced, proof.witness.falls

    def moved(by):
        forced = ForcedSystem(
            unforced.replace(equilibrium=unforced.equilibrium + 4), proof.system.corners[0].constant
        )
        claim = replace(proof.claim, centre=tuple(np.add(proof.claim.centre, by)))
        witness = replace(proof.witness, falls=[replace(fall, origin=fall.origin + by)])
        return replace(proof, system=forced, claim=claim, witness=witness)

    assert check(moved(4)).claim.bound == proof.claim.bound
    with pytest.raises(ProofError):
        check(moved(-4))


def test_the_radius_of_a_global_proof_to_rounding_takes_the_floor_of_V_and_then_that_of_its_fall(monkeypatch):
    proof, given = Certificate.load(FIXTURES / "certificates-2" / "rounded.json"), []
    floors, box = [], polynomial_global._returning_box
    monkeypatch.setattr(polynomial_global, "_size", lambda _: fmpq(1))
    monkeypatch.setattr(
        polynomial_global, "_least_eigenvalue", lambda _: floors.append(1) or fmpq(len(floors))
    )
    monkeypatch.setattr(
        polynomial_global, "_returning_box", lambda *values: given.extend(values) or box(*values)
    )
    check(proof)
    assert given[1] == 1 < given[2]


def test_sizes_in_a_file_are_bounded_before_anything_is_unpacked(monkeypatch):
    block = {"basis": [[0], [1]], "gram": np.eye(2).tolist()}
    with pytest.raises(InputError, match="must have shape"):
        decode_squares({"s": [block | {"gram": [[1.0]]}]}, "s", 1)
    monkeypatch.setattr("roaflow.ode.check.squares.MAX_ENTRIES", 8)
    assert len(decode_squares({"s": [block] * 2}, "s", 1)) == 2
    with pytest.raises(InputError, match="8 entries at most"):
        decode_squares({"s": [block] * 3}, "s", 1)
    with pytest.raises(InputError, match="does not have the shape"):
        decode_array("P", encode_array(np.zeros(5000)), (5001,))
    assert [Head.fits(*each) for each in ((64, 16, 64), (64, 17, 64), (1, 1, 96), (2**16, 1, 2))] == [
        True,
        False,
        True,
        True,
    ]


@pytest.mark.parametrize(
    "build",
    [
        lambda: QuadraticSystem(np.eye(2), np.zeros((2, 2, 2)), equilibrium=[1.0]),
        lambda: QuadraticSystem(np.eye(2), np.zeros((2, 2, 2)), energy=np.eye(3)),
        lambda: ForcedSystem(QuadraticSystem(np.eye(2), np.zeros((2, 2, 2))), [1.0]),
        lambda: roaflow.PolynomialFunction([[2, 0]], [1.0], np.eye(3)),
        lambda: Polynomial.from_terms([[2], [4]], [1.0]),
        lambda: real_array("A", scipy.sparse.eye(10**6), (2, 2)),
    ],
)
def test_an_array_of_the_wrong_shape_is_never_broadcast(build):
    with pytest.raises(InputError, match="must have shape"):
        build()


def test_the_keys_of_monomials_never_overflow():
    assert keys_of(np.ones((1, 62), int), 1)[0] == 2**62 - 1
    for width, n in ((63, 1), (40, 2)):
        with pytest.raises(TooLargeError):
            keys_of(np.ones((1, width), int), n)
    assert degrees_of(np.array([[0, 1], [3, 7]]), 1).tolist() == [[0, 1], [2, 3]]
    assert X.on(np.array([0, 1, 3, -1])).tolist() == [0, 1, 0, 0]


def test_a_fingerprint_has_every_origin_and_the_basis_of_a_leaf():
    system = Certificate.load(FIXTURES / "certificates-7" / "leaf.json").system
    limit, leaf = Limit(Polynomial.from_tensor(np.ones(len(system.model_states))) - 9), system.reading.leaf
    variants = [
        system.replace(limits=[limit]),
        system.replace(limits=[replace(limit, origin=np.ones(limit.polynomial.n))]),
        system.replace(
            limits=[limit], reading=replace(system.reading, leaf=replace(leaf, basis=2 * leaf.basis))
        ),
        system.replace(limits=[limit], written=replace(system.written, origin=system.written.start + 0.125)),
    ]
    assert len({each.fingerprint for each in variants}) == len(variants)
    assert system.in_model_states(np.ones(system.n)) == pytest.approx(leaf.basis.sum(axis=1))


def test_equations_with_an_origin_are_taken_at_the_equilibrium_less_that():
    field = Polynomial.from_terms([[0, 1]], [1.0])
    system = SmoothSystem(Written((field,), (Call("exp", X),), np.array([3.0])), equilibrium=[4.0])
    assert system.A[0, 0] == pytest.approx(np.e)
    assert Family([system, system], 2, {"a": Range(1, 2)}).has_functions


def test_a_formula_has_every_sign_and_every_origin():
    names = measured_from(["x"], np.array([-2.5]))
    assert [exact_formula(each, names) for each in (-X, X * -3 + X * X, X * 0)] == [
        "-(x + 2.5)",
        "-3*(x + 2.5) + (x + 2.5)^2",
        "0",
    ]
    assert Limit(X * 0.5 - 1, "stall").describe(["x"]) == "0.5*x ≤ 1 (stall)"


def test_other_equations_lose_the_derivation_and_the_notation_of_the_old_ones():
    system, flow = (
        roaflow.load("wkh").derived("a derivation"),
        ChannelFlow((0, 1), 30, formulas="a derivation"),
    )
    kept = [system.replace(name="other"), flow.replace(Re=20)]
    lost = [system.replace(A=2 * system.A), system.replace(equilibrium=np.ones(4)), flow.replace(U=(0, 2))]
    assert [getattr(each, "derivation", None) or each.formulas for each in kept + lost] == [
        "a derivation"
    ] * 2 + [None] * 3
    assert (bool(kept[0].reading.notation.equations), lost[0].reading.notation.equations) == (True, {})


@pytest.mark.parametrize(
    ("equations", "rest"),
    [("x = -c*x + x^2", "[limits]\nx <= 0.5"), ("x = -c*sin(x)", "")],
    ids=["limit", "sine"],
)
def test_a_range_with_a_limit_or_a_function_comes_back_whole_from_its_file(model, equations, rest):
    proof = roaflow.certify(model(equations, rest=rest), "polynomial:degree=2:rounds=2").certificate
    again = Certificate.from_dict(proof.to_dict())
    assert (again.system.ranges, again.system.fingerprint) == ({"c": Range(1, 2)}, proof.system.fingerprint)
    assert check(again).claim == proof.claim


def test_a_certificate_says_whether_it_is_global_and_has_a_peak_only_if_it_is_not():
    whole, part = (roaflow.certify(roaflow.load("wkh", Re=Re), "tensor").certificate for Re in (1, 10))
    assert (whole.is_global, whole.peak, part.is_global, part.peak) == (True, None, False, part.claim.peak)


def test_the_weighted_squares_of_a_full_tensor_leave_out_no_pair():
    M = np.ones((20, 20, 20), int)
    assert np.array_equal(_weighted_squares(M, np.ones(20, object)), np.full((20, 20), 400))
