"""A plugin may add a prover, but never a check."""

import dataclasses

import numpy as np
import pytest

import roaflow
from helpers.certificates import edited
from helpers.common import Claims, invoke
from roaflow import testing
from roaflow.ode.check.witnesses.sos import SosWitness
from roaflow.ode.prove import quadratic as prover
from roaflow.ode.prove.quadratic import EllipsoidProver
from roaflow.proof import Regional

WKH = roaflow.load("wkh", Re=10)


class Offers(roaflow.Prover):
    def __init__(self, *offers):
        self.offers = offers

    def certificates(self, system, candidate, solve):
        for offer in self.offers:
            if isinstance(offer, Exception):
                raise offer
            yield offer


class AlwaysRight(SosWitness):
    def check(self, system, V, claim):
        return None


@pytest.fixture
def weak_core(monkeypatch):
    monkeypatch.setattr(prover, "MAX_SOS_UNKNOWNS", 0)
    monkeypatch.setattr(prover, "_MAX_BLOCK_WORK", 0)


def test_a_plugins_prover_proves_what_the_core_cannot(sos_result, weak_core):
    method = Claims(sos_result.P)
    assert roaflow.certify(WKH, method).radius < 0.98 * sos_result.radius
    roaflow.register(Offers(sos_result.certificate))
    result = roaflow.certify(WKH, method)
    assert (result.radius, result.message) == (sos_result.radius, "")


def test_nothing_that_a_prover_offers_is_taken_on_trust(sos_result, weak_core):
    true = sos_result.certificate
    roaflow.register(
        Offers(
            dataclasses.replace(true, claim=Regional(1.0, 9.0)),
            dataclasses.replace(true, witness=AlwaysRight(**vars(true.witness))),
            roaflow.certify(roaflow.load("wkh", Re=5), "tensor").certificate,
            true,
            OSError("gone"),
        )
    )
    result = roaflow.certify(WKH, Claims(1.01 * true.P))
    assert result.radius < 0.98 * true.radius
    assert result.errored
    for cause in (
        "stated radius",
        "no kind that roaflow",
        "not those of",
        "more than the method",
        "OSError: gone",
    ):
        assert cause in result.message


@pytest.mark.parametrize("limits", [(), "u <= 1"])
def test_a_provers_obstacle_reaches_the_user_with_limits_too(sos_result, weak_core, limits):
    class Hindered(Offers):
        def takes(self, system, candidate):
            return not system.limits

        def obstacle(self, system, candidate):
            return "the licence is for three states"

    roaflow.register(Hindered())
    result = roaflow.certify(WKH, Claims(sos_result.P), limits=limits)
    assert "could be proved; the licence is for three states" in result.message


def test_a_witness_of_an_unknown_kind_is_refused(sos_result):
    document = sos_result.certificate.to_dict()
    document["witness"]["kind"] = "oracle"
    with pytest.raises(roaflow.CertificateError, match="unknown kind 'oracle'"):
        roaflow.verify(document)


def test_check_prover_passes_an_honest_one_and_catches_the_others():
    class Scaled(roaflow.Prover):
        def __init__(self, factor):
            self.factor = factor

        def certificates(self, system, candidate, solve):
            certificate = next(EllipsoidProver().certificates(system, candidate, solve))
            yield edited(certificate, radius=certificate.radius * self.factor)

    testing.check(Scaled(1), examples=6)
    for part, cause in [(Scaled(2), "stated radius"), (Offers(), "offered no certificate")]:
        with pytest.raises(AssertionError, match=cause):
            testing.check_prover(part, systems=testing.model_systems("wkh"), examples=1)


def test_a_result_holds_its_lyapunov_function_and_its_claim(sos_result):
    V, x = sos_result.V, np.array([[0.01, 0.02, -0.01, 0], [1, 0, 0, 0]])
    assert V(x) == pytest.approx(np.einsum("mi,ij,mj->m", x, sos_result.P, x))
    assert V.gradient(x) == pytest.approx(2 * x @ sos_result.P)
    assert V(x * V.reach(x)[:, None]) == pytest.approx(1)
    assert sos_result.certificate.claim == Regional(sos_result.radius, sos_result.peak)
    assert roaflow.certify(roaflow.load("wkh", Re=1)).certificate.claim == roaflow.proof.Global()


def test_the_built_in_provers_are_listed_like_any_other():
    listing = invoke("plugins").stdout.partition("provers\n")[2].partition("simulators\n")[0]
    names = [line.split()[0] for line in listing.splitlines()]
    assert " ".join(names) == "own-evidence ellipsoid conserved-form sums-of-squares limits enclosure boxes"


PENDULUM = "angle = speed\nspeed = -sin(angle) - speed"
PENDULUM_P = np.array([[1.5, 0.5], [0.5, 1.0]])


class ClaimsAnything(Claims):
    max_degree, takes_ranges = np.inf, True


@pytest.mark.parametrize(
    ("equations", "parameters", "rest"),
    [
        (PENDULUM, "", ""),
        (PENDULUM, "", "[limits]\nspeed <= 0.5"),
        (PENDULUM.replace("- speed", "- c*speed"), "c = [1, 1.1]", ""),
        (PENDULUM.replace("(angle)", "(angle - 4e7)"), "", "[equilibrium]\nangle = 4e7"),
    ],
)
def test_a_V_alone_is_proved_for_a_pendulum(model, equations, parameters, rest):
    result = roaflow.certify(model(equations, parameters, rest), ClaimsAnything(PENDULUM_P))
    assert (result.status, result.message) == ("verified", "")
    assert result.radius == pytest.approx(result.claimed_radius, rel=5e-3)


def test_a_V_for_a_pendulum_is_proved_only_as_far_as_it_falls(model):
    V = roaflow.PolynomialFunction([[2, 0], [1, 1], [0, 2]], np.array([1.5, 1, 1]) / 400)
    result = roaflow.certify(model(PENDULUM, ""), ClaimsAnything(V))
    assert 1.5 < result.radius < np.pi
    assert "of the claimed radius could be proved" in result.message


def test_a_plugins_prover_is_asked_about_limits(sos_result, weak_core):
    limited = roaflow.load(WKH, limits="u <= 50")
    whole = roaflow.certify(limited, Claims(sos_result.P))
    assert whole.radius < 0.98 * sos_result.radius
    roaflow.register(offers := Offers(sos_result.certificate))  # which says nothing of the limit
    whole = roaflow.certify(limited, Claims(sos_result.P))
    assert (whole.radius, len(whole.limits)) == (sos_result.radius, 1)
    offers.takes, offers.offers = lambda system, candidate: bool(system.limits), [whole.certificate]
    assert roaflow.certify(limited, Claims(sos_result.P)).radius == sos_result.radius


def test_a_plugins_prover_is_asked_about_a_trap(model):
    class ClaimsATrap(Claims):
        subjects, max_degree = (roaflow.ForcedSystem,), 3

    path = model("x = x - x^3", "")
    true = roaflow.trap(path).certificate
    assert "no prover finds one" in roaflow.trap(path, ClaimsATrap(true.P)).message
    roaflow.register(offers := Offers(true))
    offers.takes = lambda system, candidate: isinstance(system, roaflow.ForcedSystem)
    assert roaflow.trap(path, ClaimsATrap(true.P)).bound == true.claim.bound
