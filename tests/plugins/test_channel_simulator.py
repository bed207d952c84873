"""The simulator of a channel flow, against the equations, and against the proofs."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial, legendre

import roaflow
from channel_audit import Shapes, block_at
from helpers.common import FIXTURES
from roaflow import ChannelFlow, VelocityField
from roaflow_channel.seed.descent import LateWaves
from roaflow_channel.seed.modes import Modes, Truncation
from roaflow_channel.seed.simulation import Simulation

FLOWS = [
    ChannelFlow((0, 1), 150, 5, 3),
    ChannelFlow((1, 0, -1), 300, 4, 2, flux=1),
    ChannelFlow((7, 1, 0.3, -0.2), 90, 3, 4, Ro=-0.7),
]
SMALL = Truncation(2, 2, 8)


def random_state(simulation, size, seed=0):
    modes = simulation.modes
    state = modes.state_of(
        modes.field_of(simulation.smoothed(np.random.default_rng(seed).normal(size=modes.shape)))
    )
    return size * state / modes.norm(state)


def gradient_of(field, y):
    """The axes are (direction, component, x, y, z)."""
    spectrum = np.fft.fft2(field.at_heights(y), axes=(1, 3))
    kx, kz = (2 * np.pi * np.fft.fftfreq(len(each), each[1]) for each in (field.x, field.z))
    along_x, along_z = (np.fft.ifft2(1j * k * spectrum, axes=(1, 3)).real for k in (kx[:, None, None], kz))
    return np.array([along_x, field.at_heights(y, 1), along_z])


def mean_velocity(field):
    y, weights = legendre.leggauss(len(field.y))
    return field.at_heights(y).mean(axis=(1, 3)) @ weights / 2


@pytest.mark.parametrize("flow", FLOWS, ids=repr)
def test_a_short_step_follows_the_weak_form_of_the_equations(flow):
    simulation = Simulation(flow, SMALL, 1e-8, float)
    state, modes = random_state(simulation, 0.3), simulation.modes
    before, after = modes.field_of(state), modes.field_of(simulation.advance(state, 1), simulation.dt)
    test, (y, weights) = modes.field_of(random_state(simulation, 1, seed=1)), legendre.leggauss(30)
    u, w, du, dw = before.at_heights(y), test.at_heights(y), gradient_of(before, y), gradient_of(test, y)
    U, shear = (Polynomial(flow.U).deriv(each)(y)[:, None] for each in (0, 1))
    force = -np.einsum("jxyz,jixyz->ixyz", u, du) - U * du[0]
    force[:2] += [(flow.Ro - shear) * u[1], -flow.Ro * u[0]]
    change = (after.at_heights(y) - u) / simulation.dt
    of_step = np.sum(w * change, axis=0)
    of_equations = np.sum(w * force, axis=0) - np.sum(du * dw, axis=(0, 1)) / flow.Re
    assert of_step.mean(axis=(0, 2)) @ weights == pytest.approx(
        of_equations.mean(axis=(0, 2)) @ weights, 1e-4
    )


@pytest.mark.parametrize("flow", FLOWS, ids=repr)
def test_the_adjoint_gives_the_slope_of_differences(flow):
    simulation = Simulation(flow, SMALL, 0.2, float)
    waves, state, way = (
        LateWaves(simulation, 8),
        random_state(simulation, 0.2),
        random_state(simulation, 1, 1),
    )
    difference = (waves.level(state + 1e-6 * way) - waves.level(state - 1e-6 * way)) / 2e-6
    assert simulation.modes.dot(waves.level_and_slope(state)[1](), way) == pytest.approx(difference, rel=1e-6)


@pytest.mark.parametrize("physics", [{}, {"flux": 1}, {"Ro": 0.8}], ids=str)
def test_energy_is_conserved_without_viscosity_and_shear(physics):
    simulation = Simulation(ChannelFlow((0, 1e-12), 1e12, 5, 3, **physics), SMALL, 0.002, float)
    state, norm = random_state(simulation, 0.5), simulation.modes.norm
    later = simulation.advance(state, 500)
    assert norm(later) == pytest.approx(0.5, rel=1e-6)
    assert norm(later - state) > 0.1


def test_a_small_wave_grows_at_orszags_rate_and_moves_at_his_speed():
    flow, modes = (flow := ChannelFlow((1, 0, -1), 10_000)), Modes(flow, Truncation(1, 0, 56))
    rates, shapes = np.linalg.eig(modes.equations.rates(1, 0, flow.Re))
    state, wave = np.zeros(modes.shape), 1e-9 * shapes[:, rates.real.argmax()]
    state[2] = wave.real, wave.imag
    times, fields = roaflow.simulate(flow, modes.field_of(state, grid=(4, 60, 1)), 10)
    first, last = (np.fft.fft(each.velocity[1, :, 30, 0])[1] for each in (fields[0], fields[-1]))
    assert 1j * np.log(last / first) / times[-1] == pytest.approx(0.23752649 + 0.00373967j, abs=1e-7)


@pytest.mark.parametrize("flux", [0, 1])
def test_the_flux_stays_fixed_only_if_it_is_asked_to(flux):
    flow = FLOWS[1].replace(flux=flux)
    simulation = Simulation(FLOWS[1], SMALL, 0.1)
    _, fields = roaflow.simulate(flow, simulation.modes.field_of(random_state(simulation, 0.1)), 10)
    change = max(abs(mean_velocity(each)[0]) for each in fields)
    assert change < 1e-14 if flux else change > 1e-4


@pytest.mark.parametrize("flow", FLOWS, ids=repr)
def test_the_dissipation_is_that_of_the_whole_flow(flow):
    simulation, (y, weights) = Simulation(flow, SMALL, 0.1, float), legendre.leggauss(20)
    state, shear = random_state(simulation, 0.3), Polynomial(flow.U).deriv()(y)
    gradient = gradient_of(simulation.modes.field_of(state), y)
    gradient[1, 0] += shear[:, None]
    whole = np.sum(gradient**2, axis=(0, 1)).mean(axis=(0, 2)) @ weights
    assert simulation.dissipation(state) == pytest.approx(whole / (shear**2 @ weights))


def test_a_simulation_stops_when_asked_and_says_what_its_grid_cannot_hold():
    simulation = Simulation(FLOWS[0], SMALL, 0.1)
    field = simulation.modes.field_of(random_state(simulation, 0.01))
    times, fields = roaflow.simulate(FLOWS[0], field, 200, stop=lambda each: each.norm < 0.005)
    assert (len(times), fields[-1].norm < 0.005 <= fields[-2].norm) == (len(fields), True)
    rough = field.velocity.copy()
    rough[0] += 0.01 * (1 - field.y[:, None] ** 2) * (-1) ** np.arange(len(field.z))
    with pytest.warns(roaflow.RoaflowWarning, match="too fine for its grid"):
        roaflow.simulate(FLOWS[0], VelocityField(rough, 5, 3), 0.1)
    with pytest.raises(roaflow.InputError, match="one value of each"):
        roaflow.simulate(FLOWS[0].replace(lowest_Re=0), field, 1)


def V_of(certificate, count):
    """V by the manual's formula, for fields with so many heights."""
    flow, V, (y, weights) = certificate.system, certificate.V, legendre.leggauss(count + 12)
    if V.Q is None:
        return lambda field: field.norm**2
    first = V.Q.shape[-1] // 2 + 1
    shapes, units = (
        Shapes.of_certificates(first, first - 2, y, flow.flux),
        2 * np.pi / np.array([flow.Lx, flow.Lz]),
    )
    disc = {(a * j, b * k) for j, k in V.head.waves for a in (1, -1) for b in (1, -1)}
    tests = {wave: shapes.fields(*units * wave).conj() * weights[:, None] / 2 for wave in disc}

    def value(field):
        spectrum = np.fft.fft2(field.at_heights(y), axes=(1, 3), norm="forward")
        held = [(j, k) for j, k in disc if 2 * abs(j) < len(field.x) and 2 * abs(k) < len(field.z)]
        moments = {(j, k): np.tensordot(spectrum[:, j, :, k], tests[j, k], 2) for j, k in held}
        forms = (
            np.vdot(c, block_at(V.Q, V.head.waves, *wave, first) @ c).real for wave, c in moments.items()
        )
        return field.norm**2 + sum(forms)

    return value


@pytest.mark.parametrize(
    ("name", "Re"),
    [
        ("4/channel", 24),
        ("8/exchange", 45),
        ("8/range", 45),
        ("8/range", 35),
        ("8/rotating", 45),
        ("8/global", 27),
    ],
)
def test_V_falls_and_the_peak_holds_along_orbits_from_the_edge_of_the_proved_set(name, Re):
    proof = roaflow.Certificate.load(FIXTURES / f"certificates-{name}.json")
    flow, ball = proof.system.replace(Re=Re, lowest_Re=None), getattr(proof.witness, "ball", None)
    simulation = Simulation(flow, Truncation(2, 3, 12), 0.1)
    modes, V, gains = simulation.modes, V_of(proof, 17), []
    rates = modes.equations.rates(0, 2 * np.pi / flow.Lz, Re)
    rolls, most_growth = np.zeros(modes.shape), np.linalg.eigh(rates + rates.conj().T)[1][:, -1]
    rolls[7] = most_growth.real, most_growth.imag
    for state in (random_state(simulation, 1), rolls + random_state(simulation, 0.05)):
        field = modes.field_of(state, grid=(6, 17, 8))
        if ball:
            velocity = field.scaled(ball.radius / field.norm).velocity.copy()
            velocity[0] += legendre.Legendre([0, *ball.centre]).integ(lbnd=-1)(field.y)[:, None]
            field = VelocityField(velocity, flow.Lx, flow.Lz)
        else:
            field = field.scaled(proof.V.rho / V(field) ** 0.5)
            assert field.norm >= proof.radius
        orbit = roaflow.simulate(flow, field, 10)[1][::4]
        assert np.diff([V(each) for each in orbit]).max() < 0
        assert max(each.norm for each in orbit) <= (proof.peak or np.inf)
        gains.append(orbit[1].norm / field.norm)
    assert ball or max(gains) > 1  # so the energy alone would not have done
