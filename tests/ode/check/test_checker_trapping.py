"""The check of a trapping region, and of a global proof past degree 2: a false claim for each condition."""

import json
from dataclasses import replace

import numpy as np
import pytest

import roaflow
from helpers.certificates import check
from helpers.common import FIXTURES, Claims
from roaflow import Certificate, CertificateError, ForcedSystem, ProofError, QuadraticSystem
from roaflow.arithmetic.matrices import rational
from roaflow.arithmetic.squares import Block
from roaflow.core.check.claims import Trapped
from roaflow.ode.check.flux import Flux
from roaflow.ode.check.trapping.decrease import DrainedDecrease, LosslessDecrease
from roaflow.ode.check.trapping.witness import TrappingWitness
from roaflow.ode.check.witnesses.drained import DrainedWitness
from roaflow.ode.words.trap_theorem import PrintedBall
from roaflow.proof import Global, Regional

STORED = FIXTURES / "certificates-5"


def stored(name):
    return Certificate.load(STORED / f"{name}.json")


def edited(name, claim=None, witness=None, fall=None, P=1.0):
    """Each change is a function of the old value."""

    def changed(holder, changes):
        return replace(
            holder, **{key: change(getattr(holder, key)) for key, change in (changes or {}).items()}
        )

    proof = stored(name)
    falls = [*proof.witness.falls[:-1], changed(proof.witness.falls[-1], fall)]
    new_witness = changed(replace(proof.witness, falls=falls), witness)
    return Certificate(proof.system, P * proof.P, claim=changed(proof.claim, claim), witness=new_witness)


def times(factor):
    return lambda value: factor * value


def line(a, c, s=0.0):
    """x' = c + a x + s x²."""
    return ForcedSystem(QuadraticSystem([[a]], [[[s]]]), [c])


def claiming(system, centre, bound, fall, P=None):
    witness = TrappingWitness(bound, None, [fall])
    claim = Trapped(tuple(np.atleast_1d(centre).tolist()), bound * 1.0001)
    return Certificate(system, np.eye(system.dimension) if P is None else P, claim=claim, witness=witness)


@pytest.mark.parametrize("name", ["lossless", "rounded", "shell", "drained", "range", "global-cubic"])
def test_the_stored_certificates_verify_and_are_written_back_as_they_were(name):
    verdict = roaflow.verify(STORED / f"{name}.json")
    assert verdict.status == ("verified" if name == "shell" else "global")
    assert (verdict.finite_radius is not None) == (name == "rounded")
    assert verdict.certificate.to_dict() == json.loads((STORED / f"{name}.json").read_text())


SMALLER = {"claim": {"bound": times(0.99)}, "witness": {"inner": times(0.99)}}


@pytest.mark.parametrize(
    ("name", "changes", "failure"),
    [
        ("lossless", {"claim": {"bound": times(0.999)}}, "not inside the ball of the stated bound"),
        ("lossless", {"claim": {"bound": times(-1)}}, "must not be negative"),
        ("lossless", {"witness": {"inner": times(-1)}}, "must not be negative"),
        ("lossless", SMALLER, "does not fall everywhere"),
        ("lossless", {"witness": {"inner": times(0)}}, "does not fall everywhere"),
        ("lossless", {"claim": {"centre": lambda _: (0, 0, 37.0)}}, "does not fall everywhere"),
        ("lossless", {"fall": {"rate": times(1.01)}}, "does not fall everywhere"),
        ("lossless", {"P": np.diag([1, 1, 1.001])}, "not lossless"),
        ("lossless", {"P": -1}, "P is not"),
        ("lossless", {"claim": {"radius": lambda _: 1e9}}, "go together"),
        ("rounded", SMALLER, "does not fall everywhere"),
        ("range", {"fall": {"rate": times(1.01)}}, "at corner 2 of 2"),
        ("shell", SMALLER, "on the inner set's edge"),
        ("shell", {"claim": {"radius": times(1.001)}}, "not inside the outer set"),
        ("shell", {"claim": {"radius": times(-1)}}, "the radius above 0"),
        ("shell", {"witness": {"outer": times(-1)}}, "above the inner"),
        ("shell", {"claim": {"radius": times(3)}, "witness": {"outer": times(3)}}, "on the outer set's edge"),
        ("shell", {"claim": {"radius": lambda _: None}}, "go together"),
        (
            "shell",
            {"claim": {"radius": lambda _: None}, "witness": {"outer": lambda _: None}},
            "within a radius",
        ),
        ("shell", {"fall": {"reach": times(1.001)}}, "does not hold V"),
        ("shell", {"fall": {"reach": times(-1)}}, "must be positive"),
        ("shell", {"fall": {"rates": times(0)}}, "must be positive"),
        ("drained", SMALLER, "decrease condition"),
        ("drained", {"claim": {"centre": lambda old: (old[0] + 0.1, old[1])}}, "decrease condition"),
        ("drained", {"fall": {"rate": times(0)}}, "must be positive"),
        ("drained", {"fall": {"units": times(0)}}, "singular"),
    ],
)
def test_each_edit_is_rejected(name, changes, failure):
    with pytest.raises(ProofError, match=failure):
        roaflow.verify(edited(name, **changes))


def test_the_lossless_bound_is_sharp():
    """x' = 1 - x rests at 1, which is 3 from the centre."""
    assert roaflow.verify(claiming(line(-1, 1), 4.0, 3.001, LosslessDecrease(1.0))).status == "global"
    with pytest.raises(ProofError, match="does not fall"):
        roaflow.verify(claiming(line(-1, 1), 4.0, 2.999, LosslessDecrease(1.0)))


def test_a_rate_that_is_not_positive_would_prove_a_runaway_bounded():
    with pytest.raises(ProofError, match="rate must be positive"):
        roaflow.verify(claiming(line(1, 0), 0.0, 0.0, LosslessDecrease(-3.0)))


def test_a_sum_of_squares_must_be_strict_on_the_edge():
    """Without the constant in its basis, V need not fall on the edge."""
    cubic = roaflow.PolynomialSystem([roaflow.Polynomial.from_terms([[1], [3]], [-1, -1])])
    fall = DrainedDecrease(1.0, np.zeros(1), np.ones(1), [Block(np.array([1, 3]), np.diag([1.0, 2.0]))])
    with pytest.raises(ProofError, match="lacks the constant"):
        roaflow.verify(claiming(ForcedSystem(cubic), 0.0, 0.0, fall))


def leaky(leak):
    """Lossless but for one term, with a runaway at about 1 / leak."""
    S = np.zeros((2, 2, 2))
    S[0, 1, 1], S[1, 0, 1], S[1, 1, 0] = 1 + leak, -0.5, -0.5
    return ForcedSystem(QuadraticSystem(-np.eye(2), S), [0, 0])


def test_the_radius_for_rounded_coefficients_is_within_what_the_flux_allows():
    verdict = roaflow.verify(claiming(leaky(2.0**-50), (0.0, 0.0), 1.0, LosslessDecrease(1.0)))
    assert verdict.finite_radius == pytest.approx(2**50 * 3**0.5 / 4, rel=1e-3)  # half of rate / ‖flux‖
    with pytest.raises(ProofError, match="for the coefficients as given"):
        roaflow.verify(claiming(leaky(2.0**-50), (0.0, 0.0), 2.0**51, LosslessDecrease(1.0)))
    near = roaflow.verify(claiming(leaky(2.0**-50), (0.0, 0.0), 2.0**49, LosslessDecrease(1.0)))
    assert near.finite_radius == pytest.approx(2**49, rel=1e-3)


def test_the_nearest_lossless_system_is_checked_about_the_centre():
    flux, point = Flux(leaky(2.0**-50).unforced.S, np.eye(2)), rational(np.array([[3.0], [5.0]]))
    assert flux.excess_at(point).tolist() == [(each * point).entries() for each in flux.excess()]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda proof: proof["claim"].update(kind="global"), "trapped"),
        (lambda proof: proof["claim"].update(centre=[0]), "shape"),
        (lambda proof: proof["claim"].update(bound=None), "must be a number"),
        (lambda proof: proof["corners"][0].pop("constant"), "missing"),
        (lambda proof: proof["corners"][0]["witness"].update(kind="global"), "none for a trapping region"),
        (lambda proof: proof["corners"][0].update(equilibrium=[0, 0, 0]), "cannot have its own"),
        (lambda proof: proof.update(ranges={}), "no range"),
        (lambda proof: proof.update(corners=[]), "1 to 16 corners"),
    ],
)
def test_a_malformed_certificate_is_refused_with_the_cause(edit, cause):
    edit(document := stored("range").to_dict())
    with pytest.raises(CertificateError, match=cause):
        roaflow.verify(document)


def test_the_constant_and_the_origin_are_checked_and_are_no_labels():
    for place, key in (
        (lambda proof: proof["corners"][0], "constant"),
        (lambda proof: proof["system"], "equilibrium"),
    ):
        place(document := stored("lossless").to_dict())[key][2] -= 5
        with pytest.raises(ProofError, match="does not fall"):
            roaflow.verify(document)
    true = claiming(line(-1, 1), 1.0, 0.5, LosslessDecrease(1.0))
    with pytest.raises(ProofError, match="constant terms are not those"):
        roaflow.verify(true, line(-1, 1.1))


def test_one_kind_of_claim_never_passes_for_another(tensor_result):
    class Lenient(LosslessDecrease):
        def check(self, *_):
            return None

    proof = stored("lossless")
    for mixed in (
        replace(proof, claim=Global()),
        replace(proof, witness=tensor_result.certificate.witness),
        replace(proof, witness=replace(proof.witness, falls=[Lenient(1.0)])),
        replace(tensor_result.certificate, claim=proof.claim),
    ):
        with pytest.raises(CertificateError):
            roaflow.verify(mixed)

    class Bounded(Claims):
        def propose(self, system, run):
            return roaflow.Candidate(np.eye(4), True, evidence=roaflow.trap(system).certificate)

    result = roaflow.certify("wkh", Bounded(None))
    assert (result.status, "another kind of claim" in result.message) == ("refuted", True)


def drained(field, V, positive, decrease):
    """In one variable. Each polynomial maps powers to coefficients, and each sum maps powers to weights."""
    blocks = (
        [Block(np.array([2**power - 1 for power in each]), np.diag(np.array([*each.values()], float)))]
        for each in (positive, decrease)
    )
    system = roaflow.PolynomialSystem(
        [roaflow.Polynomial.from_terms([[each] for each in field], [*field.values()])]
    )
    function = roaflow.PolynomialFunction([[each] for each in V], [*V.values()])
    return Certificate(system, V=function, claim=Global(), witness=DrainedWitness(*blocks))


@pytest.mark.parametrize(
    ("false", "failure"),
    [
        (drained({1: 1, 3: 1}, {2: -1}, {1: -1}, {1: 2, 2: 2}), "of V is not positive"),
        (drained({1: -1, 3: 1}, {2: 1}, {1: 1}, {1: 2, 2: -2}), "dV/dt is not positive"),
        (drained({1: -1, 3: 1}, {2: 1}, {1: 1}, {1: 2}), "no Gram block can hold"),
        (drained({3: -1}, {2: 1}, {1: 1}, {2: 2}), "lacks a state"),
        (replace(drained({1: -1, 3: -1}, {2: 1}, {1: 1}, {1: 2, 2: 2}), claim=Regional(1, 1)), "no radius"),
    ],
    ids=range(5),
)
def test_each_false_global_claim_past_degree_2_is_rejected(false, failure):
    assert roaflow.verify(drained({1: -1, 3: -1}, {2: 1}, {1: 1}, {1: 2, 2: 2})).status == "global"
    with pytest.raises(ProofError, match=failure):
        roaflow.verify(false)


def test_an_equilibrium_is_approached_only_where_the_push_is_exactly_zero():
    assert "any distance" in roaflow.verify(claiming(line(-1, 1), 1.0, 0.0, LosslessDecrease(1.0))).statement
    with pytest.raises(ProofError, match="does not fall"):
        roaflow.verify(claiming(line(-1, 1), 1.0, 0.0, LosslessDecrease(3.0)))


def test_far_from_the_origin_the_nearest_lossless_system_has_another_push():
    leak, M = 2.0**-48, 2.0**40
    system = leaky(leak).unforced.replace(A=[[-1, -2 * M * (1 + leak)], [M, -1]])
    at_rest, push = -system.rhs([0, M]), np.array([2.0**30, 0])  # the nearest system's is less by 4/3 of that
    roaflow.verify(
        claiming(ForcedSystem(system, at_rest + push), (0.0, M), 1.1 * 2**30, LosslessDecrease(1.0))
    )
    with pytest.raises(ProofError, match="does not fall everywhere"):
        roaflow.verify(
            claiming(ForcedSystem(system, at_rest - push), (0.0, M), 1.1 * 2**30, LosslessDecrease(1.0))
        )


def test_far_from_the_origin_the_nearest_lossless_system_has_another_decay():
    """Its decay gains 4 leak M / 3 = 1/2 off the diagonal, where it has -shear already."""
    leak, M = 2.0**-48, 0.375 * 2**48

    def sheared(shear):
        system = leaky(leak).unforced.replace(A=[[-1, shear - 2 * M * (1 + leak)], [M, -1]])
        return claiming(ForcedSystem(system, -system.rhs([0, M])), (0.0, M), 6e13, LosslessDecrease(1.0))

    check(sheared(-0.4375))
    with pytest.raises(ProofError, match="does not fall everywhere"):
        check(sheared(-0.5625))


def test_the_radius_for_rounded_coefficients_is_in_the_models_norm():
    heavy = leaky(2.0**-50).replace(energy=np.eye(2) / 4)
    verdict = roaflow.verify(claiming(heavy, (0.0, 0.0), 1.0, LosslessDecrease(1.0)))
    assert verdict.finite_radius == pytest.approx(2**49 * 3**0.5 / 4, rel=1e-3)
    assert 0 < verdict.distance < 2**-49


def test_a_sum_of_squares_is_in_its_own_frame():
    with pytest.raises(ProofError, match="decrease condition"):
        roaflow.verify(edited("drained", fall={"origin": lambda old: old + 1}))


@pytest.mark.parametrize(
    ("claim", "printed"),
    [
        (Trapped((1 / 3,), 1.0, 2.0), (["0.333333"], "1.0001", "1.999")),
        (Trapped((-12345.678901234,), 250.0), (["-12345.6789"], "250.01", None)),
        (Trapped((1 / 3,), 0.0), (["0.3333333333333333"], "0", None)),
    ],
)
def test_the_printed_ball_allows_for_the_rounding_of_its_centre(claim, printed):
    assert PrintedBall.of(claim, line(-1, 0).unforced, None) == printed


@pytest.mark.parametrize("radius", [-1.0, 0.0])
def test_a_radius_must_be_positive(radius):
    with pytest.raises(ProofError, match="the radius above 0"):
        check(edited("shell", {"radius": lambda _: radius}))
