"""The prover by boxes, and what a search for its V needs."""

from roaflow.checker.boxes.polynomial import Monomials, require_small
from roaflow.dynamics.glance import all_return
from roaflow.lmi.search_limits import search_limits_of
from roaflow.parts.run import BudgetSpent
from roaflow.proof.boxes.framing import boxed, climbed
from roaflow.proof.boxes.prover import BoxEvidence, is_quick, prove_within_budget, require_affordable
from roaflow.proof.boxes.subdividing import TooManyBoxes, prove_radius, prove_trap
from roaflow.systems.graph_system import GraphSystem, evaluated
from roaflow.verdict.as_written import as_written

__all__ = [
    "BoxEvidence",
    "BudgetSpent",
    "GraphSystem",
    "Monomials",
    "TooManyBoxes",
    "all_return",
    "as_written",
    "boxed",
    "climbed",
    "evaluated",
    "is_quick",
    "prove_radius",
    "prove_trap",
    "prove_within_budget",
    "require_affordable",
    "require_small",
    "search_limits_of",
]
