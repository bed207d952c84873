"""For each condition of a proof by boxes, a false certificate that only it rejects."""

import base64
import zlib
from dataclasses import replace

import numpy as np
import pytest
from flint import arb, fmpq

from helpers.certificates import check, edited
from helpers.common import FIXTURES
from helpers.graphs import even_tree, proof_by_hand, system_of
from roaflow import Certificate, CertificateError, ForcedSystem, InputError, PolynomialFunction, ProofError
from roaflow.arithmetic.graph import Graph
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.arithmetic.taylor import Taylor
from roaflow.core.check.claims import Global, Regional, Trapped
from roaflow.core.model.boxed_function import BoxedFunction
from roaflow.ode.check.boxes.conditions import BoxProof
from roaflow.ode.check.boxes.cover import LEAF, Boxes, leaves
from roaflow.ode.check.boxes.equilibrium import true_equilibrium
from roaflow.support.progress import shown_by

STORED = FIXTURES / "certificates-9"
CUBIC = system_of("-x + x^3/1.1")
RING = system_of("0.1*x - x^3")  # its solutions end at ±0.316


def about_zero(system, V):
    return BoxProof(system, V, [0.0] * system.n)


def with_witness(proof, **changes):
    return replace(proof, witness=replace(proof.witness, **changes))


@pytest.mark.parametrize(
    "proof",
    [
        proof_by_hand(CUBIC),
        proof_by_hand(system_of("-x - x*abs(x) + sat(x/2)", limit="exp(x) <= 2.8")),
        proof_by_hand(system_of("1e8 - x + (x - 1e8)^5/1.1", equilibrium=[1e8])),
        proof_by_hand(system_of("-x + x^3*1e12/1.1"), size=1e-6),
        proof_by_hand(system_of("-sin(p*x)", ranges=(1, 3)), generations=14),
        proof_by_hand(system_of("-x + sign(x - 0.5)/5 + 0.2")),
        proof_by_hand(RING, is_trap=True, inner=0.11),
    ],
)
def test_a_true_claim_passes_through_its_file(proof):
    again = Certificate.from_dict(proof.to_dict())
    assert (check(again).claim, again.system.fingerprint) == (proof.claim, proof.system.fingerprint)


@pytest.mark.parametrize(
    ("rate", "failure"),
    [
        ("-x + x^3/0.99", "V to fall"),  # a second equilibrium, just inside
        ("-x + exp(-((x - 0.6180339)*1e7)^2)", "V to fall"),  # a spike between any samples
        ("-x + 1e-30*x/(x + 0.7071)", "V to fall"),  # a pole
        ("-x + max(0, 1 - 1e6*abs(x - 0.3141))", "V to fall"),  # a narrow kink
        ("-x + 0*sqrt(x + 0.99)", "V to fall"),  # not defined
        ("-x + x*(1 - sign(x - 0.5)^2)*2", "V to fall"),  # it rises only between the sides of a jump
        ("-x + 2*x*exp(-(1e4*x)^2)", "near the equilibrium"),
        ("-x + 2*x*exp(-((abs(x) - 0.01)*1e4)^2)", "near the equilibrium"),
        ("-x + 1e-9*sign(x + 0.001) - 1e-9", "near the equilibrium"),
        ("-x + 0*log(x + 0.01)", "near the equilibrium"),
        ("-x + 1e-11", "not shown to be one"),
        ("1e-40 + x^2", "not shown to be one"),
    ],
)
def test_no_fault_of_the_equations_inside_the_set_is_missed(rate, failure):
    with pytest.raises(ProofError, match=failure):
        check(proof_by_hand(system_of(rate)))


@pytest.mark.parametrize(
    ("rate", "failure"),
    [
        ("-x + x^3*(1.01 - (p - 2.3)^2)", "V to fall"),  # it is fine at both ends of the range
        ("-x + x^3*(p - 1.98)", "V to fall"),
        ("-x + x^3*(2.02 - p)", "V to fall"),
        ("-x + 2*x*exp(-((p - 1.7)*1e5)^2 - (1e4*x)^2)", "near the equilibrium"),
        ("-x + 1e-30*(p - 1)*(p - 3)", "not shown to stay"),
        ("-x + sin(1e-30*p)", "not shown to stay"),
    ],
)
def test_a_range_is_covered_from_end_to_end(rate, failure):
    with pytest.raises(ProofError, match=failure):
        check(proof_by_hand(system_of(rate, ranges=(1, 3)), generations=14))


def test_the_box_about_the_equilibrium_is_exempt_only_as_far_as_it_was_tested():
    bump = system_of("-x + max(0, 1 - 1e4*abs(x + 0.043))")
    with pytest.raises(ProofError, match=r"V to fall, near x = \(-0.04"):
        check(proof_by_hand(bump))


def test_the_test_near_the_equilibrium_is_in_the_coordinates_of_V_and_has_its_higher_terms():
    shear, square = system_of("-x + 10*y", "-y"), [[2, 0], [0, 2]]
    assert not about_zero(shear, BoxedFunction(PolynomialFunction(square, [1, 1]))).falls_nearby(0.1)
    assert about_zero(
        shear, BoxedFunction(PolynomialFunction(square, [1, 1], np.diag([5.1, 1])))
    ).falls_nearby(0.1)
    assert about_zero(shear, BoxedFunction(PolynomialFunction(square, [1, 26]))).falls_nearby(0.1)
    for sign in (1, -1):
        cubic = about_zero(system_of("-x"), BoxedFunction(PolynomialFunction([[2], [3]], [1, sign * 10])))
        assert (cubic.falls_nearby(0.033), cubic.falls_nearby(0.034)) == (True, False)


GOOD, TRAP = proof_by_hand(CUBIC), proof_by_hand(RING, is_trap=True, inner=0.11)


@pytest.mark.parametrize(
    ("proof", "failure"),
    [
        (
            with_witness(proof_by_hand(CUBIC, radius=1.001), axes=np.array([[1.1]])),
            "radius is not shown to lie inside",
        ),
        (proof_by_hand(CUBIC, radius=1.001), "not inside the box of its axes"),
        (proof_by_hand(CUBIC, radius=-0.5), "positive size"),
        (proof_by_hand(CUBIC, peak=-2), "positive size"),
        (proof_by_hand(CUBIC, peak=0.999), "inside the ball that is stated"),
        (proof_by_hand(CUBIC.replace(energy=[[1.1]]), radius=1.04), "inside the ball that is stated"),
        (proof_by_hand(system_of("-x", limit="x^3 <= 0.99")), "within a limit"),
        (proof_by_hand(system_of("-x", limit="log(x + 0.99) <= 5")), "within a limit"),
        (replace(GOOD, V=BoxedFunction(PolynomialFunction([[2]], [0.999]))), "faces of its box"),
        (replace(GOOD, V=BoxedFunction(PolynomialFunction([[2], [3]], [1.0, 0.001]))), "faces of its box"),
        (replace(GOOD, V=BoxedFunction(PolynomialFunction([[2], [3]], [1.0, -0.001]))), "faces of its box"),
        (replace(GOOD, V=GOOD.V.inside), "V within a box"),
        (replace(GOOD, claim=Global()), "finite radius"),
        (replace(GOOD, claim=TRAP.claim), "finite radius"),
        (replace(TRAP, claim=Regional(0.9, 2.0)), "finite radius"),
        (replace(TRAP, claim=replace(TRAP.claim, radius=None)), "finite radius"),
        (replace(TRAP, claim=replace(TRAP.claim, centre=(0.1,))), "V to fall"),
        (proof_by_hand(RING, is_trap=True, inner=0.099), "V to fall"),
        (proof_by_hand(RING, is_trap=True, inner=0.11, peak=0.99), "inside the ball that is stated"),
        (with_witness(TRAP, inner=1.0), "between 0 and 1"),
        (with_witness(GOOD, inner=0.0), "between 0 and 1"),
        (with_witness(GOOD, trees=GOOD.witness.trees[:-1]), "for each condition"),
        (with_witness(GOOD, axes=np.zeros((1, 1))), "singular"),
        (with_witness(GOOD, axes=np.array([[1e200]])), "overflows"),
    ],
)
def test_each_false_claim_is_rejected(proof, failure):
    with pytest.raises(ProofError, match=failure):
        check(proof)


def test_the_leaves_of_a_tree_tile_its_roots():
    tree = bytes([0, 1, LEAF, LEAF, 0, LEAF, LEAF])
    found = np.hstack([np.vstack(each) for each in leaves(Boxes.whole(2), tree)]).T.tolist()
    assert found == [
        [0.5, 0, 0.5, 1],
        [-0.5, -0.5, 0.5, 0.5],
        [-0.75, 0.5, 0.25, 0.5],
        [-0.25, 0.5, 0.25, 0.5],
    ]
    assert sum(each.half.prod(axis=0).sum() for each in leaves(Boxes.whole(2), even_tree(13, 2))) == 1
    faces = Boxes.faces(2, 3)
    assert sorted(np.vstack(faces).T.tolist()) == sorted(
        [[s, 0, 0, 0, 1, 1] for s in (1, -1)] + [[0, s, 0, 1, 0, 1] for s in (1, -1)]
    )


@pytest.mark.parametrize(
    ("tree", "failure"),
    [
        (b"", "ends too soon"),
        (bytes([0, LEAF]), "ends too soon"),
        (bytes([LEAF, LEAF]), "past its last leaf"),
        (bytes([1, LEAF, LEAF]), "an axis that it has not"),
        (bytes([0, *[0, LEAF] * 40, LEAF, LEAF]), "too narrow"),
    ],
)
def test_a_tree_that_does_not_cover_is_rejected(tree, failure):
    with pytest.raises(ProofError, match=failure):
        list(leaves(Boxes.whole(1), tree))


def test_the_check_shows_its_progress():
    shares = []
    with shown_by(lambda _, share: shares.append(share)):
        check(GOOD)
    assert shares == pytest.approx(np.array([0, 256, 258, 514]) / 770)


@pytest.mark.parametrize(
    ("rates", "point"),
    [
        (["(1/3 - sin(x))/p - p*y", "x*y*p - y"], [np.arcsin(1 / 3), 0]),
        (["p*sin(x)", "sin(y*p) + p*(1 - cos(y))"], [np.pi, 0]),
        (["p*(x^2 - 2) + clip(y, -p, p)", "sin(y + p) - sin(p) + sign(y + p) - 1"], [2**0.5, 0]),
        (["p*(exp(x) - pi)", "p*(1/y - 3) + p^2*(3*y - 1)"], [np.log(np.pi), 1 / 3]),
        (["p*(abs(x - 5) - pi)", "sqrt(y)*p - 2*p"], [5 - np.pi, 4]),
        (["p*(abs(x - 1) - pi/9)", "y + sin(p) + cos(p) - sin(p) - cos(p)"], [1 + np.pi / 9, 0]),
        (["p*(sin(pi*x/4) - 0.3)", "y*sin(p)"], [4 * np.arcsin(0.3) / np.pi, 0]),
    ],
)
def test_an_equilibrium_that_stays_where_it_is_is_enclosed(rates, point):
    system = system_of(*rates, ranges=(1, 3), equilibrium=point)
    with ball_arithmetic(192):
        root = true_equilibrium(system)
        assert all(
            abs(each - near) < 1e-15 and each.rad() < 1e-25 for each, near in zip(root, point, strict=True)
        )


@pytest.mark.parametrize(
    "rates",
    [
        ["x^2 - 2 + 1e-25*p", "y"],
        ["x^2 - 2 + sin(1e-25*p*x)", "y"],
        ["x^2 - 2", "y + abs(p - 2) - p + 2"],
        ["x^2 - 2", "y + p*(exp(1e-30) - 1)"],
        ["x^2 - 2", "y + abs(p - 2.5) + p - 2.5"],
        ["x^2 - 2", "y + p*(abs(x - 1) + x - 1)"],
        ["x^2 - 2", "y + p*sign(y) - p"],
        ["x^2 - 2", "y*sin(p) + cos(p) - sin(2*p - p)"],
        ["x^2 - 2", "y + p*(abs(x - 1.4142135623730951) - x + 1.4142135623730951)"],
        ["x^2 - 2", "y + p*sign(y) + p"],
        ["x^2 - 2", "y + sin(p) - sin(3)"],
        ["x^2 - 2", "y + sin(p) - cos(p)"],
        ["x^2 - 2", "y + sqrt(p) - p^0.25"],
        ["x^2 - 2", "y + exp(sin(p)*x) - exp(sin(3)*x)"],
        ["x^2 - 2", "y + (p - 3)*(((((x + p + 1)^99)^99)^99)^99)*0 + p - 3"],
    ],
)
def test_one_that_moves_however_little_is_not(rates):
    with (
        ball_arithmetic(192),
        pytest.raises((ProofError, InputError), match=r"not shown to stay|not defined"),
    ):
        true_equilibrium(system_of(*rates, ranges=(1, 3), equilibrium=[2**0.5, 0]))


def test_the_true_equilibrium_lies_in_its_balls_and_beside_the_stated_one():
    with ball_arithmetic(192):
        (root,) = true_equilibrium(system_of("2 - x^2", equilibrium=[2**0.5]))
        assert root.contains(arb(2).sqrt())
        for point in (2**0.5 + 2e-12, 2**0.5 + 2e-14):
            with pytest.raises(ProofError, match="not shown to be one"):
                true_equilibrium(system_of("2 - x^2", equilibrium=[point]))


@pytest.mark.parametrize(
    "nodes",
    [
        [("variable", 1)],
        [("variable", -1)],
        [("variable", True)],
        [("variable",)],
        [("number", 0.5)],
        [("number", fmpq(2) ** 4001)],
        [()],
        [("sin", 0)],
        [("variable", 0), ("erf", 0)],
        [("variable", 0), ([], 0)],
        [("variable", 0), ("+", 0)],
        [("variable", 0), ("^", 0, 0)],
        [("variable", 0), ("number", fmpq(-101)), ("^", 0, 1)],
        [("variable", 0), *(("+", each, each) for each in range(20))],
        [("variable", 0), *(("sin", each) for each in range(130))],
        [("variable", 0)] * 4001,
    ],
)
def test_a_graph_that_is_malformed_or_too_large_is_refused(nodes):
    with pytest.raises(InputError):
        Graph(1, tuple(nodes), (0,))


def test_only_a_base_that_is_never_negative_may_touch_zero_under_a_root():
    sure = ["abs(x)", "x^2", "x^-2", "max(x, 0)", "exp(x)", "abs(x)*2 + x^4", "min(abs(x), 1)", "abs(x)^3"]
    unsure = ["x", "x^3", "min(x, 1)", "max(x, -1)", "-abs(x)", "abs(x)*x", "x^2 + x", "x^2 - 1", "cos(x)"]
    graphs = [system_of(each, equilibrium=[1.0]).graph for each in sure + unsure]
    assert [each._never_negative[each.outputs[0]] for each in graphs] == [True] * len(sure) + [False] * len(
        unsure
    )


def packed(tree):
    return base64.b64encode(zlib.compress(tree)).decode()


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("witness trees", [packed(bytes(2**24))] * 2 + [packed(b"1")], "more than 33,554,432 boxes"),
        ("witness trees", [packed(bytes(99))[:-4]], "cut short"),
        ("witness trees", ["?"], "damaged"),
        ("witness kind", "sos", "must have the kind"),
        ("witness axes", [1.0], "must have shape"),
        ("claim kind", "global", "unknown kind"),
        ("claim radius", None, "radius"),
        ("system nodes", [["number", "1e9"]], "malformed"),
        ("system nodes", [["number", "1/0"]], "malformed"),
        ("system nodes", ["pi"], "must be a list"),
        ("system outputs", [99], "not among the operations"),
        ("system outputs", [0, 0], "a state with an equation"),
        ("system ranges", [["x", [1, 2]]], "different names"),
        ("system ranges", [["p", [1, None]]], "needs a high end"),
        ("system ranges", [["p"]], "a name and its ends"),
        ("system limits", [{"name": "", "nodes": [["pi"]], "outputs": [0]}], "two sides"),
        ("system limits", [1], "must be an object"),
        ("system limits", [{}] * 65, "up to 64 limits"),
        ("V exponents", [[18]], "degree up to 16"),
    ],
)
def test_a_malformed_certificate_is_refused_with_the_cause(path, value, cause):
    document, (part, key) = GOOD.to_dict(), path.split()
    document[part][key] = value
    with pytest.raises(CertificateError, match=cause):
        Certificate.from_dict(document)


def test_a_graph_takes_no_other_witness_no_constant_and_no_limit_in_a_trap(sos_result):
    with pytest.raises(CertificateError, match="no kind that roaflow checks here"):
        check(replace(GOOD, witness=sos_result.certificate.witness))
    with pytest.raises(CertificateError, match="no kind that roaflow checks here"):
        check(replace(sos_result.certificate, witness=GOOD.witness))
    with pytest.raises(InputError, match="hold the constant"):
        ForcedSystem(RING, [1.0])
    document = proof_by_hand(system_of("-x", limit="x <= 2")).to_dict() | {"claim": TRAP.to_dict()["claim"]}
    with pytest.raises(CertificateError, match="has no limits"):
        Certificate.from_dict(document)
    assert isinstance(Certificate.from_dict(TRAP.to_dict()).claim, Trapped)


def test_all_that_a_proof_depends_on_is_in_the_fingerprint():
    ranged = system_of("-x*p", ranges=(1, 2))
    variants = [CUBIC, RING, ranged, system_of("-x*p", ranges=(1, 3)), system_of("-x*p", ranges=(0.5, 2))]
    variants += [CUBIC.replace(energy=[[2.0]]), CUBIC.replace(equilibrium=[1.0])]
    variants += [system_of("-x + x^3/1.1", limit=each) for each in ("x <= 1", "x <= 2")]
    assert len({each.fingerprint for each in variants}) == len(variants)


def test_a_boxed_V_has_no_set_outside_its_box():
    V = BoxedFunction(PolynomialFunction([[2], [4]], [4.0, -1.0], [[2.0]]))
    assert [(V.contains([each]), V([each]) <= 1) for each in (1, -5, 1.5)] == [
        (True, True),
        (False, False),
        (False, False),
    ]
    assert BoxedFunction(PolynomialFunction([[2]], [0.25], [[2.0]])).reach(np.array([[-0.5]])) == 4


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_the_stored_certificates_pass_and_fail_with_a_hundredth_more(path):
    proof = Certificate.load(path)
    assert check(proof).claim == proof.claim
    with pytest.raises(ProofError):
        check(replace(proof, claim=edited(proof.claim, radius=1.01 * proof.radius)))


@pytest.mark.parametrize("where", [1.0, 1.3, 1.9, 2.1, 2.6, 3.0])
def test_the_test_near_the_equilibrium_halves_a_range_and_leaves_out_no_piece(where, monkeypatch):
    monkeypatch.setattr("roaflow.ode.check.boxes.conditions.MAX_PIECES", 400)
    V = BoxedFunction(PolynomialFunction([[2]], [1.0]))
    for offset, falls in ((0.1, True), (-0.1, False)):
        rate = f"-x*(p*p - {2 * where}*p + {where**2 + offset})"
        assert about_zero(system_of(rate, ranges=(1, 3)), V).falls_nearby(0.1) == falls


def test_it_fails_when_the_pieces_run_out(monkeypatch):
    monkeypatch.setattr("roaflow.ode.check.boxes.conditions.MAX_PIECES", 3)
    V = BoxedFunction(PolynomialFunction([[2]], [1.0]))
    assert not about_zero(system_of("-x*(p*p - 4*p + 4.001)", ranges=(1, 3)), V).falls_nearby(0.1)


def test_a_point_where_the_equations_are_tiny_but_have_no_root_is_no_equilibrium():
    with ball_arithmetic(192), pytest.raises(ProofError, match="not shown to be one"):
        true_equilibrium(system_of("1e-60 + x^2", equilibrium=[1e-13]))


@pytest.mark.parametrize(("offset", "size"), [("300", 2.0**52), ("1e-9", 1e6), ("1e-25", 1e-24)])
def test_no_size_of_a_box_lets_the_equilibrium_lie_elsewhere(offset, size):
    check(proof_by_hand(system_of("-x"), size))
    with pytest.raises(ProofError, match="the stated equilibrium is not shown to be one"):
        check(proof_by_hand(system_of(f"{offset} - x"), size))


@pytest.mark.parametrize("height", [1e300, 5e307, 8e307, 1.7e308])
@pytest.mark.parametrize("slope", [0.1, 1.0])
def test_a_bound_keeps_its_peak_however_large_its_terms(height, slope):
    parabola = Taylor(1, np.array([[0.0], [slope * height], [-height]]), np.zeros(1))
    with np.errstate(all="ignore"):
        assert not parabola.top()[0] < slope**2 * height / 4


@pytest.mark.parametrize("hole", ["sqrt((x - 0.1)^2 - 1e-6)", "1/(x + 0.05)", "log(abs(x - 0.03))"])
def test_a_trap_needs_its_equations_defined_inside_the_inner_level(hole):
    check(proof_by_hand(system_of("-x"), is_trap=True, inner=0.25))
    with pytest.raises(ProofError, match="not shown to be defined inside the inner level"):
        check(proof_by_hand(system_of(f"-x + 1e-6*{hole}"), is_trap=True, inner=0.25))


def test_the_check_halves_the_inner_boxes_that_are_too_coarse_to_show_that():
    narrow = system_of("-x + 1e-14/((x - 0.1)^2 + 1e-10)")
    assert check(proof_by_hand(narrow, is_trap=True, inner=0.25)).claim.radius == 0.99
