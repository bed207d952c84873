"""Plane Couette and Poiseuille flow, against their definition and against published values."""

from math import pi

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

import roaflow
from helpers.common import invoke
from roaflow import testing
from roaflow.lmi import sign_labels
from roaflow.ode.prove.equilibria import equilibria_from, random_starts
from roaflow_flows.channel_projection import Projection

NAGATA = roaflow.load("couette", nagata=1)


@pytest.mark.parametrize(
    ("parameters", "n"),
    [
        ({}, 64),
        ({"nagata": 1}, 17),
        ({"nagata": 1, "K": 2}, 27),
        ({"J": 2, "K": 2}, 176),
        ({"J": 0, "K": 0, "L": 0}, 2),
    ],
)
def test_the_number_of_states(parameters, n):
    assert len(roaflow.lookup("model", "couette").basis(parameters).shapes) == n


@pytest.mark.parametrize(("name", "base"), [("couette", lambda y: y), ("poiseuille", lambda y: 1 - y**2)])
def test_the_right_hand_side_agrees_with_a_direct_quadrature(name, base):
    parameters = {"Re": 37, "Lx": 5.0, "Lz": 2.3, "J": 1, "K": 2, "L": 2}
    system, basis = roaflow.load(name, **parameters), roaflow.lookup("model", name).basis(parameters)
    (y, weights), angles = np.polynomial.legendre.leggauss(12), np.linspace(0, 2 * pi, 8, endpoint=False)
    steps = 1e-30j * np.diag([2 * pi / 5.0, 1, 2 * pi / 2.3])  # complex-step derivatives
    u = np.array([basis.velocity(each, angles, y, angles) for each in np.eye(system.n)])
    slopes = np.array(
        [
            [basis.velocity(each, angles + a, y + b, angles + c).imag / 1e-30 for a, b, c in steps]
            for each in np.eye(system.n)
        ]
    )
    mean = weights[:, None] / 2 / 64
    assert np.einsum("icxyz,jcxyz->ij", u * mean, u) == pytest.approx(np.eye(system.n), abs=1e-13)
    assert np.abs(np.einsum("iccxyz->ixyz", slopes)).max() < 1e-12
    assert (
        np.abs([basis.velocity(each, angles, np.array([-1.0, 1]), angles) for each in np.eye(system.n)]).max()
        < 1e-13
    )
    for x in np.random.default_rng(0).normal(size=(2, system.n)):
        total, gradient = np.tensordot(x, u, 1), np.tensordot(x, slopes, 1)
        viscous = np.einsum("idcxyz,dcxyz->i", slopes, gradient * mean) / 37
        total[0] += base(y)[:, None]
        gradient[1, 0] += base(y + 1e-30j).imag[:, None] / 1e-30
        advection = np.einsum("icxyz,cxyz->i", u, np.einsum("dxyz,dcxyz->cxyz", total, gradient) * mean)
        assert system.rhs(x) == pytest.approx(-advection - viscous, abs=1e-10)


def test_the_subspace_has_nagatas_symmetries_and_is_invariant():
    basis = roaflow.lookup("model", "couette").basis({"nagata": 1})
    x, (a, y, c) = np.random.default_rng(0).normal(size=17), np.array([[0.3], [0.6], [1.1]])
    u = basis.velocity(x, a, y, c).ravel()
    assert -basis.velocity(x, -a, -y, -c).ravel() == pytest.approx(u)
    assert basis.velocity(x, a + pi, y, pi - c).ravel() * [1, 1, -1] == pytest.approx(u)
    whole = roaflow.load("couette")
    lift = np.equal.outer(whole.states, NAGATA.states)
    assert whole.rhs(lift @ x) == pytest.approx(lift @ NAGATA.rhs(x))


@pytest.mark.parametrize(
    ("name", "parameters", "limit"),
    [
        ("couette", {"nagata": 1}, 21.680),
        ("couette", {"Lz": 2 * pi / 1.558, "J": 0, "L": 5}, 20.6625),
        ("poiseuille", {"Lz": 2 * pi / 2.044, "J": 0, "L": 10}, 49.604),
    ],
)
def test_a_flow_is_global_up_to_its_energy_limit(name, parameters, limit):
    below, above = (roaflow.load(name, Re=limit * each, **parameters) for each in (1 - 3e-5, 1 + 3e-5))
    assert [roaflow.certify(each, "energy").status for each in (below, above)] == ["global", "failed"]


def test_zeros_are_exact_so_every_sign_symmetry_is_found():
    # Half a period in x and in z, and the mirror in z. Then the half turn, or the mirror in y.
    for name in ("couette", "poiseuille"):
        system = roaflow.load(name)
        assert (system.is_lossless, max(sign_labels(system)).bit_length()) == (True, 4)


def test_the_equilibrium_of_seventeen_states_and_where_it_appears():
    (nearest, *_) = equilibria_from(NAGATA, random_starts(NAGATA, 600))
    leading = max(np.linalg.eigvals(NAGATA.jacobian(nearest)), key=lambda each: (each.real, each.imag))
    assert (NAGATA.norm(nearest), leading) == pytest.approx((0.326656, 0.093958 + 0.163803j), abs=2e-6)
    for Re in (190, 180, 175, 173.5, 173.26, 173.243):
        (nearest,) = equilibria_from(roaflow.load("couette", nagata=1, Re=Re), nearest[None])
    assert not equilibria_from(roaflow.load("couette", nagata=1, Re=173.241), nearest[None])


@pytest.mark.parametrize(
    ("name", "parameters", "method", "radius"),
    [
        ("couette", {"nagata": 1}, "auto", 0.01218),
        ("couette", {"nagata": 1, "K": 2}, "tensor", 0.007776),
        ("couette", {}, "tensor", 0.004391),
        ("poiseuille", {}, "tensor", 0.0004615),
    ],
)
def test_the_proved_radii(name, parameters, method, radius):
    assert 0.99 * radius < roaflow.certify(roaflow.load(name, **parameters), method).radius < 1.05 * radius


def test_the_optimal_growth_of_couette_flow():
    A = roaflow.load("couette", Re=1000, Lx=2 * pi / 0.035, Lz=2 * pi / 1.6, L=10).A
    assert np.linalg.norm(expm(117 * A), 2) ** 2 == pytest.approx(1184.56, rel=1e-5)


def test_poiseuille_flow_loses_its_linear_stability_at_the_known_Re():
    model = roaflow.lookup("model", "poiseuille")
    projection = Projection(model.basis({"Lx": 2 * pi / 1.02056, "K": 0, "L": 36}), 1.02056, 2.0)
    inviscid, viscous = projection.inviscid(np.polynomial.Legendre(model.base)), projection.viscous()
    critical = brentq(lambda Re: np.linalg.eigvals(inviscid + viscous / Re).real.max(), 5760, 5785)
    assert (len(viscous), critical) == (220, pytest.approx(5772.2, abs=0.5))


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"L": 15}, "J=1, K=1, L=15 gives more than the limit of 256 states; J=1, K=1, L=13 would fit"),
        ({"J": 1e18, "K": 1e18}, "would fit"),
        ({"J": 1.5}, "J must be a whole number"),
        ({"L": -1}, "L must be a whole number"),
        ({"nagata": 2}, "nagata must be 0 or 1"),
        ({"nagata": 1, "J": 0, "K": 0, "L": 0}, "no mode"),
        ({"Lz": 0}, "Lz must be positive"),
    ],
)
def test_bad_parameters_are_refused(parameters, cause):
    with pytest.raises(roaflow.InputError, match=cause):
        roaflow.load("couette", **parameters)


def test_every_output_says_what_the_theorem_is_about(tmp_path):
    arguments = ["couette", "-p", "nagata=1", "-p", "Re=..100"]
    texts = [
        invoke("certify", *arguments, "--method", "tensor", "--out", tmp_path / "proof.json").stdout,
        invoke("verify", tmp_path / "proof.json").stdout,
        invoke("show", *arguments).stdout,
        invoke("threshold", *arguments[:3], "Re", "--method", "energy").stdout,
    ]
    study = roaflow.compare("couette", "tensor", nagata=1, upper=False)
    for text in [*texts, repr(study), study.to_csv(), study.to_latex()]:
        assert "a truncation to 17 modes, and not the Navier-Stokes equations" in text
        assert "only for perturbations that have Nagata" in text


@pytest.mark.parametrize("name", ["couette", "poiseuille", "waleffe"])
def test_the_velocity_field_has_the_norm_of_its_state(name):
    model, system = roaflow.lookup("model", name), roaflow.load(name)
    state = np.random.default_rng(0).normal(size=system.n)
    _, y, _, velocity = model.velocity_field(system.parameters, state)
    squares = np.sum(velocity[:, :-1, :, :-1] ** 2, axis=0).mean(axis=(0, 2))
    assert np.trapezoid(squares, y) / 2 == pytest.approx(state @ state, rel=0.01)


class Rolls(roaflow.Model):
    def __init__(self, components=3):
        self.components = components

    def build(self, parameters):
        return roaflow.QuadraticSystem([[-1]], [[[2]]])

    def velocity_field(self, parameters, state):
        x, y, z = np.arange(3.0), np.linspace(-1, 1, 5), np.arange(4.0)
        return x, y, z, state * np.einsum("c,x,y,z->cxyz", np.ones(self.components), [1, 3, 2], y, z)


def test_the_report_draws_the_critical_flow_where_it_is_strongest(tmp_path):
    roaflow.compare(Rolls(), "tensor", out=tmp_path)
    sheet = roaflow.Study.open(tmp_path).plot("flow")
    assert ("at x = 1," in sheet.caption, (tmp_path / "flow.png").exists()) == (True, True)
    assert sheet.axes[0].collections[-1].V.max() == pytest.approx(0.5 * 3 * 3)
    with pytest.warns(roaflow.RoaflowWarning, match="gave no velocity field.*shape"):
        assert roaflow.compare(Rolls(2), "tensor").points[0].section is None


def test_the_declared_range_of_Re_passes_its_check():
    testing.check_model("couette", lossless=True, examples=3)
