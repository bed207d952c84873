"""V and `contains`, for a velocity field."""

import functools

import numpy as np
import pytest

import roaflow
from channel_audit import Expansion, times
from helpers.common import FIXTURES
from roaflow import InputError, VelocityField

PROOFS = ["8/exchange", "8/rotating", "10/chain", "10/planar-flux", "10/planar-radius"]


@functools.cache
def stored(name):
    return roaflow.Certificate.load(FIXTURES / f"certificates-{name}.json")


def random_field(proof):
    """Return a field with long tails, and its V as the audit reads it from the manual."""
    flow, of = proof.system, Expansion(proof.system, proof.V, 1, 4)
    a = np.random.default_rng(0).normal(size=(len(of.waves), of.u.shape[-1], 2)) @ [1, 1j]
    a /= np.einsum("wii->wi", of.dot(of.u[1], of.u[1])).real * (1 + of.kx**2 + of.kz**2)[:, None]
    a[0] = a[0].real
    V = np.vdot(a, times(of.shares * of.dot(of.with_Q(proof.V.Q)[0], of.u[0]), a)).real / proof.V.rho**2
    (J, K), y = np.max(of.waves, axis=0), VelocityField.heights(len(of.y))
    to_heights = np.polynomial.legendre.legvander(y, len(y) - 1) @ np.linalg.inv(
        np.polynomial.legendre.legvander(of.y, len(y) - 1)
    )
    x, z = (np.linspace(0, L, 2 * n + 2, endpoint=False) for L, n in ((flow.Lx, J), (flow.Lz, K)))
    waves = np.exp(1j * (np.multiply.outer(of.kx, x)[..., None] + np.multiply.outer(of.kz, z)[:, None]))
    profiles = (of.u[0] @ a[:, None, :, None])[..., 0] @ to_heights.T
    return VelocityField(np.einsum("wcy,wxz->cxyz", profiles, waves).real, flow.Lx, flow.Lz), V


@pytest.mark.parametrize("name", PROOFS)
def test_V_of_a_field_is_that_of_the_manual(name):
    field, V = random_field(stored(name))
    assert stored(name).V(field) == pytest.approx(V, rel=1e-9)
    assert abs(V * stored(name).V.rho ** 2 / field.norm**2 - 1) > 1e-3  # so Q has a part in it


@pytest.mark.parametrize("name", ["8/exchange", "10/planar-radius"])
def test_the_set_holds_a_field_up_to_the_size_at_which_V_is_one(name):
    proof, (field, V) = stored(name), random_field(stored(name))
    result = roaflow.Result("flow", {}, "channel", "verified", certificate=proof)
    inside, outside = (field.scaled(each / V**0.5) for each in (0.999, 1.001))
    assert result.contains(inside)
    assert not result.contains(outside)
    assert proof.radius < outside.norm < proof.peak


def test_a_grid_that_ends_within_the_disc_never_makes_V_too_small():
    proof, y = stored("8/exchange"), VelocityField.heights(9)

    def streaks(points):
        z = np.linspace(0, 2 * np.pi, points, endpoint=False)
        velocity = np.zeros((3, 1, len(y), points))
        velocity[0] = np.outer(1 - y**2, np.cos(z))
        return VelocityField(velocity, proof.system.Lx, proof.system.Lz)

    coarse, fine = streaks(2), streaks(8)
    excess = (coarse.norm**2 - fine.norm**2) / proof.V.rho**2
    assert proof.V(coarse) - proof.V(fine) == pytest.approx(excess) != pytest.approx(0)
    assert excess > 0


def test_a_global_proof_holds_every_field_of_its_own_flow_and_refuses_any_other():
    proof, (field, _) = stored("10/planar-flux"), random_field(stored("10/planar-flux"))
    result = roaflow.Result("flow", {}, "channel", "global", certificate=proof)
    assert result.contains(field.scaled(1e6))
    assert result.contains(VelocityField(field.velocity, field.Lx, 7.0))
    spanwise, pushed = field.velocity.copy(), field.velocity.copy()
    spanwise[2] += 1e-9 * (1 - field.y[:, None] ** 2)
    pushed[0] += field.norm * (1 - field.y[:, None] ** 2)
    for velocity, Lx, cause in [
        (spanwise, field.Lx, "neither vary in z nor have a component along it"),
        (field.velocity * [1, 1.1], field.Lx, "neither vary in z"),
        (pushed, field.Lx, "changes the flux"),
        (field.velocity, 9, "the field is for the box 9, and the flow has"),
    ]:
        with pytest.raises(InputError, match=cause):
            result.contains(VelocityField(velocity, Lx, field.Lz))
    with pytest.raises(InputError, match="cannot be absolute"):
        result.contains(field, absolute=True)
    with pytest.raises(InputError, match="a function of a velocity field"):
        result.contains([0.1, 0.2])
