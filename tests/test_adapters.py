import numpy as np
import opinf
import pysindy
import pytest
import sympy
from hypothesis import given

import roaflow
from roaflow import InputError, testing
from roaflow.io import from_callable, from_opinf, from_pysindy, from_sympy
from support import LORENZ

WKH = roaflow.load("wkh", Re=10)
STATES = np.random.default_rng(0).normal(size=(200, 4))


def assert_is_wkh(system):
    assert pytest.approx(WKH.A, abs=1e-9) == system.A
    assert pytest.approx(WKH.S, abs=1e-9) == system.S
    assert roaflow.certify(system).radius == pytest.approx(0.04289, rel=1e-3)


def fit_sindy(library, rates=None, **options):
    model = pysindy.SINDy(pysindy.STLSQ(threshold=0.01, alpha=0), library)
    return model.fit(STATES, t=1.0, x_dot=WKH.rhs(STATES) if rates is None else rates, **options)


@pytest.mark.parametrize("degree", [2, 3])
def test_a_fitted_sindy_model(degree):
    system = from_pysindy(fit_sindy(pysindy.PolynomialLibrary(degree), feature_names=list(WKH.states)))
    assert system.states == WKH.states
    assert_is_wkh(system)


def test_sindy_models_that_are_not_quadratic_and_autonomous_are_refused():
    with pytest.raises(InputError, match=r"feature 'x0\^3'"):
        from_pysindy(fit_sindy(pysindy.PolynomialLibrary(3), WKH.rhs(STATES) + STATES[:, :1] ** 3))
    with pytest.raises(InputError, match="control inputs"):
        from_pysindy(fit_sindy(pysindy.PolynomialLibrary(2), u=STATES[::-1, :1]))
    with pytest.raises(InputError, match="fitted"):
        from_pysindy(pysindy.SINDy())
    with pytest.raises(InputError, match="discrete"):
        from_pysindy(pysindy.DiscreteSINDy())


@pytest.mark.parametrize("operators", ["AH", "cAH"])
def test_a_fitted_opinf_model(operators):
    assert_is_wkh(from_opinf(opinf.models.ContinuousModel(operators).fit(STATES.T, WKH.rhs(STATES).T)))


def test_other_opinf_models_are_refused():
    with pytest.raises(InputError, match="CubicOperator"):
        from_opinf(opinf.models.ContinuousModel("AG").fit(STATES.T, WKH.rhs(STATES).T))
    with pytest.raises(InputError, match="discrete"):
        from_opinf(opinf.models.DiscreteModel("AH").fit(STATES.T))
    with pytest.raises(InputError, match="not been fitted"):
        from_opinf(opinf.models.ContinuousModel("AH"))


def test_sympy_expressions():
    u, v, w, m, Re = sympy.symbols("u v w m Re")
    equations = sympy.Matrix(
        [-u / Re + v + v * m - w**2, -v / Re + w**2, -w / Re + w * (u - v), -m / Re - u * v]
    )
    assert from_sympy(equations, [u, v, w, m], {Re: 10}).fingerprint == WKH.fingerprint
    for expression, cause in [
        (-u + u**3, r"u\*\*3 has degree 3"),
        (sympy.sin(u), "sin"),
        (-u / Re, "no value is given for Re"),
        ("-u", "SympifyError: '-u'"),
        (sympy.I * u, "real"),
    ]:
        with pytest.raises(InputError, match=f"equation for u.*{cause}"):
            from_sympy([expression], [u])


@given(testing.systems())
def test_a_callable_gives_back_its_coefficients(system):
    recovered = from_callable(system.rhs, system.n)
    assert pytest.approx(system.A, abs=1e-13) == recovered.A
    assert pytest.approx(system.S, abs=1e-13) == recovered.S


def test_a_callable_with_an_equilibrium_or_irrational_coefficients():
    def lorenz(x):
        return [10 * (x[1] - x[0]), x[0] * (15 - x[2]) - x[1], x[0] * x[1] - 8 / 3 * x[2]]

    assert pytest.approx(roaflow.load(LORENZ).A) == from_callable(lorenz, 3, equilibrium=[6, 6, 14]).A
    nine = roaflow.load("couette9")
    assert np.array_equal(from_callable(nine.rhs, 9).S != 0, nine.S != 0)


@pytest.mark.parametrize(
    "f",
    [lambda x: -x + 1e-9 * x**3, lambda x: -np.sin(x), lambda x: -x + x * np.abs(x), lambda x: -x + x.prod()],
)
def test_a_callable_that_is_not_quadratic_is_refused(f):
    with pytest.raises(InputError, match="not quadratic"):
        from_callable(f, 3)
