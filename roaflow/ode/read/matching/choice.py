"""Chooses how a proof about equations is compared with a model."""

from roaflow.core.check.proof import Proof
from roaflow.core.model.subject import Subject
from roaflow.core.read.matching import Matching
from roaflow.ode.read.matching.graph import GraphMatching
from roaflow.ode.read.matching.systems import SystemMatching
from roaflow.ode.read.matching.trapping import TrappingMatching


def matching_of(proof: Proof, model: Subject) -> Matching:
    if proof.system.is_graph:
        return GraphMatching(proof, model)
    return (SystemMatching if proof.system.has_equilibrium else TrappingMatching)(proof, model)
