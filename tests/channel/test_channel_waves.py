"""The linear equations of a channel flow, against published values."""

import math

import numpy as np
import pytest

import roaflow
from roaflow.channel.simulate.stability import linear_limit, require_no_growing_wave
from roaflow.channel.simulate.waves import WaveEquations


def test_the_least_stable_wave_of_poiseuille_flow_has_orszags_speed():
    equations = WaveEquations(flow := roaflow.load("poiseuille-pde", Re=10000), 70)
    rate = max(np.linalg.eigvals(equations.rates(1, 0, flow.Re)), key=np.real)
    assert 1j * rate + equations.speed == pytest.approx(0.23752649 + 0.00373967j, abs=1e-7)


def test_the_linear_limit_of_poiseuille_flow_is_orszags():
    found = roaflow.threshold("poiseuille-pde", "Re", "energy", Lx=2 * math.pi / 1.02056)
    assert (found.linear_limit, found.energy_limit) == (5772, 49.62)


@pytest.mark.parametrize(("Ro", "Lz"), [(0.5, 4.033), (0.1, 4.033), (0.1, 400)])
def test_rolls_grow_in_rotating_couette_flow_as_they_do_in_convection(Ro, Lz):
    limit = linear_limit(roaflow.load("couette-pde", Ro=Ro, Lz=Lz))[0]
    assert limit**2 * Ro * (1 - Ro) == pytest.approx(1707.76 / 16, rel=1e-4 if Lz < 5 else 3e-3)


def test_at_half_rotation_a_flow_is_global_up_to_its_linear_limit():
    below, above = (roaflow.load("couette-pde", Re=Re, Ro=0.5, Lz=4.03) for Re in (20.6, 20.7))
    assert roaflow.certify(below).status == "global"
    with pytest.raises(roaflow.UnstableSystemError, match=r"k_x = 0 and k_z = 1\.5591 grows"):
        roaflow.certify(above)
    require_no_growing_wave(above.replace(Ro=-0.5))


@pytest.mark.parametrize(
    ("U", "k", "limit", "growth"),
    [
        ((5, 1), (0.035, 1.6), 20.67, (1185, 117, 0.035, 1.6)),
        ((1, 0, -1), (1, 2.04), 49.60, (196, 76, 0, 2.04)),
    ],
)
def test_show_gives_the_energy_limit_and_the_growth_of_butler_and_farrell(U, k, limit, growth):
    overview = roaflow.show(roaflow.ChannelFlow(U, 1000, *(2 * math.pi / np.array(k))))
    facts = overview.to_dict()
    assert list(facts["energy_limit"].values()) == pytest.approx([limit, 0, k[1]], rel=2e-4)
    assert list(facts["transient_growth"].values()) == pytest.approx(growth, rel=5e-3)
    assert f"first at k_x = 0 and k_z = {k[1]}" in repr(overview)
    assert f"can grow {growth[0]}" in repr(overview)


@pytest.mark.parametrize(
    ("model", "Re", "words"),
    [
        ("couette-pde", 10, "none"),
        ("couette-pde", 1e9, "it was not sought"),
        ("poiseuille-pde", 1e4, "it has no bound"),
    ],
)
def test_show_says_why_it_gives_no_transient_growth(model, Re, words):
    assert f"transient growth  {words}" in repr(roaflow.show(roaflow.load(model, Re=Re)))
