"""The search for a chain: its gradient, the threshold, and what `certify` makes of it."""

from dataclasses import replace

import numpy as np
import pytest

import roaflow
from channel_audit import ChainAudit
from helpers.common import FIXTURES
from roaflow import ChannelFlow
from roaflow.channel.model.function import ChannelFunction
from roaflow.channel.simulate.thresholds import Reach
from roaflow.proof import Global
from roaflow_channel import ChannelMethod
from roaflow_channel.chain.chains import chain_of, plain_chain, with_another_link, witness_of
from roaflow_channel.chain.forms import FixedForms
from roaflow_channel.chain.link import Unknowns
from roaflow_channel.chain.objective import ChainObjective
from roaflow_channel.chain.settings import SETTINGS
from roaflow_channel.proof.resolution import resolution_for

FLOWS = [
    ChannelFlow((0, 1), 12, 3.3, dimensions=2),
    ChannelFlow((0, 0, -0.5), 12, 3.3, dimensions=2, flux=1),
    ChannelFlow((0, 0.5, -0.25), 12, 1.5, 2, Ro=0.3),
]
PLANAR = {"dimensions": 2, "Lx": 2}  # its energy limit is 55.468
QUICK = "channel:steps=24:tau=2.5"
STORED = FIXTURES / "certificates-10" / "planar.json"  # for Re = 100


@pytest.fixture(autouse=True)
def _soon_content(monkeypatch):
    quick = replace(SETTINGS, least_gain=(0.25, 0.25), last_powers=(400,))
    monkeypatch.setattr("roaflow_channel.chain.search.SETTINGS", quick)
    monkeypatch.setattr("roaflow.channel.simulate.thresholds.linear_limit", lambda flow: (None, 1e3))


def forms_of(flow, tau=3.5):
    return FixedForms(flow, resolution_for(flow, tau, 2, exchange=True), float)


def random_direction(objective, forms, size, random, only=None):
    """With `only`, just that one of the seven kinds of unknown moves."""
    chain = []
    for link in objective.chain(random.normal(size=size)):
        blocks = [forms.basis.symmetric(each) for each in link.blocks]
        blocks[:1] = [each + each.conj().mT for each in blocks[:1]]
        parts = [each * (only in (None, place)) for place, each in enumerate([*link[:2], *blocks])]
        chain.append(Unknowns(*parts[:2], parts[2:]))
    return objective.vector(chain)


def somewhere(flow):
    forms, random = forms_of(flow), np.random.default_rng(0)
    chain = with_another_link(forms, plain_chain(forms, 0.45))
    x = (objective := ChainObjective(forms, chain)).vector(chain)
    return forms, objective, x + 0.002 * random_direction(objective, forms, len(x), random)


@pytest.mark.parametrize("flow", FLOWS, ids=repr)
def test_the_gradient_is_that_of_the_objective(flow):
    (forms, objective, x), random = somewhere(flow), np.random.default_rng(1)
    slope = objective(x, 8)[1]
    for kind in range(7):
        way = random_direction(objective, forms, len(x), random, kind)
        difference = (objective(x + 1e-5 * way, 8)[0] - objective(x - 1e-5 * way, 8)[0]) / 2e-5
        assert slope @ way == pytest.approx(difference, rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("flow", FLOWS, ids=repr)
def test_a_witness_gives_back_the_chain_that_it_came_from(flow):
    forms, objective, x = somewhere(flow)
    needed, witness = witness_of(forms, objective.chain(x), 3.0)
    again, same = witness_of(forms, chain_of(forms, witness, 3.0), 3.0)
    assert again == pytest.approx(needed, rel=1e-7)
    assert [each.s for each in same.links] == pytest.approx([each.s for each in witness.links], rel=1e-7)


@pytest.mark.parametrize(
    "flow",
    [
        ChannelFlow((3e9, 1), 28, 2, 3),
        ChannelFlow((1, 0, -1), 53, 1.5, 2.5, flux=1),
        ChannelFlow((0, 1000, 300, -200), 0.03, 2, 3, Ro=1500, flux=1),
    ],
    ids=repr,
)
def test_a_flow_is_global_past_its_energy_limit_and_an_audit_finds_no_rise(flow):
    assert not roaflow.certify(flow, "energy").proved
    result = roaflow.certify(flow, f"channel:steps=60:tau={flow.U[1] or 2}")
    assert (result.status, result.certificate.witness.kind) == ("global", "channel-chain")
    assert "periodic in the box" in result.message
    audit = ChainAudit(replace(result.certificate, system=flow.replace(U=(0, *flow.U[1:]))), 1, 3)
    assert flow.Re < min(audit.first_failures(starts=1, steps=40)) < 2 * flow.Re


def test_a_flow_with_another_steady_state_is_not_global():
    """Nagata's state exists at Re = 170. The search would not even try, so this claims success for it."""
    flow = roaflow.load("couette-pde", Re=170)
    forms = forms_of(flow, 0.3)
    needed, witness = witness_of(forms, plain_chain(forms, 0.1), 1.0)
    assert 1 / needed < 30
    V = ChannelFunction(forms.resolution.head, witness.links[-1].form.Q)
    with pytest.raises(roaflow.ProofError, match="W is not shown to fall"):
        roaflow.verify(roaflow.Certificate(flow, V, Global(), witness))


def test_poiseuille_flow_in_two_dimensions_is_refused_where_it_is_unstable():
    with pytest.raises(roaflow.UnstableSystemError, match=r"k_x = 1\.02 and k_z = 0 grows"):
        roaflow.certify(roaflow.load("poiseuille-pde", Re=5800, Lx=6.16, dimensions=2))


def test_the_threshold_adds_links_while_they_pay_and_hands_out_each_proof(monkeypatch):
    monkeypatch.setattr("roaflow.support.pacing._PAUSE_PER_CHECK", -1)
    proofs, lines = [], []
    found = roaflow.threshold(
        "couette-pde",
        "Re",
        QUICK,
        on_proof=proofs.append,
        progress=lambda text, _: lines.append(text),
        **PLANAR,
    )
    values, links = [each.system.Re for each in proofs], len(found.certificate.witness.links)
    assert values == sorted(set(values))
    assert (
        (values[0], values[-1])
        == (found.energy_limit, found.threshold)
        == (55.46, found.certificate.system.Re)
    )
    assert found.threshold > 1.65 * found.energy_limit  # which is past the first resolution
    assert f"the search ended, as link {links} raised Re by less than 25.0%" in found.result.message
    assert any(each.startswith("55.46 is proved; 2 links, near Re = ") for each in lines)
    flow = roaflow.load("couette-pde", Re=found.threshold, **PLANAR)
    assert roaflow.verify(found.certificate, flow).status == "global"
    with pytest.raises(roaflow.ProofError, match="not shown to fall"):  # so the search and the check agree
        roaflow.verify(replace(found.certificate, system=flow.replace(Re=1.004 * flow.Re)))
    assert roaflow.certify(flow.replace(Re=0.95 * flow.Re), QUICK).status == "global"


def test_the_threshold_goes_on_from_a_start_and_never_proves_less():
    further = roaflow.threshold("couette-pde", "Re", QUICK, start=STORED, **PLANAR)
    assert further.threshold > 102
    assert len(further.certificate.witness.links) == 5
    assert "did not go on" not in further.result.message
    at_once = roaflow.threshold("couette-pde", "Re", QUICK, start=further, max_seconds=1e-9, **PLANAR)
    assert at_once.threshold == further.threshold
    assert "stopped at the budget of 1e-09 seconds" in at_once.result.message


def test_a_start_keeps_its_last_digit():
    proof = roaflow.Certificate.load(STORED)
    start = replace(proof, system=proof.system.replace(Re=99.3))  # whose float lies below 99.3
    assert roaflow.threshold("couette-pde", "Re", start=start, max_seconds=1e-9, **PLANAR).threshold == 99.3


def test_a_start_for_another_flow_proves_nothing_of_this_one():
    other = roaflow.threshold("couette-pde", "Re", start=STORED, max_seconds=1e-9, dimensions=2, Lx=3)
    assert other.threshold == other.energy_limit < 50
    assert "did not go on from the start" in other.result.message
    with pytest.raises(roaflow.InputError, match="by bisection, which cannot go on from a start"):
        roaflow.threshold("couette-pde", "Re", "energy", start=STORED, **PLANAR)


def test_certify_takes_a_start_that_reaches_its_Re(monkeypatch):
    monkeypatch.setattr("roaflow_channel.search.ChainSearch", None)
    result = roaflow.certify(roaflow.load("couette-pde", Re=90, **PLANAR), start=STORED)
    assert (result.status, result.certificate.system.Re) == ("global", 90)


def test_ctrl_c_proves_the_best_chain_so_far():
    def progress(text, _):
        if "3 links" in text:
            raise KeyboardInterrupt

    found = roaflow.threshold("couette-pde", "Re", QUICK, progress=progress, **PLANAR)
    assert (found.result.interrupted, len(found.certificate.witness.links)) == (True, 2)
    assert found.threshold > found.energy_limit


@pytest.mark.parametrize(
    ("fault", "remark", "errored"),
    [
        (ZeroDivisionError("oops"), "the method raised ZeroDivisionError", True),
        (roaflow.TooLargeError("it needs 99 GiB"), "the search ended, as it needs 99 GiB", False),
    ],
)
def test_a_false_claim_of_a_climb_is_reported_and_the_one_before_it_stands(fault, remark, errored):
    proof = roaflow.Certificate.load(STORED)

    class Boastful(ChannelMethod):
        def climb(self, flow, run):
            yield from (Reach(Re, proof.V, proof.witness) for Re in (99.999, 150))
            raise fault

    found = roaflow.threshold("couette-pde", "Re", Boastful(), **PLANAR)
    assert (found.threshold, found.result.errored) == (99.99, errored)
    assert "the claim for Re = 150 failed" in found.result.message
    assert remark in found.result.message


@pytest.mark.parametrize(("Re", "is_advised"), [(200, True), (300, True), (520, False)])
def test_certify_says_where_it_gave_up_early(Re, is_advised):
    result = roaflow.certify(roaflow.load("couette-pde", Re=Re, **PLANAR), "channel:steps=3:tau=0.5")
    assert result.status == "verified"
    assert ("threshold may prove more" in result.advice) == is_advised


def test_certify_is_global_at_a_larger_multiple_of_the_energy_limit_where_the_chain_reaches_it():
    short_box = roaflow.load("couette-pde", Re=2.3 * 21.68, Lx=0.4)
    assert roaflow.certify(short_box, "channel:steps=90").status == "global"


def test_no_simulation_is_made_in_two_dimensions():
    flow = roaflow.load("couette-pde", Re=300, **PLANAR)
    with pytest.raises(roaflow.InputError, match="only in three dimensions"):
        roaflow.upper_bound(flow)
    with pytest.raises(roaflow.InputError, match="only in three dimensions"):
        roaflow.simulate(flow, roaflow.VelocityField(np.zeros((3, 4, 9, 1)), 2, 1), 1.0)
