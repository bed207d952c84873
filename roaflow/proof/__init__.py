"""The provers, which search for witnesses and are not trusted, and the checker's public names."""

from roaflow.checker.certificate import Certificate
from roaflow.checker.claims import Global, Regional
from roaflow.checker.verdict import Verdict, verify
from roaflow.checker.witnesses.lossless import GlobalWitness
from roaflow.checker.witnesses.sos import SosWitness
from roaflow.checker.witnesses.tensor import TensorWitness
from roaflow.parts.invariants import global_candidate
from roaflow.proof.gram import GramLayout, gram_unknowns
from roaflow.proof.prover import prove
from roaflow.proof.sos import MAX_SOS_UNKNOWNS, solve_sos_level

__all__ = [
    "MAX_SOS_UNKNOWNS",
    "Certificate",
    "Global",
    "GlobalWitness",
    "GramLayout",
    "Regional",
    "SosWitness",
    "TensorWitness",
    "Verdict",
    "global_candidate",
    "gram_unknowns",
    "prove",
    "solve_sos_level",
    "verify",
]
