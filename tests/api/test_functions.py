"""Sines, exponentials and quotients of the states: reading them, their radii, and each command."""

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import roaflow
from helpers.common import TOO_MANY_FOR_BOXES, invoke, strict_json
from reference import LIMITED
from roaflow.io import from_sympy
from roaflow.ode.simulate.compiled import field_of, velocity

PENDULUM = "x = y\ny = -sin(x) - c*y"
QUICK = "polynomial:degree=2"
FUNCTIONS = {
    **{f"{name}(z)": getattr(np, name) for name in ("sin", "cos", "tan", "exp", "sinh", "cosh", "tanh")},
    **{
        f"a{name}(z/2)": lambda z, name=name: getattr(np, f"arc{name}")(z / 2)
        for name in ("sin", "cos", "tan")
    },
    "log10(2 + z)": lambda z: np.log10(2 + z),
    "√(1 + z)": lambda z: np.sqrt(1 + z),
    "(2 + z)^-1.5": lambda z: (2 + z) ** -1.5,
    "abs(z - 1)": lambda z: abs(z - 1),
    "3^z": lambda z: 3**z,
    "z/sqrt(1 + z^2)": lambda z: z / np.sqrt(1 + z**2),
    "z/exp(z)": lambda z: z / np.exp(z),
    "z/(z - 2)^2": lambda z: z / (z - 2) ** 2,
    "sin(z)^2": lambda z: np.sin(z) ** 2,
}


@pytest.mark.parametrize(  # the benchmark limits has all six
    ("name", "method", "chose"),
    [
        ("driven pendulum", "auto", "polynomial"),
        ("quotient", "auto", "boxes"),
        ("quotient", "polynomial", None),
    ],
)
def test_the_true_radius_is_reached(name, method, chose, model):
    equations, rest, truth = LIMITED[name]
    result = roaflow.certify(model(equations, "", rest), method)
    assert (result.chose, result.message) == (chose, "")
    assert 0.98 * truth < result.radius < truth


@pytest.mark.parametrize("text", FUNCTIONS)
def test_each_function_is_read_differentiated_and_compiled_as_itself(text, model):
    system = roaflow.load(model(f"z = -4*z + {text}", ""))
    x = np.array([0.3])

    def truth(x):
        return -4 * (z := system.equilibrium + x) + FUNCTIONS[text](z)

    assert truth(0) == pytest.approx(0, abs=1e-14)
    assert system.rhs(x) == pytest.approx(truth(x))
    assert system.jacobian(x)[0] == pytest.approx((truth(x + 1e-6) - truth(x - 1e-6)) / 2e-6)
    scaled = system.in_units(np.array([[2.0]]))
    assert 2 * system.decay_rate * velocity(field_of(scaled), x / 2) == pytest.approx(truth(x))


@settings(max_examples=4)
@given(st.sampled_from(list(FUNCTIONS)), st.sampled_from([-1.0, 0.5, 2.0]), st.integers(0, 100))
def test_true_solutions_from_the_edge_of_the_ball_return_and_obey_the_limit(
    tmp_path_factory, text, gain, seed
):
    path, f = tmp_path_factory.mktemp("model") / "model.toml", FUNCTIONS[text]
    path.write_text(
        f"[equations]\nz = -z + w\nw = -3*w - z + z^2 + {gain}*({text} - {float(f(0.0))})\n[limits]\nw <= 2",
        "utf-8",
    )
    result = roaflow.certify(path, QUICK)
    assert result.status == "verified"
    for angle in np.random.default_rng(seed).uniform(0, 2 * np.pi, 4):
        start = result.radius * np.array([np.cos(angle), np.sin(angle)])
        states = solve_ivp(
            lambda _, x: [x[1] - x[0], -3 * x[1] - x[0] + x[0] ** 2 + gain * (f(x[0]) - f(0.0))],
            (0, 60),
            start,
            rtol=1e-9,
            atol=1e-12,
        ).y
        assert states[1].max() < 2
        assert np.abs(states[:, -1]).max() < 1e-3 * result.radius


@pytest.mark.parametrize(
    ("equations", "cause"),
    [
        ("x = -x + abs(x)/2", r"abs\(x\) is not smooth at the equilibrium"),
        ("x = -x + sqrt(x)", r"sqrt\(x\) is not smooth at the origin"),
        ("x = -x + log(x)", r"log\(x\) is not defined at the origin"),
        ("x = -x + y/(x + y)\ny = -y", r"the denominator x \+ y is 0"),
        ("x = -x + sin(sin(x))/2", "is not a polynomial in the states"),
        ("x = -x + x/(1 + exp(x))", "is not a polynomial in the states"),
        ("x = -x + x^x", "a state in its exponent"),
        ("x = 2 + sin(x)", "found no equilibrium"),
        ("x = sin(x)", "linearly unstable"),
        (
            "x = -9*x + sin(x) + tanh(x) + atan(x) + sin(2*x)^2",
            "needs 5 uncertain terms, and a family has room for 4",
        ),
        ("x = -x + x^5/(1 + x^2)^4", "degree"),
    ],
)
def test_what_cannot_be_proved_is_refused_by_name(model, equations, cause):
    with pytest.raises(roaflow.InputError, match=cause):
        roaflow.certify(model(f"{equations}\n{TOO_MANY_FOR_BOXES}", ""))


def test_the_set_keeps_clear_of_a_singularity(model):
    for text in ("x^2/(x - 0.5)/100", "x*log(1 - 2*x)/100", "x*tan(pi*x)/100"):
        assert 0.3 < roaflow.certify(model(f"x = -x + {text}", ""), QUICK).radius < 0.5


def test_a_range_shares_the_family_with_the_functions(model, tmp_path):
    path = model(PENDULUM, "c = [0.5, 1]")
    done = invoke("certify", path, "--method", QUICK, "--json", "--out", tmp_path / "proof.json")
    assert 2 < strict_json(done.stdout)["radius"] < 2.431
    stated = invoke("verify", tmp_path / "proof.json", "--model", path).stdout
    assert "every c from 0.5 to 1" in stated
    assert "functions: sin(x)" in stated
    for equations, cause in (
        ("x = -sin(c*x)", "c cannot be a range"),
        ("x = c/4 - sin(x)", "equilibrium moves"),
    ):
        with pytest.raises(roaflow.InputError, match=cause):
            roaflow.load(model(f"{equations}\n{TOO_MANY_FOR_BOXES}"))


def test_sympy_gives_the_system_that_a_file_does(model):
    x, y, c = sympy.symbols("x y c")
    symbolic = from_sympy(
        [y, 0.4 - sympy.sin(x) - c * y / (1 + x**2)], [x, y], {c: 0.1}, equilibrium=[0.3, 0]
    )
    written = roaflow.load(model("x = y\ny = 0.4 - sin(x) - c*y/(1 + x^2)", "c = 0.1"))
    assert symbolic.equilibrium == pytest.approx([np.arcsin(0.4), 0])
    assert symbolic.rhs([0.5, 2]) == pytest.approx(written.rhs([0.5, 2]))
    with pytest.raises(roaflow.InputError, match="erf"):
        from_sympy([-x + sympy.erf(x) / 2], [x])


def test_the_other_commands_use_the_true_function(model):
    path = model(PENDULUM, "c = 0.5")
    assert strict_json(invoke("show", path, "--json").stdout)["equations"]["y"] == "-0.5*y - sin(x)"
    assert roaflow.upper_bound(path, starts=8).radius == pytest.approx(2.431, rel=1e-3)
    assert roaflow.simulate(roaflow.load(path), [3, 2], 80)[1][-1] == pytest.approx([2 * np.pi, 0], abs=1e-6)
    for command in (["certify", path, "--method", "sos"], ["threshold", path, "c"]):
        done = invoke(*command)
        assert (done.exit_code, "has functions of its states" in done.stderr) == (2, True)


def test_a_start_goes_on_to_a_higher_degree(model):
    path = model(PENDULUM, "c = 0.5")
    first = roaflow.certify(path, QUICK)
    second = roaflow.certify(path, "polynomial:degree=4", start=first)
    assert (second.message, second.V.degree, second.radius > first.radius) == ("", 4, True)
