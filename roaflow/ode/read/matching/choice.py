"""Chooses how a proof about equations is compared with a model."""

from roaflow.core.check.proof import Proof
from roaflow.core.model.subject import Subject
from roaflow.core.read.matching import Matching
from roaflow.ode.model.system import Equations
from roaflow.ode.read.matching.graph import GraphMatching
from roaflow.ode.read.matching.systems import SystemMatching
from roaflow.ode.read.matching.trapping import TrappingMatching
from roaflow.support.errors import ProofError

_TIMES = ("a differential equation", "a map in discrete time")


def matching_of(proof: Proof, model: Subject) -> Matching:
    if isinstance(model, Equations) and model.is_map != proof.system.is_map:
        ours, theirs = (_TIMES[each.is_map] for each in (proof.system, model))
        raise ProofError(f"the certificate is for {ours}, and {model.label} is {theirs}")
    if proof.system.is_graph:
        return GraphMatching(proof, model)
    return (SystemMatching if proof.system.has_equilibrium else TrappingMatching)(proof, model)
