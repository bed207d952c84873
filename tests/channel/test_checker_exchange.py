"""Format 8: a false certificate for each condition of the exchange, of a range and of a global proof."""

import json
from dataclasses import replace

import numpy as np
import pytest

import roaflow
from helpers.certificates import edited
from helpers.channels import rejects
from helpers.common import FIXTURES
from roaflow import CertificateError
from roaflow.channel.model.function import Head

STORED = FIXTURES / "certificates-8"


def stored(name):
    return roaflow.Certificate.load(STORED / f"{name}.json")


def times(holder, **factors):
    return edited(holder, **{key: factor * getattr(holder, key) for key, factor in factors.items()})


def witness_times(proof, **factors):
    return replace(proof, witness=times(proof.witness, **factors))


def with_ball(proof, **changes):
    return replace(proof, witness=replace(proof.witness, ball=replace(proof.witness.ball, **changes)))


def ball_times(proof, **factors):
    return with_ball(proof, **vars(times(proof.witness.ball, **factors)))


def with_flow(proof, **changes):
    return replace(proof, system=proof.system.replace(**changes))


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda each: each.stem)
def test_the_stored_certificates_verify_and_are_written_back_as_they_were(path):
    verdict, document = roaflow.verify(path), json.loads(path.read_text())
    assert verdict.status == ("global" if "global" in path.stem else "verified")
    written = verdict.certificate.to_dict()
    assert [written[key] for key in ("version", "system", "radius", "peak")] == [
        document[key] for key in ("version", "system", "radius", "peak")
    ]
    again = roaflow.Certificate.from_dict(written)
    for key, value in vars(verdict.certificate.witness).items():
        assert np.array_equal(getattr(again.witness, key), value)


@pytest.mark.parametrize(
    ("edit", "failure"),
    [
        (lambda proof: times(proof, radius=1.001), "ball of the radius"),
        (lambda proof: times(proof, peak=0.999), "ball of the peak"),
        (lambda proof: edited(proof, radius=None, peak=None), "for a finite radius"),
        (lambda proof: witness_times(proof, Sigma=0.999), "Σ is not above"),
        (lambda proof: witness_times(proof, s=0.5), "s is not above"),
        (lambda proof: witness_times(proof, epsilon=0.3), "not shown to fall"),
        (lambda proof: witness_times(proof, H=0.5), "not shown to fall"),
        (lambda proof: witness_times(proof, X=0), "not shown to fall"),
        (lambda proof: witness_times(proof, Y=-1), "not shown to fall"),
        (lambda proof: witness_times(proof, Z=-3), "not shown to fall"),
        (lambda proof: witness_times(proof, X=1e300), "not shown to fall"),
        (
            lambda proof: edited(times(proof, radius=1.001, peak=1.001), V=times(proof.V, rho=1.001)),
            "to fall",
        ),
        (lambda proof: with_flow(proof, Re=1.001 * proof.system.Re), "not shown to fall"),
    ],
)
def test_each_false_claim_with_an_exchange_is_rejected(edit, failure):
    rejects(edit(stored("exchange")), failure)


@pytest.mark.parametrize("name", ["X", "Y", "Z", "Sigma"])
@pytest.mark.parametrize("is_upper", [True, False])
@pytest.mark.parametrize(("wave", "nudge", "failure"), [((0, 1), 1j, "be real"), ((1, 0), 1, "not couple")])
def test_each_half_of_a_block_on_an_axis_must_be_its_own_mirror_image(name, is_upper, wave, nudge, failure):
    proof = stored("exchange")
    blocks = getattr(proof.witness, name).astype(complex)
    first_kind, block = blocks.shape[-1] // 2 + 1, blocks[proof.V.head.waves.index(wave)]
    (block if is_upper else block.T)[first_kind - 1, first_kind] += 1e-20 * nudge
    if name == "Sigma":
        block[:] = (block + block.conj().T) / 2
    rejects(replace(proof, witness=replace(proof.witness, **{name: blocks})), f"{name} must {failure}")


def test_a_range_needs_V_to_fall_at_its_low_end():
    proof = stored("needs-shear")
    assert "holds for" in roaflow.verify(with_flow(proof, lowest_Re=0.999 * proof.system.Re)).statement
    rejects(with_flow(proof, lowest_Re=0.01), "V is not shown to fall at the harmonic")
    rejects(with_flow(proof, lowest_Re=0), "under viscosity alone")


def with_a_negative_V(proof):
    Q = proof.V.Q.copy()
    Q[-1, 0, 0] = -1e6
    return replace(proof, V=replace(proof.V, Q=Q))


@pytest.mark.parametrize(
    ("edit", "failure"),
    [
        (lambda proof: ball_times(proof, radius=0.99), "mean flow is not shown to enter"),
        (lambda proof: ball_times(proof, radius=1.5), "V is not shown to fall|s is not above"),
        (lambda proof: ball_times(proof, radius=-1), "must be positive"),
        (lambda proof: ball_times(proof, kappa=0), "must be positive"),
        (lambda proof: ball_times(proof, kappa=1.02, radius=1.2), "E is not shown to fall"),
        (lambda proof: ball_times(proof, shear=0.999), "stated shear"),
        (lambda proof: with_ball(proof, centre=(0.0,)), "E is not shown to fall"),
        (lambda proof: with_ball(proof, head=Head((1,), 16)), "leaves out the harmonic"),
        (lambda proof: with_ball(proof, centre=(0.0,), head=Head((9,) * 9, 1)), "damp the degrees"),
        (lambda proof: witness_times(proof, theta=-1), "θ must be positive"),
        (lambda proof: witness_times(proof, theta=100), "V is not shown to fall|s is not above"),
        (lambda proof: witness_times(proof, theta=1e-4), "V is not shown to fall|s is not above"),
        (lambda proof: witness_times(proof, H=0.5), "V is not shown to fall"),
        (lambda proof: replace(proof, V=times(proof.V, rho=0.5)), "ρ = 1"),
        (lambda proof: replace(proof, V=replace(proof.V, Q=None)), "a V with a form Q"),
        (lambda proof: edited(proof, radius=1.0, peak=1.0), "for a global claim"),
        (with_a_negative_V, "V is not positive definite"),
        (lambda proof: with_flow(proof, Re=1.1 * proof.system.Re), "not shown to fall|leaves out"),
    ],
)
def test_each_false_global_claim_is_rejected(edit, failure):
    rejects(edit(stored("global")), failure)


def test_a_global_claim_needs_V_to_fall_under_viscosity_alone(monkeypatch):
    monkeypatch.setattr("roaflow.channel.check.linear.Wave.viscous_form", lambda wave, Q: -wave.gram())
    rejects(stored("global"), "under viscosity alone")


@pytest.mark.parametrize(
    ("name", "path", "value", "cause"),
    [
        ("global", "witness.ball.centre", [], "from 1 to 16"),
        ("global", "witness.ball.centre", [0] * 17, "from 1 to 16"),
        ("global", "witness.ball.centre", [[0]], "from 1 to 16"),
        ("global", "witness.ball.rows", [10**9], "larger than a certificate can hold"),
        ("global", "witness.ball.degree", 10**6, "larger than a certificate can hold"),
        ("global", "witness.ball.kappa", "1", "kappa must be a number"),
        ("global", "witness.ball", 1, "ball"),
        ("global", "witness.theta", None, "theta must be a number"),
        ("exchange", "witness.X", [[0]], "X must"),
        ("exchange", "version", 4, "have the format 8"),
        ("exchange", "system.lowest_Re", 1e9, "lowest Re must"),
        ("exchange", "system.lowest_Re", -1, "lowest Re must"),
        ("exchange", "system.Ra", 1, "physics that this roaflow does not know"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_a_malformed_certificate_is_refused_with_the_cause(name, path, value, cause):
    place = document = json.loads((STORED / f"{name}.json").read_text())
    *way, key = path.split(".")
    for each in way:
        place = place[each]
    place[key] = value
    with pytest.raises(CertificateError, match=cause):
        roaflow.verify(document)
