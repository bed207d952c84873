"""The search for a channel flow: its gradient, its radii, and stopping and going on."""

from dataclasses import replace

import numpy as np
import pytest

import roaflow
from channel_audit import Audit
from roaflow import ChannelFlow
from roaflow.channel.simulate.stability import require_no_growing_wave
from roaflow_channel.proof.beginnings import plain_guess
from roaflow_channel.proof.objective import Objective
from roaflow_channel.proof.resolution import resolution_for
from roaflow_channel.proof.settings import SETTINGS

# Odd, even and neither, each of which takes its own short cuts. Rotation and a fixed flux change those.
FLOWS = [
    ChannelFlow((0.5, 1), 45, 2),
    ChannelFlow((1, 0, -1), 100, 1.5, 2),
    ChannelFlow((0, 1, 0.3, -0.2), 50, 2),
    ChannelFlow((1, 0, -1), 100, 1.5, 2, flux=1),
    ChannelFlow((1, 0, -1), 100, 1.5, 2, Ro=-2.5),
    ChannelFlow((0, 1), 50, 2, Ro=4 / 3, flux=1),
]
QUICK = "channel:steps=20:tau=0.5"


@pytest.fixture(scope="module")
def first():
    return roaflow.certify(FLOWS[0], "channel:steps=40:tau=0.5")


@pytest.mark.parametrize("flow", [*FLOWS[:3], FLOWS[-1]], ids=repr)
@pytest.mark.parametrize("bound", ["plain", "exchange"])
def test_the_gradient_is_that_of_the_objective(flow, bound, monkeypatch):
    monkeypatch.setattr("roaflow_channel.proof.objective.SETTINGS", replace(SETTINGS, thread_size=1))
    objective = Objective(flow, resolution_for(flow, 1.0, 2), map, 2, float, bound != "plain")
    x = plain_guess(objective)
    x -= 0.1 * (slope := objective(x, 4)[1]) / np.linalg.norm(slope)
    random = np.random.default_rng(0)
    blocks = [
        [
            group.basis.symmetric(random.normal(size=each.shape) + 1j * random.normal(size=each.shape))
            * (getattr(own, "mask", 1) if place > 1 else 1)
            for place, each in enumerate(unknowns)
        ]
        for group, own, unknowns in zip(
            objective.groups, objective.bounds, objective.unknowns(x), strict=True
        )
    ]
    for way in (objective.vector([0], blocks), *np.eye(1, len(x))):
        difference = (objective(x + 1e-7 * way, 16)[0] - objective(x - 1e-7 * way, 16)[0]) / 2e-7
        assert objective(x, 16)[1] @ way == pytest.approx(difference, rel=1e-5)


@pytest.mark.parametrize("flow", FLOWS, ids=repr)
@pytest.mark.parametrize(("exchange", "kind"), [(0, "channel"), (1, "channel-exchange")])
def test_the_check_bears_the_search_out_and_an_audit_finds_no_rise(flow, exchange, kind):
    result = roaflow.certify(flow, f"{QUICK}:exchange={exchange}")
    assert (result.status, result.message, result.certificate.witness.kind) == ("verified", "", kind)
    assert 0.999 * result.claimed_radius < result.radius < result.peak
    # Far enough out V does rise, and the audit must find that. In so small a box the bound is loose.
    assert (
        1
        < Audit(result.certificate, 1, 3).first_failure(starts=1, steps=40)
        < (12 if flow is FLOWS[0] else 50)
    )


def test_couette_flow_at_25_reaches_its_reference_radius_with_no_exchange():
    assert (
        0.98 * 0.2372
        < roaflow.certify(roaflow.load("couette-pde", Re=25), "channel:exchange=0").radius
        < 0.26
    )


def test_the_exchange_goes_on_from_a_proof_with_none_and_back(first):
    plain = roaflow.certify(FLOWS[0].replace(Re=46), f"{QUICK}:exchange=0", start=first)
    again = roaflow.certify(FLOWS[0], QUICK, start=plain)
    assert (plain.message, again.message) == ("", "")
    assert min(first.radius, again.radius) > 1.5 * plain.radius


def test_the_energy_is_tried_first():
    below, above = (
        roaflow.certify(roaflow.load("couette-pde", Re=Re), f"{QUICK}:exchange=0") for Re in (21.5, 22)
    )
    assert (below.status, below.V.summary, above.status) == ("global", "the energy", "verified")


@pytest.mark.parametrize("low", ["", "30"])
def test_one_certificate_covers_a_range_at_next_to_no_cost(low, first):
    whole = roaflow.load("couette-pde", Re=f"{low}..45", Lx=2)
    result = roaflow.certify(whole, "channel:steps=40:tau=0.5")
    assert result.radius == pytest.approx(first.radius, rel=0.01)
    assert roaflow.verify(result.certificate, whole).status == "verified"
    # A better proof for the high end alone must not stand in for the range.
    from_the_top = roaflow.certify(whole, "channel:steps=1:tau=0.1", start=first)
    assert from_the_top.certificate.system.ranges == whole.ranges
    calm = whole.replace(Re=float(low or 1), lowest_Re=None)
    assert Audit(replace(result.certificate, system=calm), 1, 3).first_failure(starts=1, steps=20) > 1


def test_the_radius_follows_a_change_of_units_and_of_frame():
    slow, fast = ChannelFlow((0, 1), 45, 1.5, 2.5), ChannelFlow((7, -1000), 0.045, 1.5, 2.5)
    radii = [roaflow.certify(each, "channel:steps=10").radius for each in (slow, fast)]
    assert radii[1] == pytest.approx(1000 * radii[0], rel=0.01)


def test_a_start_at_a_nearby_Re_saves_most_of_the_steps(first):
    nearby = FLOWS[0].replace(Re=54)
    warm, cold = (roaflow.certify(nearby, "channel:steps=12:tau=0.5", start=each) for each in (first, None))
    assert warm.V.head != first.V.head
    assert warm.message == ""
    assert first.radius > warm.radius > 1.1 * cold.radius
    assert roaflow.certify(FLOWS[0], "channel:steps=2:tau=0.5", start=first).radius >= first.radius


def test_a_start_of_no_use_is_reported_or_refused(first, tensor_result):
    energy = roaflow.certify(FLOWS[0].replace(Re=10))
    assert (
        "did not go on from the start"
        in roaflow.certify(FLOWS[0], "channel:steps=2:tau=0.5", start=energy).message
    )
    assert roaflow.certify(FLOWS[2], "channel:steps=2:tau=0.5", start=first).status == "verified"
    for subject, start in ((FLOWS[0], tensor_result), ("wkh", first)):
        with pytest.raises(roaflow.InputError, match=r"the start is for .* is not one"):
            roaflow.certify(subject, start=start)


def test_each_better_proof_is_handed_out_and_ctrl_c_keeps_the_best(monkeypatch):
    monkeypatch.setattr("roaflow.api.continuing._FIRST_PAUSE", 0)
    monkeypatch.setattr("roaflow.support.pacing._PAUSE_PER_CHECK", 0)
    proofs = []

    def progress(text, fraction):
        if text.startswith("step 26 of"):
            raise KeyboardInterrupt

    result = roaflow.certify(FLOWS[0], "channel:tau=0.5", progress=progress, on_proof=proofs.append)
    radii = [each.radius for each in proofs]
    assert (result.status, result.interrupted) == ("verified", True)
    assert len(radii) > 1
    assert radii == sorted(set(radii))
    assert result.radius == radii[-1]


def test_a_budget_of_seconds_keeps_the_best_so_far(monkeypatch):
    monkeypatch.setattr(roaflow.Run, "seconds", property(lambda run: float(len(run.history))))
    result = roaflow.certify(FLOWS[0], "channel:tau=0.5", max_seconds=2)
    assert (result.status, result.message) == ("verified", "stopped at the budget of 2 seconds")


def test_an_unstable_flow_is_refused_with_its_wavenumber():
    with pytest.raises(roaflow.UnstableSystemError, match=r"k_x = 1 and k_z = 0 grows at the rate 0\.00374"):
        roaflow.certify(roaflow.load("poiseuille-pde", Re=10000))  # Orszag's value
    require_no_growing_wave(roaflow.load("poiseuille-pde", Re=5700))


@pytest.mark.parametrize(
    "flow", [ChannelFlow((0, 1), 1e5), ChannelFlow((0, 1), 1e12), ChannelFlow((0, 1), 30, 1e9)], ids=repr
)
def test_a_case_too_large_is_refused_with_an_estimate(flow):
    with pytest.raises(roaflow.TooLargeError, match=r"needs about [\d,.]+ GiB of memory"):
        roaflow.certify(flow)
