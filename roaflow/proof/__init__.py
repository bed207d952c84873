"""Certificates, the provers that find their witnesses, and the exact checker."""

from roaflow.proof.certificate import Certificate, GlobalWitness, SosWitness, TensorWitness
from roaflow.proof.gram import GramLayout, gram_unknowns
from roaflow.proof.invariants import global_candidate
from roaflow.proof.prover import prove
from roaflow.proof.sos import MAX_SOS_UNKNOWNS, solve_sos_level
from roaflow.proof.verdict import Verdict, verify

__all__ = [
    "MAX_SOS_UNKNOWNS",
    "Certificate",
    "GlobalWitness",
    "GramLayout",
    "SosWitness",
    "TensorWitness",
    "Verdict",
    "global_candidate",
    "gram_unknowns",
    "prove",
    "solve_sos_level",
    "verify",
]
