"""Rotation and a fixed flux in the checker, against the equations themselves."""

import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import roaflow
from channel_audit import Shapes
from helpers.channels import COUETTE, CURVED, LONG, WEIGHTS, Y, dot, legendre_at_nodes
from helpers.common import FIXTURES
from roaflow.arithmetic.balls import Balls
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.channel.check.absorbing import AbsorbingBall
from roaflow.channel.check.linear import Profiles, Wave
from roaflow.channel.check.setting import Setting
from roaflow.channel.model.function import Head

STORED = FIXTURES / "certificates-8"


@pytest.mark.parametrize("U", [COUETTE, CURVED])
@pytest.mark.parametrize("wave", [(0, 0), (0, 1), (2, 0), (1, 1)])
@pytest.mark.parametrize(("Ro", "flux"), [(0.7, 0), (0, 1), (-2, 1)])
def test_the_finite_form_is_just_below_that_of_the_equations(U, wave, Ro, flux):
    flow, head = roaflow.ChannelFlow(U, 15, 5, 3, Ro=Ro, flux=flux), Head((3, 2), len(U) + 4)
    with ball_arithmetic(128):
        ours = Wave(Profiles(Setting(flow, head, 4.0, 1.5)), *wave)
    (kx, kz), count = 2 * np.pi * np.array(wave) / [5, 3], ours.F.mid.shape[-1] // 2
    u, curve = (Shapes.of_certificates(LONG, LONG, Y, flux).fields(kx, kz, each) for each in (0, 2))
    assert (np.abs(WEIGHTS @ u[0]).max() < 1e-14) == bool(flux) or any(wave)

    rate = (curve - (kx**2 + kz**2) * u) / 15 - 1j * kx * Polynomial([0, *U[1:]])(Y)[:, None] * u
    rate[0] -= Polynomial(U).deriv()(Y)[:, None] * u[1]
    rate -= Ro * np.cross([0, 0, 1], u, axisb=0, axisc=0)
    E, Q = u[..., np.r_[:4, LONG : LONG + 2]], np.random.default_rng(0).normal(size=(6, 6))
    values, Q = legendre_at_nodes(head.degree + 1), Q + Q.T
    half, tail = dot(u, rate) + dot(u, E) @ Q @ dot(E, rate), u - values @ (values.T * WEIGHTS) @ u
    gap, leading = -half - half.conj().T - 1.5 * dot(tail, tail), np.r_[:count, LONG : LONG + count]
    gap[np.ix_(leading, leading)] -= ours.linear_form(Balls.of(Q)).mid
    in_head = np.r_[: head.degree - 2, LONG : LONG + head.degree - 3]
    assert np.abs(gap[np.ix_(in_head, in_head)]).max() < 1e-10
    assert np.linalg.eigvalsh(gap).min() > -1e-10


def test_at_a_fixed_flux_the_centre_of_the_ball_has_no_mean():
    flow, ball = roaflow.ChannelFlow(COUETTE, 5), AbsorbingBall((0.0, 0.3), 1.0, 0.2, Head((2, 2), 10), 1.4)
    with ball_arithmetic(256):
        for each in (flow, flow.replace(flux=1)):
            ball.check(each)
            with pytest.raises(roaflow.ProofError, match="not shown to enter"):
                replace(ball, radius=0.05).check(each)
        replace(ball, centre=(1e-9, 0.3)).check(flow)
        with pytest.raises(roaflow.ProofError, match="must have no mean"):
            replace(ball, centre=(1e-9, 0.3)).check(flow.replace(flux=1))


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("rotating", {"Ro": 0}),
        ("rotating", {"Ro": -4 / 3}),
        ("rotating", {"flux": 0}),
        ("exchange", {"Ro": 0.05}),
        ("exchange", {"flux": 1}),
        ("global", {"Ro": 0.5}),
    ],
)
def test_a_proof_is_for_its_own_physics_alone(name, changes):
    proof = roaflow.Certificate.load(STORED / f"{name}.json")
    other = proof.system.replace(**changes)
    assert other.fingerprint != proof.system.fingerprint
    with pytest.raises(roaflow.ProofError, match=f"the certificate has {next(iter(changes))} ="):
        roaflow.verify(proof, other)
    with pytest.raises(roaflow.ProofError, match=r"not shown|not above|not inside"):
        roaflow.verify(replace(proof, system=other))


def test_an_earlier_format_cannot_hold_the_new_physics():
    document = json.loads((FIXTURES / "certificates-4" / "channel-energy.json").read_text())
    document["system"]["Ro"] = 0.5
    with pytest.raises(roaflow.CertificateError, match="have the format 8"):
        roaflow.verify(document)
    assert "Ro = 0.5" in repr(roaflow.verify(document | {"version": 8}))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"flux": 2}, "flux must be 1"),
        ({"flux": "1"}, "flux must be a number"),
        ({"Ro": -2e12}, "Ro must lie"),
    ],
)
def test_a_value_that_means_nothing_is_refused(changes, cause):
    with pytest.raises(roaflow.InputError, match=cause):
        roaflow.ChannelFlow(COUETTE, 10, **changes)


def test_no_rotation_and_a_free_flux_are_the_flow_of_earlier_releases():
    plain, spelled = roaflow.ChannelFlow(COUETTE, 10), roaflow.ChannelFlow(COUETTE, 10, Ro=-0.0, flux=False)
    assert (spelled.fingerprint, spelled.label) == (plain.fingerprint, plain.label)
    assert plain.replace(Ro=1).fingerprint != plain.replace(flux=True).fingerprint
    assert plain.replace(Ro=2, flux=True).parameters == plain.parameters | {"Ro": 2, "flux": 1}
