"""The check for a channel flow: a false certificate for each condition, the format, and the arithmetic."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx, fmpq, fmpq_poly
from hypothesis import given
from hypothesis import strategies as st

import roaflow
from helpers.certificates import edited
from helpers.channels import rejects
from helpers.common import FIXTURES
from roaflow import CertificateError, ChannelFlow
from roaflow.arithmetic.balls import Balls
from roaflow.channel.check import legendre
from roaflow.channel.check.setting import Setting
from roaflow.channel.check.witnesses import ChannelEnergyWitness
from roaflow.channel.model.function import ChannelFunction, Head
from roaflow.core.model.lyapunov import as_fractions
from roaflow.ode.check.witnesses.lossless import GlobalWitness
from roaflow.proof import Global

STORED = FIXTURES / "certificates-4"


@pytest.fixture(scope="module")
def proof():
    return roaflow.Certificate.load(STORED / "channel.json")


def by_energy(U, Re, rows, degree=12, shear=1.001):
    V = ChannelFunction(Head(rows, degree))
    return roaflow.Certificate(ChannelFlow(U, Re), V=V, claim=Global(), witness=ChannelEnergyWitness(shear))


def with_witness(proof, **changes):
    return replace(proof, witness=replace(proof.witness, **changes))


def scaled(proof, factor):
    """The whole set V ≤ 1."""
    V = replace(proof.V, rho=factor * proof.V.rho)
    return edited(proof, V=V, radius=factor * proof.radius, peak=factor * proof.peak)


def test_the_stored_certificates_verify_and_are_written_back_as_they_were():
    for name, status in (("channel", "verified"), ("channel-energy", "global")):
        verdict = roaflow.verify(STORED / f"{name}.json")
        assert verdict.status == status
        stored, written = json.loads((STORED / f"{name}.json").read_text()), verdict.certificate.to_dict()
        assert (written["system"], written["V"]) == (stored["system"], stored["V"])
        again = roaflow.Certificate.from_dict(written)
        assert (again.claim, again.system.label) == (verdict.certificate.claim, verdict.system.label)
        assert np.array_equal(again.V.Q, verdict.certificate.V.Q)


@pytest.mark.parametrize(
    ("edit", "failure"),
    [
        (lambda proof: edited(proof, radius=1.001 * proof.radius), "ball of the radius"),
        (lambda proof: edited(proof, peak=0.999 * proof.peak), "ball of the peak"),
        (lambda proof: edited(proof, radius=-proof.radius), "ρ must lie between"),
        (lambda proof: edited(proof, radius=1.001 * proof.V.rho), "ρ must lie between"),
        (lambda proof: edited(proof, peak=-proof.peak), "ρ must lie between"),
        (lambda proof: edited(proof, radius=None, peak=None), "for a finite radius"),
        (lambda proof: replace(proof, V=replace(proof.V, Q=None)), "a V with a form Q"),
        (lambda proof: with_witness(proof, W=0.999 * proof.witness.W), "W is not above"),
        (lambda proof: with_witness(proof, s=0.8 * proof.witness.s), "s is not above"),
        (lambda proof: with_witness(proof, s=-proof.witness.s), "must be positive"),
        (lambda proof: with_witness(proof, epsilon=-proof.witness.epsilon), "must be positive"),
        (lambda proof: with_witness(proof, epsilon=0.3 * proof.witness.epsilon), "not shown to fall"),
        (lambda proof: with_witness(proof, epsilon=5.0), "leaves out the harmonic"),
        (lambda proof: with_witness(proof, shear=0.999 * proof.witness.shear), "stated shear"),
        (lambda proof: with_witness(proof, H=-proof.witness.H), "not shown to fall"),
        (lambda proof: with_witness(proof, H=0.5 * proof.witness.H), "not shown to fall"),
        (lambda proof: with_witness(proof, H=2 * proof.witness.H), "not shown to fall"),
        (lambda proof: with_witness(proof, H=1e300 * proof.witness.H), "not shown to fall"),
        (lambda proof: with_witness(proof, W=1e300 * proof.witness.W), "is not above"),
        (lambda proof: scaled(proof, 1.001), "not shown to fall"),
        (lambda proof: replace(proof, system=proof.system.replace(Re=1.001 * proof.system.Re)), "to fall"),
        (lambda proof: replace(proof, witness=ChannelEnergyWitness(9.0)), "by the energy"),
        (
            lambda proof: edited(proof, witness=ChannelEnergyWitness(9.0), radius=None, peak=None),
            "by the energy",
        ),
    ],
)
def test_each_false_claim_is_rejected(proof, edit, failure):
    rejects(edit(proof), failure)


@pytest.mark.parametrize("name", ["Q", "W", "H"])
@pytest.mark.parametrize(
    ("wave", "nudge", "failure"),
    [((0, 1), 1j, "real"), ((1, 0), 1, "not couple"), ((1, 0), 1j, "not couple"), ((0, 0), 1, "not couple")],
)
def test_a_block_on_an_axis_must_be_its_own_mirror_image(proof, name, wave, nudge, failure):
    holder = proof.V if name == "Q" else proof.witness
    blocks = getattr(holder, name).copy()
    first_kind, block = blocks.shape[-1] // 2 + (name != "H"), blocks[proof.V.head.waves.index(wave)]
    block[first_kind - 1, first_kind] += 1e-20 * nudge
    block[first_kind, first_kind - 1] += 1e-20 * np.conj(nudge)
    changed = replace(proof, **{"V" if name == "Q" else "witness": replace(holder, **{name: blocks})})
    rejects(changed, f"{name} must (be )?{failure}")


@pytest.mark.parametrize(
    ("false", "failure"),
    [
        (by_energy((0, 1), 21.7, (3, 3)), r"not shown to fall at the harmonic \(0, 1\)"),
        (by_energy((0, 1), 22, (3,)), r"leaves out the harmonic \(0, 1\)"),
        (by_energy((0, 1), 21, (2, 3)), r"leaves out the harmonic \(2, 0\)"),
        (by_energy((0, 1), 21, (3, 2)), r"leaves out the harmonic \(2, 1\)"),
        (by_energy((0, 1), 22, (1,), shear=0.1), "stated shear"),
        (by_energy((0, -1), 22, (1,), shear=0.1), "stated shear"),
        (by_energy((0, 1), 21, (3, 3), shear=1.0), "stated shear"),  # a U just steeper is covered too
        (by_energy((0, 1, 0, -1 / 3), 21, (3, 3), shear=0.999), "stated shear"),  # steepest in the middle
        (by_energy((0, 1), 72, (7, 6, 5), degree=5), "degrees above the head"),
        (edited(by_energy((0, 1), 21, (3, 3)), radius=1.0, peak=1.0), "for a global claim"),
    ],
)
def test_each_false_claim_by_the_energy_is_rejected(false, failure):
    rejects(false, failure)


def test_the_energy_proof_holds_right_up_to_its_limit():
    assert roaflow.verify(by_energy((0, 1), 21.67, (3, 3))).status == "global"


def test_the_proof_covers_the_box_of_exactly_two_pi():
    with ctx.workprec(256):
        setting = Setting(ChannelFlow((0, 1 / 3), 0.1, 1.75 * np.pi, 1.2 * np.pi), Head((1,), 5), 1.0, 0)
        exact = [fmpq(8, 7), fmpq(5, 3), 10, fmpq(1, 3)]
        balls = [*setting.wavenumbers(1, 1), setting.nu, setting.U[1]]
        for ball, value in zip(balls, exact, strict=True):
            assert ball.contains(value * (1 + arb(0, 1e-15)))


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("V.rows", [], "positive whole"),
        ("V.rows", [3, 0], "positive whole"),
        ("V.rows", [2.0], "positive whole"),
        ("V.rows", [10**9], "larger than a certificate can hold"),
        ("V.rows", [1] * 10**6, "larger than a certificate can hold"),
        ("V.rows", [1], "shape"),
        ("V.degree", 10**6, "larger than a certificate can hold"),
        ("V.degree", 4, "at least 4 more"),
        ("V.rho", "1", "must be a number"),
        ("system.U", [1], "depend on y"),
        ("system.U", [1] * 99, "limit is 24"),
        ("system.Re", -5, "positive"),
        ("system.Lx", 1e300, "must lie between"),
        ("witness.kind", "tensor", "none for a channel flow"),
        ("witness.H", None, "H must"),
        ("version", 1, "missing"),
    ],
    ids=lambda each: str(each)[:12],
)
def test_a_malformed_certificate_is_refused_with_the_cause(path, value, cause):
    document = json.loads((STORED / "channel.json").read_text())
    *place, key = path.split(".")
    (document[place[0]] if place else document)[key] = value
    with pytest.raises(CertificateError, match=cause):
        roaflow.verify(document)


def test_a_witness_serves_only_its_own_kind_of_subject(proof, tensor_result):
    class Lenient(type(proof.witness)):
        def check(self, *_):
            return None

    for mixed in (
        replace(proof, witness=GlobalWitness()),
        replace(proof, witness=Lenient(**vars(proof.witness))),
        replace(tensor_result.certificate, witness=proof.witness),
    ):
        with pytest.raises(CertificateError):
            roaflow.verify(mixed)


def test_a_check_that_would_not_fit_is_refused(proof, monkeypatch):
    monkeypatch.setattr("roaflow.api.verifying.usable_memory", lambda: 1000)
    with pytest.raises(roaflow.TooLargeError, match="GiB of memory"):
        roaflow.verify(proof)


def exact_parts(values):
    return as_fractions(np.real(values)), as_fractions(np.imag(values))


@given(st.integers(0, 10**6), st.sampled_from([0, 2.0**-40, 0.25]), st.booleans())
def test_balls_hold_the_exact_result_for_any_values_in_them(seed, width, is_complex):
    random = np.random.default_rng(seed)
    A, B = random.normal(size=(2, 4, 4)) * 2.0 ** random.integers(-30, 30, (2, 4, 4))
    A, B = (each + 1j * each[::-1] if is_complex else each for each in (A, B))
    balls = [Balls(each, width * np.abs(each.real)) for each in (A, B)]
    (a, b), (c, d) = (
        (real + as_fractions(each.rad * random.choice([-1, 1], (4, 4))), imaginary)
        for each in balls
        for real, imaginary in [exact_parts(each.mid)]
    )
    for found, real, imaginary in (
        (balls[0] @ balls[1], a @ c - b @ d, a @ d + b @ c),
        (balls[0] * balls[1], a * c - b * d, a * d + b * c),
        (balls[0] - balls[1].H, a - c.T, b + d.T),
    ):
        x, y = exact_parts(found.mid)
        assert np.all((x - real) ** 2 + (y - imaginary) ** 2 <= as_fractions(found.rad) ** 2)


def test_balls_enclose_arbs_and_survive_underflow():
    with ctx.workprec(200):
        third, wide = Balls.enclosing(1 / arb(3)), Balls.enclosing([arb(1, 0.5)])
    assert 0 < abs(Fraction(float(third.mid)) - Fraction(1, 3)) <= float(third.rad) < 1e-16
    assert wide.rad[0] >= 0.5
    assert (Balls.of(1e-200) * 1e-200).rad > 0


def test_definiteness_holds_for_the_whole_ball():
    matrix = np.array([[1, 1j], [-1j, 1.001]])
    assert Balls(matrix, np.full((2, 2), 1e-5)).is_positive_definite()
    assert not Balls(matrix, np.full((2, 2), 2.6e-4)).is_positive_definite()
    assert not Balls(np.eye(2), np.full((2, 2), 0.5)).is_positive_definite()
    assert not Balls(np.eye(2), np.full((2, 2), np.nan)).is_positive_definite()
    assert not Balls.of(-matrix).is_positive_definite()


@pytest.mark.parametrize("place", [fmpq(-1), fmpq(-7, 9), fmpq(1, 3), fmpq(1)])
def test_a_narrow_maximum_over_y_is_never_missed(place):
    spike = (1 - fmpq_poly([-place, 1]) ** 2 / 4) ** 40
    assert legendre.stays_below(spike, 1 + fmpq(1, 10**9))
    assert not legendre.stays_below(spike, 1 - fmpq(1, 10**9))
    assert not legendre.stays_below(spike, fmpq(1))


def test_a_form_is_bounded_with_its_radii():
    form = np.diag([0.0, 1.0])  # 3y²
    assert legendre.form_stays_below(Balls.of(form), fmpq(301, 100))
    assert not legendre.form_stays_below(Balls(form, 0.01 * form), fmpq(301, 100))
    with np.errstate(all="ignore"):
        assert not legendre.form_stays_below(Balls(form, np.full((2, 2), np.inf)), fmpq(9))
