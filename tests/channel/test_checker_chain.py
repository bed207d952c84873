"""Format 10: a false certificate for each condition of a link, and its bound against the equations."""

import functools
import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import roaflow
from channel_audit import ChainAudit, Expansion, Link, block_at
from helpers.certificates import edited
from helpers.channels import rejects
from helpers.common import FIXTURES
from roaflow import CertificateError, ProofError
from roaflow.arithmetic.balls import Balls
from roaflow.channel.check.blocks import channel_arithmetic
from roaflow.channel.check.chain import LinkTest
from roaflow.channel.check.linear import Wave
from roaflow.channel.check.setting import Setting
from roaflow.channel.model.function import Head

STORED = FIXTURES / "certificates-10"
CHAINS = ["planar", "planar-flux", "chain"]  # the last has a curved U, rotation and a fixed flux


@functools.cache
def stored(name="planar"):
    return roaflow.Certificate.load(STORED / f"{name}.json")


def with_links(proof, links):
    V = replace(proof.V, Q=links[-1].form.Q) if links[-1].form else proof.V
    return replace(proof, V=V, witness=replace(proof.witness, links=links))


def changed(proof, place, **edits):
    """Each edit is a factor, or a function, for a field of the link at this place."""

    def apply(holder):
        own = {key: each for key, each in edits.items() if hasattr(holder, key)}
        values = {key: np.asarray(getattr(holder, key)) for key in own}
        new = {
            key: each(values[key].copy()) if callable(each) else each * values[key]
            for key, each in own.items()
        }
        return {key: each if each.ndim > 1 else each.tolist() for key, each in new.items()}

    links = list(proof.witness.links)
    link = links[place]
    form, target = (each and each._replace(**apply(each)) for each in (link.form, link.target))
    links[place] = replace(link, form=form, target=target, **apply(link))
    return with_links(proof, links)


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda each: each.stem)
def test_the_stored_certificates_verify_and_are_written_back_as_they_were(path):
    verdict, document = roaflow.verify(path), json.loads(path.read_text())
    assert verdict.status == ("verified" if "radius" in path.stem else "global")
    written = verdict.certificate.to_dict()
    assert all(written[key] == document[key] for key in ("version", "system", "V", "witness"))


def far_below(Q):
    Q[-1, 0, 0] = -1e6
    return Q


@pytest.mark.parametrize(
    ("place", "edits", "failure"),
    [
        (0, {"level": 0.9}, r"link 1 of 4, W is not shown to fall at the harmonic \(0, 0\)"),
        (2, {"level": 0.8}, r"link 3 of 4, W is not shown to fall at the harmonic \(0, 0\)"),
        (0, {"level": 1.001}, "link 2 of 4, K does not hold the set before it"),
        (3, {"K": 0.999}, "link 4 of 4, K does not hold the set before it"),
        (1, {"K": -1}, "link 2 of 4, K does not hold the set before it"),
        (0, {"level": -1}, "κ and the level must be positive"),
        (1, {"kappa": 0}, "κ and the level must be positive"),
        (0, {"kappa": 1.6}, "link 1 of 4, W is not shown to fall"),
        (0, {"centre": 0}, r"link 1 of 4, W is not shown to fall at the harmonic \(1, 0\)"),
        (0, {"s": 0.99}, "link 1 of 4, s is not above"),
        (1, {"s": 0.99}, "link 2 of 4, s is not above"),
        (3, {"s": 0.99}, "link 4 of 4, s is not above"),
        (0, {"s": -1}, "s and ε₀ must be positive"),  # the square alone would pass
        (1, {"known_epsilon": -1}, "s and ε₀ must be positive"),
        (1, {"epsilon": -1}, "ε must be positive"),
        (0, {"epsilon": lambda each: each - 0.1}, "or 0 in the first link"),
        (0, {"known_epsilon": 1e-9}, "link 1 of 4, W is not shown to fall"),
        (3, {"known_epsilon": 1e-9}, "link 4 of 4, W is not shown to fall"),
        (3, {"epsilon": 1e-9}, "link 4 of 4, W is not shown to fall"),
        (1, {"s": 10}, "link 2 of 4, .*(leaves out|damp the degrees)"),
        (1, {"epsilon": 1e3}, "link 2 of 4, .*(leaves out|damp the degrees)"),
        (0, {"known_epsilon": 1e3}, "link 1 of 4, .*(leaves out|damp the degrees)"),
        (1, {"kappa": 1e3}, "link 2 of 4, .*(leaves out|damp the degrees)"),
        (3, {"H": 0.5}, "link 4 of 4, W is not shown to fall"),
        (3, {"H": 3}, "link 4 of 4, W is not shown to fall"),
        (3, {"H": -1}, "link 4 of 4, W is not shown to fall"),
        (3, {"X": -3}, "link 4 of 4, W is not shown to fall"),
        (3, {"Y": -1}, "link 4 of 4, W is not shown to fall"),
        (3, {"Z": -30}, "link 4 of 4, W is not shown to fall"),
        (1, {"Q": far_below}, "link 2 of 4, V is not positive definite"),
        (3, {"Q": far_below}, "link 4 of 4, V is not positive definite"),
    ],
    ids=lambda each: str(each)[:30],
)
def test_each_false_link_is_rejected(place, edits, failure):
    rejects(changed(stored(), place, **edits), failure)


@pytest.mark.parametrize(
    ("order", "failure", "error"),
    [
        ([0, 2, 1, 3], "link 2 of 4, K does not hold", ProofError),
        ([0, 1, 3], "link 3 of 3, K does not hold", ProofError),
        ([0, 2, 3], "link 2 of 3, K does not hold", ProofError),
        ([1, 2, 3], "every link but the first must have a form", ProofError),
        ([0, 1, 2], "every link but the last a centre", ProofError),
        ([0, 3, 3], "every link but the last a centre", ProofError),
        ([0, 0, 3], "every link but the first must have a form", ProofError),
        ([3], "every link but the first must have a form", ProofError),
        ([0, *[1] * 23, 3], "from 2 to 24 links", CertificateError),
    ],
)
def test_links_that_are_missing_or_out_of_order_are_rejected(order, failure, error):
    rejects(with_links(stored(), [stored().witness.links[each] for each in order]), failure, error)


@pytest.mark.parametrize(
    ("edit", "failure"),
    [
        (lambda proof: replace(proof, V=replace(proof.V, rho=0.5)), "V must be that of the last link"),
        (
            lambda proof: replace(proof, V=replace(proof.V, Q=0 * proof.V.Q)),
            "V must be that of the last link",
        ),
        (lambda proof: edited(proof, radius=1.0, peak=1.0), "for a global claim"),
        (lambda proof: replace(proof, witness=replace(proof.witness, shear=0.999)), "stated shear"),
        (lambda proof: replace(proof, system=proof.system.replace(Re=104)), "not shown to fall|leaves out"),
        (lambda proof: replace(proof, system=proof.system.replace(Lx=2.2)), "not shown to fall|leaves out"),
    ],
)
def test_each_false_claim_for_a_whole_chain_is_rejected(edit, failure):
    rejects(edit(stored()), failure)


def test_each_link_must_fall_under_viscosity_alone(monkeypatch):
    viscous_form = Wave.viscous_form
    monkeypatch.setattr(Wave, "viscous_form", lambda wave, Q, kappa: 0.5 * viscous_form(wave, Q, kappa))
    rejects(stored(), r"link 1 of 4, W is not shown to fall under viscosity alone at the harmonic \(0, 0\)")


@pytest.mark.parametrize("name", ["Q", "H", "X", "Y", "Z", "K"])
@pytest.mark.parametrize(("wave", "nudge", "failure"), [((0, 1), 1j, "be real"), ((1, 0), 1, "not couple")])
def test_each_block_on_an_axis_must_be_its_own_mirror_image(name, wave, nudge, failure):
    def nudged(blocks):
        blocks, index = blocks.astype(complex), stored("chain").V.head.waves.index(wave)
        blocks[index, 0, -1] += 1e-20 * nudge
        blocks[index, -1, 0] += 1e-20 * np.conj(nudge)
        return blocks

    rejects(changed(stored("chain"), 1, **{name: nudged}), f"{name} must {failure}")


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("witness.links", [], "from 2 to 24 links"),
        ("witness.links", {}, "links"),
        ("witness.links.0", 1, "link 1 of 4 must have just the fields"),
        ("witness.links.0.Q", [], "link 1 of 4 must have just the fields"),
        ("witness.links.3.level", 1, "link 4 of 4 must have just the fields"),
        ("witness.links.0.centre", [0], "the centre must"),
        ("witness.links.1.level", "1", "level must be a number"),
        ("witness.links.1.K", [[0]], "K must"),
        ("V.rows", [3, 2], "two dimensions"),
        ("V.Q", None, "must have a form Q"),
        ("version", 8, "have the format 10"),
        ("system.dimensions", 1, "dimensions must be 2 or 3"),
        ("system.dimensions", 3, "must"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_a_malformed_certificate_is_refused_with_the_cause(path, value, cause):
    place = document = json.loads((STORED / "planar.json").read_text())
    *way, key = (int(each) if each.isdigit() else each for each in path.split("."))
    for each in way:
        place = place[each]
    place[key] = value
    rejects(document, cause, (CertificateError, ProofError))


def test_the_links_share_the_limit_of_one_head(monkeypatch):
    head = stored().V.head
    monkeypatch.setattr("roaflow.channel.model.function.MAX_HEAD", 3 * head.rows[0] * head.degree**2)
    rejects(STORED / "planar.json", "together must fit the limit", CertificateError)


def test_a_proof_in_two_dimensions_never_matches_a_flow_in_three():
    flat, thin = (roaflow.load("couette-pde", Re=100, Lx=2, **each) for each in ({"dimensions": 2}, {}))
    text = repr(roaflow.verify(stored(), flat))
    assert "every two-dimensional perturbation" in text
    assert "no perturbation that varies in z" in text
    assert "covers no perturbation that varies in $z$" in roaflow.export(stored(), "latex")
    with pytest.raises(ProofError, match="dimensions"):
        roaflow.verify(stored(), thin)


def test_the_disc_of_two_dimensions_is_too_small_for_three():
    proof = roaflow.certify(roaflow.load("couette-pde", Re=40, dimensions=2)).certificate
    assert (proof.V.summary, proof.V.head) == ("the energy", Head(proof.V.head.rows[:1], proof.V.head.degree))
    rejects(replace(proof, system=proof.system.replace(dimensions=3)), "leaves out the harmonic")


def forms_of_the_second_link(monkeypatch, **edits):
    """Return its whole and viscous forms with τ held as it was, and the τ that the link asked for."""
    proof, asked = stored(), []
    first, link = proof.witness.links[:2]
    held = 2 * (link.s + link.epsilon + link.known_epsilon) + link.target.kappa / proof.system.Re
    given = proof.system, proof.V.head, proof.witness.shear
    with channel_arithmetic(), monkeypatch.context() as patch:
        before = LinkTest(*given, first, None).ellipsoid()
        patch.setattr(
            "roaflow.channel.check.chain.Setting",
            lambda *each: asked.append(each[-1]) or Setting(*given, held),
        )
        falls = list(LinkTest(*given, changed(proof, 1, **edits).witness.links[1], before).falls())
    return [each[1].mid for each in falls], [each[2].mid for each in falls], float(asked[-1]) / held


def test_the_tail_pays_for_the_strain_both_weights_and_the_rate_and_only_the_mean_flow_has_a_centre(
    monkeypatch,
):
    whole, _, tau = forms_of_the_second_link(monkeypatch)
    assert tau == pytest.approx(1, rel=1e-12)
    assert [len(each) - len(whole[-1]) for each in whole] == [1] + [0] * (len(whole) - 1)


@pytest.mark.parametrize(("edit", "which"), [({"kappa": 2}, 0), ({"kappa": 2}, 1), ({"epsilon": 0.5}, 0)])
def test_a_faster_rate_or_a_smaller_weight_leaves_less_room(monkeypatch, edit, which):
    usual, harder = (forms_of_the_second_link(monkeypatch, **each)[which][1] for each in ({}, edit))
    losses = np.linalg.eigvalsh(usual - harder)
    assert losses[-1] > 0
    assert losses[0] > -1e-9 * losses[-1]


@pytest.mark.parametrize("sign", [1, -1])
def test_s_is_above_a_strain_of_either_sign(sign):
    test = SimpleNamespace(_link=SimpleNamespace(s=1.0))
    with channel_arithmetic():
        LinkTest._require_s(test, Balls.of([[0.4 * sign]]), Balls.of([[0.25]]))
        with pytest.raises(ProofError, match="s is not above the strain"):
            LinkTest._require_s(test, Balls.of([[0.6 * sign]]), Balls.of([[0.25]]))


def bound_at(test, link, of, a, flow, head):
    """Return the check's bound on dW/dt + νκ (W - level), for the state with these amplitudes."""
    falls = [whole.mid for _, whole, _ in test.falls()]
    size, kinds = len(falls[-1]), flow.dimensions - 1
    coordinates = a.reshape(len(a), kinds, -1)[..., : size // kinds].reshape(len(a), size)
    border = falls[0][size:]
    total = -2 * (border[:, :size] @ coordinates[0]).sum().real - border[:, size:].sum().real
    blocks = np.array([each[:size, :size] for each in falls]) - (
        np.linalg.inv(link.form.H) if link.form else 0
    )
    for wave, share, x in zip(of.waves, of.shares.ravel(), coordinates, strict=True):
        if (block := block_at(blocks, head.waves, *wave, size // 2)) is not None:
            total -= share * np.vdot(x, block @ x).real
    return total


@pytest.mark.parametrize("name", CHAINS)
def test_the_rate_of_W_lies_below_the_bound_for_fields_with_long_tails(name):
    proof, random, before, shares = stored(name), np.random.default_rng(0), None, []
    flow, head = proof.system, proof.V.head
    of = Expansion(flow, proof.V, 3, 16, as_certificates=True)
    links = [Link(of, each) for each in proof.witness.links]
    for link, own, earlier in zip(proof.witness.links, links, [links[0], *links], strict=False):
        with channel_arithmetic():
            test = LinkTest(flow, head, proof.witness.shear, link, before)
            test.falls, before = functools.partial(iter, list(test.falls())), test.ellipsoid()
        rates, modes = np.linalg.eigh(np.linalg.inv(own.unit.conj().mT @ earlier.V @ own.unit))
        for smoothness in (0, 0.5, 1, 3):
            weights = random.normal(size=(*rates.shape, 2)) @ [1, 1j] * rates**-smoothness
            v = (own.unit @ modes @ weights[..., None])[..., 0]
            v[0] = v[0].real
            a = earlier.centre + v * (earlier.level / np.vdot(v, earlier.V @ v[..., None]).real) ** 0.5
            rate, bound = (
                own.growth(a)[0] - own.drain(a)[0] / flow.Re,
                bound_at(test, link, of, a, flow, head),
            )
            assert rate < bound < 0
            shares.append(bound / rate)
    assert max(shares) > 0.9


@pytest.mark.parametrize("name", CHAINS)
def test_an_audit_finds_that_each_link_first_fails_a_little_past_its_Re(name):
    proof = stored(name)
    failures = np.array(ChainAudit(proof, 1, 3).first_failures(1, 80)) / proof.system.Re
    assert 1 < failures.min() < 1.15
    assert failures.max() < 1.8


def test_the_audit_finds_the_fault_in_a_level_that_is_too_low():
    failures = ChainAudit(changed(stored(), 1, level=0.7), 1, 3).first_failures(1, 80)
    assert failures[0] > stored().system.Re > failures[1]
