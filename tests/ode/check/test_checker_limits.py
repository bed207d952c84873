"""The check of limits and of functions: a false certificate for each condition."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from flint import arb, arb_series, ctx, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

import roaflow
from helpers.common import FIXTURES
from roaflow import Certificate, CertificateError, Polynomial, ProofError
from roaflow.ode.check.algebra import Frame
from roaflow.ode.check.limits.corners import Corners, corner_degree
from roaflow.ode.check.limits.enclosure import Enclosure
from roaflow.ode.check.limits.inequalities import WeightedLimit
from roaflow.ode.check.limits.witnesses import LimitsWitness
from roaflow.ode.check.witnesses.lossless import GlobalWitness
from roaflow.ode.model.smooth import Call
from roaflow.ode.prove.fitter import Fitter
from roaflow.proof import Global

STORED = FIXTURES / "certificates-6"
Z = Polynomial.from_terms([[1]], [1.0])


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text())


def edited(name, path, change):
    place = document = stored(name)
    *steps, key = (int(each) if each.lstrip("-").isdigit() else each for each in path.split("."))
    for step in steps:
        place = place[step]
    place[key] = change(place[key]) if callable(change) else change
    return document


def times(factor):
    return lambda value: (factor * np.array(value)).tolist()


@pytest.mark.parametrize("name", [each.stem for each in sorted(STORED.iterdir())])
def test_the_stored_certificates_verify_and_are_written_back_as_they_were(name):
    assert roaflow.verify(stored(name)).certificate.to_dict() == stored(name)


@pytest.mark.parametrize(
    ("name", "path", "change", "failure"),
    [
        ("linear-limit", "limits.0.coefficients.0", -0.999, "does not keep within the limit x ≤ 0.999"),
        ("linear-limit", "limits.0.witness.weight", times(-1), "positive weight"),
        ("linear-limit", "limits.0.exponents.1", [3, 0], "too high a degree"),
        ("linear-limit", "proof.system.equilibrium.0", 0.01, "does not keep within"),
        ("linear-limit", "proof.radius", times(1.01), "ball of the stated radius"),
        ("quartic-limit", "limits.1.coefficients.0", times(0.99), "the limit x\\^4"),
        ("quartic-limit", "limits.1.witness.of_limit.0.gram", times(-1), "multiplier"),
        ("quartic-limit", "limits.1.witness.of_V.0.gram", times(-1), "multiplier"),
        ("polynomial-limits", "limits.1.coefficients.0", -0.99, "the limit x ≤ 0.99"),
        ("polynomial-limits", "limits.0.witness", {"weight": 1.0}, "needs a quadratic V"),
        ("sine", "functions.0.function", "tanh", "not at rest"),
        ("sine", "functions.0.coefficients", times(1.001), "not at rest"),
        ("sine", "system.equilibrium.0", times(1 + 1e-9), "not at rest"),
        ("sine", "corners.0.terms.0.coefficients", times(1.1), "decrease condition"),
        ("sine", "witness.enclosures.0.epsilon", times(0.8), "within ε"),
        ("sine", "witness.enclosures.0.epsilon", 0.1, "decrease condition"),
        ("sine", "witness.enclosures.0.epsilon", times(-1), "ε be positive"),
        ("sine", "witness.enclosures.0.high", times(1.5), "within ε"),
        ("sine", "witness.enclosures.0.low", times(1.5), "within ε"),
        ("sine", "witness.enclosures.0.high", 0.5, "an interval"),
        ("sine", "witness.enclosures.0.low", -0.5, "an interval"),
        ("sine", "witness.enclosures.0.low", 0.5, "must hold 0"),
        ("sine", "witness.enclosures.0.p.0", times(1.01), "within ε"),
        ("sine", "witness.enclosures", [], "one enclosure"),
        ("sine", "witness.within", lambda proofs: proofs[:1], "needs its witness"),
        ("sine", "witness.falls", lambda falls: falls[:1], "one witness"),
        ("sine", "limits.0.coefficients.0", -0.9, "the limit y"),
        ("sine", "radius", times(1.01), "radius's condition"),
        ("sine", "peak", times(0.9), "peak's condition"),
        ("quotient", "functions.0.coefficients.1", -100.0, "sign of a denominator"),
        ("quotient", "corners.0.terms.0.coefficients.1", times(1.1), "decrease condition"),
    ],
)
def test_each_edit_is_rejected(name, path, change, failure):
    with pytest.raises(ProofError, match=failure):
        roaflow.verify(edited(name, path, change))


@pytest.mark.parametrize(
    ("name", "path", "change", "cause"),
    [
        ("linear-limit", "proof.version", 6, "format 1, 2 or 3"),
        ("linear-limit", "limits", lambda limits: limits * 65, "64 at most"),
        ("linear-limit", "limits.0.exponents.1", [9, 0], "degree from 1 to 7"),
        ("linear-limit", "limits.0.witness", None, "must be an object"),
        ("sine", "functions.0.function", "erf", "no function that roaflow knows"),
        ("sine", "functions.0.exponent", -1, "no function that roaflow knows"),
        ("sine", "functions.0.exponents", [[7, 0]], "the corners have degree"),
        ("sine", "corners.0.terms.1.exponents.-1", [0, 0, 5], "more than 16 corners"),
        ("sine", "witness.enclosures.0.p", [0.0] * 13, "up to 12"),
        ("sine", "corners", lambda corners: corners * 2, "must be one corner"),
        ("sine", "corners.0.terms", lambda terms: terms[:1], "an equation for each state"),
        ("quotient", "functions.0.coefficients.0", 0.0, "is 0 at the equilibrium"),
    ],
)
def test_a_malformed_certificate_is_refused_with_the_cause(name, path, change, cause):
    with pytest.raises(CertificateError, match=cause):
        roaflow.verify(edited(name, path, change))


def test_limits_never_ride_on_a_witness_that_ignores_them(tensor_result):
    limited = roaflow.load("wkh", limits="u <= 0.001")
    with pytest.raises(CertificateError, match="does not cover them"):
        roaflow.verify(replace(tensor_result.certificate, system=limited))
    with pytest.raises(ProofError, match="does not have the limit"):
        roaflow.verify(tensor_result.certificate, limited)
    witness = LimitsWitness(GlobalWitness(), [WeightedLimit(1.0)])
    with pytest.raises(ProofError, match="only within a radius"):
        roaflow.verify(
            Certificate(
                roaflow.load("wkh", Re=1, limits="u <= 9"), np.eye(4), claim=Global(), witness=witness
            )
        )


def test_a_limit_counts_the_states_that_a_total_implies(model):
    path = model("S = -0.5*S*I + 0.2*R\nI = 0.5*S*I - I\nR = I - 0.2*R", "", "[equilibrium]\nS = 1")
    document = roaflow.certify(path, "tensor", limits="S >= 0.9").certificate.to_dict()
    document["limits"][0]["coefficients"][0] = 0.901
    with pytest.raises(ProofError, match="does not keep within"):
        roaflow.verify(document)


CALLS = [
    *(
        Call(name, Z)
        for name in ("sin", "cos", "tan", "exp", "log", "asin", "acos", "atan", "sinh", "cosh", "tanh", "abs")
    ),
    Call("pow", Z, -1.5),
]


@pytest.mark.parametrize("call", CALLS, ids=lambda each: each.function)
def test_each_enclosure_is_sharp(call):
    enclosure, _ = Fitter(call, 0.5, 3).fit(-0.25, 0.375)
    enclosure.check("f", call, fmpq(1, 2))
    smaller = {"p": (0.999,)} if call.function == "abs" else {"epsilon": enclosure.epsilon / 1.12}
    with pytest.raises(ProofError, match="within ε"):
        enclosure._replace(**smaller).check("f", call, fmpq(1, 2))


def test_abs_falls_where_its_argument_is_negative():
    falling, rising = (Enclosure(-0.25, 0.25, (slope,), 1e-6) for slope in (-1.0, 1.0))
    falling.check("f", Call("abs", Z), fmpq(-1, 2))
    with pytest.raises(ProofError, match="within ε"):
        rising.check("f", Call("abs", Z), fmpq(-1, 2))


@pytest.mark.parametrize("power", range(9))
def test_every_term_of_the_series_counts_on_a_piece(power):
    """From z = 1 to 1.5, the miss (z - 1.25)^power is largest against z at z = 1."""

    def miss(z):
        series = arb_series([1], prec=9)
        for _ in range(power):
            series *= arb_series([z - 1.25, 1], prec=9)
        return [series[each] for each in range(9)]

    small, large = (Enclosure(-2, 2, (), factor * 0.25**power) for factor in (0.999, 1.001))
    assert [each._holds_on(arb(1), arb(1.5), miss) for each in (small, large)] == [False, True]


def test_a_denominator_is_measured_against_its_value_at_the_equilibrium(model):
    system = roaflow.load(model("x = 1 - 25*(x - 1)/(3 + x)^2", "", "[equilibrium]\nx = 2"))
    corners = Corners(system, [], Frame(np.eye(1)))
    corners.require_at_rest()
    (limit,) = corners.limits()
    assert float(limit(fmpq(-5))) == pytest.approx(0, abs=1e-12)

    # About a point that is not at rest, it is the change from that point that is multiplied out.
    (((field,),),) = Corners(system.replace(equilibrium=[-1.0]), [], Frame(np.eye(1))).each()
    change = -25 * (1 - 1) / 4**2 + 25 * (-1 - 1) / 2**2
    assert float(field(fmpq(2))) == pytest.approx(change * (4 / 2) ** 2)
    assert corner_degree(system, 1) == field.total_degree() == 2


@settings(max_examples=15)
@given(st.floats(1, 1e4), st.sampled_from([-1, 1]), st.sampled_from(["tan", "abs", "log", "pow"]))
def test_a_narrow_spike_is_never_missed(reach, side, function):
    """Each is singular at one point of the interval, and ε is so vast that only that point can break it."""
    call = Call(function, Z, -0.5 if function == "pow" else 1.0)
    ends = sorted([side * (reach + 0.6), -side * 0.1] if function == "tan" else [-reach - 0.6, 0.1])
    with pytest.raises(ProofError, match="within ε"):
        Enclosure(*ends, (0.0,), 1e200).check("f", call, fmpq(side) if function == "tan" else fmpq(1))


@settings(max_examples=10)
@given(st.floats(1e3, 1e9))
def test_a_narrow_step_is_never_missed(width):
    """Over a long interval, tanh(z) / z is nearly 0 but for a spike of height 1 at z = 0."""
    with pytest.raises(ProofError, match="within ε"):
        Enclosure(-width, 0.7 * width, (0.0,), 0.999).check("f", Call("tanh", Z), fmpq(0))


def test_the_true_equations_are_a_mixture_of_the_corners(model):
    system = roaflow.load(model("x = 0.3 - x + y*cos(x) + sin(x)^2/(3 + y)^2\ny = 0.5 - y + x/(3 + y)", ""))
    calls, starts = system.written.calls, system.written.arguments(system.equilibrium)
    enclosures = [
        Fitter(*each, 2).fit(-0.5, 0.5)[0] for each in zip(calls, starts, strict=True) if each[0].exponent > 0
    ]
    corners = list(Corners(system, enclosures, Frame(np.eye(2))).each())
    assert len(corners) == 8
    assert corner_degree(system, 2) == max(each.total_degree() for each in corners[0][0])
    assert len(corners[0]) > 1  # sin(x₀) and cos(x₀) are not rational
    for x in ((fmpq(2, 5), fmpq(-1, 3)), (fmpq(-2, 5), fmpq(1, 4))):
        point = np.array(list(map(float, x)))
        values = np.array([[float(each(*x)) for each in fields[0]] for fields in corners])
        truth = system.rhs(point) * (1 + point[1] / (3 + system.equilibrium[1])) ** 2
        assert np.all((values.min(axis=0) - 1e-12 <= truth) & (truth <= values.max(axis=0) + 1e-12))
        assert 0 < np.ptp(values[:, 0]) < 0.02


@pytest.mark.parametrize("cap", [1, 2, 5, 40])
def test_the_check_owes_nothing_to_the_settings_that_arb_had(cap):
    ctx.cap, ctx.prec = cap, 4
    try:
        assert roaflow.verify(stored("sine")).status == "verified"
        with pytest.raises(ProofError, match="not within ε"):
            Enclosure(-1.0, 1.0, (1.0, 0.0, 0.3), 0.2).check("f", Call("sin", Z), fmpq(0))
        assert (ctx.cap, ctx.prec) == (cap, 4)
    finally:
        ctx.default()


def test_checks_on_several_threads_leave_arb_as_they_found_it():
    before, proofs = (
        (ctx.prec, ctx.cap),
        [stored("sine"), FIXTURES / "certificates-4" / "channel-energy.json"],
    )
    with ThreadPoolExecutor(4) as pool:
        assert [each.status for each in pool.map(roaflow.verify, proofs * 3)] == ["verified", "global"] * 3
    assert (ctx.prec, ctx.cap) == before
