import warnings

import numpy as np
import opinf
import pysindy
import pytest
import scipy.sparse
import sympy
from hypothesis import given
from scipy.integrate import solve_ivp
from sklearn.linear_model import Ridge

import roaflow
from helpers.common import LORENZ
from roaflow import InputError, testing
from roaflow.io import from_callable, from_opinf, from_pysindy, from_sympy

WKH = roaflow.load("wkh", Re=10)
STATES = np.random.default_rng(0).normal(size=(200, 4))


def assert_is_wkh(system):
    assert pytest.approx(WKH.A, abs=1e-9) == system.A
    assert pytest.approx(WKH.S, abs=1e-9) == system.S
    assert roaflow.certify(system, "sos").radius == pytest.approx(0.04289, rel=1e-3)


def fit_sindy(library, rates=None, **options):
    model = pysindy.SINDy(pysindy.STLSQ(threshold=0.01, alpha=0), library)
    return model.fit(STATES, t=1.0, x_dot=WKH.rhs(STATES) if rates is None else rates, **options)


@pytest.mark.parametrize("degree", [2, 3])
def test_a_fitted_sindy_model(degree):
    system = from_pysindy(fit_sindy(pysindy.PolynomialLibrary(degree), feature_names=list(WKH.states)))
    assert system.states == WKH.states
    assert_is_wkh(system)


def test_an_optimisers_intercept_is_a_constant_term():
    rates = WKH.rhs(STATES - [0, 0, 0, 0.01])
    model = pysindy.SINDy(Ridge(alpha=1e-12), pysindy.PolynomialLibrary(2, include_bias=False))
    system = from_pysindy(model.fit(STATES, t=1.0, x_dot=rates))
    assert system.equilibrium == pytest.approx([0, 0, 0, 0.01], abs=1e-9)
    assert_is_wkh(system)


@pytest.mark.parametrize("bias", [False, True])
def test_a_weak_form_fit(bias):
    times = np.linspace(0, 6, 1500)
    starts = np.random.default_rng(0).normal(size=(6, 4))
    paths = [
        solve_ivp(lambda _, x: WKH.rhs(x), (0, 6), x, t_eval=times, rtol=1e-10, atol=1e-12).y.T
        for x in starts
    ]
    np.random.seed(0)  # PySINDy draws its windows from the global generator
    library = pysindy.WeakPDELibrary(
        pysindy.PolynomialLibrary(2, include_bias=False), spatiotemporal_grid=times, include_bias=bias, K=40
    )
    system = from_pysindy(
        pysindy.SINDy(pysindy.STLSQ(threshold=0.03, alpha=0), library).fit(paths, t=[times] * 6)
    )
    assert pytest.approx(WKH.A, abs=1e-3) == system.A
    assert pytest.approx(WKH.S, abs=1e-3) == system.S


def test_inputs_are_taken_as_zero_with_a_note():
    inputs = STATES[::-1, :1]
    rates = WKH.rhs(STATES) + inputs * (1 + STATES)
    fitted = opinf.models.ContinuousModel("AHBN").fit(STATES.T, rates.T, inputs.T)
    for adapt, model in (
        (from_pysindy, fit_sindy(pysindy.PolynomialLibrary(2), rates, u=inputs)),
        (from_opinf, fitted),
    ):
        with pytest.warns(roaflow.RoaflowWarning, match="inputs, which were taken as zero"):
            assert_is_wkh(adapt(model))


def test_an_adapter_that_disagrees_with_its_library_refuses(monkeypatch):
    sindy = fit_sindy(pysindy.PolynomialLibrary(2))
    inferred = opinf.models.ContinuousModel("AH").fit(STATES.T, WKH.rhs(STATES).T)
    monkeypatch.setattr(sindy, "predict", lambda x: 1.001 * WKH.rhs(x))
    monkeypatch.setattr(inferred, "rhs", lambda t, x, u: 1.001 * WKH.rhs(x))
    for adapt, model in ((from_pysindy, sindy), (from_opinf, inferred)):
        with pytest.raises(InputError, match=r"do not reproduce .*'s own prediction"):
            adapt(model)


@pytest.mark.parametrize("reduced", [False, True])
def test_a_roms_scaling_is_undone(reduced):
    # x' = -x + x²/3 about x = 5. The basis sees it along (0.6, 0.8).
    line = np.array([[0.6], [0.8]]) if reduced else np.ones((1, 1))
    x = np.linspace(-1, 1, 30)[None]
    shift = opinf.pre.ShiftTransformer(np.full(len(line), 5.0))
    rom = opinf.ROM(
        opinf.models.ContinuousModel("AH"),
        transformer=opinf.pre.TransformerPipeline([shift, opinf.pre.ScaleTransformer(20.0)]),
        basis=opinf.basis.PODBasis(num_vectors=1) if reduced else None,
    ).fit(5 + line @ x, line @ (-x + x**2 / 3))
    with warnings.catch_warnings(action="ignore"):
        result = roaflow.certify(from_opinf(rom))
    assert result.radius == pytest.approx(3, rel=1e-3)
    assert reduced or result.equilibrium == pytest.approx([5])


@pytest.mark.parametrize(("length", "radius"), [(1, 3), (0.01, 0.03)])
def test_a_rom_with_no_transformer_has_the_norm_of_its_basis(length, radius):
    line, x = length * np.array([[0.6], [0.8]]), np.linspace(-1, 1, 30)[None]
    model = opinf.models.ContinuousModel("AH").fit(x, -x + x**2 / 3)
    with warnings.catch_warnings(action="ignore"):
        rom = opinf.ROM(model, basis=opinf.basis.LinearBasis(line, check_orthogonality=False))
        result = roaflow.certify(from_opinf(rom))
    assert (result.radius, result.norm is None) == (pytest.approx(radius, rel=1e-3), length == 1)


def test_opinfs_polynomial_operator():
    operators = [opinf.operators.PolynomialOperator(order) for order in (1, 2)]
    assert_is_wkh(from_opinf(opinf.models.ContinuousModel(operators).fit(STATES.T, WKH.rhs(STATES).T)))


def test_sympy_dicts_and_equalities_give_their_right_sides():
    a, b, t = sympy.symbols("a b t")
    x, y = sympy.Function("x")(t), sympy.Function("y")(t)
    systems = [
        from_sympy({b: -3 * b + a**2, a: -2 * a + b}, [a, b]),
        from_sympy({a: -2 * a + b, b: -3 * b + a**2}),
        from_sympy([sympy.Eq(x.diff(t), -2 * x + y), sympy.Eq(y.diff(t), -3 * y + x**2)]),
    ]
    assert [(each.A.tolist(), each.S[1, 0, 0]) for each in systems] == [([[-2, 1], [0, -3]], 1)] * 3
    with pytest.raises(InputError, match="no value is given for t"):
        from_sympy({x.diff(t): -x * t})


def test_a_callable_may_take_the_time_on_either_side_but_not_use_it():
    for f in (lambda t, x: WKH.rhs(x), lambda x, t: WKH.rhs(x), lambda x, gain=1.0: gain * WKH.rhs(x)):
        assert_is_wkh(from_callable(f, 4))
    with pytest.raises(InputError, match="depends on the time"):
        from_callable(lambda t, x: -x * np.cos(t), 2)


def test_sindy_models_that_are_not_polynomial_and_fitted_are_refused():
    with pytest.raises(InputError, match=r"feature 'sin\(1 x0\)'"):
        from_pysindy(
            fit_sindy(
                pysindy.PolynomialLibrary(2) + pysindy.FourierLibrary(), WKH.rhs(STATES) + np.sin(STATES)
            )
        )
    with pytest.raises(InputError, match="fitted"):
        from_pysindy(pysindy.SINDy())
    with pytest.raises(InputError, match="fitted"):
        from_pysindy(pysindy.DiscreteSINDy())


@pytest.mark.parametrize("operators", ["AH", "cAH"])
def test_a_fitted_opinf_model(operators):
    assert_is_wkh(from_opinf(opinf.models.ContinuousModel(operators).fit(STATES.T, WKH.rhs(STATES).T)))


def test_other_opinf_models_are_refused():
    with pytest.raises(InputError, match="not been fitted"):
        from_opinf(opinf.models.ContinuousModel("AH"))


def test_sympy_expressions():
    u, v, w, m, Re = sympy.symbols("u v w m Re")
    equations = sympy.Matrix(
        [-u / Re + v + v * m - w**2, -v / Re + w**2, -w / Re + w * (u - v), -m / Re - u * v]
    )
    assert from_sympy(equations, [u, v, w, m], {Re: 10}).fingerprint == WKH.fingerprint
    assert from_sympy([-u + u**8], [u]).rhs([2.0]) == [254]
    for expression, cause in [
        (sympy.gamma(u), "gamma"),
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


def test_an_opinf_operator_may_be_sparse():
    linear = scipy.sparse.csr_array([[-1.0, 2.0], [0.0, -3.0]])
    operators = [opinf.operators.LinearOperator(linear), opinf.operators.QuadraticOperator(np.ones((2, 3)))]
    assert from_opinf(opinf.models.ContinuousModel(operators)).A.tolist() == [[-1, 2], [0, -3]]


def test_a_term_that_sampling_loses_is_not_lost_in_silence():
    def rates(x):
        return [-x[0], -x[1] + 1e-20 * x[0] * x[1]]

    with pytest.warns(roaflow.RoaflowWarning, match="component 2 of f is not the quadratic"):
        from_callable(rates, 2)
    system = from_callable(rates, 2, scale=[1e20, 1])
    assert (system.S[1, 0, 1], system.reading.notes) == (pytest.approx(5e-21, rel=1e-12, abs=0), ())
