"""As `test_checker`, for a family: each false certificate is rejected by one condition alone."""

import dataclasses
import json

import numpy as np
import pytest

import roaflow
from helpers.certificates import certificate_of, check
from helpers.common import FIXTURES
from helpers.polynomials import ENERGY, EXCHANGE, everywhere
from roaflow import Certificate, CertificateError, Family, ProofError, QuadraticSystem, Range
from roaflow.ode.check.witnesses.corners import CornersWitness
from roaflow.ode.check.witnesses.lossless import GlobalWitness
from roaflow.ode.check.witnesses.small_flux import FluxWitness
from roaflow.proof import Global

STORED = FIXTURES / "certificates-3"
KEYS = ("claim", "corners", "system", "ranges", "members")


def family(*corners):
    return Family(corners, len(corners), {"c": Range(1, 2)})


def one_state(*weights):
    """x' = -x + weight x², and the claim that |x| ≤ 0.9 returns."""
    corners = [QuadraticSystem([[-1]], [[[each]]], parameters={"c": each}) for each in weights]
    return certificate_of(
        family(*corners), np.eye(1), 0.9, 1.1, CornersWitness([FluxWitness()] * len(weights))
    )


@pytest.mark.parametrize(
    ("name", "radius"), [("quadratic", 0.04288), ("polynomial", 0.0436), ("global", None)]
)
def test_certificates_of_format_3_are_still_read(name, radius):
    document = json.loads((STORED / f"{name}.json").read_text())
    verdict = roaflow.verify(document)
    assert verdict.radius == (radius and pytest.approx(radius, rel=0.01))
    assert verdict.certificate.to_dict() == document


def test_every_corner_is_checked_and_the_one_that_fails_is_named():
    assert roaflow.verify(one_state(0.1, 0.5, -0.5)).radius == 0.9
    for place in range(3):
        with pytest.raises(ProofError, match=f"at corner {place + 1} of 3, the norm of the cubic"):
            roaflow.verify(one_state(*np.where(np.arange(3) == place, 2.0, 0.1)))


def test_a_witness_for_one_corner_proves_no_family():
    true = one_state(0.1, 2.0)
    with pytest.raises(CertificateError, match="FluxWitness, which is no kind that roaflow checks here"):
        check(dataclasses.replace(true, witness=FluxWitness()))
    short = dataclasses.replace(true, witness=CornersWitness([FluxWitness()]))
    with pytest.raises(ProofError, match="each corner must have one witness"):
        check(short)
    with pytest.raises(CertificateError, match="a witness for each corner"):
        roaflow.verify(short)
    with pytest.raises(CertificateError, match="CornersWitness, which is no kind"):
        check(dataclasses.replace(short, system=true.system.corners[0]))


def test_a_rounded_global_proof_has_the_worst_distance_and_the_least_radius():
    def corner(rate, excess):
        S = np.zeros((2, 2, 2))
        S[0, 1, 1], S[1, 0, 1] = 1 + excess, -1
        return QuadraticSystem(-rate * np.eye(2), S)

    corners = [corner(1, 0), corner(1, 2.0**-52), corner(64, 2.0**-50)]
    _, slow, rough = (
        roaflow.verify(certificate_of(each, np.eye(2), None, None, GlobalWitness())) for each in corners
    )
    whole = Certificate(
        family(*corners), np.eye(2), claim=Global(), witness=CornersWitness([GlobalWitness()] * 3)
    )
    verdict = roaflow.verify(whole)
    assert (verdict.distance, verdict.finite_radius) == (rough.distance, slow.finite_radius)
    assert (slow.distance < rough.distance, slow.finite_radius < rough.finite_radius) == (True, True)


def test_the_corners_must_read_the_highest_terms_of_V_alike():
    first, second = (everywhere(EXCHANGE, ENERGY + ENERGY**2, weight=each) for each in (1.0, 1 + 2.0**-40))

    def with_witnesses(*parts):
        witness = CornersWitness([each.witness for each in parts])
        return dataclasses.replace(first, system=family(first.system, first.system), witness=witness)

    assert roaflow.verify(with_witnesses(second, second)).status == "global"
    with pytest.raises(ProofError, match="do not share one V"):
        roaflow.verify(with_witnesses(first, second))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d["claim"].update(kind="local"), "unknown kind 'local'"),
        (lambda d: d["claim"].update(kind="global"), "a global one has neither"),
        (lambda d: d["claim"].update(radius=None, peak=None), "a regional claim has"),
        *((lambda d, key=key: d.update({key: "x"}), f"'{key}' must be of type") for key in KEYS),
        (lambda d: d.update(V={}), "either P or V"),
        (lambda d: d.pop("P"), "either P or V"),
        (lambda d: d.update(corners=[]), "1 to 16 corners"),
        (lambda d: d.update(corners=d["corners"] * 9), "16 at most"),
        (lambda d: d.update(corners=[1]), "must be objects"),
        (lambda d: d.update(members=3), "1 to 16 corners"),
        (lambda d: d["corners"][1].update(energy=[[4]]), "its own 'energy'"),
        (lambda d: d["corners"][1]["witness"].update(kind="corners"), "unknown kind 'corners'"),
        (lambda d: d["system"].update(A=d["corners"][0].pop("A")), "'A' is missing"),
        (lambda d: d["ranges"].update(c=[2, 1]), "must rise"),
        (lambda d: d["ranges"].update(c=[2]), "shape"),
    ],
)
def test_a_malformed_file_is_refused(change, cause):
    document = one_state(0.1, 0.5).to_dict()
    change(document)
    with pytest.raises(CertificateError, match=f"^malformed certificate: (?!malformed).*{cause}"):
        roaflow.verify(document)


def test_sixteen_corners_are_allowed_and_two_norms_are_not():
    assert len(roaflow.verify(one_state(*np.linspace(0, 0.5, 16))).system.corners) == 16
    with pytest.raises(roaflow.InputError, match="the same norm"):
        family(*(QuadraticSystem([[-1]], [[[0]]], energy=[[each]]) for each in (1, 2)))
