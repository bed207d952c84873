"""Each operation on Taylor models encloses Arb's value, at points all over random boxes."""

import itertools

import numpy as np
import pytest
from flint import arb, fmpq

from helpers.graphs import system_of
from roaflow import Polynomial
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.arithmetic.series import BallArithmetic, TaylorArithmetic, series
from roaflow.arithmetic.slopes import Sloped
from roaflow.arithmetic.taylor import Taylor, combined, in_floats, layout
from roaflow.core.read.values import value_of
from roaflow.ode.check.boxes.cover import Boxes
from roaflow.ode.check.boxes.polynomial import BoxedPolynomial, Monomials, require_small
from roaflow.support.errors import TooLargeError

D, COUNT = 2, 12
PLACES = [*itertools.product((-1, 0, 1), repeat=D), (0.375, -0.75)]
SIZES = [1.0, 1e-9, 1e9, 1e-160, 1e-310, 1e150]
BALLS = np.frompyfunc(arb, 1, 1)


@pytest.fixture(autouse=True)
def _arithmetic():
    with ball_arithmetic(4400), np.errstate(all="ignore"):
        yield


def random_model(seed, size=1.0, rows=6, rest=0.0, spread=1.0):
    random = np.random.default_rng(seed)
    terms = size * random.normal(size=(rows, COUNT))
    terms[1:] *= spread
    return Taylor(D, terms, rest * size * random.random(COUNT))


def middle_at(model, e):
    monomials = np.prod(np.array(e, float) ** layout(D)[: len(model.terms)], axis=1)
    return BALLS(monomials) @ BALLS(model.terms)


def values_at(model, e, side):
    """The quantity that the model allows, with its rest on one side."""
    return middle_at(model, e) + side * BALLS(model.rest)


def assert_encloses(model, e, values):
    is_finite = np.broadcast_to(np.isfinite(model.size), len(values))
    misses = (values - middle_at(model, e))[is_finite]
    assert all(
        abs(miss) <= rest
        for miss, rest in zip(misses, np.broadcast_to(model.rest, len(values))[is_finite], strict=True)
    )
    return is_finite


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("rows", [(6, 6), (3, 6), (6, 3), (3, 3), (1, 6), (3, 1), (1, 1)], ids=str)
def test_sums_and_products(size, rows):
    for rest in (0.0, 0.3):
        a, b = (random_model(seed, size, count, rest) for seed, count in enumerate(rows))
        for e, one, other in itertools.product(PLACES[::2], *[(-1, 1) if rest else (0,)] * 2):
            x, y = values_at(a, e, one), values_at(b, e, other)
            for model, values in (
                (a + b, x + y),
                (a * b, x * y),
                (-a, -x),
                (a.widened(b.rest), x + one * BALLS(b.rest)),
            ):
                assert assert_encloses(model, e, values).all()


def test_a_product_keeps_all_that_is_of_second_order():
    a, b = (random_model(seed, spread=1.0) for seed in (0, 1))
    for model in (a, b):
        model.terms[1:3] *= 1e-3
        model.terms[3:] *= 1e-6
    assert (a * b).rest.max() < 1e-7


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("rows", [1, 3, 6])
def test_the_top_and_the_width_are_bounds(size, rows):
    for rest in (0.0, 0.3):
        model = random_model(3, size, rows, rest)
        for e in PLACES:
            assert all(values_at(model, e, 1) <= BALLS(model.top()))
            assert all(abs(values_at(model, e, 1) - BALLS(model.value)) <= BALLS(model.width))


@pytest.mark.parametrize(
    ("terms", "top"),
    [
        ([1, 1, 0, -2, 0, 0], 1.125),
        ([1, -5, 0, -2, 0, 0], 4),
        ([0, 3, 1, -2, 3, 0], 5.125),
        ([0, 0, 0, -1, -3, -4], 1),
    ],
)
def test_the_top_is_that_of_each_parabola(terms, top):
    assert Taylor(D, np.array(terms, float)[:, None], np.zeros(1)).top() == pytest.approx(top)


@pytest.mark.parametrize("size", SIZES)
def test_a_combination_holds_every_matrix_in_its_balls(size):
    mid = np.random.default_rng(0).normal(size=(2, 3))
    for rest, rad in ((0.0, 0.0), (0.3, 0.0), (0.0, 0.25)):
        parts = [random_model(rows, size, rows, rest) for rows in (1, 3, 6)]
        for e, side in itertools.product(PLACES[::3], (-1, 1)):
            exact = (BALLS(mid) + side * rad) @ np.array([values_at(each, e, side) for each in parts])
            for model, values in zip(combined((mid, np.full(mid.shape, rad)), parts), exact, strict=True):
                assert assert_encloses(model, e, values).all()


def test_floats_enclose_balls():
    balls = [arb(1) / 3, arb(-2, 0.5), arb(2) ** -2000, arb(0, 1e-320)]
    assert all(arb(mid, rad).contains(ball) for ball, mid, rad in zip(balls, *in_floats(balls), strict=True))


def test_what_is_not_defined_stays_so():
    lost, arithmetic = Taylor.constant(D, np.nan, np.nan), TaylorArithmetic(D)
    models = [lost * Taylor.constant(D, 0.0), *combined((np.zeros((1, 1)),) * 2, [lost])]
    models += [
        arithmetic.function(name, each)
        for name in ("sign", "abs", "sin")
        for each in (lost, Taylor.constant(D, 1.0, np.inf))
    ]
    assert not any(each.top() < np.inf for each in models)


FUNCTIONS = [
    f"{name}(x)"
    for name in [
        "exp",
        "log",
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "abs",
        "sign",
        "sqrt",
        "sat",
    ]
]
FUNCTIONS += [
    "x^-1",
    "x^-2",
    "x^-3",
    "x^2.3",
    "x^-0.5",
    "x^7",
    "x^0",
    "abs(x)^1.5",
    "max(x, 0)^0.7",
    "min(x, pi)",
    "2^x",
]


@pytest.mark.parametrize("text", FUNCTIONS)
def test_each_function(text):
    system, finite = system_of(text, equilibrium=[0.5]), 0
    cases = [
        (1.0, 1e-3),
        (1.0, 0.1),
        (1.0, 1.0),
        (30.0, 0.01),
        (3.0, 0.0),
        *((size, 0.01) for size in SIZES[1:]),
    ]
    for seed, (size, spread) in enumerate(cases):
        z = random_model(seed, size, rest=spread / 10, spread=spread)
        (model,) = system.graph([z], TaylorArithmetic(D))
        for e, side in zip(PLACES[::2], itertools.cycle((-1, 1))):
            with ball_arithmetic(1200):
                exact = np.array(
                    [value_of(system.derivation.formulas.trees[0], {"x": x}) for x in values_at(z, e, side)]
                )
            finite += assert_encloses(model, e, exact).sum()
    assert finite > 50


@pytest.mark.parametrize("text", FUNCTIONS)
def test_each_function_has_the_right_slope_and_is_tight_on_a_small_box(text):
    system = system_of(text, equilibrium=[0.5])
    z = Taylor(D, np.array([[0.4371], [1e-3], [0]]), np.zeros(1))
    (model,), (ball,) = (
        system.graph([z], TaylorArithmetic(D)),
        system.graph([Sloped(arb(0.4371), np.array([arb(1)]))], BallArithmetic()),
    )
    slope = system.jacobian([-0.0629])[0, 0]
    assert (float(ball.value), float(np.sum(ball.slope))) == pytest.approx((system.rhs([-0.0629])[0], slope))
    assert (model.linear[:1].sum(), model.rest[0] < 1e-5) == (pytest.approx(1e-3 * slope, abs=1e-8), True)


def test_a_wide_box_takes_the_range_of_a_bounded_function_and_the_chord_of_a_kink():
    arithmetic, z = TaylorArithmetic(D), Taylor(D, np.array([[10.0], [50], [0]]), np.zeros(1))
    assert all(arithmetic.function(name, z).size < 1.01 for name in ("sin", "tanh", "sign"))
    assert arithmetic.function("abs", z).top() == pytest.approx(60)
    assert not any(
        np.isfinite(arithmetic.function(*each).size)
        for each in (("pow", z, fmpq(-2)), ("tan", z), ("log", z))
    )


def test_near_the_equilibrium_a_kink_has_every_slope_and_a_jump_has_none():
    def slope(name, ball):
        return BallArithmetic().function(name, Sloped(ball, np.array([arb(1)]))).slope[0]

    assert (slope("abs", arb(0.5, 1)).contains(arb(0, 1)), slope("abs", arb(-0.5, 0.1))) == (True, -1)
    assert [slope("sign", arb(each, 1)).is_finite() for each in (-2, -0.5, 0.5, 2)] == [
        True,
        False,
        False,
        True,
    ]
    assert [BallArithmetic().function("sign", Sloped(arb(each))).value for each in (-0.5, 0.5)] == [-1, 1]


@pytest.mark.parametrize("size", [1.0, 1e-300, 1e100])
@pytest.mark.parametrize(("n", "degree"), [(2, 2), (2, 3), (2, 6), (1, 4)])
def test_a_polynomial_and_its_slopes(n, degree, size):
    random, exponents = np.random.default_rng(degree), Monomials(n, degree).exponents[n + 1 :]
    polynomial = Polynomial.from_terms(exponents, size * random.normal(size=len(exponents)))
    boxes = Boxes(
        np.round(random.uniform(-1, 1, (D, COUNT)) * 2**30) / 2**30,
        2.0 ** -random.integers(0, 30, (D, COUNT)),
    )
    own = BoxedPolynomial(polynomial, D)
    models = [own.model(boxes, terms := own.terms(boxes)), *own.slopes(boxes, terms)]
    for e in PLACES:
        y = (BALLS(boxes.centre) + BALLS(boxes.half) * np.reshape(e, (D, 1)).astype(object))[:n]
        for model, unit in zip(models, np.eye(n + 1, n, -1, int), strict=True):
            exact = sum(
                value
                * int(powers @ unit if unit.any() else 1)
                * np.prod(
                    [each for row, k in zip(y, powers - unit, strict=True) for each in [row] * k], axis=0
                )
                for powers, value in zip(polynomial.exponents, BALLS(polynomial.coefficients), strict=True)
                if min(powers - unit) >= 0
            )
            assert assert_encloses(model, e, exact).all()
    is_small = boxes.half.max(axis=0) < 2.0**-12
    assert size < 1 or all(each.rest[is_small].max() < 1e-7 * size for each in models)


@pytest.mark.parametrize(
    ("n", "degree", "fits"), [(1, 16, True), (1, 17, False), (6, 7, True), (7, 7, False)]
)
def test_a_V_must_be_small_enough_for_the_bound_on_its_rounding(n, degree, fits):
    if fits:
        require_small(n, degree)
    else:
        with pytest.raises(TooLargeError):
            require_small(n, degree)


def test_the_top_of_a_model_in_one_coordinate_counts_its_square():
    assert 3 < Taylor(1, np.array([[0.0], [1.0], [2.0]]), np.zeros(1)).top()[0] < 3.001


def test_a_ball_that_touches_a_jump_has_no_value_and_one_about_a_kink_has_both_slopes():
    def of(name, ball, exponent=None):
        found = BallArithmetic().function(name, Sloped(ball, np.array([arb(1)])), exponent)
        return found.value, found.slope[0]

    assert not of("sign", arb(0))[0].is_finite()
    assert all(of("abs", ball)[1].contains(each) for ball in (arb(0), arb(0, 0.5)) for each in (-1, 1))
    assert tuple(map(float, of("pow", arb(-2), fmpq(-1)))) == pytest.approx((-0.5, -0.25))
    assert not of("atan", arb("inf"))[0].is_finite()
    assert of("root", arb(0), fmpq(1, 2))[0] == 0


def test_a_root_whose_base_may_be_zero_lies_between_zero_and_its_top():
    z = Taylor(D, np.array([[0.0], [4.0], [0]]), np.zeros(1))
    root = TaylorArithmetic(D).function("root", z, fmpq(1, 2))
    assert (2 <= root.top()[0] < 3, 0 <= (-root).top()[0] < 0.01) == (True, True)


def test_the_slope_of_V_allows_for_its_rounding_on_a_tiny_box_near_zero():
    V = BoxedPolynomial(Polynomial.from_terms([[2]], [1 / 3]), 1)
    box = Boxes(np.array([[2.0**-20]]), np.array([[2.0**-30]]))
    (slope,) = V.slopes(box, V.terms(box))
    assert 2.0**-45 < slope.rest[0] / slope.value[0] < 2.0**-35


@pytest.mark.parametrize(("name", "value"), [("sinh", 0), ("cosh", 1), ("tanh", 0)])
def test_a_hyperbolic_function_has_its_value_at_zero(name, value):
    assert series(name, arb(0), None, 1) == [value]
