"""Whatever is typed is read as it was meant, or is refused with its true cause."""

import numpy as np
import pytest

import roaflow
from helpers.common import TOO_MANY_FOR_BOXES
from roaflow import InputError, TooLargeError


def rate(model, text, x=0.5):
    system = roaflow.load(model(f"x = -9*(x - 1) + {text}", "k = 2", "[equilibrium]\nx = 1"))
    return system.written.rhs(np.array([x]) - system.written.start)[0] + 9 * (x - 1)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x¹.⁵", 0.5**1.5),
        ("x²˙⁵", 0.5**2.5),
        ("sin(x)*x²⁺¹", np.sin(0.5) / 8),
        ("sin^2(x)", np.sin(0.5) ** 2),
        ("cos²(x)/k", np.cos(0.5) ** 2 / 2),
        ("e^x", np.exp(0.5)),
        ("-e^(-k*x)", -np.exp(-1)),
        ("k\u2062sin(x)", 2 * np.sin(0.5)),
        ("sin(x) % x decays", np.sin(0.5)),
        ("sin(x); % k", np.sin(0.5)),
        ("sin(x) % k is the gain", np.sin(0.5)),
    ],
)
def test_what_is_read(model, text, value):
    assert rate(model, text) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x^1.⁵", "two ways"),
        ("x¹⁄₂", "two ways"),
        ("0·5*x", "a decimal or a product"),
        ("sin^-1(x)", "a power or an inverse function"),
        ("sin x", "needs brackets"),
        ("e^2*x", "write exp"),
        ("5 % of x", "percentage"),
        ("5 % per year", "percentage"),
        ("x % k", "a remainder"),
        ("x % (k + 1)", "a remainder"),
    ],
)
def test_what_could_be_misread_is_refused(model, text, cause):
    with pytest.raises(InputError, match=cause):
        rate(model, text)


def test_a_block_comment_is_left_out_whole(model):
    assert roaflow.load(model("x = -x\n%{\ny = -y\n%}", "")).states == ("x",)


@pytest.mark.parametrize(
    ("lines", "limits"),
    [
        ("-1 <= x <= 1\n-1 <= y <= 2", ["x ≥ -1", "x ≤ 1", "y ≥ -1", "y ≤ 2"]),
        ("x < 1\ny ≥ -2 # the floor\n'x + y <= 3'", ["x ≤ 1", "y ≥ -2", "x + y ≤ 3"]),
        ('box = "x <= 1, y <= 2"', ["x ≤ 1", "y ≤ 2"]),
        ("pow(x, 2) <= 1 and y <= 2", ["x^2 ≤ 1", "y ≤ 2"]),
        ("|x| + 2*|y| <= 1", ["x + 2*y ≤ 1", "x - 2*y ≤ 1", "x - 2*y ≥ -1", "x + 2*y ≥ -1"]),
        ("drive = abs(u) <= c", ["x + 3*y ≤ 3", "x + 3*y ≥ -3"]),
        ("x <= 300; % as x > 300 melts it", ["x ≤ 300"]),
    ],
)
def test_limits_as_people_write_them(model, lines, limits):
    system = roaflow.load(model("x = -x\ny = -y", "c = 3\nu = x + c*y", f"[limits]\n{lines}"))
    assert [each.formula(system.states) for each in system.limits] == limits


@pytest.mark.parametrize(
    "terms",
    [
        "sin(x - y) + sin(y - x)/2",
        "cos(x - y)*x - cos(y - x)*y",
        "x/(1 + y) + x/(2 + 2*y)^2",
        "x/(1 + 2*y + y^2)",
    ],
)
def test_one_function_in_several_spellings_is_one(model, terms):
    system = roaflow.load(model(f"x = -3*x + {terms}\ny = -y", ""))
    x, y = 0.3, 0.2
    expected = eval(terms.replace("^", "**"), {"x": x, "y": y, "sin": np.sin, "cos": np.cos})
    assert (len(system.written.calls), system.rhs(np.array([x, y]))[0]) == (
        1,
        pytest.approx(expected - 3 * x),
    )


@pytest.mark.parametrize("denominator", ["(2 + x)^2", "(4 + 4*x + x^2)", "(2 + x)/(x + 2)"])
def test_a_squared_denominator_bounds_the_radius(model, denominator):
    assert 1.98 < roaflow.certify(model(f"x = -x - x/{denominator}", ""), "polynomial:degree=2").radius < 2


def test_functions_that_are_taken_as_linear_have_an_enclosure(model, monkeypatch):
    monkeypatch.setattr("roaflow.ode.prove.fitter._p_degree", lambda system: 1)
    assert (
        0.3 < roaflow.certify(model("x = -5*tanh(x/5)*cos(x)", ""), "polynomial:degree=2").radius < np.pi / 2
    )


def test_a_trap_on_an_open_range_gives_a_verdict(model):
    found = roaflow.trap(
        model("x = -x + 0.2*y - 1 - 0.1*y^2\ny = -0.4*x - y - 1 - y/R + 0.1*x*y", "R = '..5'")
    )
    assert not found.errored


def test_what_is_too_much_is_refused_before_the_work(model):
    with pytest.raises(TooLargeError, match=r"the limit 'x <= 65': .*more limits than the 64"):
        roaflow.load(model("x = -x", ""), limits=[f"x <= {each}" for each in range(1, 5000)] + ["?"])
    sines = "x = " + " + ".join(f"sin({each}*x)" for each in range(1, 5000))
    with pytest.raises(TooLargeError, match="more functions of the states than the limit of 64"):
        roaflow.load(model(f"{sines}\n{TOO_MANY_FOR_BOXES}", ""))
    with pytest.raises(TooLargeError, match="operations, and the limit is 4,000"):
        roaflow.load(model(sines, ""))
    many = "\n".join(f"x{i} = -x{i}" for i in range(50))
    with pytest.raises(TooLargeError, match="give it a lower degree"):
        roaflow.certify(model(many, ""), limits="x3^7 <= 1")
