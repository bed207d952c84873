"""A third kind of subject, whole: the equation x' = x (x - a), from which every |x| < a returns.

Importing this adds it to the table. A study's workers do that as they unpickle its parts.
"""

from fractions import Fraction

import numpy as np

import roaflow
from roaflow.api.kinds import KINDS
from roaflow.core.check.formats import Format, Formats, decode_balls, encode_balls
from roaflow.core.check.proof import Proof
from roaflow.core.check.witness import Witness, require
from roaflow.core.kind import Kind
from roaflow.core.model.reading import Reading
from roaflow.core.read.matching import Matching
from roaflow.core.words.theorem import Theorem, Words
from roaflow.proof import Regional
from roaflow.support.formatting import round_down


class Allee(roaflow.Subject):
    kind = "populations"
    degree, dimension, energy = 2, 1, np.eye(1)

    def __init__(self, a, name="allee", parameters=(), reading=None):
        vars(self).update(a=a, name=name, reading=reading or Reading(), _parameters=dict(parameters))

    @property
    def fingerprint(self):
        return self.a.hex()

    def replace(self, **changes):
        return Allee(self.a, **{"name": self.name, "parameters": self.parameters} | changes)


class BelowTheEdge(Witness):
    kind = "below-the-edge"

    def check(self, system, V, claim):
        require(0 < Fraction(claim.radius) < Fraction(system.a), "the ball reaches the other equilibrium")


def proof_of(system, radius):
    return Proof(system, np.eye(1) / radius**2, Regional(radius, radius), BelowTheEdge())


class SameEdge(Matching):
    def require_same(self):
        require(self.certified.a == self.model.a, "the edges differ")

    def _are_near(self):
        return False

    def read_back(self, proof):
        pass


class AlleeTheorem(Theorem):
    proof = "By the sign of the right-hand side."

    @property
    def conclusion(self):
        radius = round_down(self.radius)
        return Words(f"every |x| ≤ {radius} dies out", rf"Then every $|x| \le {radius}$ dies out.")

    @property
    def setting(self):
        return [f"edge: {self.system.a}"]

    @property
    def premises(self):
        return rf"Let $\dot x = x (x - {self.system.a})$."


class AlleeKind(Kind):
    subjects = (Allee,)
    formats = Formats(
        [
            Format(
                (0,),
                lambda subject: True,
                lambda proof: {"version": 0, "a": proof.system.a} | encode_balls(proof.claim),
                lambda stored: proof_of(Allee(stored["a"]), decode_balls(stored).radius),
                [BelowTheEdge],
            )
        ]
    )

    def prepared(self, subject):
        if subject.a <= 0:
            raise roaflow.UnstableSystemError("the population is linearly unstable")
        return subject

    def matching(self, proof, model):
        return SameEdge(proof, model)

    def theorem(self, certificate, proved, matches_model):
        return AlleeTheorem(certificate, proved, matches_model)

    def source_code(self, theorem, language, name):
        return f"def V(x):\n    return (x / {theorem.radius}) ** 2\n"


class AlleeModel(roaflow.Model):
    name = "allee"
    parameters = {"a": 1.0}  # noqa: RUF012

    def build(self, parameters):
        return Allee(parameters["a"])


class Share(roaflow.Method):
    """Claims this share of the true radius."""

    subjects = (Allee,)

    def __init__(self, share=0.9):
        self.name, self.share = f"share-{share}", share

    def propose(self, system, run):
        proof = proof_of(system, self.share * system.a)
        return roaflow.Candidate(proof.V, evidence=proof)


KINDS.append(TOY := AlleeKind())
